//! Lets the bends of smooth neurons cancel each other.
//!
//! A strip's error is mostly a parabola in the neuron's sum. Counted one by one, those errors add up. As parabolas they
//! add to one quadratic form `δᵀ H δ` for each output, which is small wherever the network is nearly linear. What the
//! parabolas leave over is of the third order.

use std::ops::RangeInclusive;

use backreach_numeric::round::{TINY, gamma};
use backreach_numeric::{Interval, Panel, tanh_each};

use super::{BY_INPUTS, BY_NEURONS, Dense};
use crate::squashing::{scale_and_shift, squashing};

/// The numbers of inputs for which it gains more than it costs.
pub(super) const INPUTS: RangeInclusive<usize> = 5..=32;

/// The rows of a node's parabolas. The error of a strip is within the last of `height + curve · (J δ)²`.
const HEIGHT: usize = 0;
const CURVE: usize = 1;
const ERROR: usize = 2;

/// A neuron gets a parabola if that leaves less than this share of its strip.
const WORTH_A_PARABOLA: f64 = 0.7;

/// The greatest `|t (t² − 1)| / 3!` on `[-1, 1]`, rounded up: the error of interpolation through three points.
const INTERPOLATION: f64 = 0.0642;

#[derive(Default)]
pub(super) struct Bends {
    /// Each neuron's tanh at the ends and in the middle of its range.
    samples: Panel,
    ranked: Vec<(f64, usize)>,
    /// A row for each generator of a zonotope around `δ`, and the transpose of that.
    generators: [Panel; 2],
    weighted: Panel,
    hessian: Panel,
    product: Panel,
    norms: Panel,
}

impl Dense<'_> {
    /// Fits a parabola through three points of each neuron, of a layer that has just had its strips.
    pub(super) fn fit_parabolas(&mut self, index: usize) {
        let (layer, node) = (&self.network.layers()[index], &mut self.nodes[index + 1]);
        node.parabolas.reset(ERROR + 1, layer.width());
        let [heights, curves, errors] = node.parabolas.first_rows_mut();
        errors.copy_from_slice(node.errors.row(0));
        let Some((a, _)) = squashing(layer.activations()).map(scale_and_shift) else { return };
        self.bends.samples.reset(3, layer.width());
        let [below, within, above] = self.bends.samples.first_rows_mut();
        for (j, (middle, radius)) in self.ranges.iter().map(|range| range.centre_radius()).enumerate() {
            (below[j], within[j], above[j]) = (a * (middle - radius), a * middle, a * (middle + radius));
        }
        [&mut *below, &mut *within, &mut *above].into_iter().for_each(tanh_each);
        let (centres, rests, sizes) =
            (self.balls.sums.rows()[0], self.reaches.row(BY_NEURONS), self.reaches.row(BY_INPUTS));
        // It covers the sums over neurons, inputs and generators that make the quadratic form.
        let rounding =
            4.0 * (self.balls.gamma + gamma(self.generators.rows() + 12 * self.inputs.len().pow(2)));
        for (j, (range, strip)) in self.ranges.iter().zip(&self.strips).enumerate() {
            let ((middle, radius), size) = (range.centre_radius(), sizes[j]);
            let curve = a * (0.5 * (above[j] + below[j]) - within[j]) / (radius * radius);
            let tilt = (0.5 * a * (above[j] - below[j]) - strip.slope * radius).abs();
            let cubic = INTERPOLATION * a * (a * radius).powi(3) * third_derivative(below[j], above[j]);
            // The sum is this far from `middle + J δ`, at most.
            let apart = (centres[j] - middle).abs() + rests[j] + rounding * size;
            let off_centre = curve.abs() * (apart * (2.0 * radius + apart) + rounding * size * size);
            let rest =
                (tilt + cubic + off_centre) * (1.0 + rounding) + rounding * (1.0 + middle.abs() + radius);
            if rest < WORTH_A_PARABOLA * strip.radius {
                heights[j] = 1.0 - a + a * within[j] - strip.slope * middle - strip.middle;
                (curves[j], errors[j]) = (curve, errors[j] - strip.radius + rest);
            }
        }
    }

    /// Puts a zonotope of `3 n` generators around `δ`: the longest symbols, and a box around the rest.
    pub(super) fn shorten_generators(&mut self) {
        let (n, Bends { ranked, generators: [rows, columns], norms, .. }) =
            (self.inputs.len(), &mut self.bends);
        let length = |symbol: usize| {
            let entries = self.generators.row(symbol).iter().zip(&self.inputs);
            entries.map(|(a, input)| a.abs() / (input.size + TINY)).sum::<f64>()
        };
        ranked.clear();
        ranked.extend((0..self.generators.rows()).map(|symbol| (length(symbol), symbol)));
        let kept = ranked.len().min(2 * n);
        if kept < ranked.len() {
            ranked.select_nth_unstable_by(kept, |a, b| b.0.total_cmp(&a.0));
        }
        rows.reset(kept + n, n);
        for (row, &(_, symbol)) in ranked[..kept].iter().enumerate() {
            rows.row_mut(row).copy_from_slice(self.generators.row(symbol));
        }
        norms.reset(1, n);
        norms.add_absolute_rows(0, &self.generators, ranked[kept..].iter().map(|&(_, symbol)| (symbol, 1.0)));
        for (i, (rest, input)) in norms.row(0).iter().zip(&self.inputs).enumerate() {
            rows.row_mut(kept + i)[i] = (rest + input.error) * (1.0 + gamma(ranked.len()));
        }
        columns.reset(n, kept + n);
        for i in 0..n {
            columns.row_mut(i).iter_mut().enumerate().for_each(|(row, entry)| *entry = rows.row(row)[i]);
        }
    }

    /// The range of what the neurons' errors add to an output, along the rates of the last backward pass.
    pub(super) fn error_by_parabolas(&mut self, output: usize) -> Interval {
        let (n, Bends { weighted, hessian, .. }) = (self.inputs.len(), &mut self.bends);
        let (mut height, mut error) = (0.0, 0.0);
        hessian.reset(n, n);
        for (node, rates) in self.nodes.iter().zip(&self.backward.rates).skip(1) {
            let (rates, [heights, curves, errors]) =
                (rates.row(output), [HEIGHT, CURVE, ERROR].map(|row| node.parabolas.row(row)));
            for ((rate, own_height), own_error) in rates.iter().zip(heights).zip(errors) {
                (height, error) = (height + rate * own_height, error + rate.abs() * own_error);
            }
            weighted.clone_from(&node.sums);
            for row in 0..n {
                let factors = rates.iter().zip(curves);
                weighted
                    .row_mut(row)
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(entry, (rate, curve))| *entry *= rate * curve);
            }
            hessian.add_dots(weighted, &node.sums, &self.indices[..n]);
        }
        let (centre, radius) = self.bends.quadratic_form();
        self.effort += (n * n * (3 * self.network.neurons() + 60 * n)) as u64;
        Interval::around(height + centre, (error + radius) * (1.0 + self.balls.gamma) + TINY)
    }
}

impl Bends {
    /// The centre and the radius of `εᵀ M ε`, with `M = G H Gᵀ`. Each `εₖ²` lies in `[0, 1]`.
    fn quadratic_form(&mut self) -> (f64, f64) {
        let ([rows, columns], mut centre, mut diagonal) = (&self.generators, 0.0, 0.0);
        self.product.reset(rows.rows(), rows.width());
        for k in 0..rows.rows() {
            self.product.add_rows(k, &self.hessian, rows.row(k).iter().copied().enumerate());
            let entry: f64 = self.product.row(k).iter().zip(rows.row(k)).map(|(a, b)| a * b).sum();
            (centre, diagonal) = (centre + 0.5 * entry, diagonal + 0.5 * entry.abs());
        }
        self.norms.reset(1, rows.rows());
        self.norms.set_product_norms(0, &self.product, columns);
        (centre, self.norms.row(0).iter().sum::<f64>() - diagonal)
    }
}

/// The greatest `|tanh‴| = 2 |(1 − y²)(1 − 3 y²)|` where `y = tanh z` lies between these values.
#[inline]
fn third_derivative(first: f64, last: f64) -> f64 {
    let at = |square: f64| ((1.0 - square) * (1.0 - 3.0 * square)).abs();
    let (least, most) = (first.max(-last).max(0.0).powi(2), last.max(-first).powi(2));
    2.0 * at(least).max(at(most)).max(at(most.min(least.max(2.0 / 3.0)))) + 1e-12
}
