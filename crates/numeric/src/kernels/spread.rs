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
        let (weights, (blocks, rest)) = (vectors::<S>(weights), out.as_chunks_mut::<4>());
        for (index, block) in blocks.iter_mut().enumerate() {
            row_norms::<S, 4, 2>(simd, left, right, weights, 4 * index, block);
        }
        for (index, out) in rest.iter_mut().enumerate() {
            row_norms::<S, 1, 4>(simd, left, right, weights, 4 * blocks.len() + index, std::array::from_mut(out));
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

/// Adds the weighted norms of `R` rows from `row`, taking `V` vectors at a time.
#[inline(always)]
fn row_norms<S: Simd, const R: usize, const V: usize>(
    simd: S,
    left: &Panel,
    right: &Panel,
    weights: &[S::f64s],
    row: usize,
    out: &mut [f64; R],
) {
    let mut factors: [&[f64]; R] = [&[]; R];
    for (r, factor) in factors.iter_mut().enumerate() {
        *factor = &left.padded(row + r)[..left.width()];
    }
    let (mut norms, (blocks, rest)) = ([simd.splat_f64s(0.0); R], weights.as_chunks::<V>());
    for (index, block) in blocks.iter().enumerate() {
        add_tile(simd, factors, right, block, V * index, &mut norms);
    }
    for (index, weight) in rest.iter().enumerate() {
        add_tile(simd, factors, right, std::array::from_ref(weight), V * blocks.len() + index, &mut norms);
    }
    for r in 0..R {
        out[r] += simd.reduce_sum_f64s(norms[r]);
    }
}

#[inline(always)]
fn add_tile<S: Simd, const R: usize, const V: usize>(
    simd: S,
    factors: [&[f64]; R],
    right: &Panel,
    weights: &[S::f64s; V],
    first: usize,
    norms: &mut [S::f64s; R],
) {
    let mut sums = [[simd.splat_f64s(0.0); V]; R];
    let (matrix, stride) = (vectors::<S>(right.data()), right.stride() / S::F64_LANES);
    for k in 0..factors[0].len() {
        let row = &matrix[k * stride + first..][..V];
        for r in 0..R {
            let factor = simd.splat_f64s(factors[r][k]);
            for v in 0..V {
                sums[r][v] = simd.mul_add_e_f64s(factor, row[v], sums[r][v]);
            }
        }
    }
    for r in 0..R {
        for v in 0..V {
            norms[r] = simd.mul_add_e_f64s(simd.abs_f64s(sums[r][v]), weights[v], norms[r]);
        }
    }
}
