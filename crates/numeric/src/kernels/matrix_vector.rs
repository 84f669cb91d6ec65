//! Matrix-vector products that read the transpose, so that vectors run along the outputs.

use pulp::Simd;

use super::{STREAMS, is_wide, vectors, vectors_mut};
use crate::Panel;

/// Runs `$body` on blocks of the rows below `$count`. Of a wide matrix it skips those for which `$matters` fails:
/// about half of a layer's neurons are dead, and the rows of the others then stay in the cache.
macro_rules! for_blocks {
    ($matrix:expr, $count:expr, |$row:ident| $matters:expr, |$rows:ident| $body:block) => {
        if is_wide($matrix.stride()) {
            let (mut block, mut $row) = ([0; STREAMS], 0);
            while $row < $count {
                let mut filled = 0;
                while filled < STREAMS && $row < $count {
                    block[filled] = $row;
                    filled += usize::from($matters);
                    $row += 1;
                }
                let $rows = block[..filled].iter().copied();
                $body
            }
        } else {
            let $rows = 0..$count;
            $body
        }
    };
}

kernel! {
    fn apply(simd, transposed: &'a Panel, x: &'a [f64], out: &'a mut [f64]) {
        let out = vectors_mut::<S>(out);
        for_blocks!(transposed, x.len(), |row| x[row] != 0.0, |rows| {
            let mut first = 0;
            while first < out.len() {
                first += match out.len() - first {
                    8.. => apply_strip::<S, 8>(simd, transposed, x, rows.clone(), out, first),
                    4.. => apply_strip::<S, 4>(simd, transposed, x, rows.clone(), out, first),
                    2.. => apply_strip::<S, 2>(simd, transposed, x, rows.clone(), out, first),
                    _ => apply_strip::<S, 1>(simd, transposed, x, rows.clone(), out, first),
                };
            }
        });
    }
}

#[inline(always)]
fn apply_strip<S: Simd, const V: usize>(
    simd: S,
    transposed: &Panel,
    x: &[f64],
    rows: impl Iterator<Item = usize>,
    out: &mut [S::f64s],
    first: usize,
) -> usize {
    let mut sums = [simd.splat_f64s(0.0); V];
    sums.copy_from_slice(&out[first..][..V]);
    let (matrix, stride) = (vectors::<S>(transposed.data()), transposed.stride() / S::F64_LANES);
    for k in rows {
        let weights = &matrix[k * stride + first..][..V];
        for v in 0..V {
            sums[v] = simd.mul_add_e_f64s(weights[v], simd.splat_f64s(x[k]), sums[v]);
        }
    }
    out[first..][..V].copy_from_slice(&sums);
    V
}

kernel! {
    fn apply_ball(simd, transposed: &'a Panel, x: &'a Panel, out: &'a mut Panel) {
        let (count, x) = (transposed.stride() / S::F64_LANES, [x.row(0), x.row(1), x.row(2)]);
        for_blocks!(transposed, x[0].len(), |row| (x[0][row] != 0.0) | (x[1][row] != 0.0) | (x[2][row] != 0.0), |rows| {
            let mut first = 0;
            while first < count {
                first += match count - first {
                    4.. if S::REGISTER_COUNT >= 32 => ball_strip::<S, 4>(simd, transposed, x, rows.clone(), out, first),
                    3 | 5.. => ball_strip::<S, 3>(simd, transposed, x, rows.clone(), out, first),
                    2.. => ball_strip::<S, 2>(simd, transposed, x, rows.clone(), out, first),
                    _ => ball_strip::<S, 1>(simd, transposed, x, rows.clone(), out, first),
                };
            }
        });
    }
}

#[inline(always)]
fn ball_strip<S: Simd, const V: usize>(
    simd: S,
    transposed: &Panel,
    [centres, radii, sizes]: [&[f64]; 3],
    rows: impl Iterator<Item = usize>,
    out: &mut Panel,
    first: usize,
) -> usize {
    let mut sums = [[simd.splat_f64s(0.0); V]; 3];
    let (matrix, stride) = (vectors::<S>(transposed.data()), transposed.stride() / S::F64_LANES);
    for k in rows {
        let (centre, radius, size) = (centres[k], radii[k], sizes[k]);
        let weights = &matrix[k * stride + first..][..V];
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

kernel! {
    fn dots_of_rows(simd, left: &'a Panel, transposed: &'a Panel, chosen: &'a [u32], out: &'a mut Panel) {
        let (blocks, rest) = chosen.as_chunks::<8>();
        for block in blocks {
            add_dots(simd, left, transposed, block, out);
        }
        let (halves, rest) = rest.as_chunks::<4>();
        for block in halves {
            add_dots(simd, left, transposed, block, out);
        }
        for &index in rest {
            add_dots(simd, left, transposed, &[index], out);
        }
    }
}

#[inline(always)]
fn add_dots<S: Simd, const R: usize>(
    simd: S,
    left: &Panel,
    transposed: &Panel,
    chosen: &[u32; R],
    out: &mut Panel,
) {
    for row in 0..left.rows() {
        let factors = vectors::<S>(left.padded(row));
        let (mut weights, mut sums) = ([factors; R], [simd.splat_f64s(0.0); R]);
        for r in 0..R {
            weights[r] = &vectors::<S>(transposed.padded(chosen[r] as usize))[..factors.len()];
        }
        for (v, &factor) in factors.iter().enumerate() {
            for r in 0..R {
                sums[r] = simd.mul_add_e_f64s(weights[r][v], factor, sums[r]);
            }
        }
        for r in 0..R {
            out.row_mut(row)[chosen[r] as usize] += simd.reduce_sum_f64s(sums[r]);
        }
    }
}
