//! The thinnest strip around an activation over a finite range.

use backreach_network::Activation;
use backreach_numeric::{Interval, Strip};

use crate::envelope::{band, chord_slope, relu_chord, straight};

/// Below this width a chord's slope is lost in rounding, and the tangent serves.
const MEASURABLE: f64 = 1e-6;

/// The least slope of a strip around tanh, which keeps its touching point finite.
const FLATTEST: f64 = 1e-14;

/// For a range over which the activation is not one line.
#[inline]
pub(crate) fn strip(activation: Activation, range: Interval) -> Strip {
    match activation {
        Activation::Relu => {
            let chord = relu_chord(range);
            Strip::between(chord.slope, Interval::new(0.0, chord.intercept))
        }
        Activation::Tanh => tanh_strip(range),
        Activation::Sigmoid => {
            // The sigmoid is (1 + tanh(z / 2)) / 2.
            let Strip { slope, middle, radius } = tanh_strip(range.scale(0.5));
            Strip {
                slope: 0.25 * slope,
                middle: 0.5 + 0.5 * middle,
                radius: 0.5 * radius + 2.0 * f64::EPSILON,
            }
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

/// `tanh z − s z` is extreme at the ends of the range, or where `tanh z = ±√(1 − s)`.
///
/// With `t` the rounded root, `1 − t²` is within 4 ε of `s`, which moves the line by at most 4 ε |z|. With `exp` and
/// `log` within 8 units in the last place, each other term is within 16 ε.
#[inline]
fn tanh_strip(range: Interval) -> Strip {
    let tanh = |z: f64| (1.0 - 2.0 / (libm::exp(2.0 * z.abs()) + 1.0)).copysign(z);
    let (first, last) = (tanh(range.lower), tanh(range.upper));
    let chord = if range.width() > MEASURABLE { (last - first) / range.width() } else { 1.0 - first * last };
    let slope = chord.clamp(FLATTEST, 1.0);
    let height = (1.0 - slope).sqrt();
    let touch = 0.5 * libm::log((1.0 + height) / (1.0 - height));
    let ends = [first - slope * range.lower, last - slope * range.upper];
    let (mut lowest, mut highest, peak) =
        (ends[0].min(ends[1]), ends[0].max(ends[1]), height - slope * touch);
    if range.contains(touch) {
        highest = highest.max(peak);
    }
    if range.contains(-touch) {
        lowest = lowest.min(-peak);
    }
    let allowance = f64::EPSILON * (32.0 + 12.0 * range.magnitude());
    Strip::between(slope, Interval::new(lowest - allowance, highest + allowance))
}
