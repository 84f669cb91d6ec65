//! The LP of a tube, with a variable for each undecided neuron.

use backreach_lp::LpBackend;
use backreach_numeric::Interval;
use backreach_relax::{Domain, Lifter, LinearModel, Relaxation, RelaxerWorker};
use backreach_sets::Halfspace;

use super::knob;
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
            weights: terms.map(|term| (term.weights.rows() * (term.weights.columns() + 64)) as u64).sum(),
        }
    }

    pub(crate) fn chain(&self, backend: &dyn LpBackend) -> Chain<'a> {
        Chain::new(self.system, backend)
    }

    /// Takes a tube in hand.
    pub(crate) fn unpack(&mut self, tube: &Tube) {
        self.steps = tube.steps();
        if self.stages.len() < self.steps {
            self.stages.resize_with(self.steps, Stage::default);
        }
        for stage in &mut self.stages[..self.steps] {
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
            tube.known.extend(stage.undecided.iter().map(entry));
        }
    }

    /// Intersects one step's ranges with those of the chosen relaxer.
    pub(crate) fn relax(&mut self, tube: &Tube, step: usize) {
        self.relaxation.reset(&self.system.policy);
        self.relaxer.relax(tube.input(self.steps - step), &mut self.relaxation);
        self.relaxations += 1;
        let ranges = self.relaxation.neurons.iter().chain(&self.relaxation.outputs);
        let stage = &mut self.stages[step];
        stage.known.iter_mut().zip(ranges).for_each(|(known, &range)| *known = known.intersect(range));
        stage.stale = true;
    }

    /// Models each stale step. `None` if the tube is empty, and false if its numbers are too large.
    pub(crate) fn lift(&mut self, tube: &Tube) -> Option<bool> {
        let budget =
            (knob("NEURONS", 400.0) as usize / self.steps.max(1)).clamp(4, knob("PER", 200.0) as usize);
        for (step, stage) in self.stages[..self.steps].iter_mut().enumerate().filter(|(_, stage)| stage.stale)
        {
            self.relaxations += 1;
            let domain =
                Domain { input: tube.input(self.steps - step), known: &mut stage.known, range_of: None };
            if !self.lifter.lift(domain, budget, &mut stage.model)? {
                return Some(false);
            }
            stage.undecided.clear();
            stage.undecided.extend(self.lifter.undecided());
            stage.stale = false;
        }
        Some(true)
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
