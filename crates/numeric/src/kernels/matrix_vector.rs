//! Matrix-vector products that read the transpose, so that vectors run along the outputs.

use pulp::Simd;

use std::ops::Range;

use super::{block_for, vectors, vectors_mut};
use crate::Panel;

kernel! {
    fn apply(simd, transposed: &'a Panel, x: &'a [f64], out: &'a mut [f64]) {
        let out = vectors_mut::<S>(out);
        for rows in blocks(transposed, x.len()) {
            let mut first = 0;
            while first < out.len() {
                first += match out.len() - first {
                    4.. => apply_strip::<S, 4>(simd, transposed, x, rows.clone(), out, first),
                    2.. => apply_strip::<S, 2>(simd, transposed, x, rows.clone(), out, first),
                    _ => apply_strip::<S, 1>(simd, transposed, x, rows.clone(), out, first),
                };
            }
        }
    }
}

#[inline(always)]
fn blocks(transposed: &Panel, rows: usize) -> impl Iterator<Item = Range<usize>> {
    let block = block_for(transposed.stride());
    (0..rows).step_by(block).map(move |first| first..rows.min(first.saturating_add(block)))
}

#[inline(always)]
fn apply_strip<S: Simd, const V: usize>(
    simd: S,
    transposed: &Panel,
    x: &[f64],
    rows: Range<usize>,
    out: &mut [S::f64s],
    first: usize,
) -> usize {
    let mut sums = [simd.splat_f64s(0.0); V];
    sums.copy_from_slice(&out[first..][..V]);
    for (k, &value) in rows.clone().zip(&x[rows]) {
        let weights = &vectors::<S>(transposed.padded(k))[first..][..V];
        for v in 0..V {
            sums[v] = simd.mul_add_e_f64s(weights[v], simd.splat_f64s(value), sums[v]);
        }
    }
    out[first..][..V].copy_from_slice(&sums);
    V
}

kernel! {
    fn apply_ball(simd, transposed: &'a Panel, x: &'a Panel, out: &'a mut Panel) {
        let count = transposed.stride() / S::F64_LANES;
        for rows in blocks(transposed, x.width()) {
            let mut first = 0;
            while first < count {
                first += match count - first {
                    4.. if S::REGISTER_COUNT >= 32 => ball_strip::<S, 4>(simd, transposed, x, rows.clone(), out, first),
                    2.. => ball_strip::<S, 2>(simd, transposed, x, rows.clone(), out, first),
                    _ => ball_strip::<S, 1>(simd, transposed, x, rows.clone(), out, first),
                };
            }
        }
    }
}

#[inline(always)]
fn ball_strip<S: Simd, const V: usize>(
    simd: S,
    transposed: &Panel,
    x: &Panel,
    rows: Range<usize>,
    out: &mut Panel,
    first: usize,
) -> usize {
    let mut sums = [[simd.splat_f64s(0.0); V]; 3];
    let (centres, radii, sizes) = (&x.row(0)[rows.clone()], &x.row(1)[rows.clone()], &x.row(2)[rows.clone()]);
    let matrix = vectors::<S>(&transposed.data()[rows.start * transposed.stride()..]);
    for (k, row) in (0..rows.len()).zip(matrix.chunks_exact(transposed.stride() / S::F64_LANES)) {
        let (centre, radius, size) = (centres[k], radii[k], sizes[k]);
        let weights = &row[first..][..V];
        for v in 0..V {
            let absolute = simd.abs_f64s(weights[v]);
            sums[0][v] = simd.mul_add_e_f64s(weights[v], simd.splat_f64s(centre), sums[0][v]);
            sums[1][v] = simd.mul_add_e_f64s(absolute, simd.splat_f64s(radius), sums[1][v]);
            sums[2][v] = simd.mul_add_e_f64s(absolute, simd.splat_f64s(size), sums[2][v]);
        }
    }
    for (row, sums) in sums.iter().enumerate() {
        for (out, &sum) in vectors_mut::<S>(out.padded_mut(row))[first..][..V].iter_mut().zip(sums) {
            *out = simd.add_f64s(*out, sum);
        }
    }
    V
}
