//! HyBReach-LP+ (Rober, Everett, Zhang and How, 2022), on fixed partitions.
//!
//! For each target cell and step: bound the backreachable set, partition it, bound the part of each cell that
//! the relaxed loop takes to the target, enclose those parts in one set, and relax the controller over it.

mod cover;
mod worker;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use backreach_sets::{Aabb, Polytope};
use cover::Cover;
use worker::{Leg, Route, Worker};

use crate::driver::{Crew, Job, spread};
use crate::{Chaining, ProblemError, Report, Stats, Step, Stop};

/// The most steps in one LP. Past it, the set that many steps on stands for the target.
const LONGEST_ROUTE: usize = 64;

/// Target cells whose results are held apart before they join the report.
const CHUNK: usize = 1024;

struct Paper<'a> {
    job: Job<'a>,
    crew: Crew<'a, Worker<'a>>,
    longest: usize,
    keep_partition: bool,
    /// The steps done, and their number over all target cells.
    done: AtomicUsize,
    total: usize,
}

/// The result for one target cell, as far as its sets are not empty.
#[derive(Default)]
struct Trace {
    sets: Vec<(Polytope, Vec<Aabb>)>,
    stats: Stats,
    stop: Option<Stop>,
}

pub(crate) fn run(
    job: Job<'_>,
    targets: &[Polytope],
    chaining: Chaining,
    keep_partition: bool,
) -> Result<Report, ProblemError> {
    let horizon = job.system.problem.horizon;
    let paper = Paper {
        job,
        crew: Crew::new(job.threads, move || Worker::new(job)),
        longest: if chaining == Chaining::OneStep { 1 } else { LONGEST_ROUTE },
        keep_partition,
        done: AtomicUsize::new(0),
        total: targets.len() * horizon,
    };
    let mut report = Report { steps: vec![Step::default(); horizon], ..Report::default() };
    for chunk in targets.chunks(CHUNK) {
        for trace in spread(job.threads, chunk.iter().collect(), |target| paper.trace(target)) {
            let trace = trace?;
            for (step, (set, partition)) in report.steps.iter_mut().zip(trace.sets) {
                step.cells.push(set);
                step.partition.extend(partition);
            }
            report.stats += trace.stats;
            report.stop = trace.stop.unwrap_or(report.stop);
        }
    }
    for step in &mut report.steps {
        step.bounds = Aabb::hull(step.cells.iter().map(|cell| &cell.bounds));
        step.gap = job.system.scale.step_gap(step);
    }
    Ok(report)
}

impl Paper<'_> {
    fn trace(&self, target: &Polytope) -> Result<Trace, ProblemError> {
        let (system, horizon) = (self.job.system, self.job.system.problem.horizon);
        let mut route = Route { legs: VecDeque::new(), end: target.clone() };
        let mut trace = Trace::default();
        for steps in 1..=horizon {
            let reach = match trace.stop {
                Some(_) => system.backreachable_in_haste(&route.next_set().bounds),
                None => system.backreachable(route.next_set(), steps)?,
            };
            let Some(reach) = reach else { break };
            let mut cover = Cover::new(self, &route, target, steps);
            let set = cover.enclose(reach);
            trace.stats += cover.stats;
            trace.stop = cover.stop.or(trace.stop);
            self.done.fetch_add(1, Relaxed);
            let Some(set) = set else { break };
            tracing::trace!(steps, bounds = ?set.bounds, "bounded a target cell");
            trace.sets.push((set.clone(), cover.partition));
            if steps < horizon {
                let relaxed = self.longest > 1 && trace.stop.is_none();
                trace.stats.relaxations += u64::from(relaxed);
                match relaxed.then(|| self.crew.with(|worker| worker.model(&set.bounds))).flatten() {
                    Some(model) => route.push(Leg { set, model }, self.longest - 1),
                    None => route = Route { legs: VecDeque::new(), end: set },
                }
            }
        }
        self.done.fetch_add(horizon.saturating_sub(trace.sets.len() + 1), Relaxed);
        Ok(trace)
    }
}
