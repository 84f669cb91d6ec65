//! Single runs.

use std::ops::Range;

use crate::closed_loop::{ClosedLoop, Path, Question, Scenario, Simulator};
use crate::problem::{Problem, ProblemError, limits};

/// A state that reaches a target, with the values that take it there.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Witness {
    /// The state.
    pub state: Vec<f64>,
    /// The disturbance `w` at each step, or nothing if the plant has none.
    pub disturbances: Vec<Vec<f64>>,
    /// The sensor noise `v` at each step, or nothing if the loop has none.
    pub noises: Vec<Vec<f64>>,
    /// The index of the target that it reaches, in [`Scene::targets`](crate::Scene::targets).
    pub target: usize,
    /// Whether its run comes within rounding of a boundary, so that simulation shows it and no enclosure proves it.
    pub grazes: bool,
}

impl Witness {
    pub(crate) fn of(system: &ClosedLoop<'_>, scenario: &Scenario) -> Self {
        let part = |entries: Range<usize>| {
            let steps = if entries.is_empty() { 0 } else { scenario.steps };
            (0..steps).map(|step| scenario.at(step)[entries.clone()].to_vec()).collect()
        };
        let noises = system.noise.dimension();
        Self {
            state: scenario.first.clone(),
            noises: part(0..noises),
            disturbances: part(noises..system.uncertainties()),
            target: 0,
            grazes: scenario.grazes,
        }
    }
}

/// A simulated run.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// The state at each step, from step 0.
    pub states: Vec<Vec<f64>>,
    /// The control at each step but the last.
    pub controls: Vec<Vec<f64>>,
    /// The disturbance at each step but the last, or nothing if the plant has none.
    pub disturbances: Vec<Vec<f64>>,
    /// The sensor noise at each step but the last, or nothing if the loop has none.
    pub noises: Vec<Vec<f64>>,
    /// The row of [`Controller::actions`](crate::Controller::actions) at each step but the last, if there are any.
    pub actions: Vec<usize>,
}

impl Trajectory {
    pub(crate) fn of(system: &ClosedLoop<'_>, scenario: &Scenario) -> Self {
        let Witness { state, disturbances, noises, .. } = Witness::of(system, scenario);
        let mut simulator = Simulator::new(system);
        simulator.state.copy_from_slice(&state);
        let mut run = Self { states: vec![state], disturbances, noises, ..Self::default() };
        for step in 0..scenario.steps {
            simulator.step(scenario.at(step));
            run.controls.push(simulator.control().to_vec());
            run.actions.extend(simulator.action());
            run.states.push(simulator.state.clone());
        }
        run
    }

    /// The run of a scenario that was simulated already, as far as its path goes.
    pub(crate) fn along(system: &ClosedLoop<'_>, scenario: &Scenario, path: &Path) -> Self {
        let states: Vec<_> = path.states.chunks(system.states).map(<[f64]>::to_vec).collect();
        let Witness { disturbances, noises, .. } = Witness::of(system, &scenario.shortened(states.len() - 1));
        let controls = path.controls.chunks(system.controls()).map(<[f64]>::to_vec).collect();
        Self { states, controls, disturbances, noises, actions: path.actions.clone() }
    }
}

impl Problem {
    /// The run from `start`, whether or not it stays in the region. Noise and disturbance take a value in the
    /// middle of their sets.
    ///
    /// # Errors
    /// If the problem is invalid, `start` has the wrong length, or `steps` is past the limit on the horizon.
    pub fn simulate(&self, start: &[f64], steps: usize) -> Result<Trajectory, ProblemError> {
        let system = ClosedLoop::new(self, Question::Forward)?;
        if start.len() != system.states {
            let message = format!("has length {}, but the plant has {} states", start.len(), system.states);
            return Err(ProblemError::new("start", message));
        } else if steps > limits::HORIZON {
            return Err(ProblemError::new("steps", format!("is {steps}; give at most {}", limits::HORIZON)));
        }
        Ok(Trajectory::of(&system, &Scenario::nominal(&system, start, steps)))
    }
}
