//! A network's outputs in the coordinates of its inputs, and how they become forms.

use backreach_numeric::{Affine, Form, Forms, Interval};

use super::Input;

/// A neuron's error is shared if a box around it would add this share to the errors of the outputs.
const WORTH_SHARING: f64 = 0.03;

/// Each output is `constant + J δ + E ε`, within an error. An `ε` lies in `[-1, 1]`, and stands for one neuron's strip.
#[derive(Default)]
pub(super) struct Enclosure {
    origin: Vec<f64>,
    /// The rows of `[J E]`, end to end.
    rows: Vec<f64>,
    outputs: Vec<Output>,
    /// What a box around each column of `E` adds, with the column.
    losses: Vec<(f64, usize)>,
    scales: Vec<f64>,
    reordered: Vec<f64>,
}

struct Output {
    constant: f64,
    error: f64,
    range: Interval,
}

impl Enclosure {
    pub(super) fn start(&mut self, inputs: &[Input]) {
        self.origin.clear();
        self.origin.extend(inputs.iter().map(|input| input.origin));
        self.rows.clear();
        self.outputs.clear();
    }

    /// Adds an output, whose value is also known to lie in `range`.
    pub(super) fn push(
        &mut self,
        (constant, error): (f64, f64),
        row: impl Iterator<Item = f64>,
        range: Interval,
    ) {
        self.rows.extend(row);
        self.outputs.push(Output { constant, error, range });
    }

    pub(super) fn row(&self, output: usize) -> &[f64] {
        let width = self.rows.len() / self.outputs.len();
        &self.rows[output * width..][..width]
    }

    /// Appends each output's form. At most `most` columns of `E` get a new symbol, and the others join the errors.
    pub(super) fn write(&mut self, forms: &mut Forms, inputs: &[Form], most: usize, outputs: &mut Vec<Form>) {
        let (n, shared) = (inputs.len(), self.choose_shared(most));
        let (first_symbol, mut reordered) = (forms.new_symbols(shared), std::mem::take(&mut self.reordered));
        for (index, &Output { constant, error, range }) in self.outputs.iter().enumerate() {
            let mut coefficients = self.row(index);
            if shared > 0 {
                reordered.clear();
                reordered.extend(&coefficients[..n]);
                reordered.extend(self.losses.iter().map(|&(_, column)| coefficients[column]));
                coefficients = &reordered;
            }
            let row = Affine { constant, coefficients, error }.leading(n + shared);
            let form = forms.image(row, inputs.iter().copied(), &self.origin, first_symbol);
            forms.assume(form, range);
            outputs.push(form);
        }
        self.reordered = reordered;
    }

    /// Puts first in `losses` the columns that a box fits worst, and returns how many are worth a symbol.
    fn choose_shared(&mut self, most: usize) -> usize {
        if most == 0 || self.outputs.len() < 2 {
            return 0;
        }
        let (n, width) = (self.origin.len(), self.rows.len() / self.outputs.len());
        let scale = |(row, output): (&[f64], &Output)| {
            1.0 / (row[n..].iter().map(|entry| entry.abs()).sum::<f64>() + output.error + f64::MIN_POSITIVE)
        };
        self.scales.clear();
        self.scales.extend(self.rows.chunks(width).zip(&self.outputs).map(scale));
        let loss = |column: usize| {
            let sizes =
                self.rows.chunks(width).zip(&self.scales).map(|(row, scale)| row[column].abs() * scale);
            (sizes.clone().sum::<f64>() - sizes.fold(0.0, f64::max), column)
        };
        self.losses.clear();
        self.losses.extend((n..width).map(loss));
        self.losses.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let least = WORTH_SHARING * (self.outputs.len() - 1) as f64;
        self.losses.iter().take(most).take_while(|(loss, _)| *loss > least).count()
    }
}
