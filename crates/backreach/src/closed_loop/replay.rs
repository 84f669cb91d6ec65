//! Decides whether a scenario really leads into a target.

use backreach_numeric::Interval;
use backreach_sets::Polytope;

use super::{ClosedLoop, Scenario, Simulator, Work};

/// A generous bound on one step's rounding error, relative to the size of its terms.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// The effort of one simulated step.
pub(super) const STEP_EFFORT: u64 = 1000;

/// The sets that a run must start and end in.
#[derive(Clone, Copy)]
pub(crate) struct Ends<'a> {
    pub(crate) start: Option<&'a Polytope>,
    pub(crate) target: &'a Polytope,
}

pub(crate) struct Replayer<'a> {
    system: &'a ClosedLoop<'a>,
    simulator: Simulator<'a>,
    /// Follows the simulator with rounding errors added on purpose.
    shadow: Simulator<'a>,
    work: Work,
}

impl<'a> Replayer<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        Self {
            system,
            simulator: Simulator::new(system),
            shadow: Simulator::new(system),
            work: Work::default(),
        }
    }

    /// Whether the run ends in the target, with so much room that another program's rounding will agree.
    pub(crate) fn replays(&mut self, scenario: &Scenario, ends: Ends<'_>) -> bool {
        let (system, first) = (self.system, &scenario.first);
        let finite = first.iter().chain(&scenario.uncertainties).all(|x| x.is_finite());
        if !finite || ends.start.is_some_and(|start| !start.contains(first)) {
            return false;
        }
        self.simulator.state.copy_from_slice(first);
        self.shadow.state.copy_from_slice(first);
        for step in 0..scenario.steps {
            let (noise, disturbance) = scenario.at(step).split_at(system.noise.dimension());
            if !(self.is_within(&system.region)
                && system.noise.set.contains(noise)
                && system.disturbance.set.contains(disturbance))
            {
                return false;
            }
            self.work.effort += 2 * STEP_EFFORT;
            self.simulator.step(scenario.at(step));
            self.shadow.step(scenario.at(step));
            for (i, (state, size)) in
                self.shadow.state.iter_mut().zip(self.simulator.sizes_of_terms()).enumerate()
            {
                // Weights with no common pattern, so that no direction of growth is missed.
                let weight = (((i + 1) * (step + 2)) as f64 * 0.618).fract() - 0.5;
                *state += ROUNDING * size * (weight + 0.75 * weight.signum());
            }
        }
        self.is_within(ends.target)
    }

    /// Whether the simulated state is in `set`: by more than rounding moves it on an axis where that is far, and
    /// to within rounding on a side that is too narrow to be hit.
    fn is_within(&self, set: &Polytope) -> bool {
        let state = &self.simulator.state;
        let drift = |i: usize| (state[i] - self.shadow.state[i]).abs();
        let margin = |i: usize| {
            if self.system.scale.is_flat(Interval::around(state[i], drift(i))) { 0.0 } else { drift(i) }
        };
        let holds = |(i, side): (usize, &Interval)| {
            let margin = if margin(i) == 0.0 && side.width() <= drift(i) { -drift(i) } else { margin(i) };
            side.lower + margin <= state[i] && state[i] <= side.upper - margin
        };
        let room = |normal: &[f64]| normal.iter().enumerate().map(|(i, a)| a.abs() * margin(i)).sum::<f64>();
        set.bounds.sides().iter().enumerate().all(holds)
            && set.cuts.iter().all(|cut| cut.slack(state) >= room(&cut.normal))
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.work)
    }
}
