//! Replaces each neuron in a set of linear bounds by its upper or lower line.

use super::vectors_mut;
use crate::Panel;

/// The function `slope · z + intercept`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Line {
    /// The coefficient of `z`.
    pub slope: f64,
    /// The value at zero.
    pub intercept: f64,
}

impl Line {
    /// The line with this slope and intercept.
    #[inline]
    pub const fn new(slope: f64, intercept: f64) -> Self {
        Self { slope, intercept }
    }

    /// The value at `z`, rounded to nearest.
    #[inline]
    pub fn at(self, z: f64) -> f64 {
        self.slope * z + self.intercept
    }
}

/// Two lines that hold a function between them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinePair {
    /// The line below.
    pub lower: Line,
    /// The line above.
    pub upper: Line,
}

kernel! {
    fn substitute(simd, panel: &'a mut Panel, rows: &'a [u32], lines: &'a [LinePair], offsets: &'a mut [f64]) {
        let zero = simd.splat_f64s(0.0);
        for (v, offset) in vectors_mut::<S>(offsets).iter_mut().enumerate() {
            let mut sum = *offset;
            for &j in rows {
                let LinePair { lower, upper } = lines[j as usize];
                let entry = &mut vectors_mut::<S>(panel.padded_mut(j as usize))[v];
                let positive = simd.greater_than_f64s(*entry, zero);
                let slope = simd.select_f64s(positive, simd.splat_f64s(upper.slope), simd.splat_f64s(lower.slope));
                let intercept =
                    simd.select_f64s(positive, simd.splat_f64s(upper.intercept), simd.splat_f64s(lower.intercept));
                sum = simd.mul_add_e_f64s(*entry, intercept, sum);
                *entry = simd.mul_f64s(*entry, slope);
            }
            *offset = sum;
        }
    }
}
