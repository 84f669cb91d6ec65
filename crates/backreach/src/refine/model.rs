//! The LP of a tube, with a variable for each undecided neuron.

use backreach_network::{Activation, Network};
use backreach_numeric::Interval;
use backreach_relax::{Domain, Lifter, LinearModel, Relaxation, RelaxerWorker};
use backreach_sets::Halfspace;

use super::tube::Tube;
use crate::Stats;
use crate::chain::{Chain, Passage};
use crate::driver::Job;
use crate::system::System;

/// Sets that a tube's runs keep to, beyond its boxes.
#[derive(Clone, Copy)]
pub(crate) struct Ends<'a> {
    pub(crate) first: &'a [Halfspace],
    pub(crate) last: &'a [Halfspace],
}

/// One step of the tube in hand.
#[derive(Default)]
pub(crate) struct Stage {
    pub(crate) model: LinearModel,
    /// The range of every neuron, then of every output.
    pub(crate) known: Vec<Interval>,
    /// The neurons whose ranges are worth keeping.
    undecided: Vec<usize>,
    /// Whether its box or its ranges have changed since the model was made.
    pub(crate) stale: bool,
    /// As [`Tube::fine`].
    fine: bool,
}

/// Builds the LPs of tubes, in buffers that it reuses.
pub(crate) struct Modeller<'a> {
    system: &'a System<'a>,
    pub(crate) lifter: Lifter<'a>,
    relaxer: Box<dyn RelaxerWorker + 'a>,
    relaxation: Relaxation,
    /// In the order of time, as the chain's links are.
    pub(crate) stages: Vec<Stage>,
    steps: usize,
    relaxations: u64,
    weights: u64,
    /// The most undecided neurons for which variables pay. Halving a box does less in more dimensions.
    few: usize,
    /// How strongly the outputs can depend on each input.
    gains: Vec<f64>,
}

impl<'a> Modeller<'a> {
    pub(crate) fn new(job: Job<'a>) -> Self {
        let (system, policy) = (job.system, &*job.system.policy);
        let terms = policy.layers().iter().flat_map(|layer| layer.terms());
        Self {
            system,
            lifter: Lifter::new(policy, system.limits),
            relaxer: job.relaxer.worker(policy),
            relaxation: Relaxation::default(),
            stages: Vec::new(),
            steps: 0,
            relaxations: 0,
            few: 2 * system.inputs() + 2,
            gains: gains(policy),
            weights: terms.map(|term| (term.weights.rows() * (term.weights.columns() + 64)) as u64).sum(),
        }
    }

    /// Takes a tube in hand.
    pub(crate) fn unpack(&mut self, tube: &Tube) {
        self.steps = tube.steps();
        if self.stages.len() < self.steps {
            self.stages.resize_with(self.steps, Stage::default);
        }
        for (stage, &fine) in self.stages.iter_mut().zip(tube.fine.iter().rev()) {
            stage.fine = fine;
            stage.known.clear();
            stage.known.resize(self.system.policy.neurons() + self.system.limits.len(), Interval::ALL);
            stage.stale = true;
        }
        for &(steps, index, range) in &tube.known {
            let known = &mut self.stages[self.steps - steps as usize].known[index as usize];
            *known = known.intersect(range);
        }
    }

    /// Stores what has been learnt of the neurons in the tube.
    pub(crate) fn pack(&self, tube: &mut Tube) {
        let stages = &self.stages[..self.steps];
        tube.known.clear();
        tube.known.shrink_to(stages.iter().map(|stage| stage.undecided.len()).sum::<usize>() + 1);
        tube.known.reserve_exact(stages.iter().map(|stage| stage.undecided.len()).sum::<usize>() + 1);
        for (step, stage) in stages.iter().enumerate() {
            let entry = |&index: &usize| ((self.steps - step) as u32, index as u32, stage.known[index]);
            tube.fine[self.steps - step - 1] = stage.fine;
            tube.known.extend(stage.undecided.iter().map(entry));
        }
    }

    /// Models each stale step. `None` if the tube is empty, and false if its numbers are too large.
    pub(crate) fn model(&mut self, tube: &Tube) -> Option<bool> {
        for step in 0..self.steps {
            if std::mem::take(&mut self.stages[step].stale)
                && !self.model_step(step, tube.input(self.steps - step))?
            {
                return Some(false);
            }
        }
        Some(true)
    }

    /// While many neurons are undecided, the relaxer's two lines model a step. From then on each undecided
    /// neuron has a variable, and can be split.
    fn model_step(&mut self, step: usize, input: &[Interval]) -> Option<bool> {
        // A pivot costs the square of the LP's size, so a long tube gets its variables from the front as it is split.
        let earlier: usize = self.stages[..step].iter().map(|stage| stage.model.variables()).sum();
        let few = if earlier > 2 * self.few { 0 } else { self.few };
        let (policy, stage) = (&*self.system.policy, &mut self.stages[step]);
        stage.undecided.clear();
        if !stage.fine {
            self.relaxations += 1;
            self.relaxation.reset(policy);
            self.relaxer.relax(input, &mut self.relaxation);
            let activations = policy.layers().iter().flat_map(|layer| layer.activations());
            let undecided =
                activations.zip(&self.relaxation.neurons).filter(|(f, range)| has_kink(**f, **range));
            stage.fine = undecided.count() <= few;
            if !stage.fine {
                let modelled = stage.model.set_relaxation(input, &self.relaxation, self.system.limits);
                stage
                    .model
                    .error_shares
                    .extend(input.iter().zip(&self.gains).map(|(side, gain)| side.width() * gain));
                return Some(modelled == backreach_relax::Modelled::Yes);
            }
            let ranges = self.relaxation.neurons.iter().chain(&self.relaxation.outputs);
            stage.known.iter_mut().zip(ranges).for_each(|(known, &range)| *known = known.intersect(range));
        }
        self.relaxations += 1;
        let domain = Domain { input, known: &mut stage.known, range_of: None };
        let modelled = self.lifter.lift(domain, 2 * self.few, &mut stage.model).ok()?;
        stage.undecided.extend(self.lifter.undecided());
        Some(modelled == backreach_relax::Modelled::Yes)
    }

    /// Builds the LP from the models. `None` if it plainly has no solution.
    pub(crate) fn build(&self, chain: &mut Chain<'_>, tube: &Tube, ends: Ends<'_>) -> Option<()> {
        let stages = &self.stages[..self.steps];
        chain.begin(tube.first(), self.steps, stages.iter().map(|stage| stage.model.variables()).sum());
        chain.require_cuts(ends.first);
        for (step, stage) in stages.iter().enumerate() {
            let input = tube.input(self.steps - step);
            chain.confine(input, &self.system.region.cuts)?;
            chain.advance(&stage.model, Passage::Constrained(&input[self.system.states..]))?;
        }
        chain.confine(tube.input(0), ends.last)
    }

    /// Counts a relaxation that was made with the lifter from outside.
    pub(crate) fn count(&mut self, relaxations: u64) {
        self.relaxations += relaxations;
    }

    /// As [`Chain::take_work`].
    pub(crate) fn take_work(&mut self, stats: &mut Stats) -> u64 {
        stats.relaxations += self.relaxations;
        std::mem::take(&mut self.relaxations) * 8 * self.weights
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

/// The column sums of the product of the weights' absolute values, up to a common factor.
fn gains(network: &Network) -> Vec<f64> {
    let mut nodes: Vec<_> = (0..=network.layers().len()).map(|node| vec![0.0; network.width(node)]).collect();
    nodes[network.layers().len()].fill(1.0);
    for (index, layer) in network.layers().iter().enumerate().rev() {
        let values = std::mem::take(&mut nodes[index + 1]);
        // Scaling keeps a deep network from overflowing.
        let scale = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        for term in layer.terms() {
            for (j, gain) in nodes[term.source].iter_mut().enumerate() {
                *gain += term
                    .weights
                    .column(j)
                    .iter()
                    .zip(&values)
                    .map(|(w, value)| w.abs() * value / scale)
                    .sum::<f64>();
            }
        }
    }
    nodes.swap_remove(0)
}
