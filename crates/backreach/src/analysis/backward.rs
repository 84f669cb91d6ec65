//! Which states reach a target? The methods close the gap on one board, and the report is read off it.

use backreach_partition::Partitioner;
use backreach_sets::{Aabb, Polytope};

use crate::closed_loop::ClosedLoop;
use crate::geometry::{nowhere, restrict};
use crate::methods::tubes::{Goal, Refinement};
use crate::methods::{Board, Cover, Job, TargetCell};
use crate::problem::{ProblemError, limits};
use crate::results::{Report, Stats, Step, Witness, measure};
use crate::runtime::{Progress, Stop, Turn};

/// The targets with finite boxes, less those that no state in the region can enter.
pub(super) fn targets(system: &ClosedLoop<'_>) -> Result<Vec<TargetCell>, ProblemError> {
    let mut cells = Vec::new();
    for (target, set) in system.problem.targets.iter().enumerate() {
        let Ok(bounds) = system.enterable(set) else { continue };
        system.require_finite(&bounds, 1)?;
        cells.push(TargetCell { target, set: Polytope { bounds, cuts: set.cuts.clone() } });
    }
    Ok(cells)
}

/// The cells of the targets. If they alone would take half of `memory`, the targets stay whole, and it says why.
pub(super) fn partition(
    system: &ClosedLoop<'_>,
    targets: Vec<TargetCell>,
    partitioner: &dyn Partitioner,
    memory: usize,
) -> Result<(Vec<TargetCell>, Option<Stop>), ProblemError> {
    let allowed = limits::TARGET_CELLS.min(limits::RESULT_CELLS / system.problem.horizon);
    let cuts = targets.iter().map(|target| target.set.cuts.len()).max().unwrap_or(0);
    let affordable = memory / 2 / (128 + (1 + cuts) * (64 + 16 * system.states));
    let mut cells = Vec::new();
    for TargetCell { target, set } in &targets {
        match backreach_partition::cells(partitioner, &set.bounds, allowed.min(affordable) - cells.len()) {
            Some(boxes) => {
                let cell =
                    |bounds| TargetCell { target: *target, set: Polytope { bounds, cuts: set.cuts.clone() } };
                cells.extend(boxes.into_iter().map(cell));
            }
            None if affordable < allowed => return Ok((targets, Some(Stop::MemoryLimit))),
            None => {
                let message = format!("makes more than {allowed} target cells; give a coarser partition");
                return Err(ProblemError::new("analysis.tsp", message));
            }
        }
    }
    Ok((cells, None))
}

/// Refines the sets to the goal. `start` may hold a result of the paper's algorithm.
pub(super) fn run(
    job: Job<'_>,
    cells: &[TargetCell],
    goal: Goal,
    start: Option<Report>,
) -> Result<Report, ProblemError> {
    let system = job.system;
    let Report { steps: earlier, mut stats, .. } = start.unwrap_or_default();
    let priors: Vec<Aabb> =
        earlier.into_iter().map(|step| step.bounds.unwrap_or_else(|| nowhere(system.states))).collect();
    let mut board = Board::new(system, cells, priors.clone());
    board.derive(1)?;
    let mut tubes = Refinement::new(job, cells, goal);
    let limit = loop {
        if let Some(stop) = job.watch.stop_with(tubes.bytes() + board.bytes()) {
            break Some(stop);
        }
        let before = board.work.cells;
        if tubes.advance(&mut board)? == Turn::Finished {
            break None;
        }
        job.watch.report(board.work.cells - before, || {
            let step = tubes.first_unfinished();
            Progress { gap: step.and_then(|steps| board.gap(steps)), step, ..Progress::default() }
        });
    };
    stats += Stats::of(board.work);
    let steps = read_steps(system, &board, tubes.into_covers(), goal, &priors);
    let (Goal::Box(gap) | Goal::Union(gap)) = goal else { unreachable!("backward sets have a gap") };
    let within = |reached: Option<f64>| reached.is_some_and(|reached| reached <= gap);
    let reached =
        steps.iter().all(|step| within(step.gap) && step.union.is_none_or(|union| within(union.gap())));
    let stop = if reached { Stop::GapReached } else { limit.unwrap_or(Stop::Precision) };
    Ok(Report { steps, stop, stats, ..Report::default() })
}

/// Every step's result. One that a limit left with no cover gets one box.
fn read_steps(
    system: &ClosedLoop<'_>,
    board: &Board<'_>,
    covers: Vec<Cover>,
    goal: Goal,
    priors: &[Aabb],
) -> Vec<Step> {
    let (mut covers, mut all) = (covers.into_iter(), Vec::<Step>::new());
    for steps in 1..=system.problem.horizon {
        let mut step = match covers.next() {
            Some(cover) => read_step(system, board, steps, cover),
            None if steps <= board.steps() => one_box(board.hull(steps).ok().cloned()),
            None => one_box(all[steps - 2].bounds.as_ref().and_then(|next| {
                let mut bounds = system.region.bounds.clone();
                priors.get(steps - 1).inspect(|prior| bounds.restrict(prior.sides()));
                system.before_in_closed_form(next.sides(), bounds).ok()
            })),
        };
        step.gap = measure::gap(system.scale, step.bounds.as_ref(), &step.witnesses);
        if matches!(goal, Goal::Union(_)) && step.union.is_none() {
            step.union = Some(measure::union_volumes(step.cells.iter(), step.inner.iter()));
        }
        all.push(step);
    }
    all
}

fn read_step(system: &ClosedLoop<'_>, board: &Board<'_>, steps: usize, cover: Cover) -> Step {
    let within_bounds = |(target, mut cell): (usize, Polytope)| {
        restrict(cell.bounds.sides_mut(), board.outer(steps, target).ok()?.sides()).ok().map(|()| cell)
    };
    let cells: Vec<Polytope> = cover.cells.into_iter().filter_map(within_bounds).collect();
    let witnesses = (0..board.targets()).flat_map(|target| board.witnesses(steps, target));
    Step {
        bounds: Aabb::hull(cells.iter().map(|cell| &cell.bounds)),
        cells,
        inner: cover.inner.into_iter().map(|(_, cell)| cell).collect(),
        witnesses: witnesses.map(|witness| Witness::of(system, witness)).collect(),
        union: cover.union,
        ..Step::default()
    }
}

pub(super) fn one_box(bounds: Option<Aabb>) -> Step {
    Step { cells: bounds.iter().cloned().map(Polytope::from).collect(), bounds, ..Step::default() }
}
