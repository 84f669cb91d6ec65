//! The trees that bound the backward sets.
//!
//! A pass carries a cell of first states forward once. At each step its forms cut the cell to the states that can be
//! in a target then: an *entry*. The cells whose entries overhang the witnesses most are split.
//!
//! One tree serves all steps up to some reach. A later step needs smaller cells, so the next tree starts afresh,
//! over the steps from there to half as far again.

mod credit;
mod pass;
mod pursuit;
mod tree;

use std::ops::Range;

use pass::Bounder;
use pursuit::{findings, harvest};
use tree::Tree;

use super::tuning::{FIRST_REACH, FURTHER, HEAD_START, LATER_SHARE};
use crate::closed_loop::{Scenario, Shear};
use crate::geometry::nowhere;
use crate::methods::{Board, Cover, Job};
use crate::runtime::{Scheduler, Turn, Workers};

pub(crate) struct Backward<'a> {
    job: Job<'a>,
    gap: f64,
    workers: Workers<'a, Bounder<'a>>,
    trees: Vec<Tree>,
    /// The last step that a tree serves.
    reach: usize,
    scheduler: Scheduler<usize>,
    /// Whether it had nothing to do at its last turn but wait for a finite box.
    pub(crate) is_waiting: bool,
}

impl<'a> Backward<'a> {
    pub(crate) fn new(job: Job<'a>, gap: f64) -> Self {
        let workers = Workers::new(job.threads, move || Bounder::new(job));
        Self {
            job,
            gap,
            workers,
            trees: Vec::new(),
            reach: 0,
            scheduler: Scheduler::default(),
            is_waiting: false,
        }
    }

    /// Starts the next tree if its time has come, and else gives a round to the one whose turn it is.
    pub(crate) fn advance(&mut self, board: &mut Board<'_>) -> Turn {
        self.is_waiting = false;
        if self.reach < self.job.system.horizon()
            && self.scheduler.has_room(HEAD_START)
            && self.start_next_tree(board)
        {
            return Turn::Worked(0);
        }
        let Some(index) = self.scheduler.next() else {
            // A tree that has no finite box to start from waits for the other methods to give it one.
            self.is_waiting = self.reach < self.job.system.horizon();
            return if self.is_waiting { Turn::Worked(HEAD_START / 10) } else { Turn::Finished };
        };
        let before = board.work.effort;
        let turn = self.trees[index].advance(self.job, &self.workers, board, self.gap);
        self.scheduler.record(index, turn);
        self.scheduler.taper(LATER_SHARE);
        Turn::Worked(board.work.effort - before)
    }

    fn start_next_tree(&mut self, board: &mut Board<'_>) -> bool {
        let last = ((FURTHER * self.reach as f64) as usize).max(FIRST_REACH).min(self.job.system.horizon());
        let (steps, mut whole) = (self.reach + 1..last + 1, nowhere(self.job.system.states));
        for steps in steps.clone() {
            board.derive_in_closed_form(steps);
            board.hull(steps).iter().for_each(|bounds| whole.include(bounds.sides()));
        }
        if !(whole.is_empty() || whole.is_finite()) {
            return false;
        }
        self.scheduler.add_now(self.trees.len(), 1.0);
        self.scheduler.taper(LATER_SHARE);
        self.inherit_witnesses(board, &steps);
        let shear =
            self.trees.last().map_or_else(|| Shear::upright(whole.dimension()), |tree| tree.shear.clone());
        self.trees.push(Tree::new(self.job.system, board, &whole, steps, shear));
        self.reach = last;
        true
    }

    /// Follows the witnesses of the last step before a new tree's on through its steps.
    fn inherit_witnesses(&self, board: &mut Board<'_>, steps: &Range<usize>) {
        let latest = |target: usize| {
            let last = (1..steps.start).rfind(|&steps| board.witnesses(steps, target).next().is_some());
            last.into_iter()
                .flat_map(|last| board.witnesses(last, target))
                .map(move |run| (target, run))
                .collect::<Vec<_>>()
        };
        let runs = (0..board.targets()).flat_map(latest).collect();
        let follow = |bounder: &mut Bounder<'_>, (target, run): (usize, &Scenario)| {
            let found = self.job.watch.stop().map_or_else(
                || harvest(self.job.system, &mut bounder.finder, board, (target, run), steps),
                |_| Vec::new(),
            );
            findings(target, found, &mut bounder.finder)
        };
        self.workers.map(runs, follow).into_iter().for_each(|found| board.record(found));
    }

    pub(crate) fn bytes(&self) -> usize {
        self.trees.iter().map(Tree::bytes).sum()
    }

    /// Why the loop may be undefined on some cell that overhangs.
    pub(crate) fn undefined(&self) -> Option<String> {
        self.trees.iter().find_map(Tree::undefined)
    }

    /// The cells of each step that a tree has served.
    pub(crate) fn into_covers(self) -> Vec<Cover> {
        self.trees.into_iter().flat_map(Tree::into_covers).collect()
    }
}
