//! Refinement to a proven gap.
//!
//! Each step has a search over tubes. It starts from one tube for each target cell, made from the tubes of the step
//! after it, and the unfinished searches share the work equally.

use std::collections::BTreeMap;

use backreach_numeric::Interval;
use backreach_sets::Aabb;

use super::Goal;
use super::search::{Search, Shared};
use super::tube::Tube;
use super::tuning::HEAD_START;
use super::turn::TubeBounder;
use crate::closed_loop::Corridor;
use crate::geometry::nowhere;
use crate::methods::{Board, Cover, Findings, Job, TargetCell};
use crate::problem::ProblemError;
use crate::runtime::{Scheduler, Turn, Workers, spread};

pub(crate) struct Refinement<'a> {
    job: Job<'a>,
    shared: Shared<'a>,
    /// From `t = -1`, with whether each is finished.
    searches: Vec<(Search, bool)>,
    scheduler: Scheduler<usize>,
}

impl<'a> Refinement<'a> {
    pub(crate) fn new(job: Job<'a>, cells: &'a [TargetCell], goal: Goal) -> Self {
        let shared = Shared {
            workers: Workers::new(job.threads, move || TubeBounder::new(job)),
            goal,
            cells,
            start: None,
        };
        Self { job, shared, searches: Vec::new(), scheduler: Scheduler::default() }
    }

    /// Starts the next step's search if its time has come, and else advances those that have had the least.
    ///
    /// # Errors
    /// If the next step's set has no finite box.
    pub(crate) fn advance(&mut self, board: &mut Board<'_>) -> Result<Turn, ProblemError> {
        if self.searches.len() < self.job.system.horizon() && self.scheduler.has_room(HEAD_START) {
            return self.start_next_step(board);
        }
        let due = self.scheduler.next_together(HEAD_START);
        let searches =
            self.searches.iter_mut().enumerate().filter(|(index, _)| due.binary_search(index).is_ok());
        let advance =
            |(index, (search, _)): (usize, &mut (Search, bool))| (index, search.advance(&self.shared, board));
        let before = board.work.effort;
        for (index, findings) in spread(self.job.threads, searches.collect(), advance) {
            self.scheduler.record(
                index,
                findings.as_ref().map_or(Turn::Finished, |findings| Turn::Worked(findings.work.effort)),
            );
            match findings {
                Some(findings) => board.record(findings),
                None => self.finish(index, board),
            }
        }
        Ok(if due.is_empty() { Turn::Finished } else { Turn::Worked(board.work.effort - before) })
    }

    fn start_next_step(&mut self, board: &mut Board<'_>) -> Result<Turn, ProblemError> {
        let (system, cells, steps) = (self.job.system, self.shared.cells, self.searches.len() + 1);
        board.derive(steps)?;
        let mut tubes = Vec::new();
        for (count, shorter) in self.last_tubes().enumerate() {
            if self.job.watch.interrupts(count) {
                return Ok(Turn::Worked(0));
            }
            let bounds = board.outer(steps, cells[shorter.cell].target);
            tubes.extend(bounds.and_then(|bounds| shorter.extended(system, bounds.sides())));
        }
        let mut hulls: Vec<_> =
            (0..board.targets()).map(|target| (steps, target, nowhere(system.states))).collect();
        tubes.iter().for_each(|tube| hulls[cells[tube.cell].target].2.include(tube.first()));
        board.record(Findings { bounds: hulls, ..Findings::default() });
        if let Some((search, true)) = self.searches.last_mut() {
            search.compact();
        }
        self.scheduler.add(steps - 1, 1.0, 0);
        // A union's gap is a ratio of volumes, which says nothing of a set that has none.
        let flat = |bounds: &Aabb| bounds.sides().iter().any(|&side| system.scale.is_flat(side));
        if matches!(self.shared.goal, Goal::Union(_)) && board.hull(steps).is_ok_and(flat) {
            self.scheduler.record(steps - 1, Turn::Finished);
        }
        self.searches.push((Search::new(&self.shared, steps, tubes), false));
        Ok(Turn::Worked(0))
    }

    /// One tube for each target cell, around all the runs of the last search that end in it.
    fn last_tubes(&self) -> Box<dyn Iterator<Item = Tube> + '_> {
        let Some((search, _)) = self.searches.last() else {
            let end = |(index, cell): (usize, &TargetCell)| {
                Tube::new(index, Corridor::new(self.job.system, cell.set.bounds.sides()))
            };
            return Box::new(self.shared.cells.iter().enumerate().map(end));
        };
        let mut merged = BTreeMap::<usize, Tube>::new();
        for tube in search.tubes() {
            merged.entry(tube.cell).and_modify(|hull| hull.include(tube)).or_insert_with(|| tube.clone());
        }
        Box::new(merged.into_values())
    }

    fn finish(&mut self, index: usize, board: &Board<'_>) {
        tracing::debug!(t = -(index as i64) - 1, gap = board.gap(index + 1), "finished a step");
        let built_upon = index + 1 < self.searches.len();
        let (search, finished) = &mut self.searches[index];
        *finished = true;
        if built_upon {
            search.compact();
        }
    }

    /// The first step, counted back from the target, whose search is under way.
    pub(crate) fn first_unfinished(&self) -> Option<usize> {
        self.scheduler.oldest().map(|index| index + 1)
    }

    /// The first step whose tubes all start in boxes that pass `test`.
    pub(crate) fn first_step_within(&self, test: impl Fn(&[Interval]) -> bool) -> Option<usize> {
        self.searches
            .iter()
            .position(|(search, _)| search.tubes().all(|tube| test(tube.first())))
            .map(|index| index + 1)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.searches.iter().map(|(search, _)| search.bytes()).sum()
    }

    /// The cells of each step that was started.
    pub(crate) fn into_covers(self) -> Vec<Cover> {
        self.searches.into_iter().map(|(search, _)| search.into_cover(self.shared.cells)).collect()
    }
}
