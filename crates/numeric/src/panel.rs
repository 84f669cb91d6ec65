use crate::kernels::{self, LinePair};

/// Rows are padded to a multiple of this, the widest vector in use.
pub(crate) const LANES: usize = 8;

/// Rows of a multiple of this length get one more vector, since a column of them would fall into a few cache sets.
const CLASHING: usize = 128;

#[inline]
fn stride_for(width: usize) -> usize {
    (width + usize::from(width.is_multiple_of(CLASHING))).next_multiple_of(LANES)
}

/// A reusable row-major matrix whose rows are aligned and padded with zeros for vector instructions.
///
/// Resizing keeps the allocation, so a panel in a workspace allocates only while it grows.
#[derive(Debug, Default)]
pub struct Panel {
    storage: Vec<f64>,
    start: usize,
    rows: usize,
    width: usize,
    stride: usize,
}

impl Panel {
    /// A panel of zeros.
    #[doc(hidden)]
    pub fn zeros(rows: usize, width: usize) -> Self {
        let mut panel = Self::default();
        panel.reset(rows, width);
        panel
    }

    /// Gives the panel a new shape and fills it with zeros.
    #[inline]
    #[doc(hidden)]
    pub fn reset(&mut self, rows: usize, width: usize) {
        self.reshape(rows, width);
        self.data_mut().fill(0.0);
    }

    /// Gives the panel a new shape. A row holds stale numbers until a product overwrites it.
    #[inline]
    #[doc(hidden)]
    pub fn reshape(&mut self, rows: usize, width: usize) {
        self.stride = stride_for(width);
        self.width = width;
        self.rows = 0;
        self.reserve(rows);
        self.rows = rows;
    }

    #[inline]
    fn reserve(&mut self, rows: usize) {
        if self.start + rows * self.stride > self.storage.len() {
            self.grow(rows);
        }
    }

    #[cold]
    fn grow(&mut self, rows: usize) {
        let mut storage = vec![0.0; (rows * self.stride + LANES).max(2 * self.storage.len())];
        let start = storage.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
        let kept = self.data();
        storage[start..start + kept.len()].copy_from_slice(kept);
        (self.storage, self.start) = (storage, start);
    }

    /// Appends a row of zeros and returns it.
    #[inline]
    #[doc(hidden)]
    pub fn push_row(&mut self) -> &mut [f64] {
        self.reserve(self.rows + 1);
        self.rows += 1;
        self.padded_mut(self.rows - 1).fill(0.0);
        self.row_mut(self.rows - 1)
    }

    /// Keeps the first `rows` rows.
    #[inline]
    #[doc(hidden)]
    pub fn truncate(&mut self, rows: usize) {
        self.rows = self.rows.min(rows);
    }

    /// Appends columns of zeros, up to this width.
    #[doc(hidden)]
    pub fn widen(&mut self, width: usize) {
        let (old, new) = (self.stride, stride_for(width));
        if new > old {
            self.reserve((self.rows * new).div_ceil(old));
            let data = &mut self.storage[self.start..];
            for row in (0..self.rows).rev() {
                data.copy_within(row * old..(row + 1) * old, row * new);
                data[row * new + old..(row + 1) * new].fill(0.0);
            }
            self.stride = new;
        }
        self.width = self.width.max(width);
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// One row.
    #[inline]
    pub fn row(&self, index: usize) -> &[f64] {
        &self.padded(index)[..self.width]
    }

    /// One row, to write.
    #[inline]
    #[doc(hidden)]
    pub fn row_mut(&mut self, index: usize) -> &mut [f64] {
        let width = self.width;
        &mut self.padded_mut(index)[..width]
    }

    /// Copies one column to `out`.
    #[inline]
    #[doc(hidden)]
    pub fn read_column(&self, index: usize, out: &mut Vec<f64>) {
        out.clear();
        out.extend(self.data().chunks_exact(self.stride).map(|row| row[index]));
    }

    /// The first `N` rows, to write.
    #[inline]
    #[doc(hidden)]
    pub fn first_rows_mut<const N: usize>(&mut self) -> [&mut [f64]; N] {
        let (stride, width) = (self.stride, self.width);
        let mut rest = self.data_mut();
        std::array::from_fn(|_| {
            let (row, later) = std::mem::take(&mut rest).split_at_mut(stride);
            rest = later;
            &mut row[..width]
        })
    }

    /// Sets `out[i]` to the dot product of row `i` with the first row of `vector`.
    #[inline]
    #[doc(hidden)]
    pub fn dots(&self, vector: &Panel, out: &mut [f64]) {
        kernels::dots(self, vector.padded(0), out);
    }

    /// Sets `out[i]` to the dot product of row `i`'s absolute values with the first row of `vector`.
    #[inline]
    #[doc(hidden)]
    pub fn absolute_dots(&self, vector: &Panel, out: &mut [f64]) {
        kernels::absolute_dots(self, vector.padded(0), out);
    }

    /// Adds `left · rightᵀ`, in the columns for these rows of `right`.
    #[inline]
    #[doc(hidden)]
    pub fn add_dots(&mut self, left: &Panel, right: &Panel, chosen: &[u32]) {
        kernels::dots_of_rows(left, right, chosen, self);
    }

    /// Adds `factor` times row `index` of `source` to row `target`, for each `(index, factor)`.
    /// The source may be narrower.
    #[inline]
    #[doc(hidden)]
    pub fn add_rows(&mut self, target: usize, source: &Panel, terms: impl Iterator<Item = (usize, f64)>) {
        kernels::add_rows(self.padded_mut(target), source, terms);
    }

    /// As [`add_rows`](Self::add_rows), with the absolute values of the source's rows.
    #[inline]
    #[doc(hidden)]
    pub fn add_absolute_rows(
        &mut self,
        target: usize,
        source: &Panel,
        terms: impl Iterator<Item = (usize, f64)>,
    ) {
        kernels::add_absolute_rows(self.padded_mut(target), source, terms);
    }

    /// Sets row `target` to the 1-norms of the columns of `left · right`. Rows of `right` past the width of `left`
    /// play no part.
    #[inline]
    #[doc(hidden)]
    pub fn set_product_norms(&mut self, target: usize, left: &Panel, right: &Panel) {
        kernels::product_column_norms(left, right, self.padded_mut(target));
    }

    /// Adds `|left · right|` times row `index` to `out`.
    #[inline]
    #[doc(hidden)]
    pub fn weigh_product(&self, index: usize, left: &Panel, right: &Panel, out: &mut [f64]) {
        kernels::add_product_row_norms(left, right, self.padded(index), out);
    }

    /// Overwrites row `target` with row `source`.
    #[inline]
    pub(crate) fn copy_row(&mut self, source: usize, target: usize) {
        let stride = self.stride;
        self.data_mut().copy_within(source * stride..(source + 1) * stride, target * stride);
    }

    /// Appends the sum of `factor` times row `index`, for each `(index, factor)`, and returns its 1-norm.
    #[inline]
    #[doc(hidden)]
    pub fn push_sum(&mut self, terms: impl Iterator<Item = (usize, f64)>) -> f64 {
        self.reserve(self.rows + 1);
        let (earlier, later) = self.storage[self.start..].split_at_mut(self.rows * self.stride);
        let mut norm = 0.0;
        kernels::sum_rows(&mut later[..self.stride], earlier, &mut norm, terms);
        self.rows += 1;
        norm
    }

    /// Multiplies row `index` by `factor`, for each `(index, factor)`.
    #[inline]
    #[doc(hidden)]
    pub fn scale_rows(&mut self, factors: impl Iterator<Item = (usize, f64)>) {
        kernels::scale_rows(self, factors);
    }

    /// The Jordan exchange: reading row `i` as `yᵢ = Σ aᵢⱼ xⱼ`, swaps the roles of `y[row]` and
    /// `x[column]`.
    #[inline]
    #[doc(hidden)]
    pub fn exchange(&mut self, row: usize, column: usize) {
        kernels::exchange(self, row, column);
    }

    /// One step of back-substitution, where column `c` bounds `Σⱼ aⱼ꜀ hⱼ` from above.
    ///
    /// For each listed row `j`, a positive `aⱼ꜀` takes the upper line of `lines[j]` and any other the
    /// lower: the entry is scaled by the slope, and `offsets[0][c]` gains it times the intercept.
    #[inline]
    #[doc(hidden)]
    pub fn substitute(&mut self, rows: &[u32], lines: &[LinePair], offsets: &mut Panel) {
        kernels::substitute(self, rows, lines, offsets.padded_mut(0));
    }

    #[inline]
    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    #[inline]
    pub(crate) fn padded(&self, index: usize) -> &[f64] {
        debug_assert!(index < self.rows);
        &self.storage[self.start + index * self.stride..][..self.stride]
    }

    #[inline]
    pub(crate) fn padded_mut(&mut self, index: usize) -> &mut [f64] {
        debug_assert!(index < self.rows);
        &mut self.storage[self.start + index * self.stride..][..self.stride]
    }

    #[inline]
    pub(crate) fn data(&self) -> &[f64] {
        &self.storage[self.start..][..self.rows * self.stride]
    }

    #[inline]
    pub(crate) fn data_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.rows * self.stride]
    }
}

impl Clone for Panel {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    // A derived clone would lose the alignment.
    fn clone_from(&mut self, source: &Self) {
        self.reshape(source.rows, source.width);
        self.data_mut().copy_from_slice(source.data());
    }
}

impl PartialEq for Panel {
    fn eq(&self, other: &Self) -> bool {
        self.width == other.width && self.data() == other.data()
    }
}
