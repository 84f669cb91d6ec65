//! The thinnest strip around an activation over a finite range.

use backreach_network::Activation;
use backreach_numeric::{Interval, Strip};

use crate::envelope::{band, chord_slope, relu_chord, straight};
use crate::squashing::squashing;

/// For a range over which the activation is not one line.
#[inline]
pub(crate) fn strip(activation: Activation, range: Interval) -> Strip {
    match activation {
        Activation::Relu => relu_strip(range),
        Activation::Tanh | Activation::Sigmoid => {
            let mut strip = [Strip::default()];
            squashing_strips(activation, &mut [range], &mut strip);
            strip[0]
        }
        _ => {
            let slope = chord_slope(activation, range);
            Strip::between(slope, band(activation, range, slope).offsets)
        }
    }
}

/// For any finite range.
#[inline]
pub(crate) fn strip_or_line(activation: Activation, range: Interval) -> Strip {
    let curved = matches!(activation, Activation::Tanh | Activation::Sigmoid);
    match (!curved).then(|| straight(activation, range)).flatten() {
        Some((line, _)) => Strip { slope: line.slope, middle: line.intercept, radius: 0.0 },
        None => strip(activation, range),
    }
}

/// Writes a strip for each neuron of a layer.
#[inline(always)]
pub(crate) fn strips(activations: &[Activation], ranges: &mut [Interval], strips: &mut [Strip]) {
    if let Some(activation) = squashing(activations) {
        return squashing_strips(activation, ranges, strips);
    }
    // Without a branch for each neuron, the loop becomes vector code.
    if activations.iter().all(|activation| matches!(activation, Activation::Relu)) {
        return strips.iter_mut().zip(&*ranges).for_each(|(strip, &range)| *strip = relu_strip(range));
    }
    for ((strip, &activation), &range) in strips.iter_mut().zip(activations).zip(&*ranges) {
        *strip =
            if activation == Activation::Relu { relu_strip(range) } else { strip_or_line(activation, range) };
    }
}

/// For any finite range. A decided neuron gets its line exactly.
#[inline]
fn relu_strip(range: Interval) -> Strip {
    let chord = relu_chord(range);
    // The intercept is zero or at least `TINY`, so halving it is exact.
    Strip { slope: chord.slope, middle: 0.5 * chord.intercept, radius: 0.5 * chord.intercept }
}

/// For tanh or the sigmoid. The ranges may grow by a rounding error.
#[inline]
fn squashing_strips(activation: Activation, ranges: &mut [Interval], strips: &mut [Strip]) {
    if activation == Activation::Tanh {
        return Strip::around_tanh(ranges, strips);
    }
    // The sigmoid is (1 + tanh(z / 2)) / 2.
    ranges.iter_mut().for_each(|range| *range = range.scale(0.5));
    Strip::around_tanh(ranges, strips);
    ranges.iter_mut().for_each(|range| *range = range.scale(2.0));
    for Strip { slope, middle, radius } in strips {
        (*slope, *middle, *radius) = (0.25 * *slope, 0.5 + 0.5 * *middle, 0.5 * *radius + 2.0 * f64::EPSILON);
    }
}
