//! The tubes that start in the initial set. Each step has a search, which ends at the first witness or when no tube
//! is left.

use backreach_numeric::Empty;
use backreach_sets::{Aabb, Polytope};

use super::Goal;
use super::search::{Search, Shared};
use super::tube::Tube;
use super::tuning::HEAD_START;
use super::turn::TubeBounder;
use crate::closed_loop::{ClosedLoop, Corridor, Scenario, Work};
use crate::geometry::{enclose, restrict};
use crate::methods::{Board, Job, TargetCell};
use crate::runtime::{Scheduler, Turn, Workers};

pub(crate) struct WitnessSearch<'a> {
    job: Job<'a>,
    shared: Shared<'a>,
    /// From step 0.
    searches: Vec<Search>,
    scheduler: Scheduler<usize>,
    /// The first step whose runs have no finite boxes, and so cannot be searched.
    unbounded: Option<usize>,
    /// A run into a target, with that target's number.
    pub(crate) witness: Option<(usize, Scenario)>,
    pub(crate) work: Work,
}

impl<'a> WitnessSearch<'a> {
    pub(crate) fn new(job: Job<'a>, initial: &'a Polytope, cells: &'a [TargetCell]) -> Self {
        let workers = Workers::new(job.threads, move || TubeBounder::new(job));
        let shared = Shared { workers, goal: Goal::Witness, cells, start: Some(initial) };
        Self {
            job,
            shared,
            searches: Vec::new(),
            scheduler: Scheduler::default(),
            unbounded: None,
            witness: None,
            work: Work::default(),
        }
    }

    /// Starts the next step's search if its time has come, and else advances the one that has had the least.
    /// `reachable` has a box around the runs at each step that any reaches.
    pub(crate) fn advance(&mut self, reachable: &[Aabb], board: &Board<'_>) -> Turn {
        if self.searches.len() < reachable.len() && self.scheduler.has_room(HEAD_START) {
            self.start_next_step(reachable);
            return Turn::Worked(0);
        }
        let Some(step) = self.scheduler.next() else { return Turn::Finished };
        let findings = self.searches[step].advance(&self.shared, board);
        self.scheduler.record(
            step,
            findings.as_ref().map_or(Turn::Finished, |findings| Turn::Worked(findings.work.effort)),
        );
        let findings = findings.unwrap_or_default();
        self.work += findings.work;
        self.witness = findings.witnesses.into_iter().next();
        Turn::Worked(findings.work.effort)
    }

    pub(crate) fn start_next_step(&mut self, reachable: &[Aabb]) {
        let step = self.searches.len();
        let root = |(index, cell): (usize, &TargetCell)| {
            Some(Tube::new(index, corridor(self.job.system, &reachable[..=step], &cell.set).ok()?))
        };
        let (finite, infinite): (Vec<_>, Vec<_>) =
            self.shared.cells.iter().enumerate().filter_map(root).partition(|tube| tube.steps() == step);
        self.unbounded = self.unbounded.or((!infinite.is_empty()).then_some(step));
        self.scheduler.add(step, 1.0, 0);
        if finite.is_empty() {
            self.scheduler.record(step, Turn::Finished);
        }
        self.searches.push(Search::new(&self.shared, step, finite));
    }

    /// The first step at which a run may be in a target, as far as the searches have shown.
    pub(crate) fn first_undecided(&self) -> usize {
        let open = self.searches.iter().position(|search| !search.is_empty());
        [open, self.unbounded].into_iter().flatten().fold(self.searches.len(), usize::min)
    }

    pub(crate) fn steps_started(&self) -> usize {
        self.searches.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.searches.iter().map(Search::bytes).sum()
    }
}

/// The corridor of the runs through the forward boxes that end in a target. It is too short if one of its steps has
/// no finite box.
fn corridor(system: &ClosedLoop<'_>, reachable: &[Aabb], target: &Polytope) -> Result<Corridor, Empty> {
    let mut end = target.clone();
    restrict(end.bounds.sides_mut(), reachable[reachable.len() - 1].sides())?;
    let mut corridor = Corridor::new(system, enclose(&end)?.sides());
    for forward in reachable.iter().rev().skip(1) {
        let mut bounds = forward.clone();
        restrict(bounds.sides_mut(), system.region.bounds.sides())?;
        if !bounds.is_finite() {
            bounds = system.before(&Aabb::from(corridor.first()).into(), bounds)?;
        }
        if !bounds.is_finite() {
            break;
        }
        corridor.prepend(system, bounds.sides())?;
    }
    Ok(corridor)
}
