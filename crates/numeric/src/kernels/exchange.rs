//! The simplex pivot: a rank-one update of a condensed tableau.

use super::{vectors, vectors_mut};
use crate::Panel;

kernel! {
    fn exchange(simd, panel: &'a mut Panel, row: usize, column: usize) {
        let stride = panel.stride();
        let (before, rest) = panel.data_mut().split_at_mut(row * stride);
        let (pivot_row, after) = rest.split_at_mut(stride);
        let inverse = 1.0 / pivot_row[column];
        for a in vectors_mut::<S>(pivot_row) {
            *a = simd.mul_f64s(*a, simd.splat_f64s(-inverse));
        }
        for others in [before, after] {
            for other in others.chunks_exact_mut(stride) {
                let factor = other[column];
                for (a, &p) in vectors_mut::<S>(other).iter_mut().zip(vectors::<S>(pivot_row)) {
                    *a = simd.mul_add_e_f64s(simd.splat_f64s(factor), p, *a);
                }
                other[column] = factor * inverse;
            }
        }
        pivot_row[column] = inverse;
    }
}
