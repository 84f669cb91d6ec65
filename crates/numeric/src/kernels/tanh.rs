//! The hyperbolic tangent and the strips and lines around it, for many arguments at once.
//!
//! No function here branches or calls a library, so the compiler turns each loop into vector instructions. None uses
//! fused multiplication, so every instruction set gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::{Interval, Line, Strip};

/// The strips that go through each stage together. One strip's stages would wait for each other.
const BLOCK: usize = 32;

/// Below this width a chord's slope is lost in rounding, and the tangent serves.
const MEASURABLE: f64 = 1e-6;

/// The least slope of a strip, which keeps its touching point finite.
const FLATTEST: f64 = 1e-14;

/// Past this, tanh rounds to one.
const SATURATED: f64 = 20.0;

/// Adding 2⁵² rounds a small positive number to a whole one, which is then the low bits of the sum.
const WHOLE: f64 = 4_503_599_627_370_496.0;

/// ln 2 in two parts. The first ends in 21 zero bits, so that its small multiples are exact.
const LN_2_PARTS: [f64; 2] = [f64::from_bits(LN_2.to_bits() & !0x1f_ffff), 1.908_214_929_270_587_7e-10];

kernel! {
    fn tanh_each(_simd, values: &'a mut [f64]) {
        values.iter_mut().for_each(|value| *value = tanh(*value));
    }
}

kernel! {
    fn tanh_strips(_simd, ranges: &'a [Interval], strips: &'a mut [Strip]) {
        let [mut first, mut last, mut slopes, mut heights, mut touches] = [[0.0; BLOCK]; 5];
        for (ranges, strips) in ranges.chunks(BLOCK).zip(strips.chunks_mut(BLOCK)) {
            let count = ranges.len().min(strips.len()).min(BLOCK);
            for j in 0..count {
                (first[j], last[j]) = (tanh(ranges[j].lower), tanh(ranges[j].upper));
            }
            for j in 0..count {
                slopes[j] = chord(ranges[j], first[j], last[j]);
                heights[j] = (1.0 - slopes[j]).sqrt();
            }
            for j in 0..count {
                touches[j] = atanh(heights[j]);
            }
            for j in 0..count {
                strips[j] = strip(ranges[j], [first[j], last[j]], slopes[j], [touches[j], heights[j]]);
            }
        }
    }
}

kernel! {
    fn tanh_ceilings(_simd, ranges: &'a [Interval], lines: &'a mut [Line]) {
        let [mut first, mut last, mut centre, mut slopes, mut heights, mut touches] = [[0.0; BLOCK]; 6];
        for (ranges, lines) in ranges.chunks(BLOCK).zip(lines.chunks_mut(BLOCK)) {
            let count = ranges.len().min(lines.len()).min(BLOCK);
            for j in 0..count {
                let Interval { lower, upper } = ranges[j];
                (first[j], last[j], centre[j]) = (tanh(lower), tanh(upper), tanh(0.5 * (lower + upper)));
            }
            for j in 0..count {
                heights[j] = contact_height(ranges[j].lower);
                touches[j] = atanh(heights[j]);
            }
            for j in 0..count {
                slopes[j] = lowest_slope(ranges[j], [first[j], centre[j], last[j]], [touches[j], heights[j]]);
                heights[j] = (1.0 - slopes[j]).sqrt();
            }
            for j in 0..count {
                touches[j] = atanh(heights[j]);
            }
            for j in 0..count {
                let [above, _] = reach(ranges[j], [first[j], last[j]], slopes[j], [touches[j], heights[j]]);
                lines[j] = Line::new(slopes[j], above + allowance(ranges[j]));
            }
        }
    }
}

/// About tanh `d`, where the tangent at `d ≥ 0` passes through the graph at `start`. It is zero from a start past the
/// bend. With `a = −start`, `e²ᵈ − 1` tends to `a` near zero and to `2 a` far from it.
#[inline(always)]
fn contact_height(start: f64) -> f64 {
    let a = if start < 0.0 { -start } else { 0.0 };
    let excess = a * (1.0 + 2.0 * a) / (1.0 + a);
    excess / (excess + 2.0)
}

/// The slope of the line above tanh that is lowest in the middle of a range: the chord from the start to the point
/// of contact, or to the end if that comes first; or the tangent in the middle, if that is past the contact.
#[inline(always)]
fn lowest_slope(range: Interval, [first, centre, last]: [f64; 3], [contact, height]: [f64; 2]) -> f64 {
    let (end, value) = if contact < range.upper { (contact, height) } else { (range.upper, last) };
    let tangent = (1.0 - centre * centre).clamp(FLATTEST, 1.0);
    let secant = chord(Interval::new(range.lower, end), first, value);
    if (centre >= 0.0) & (tangent < secant) { tangent } else { secant }
}

#[inline(always)]
fn chord(range: Interval, first: f64, last: f64) -> f64 {
    let width = range.upper - range.lower;
    (if width > MEASURABLE { (last - first) / width } else { 1.0 - first * last }).clamp(FLATTEST, 1.0)
}

#[inline(always)]
fn strip(range: Interval, ends: [f64; 2], slope: f64, touching: [f64; 2]) -> Strip {
    let [above, below] = reach(range, ends, slope, touching);
    Strip { slope, middle: 0.5 * (above - below), radius: 0.5 * (above + below) + allowance(range) }
}

/// How far `tanh z − s z` goes above and below zero. It is extreme at the ends of the range, or where
/// `tanh z = ±√(1 − s)`.
#[inline(always)]
fn reach(range: Interval, [first, last]: [f64; 2], slope: f64, [touch, height]: [f64; 2]) -> [f64; 2] {
    let holds = |z: f64| (range.lower <= z) & (z <= range.upper);
    let (start, end, peak) =
        (first - slope * range.lower, last - slope * range.upper, height - slope * touch);
    let above = greater(greater(start, end), if holds(touch) { peak } else { start });
    [above, greater(greater(-start, -end), if holds(-touch) { peak } else { -start })]
}

/// Covers the error of a [`reach`]. With `t` the rounded root, `1 − t²` is within 4 ε of `s`, which moves the line by at
/// most 4 ε |z|. Each other term is within 16 ε.
#[inline(always)]
fn allowance(range: Interval) -> f64 {
    f64::EPSILON * (40.0 + 16.0 * greater(-range.lower, range.upper))
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Within 4 ε of its size.
#[inline(always)]
fn tanh(z: f64) -> f64 {
    let excess = exp_m1(2.0 * if z.abs() > SATURATED { SATURATED } else { z.abs() });
    (excess / (excess + 2.0)).copysign(z)
}

/// `eˣ − 1` for `x` from 0 to 40, as `2ᵏ (eʳ − 1) + 2ᵏ − 1` with `|r| ≤ ½ ln 2`. The series leaves out under ε / 16.
#[inline(always)]
fn exp_m1(x: f64) -> f64 {
    const SERIES: [f64; 12] = {
        let (mut terms, mut index, mut factorial) = ([0.0; 12], 0, 1.0);
        while index < terms.len() {
            factorial *= (index + 2) as f64;
            terms[index] = 1.0 / factorial;
            index += 1;
        }
        terms
    };
    let shifted = x * LOG2_E + WHOLE;
    let (k, power) = (shifted - WHOLE, f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52));
    let r = x - k * LN_2_PARTS[0] - k * LN_2_PARTS[1];
    power * (r + r * r * polynomial(SERIES, r)) + (power - 1.0)
}

/// For `t` in `[0, 1)`. With `(1 + t) / (1 − t) = 2ᵏ m` and `m` near one, it is `½ k ln 2 + atanh((m − 1) / (m + 1))`.
#[inline(always)]
fn atanh(t: f64) -> f64 {
    const SERIES: [f64; 12] = {
        let (mut terms, mut index) = ([0.0; 12], 0);
        while index < terms.len() {
            terms[index] = 1.0 / (2 * index + 1) as f64;
            index += 1;
        }
        terms
    };
    let ratio = ((1.0 + t) / (1.0 - t)).to_bits();
    let k = ratio.wrapping_sub(FRAC_1_SQRT_2.to_bits()) >> 52;
    let m = f64::from_bits(ratio.wrapping_sub(k << 52));
    let s = (m - 1.0) / (m + 1.0);
    (f64::from_bits(WHOLE.to_bits() | k) - WHOLE) * (0.5 * LN_2) + s * polynomial(SERIES, s * s)
}

/// By Estrin's scheme, whose products do not wait for each other as Horner's do.
#[inline(always)]
fn polynomial(c: [f64; 12], x: f64) -> f64 {
    let square = x * x;
    let cubic = |k: usize| (c[k] + c[k + 1] * x) + square * (c[k + 2] + c[k + 3] * x);
    cubic(0) + square * square * (cubic(4) + square * square * cubic(8))
}
