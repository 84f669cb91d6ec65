//! Simulated runs from the initial set: a quick counterexample, and evidence of runs that leave the region.

use backreach_sets::Polytope;

use crate::closed_loop::{Ends, Replayer, Scenario, Simulator, Uncertainty};
use crate::geometry::random;
use crate::methods::Job;
use crate::results::{RegionExit, Trajectory};

const SAMPLES: usize = 1000;

/// The runs that are kept for drawing.
const SHOWN: usize = 20;

#[derive(Default)]
pub(super) struct Sampled {
    pub(super) runs: Vec<Trajectory>,
    /// The shortest run that enters a target.
    pub(super) hit: Option<Trajectory>,
    pub(super) exit: Option<RegionExit>,
}

/// `initial` has a finite box.
pub(super) fn runs(job: Job<'_>, initial: &Polytope) -> Sampled {
    let (system, horizon) = (job.system, job.system.problem.horizon);
    let (mut simulator, mut replayer, mut random) =
        (Simulator::new(system), Replayer::new(system), random(0));
    let (starts, mut sampled) = (Uncertainty::within(initial.clone()), Sampled::default());
    let mut run = Scenario::nominal(system, &starts.nominal, horizon);
    // The step at which each run that leaves the region is first outside it.
    let (mut exits, mut example, mut samples) = (Vec::new(), None::<Trajectory>, 0);
    while samples < SAMPLES && (samples < SHOWN || job.watch.stop().is_none()) {
        starts.sample(&mut random, &mut run.first);
        if !initial.contains(&run.first) {
            break;
        }
        simulator.state.copy_from_slice(&run.first);
        run.redraw(system, &mut random);
        samples += 1;
        let mut steps = 0;
        loop {
            let sooner =
                |run: &Option<Trajectory>| run.as_ref().is_none_or(|run| steps + 1 < run.states.len());
            if let Some(target) =
                system.problem.targets.iter().find(|target| target.contains(&simulator.state))
            {
                if sooner(&sampled.hit)
                    && replayer.replays(&run.shortened(steps), Ends { start: Some(initial), target })
                {
                    sampled.hit = Some(Trajectory::of(system, &run.shortened(steps)));
                }
                break;
            } else if steps == horizon || !simulator.state.iter().all(|x| x.abs() < 1e100) {
                break;
            } else if !system.region.contains(&simulator.state) {
                exits.push(steps);
                if sooner(&example) {
                    example = Some(Trajectory::of(system, &run.shortened(steps)));
                }
                break;
            }
            simulator.step(run.at(steps));
            steps += 1;
        }
        sampled.runs.extend((samples <= SHOWN).then(|| Trajectory::of(system, &run.shortened(steps))));
    }
    sampled.exit = example.map(|example| {
        let earliest = exits.iter().filter(|&&steps| steps + 1 == example.states.len()).count();
        let share = |count: usize| count as f64 / samples as f64;
        RegionExit { samples, fraction: share(exits.len()), earliest_fraction: share(earliest), example }
    });
    sampled
}
