//! Which states reach a target? The tubes and the flow close the gap on one board, and the report is read off it.

mod read;
mod targets;

use backreach_sets::{Aabb, Boxes};
pub(super) use targets::{partition, targets};

use super::caveats;
use crate::closed_loop::ClosedLoop;
use crate::geometry::nowhere;
use crate::methods::flow::Backward;
use crate::methods::tubes::{Goal, Refinement};
use crate::methods::{Board, Cover, Job, TargetCell};
use crate::problem::ProblemError;
use crate::results::{Caveat, Report, Stats, Step};
use crate::runtime::{Progress, Scheduler, Stop, Turn, side_by_side};

/// The horizon at which the flow gets as much time as the tubes, on a loop that suits them, and its greatest share.
const EVEN_HORIZON: f64 = 20.0;
const MOST_FLOW: f64 = 24.0;

/// The effort, about a fifth of a second, for which the tubes have a short problem to themselves.
const TUBES_FIRST: f64 = 1e9;

/// The least effort, about two milliseconds, that the flow gets for the steps which the tubes leave open.
const FLOW_LAST: u64 = 20_000_000;

/// While both have work, they run side by side on boards of their own, and meet when the time has grown by this share.
const ROUND: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Tubes,
    Flow,
}

/// Which target cells an analysis is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// All of them.
    Whole,
    /// Those of one shard. The flow knows only whole targets, so it takes no part.
    Shard,
}

/// Refines the sets to the goal. `start` may hold a result of the paper's algorithm.
pub(super) fn run(
    job: Job<'_>,
    cells: &[TargetCell],
    extent: Extent,
    goal: Goal,
    start: Option<Report>,
) -> Result<Report, ProblemError> {
    let system = job.system;
    let (Goal::Box(gap) | Goal::Union(gap)) = goal else { unreachable!("backward sets have a gap") };
    let Report { steps: earlier, mut stats, .. } = start.unwrap_or_default();
    let priors: Vec<Aabb> =
        earlier.into_iter().map(|step| step.bounds.unwrap_or_else(|| nowhere(system.states))).collect();
    let mut board = Board::new(system, cells, priors.clone());
    board.derive(1)?;
    // A union starts from closed boxes, so that at no time is it looser than they would be.
    let for_boxes = if goal == Goal::Box(gap) { job } else { Job { representation: &Boxes, ..job } };
    let mut flow = Backward::new(job, gap);
    let (mut limit, mut covers) =
        refine(for_boxes, cells, Goal::Box(gap), (extent == Extent::Whole).then_some(&mut flow), &mut board)?;
    let undefined = flow.undefined();
    covers = read::smaller(covers, flow.into_covers(), &board);
    if goal == Goal::Union(gap) && limit.is_none() {
        let fitted;
        (limit, fitted) = refine(job, cells, goal, None, &mut board)?;
        covers = read::fitted(covers, fitted, &board);
    }
    stats += Stats::of(board.work);
    let mut report =
        Report { steps: read::steps(system, &board, covers, goal, &priors), stats, ..Report::default() };
    report.caveats = caveats::of_sets(system, &report, undefined.as_deref());
    let limit = limit.or(undefined.map(|_| Stop::Exhausted));
    conclude(system, &mut report, gap, limit, board.no_volume());
    Ok(report)
}

/// Shares the time between the tubes and the flow until both are finished. Returns the limit that ended them, if one
/// did, and the tubes' cells.
fn refine(
    job: Job<'_>,
    cells: &[TargetCell],
    goal: Goal,
    mut flow: Option<&mut Backward<'_>>,
    board: &mut Board<'_>,
) -> Result<(Option<Stop>, Vec<Cover>), ProblemError> {
    let (system, mut scheduler, mut tubes) =
        (job.system, Scheduler::default(), Refinement::new(job, cells, goal));
    let (Goal::Box(gap) | Goal::Union(gap)) = goal else { unreachable!("backward sets have a gap") };
    scheduler.add(Method::Tubes, 1.0, 0);
    let share = if system.suits_lps() {
        (system.horizon() as f64 / EVEN_HORIZON).powi(2).min(MOST_FLOW)
    } else {
        MOST_FLOW
    };
    scheduler.add(Method::Flow, share, (TUBES_FIRST / share.max(1.0)) as u64);
    let mut last_effort = None;
    let limit = loop {
        let bytes = [tubes.bytes(), flow.as_ref().map_or(0, |flow| flow.bytes())];
        let stop = job.watch.stop_with(board.bytes() + bytes[0] + bytes[1]);
        let efforts = [Method::Tubes, Method::Flow].map(|method| scheduler.allowance(method, ROUND));
        let mut reported = board.work.cells;
        match (scheduler.next().filter(|_| stop.is_none()), &mut flow) {
            (None, _) => break stop,
            (Some(_), Some(flow)) if efforts.iter().all(|&effort| effort > 0) => {
                let (mut fork, others) = (board.fork(), bytes.map(|bytes| bytes + 2 * board.bytes()));
                let (of_tubes, of_flow) = side_by_side(
                    job.threads,
                    || turns(job, efforts[0], || Ok((tubes.advance(&mut fork)?, tubes.bytes() + others[1]))),
                    || {
                        turns(job, efforts[1], || {
                            let turn = flow.advance(board);
                            report_progress(job, board, gap, &mut reported, None);
                            Ok((turn, flow.bytes() + others[0]))
                        })
                    },
                );
                board.absorb(fork);
                of_tubes?.into_iter().for_each(|turn| scheduler.record(Method::Tubes, turn));
                of_flow?.into_iter().for_each(|turn| scheduler.record(Method::Flow, turn));
            }
            (Some(Method::Tubes), _) => scheduler.record(Method::Tubes, tubes.advance(board)?),
            (Some(Method::Flow), Some(flow))
                if !(scheduler.only(Method::Flow) && is_done(system, flow, board, gap, &mut last_effort)) =>
            {
                scheduler.record(Method::Flow, flow.advance(board))
            }
            (Some(Method::Flow), _) => scheduler.record(Method::Flow, Turn::Finished),
        }
        // Once the flow has closed every step, the tubes have nothing to add to a box.
        if scheduler.only(Method::Tubes) && flow.is_some() && board.closed(gap) == system.horizon() {
            break None;
        }
        report_progress(job, board, gap, &mut reported, tubes.first_unfinished());
    };
    Ok((limit, tubes.into_covers()))
}

/// A method's turns, until it has had this effort, is finished or meets a limit. `advance` also returns the bytes
/// that are in use.
fn turns(
    job: Job<'_>,
    mut effort: u64,
    mut advance: impl FnMut() -> Result<(Turn, usize), ProblemError>,
) -> Result<Vec<Turn>, ProblemError> {
    let mut turns = Vec::new();
    while effort > 0 {
        let (turn, bytes) = advance()?;
        effort = match turn {
            Turn::Worked(spent) if job.watch.stop_with(bytes).is_none() => effort.saturating_sub(spent),
            _ => 0,
        };
        turns.push(turn);
    }
    Ok(turns)
}

/// Tells whoever watches of the cells past those `reported`, and of the first step that is open, or else `unfinished`.
fn report_progress(job: Job<'_>, board: &Board<'_>, gap: f64, reported: &mut u64, unfinished: Option<usize>) {
    job.watch.report(board.work.cells - std::mem::replace(reported, board.work.cells), || {
        let is_open = |&steps: &usize| board.gap(steps).is_none_or(|reached| reached > gap);
        let step = (1..=board.steps()).find(is_open).or(unfinished);
        Progress {
            gap: step.and_then(|steps| board.gap(steps)),
            step,
            closed: Some(board.closed(gap)),
            ..Progress::default()
        }
    });
}

/// Whether the flow has nothing to add once the tubes are finished. Where they are exact, what they leave open is
/// mostly too thin to split, so the flow then goes on only up to `last_effort`.
fn is_done(
    system: &ClosedLoop<'_>,
    flow: &Backward<'_>,
    board: &Board<'_>,
    gap: f64,
    last_effort: &mut Option<u64>,
) -> bool {
    let last = *last_effort.get_or_insert(board.work.effort + board.work.effort / 16 + FLOW_LAST);
    board.closed(gap) == board.steps() || flow.is_waiting || (system.suits_lps() && board.work.effort > last)
}

/// Says why the refinement ended. `no_volume` is as [`Board::no_volume`].
fn conclude(system: &ClosedLoop<'_>, report: &mut Report, gap: f64, limit: Option<Stop>, no_volume: f64) {
    let within = |reached: Option<f64>| reached.is_some_and(|reached| reached <= gap);
    let is_flat = |step: &Step| {
        step.bounds.iter().zip(step.union).any(|(bounds, union)| {
            bounds.sides().iter().any(|&side| system.scale.is_flat(side))
                || union.is_thinner_than(no_volume, bounds)
        })
    };
    let boxes =
        report.steps.iter().all(|step| within(step.gap) && step.targets.iter().all(|each| within(each.gap)));
    let open_unions: Vec<&Step> =
        report.steps.iter().filter(|step| step.union.is_some_and(|union| !within(union.gap()))).collect();
    report.stop =
        if boxes && open_unions.is_empty() { Stop::GapReached } else { limit.unwrap_or(Stop::Precision) };
    if open_unions.iter().any(|step| is_flat(step)) {
        report.stop =
            if boxes && open_unions.iter().all(|step| is_flat(step)) { Stop::Finished } else { report.stop };
        report.caveats.push(Caveat::new(
            "no-volume",
            "a set has no volume, so no union was fitted to it; its box is refined as usual",
        ));
    }
}
