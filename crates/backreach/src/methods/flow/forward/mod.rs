//! The tree that bounds the runs from the initial set at each step.
//!
//! Each cell has a box for every step, and simulated runs give witnesses. The cell that overhangs the witnesses most,
//! as a share of how far that state travels, is split.

mod pass;
mod witnessed;

use std::collections::BTreeMap;

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Polytope};
pub(crate) use pass::envelope;
use pass::{Leaf, Scout};
use witnessed::Witnessed;

use super::cell::Cell;
use super::tuning::{BATCH, NEEDLESS, WORST_COUNTED};
use crate::closed_loop::{Scenario, Uncertainty, Work};
use crate::geometry::nowhere;
use crate::methods::Job;
use crate::runtime::{Turn, Workers};

pub(crate) struct Forward<'a> {
    job: Job<'a>,
    start: &'a Uncertainty,
    gap: f64,
    workers: Workers<'a, Scout<'a>>,
    open: Vec<Leaf>,
    /// For each group, around its cells that need no more work: a box for each step from 1, end to end.
    retired: BTreeMap<u32, Vec<Interval>>,
    witnessed: Witnessed,
    /// The greatest overhang at the last round.
    pub(crate) worst: f64,
    /// Why the loop may be undefined on some cell that was given up.
    undefined: Option<String>,
    pub(crate) work: Work,
}

impl<'a> Forward<'a> {
    /// `runs` are the first witnesses, and `units` says about how far each state travels on them.
    pub(crate) fn new(
        job: Job<'a>,
        start: &'a Uncertainty,
        gap: f64,
        runs: &[Scenario],
        units: &[f64],
    ) -> Self {
        let workers = Workers::new(job.threads, move || Scout::new(job, start));
        let mut witnessed = Witnessed::new(job.system, &start.set.bounds, units);
        for run in workers.map(runs.to_vec(), |scout, run| scout.confirm(run)) {
            witnessed.include(run);
        }
        let root = Leaf::unknown(job.system, Cell::root(job.system, start.set.bounds.clone()));
        let (root, runs, work) = workers.with(|scout| scout.pass(root, &witnessed, gap, f64::NEG_INFINITY));
        runs.into_iter().for_each(|run| witnessed.include(run));
        Self {
            job,
            start,
            gap,
            workers,
            open: vec![root],
            retired: BTreeMap::new(),
            witnessed,
            worst: f64::INFINITY,
            undefined: None,
            work,
        }
    }

    /// One round: retires the cells within the gap, and refines those that overhang most.
    pub(crate) fn advance(&mut self) -> Turn {
        let (before, mut batch) = (self.work.effort, Vec::new());
        for leaf in self.take_worst() {
            let own = &leaf.boxes[..leaf.followed * self.job.system.states];
            let cells =
                if leaf.was_outrun || self.witnessed.overhang(own) < self.witnessed.overhang(&leaf.boxes) {
                    vec![leaf.cell.clone()]
                } else {
                    leaf.cell.refined(self.job, &self.start.set.bounds, &leaf.gains, leaf.step)
                };
            if cells.is_empty() || leaf.is_hopeless {
                self.retire(leaf);
            } else {
                batch.extend(cells.into_iter().map(|cell| Leaf { cell, ..leaf.clone() }));
            }
        }
        let needless = (NEEDLESS * self.worst.min(WORST_COUNTED)).max(0.5 * self.gap);
        for (leaf, runs, work) in
            self.workers.map(batch, |scout, leaf| scout.pass(leaf, &self.witnessed, self.gap, needless))
        {
            self.open.push(leaf);
            runs.into_iter().for_each(|run| self.witnessed.include(run));
            self.work += work;
        }
        if self.open.is_empty() { Turn::Finished } else { Turn::Worked(self.work.effort - before) }
    }

    fn take_worst(&mut self) -> Vec<Leaf> {
        let mut ranked = Vec::new();
        for leaf in std::mem::take(&mut self.open) {
            match self.witnessed.overhang(&leaf.boxes) {
                overhang if overhang <= 0.5 * self.gap => self.retire(leaf),
                overhang => ranked.push((overhang, leaf)),
            }
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.worst = ranked.last().map_or(0.0, |(overhang, _)| *overhang);
        let taken = (ranked.len() / 8).max(ranked.len().min(BATCH / 8));
        let worst = ranked.split_off(ranked.len() - taken).into_iter().map(|(_, leaf)| leaf).collect();
        self.open = ranked.into_iter().map(|(_, leaf)| leaf).collect();
        worst
    }

    fn retire(&mut self, leaf: Leaf) {
        self.undefined = leaf.undefined.or(self.undefined.take());
        let hull = self.retired.entry(leaf.cell.group).or_insert_with(|| leaf.boxes.clone());
        hull.iter_mut().zip(&leaf.boxes).for_each(|(side, &own)| *side = side.hull(own));
    }

    pub(crate) fn bytes(&self) -> usize {
        let each = 512 + size_of::<Interval>() * self.job.system.states * (self.job.system.horizon() + 4);
        // A round copies an eighth of the leaves twice.
        (self.open.len() * 5 / 4 + self.retired.len()) * each
    }

    /// Each step's set, and why the loop may be undefined, if it may.
    pub(crate) fn into_sets(mut self) -> (Vec<Set>, Option<String>) {
        std::mem::take(&mut self.open).into_iter().for_each(|leaf| self.retire(leaf));
        let n = self.job.system.states;
        let set = |index: usize| {
            let boxes = self.retired.values().map(|boxes| Aabb::from(&boxes[index * n..][..n]));
            let cells: Vec<Polytope> =
                boxes.filter(|bounds| !bounds.is_empty()).map(Polytope::from).collect();
            let mut hull = nowhere(n);
            cells.iter().for_each(|cell| hull.include(cell.bounds.sides()));
            let witnesses =
                if cells.is_empty() { Vec::new() } else { self.witnessed.at(index, hull.sides()) };
            Set { gap: self.witnessed.gap(index, hull.sides()), cells, witnesses }
        };
        ((0..self.job.system.horizon()).map(set).collect(), self.undefined.clone())
    }
}

/// What is known of the runs at one step.
pub(crate) struct Set {
    pub(crate) cells: Vec<Polytope>,
    /// States that are reached, each with its run.
    pub(crate) witnesses: Vec<(Vec<f64>, Scenario)>,
    pub(crate) gap: Option<f64>,
}
