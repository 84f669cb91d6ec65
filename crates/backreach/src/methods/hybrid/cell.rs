//! The LPs of one cell: lines 11 to 17 of Algorithm 1.

use backreach_numeric::{Empty, Interval};
use backreach_relax::Modelled;
use backreach_sets::{Aabb, Face, Polytope};

use super::route::Route;
use crate::closed_loop::{ClosedLoop, Modeller, Outer, StepModel, Unrolled, Work};
use crate::geometry::{nowhere, restrict};
use crate::methods::Job;

pub(super) struct CellBounder<'a> {
    system: &'a ClosedLoop<'a>,
    modeller: Modeller<'a>,
    input: Vec<Interval>,
    model: StepModel,
    pub(super) lp: Unrolled<'a, Outer>,
    cells: u64,
}

impl<'a> CellBounder<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        Self {
            system: job.system,
            modeller: Modeller::new(job.system, job.relaxer, || job.watch.stop().is_some()),
            input: Vec::new(),
            model: StepModel::default(),
            lp: Unrolled::new(job.system, job.backend, Outer),
            cells: 0,
        }
    }

    /// Shrinks a cell to the box around its states that can follow the route. Only the faces that stick out of
    /// `settled` can matter.
    pub(super) fn bound(
        &mut self,
        cell: &mut Aabb,
        route: &Route,
        settled: Option<&Aabb>,
    ) -> Result<(), Empty> {
        self.cells += 1;
        let modelled = self.relax(cell); // line 12
        if modelled == Modelled::Yes && self.model.choices.len() > 1 {
            return self.bound_each_choice(cell, route, settled);
        }
        self.shrink(cell, modelled, route, settled)
    }

    /// Gives each action that may win a branch, in which the control is constant.
    fn bound_each_choice(
        &mut self,
        cell: &mut Aabb,
        route: &Route,
        settled: Option<&Aabb>,
    ) -> Result<(), Empty> {
        let mut hull = nowhere(cell.dimension());
        for choice in self.model.choices.clone() {
            let mut branch = cell.clone();
            self.modeller.allow(choice..choice + 1);
            let modelled = self.relax(&branch);
            if self.shrink(&mut branch, modelled, route, settled).is_ok() {
                hull.include(branch.sides());
            }
        }
        self.modeller.allow(self.system.policy.choices());
        restrict(cell.sides_mut(), hull.sides())
    }

    fn shrink(
        &mut self,
        cell: &mut Aabb,
        modelled: Modelled,
        route: &Route,
        settled: Option<&Aabb>,
    ) -> Result<(), Empty> {
        self.build(cell, modelled, route.later.iter(), &route.end)?;
        // Lines 13 to 16.
        for face in Face::all(cell.dimension()) {
            let enough = settled.map_or(f64::NEG_INFINITY, |settled| face.reach(settled.sides()));
            if face.reach(cell.sides()) > enough {
                self.lp.tighten(0, face, cell.sides_mut(), enough)?;
            }
        }
        Ok(())
    }

    /// Builds the multi-step LP of a cell.
    pub(super) fn load(&mut self, cell: &Aabb, route: &Route) -> Result<(), Empty> {
        let modelled = self.relax(cell);
        self.build(cell, modelled, route.later.iter(), &route.end)
    }

    /// Shrinks a box to that of the states from which some control within the limits leads into `next`.
    pub(super) fn tighten_backreachable(&mut self, bounds: &mut Aabb, next: &Polytope) -> Result<(), Empty> {
        self.set_input(bounds);
        let modelled = self.modeller.by_limits(&self.input, &mut self.model);
        self.build(bounds, modelled, [].iter(), next)?;
        self.lp.tighten_all(0, bounds.sides_mut())
    }

    /// Relaxes the controller over a step's set, and puts both at the front of the route.
    pub(super) fn extend(&mut self, route: &mut Route, set: Polytope, longest: usize, work: &mut Work) {
        match self.relax(&set.bounds) {
            Modelled::Yes => route.prepend(set, self.model.clone(), longest),
            Modelled::Overflow => *route = Route::to(set),
        }
        *work += self.take_work();
    }

    fn set_input(&mut self, bounds: &Aabb) {
        self.input.clear();
        self.input.extend(self.system.input_box(bounds.sides()));
    }

    fn relax(&mut self, bounds: &Aabb) -> Modelled {
        self.set_input(bounds);
        self.modeller.relax(&self.input);
        self.modeller.by_lines(&self.input, &mut self.model)
    }

    /// Builds the LP of the states in `bounds` that take a step under the model in hand, and then follow `later`
    /// into `end`. With no model, all that is known is that they are in the region.
    fn build<'r>(
        &mut self,
        bounds: &Aabb,
        modelled: Modelled,
        later: impl ExactSizeIterator<Item = &'r (Polytope, StepModel)> + Clone,
        end: &Polytope,
    ) -> Result<(), Empty> {
        let (region, noise) = (&self.system.region.cuts, self.system.noise.sides());
        if modelled == Modelled::Overflow {
            self.lp.begin(bounds.sides(), 0, 0);
            return self.lp.confine(bounds.sides(), region);
        }
        let extras =
            self.model.variables() + later.clone().map(|(_, model)| model.variables()).sum::<usize>();
        self.lp.begin(bounds.sides(), later.len() + 1, extras);
        self.lp.confine(bounds.sides(), region)?;
        self.lp.advance(&self.model, noise)?;
        for (set, model) in later {
            self.lp.confine(set.bounds.sides(), &set.cuts)?;
            self.lp.require_cuts(region);
            self.lp.advance(model, noise)?;
        }
        self.lp.confine(end.bounds.sides(), &end.cuts)
    }

    /// The work since the last call.
    pub(super) fn take_work(&mut self) -> Work {
        let mut work = Work { cells: std::mem::take(&mut self.cells), ..self.lp.take_work() };
        work += self.modeller.take_work();
        work
    }
}
