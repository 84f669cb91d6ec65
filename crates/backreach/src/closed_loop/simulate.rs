//! Runs of the loop, in arithmetic that rounds to nearest.

use backreach_network::Evaluator;
use backreach_numeric::{AffineMap, Interval};
use backreach_plant::Stepper;

use super::model::LocalMap;
use super::policy::pairs;
use super::{ClosedLoop, Depth, Scenario, StepModel};
use crate::geometry::Random;

/// All of a step but the network.
pub(super) struct Wiring<'a> {
    system: &'a ClosedLoop<'a>,
    sensor: Option<Box<dyn Stepper + 'a>>,
    plant: Box<dyn Stepper + 'a>,
    /// The last step's state, control and disturbance.
    arguments: Vec<f64>,
    pub(super) action: usize,
    /// Whether that action was clear of a tie.
    clear: bool,
}

impl<'a> Wiring<'a> {
    pub(super) fn new(system: &'a ClosedLoop<'a>) -> Self {
        Self {
            system,
            sensor: system.policy.sensor.as_ref().map(|sensor| sensor.stepper()),
            plant: system.plant.stepper(),
            arguments: vec![0.0; system.plant.dimensions().arguments()],
            action: 0,
            clear: true,
        }
    }

    /// Writes the network's input.
    pub(super) fn observe(&mut self, state: &[f64], uncertainties: &[f64], input: &mut [f64]) {
        let (seen, noise) = input.split_at_mut(input.len() - self.system.noise.dimension());
        match &mut self.sensor {
            Some(sensor) => sensor.step(state, seen),
            None => seen.copy_from_slice(state),
        }
        noise.copy_from_slice(&uncertainties[..noise.len()]);
    }

    /// Sets the plant's arguments, with the control that the network's outputs give.
    pub(super) fn decide(&mut self, outputs: &[f64], uncertainties: &[f64], state: &[f64]) {
        let (earlier, inputs) = self.arguments.split_at_mut(state.len());
        let (controls, disturbance) = inputs.split_at_mut(self.system.controls());
        earlier.copy_from_slice(state);
        (self.action, self.clear) = self.system.policy.decide(outputs, controls);
        disturbance.copy_from_slice(&uncertainties[self.system.noise.dimension()..]);
    }

    /// Writes the state that follows from those arguments.
    pub(super) fn advance(&mut self, state: &mut [f64]) {
        self.plant.step(&self.arguments, state);
    }

    pub(super) fn control(&self) -> &[f64] {
        &self.arguments[self.system.states..][..self.system.controls()]
    }
}

/// Steps the loop without allocating.
pub(crate) struct Simulator<'a> {
    system: &'a ClosedLoop<'a>,
    evaluators: Vec<Evaluator<'a>>,
    wiring: Wiring<'a>,
    /// The last step's model, with its input and its outputs.
    model: usize,
    input: Vec<f64>,
    outputs: Vec<f64>,
    /// The last step's derivatives: of the next state by the plant's arguments, and of what is seen by the state.
    plant_slopes: Vec<f64>,
    sensor_slopes: Vec<f64>,
    /// One step's random noise and disturbance.
    drawn: Scenario,
    depth: Depth<'a>,
    step_effort: u64,
    effort: u64,
    pub(crate) state: Vec<f64>,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        let (n, policy) = (system.states, &system.policy);
        Self {
            system,
            evaluators: policy.models.iter().map(|model| Evaluator::new(&model.plain)).collect(),
            wiring: Wiring::new(system),
            model: 0,
            input: vec![0.0; policy.inputs()],
            outputs: Vec::new(),
            plant_slopes: vec![0.0; n * system.plant.dimensions().arguments()],
            sensor_slopes: vec![0.0; n * policy.sensor.as_ref().map_or(0, |sensor| sensor.len())],
            drawn: Scenario::nominal(system, &[], 1),
            depth: Depth::new(system),
            step_effort: system.step_effort(),
            effort: 0,
            state: vec![0.0; n],
        }
    }

    /// Advances the state under this noise, followed by this disturbance. Where no step is defined it becomes NaN.
    pub(crate) fn step(&mut self, uncertainties: &[f64]) {
        self.effort += self.step_effort;
        if self.decide(uncertainties) {
            self.wiring.advance(&mut self.state)
        } else {
            self.state.fill(f64::NAN)
        }
    }

    /// Finds the control at the current state, and returns whether there is one.
    pub(super) fn decide(&mut self, uncertainties: &[f64]) -> bool {
        let picked = self.system.policy.models_picked(|axis| Interval::point(self.state[axis]));
        self.model = picked.as_ref().map_or(0, |models| models.start);
        self.wiring.observe(&self.state, uncertainties, &mut self.input);
        self.outputs.clear();
        self.outputs.extend_from_slice(self.evaluators[self.model].evaluate(&self.input));
        self.wiring.decide(&self.outputs, uncertainties, &self.state);
        picked.is_some() && !self.input.iter().any(|seen| seen.is_nan())
    }

    /// The control at the last step.
    pub(crate) fn control(&self) -> &[f64] {
        self.wiring.control()
    }

    /// The action at the last step, if the policy has actions.
    pub(crate) fn action(&self) -> Option<usize> {
        (!self.system.policy.actions.is_empty()).then_some(self.wiring.action)
    }

    /// The choice at the last step.
    pub(crate) fn choice(&self) -> usize {
        self.model * self.system.policy.choices_per_model() + self.wiring.action
    }

    /// Whether another runtime would have taken the same action at the last step.
    pub(crate) fn was_clear_of_ties(&self) -> bool {
        self.wiring.clear
    }

    /// Writes the state after this share of the last step's period.
    pub(crate) fn trace(&mut self, share: f64, state: &mut [f64]) {
        self.effort += self.step_effort;
        self.wiring.plant.trace(&self.wiring.arguments, share, state);
    }

    /// Makes `model` the loop's tangent at the last step. It holds nowhere else, so it serves searches only.
    pub(super) fn write_tangent(&mut self, model: &mut StepModel) {
        self.differentiate();
        let (system, policy, controller) = (self.system, &self.system.policy, &mut model.controller);
        model.choices.clear();
        model.choices.push(self.model * policy.choices_per_model() + self.wiring.action);
        controller.centre.clone_from(&self.input);
        controller.forms.reset(self.input.len());
        let jacobian = self.evaluators[self.model].jacobian();
        for (earlier, later) in pairs(policy.actions.len()) {
            let slopes = controller.forms.push(self.outputs[earlier] - self.outputs[later], 0.0);
            let both = jacobian.row(earlier).iter().zip(jacobian.row(later));
            slopes.iter_mut().zip(both).for_each(|(slope, (earlier, later))| *slope = earlier - later);
        }
        for (i, &control) in self.wiring.control().iter().enumerate().filter(|_| policy.actions.is_empty()) {
            let slopes = controller.forms.push(control, 0.0);
            if policy.limits[i].lower < control && control < policy.limits[i].upper {
                slopes.copy_from_slice(jacobian.row(i));
            }
        }
        if let Some(sensor) = &policy.sensor {
            let state = &self.wiring.arguments[..system.states];
            model.sensor.set_tangent(state, &self.input[..sensor.len()], &self.sensor_slopes);
        }
        if !system.is_linear() {
            model.plant.set_tangent(&self.wiring.arguments, &self.state, &self.plant_slopes);
        }
    }

    /// Appends the derivative of each next state at the last step by the state, the noise and the disturbance.
    pub(crate) fn append_jacobian(&mut self, rows: &mut Vec<f64>) {
        self.differentiate();
        let (system, policy, n) = (self.system, &self.system.policy, self.system.states);
        let (seen, mut by_input) = (self.input.len() - system.noise.dimension(), vec![0.0; self.input.len()]);
        let network = policy.actions.is_empty().then(|| self.evaluators[self.model].jacobian());
        for plant in self.plant_slopes.chunks(self.wiring.arguments.len()) {
            by_input.fill(0.0);
            for (i, (&control, limit)) in self.wiring.control().iter().zip(policy.limits).enumerate() {
                if let Some(network) = network.filter(|_| limit.lower < control && control < limit.upper) {
                    by_input
                        .iter_mut()
                        .zip(network.row(i))
                        .for_each(|(sum, slope)| *sum += plant[n + i] * slope);
                }
            }
            let by_state = |axis: usize| match policy.sensor {
                Some(_) => by_input[..seen]
                    .iter()
                    .zip(self.sensor_slopes.chunks(n))
                    .map(|(a, row)| a * row[axis])
                    .sum(),
                None => by_input[axis],
            };
            rows.extend((0..n).map(|axis| plant[axis] + by_state(axis)));
            rows.extend(by_input[seen..].iter().chain(&plant[n + system.controls()..]));
        }
    }

    fn differentiate(&mut self) {
        self.effort += self.step_effort * self.input.len().div_ceil(4) as u64;
        let Wiring { sensor, plant, arguments, .. } = &mut self.wiring;
        plant.jacobian(arguments, &mut self.plant_slopes);
        if let Some(sensor) = sensor {
            sensor.jacobian(&arguments[..self.system.states], &mut self.sensor_slopes);
        }
    }

    /// Whether a run from the current state, under random noise and disturbance, stays in the region for `steps`.
    pub(crate) fn stays(&mut self, steps: usize, random: &mut Random) -> bool {
        let mut drawn = std::mem::take(&mut self.drawn);
        let stays = (0..steps).all(|_| {
            self.system.region.contains(&self.state) && {
                drawn.redraw(self.system, random);
                self.step(drawn.at(0));
                true
            }
        });
        self.drawn = drawn;
        stays
    }

    /// Whether the nominal run from a state comes to one with no successor, within some steps and the region.
    pub(crate) fn is_undefined_from(&mut self, first: &[f64], steps: usize) -> bool {
        let nominal = Scenario::nominal(self.system, first, 1);
        self.state.copy_from_slice(first);
        for _ in 0..steps {
            if self.system.region.contains(&self.state) {
                self.step(nominal.at(0));
            }
        }
        self.state.iter().any(|x| x.is_nan())
    }

    /// Whether the current state meets the conditions of a hazard, whatever its polytope says.
    pub(crate) fn meets_conditions(&mut self, hazard: usize) -> bool {
        self.depth.of_conditions(hazard, &self.state) <= 0.0
    }

    /// Whether the current state is in a hazard.
    pub(crate) fn is_in(&mut self, hazard: usize) -> bool {
        self.system.hazards[hazard].set.contains(&self.state) && self.meets_conditions(hazard)
    }

    /// The effort since the last call.
    pub(crate) fn take_effort(&mut self) -> u64 {
        std::mem::take(&mut self.effort)
    }
}

impl LocalMap {
    fn set_tangent(&mut self, origin: &[f64], values: &[f64], jacobian: &[f64]) {
        self.origin.clear();
        self.origin.extend_from_slice(origin);
        write_rows(&mut self.rows, values, jacobian);
    }
}

fn write_rows(rows: &mut AffineMap, values: &[f64], jacobian: &[f64]) {
    rows.reset(jacobian.len() / values.len());
    for (&value, slopes) in values.iter().zip(jacobian.chunks(rows.width())) {
        rows.push(value, 0.0).copy_from_slice(slopes);
    }
}
