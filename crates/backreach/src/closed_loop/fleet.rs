//! Many runs at once, so that the network takes one matrix product for each layer.

use backreach_network::Evaluator;
use backreach_numeric::Panel;

use super::simulate::Wiring;
use super::{ClosedLoop, Scenario, Simulator};

/// A run's states end to end, from step 0, with the controls and the actions between them.
#[derive(Clone, Default)]
pub(crate) struct Path {
    pub(crate) states: Vec<f64>,
    pub(crate) controls: Vec<f64>,
    pub(crate) actions: Vec<usize>,
}

impl Path {
    /// Keeps the first `count` states, of `n` entries each.
    pub(crate) fn keep(&mut self, n: usize, count: usize) {
        let steps = self.states.len() / n - 1;
        self.controls.truncate(self.controls.len() / steps.max(1) * (count - 1));
        self.actions.truncate(count - 1);
        self.states.truncate(count * n);
    }

    /// Ends at the first state that passes `test`.
    pub(crate) fn end_where(&mut self, n: usize, test: impl Fn(&[f64]) -> bool) {
        if let Some(step) = self.states.chunks(n).position(test) {
            self.keep(n, step + 1);
        }
    }
}

pub(crate) struct Fleet<'a> {
    system: &'a ClosedLoop<'a>,
    evaluator: Evaluator<'a>,
    wiring: Wiring<'a>,
    inputs: Panel,
    /// For runs that may each pick another model.
    single: Simulator<'a>,
    pub(crate) paths: Vec<Path>,
}

impl<'a> Fleet<'a> {
    /// At the start of these scenarios.
    pub(crate) fn new(system: &'a ClosedLoop<'a>, scenarios: &[Scenario]) -> Self {
        let path = |scenario: &Scenario| Path { states: scenario.first.clone(), ..Path::default() };
        Self {
            system,
            evaluator: Evaluator::new(&system.policy.models[0].plain),
            wiring: Wiring::new(system),
            inputs: Panel::zeros(scenarios.len(), system.policy.inputs()),
            single: Simulator::new(system),
            paths: scenarios.iter().map(path).collect(),
        }
    }

    /// Takes this step of each of the same scenarios, and returns the effort.
    pub(crate) fn step(&mut self, scenarios: &[Scenario], step: usize) -> u64 {
        let (n, policy) = (self.system.states, &self.system.policy);
        if policy.selector.is_some() {
            for (path, scenario) in self.paths.iter_mut().zip(scenarios) {
                self.single.state.copy_from_slice(&path.states[step * n..]);
                self.single.step(scenario.at(step));
                path.states.extend(&self.single.state);
                path.controls.extend(self.single.control());
                path.actions.extend(self.single.action());
            }
            return self.single.take_effort();
        }
        for (row, (path, scenario)) in self.paths.iter().zip(scenarios).enumerate() {
            self.wiring.observe(&path.states[step * n..], scenario.at(step), self.inputs.row_mut(row));
        }
        let outputs = self.evaluator.evaluate_rows(&self.inputs);
        for (row, (path, scenario)) in self.paths.iter_mut().zip(scenarios).enumerate() {
            path.states.extend_from_within(step * n..);
            self.wiring.decide(outputs.row(row), scenario.at(step), &path.states[(step + 1) * n..]);
            self.wiring.advance(&mut path.states[(step + 1) * n..]);
            path.controls.extend(self.wiring.control());
            path.actions.extend((!policy.actions.is_empty()).then_some(self.wiring.action));
        }
        scenarios.len() as u64 * self.system.step_effort() / 2
    }
}
