//! The solver's point for the last objective. It is a hint, and no proof rests on it.

use backreach_lp::Checker;
use backreach_numeric::{Form, Forms};
use backreach_relax::OpenNeuron;

use super::{Layout, Unrolled};
use crate::closed_loop::{ClosedLoop, Scenario, StepModel};

#[derive(Clone, Copy)]
pub(crate) struct Optimum<'l> {
    system: &'l ClosedLoop<'l>,
    lp: &'l Checker,
    forms: &'l Forms,
    first: &'l [Form],
    layouts: &'l [Layout],
    point: &'l [f64],
}

impl<M> Unrolled<'_, M> {
    /// The optimum of the last objective, if the solver gave one.
    pub(crate) fn optimum(&self) -> Option<Optimum<'_>> {
        let Self { system, lp, forms, states, layouts, .. } = self;
        Some(Optimum { system, lp, forms, first: &states[..system.states], layouts, point: lp.point()? })
    }
}

impl Optimum<'_> {
    #[inline]
    fn value(&self, form: Form) -> f64 {
        self.forms.get(form).at(self.point)
    }

    pub(crate) fn write_first_state(&self, state: &mut [f64]) {
        state.iter_mut().zip(self.first_state()).for_each(|(x, value)| *x = value);
    }

    fn first_state(&self) -> impl Iterator<Item = f64> {
        self.first.iter().map(|&form| self.value(form))
    }

    /// The run that it stands for.
    pub(crate) fn scenario(&self) -> Scenario {
        let (noises, disturbances) = (self.system.noise.dimension(), self.system.disturbance.dimension());
        let forms = self
            .layouts
            .iter()
            .flat_map(|layout| layout.noise.run(noises).chain(layout.disturbance.run(disturbances)));
        Scenario {
            first: self.first_state().collect(),
            uncertainties: forms.map(|form| self.value(form)).collect(),
            steps: self.layouts.len(),
            grazes: false,
        }
    }

    /// The sum of an open neuron of a step.
    #[inline]
    pub(crate) fn sum(&self, step: usize, neuron: &OpenNeuron) -> f64 {
        self.value(self.layouts[step].controller.later(neuron.form))
    }

    /// The value of the variable in a column of a step's controller, and the rate at which the bound would fall
    /// if that variable's range were less.
    #[inline]
    pub(crate) fn variable(&self, step: usize, model: &StepModel, column: usize) -> (f64, f64) {
        let symbol = self.layouts[step].controller_symbols + column - model.controller.centre.len();
        (self.point[symbol], self.lp.reduced_cost(symbol))
    }

    /// How much of the bound comes from the errors of a step's plant.
    pub(crate) fn plant_error(&self, step: usize, model: &StepModel) -> f64 {
        (0..model.plant.variables())
            .map(|index| self.lp.reduced_cost(self.layouts[step].plant_symbols + index))
            .sum()
    }
}
