//! Can a run from the initial set enter a target?
//!
//! Forward boxes settle most steps. Each other step has a search over the tubes that start in the initial set,
//! which ends at the first witness or when no tube is left.

mod forward;
mod sample;

use backreach_sets::{Aabb, Polytope};

use crate::driver::{Crew, Job};
use crate::refine::{Bounder, Goal, HEAD_START, Refinement, Search, Setting, Tube};
use crate::system::{Enclosure, Simulator, System, enclose};
use crate::{AllTime, ProblemError, Progress, Scene, Stats, Stop, Verdict, Verification};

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
    let reachable = forward::reachable(job, &initial, &mut result.stats);
    let crew = Crew::new(job.threads, move || Bounder::new(job));
    let setting =
        Setting { crew: &crew, goal: Goal::Witness, targets: &problem.targets, start: Some(&initial) };
    let (mut searches, mut backward) = (Vec::<Search>::new(), None);
    // The first step whose runs have no finite boxes, and so cannot be searched.
    let mut unbounded = None;
    result.verdict = loop {
        if let Some((steps, course)) =
            searches.iter().enumerate().find_map(|(k, search)| Some((k, search.witness()?)))
        {
            break Verdict::Unsafe(Simulator::new(system).trajectory(course, steps));
        }
        let unstarted = (searches.len() < reachable.len()).then_some(searches.len());
        let open = searches.iter().position(|search| search.live() > 0);
        let Some(step) = [open, unbounded, unstarted].into_iter().flatten().min() else {
            break Verdict::Safe;
        };
        let full = searches.iter().map(Search::bytes).sum::<usize>() > job.memory;
        let limit = job.watch.stop().or(full.then_some(Stop::MemoryLimit));
        let ripe = |search: &Search| search.finished || search.live() == 0 || search.effort > HEAD_START;
        // After a limit, only steps that their boxes alone settle are still worth starting.
        let due = if limit.is_some() { unstarted == Some(step) } else { searches.last().is_none_or(ripe) };
        if let Some(steps) = unstarted.filter(|_| due) {
            let roots = problem
                .targets
                .iter()
                .enumerate()
                .filter_map(|(i, target)| root(system, &reachable[..=steps], i, target));
            let (finite, infinite): (Vec<_>, Vec<_>) = roots.partition(|tube| tube.steps() == steps);
            unbounded = unbounded.or((!infinite.is_empty()).then_some(steps));
            searches.push(Search::new(system, Goal::Witness, finite));
            continue;
        }
        let waiting = searches.iter_mut().filter(|search| !search.finished && limit.is_none());
        let Some(search) = waiting.min_by_key(|search| search.effort) else {
            break Verdict::unknown(limit.unwrap_or(Stop::Precision), step);
        };
        if search.effort > PATIENCE && backward.is_none() {
            backward = Some(Backward::new(job, &crew, &mut result.stats));
        }
        let cells = search.advance(setting, backward.as_ref().map_or(&[], |backward| &backward.fences));
        job.watch.report(cells, || Progress { step: Some(step), ..Progress::default() });
    };
    if result.verdict == Verdict::Safe {
        result.all_time = backward.unwrap_or_else(|| Backward::new(job, &crew, &mut result.stats)).all_time;
    }
    searches.iter().for_each(|search| result.stats += search.stats);
    result.reachable = reachable.into_iter().take_while(Aabb::is_finite).collect();
    Ok(result)
}

fn finite_initial(system: &System<'_>) -> Result<Polytope, ProblemError> {
    let fault = |message: &str| Err(ProblemError::new("initial", message));
    let Some(initial) = &system.problem.initial else {
        return fault("is missing; say where runs start, with `lower` and `upper` in an [initial] table");
    };
    match enclose(initial) {
        Enclosure::Within(bounds) => Ok(Polytope { bounds, cuts: initial.cuts.clone() }),
        Enclosure::Empty => fault("is empty, so there is nothing to verify; check its `A` and `b`"),
        Enclosure::Unbounded => fault("is unbounded; give it a finite `lower` and `upper`"),
    }
}

/// The tube of the runs through the forward boxes that end in a target, or `None` if there are none. It is too
/// short if one of its steps has no finite box.
fn root(system: &System<'_>, reachable: &[Aabb], index: usize, target: &Polytope) -> Option<Tube> {
    let (last, earlier) = reachable.split_last()?;
    let mut end = Polytope { bounds: last.clone(), cuts: target.cuts.clone() };
    end.bounds.restrict(target.bounds.sides());
    let mut tube = match enclose(&end) {
        Enclosure::Within(bounds) => Tube::new(system, index, &bounds),
        Enclosure::Empty => return None,
        Enclosure::Unbounded => Tube::new(system, index, &end.bounds),
    };
    for forward in earlier.iter().rev() {
        let mut fence = forward.clone();
        fence.restrict(system.region.bounds.sides());
        if !fence.is_finite() {
            fence = system.before(&Aabb::from(tube.first()).into(), fence)?;
        }
        if !fence.is_finite() {
            break;
        }
        tube = tube.extended(system, &fence)?;
    }
    Some(tube)
}

/// What a short refinement of the backward sets shows.
struct Backward {
    fences: Vec<Aabb>,
    all_time: Option<AllTime>,
}

impl Backward {
    fn new<'a>(job: Job<'_>, crew: &Crew<'a, Bounder<'a>>, stats: &mut Stats) -> Self {
        // Unbounded sets are of no help here, and no fault.
        let Ok(targets) = job.system.finite_targets() else {
            return Self { fences: Vec::new(), all_time: None };
        };
        let setting = Setting { crew, goal: Goal::Box(BACKWARD_GAP), targets: &targets, start: None };
        let (mut refinement, mut all_time) = (Refinement::new(job, setting), None);
        let originals = &job.system.problem.targets;
        let _ = refinement.work(&[], |refinement| {
            let inside = |tube: &Tube| originals.iter().any(|target| target.encloses(tube.first()));
            all_time =
                refinement.searches().iter().zip(1..).find_map(|(search, steps)| match search.live() {
                    0 => Some(AllTime::Empty(steps)),
                    _ => search.tubes().all(inside).then_some(AllTime::InsideTarget(steps)),
                });
            all_time.is_none()
                && refinement.searches().iter().map(|search| search.effort).sum::<u64>() < BACKWARD_EFFORT
        });
        *stats += refinement.stats();
        Self { fences: refinement.fences, all_time }
    }
}
