//! A nonlinear sensor or plant over a box, as an affine map with a variable for each error.

use backreach_numeric::{AffineMap, Form, Forms, Interval};
use backreach_plant::Stepper;
use backreach_relax::Modelled;

/// A function on a box, as affine in its arguments less `origin`, then in variables for its errors.
#[derive(Clone, Default)]
pub(in crate::closed_loop) struct LocalMap {
    pub(in crate::closed_loop) origin: Vec<f64>,
    pub(in crate::closed_loop) rows: AffineMap,
}

impl LocalMap {
    pub(in crate::closed_loop) fn variables(&self) -> usize {
        self.rows.width() - self.origin.len()
    }

    /// The sum of its errors.
    pub(super) fn error(&self) -> f64 {
        (0..self.variables()).map(|row| self.rows.get(row).coefficients[self.origin.len() + row]).sum()
    }
}

/// Makes local maps, in buffers that it reuses.
#[derive(Default)]
pub(super) struct Lineariser {
    forms: Forms,
    arguments: Vec<Form>,
    values: Vec<Form>,
}

impl Lineariser {
    pub(super) fn linearise(
        &mut self,
        function: &mut dyn Stepper,
        sides: &[Interval],
        map: &mut LocalMap,
    ) -> Modelled {
        self.values.clear();
        if !sides.iter().all(|side| side.is_finite()) {
            return Modelled::Overflow;
        }
        self.forms.reset(sides.len());
        self.arguments.clear();
        self.arguments.extend(sides.iter().map(|&side| self.forms.variable(side)));
        if function.enclose(&mut self.forms, &self.arguments, &mut self.values).is_err() {
            return Modelled::Overflow;
        }
        map.origin.clear();
        map.origin.extend(sides.iter().map(|side| side.middle()));
        map.rows.reset(sides.len() + self.values.len());
        for (i, &value) in self.values.iter().enumerate() {
            let form = self.forms.get(value).leading(sides.len());
            let row = map.rows.push(form.constant, 0.0);
            row[sides.len() + i] = form.write_slopes(sides, row);
            if !(form.constant.is_finite() && row.iter().all(|entry| entry.is_finite())) {
                return Modelled::Overflow;
            }
        }
        Modelled::Yes
    }

    /// The ranges of the last function's values.
    pub(super) fn ranges(&self) -> impl Iterator<Item = Interval> {
        self.values.iter().map(|&value| self.forms.range(value))
    }

    /// Each argument's share in the errors of the last function.
    pub(super) fn shares(&mut self, function: &mut dyn Stepper) -> Vec<f64> {
        let mut parts = vec![0.0; self.forms.symbols()];
        function.blame(&mut self.forms, &self.arguments, &vec![1.0; self.values.len()], &mut parts);
        if !parts.iter().sum::<f64>().is_normal() {
            parts
                .iter_mut()
                .zip(&self.arguments)
                .for_each(|(part, &argument)| *part = self.forms.spread(argument));
        }
        let total = parts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        parts.iter().map(|part| part / total).collect()
    }

    pub(super) fn take_effort(&mut self) -> u64 {
        self.forms.take_effort()
    }
}
