//! The matrix product, over chosen rows and inner indices, in register-sized tiles.

use pulp::Simd;

use super::{STREAMS, is_wide, vectors, vectors_mut};
use crate::{Panel, Product};

kernel! {
    fn multiply(simd, left: &'a Panel, right: &'a Panel, out: &'a mut Panel, part: Product<'a>) {
        let mut job = Job { simd, left, right, out, part };
        // Many rows of the result reuse a column strip of `right` while it is in the cache.
        let block = if part.rows.len() <= FEW_ROWS && is_wide(right.stride()) { 2 * STREAMS } else { usize::MAX };
        let mut rest = part.inner;
        loop {
            (job.part.inner, rest) = rest.split_at(block.min(rest.len()));
            job.strips();
            job.part.accumulate = true;
            if rest.is_empty() {
                break;
            }
        }
    }
}

const FEW_ROWS: usize = 24;

struct Job<'a, S> {
    simd: S,
    left: &'a Panel,
    right: &'a Panel,
    out: &'a mut Panel,
    part: Product<'a>,
}

impl<S: Simd> Job<'_, S> {
    #[inline(always)]
    fn strips(&mut self) {
        let (count, roomy, mut first) = (self.right.stride() / S::F64_LANES, S::REGISTER_COUNT >= 32, 0);
        while first < count {
            first += match count - first {
                4.. if roomy => self.strip::<6, 4>(first),
                3 if roomy => self.strip::<6, 3>(first),
                4.. if self.part.rows.len() <= 2 => self.strip::<2, 4>(first),
                2.. => self.strip::<6, 2>(first),
                _ => self.strip::<8, 1>(first),
            };
        }
    }

    /// Computes `V` vectors of every row, from vector `first`, and returns `V`.
    #[inline(always)]
    fn strip<const R: usize, const V: usize>(&mut self, first: usize) -> usize {
        let mut rows = self.part.rows;
        while let Some((block, rest)) = rows.split_first_chunk::<R>() {
            self.tile::<R, V>(block, first);
            rows = rest;
        }
        if let Some((block, rest)) = rows.split_first_chunk::<4>() {
            self.tile::<4, V>(block, first);
            rows = rest;
        }
        if let Some((block, rest)) = rows.split_first_chunk::<3>() {
            self.tile::<3, V>(block, first);
            rows = rest;
        }
        if let Some((block, rest)) = rows.split_first_chunk::<2>() {
            self.tile::<2, V>(block, first);
            rows = rest;
        }
        if let Some(block) = rows.first_chunk::<1>() {
            self.tile::<1, V>(block, first);
        }
        V
    }

    #[inline(always)]
    fn tile<const R: usize, const V: usize>(&mut self, rows: &[u32; R], first: usize) {
        let simd = self.simd;
        let mut left: [&[f64]; R] = [&[]; R];
        for r in 0..R {
            // Rows of one length share one check of each index.
            left[r] = &self.left.padded(rows[r] as usize)[..self.left.stride()];
        }
        let right = vectors::<S>(self.right.data());
        let stride = self.right.stride() / S::F64_LANES;
        let mut sums = [[simd.splat_f64s(0.0); V]; R];
        for &k in self.part.inner {
            let factors = &right[k as usize * stride + first..][..V];
            for r in 0..R {
                let weight = simd.splat_f64s(left[r][k as usize]);
                for v in 0..V {
                    sums[r][v] = simd.mul_add_e_f64s(weight, factors[v], sums[r][v]);
                }
            }
        }
        for r in 0..R {
            let out = &mut vectors_mut::<S>(self.out.padded_mut(rows[r] as usize))[first..][..V];
            for v in 0..V {
                out[v] = if self.part.accumulate { simd.add_f64s(out[v], sums[r][v]) } else { sums[r][v] };
            }
        }
    }
}
