//! Runs of the loop, in arithmetic that rounds to nearest.

use backreach_network::Evaluator;
use backreach_numeric::AffineMap;
use backreach_plant::Stepper;
use backreach_sets::Polytope;

use super::model::LocalMap;
use super::{ClosedLoop, Scenario, StepModel};
use crate::geometry::Random;

/// Steps the loop without allocating.
pub(crate) struct Simulator<'a> {
    system: &'a ClosedLoop<'a>,
    evaluator: Evaluator<'a>,
    plant: Box<dyn Stepper + 'a>,
    /// The last step's state and noise.
    input: Vec<f64>,
    /// The last step's state, control and disturbance.
    arguments: Vec<f64>,
    jacobian: Vec<f64>,
    /// One step's random noise and disturbance.
    drawn: Scenario,
    pub(crate) state: Vec<f64>,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        let (n, arguments) = (system.states, system.plant.dimensions().arguments());
        Self {
            system,
            evaluator: Evaluator::new(&system.policy),
            plant: system.plant.stepper(),
            input: vec![0.0; system.inputs()],
            arguments: vec![0.0; arguments],
            jacobian: vec![0.0; n * arguments],
            drawn: Scenario::nominal(system, &[], 1),
            state: vec![0.0; n],
        }
    }

    /// Advances the state under this noise, followed by this disturbance.
    pub(crate) fn step(&mut self, uncertainties: &[f64]) {
        let (system, n) = (self.system, self.system.states);
        let (noise, disturbance) = uncertainties.split_at(system.noise.dimension());
        self.input[..n].copy_from_slice(&self.state);
        self.input[n..].copy_from_slice(noise);
        let outputs = self.evaluator.evaluate(&self.input);
        let controls = outputs.iter().zip(system.limits).map(|(u, limit)| u.clamp(limit.lower, limit.upper));
        let values = self.state.iter().copied().chain(controls).chain(disturbance.iter().copied());
        self.arguments.iter_mut().zip(values).for_each(|(argument, value)| *argument = value);
        self.plant.step(&self.arguments, &mut self.state);
    }

    /// The control at the last step.
    pub(crate) fn control(&self) -> &[f64] {
        &self.arguments[self.system.states..][..self.system.controls()]
    }

    /// For each state, about the sum of the sizes of the terms that made it at the last step. A control that is
    /// near zero has come from larger numbers, which its limits hint at.
    pub(super) fn sizes_of_terms(&mut self) -> impl Iterator<Item = f64> {
        self.plant.jacobian(&self.arguments, &mut self.jacobian);
        let (system, arguments) = (self.system, &self.arguments);
        self.jacobian.chunks(arguments.len()).zip(&self.state).map(move |(row, state)| {
            let terms = || row.iter().zip(arguments).map(|(slope, argument)| slope * argument);
            let hidden = row[system.states..]
                .iter()
                .zip(system.limits)
                .map(|(a, limit)| a * limit.magnitude().min(1.0));
            terms().chain(hidden).fold((state - terms().sum::<f64>()).abs(), |sum, term| sum + term.abs())
        })
    }

    /// Makes `model` the loop's tangent at the last step. It holds nowhere else, so it serves searches only.
    pub(super) fn write_tangent(&mut self, model: &mut StepModel) {
        let (system, controller) = (self.system, &mut model.controller);
        controller.centre.clone_from(&self.input);
        controller.forms.reset(system.inputs());
        let jacobian = self.evaluator.jacobian();
        for (i, (&control, limit)) in self.arguments[system.states..].iter().zip(system.limits).enumerate() {
            let slopes = controller.forms.push(control, 0.0);
            if limit.lower < control && control < limit.upper {
                slopes.copy_from_slice(jacobian.row(i));
            }
        }
        if !system.is_linear() {
            self.plant.jacobian(&self.arguments, &mut self.jacobian);
            let LocalMap { origin, rows, .. } = &mut model.plant;
            origin.clone_from(&self.arguments);
            write_rows(rows, &self.state, &self.jacobian);
        }
    }

    /// Whether a run from the current state, under random noise and disturbance, stays in the region and is in
    /// one of `targets` after exactly `steps`.
    pub(crate) fn hits(&mut self, steps: usize, targets: &[Polytope], random: &mut Random) -> bool {
        let mut drawn = std::mem::take(&mut self.drawn);
        let stays = (0..steps).all(|_| {
            self.system.region.contains(&self.state) && {
                drawn.redraw(self.system, random);
                self.step(drawn.at(0));
                true
            }
        });
        self.drawn = drawn;
        stays && targets.iter().any(|target| target.contains(&self.state))
    }
}

fn write_rows(rows: &mut AffineMap, values: &[f64], jacobian: &[f64]) {
    rows.reset(jacobian.len() / values.len());
    for (&value, slopes) in values.iter().zip(jacobian.chunks(rows.width())) {
        rows.push(value, 0.0).copy_from_slice(slopes);
    }
}
