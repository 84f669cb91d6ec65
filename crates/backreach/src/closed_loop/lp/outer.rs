//! The LP that holds every true run, and what it proves.

use backreach_numeric::{Affine, Empty, Form, Interval};
use backreach_relax::OpenNeuron;
use backreach_sets::{Face, Halfspace};

use super::{Margin, Unrolled};
use crate::closed_loop::StepModel;

/// Every requirement is loosened by its rounding error.
pub(crate) struct Outer;

impl Margin for Outer {
    type Failure = Empty;

    #[inline]
    fn allowed(&self, form: Affine<'_>, _spread: f64, range: Interval) -> Interval {
        form.necessary(range)
    }
}

impl Unrolled<'_, Outer> {
    /// A bound on `direction · x` over the first states. Any bound below `enough` will do.
    pub(crate) fn bound_first(&mut self, direction: &[f64], enough: f64) -> Result<f64, Empty> {
        let value = self.combine_state(0, direction);
        let bound = self.solve(value, 1.0, enough);
        self.forms.discard_from(value);
        bound
    }

    /// The range of `factors · x` over the states at a step.
    pub(crate) fn range(&mut self, step: usize, factors: &[f64]) -> Result<Interval, Empty> {
        let value = self.combine_state(step, factors);
        let [upper, lower] = [1.0, -1.0].map(|sign| self.solve(value, sign, f64::NEG_INFINITY));
        self.forms.discard_from(value);
        Ok(Interval::new(-lower?, upper?))
    }

    /// Pulls in one face of a box around the states at a step. It need go no further than `enough`.
    pub(crate) fn tighten(
        &mut self,
        step: usize,
        face: Face,
        sides: &mut [Interval],
        enough: f64,
    ) -> Result<(), Empty> {
        self.tighten_form(self.state(step)[face.axis], face, sides, enough)
    }

    /// Pulls in every face.
    pub(crate) fn tighten_all(&mut self, step: usize, sides: &mut [Interval]) -> Result<(), Empty> {
        Face::all(sides.len()).try_for_each(|face| self.tighten(step, face, sides, f64::NEG_INFINITY))
    }

    /// Pulls in one end of the range of a neuron's sum, but no further than its kink.
    pub(crate) fn tighten_neuron(
        &mut self,
        step: usize,
        neuron: &OpenNeuron,
        end: Face,
        range: &mut Interval,
    ) -> Result<(), Empty> {
        let form = self.layouts[step].controller.later(neuron.form);
        self.tighten_form(form, end, std::slice::from_mut(range), end.sign() * neuron.kink)
    }

    fn tighten_form(
        &mut self,
        form: Form,
        face: Face,
        sides: &mut [Interval],
        enough: f64,
    ) -> Result<(), Empty> {
        face.limit(sides, self.solve(form, face.sign(), enough)?);
        sides[face.axis].nonempty().map(drop)
    }

    /// Takes one step with this noise and disturbance, and requires nothing: every run so far goes on.
    pub(crate) fn advance_freely(&mut self, model: &StepModel, uncertainties: &[f64]) {
        let layout = self.push_inputs(
            model,
            uncertainties.iter().copied().map(Interval::point),
            self.system.policy.outputs(),
        );
        self.push_next_state(model, layout);
    }

    /// A half-space of first states from which the current state is sure to lie in `side`, where the LP began
    /// with the box `first`. `None` if all of them do.
    pub(crate) fn sure_to_keep(&mut self, side: &Halfspace, first: &[Interval]) -> Option<Halfspace> {
        let state = &self.states[self.states.len() - first.len()..];
        let terms = state.iter().copied().zip(side.normal.iter().copied());
        let value = self.forms.linear(0.0, terms);
        let cut = self.sure_to_be_below(value, side.offset, first);
        self.forms.discard_from(value);
        cut
    }

    /// Half-spaces of first states within which this action is sure to have led the others at the last step.
    pub(crate) fn sure_to_win(&mut self, action: usize, first: &[Interval]) -> Vec<Halfspace> {
        let (outputs, rivals) =
            (self.layouts[self.steps() - 1].controller, self.system.policy.rivals(action));
        let cut = |(contrast, sign): (usize, f64)| {
            let slack = self.forms.linear(0.0, [(outputs.later(contrast), sign)].into_iter());
            self.sure_to_be_below(slack, 0.0, first)
        };
        rivals.filter_map(cut).collect()
    }

    fn sure_to_be_below(&self, value: Form, limit: f64, first: &[Interval]) -> Option<Halfspace> {
        let (normal, offset) = self.forms.get(value).leading(first.len()).sufficient(limit, first);
        (self.forms.range(value).upper > limit).then_some(Halfspace { normal, offset })
    }
}
