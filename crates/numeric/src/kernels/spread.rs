//! Sums of absolute values, which measure how far affine forms spread. The forms run along the vectors.

use pulp::Simd;

use super::{vectors, vectors_mut};
use crate::Panel;

kernel! {
    fn add_absolute_rows<T: Iterator<Item = (usize, f64)>>(simd, target: &'a mut [f64], source: &'a Panel, terms: T) {
        let target = vectors_mut::<S>(target);
        for (index, factor) in terms {
            let factor = simd.splat_f64s(factor);
            for (sum, &a) in target.iter_mut().zip(vectors::<S>(source.padded(index))) {
                *sum = simd.mul_add_e_f64s(factor, simd.abs_f64s(a), *sum);
            }
        }
    }
}

kernel! {
    fn product_column_norms(simd, left: &'a Panel, right: &'a Panel, out: &'a mut [f64]) {
        let (out, mut first) = (vectors_mut::<S>(out), 0);
        while first < out.len() {
            first += match out.len() - first {
                4.. => column_norms::<S, 4>(simd, left, right, out, first),
                _ => column_norms::<S, 1>(simd, left, right, out, first),
            };
        }
    }
}

kernel! {
    fn add_product_row_norms(simd, left: &'a Panel, right: &'a Panel, weights: &'a [f64], out: &'a mut [f64]) {
        let weights = vectors::<S>(weights);
        for (row, out) in out.iter_mut().enumerate() {
            let (mut sum, mut first) = (simd.splat_f64s(0.0), 0);
            while first < weights.len() {
                first += match weights.len() - first {
                    8.. => row_norm::<S, 8>(simd, left.row(row), right, weights, first, &mut sum),
                    _ => row_norm::<S, 1>(simd, left.row(row), right, weights, first, &mut sum),
                };
            }
            *out += simd.reduce_sum_f64s(sum);
        }
    }
}

/// `V` vectors of `factors · right`, from vector `first`.
#[inline(always)]
fn product<S: Simd, const V: usize>(simd: S, factors: &[f64], right: &Panel, first: usize) -> [S::f64s; V] {
    let mut sums = [simd.splat_f64s(0.0); V];
    let (matrix, stride) = (vectors::<S>(right.data()), right.stride() / S::F64_LANES);
    for (k, &factor) in factors.iter().enumerate() {
        let (factor, row) = (simd.splat_f64s(factor), &matrix[k * stride + first..][..V]);
        for v in 0..V {
            sums[v] = simd.mul_add_e_f64s(factor, row[v], sums[v]);
        }
    }
    sums
}

#[inline(always)]
fn column_norms<S: Simd, const V: usize>(
    simd: S,
    left: &Panel,
    right: &Panel,
    out: &mut [S::f64s],
    first: usize,
) -> usize {
    let (zero, stride) = (simd.splat_f64s(0.0), right.stride() / S::F64_LANES);
    let (mut norms, width, mut pairs) =
        ([zero; V], left.width(), left.data().chunks_exact(2 * left.stride()));
    // Two rows at once keep the multipliers busy, and halve the loads.
    for pair in &mut pairs {
        let (upper, lower, mut sums) = (&pair[..width], &pair[left.stride()..][..width], [[zero; V]; 2]);
        let (matrix, mut place) = (vectors::<S>(right.data()), first);
        for (&a, &b) in upper.iter().zip(lower) {
            let (a, b, row) = (simd.splat_f64s(a), simd.splat_f64s(b), &matrix[place..place + V]);
            for v in 0..V {
                sums[0][v] = simd.mul_add_e_f64s(a, row[v], sums[0][v]);
                sums[1][v] = simd.mul_add_e_f64s(b, row[v], sums[1][v]);
            }
            place += stride;
        }
        for v in 0..V {
            norms[v] =
                simd.add_f64s(norms[v], simd.add_f64s(simd.abs_f64s(sums[0][v]), simd.abs_f64s(sums[1][v])));
        }
    }
    if let Some(row) = pairs.remainder().get(..width).filter(|row| !row.is_empty()) {
        let entries = product::<S, V>(simd, row, right, first);
        for v in 0..V {
            norms[v] = simd.add_f64s(norms[v], simd.abs_f64s(entries[v]));
        }
    }
    out[first..][..V].copy_from_slice(&norms);
    V
}

#[inline(always)]
fn row_norm<S: Simd, const V: usize>(
    simd: S,
    factors: &[f64],
    right: &Panel,
    weights: &[S::f64s],
    first: usize,
    sum: &mut S::f64s,
) -> usize {
    let entries = product::<S, V>(simd, factors, right, first);
    let mut part = simd.splat_f64s(0.0);
    for (&entry, &weight) in entries.iter().zip(&weights[first..][..V]) {
        part = simd.mul_add_e_f64s(simd.abs_f64s(entry), weight, part);
    }
    *sum = simd.add_f64s(*sum, part);
    V
}
