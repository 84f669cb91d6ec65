//! Puts strips around a layer's neurons. The box around the inputs decides most ReLUs, so that only the others are
//! measured along the symbols.

use backreach_network::Activation;
use backreach_numeric::round::{HUGE, TINY};
use backreach_numeric::{Form, Forms, Interval, Panel, Strip, list_where};

use super::rows::{CENTRE, SIZE, SLOPES};
use crate::propagate::Input;
use crate::strip::strip_or_line;

/// The rows of [`Screen::bounds`]. A sum is within `RADIUS + REST` of `centre + SHIFT`, where the first is due to the
/// inputs in their known ranges, and the second to earlier strips and to rounding.
const SHIFT: usize = 0;
const RADIUS: usize = 1;
const REST: usize = 2;
/// Above zero for a ReLU that this leaves undecided.
const DOUBT: usize = 3;

#[derive(Default)]
pub(super) struct Screen {
    /// The slope of each neuron's strip.
    pub(super) slopes: Vec<f64>,
    /// The neurons whose strip is not a line through zero, and those strips.
    pub(super) bent: Vec<u32>,
    pub(super) strips: Vec<Strip>,
    /// The range of each sum that was measured.
    pub(super) ranges: Vec<Interval>,
    /// For each strip with a height so far: `J`, over how far the sum spreads.
    pub(super) loose: Panel,
    /// A row for each input, with its coefficient of each symbol.
    pub(super) coefficients: Panel,
    ones: Panel,
    bounds: Panel,
    measured: Vec<u32>,
    /// A row of `J` for each of those, and how far the symbols move it.
    gathered: Panel,
    spreads: Vec<f64>,
}

impl Screen {
    pub(super) fn start(&mut self, forms: &Forms, inputs: &[Form]) {
        self.coefficients.reset(0, forms.symbols());
        inputs
            .iter()
            .for_each(|&input| self.coefficients.push_row().copy_from_slice(forms.get(input).coefficients));
        self.ones.reset(1, forms.symbols());
        self.ones.row_mut(0).fill(1.0);
        self.loose.reset(0, inputs.len());
    }

    /// Fits the strips to sums that err by `rounding` times their sizes. Only `are_relus` lets it skip neurons.
    /// Returns the effort, unless the numbers are too large to be trusted.
    pub(super) fn fit(
        &mut self,
        (activations, are_relus): (&[Activation], bool),
        sums: &Panel,
        inputs: &[Input],
        rounding: f64,
    ) -> Option<usize> {
        self.bound_by_box(sums, inputs, rounding).then_some(())?;
        list_where(
            self.bounds.row(DOUBT).iter().map(|&doubt| (doubt > 0.0) | !are_relus),
            &mut self.measured,
        );
        self.measure(sums, inputs.len());
        self.bent.clear();
        self.strips.clear();
        self.ranges.clear();
        for (index, &neuron) in self.measured.iter().enumerate() {
            let (j, slopes) = (neuron as usize, self.gathered.row(index));
            let (centre, [shift, radius, rest]) =
                (sums.row(CENTRE)[j], [SHIFT, RADIUS, REST].map(|row| self.bounds.row(row)[j]));
            let by_errors: f64 =
                slopes.iter().zip(inputs).map(|(slope, input)| slope.abs() * input.error).sum();
            let reach = self.spreads[index] + by_errors + rest;
            let lower = (centre - reach).max(centre + shift - (radius + rest));
            let upper = (centre + reach).min(centre + shift + (radius + rest));
            // Ranges that miss each other show that there is no input, of which anything holds.
            let range = Interval::new(lower.min(upper), upper);
            let strip = strip_or_line(activations[j], range);
            self.slopes[j] = strip.slope;
            self.ranges.push(range);
            if strip.radius != 0.0 || strip.middle != 0.0 {
                self.bent.push(neuron);
                self.strips.push(strip);
            }
            if strip.radius != 0.0 {
                self.loose
                    .push_row()
                    .iter_mut()
                    .zip(slopes)
                    .for_each(|(entry, slope)| *entry = slope / reach);
            }
        }
        let each = 400 + 2 * inputs.len() * (self.coefficients.width() + 20);
        Some(sums.width() * (40 + 3 * (sums.rows() + inputs.len())) + self.measured.len() * each)
    }

    /// Bounds each sum with no regard to the symbols, and sets the slope that a ReLU has if this decides it.
    fn bound_by_box(&mut self, sums: &Panel, inputs: &[Input], rounding: f64) -> bool {
        let (width, rows) = (sums.width(), || (SLOPES..).zip(inputs));
        self.bounds.reset(DOUBT + 1, width);
        self.bounds.add_rows(SHIFT, sums, rows().map(|(row, input)| (row, input.range.0)));
        self.bounds.add_absolute_rows(RADIUS, sums, rows().map(|(row, input)| (row, input.range.1)));
        let strips = (SLOPES + inputs.len()..sums.rows()).map(|row| (row, 1.0));
        self.bounds.add_absolute_rows(REST, sums, strips.chain([(SIZE, rounding)]));
        self.slopes.resize(width, 0.0);
        let [shifts, radii, rests, doubts] = self.bounds.first_rows_mut().map(|row| &mut row[..width]);
        let (centres, sizes, slopes) =
            (&sums.row(CENTRE)[..width], &sums.row(SIZE)[..width], &mut self.slopes[..width]);
        let mut trusted = true;
        for j in 0..width {
            rests[j] += TINY;
            let middle = centres[j] + shifts[j];
            doubts[j] = radii[j] + rests[j] - middle.abs();
            slopes[j] = if middle > 0.0 { 1.0 } else { 0.0 };
            trusted &= sizes[j] < HUGE;
        }
        trusted
    }

    fn measure(&mut self, sums: &Panel, inputs: usize) {
        self.gathered.reset(self.measured.len(), inputs);
        for (index, &neuron) in self.measured.iter().enumerate() {
            let slopes = self.gathered.row_mut(index).iter_mut().zip(SLOPES..);
            slopes.for_each(|(slope, row)| *slope = sums.row(row)[neuron as usize]);
        }
        self.spreads.clear();
        self.spreads.resize(self.measured.len(), 0.0);
        self.ones.weigh_product(0, &self.gathered, &self.coefficients, &mut self.spreads);
    }
}
