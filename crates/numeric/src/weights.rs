use crate::panel::LANES;
use crate::{Panel, kernels};

/// A constant matrix `W`, stored along with its transpose so that both products read contiguously.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    plain: Panel,
    transposed: Panel,
}

/// The part of a matrix product to compute. Leaving out dead neurons is most of the speed.
#[derive(Clone, Copy, Debug)]
pub struct Product<'a> {
    /// The rows of the result to compute; the others are left alone.
    pub rows: &'a [u32],
    /// The rows of the right factor to read; the others count as zero.
    pub inner: &'a [u32],
    /// Whether to add to the result instead of overwriting it.
    pub accumulate: bool,
}

impl Weights {
    /// The matrix whose entries are `entry(row, column)`.
    #[doc(hidden)]
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let (mut plain, mut transposed) = (Panel::zeros(rows, columns), Panel::zeros(columns, rows));
        for i in 0..rows {
            for j in 0..columns {
                let value = entry(i, j);
                plain.row_mut(i)[j] = value;
                transposed.row_mut(j)[i] = value;
            }
        }
        Self { plain, transposed }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.plain.rows()
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.plain.width()
    }

    /// One row.
    #[inline]
    pub fn row(&self, index: usize) -> &[f64] {
        self.plain.row(index)
    }

    /// One column.
    #[inline]
    pub fn column(&self, index: usize) -> &[f64] {
        self.transposed.row(index)
    }

    /// Adds `W x` to row `row` of `out`.
    #[inline]
    #[doc(hidden)]
    pub fn apply(&self, x: &[f64], out: &mut Panel, row: usize) {
        kernels::apply(&self.transposed, x, out.padded_mut(row));
    }

    /// Adds `W x₀` to row 0 of `out` and `|W| xᵢ` to each later row, for the three rows of `x`.
    ///
    /// With a centre, a radius and a magnitude as the rows, this is an interval product and what
    /// bounds its rounding error.
    #[inline]
    #[doc(hidden)]
    pub fn apply_ball(&self, x: &Panel, out: &mut Panel) {
        kernels::apply_ball(&self.transposed, x, out);
    }

    /// Computes part of `W right`. Columns of `out` past those of `right` are left alone.
    #[inline]
    #[doc(hidden)]
    pub fn multiply(&self, right: &Panel, out: &mut Panel, part: Product<'_>) {
        kernels::multiply(&self.plain, right, out, part);
    }

    /// Computes part of `left Wᵀ`, which maps each row of `left` forward.
    #[inline]
    #[doc(hidden)]
    pub fn map_rows(&self, left: &Panel, out: &mut Panel, part: Product<'_>) {
        kernels::multiply(left, &self.transposed, out, part);
    }

    /// Adds `left W` to `out`, at least in these `columns`. `part` lists all rows of `left`, and all its columns that
    /// are not zero.
    ///
    /// For a large matrix it reads the copy that [`map_rows`](Self::map_rows) has just brought into the cache.
    #[inline]
    #[doc(hidden)]
    pub fn map_back_onto(&self, left: &Panel, columns: &[u32], out: &mut Panel, part: Product<'_>) {
        if kernels::is_wide(self.transposed.stride()) {
            kernels::dots_of_rows(left, &self.transposed, columns, out);
        } else {
            kernels::multiply(left, &self.plain, out, part);
        }
    }

    /// Computes part of `Wᵀ right`, where `right` has the columns `eⱼ` and `-eⱼ` for each inner index `j`.
    #[inline]
    #[doc(hidden)]
    pub fn pick_with_negatives(&self, out: &mut Panel, part: Product<'_>) {
        for &i in part.rows {
            let (weights, row) = (self.column(i as usize), out.padded_mut(i as usize));
            if part.accumulate {
                for (pair, &j) in row.as_chunks_mut::<2>().0.iter_mut().zip(part.inner) {
                    *pair = [pair[0] + weights[j as usize], pair[1] - weights[j as usize]];
                }
            } else {
                // Only the last vector of a row has padding.
                if let Some(last) = row.last_chunk_mut::<LANES>() {
                    *last = [0.0; LANES];
                }
                for (pair, &j) in row.as_chunks_mut::<2>().0.iter_mut().zip(part.inner) {
                    *pair = [weights[j as usize], -weights[j as usize]];
                }
            }
        }
    }

    /// Computes part of `Wᵀ right`. Columns of `out` past those of `right` are left alone.
    #[inline]
    #[doc(hidden)]
    pub fn multiply_transposed(&self, right: &Panel, out: &mut Panel, part: Product<'_>) {
        kernels::multiply(&self.transposed, right, out, part);
    }
}

/// Lists the places at which a test holds, as a [`Product`] takes them. That cannot be predicted, so this does not
/// branch.
#[inline]
pub fn list_where(tests: impl ExactSizeIterator<Item = bool>, places: &mut Vec<u32>) {
    places.resize(tests.len(), 0);
    let mut count = 0;
    for (place, holds) in tests.enumerate() {
        places[count] = place as u32;
        count += usize::from(holds);
    }
    places.truncate(count);
}
