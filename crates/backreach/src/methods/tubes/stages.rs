//! The models of a tube's steps.

use std::ops::Range;

use backreach_network::Activation;
use backreach_numeric::{Empty, Interval};
use backreach_relax::{Domain, Modelled};

use super::tube::{Detail, Known, Tube};
use crate::closed_loop::{ClosedLoop, Modeller, StepModel};
use crate::methods::Job;
use crate::runtime::Watch;

/// One step of the tube in hand.
#[derive(Default)]
pub(super) struct Stage {
    pub(super) model: StepModel,
    /// The range of every neuron, then of every output.
    pub(super) known: Vec<Interval>,
    /// The neurons whose ranges are worth keeping.
    undecided: Vec<usize>,
    /// Whether its box or its ranges have changed since the model was made.
    pub(super) stale: bool,
    detail: Detail,
    choices: Range<usize>,
}

/// The stages of one tube after another, in buffers that are reused.
pub(super) struct Stages<'a> {
    system: &'a ClosedLoop<'a>,
    pub(super) modeller: Modeller<'a>,
    stages: Vec<Stage>,
    steps: usize,
    /// The most undecided neurons for which variables pay. Halving a box does less in more dimensions.
    few: usize,
    /// The number of neurons and outputs.
    values: usize,
}

impl<'a> Stages<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        let system = job.system;
        let modeller = Modeller::new(system, job.relaxer, || job.watch.stop().is_some());
        Self {
            system,
            modeller,
            stages: Vec::new(),
            steps: 0,
            few: 2 * system.inputs() + 2,
            values: system.policy.neurons() + system.policy.outputs(),
        }
    }

    pub(super) fn all(&self) -> &[Stage] {
        &self.stages[..self.steps]
    }

    pub(super) fn all_mut(&mut self) -> &mut [Stage] {
        &mut self.stages[..self.steps]
    }

    pub(super) fn models(&self) -> impl Iterator<Item = &StepModel> + Clone {
        self.all().iter().map(|stage| &stage.model)
    }

    /// Takes a tube in hand.
    pub(super) fn unpack(&mut self, tube: &Tube) {
        self.steps = tube.steps();
        if self.stages.len() < self.steps {
            self.stages.resize_with(self.steps, Stage::default);
        }
        for (stage, &detail) in self.stages.iter_mut().zip(&tube.details) {
            (stage.detail, stage.stale, stage.choices) = (detail, true, self.system.policy.choices());
            stage.known.clear();
            stage.known.resize(self.values, Interval::ALL);
        }
        for (step, chosen) in &tube.chosen {
            let choices = &mut self.stages[*step].choices;
            *choices = choices.start.max(chosen.start)..choices.end.min(chosen.end);
        }
        for &Known { step, neuron, range } in &tube.known {
            let known = &mut self.stages[step as usize].known[neuron as usize];
            *known = known.intersect(range);
        }
    }

    /// Stores what has been learnt of the neurons in the tube.
    pub(super) fn pack(&self, tube: &mut Tube) {
        let room = self.all().iter().map(|stage| stage.undecided.len()).sum::<usize>() + 1;
        tube.known.clear();
        tube.known.shrink_to(room);
        tube.known.reserve_exact(room);
        for (step, stage) in self.all().iter().enumerate() {
            let entry = |&neuron: &usize| Known {
                step: step as u32,
                neuron: neuron as u32,
                range: stage.known[neuron],
            };
            tube.details[step] = stage.detail;
            tube.known.extend(stage.undecided.iter().map(entry));
        }
    }

    /// Models each stale step, and returns the first for which that fails or there is no time.
    pub(super) fn model(&mut self, tube: &Tube, watch: &Watch) -> Result<Option<usize>, Empty> {
        for step in 0..self.steps {
            if std::mem::take(&mut self.stages[step].stale)
                && (watch.interrupts(self.values.pow(2) / 64)
                    || self.model_step(step, tube.corridor.at(step))? != Modelled::Yes)
            {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    fn model_step(&mut self, step: usize, input: &[Interval]) -> Result<Modelled, Empty> {
        // A pivot costs the square of the LP's size, so a long tube gets its variables from the front as it is split.
        let earlier: usize = self.stages[..step].iter().map(|stage| stage.model.controller.variables()).sum();
        let few = if earlier > 2 * self.few { 0 } else { self.few };
        let stage = &mut self.stages[step];
        stage.undecided.clear();
        self.modeller.allow(stage.choices.clone());
        if stage.detail == Detail::Lines
            && let Some((model, relaxation)) = self.modeller.relax(input)
        {
            let layers = self.system.policy.models[model].network().layers();
            let neurons = layers.iter().flat_map(|layer| layer.activations()).zip(&relaxation.neurons);
            if neurons.filter(|(f, range)| has_kink(**f, **range)).count() <= few {
                stage.detail = Detail::Neurons;
                let ranges = relaxation.neurons.iter().chain(&relaxation.outputs);
                stage
                    .known
                    .iter_mut()
                    .zip(ranges)
                    .for_each(|(known, &range)| *known = known.intersect(range));
            }
        }
        let modelled = match stage.detail {
            Detail::Lines => self.modeller.by_lines(input, &mut stage.model),
            Detail::Neurons => {
                let domain = Domain { input, known: &mut stage.known, range_of: None };
                let modelled = self.modeller.by_neurons(domain, 2 * self.few, &mut stage.model)?;
                stage.undecided.extend(self.modeller.undecided());
                modelled
            }
        };
        if modelled == Modelled::Yes {
            self.modeller.share_errors(input, &mut stage.model);
        }
        Ok(modelled)
    }
}

fn has_kink(activation: Activation, range: Interval) -> bool {
    match activation {
        Activation::Relu => range.lower < 0.0 && range.upper > 0.0,
        _ => {
            activation.is_piecewise_linear()
                && activation.pieces().iter().any(|piece| range.lower < piece.end && piece.end < range.upper)
        }
    }
}
