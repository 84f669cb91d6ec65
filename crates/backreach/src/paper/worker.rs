//! The LPs of one cell.

use std::collections::VecDeque;

use backreach_numeric::Interval;
use backreach_relax::{LinearModel, Relaxation, RelaxerWorker};
use backreach_sets::{Aabb, Face, Polytope};

use crate::Stats;
use crate::chain::{Chain, Passage};
use crate::driver::Job;
use crate::system::System;

/// A later step's set, with the controller's relaxation over it.
pub(super) struct Leg {
    pub(super) set: Polytope,
    pub(super) model: LinearModel,
}

/// What a state must pass through, starting with the next step.
pub(super) struct Route {
    pub(super) legs: VecDeque<Leg>,
    pub(super) end: Polytope,
}

impl Route {
    pub(super) fn next_set(&self) -> &Polytope {
        self.legs.front().map_or(&self.end, |leg| &leg.set)
    }

    pub(super) fn push(&mut self, leg: Leg, longest: usize) {
        self.legs.push_front(leg);
        if self.legs.len() > longest
            && let Some(last) = self.legs.pop_back()
        {
            self.end = last.set;
        }
    }
}

pub(super) struct Worker<'a> {
    system: &'a System<'a>,
    relaxer: Box<dyn RelaxerWorker + 'a>,
    relaxation: Relaxation,
    input: Vec<Interval>,
    model: LinearModel,
    pub(super) chain: Chain<'a>,
    stats: Stats,
}

impl<'a> Worker<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        Self {
            system: job.system,
            relaxer: job.relaxer.worker(&job.system.policy),
            relaxation: Relaxation::default(),
            input: Vec::new(),
            model: LinearModel::default(),
            chain: Chain::new(job.system, job.backend),
            stats: Stats::default(),
        }
    }

    /// Models the controller over a box, by its relaxation or by its limits alone. False if that is unbounded.
    fn set_model(&mut self, bounds: &Aabb, relaxed: bool) -> bool {
        self.input.clear();
        self.input.extend(self.system.input_box(bounds.sides()));
        self.relaxation.reset(&self.system.policy);
        if relaxed {
            self.relaxer.relax(&self.input, &mut self.relaxation);
        }
        self.model.set_relaxation(&self.input, &self.relaxation, self.system.limits)
            == backreach_relax::Modelled::Yes
    }

    pub(super) fn model(&mut self, bounds: &Aabb) -> Option<LinearModel> {
        self.set_model(bounds, true).then(|| self.model.clone())
    }

    /// Builds the LP of the states in `bounds` that follow `legs` into `end`. `None` if there plainly are none.
    fn build<'r>(
        &mut self,
        bounds: &Aabb,
        relaxed: bool,
        legs: impl ExactSizeIterator<Item = &'r Leg> + Clone,
        end: &Polytope,
    ) -> Option<()> {
        let (region, passage) = (&self.system.region.cuts, Passage::Constrained(self.system.noise.sides()));
        if !self.set_model(bounds, relaxed) {
            self.chain.begin(bounds.sides(), 0, 0);
            return self.chain.confine(bounds.sides(), region);
        }
        let extras = self.model.variables() + legs.clone().map(|leg| leg.model.variables()).sum::<usize>();
        self.chain.begin(bounds.sides(), legs.len() + 1, extras);
        self.chain.confine(bounds.sides(), region)?;
        self.chain.advance(&self.model, passage)?;
        for Leg { set, model } in legs {
            self.chain.confine(set.bounds.sides(), &set.cuts)?;
            self.chain.require_cuts(region);
            self.chain.advance(model, passage)?;
        }
        self.chain.confine(end.bounds.sides(), &end.cuts)
    }

    /// Builds the multi-step LP of a cell.
    pub(super) fn load(&mut self, bounds: &Aabb, route: &Route) -> Option<()> {
        self.stats.relaxations += 1;
        self.build(bounds, true, route.legs.iter(), &route.end)
    }

    /// Shrinks a box to that of the states from which some control within the limits leads into `next`.
    pub(super) fn tighten_backreachable(&mut self, reach: &mut Aabb, next: &Polytope) -> Option<()> {
        self.build(reach, false, [].iter(), next)?;
        self.chain.tighten_all(0, reach.sides_mut())
    }

    /// Shrinks a cell's bounds, on each face that sticks out of `settled`. `None` if the cell is empty.
    pub(super) fn bound(&mut self, bounds: &mut Aabb, route: &Route, settled: Option<&Aabb>) -> Option<()> {
        self.stats.cells += 1;
        self.load(bounds, route)?;
        for face in Face::all(bounds.dimension()) {
            let enough = settled.map_or(f64::NEG_INFINITY, |settled| face.reach(settled.sides()));
            if face.reach(bounds.sides()) > enough {
                self.chain.tighten(0, face, bounds.sides_mut(), enough)?;
            }
        }
        Some(())
    }

    pub(super) fn take_stats(&mut self) -> Stats {
        self.chain.take_work(&mut self.stats);
        std::mem::take(&mut self.stats)
    }
}
