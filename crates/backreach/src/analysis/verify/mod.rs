//! Can a run from the initial set enter a target?
//!
//! Forward boxes settle most steps. Each other step has a search over the tubes that start in the initial set.

mod sample;

use backreach_sets::{Aabb, Polytope};

use super::backward;
use crate::closed_loop::{ClosedLoop, Work};
use crate::geometry::enclose;
use crate::methods::tubes::{Goal, Refinement, WitnessSearch, forward};
use crate::methods::{Board, Job, TargetCell};
use crate::problem::ProblemError;
use crate::results::{AllTime, Scene, Stats, Trajectory, Verdict, Verification};
use crate::runtime::{Progress, Stop, Turn};

/// The effort, about a tenth of a second, after which the searches get help from the backward sets.
const PATIENCE: u64 = 1_000_000_000;

/// The effort that may go into the backward sets.
const BACKWARD_EFFORT: u64 = 3_000_000_000;

/// The gap to which they are refined.
const BACKWARD_GAP: f64 = 0.1;

pub(crate) fn run(job: Job<'_>) -> Result<Verification, ProblemError> {
    let (system, problem) = (job.system, job.system.problem);
    let mut result = Verification::new(Verdict::Safe, problem.horizon, Scene::of(problem));
    let initial = finite_initial(system)?;
    let sampled = sample::runs(job, &initial);
    (result.runs, result.region_exit) = (sampled.runs, sampled.exit);
    if let Some(hit) = sampled.hit {
        result.verdict = Verdict::Unsafe(hit);
        return Ok(result);
    }
    let mut work = Work::default();
    let reachable = forward::reachable(job, &initial, &mut work);
    let cells: Vec<_> =
        problem.targets.iter().cloned().enumerate().map(|(target, set)| TargetCell { target, set }).collect();
    let (mut tubes, mut board) =
        (WitnessSearch::new(job, &initial, &cells), Board::new(system, &cells, Vec::new()));
    let mut all_time = None;
    result.verdict = loop {
        let step = tubes.first_undecided();
        if let Some((_, witness)) = &tubes.witness {
            break Verdict::Unsafe(Trajectory::of(system, witness));
        } else if step == reachable.len() {
            break Verdict::Safe;
        } else if step == tubes.steps_started() {
            // This is worth doing even after a limit, since the boxes alone may settle the step.
            tubes.start_next_step(&reachable);
        } else if let Some(stop) = job.watch.stop_with(tubes.bytes()) {
            break Verdict::unknown(stop, step);
        } else if tubes.work.effort > PATIENCE && all_time.is_none() {
            all_time = Some(look_backward(job, &mut board));
        } else if tubes.advance(&reachable, &board) == Turn::Finished {
            break Verdict::unknown(Stop::Precision, step);
        }
        job.watch.report(0, || Progress { step: Some(step), ..Progress::default() });
    };
    if result.verdict == Verdict::Safe {
        result.all_time = all_time.unwrap_or_else(|| look_backward(job, &mut board));
    }
    [tubes.work, board.work, work].into_iter().for_each(|work| result.stats += Stats::of(work));
    result.reachable = reachable.into_iter().take_while(Aabb::is_finite).collect();
    Ok(result)
}

fn finite_initial(system: &ClosedLoop<'_>) -> Result<Polytope, ProblemError> {
    let fault = |message: &str| Err(ProblemError::new("initial", message));
    let Some(initial) = &system.problem.initial else {
        return fault("is missing; say where runs start, with `lower` and `upper` in an [initial] table");
    };
    match enclose(initial) {
        Ok(bounds) if bounds.is_finite() => Ok(Polytope { bounds, cuts: initial.cuts.clone() }),
        Ok(_) => fault("is unbounded; give it a finite `lower` and `upper`"),
        Err(_) => fault("is empty, so there is nothing to verify; check its `A` and `b`"),
    }
}

/// What a short refinement of the backward sets shows. Unbounded sets are of no help here, and no fault.
fn look_backward(job: Job<'_>, board: &mut Board<'_>) -> Option<AllTime> {
    let cells = backward::targets(job.system).ok()?;
    let mut refinement = Refinement::new(job, &cells, Goal::Box(BACKWARD_GAP));
    while board.work.effort < BACKWARD_EFFORT
        && job.watch.stop().is_none()
        && refinement.advance(board).ok()? != Turn::Finished
    {
        let targets = &job.system.problem.targets;
        if let Some(steps) =
            refinement.first_step_within(|first| targets.iter().any(|target| target.encloses(first)))
        {
            return Some(if board.hull(steps).is_ok() {
                AllTime::InsideTarget(steps)
            } else {
                AllTime::Empty(steps)
            });
        }
    }
    None
}
