//! Simulated runs from the initial set.

use backreach_sets::Aabb;
use rand::RngExt;

use super::tuning::{EXIT_EFFORT, EXIT_FLEET, EXIT_RUNS, RUNS, UNWATCHED_EFFORT};
use crate::closed_loop::{ClosedLoop, Fleet, Path, Scenario, Uncertainty};
use crate::geometry::{Random, random};
use crate::methods::Job;
use crate::results::{RegionExit, Trajectory};

/// A state that is larger than this has escaped.
const ESCAPED: f64 = 1e100;

/// The first few runs.
pub(crate) struct Samples {
    pub(crate) scenarios: Vec<Scenario>,
    /// Each ends at the horizon, or at its first state outside the region.
    pub(crate) paths: Vec<Path>,
    /// About how far each state travels. All are positive.
    pub(crate) units: Vec<f64>,
}

impl Samples {
    pub(crate) fn new(job: Job<'_>, start: &Uncertainty) -> Self {
        let (system, mut random) = (job.system, random(0));
        let in_time = job.watch.stop().is_none();
        let scenarios: Vec<_> =
            (0..RUNS).map(|run| draw(system, start, &mut random, in_time && run % 3 > 0)).collect();
        let (mut paths, _) = simulate(job, &scenarios);
        paths
            .iter_mut()
            .for_each(|path| path.end_where(system.states, |state| !system.region.contains(state)));
        let mut extent = start.set.bounds.clone();
        paths
            .iter()
            .flat_map(|path| path.states.chunks(system.states))
            .for_each(|state| extent.include_point(state));
        Self { scenarios, paths, units: units(&extent) }
    }

    pub(crate) fn trajectories(&self, system: &ClosedLoop<'_>) -> Vec<Trajectory> {
        self.scenarios
            .iter()
            .zip(&self.paths)
            .map(|(run, path)| Trajectory::along(system, run, path))
            .collect()
    }
}

/// The widths of a box, where a flat side gets a small share of the widest.
fn units(extent: &Aabb) -> Vec<f64> {
    let widest = extent.sides().iter().map(|side| side.width()).fold(0.0, f64::max);
    let least = if widest > 0.0 { 1e-3 * widest } else { 1.0 };
    extent
        .sides()
        .iter()
        .map(|side| if side.width() > 1e-9 * widest { side.width() } else { least })
        .collect()
}

/// A random run, from a corner of the initial set or from anywhere in it.
pub(super) fn draw(
    system: &ClosedLoop<'_>,
    start: &Uncertainty,
    random: &mut Random,
    corner: bool,
) -> Scenario {
    let mut run = Scenario::nominal(system, &start.nominal, system.horizon());
    start.sample(random, &mut run.first);
    if corner {
        let direction: Vec<f64> = run.first.iter().map(|_| random.random::<f64>() - 0.5).collect();
        start.go_furthest(&direction, &mut run.first);
    }
    run.redraw(system, random);
    run
}

/// The paths of runs of one length, as far as they are finite and there is time, and the effort.
fn simulate(job: Job<'_>, scenarios: &[Scenario]) -> (Vec<Path>, u64) {
    let (n, mut fleet, mut effort) = (job.system.states, Fleet::new(job.system, scenarios), 0);
    for step in 0..scenarios[0].steps {
        effort += fleet.step(scenarios, step);
        if effort > UNWATCHED_EFFORT && job.watch.stop().is_some() {
            break;
        }
    }
    for path in &mut fleet.paths {
        let finite =
            path.states.chunks(n).take_while(|state| state.iter().all(|x| x.abs() < ESCAPED)).count();
        path.keep(n, finite.max(1));
    }
    (fleet.paths, effort)
}

/// Evidence that runs from the initial set leave the problem's region before this many steps have passed.
pub(crate) fn region_exit(job: Job<'_>, start: &Uncertainty, steps: usize) -> Option<RegionExit> {
    let (system, n, mut random) = (job.system, job.system.states, random(2));
    let region = system.problem.region.as_ref()?;
    let (mut exits, mut example, mut samples, mut effort) = (Vec::new(), None::<Trajectory>, 0, 0);
    while samples < EXIT_RUNS && effort < EXIT_EFFORT && (samples == 0 || job.watch.stop().is_none()) {
        let mut run = || {
            let mut run = draw(system, start, &mut random, false).resized(system, steps - 1);
            run.redraw(system, &mut random);
            run
        };
        let scenarios: Vec<_> = std::iter::repeat_with(&mut run).take(EXIT_FLEET).collect();
        let (paths, spent) = simulate(job, &scenarios);
        (samples, effort) = (samples + EXIT_FLEET, effort + spent);
        for (run, mut path) in scenarios.iter().zip(paths) {
            // A run that enters a target is over.
            let in_target = |state: &[f64]| {
                system.hazards.iter().any(|hazard| hazard.is_plain() && hazard.set.contains(state))
            };
            path.end_where(n, |state| in_target(state) || !region.contains(state));
            let (states, last) = (path.states.len() / n, &path.states[path.states.len() - n..]);
            if !(region.contains(last) || in_target(last)) {
                exits.push(states);
                if example.as_ref().is_none_or(|example| states < example.states.len()) {
                    example = Some(Trajectory::along(system, run, &path));
                }
            }
        }
    }
    example.map(|example| {
        let earliest = exits.iter().filter(|&&states| states == example.states.len()).count();
        let share = |count: usize| count as f64 / samples as f64;
        RegionExit { samples, fraction: share(exits.len()), earliest_fraction: share(earliest), example }
    })
}
