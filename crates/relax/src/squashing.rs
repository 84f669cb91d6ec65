//! Bounds on a whole layer of tanh or sigmoid neurons, in vector code.
//!
//! The sigmoid is `(1 + tanh(z / 2)) / 2`, and tanh is odd, so a line above tanh gives all the others.

use std::mem::discriminant;

use backreach_network::Activation;
use backreach_numeric::{Interval, Line, LinePair, tanh_ceilings, tanh_each};

/// On a range that reaches further, the least slope of the vector code would make its lines loose.
const FURTHEST: f64 = 1e3;

/// The activation of a layer whose neurons are all tanh, or all the sigmoid.
#[inline]
pub(crate) fn squashing(activations: &[Activation]) -> Option<Activation> {
    let first =
        activations.first().filter(|first| matches!(first, Activation::Tanh | Activation::Sigmoid))?;
    activations.iter().all(|activation| discriminant(activation) == discriminant(first)).then_some(*first)
}

/// Buffers for such layers.
#[derive(Default)]
pub(crate) struct Squasher {
    ends: Vec<f64>,
    /// Each range as an argument of tanh, and its mirror image.
    arguments: Vec<Interval>,
    ceilings: Vec<Line>,
}

impl Squasher {
    /// The values that each neuron takes over its range.
    pub(crate) fn images(
        &mut self,
        activation: Activation,
        ranges: &[Interval],
    ) -> impl Iterator<Item = Interval> {
        let (scale, shift) = scale_and_shift(activation);
        self.ends.clear();
        self.ends.extend(ranges.iter().flat_map(|range| [scale * range.lower, scale * range.upper]));
        tanh_each(&mut self.ends);
        // A value is within 4 ε, and the shift and the allowance itself round once each.
        let allowance = 8.0 * f64::EPSILON;
        self.ends.chunks_exact(2).map(move |ends| {
            Interval::new(shift + scale * ends[0] - allowance, shift + scale * ends[1] + allowance)
        })
    }

    /// The lines that enclose the least area around each neuron, unless some range reaches too far.
    pub(crate) fn lines(
        &mut self,
        activation: Activation,
        ranges: &[Interval],
    ) -> Option<impl Iterator<Item = LinePair>> {
        ranges.iter().all(|range| range.magnitude() < FURTHEST).then_some(())?;
        let (scale, shift) = scale_and_shift(activation);
        self.arguments.clear();
        // Halving is exact but for underflow, which the lines' allowance covers.
        self.arguments.extend(ranges.iter().flat_map(|range| {
            let (lower, upper) = (scale * range.lower, scale * range.upper);
            [Interval::new(lower, upper), Interval::new(-upper, -lower)]
        }));
        self.ceilings.resize(self.arguments.len(), Line::new(0.0, 0.0));
        tanh_ceilings(&self.arguments, &mut self.ceilings);
        let side = move |ceiling: Line, sign: f64| {
            let height = scale * ceiling.intercept + 2.0 * f64::EPSILON * (1.0 + ceiling.intercept.abs());
            Line::new(scale * scale * ceiling.slope, shift + sign * height)
        };
        let pair = move |both: &[Line]| LinePair { lower: side(both[1], -1.0), upper: side(both[0], 1.0) };
        Some(self.ceilings.chunks_exact(2).map(pair))
    }
}

/// The activation is `shift + scale tanh(scale z)`.
#[inline]
pub(crate) fn scale_and_shift(activation: Activation) -> (f64, f64) {
    if activation == Activation::Tanh { (1.0, 0.0) } else { (0.5, 0.5) }
}
