//! The tubes that start in the initial set. Each step has a search, which ends at the first witness or when no tube
//! is left.

use std::collections::BTreeMap;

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
    /// By step. Those that another method has settled are left out.
    searches: BTreeMap<usize, Search>,
    next_step: usize,
    scheduler: Scheduler<usize>,
    /// The steps whose runs have no finite boxes, and so cannot be searched.
    unbounded: Vec<usize>,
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
            searches: BTreeMap::new(),
            next_step: 0,
            scheduler: Scheduler::default(),
            unbounded: Vec::new(),
            witness: None,
            work: Work::default(),
        }
    }

    /// Starts the next step's search if its time has come, and else advances the one that has had the least.
    /// `reachable` has a box around the runs at each step that any reaches.
    pub(crate) fn advance(&mut self, reachable: &[Aabb], board: &Board<'_>) -> Turn {
        if self.next_step < reachable.len() && self.scheduler.has_room(HEAD_START) {
            self.start_next_step(reachable);
            return Turn::Worked(0);
        } else if (reachable.len()..usize::MAX).contains(&self.next_step) {
            // No run is left for a later step.
            self.next_step = usize::MAX;
            return Turn::Worked(0);
        }
        let Some(step) = self.scheduler.next() else { return Turn::Finished };
        let findings = self.searches.get_mut(&step).and_then(|search| search.advance(&self.shared, board));
        self.scheduler.record(
            step,
            findings.as_ref().map_or(Turn::Finished, |findings| Turn::Worked(findings.work.effort)),
        );
        let findings = findings.unwrap_or_default();
        self.work += findings.work;
        self.witness = findings.witnesses.into_iter().next();
        Turn::Worked(findings.work.effort)
    }

    fn start_next_step(&mut self, reachable: &[Aabb]) {
        let (system, step) = (self.job.system, self.next_step);
        let root = |(index, cell): (usize, &TargetCell)| {
            Some(Tube::new(index, corridor(system, &reachable[..=step], &cell.set).ok()?))
        };
        let cells = self
            .shared
            .cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| system.hazards[cell.target].applies(step, step));
        let (finite, infinite): (Vec<_>, Vec<_>) = cells
            .filter_map(root)
            .partition(|tube| tube.steps() == step && tube.first().iter().all(|side| side.is_finite()));
        self.unbounded.extend((!infinite.is_empty()).then_some(step));
        if !finite.is_empty() {
            self.scheduler.add(step, 1.0, 0);
            self.searches.insert(step, Search::new(&self.shared, step, finite));
        }
        self.next_step += 1;
    }

    /// Drops the steps before this one, at which no run is in a target.
    pub(crate) fn skip_to(&mut self, step: usize) {
        self.searches = self.searches.split_off(&step);
        self.unbounded.retain(|&unbounded| unbounded >= step);
        self.next_step = self.next_step.max(step);
    }

    /// The first step at which a run may be in a target, as far as the searches have shown.
    pub(crate) fn first_undecided(&self) -> usize {
        let open = self.searches.iter().find(|(_, search)| !search.is_empty()).map(|(&step, _)| step);
        open.into_iter().chain(self.unbounded.first().copied()).fold(self.next_step, usize::min)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.searches.values().map(Search::bytes).sum()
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
