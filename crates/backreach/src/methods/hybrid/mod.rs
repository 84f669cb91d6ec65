//! HyBReach-LP+, on fixed partitions: Algorithm 1 of Rober, Everett, Zhang and How (2022), whose lines are numbered
//! in the comments.
//!
//! For a target cell `q`, let `Pₜ` be the set of step `t`, with `P₀ = q`, and let `π̲ₜ ≤ π ≤ π̄ₜ` be the controller's
//! relaxation over it, `Ωₜ`. For a cell `s` at step `t`, with a relaxation of its own, each face comes from the LP
//!
//! ```text
//! maximise    ±xₜ[k]
//! subject to  xₜ ∈ s
//!             xᵢ₊₁ = f(xᵢ, uᵢ, wᵢ)        for i = t, …, -1
//!             uᵢ ∈ clip([π̲ᵢ(xᵢ), π̄ᵢ(xᵢ)])
//!             xᵢ ∈ region,  wᵢ ∈ W,  xᵢ₊₁ ∈ Pᵢ₊₁
//! ```
//!
//! The saturation is its convex hull, and a nonlinear `f` is its linear enclosure over the step's box.

mod cell;
mod cover;
mod route;
mod tuning;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Halfspace, Polytope};
use cell::CellBounder;
use cover::Covering;
use route::Route;
use tuning::{CELLS_AT_ONCE, LONGEST_ROUTE};

use super::{Job, TargetCell};
use crate::closed_loop::Work;
use crate::geometry::nowhere;
use crate::problem::ProblemError;
use crate::results::{Report, Stats, Step, measure};
use crate::runtime::{Stop, Workers, spread};

/// What a cell is required to reach.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lookahead {
    /// The next step's set (BReach-LP).
    NextSet,
    /// The target, through all later sets.
    Target,
}

struct Hybrid<'a> {
    job: Job<'a>,
    workers: Workers<'a, CellBounder<'a>>,
    lookahead: Lookahead,
    keep_partition: bool,
    /// The steps done, and their number over all target cells.
    done: AtomicUsize,
    total: usize,
}

/// The sets of one target cell, as far as they are not empty, each with the partition that it came from.
#[derive(Default)]
struct Sets {
    steps: Vec<(Polytope, Vec<Aabb>)>,
    work: Work,
    stop: Option<Stop>,
}

/// The sets of the target cells that line 1 has made.
pub(crate) fn run(
    job: Job<'_>,
    cells: &[TargetCell],
    lookahead: Lookahead,
    keep_partition: bool,
) -> Result<Report, ProblemError> {
    let horizon = job.system.problem.horizon;
    let workers = Workers::new(job.threads, move || CellBounder::new(job));
    let hybrid = Hybrid {
        job,
        workers,
        lookahead,
        keep_partition,
        done: AtomicUsize::new(0),
        total: cells.len() * horizon,
    };
    let mut report = Report { steps: vec![Step::default(); horizon], ..Report::default() }; // line 2
    let (mut waiting, mut bytes) =
        (cells, size_of_val(cells) + cells.iter().map(|cell| heap_bytes(&cell.set)).sum::<usize>());
    while !waiting.is_empty() {
        if let Some(stop) = job.watch.stop_with(bytes).filter(|_| waiting.len() < cells.len()) {
            add(&mut report, hybrid.sets_in_haste(waiting, stop));
            break;
        }
        let batch = waiting
            .split_off(..waiting.len().min(job.threads.max(CELLS_AT_ONCE / horizon)))
            .unwrap_or_default();
        // Line 3.
        for sets in spread(job.threads, batch.iter().collect(), |cell| hybrid.sets(cell)) {
            bytes += add(&mut report, sets?); // line 21
        }
    }
    for step in &mut report.steps {
        step.bounds = Aabb::hull(step.cells.iter().map(|cell| &cell.bounds));
        step.gap = measure::gap(job.system.scale, step.bounds.as_ref(), []);
    }
    Ok(report) // line 25
}

impl Hybrid<'_> {
    /// Lines 4 to 23, for the target cell `q`.
    fn sets(&self, q: &TargetCell) -> Result<Sets, ProblemError> {
        let (system, horizon) = (self.job.system, self.job.system.problem.horizon);
        let mut end = q.set.clone();
        end.cuts.extend(system.outer_cuts(q.target, q.set.bounds.sides()));
        let (mut sets, mut route) = (Sets::default(), Route::to(end)); // lines 4 to 6
        for steps in 1..=horizon {
            // Line 8.
            let Ok(backreachable) = self.backreachable(route.next_set(), sets.stop) else { break };
            if sets.stop.is_none() {
                system.require_finite(&backreachable, steps)?;
            }
            // Lines 9 to 20.
            let mut covering = Covering::new(self, &route, q, steps);
            let set = covering.enclose(backreachable);
            sets.work += covering.work;
            sets.stop = covering.stop.or(sets.stop);
            self.done.fetch_add(1, Relaxed);
            let Ok(set) = set else { break };
            sets.steps.push((set.clone(), covering.partition));
            // Line 22.
            if steps < horizon && self.lookahead == Lookahead::Target && sets.stop.is_none() {
                self.workers.with(|worker| worker.extend(&mut route, set, LONGEST_ROUTE, &mut sets.work));
            } else {
                route = Route::to(set);
            }
        }
        self.done.fetch_add(horizon.saturating_sub(sets.steps.len() + 1), Relaxed);
        Ok(sets)
    }

    /// A box around the states in the region from which some control leads into `next`. Once a limit has ended the
    /// analysis it takes no LP, and may be infinite.
    fn backreachable(&self, next: &Polytope, stop: Option<Stop>) -> Result<Aabb, Empty> {
        let (system, region) = (self.job.system, self.job.system.region.bounds.clone());
        match stop {
            Some(_) => system.before_in_closed_form(next.bounds.sides(), region),
            None => system.before(next, region),
        }
    }

    /// One box for each step, around the sets of all the cells that a limit has left.
    fn sets_in_haste(&self, cells: &[TargetCell], stop: Stop) -> Sets {
        let mut hull = nowhere(self.job.system.states);
        cells.iter().for_each(|cell| hull.include(cell.set.bounds.sides()));
        let before = |next: &Polytope| self.backreachable(next, Some(stop)).ok().map(Polytope::from);
        let boxes =
            std::iter::successors(Some(hull.into()), before).skip(1).take(self.job.system.problem.horizon);
        Sets { steps: boxes.map(|set| (set, Vec::new())).collect(), work: Work::default(), stop: Some(stop) }
    }
}

/// Adds one target cell's sets to the report, and returns the memory that they take.
fn add(report: &mut Report, sets: Sets) -> usize {
    let mut bytes = 0;
    for (step, (set, partition)) in report.steps.iter_mut().zip(sets.steps) {
        bytes += (1 + partition.len()) * (2 * size_of::<Polytope>() + heap_bytes(&set));
        step.cells.push(set);
        step.partition.extend(partition);
    }
    report.stats += Stats::of(sets.work);
    report.stop = sets.stop.unwrap_or(report.stop);
    bytes
}

fn heap_bytes(set: &Polytope) -> usize {
    let row = 16 + set.dimension() * size_of::<Interval>();
    row + set.cuts.len() * (size_of::<Halfspace>() + row)
}
