use crate::Affine;
use crate::round::{TINY, gamma};

/// An affine map that is known to within an error: for each output, a constant, a row of coefficients and that
/// error. It keeps its allocation.
#[derive(Clone, Debug, Default)]
pub struct AffineMap {
    width: usize,
    coefficients: Vec<f64>,
    constants: Vec<(f64, f64)>,
}

impl AffineMap {
    /// Removes all rows and sets the number of arguments.
    #[inline]
    pub fn reset(&mut self, width: usize) {
        self.width = width;
        self.coefficients.clear();
        self.constants.clear();
    }

    /// The number of arguments.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.constants.len()
    }

    /// Whether there is no row.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.constants.is_empty()
    }

    /// Appends a row and returns its coefficients, all zero.
    #[inline]
    pub fn push(&mut self, constant: f64, error: f64) -> &mut [f64] {
        self.constants.push((constant, error));
        let start = self.coefficients.len();
        self.coefficients.resize(start + self.width, 0.0);
        &mut self.coefficients[start..]
    }

    /// Appends `slopes · x + offset` as a row in `x - origin`.
    #[inline]
    pub fn push_about(&mut self, slopes: &[f64], offset: f64, origin: &[f64]) {
        let terms = slopes.iter().zip(origin).map(|(slope, x)| slope * x);
        let (value, size) =
            terms.fold((offset, offset.abs()), |(value, size), term| (value + term, size + term.abs()));
        self.push(value, gamma(slopes.len() + 1) * size + TINY)[..slopes.len()].copy_from_slice(slopes);
    }

    /// One row.
    #[inline]
    pub fn get(&self, index: usize) -> Affine<'_> {
        let (constant, error) = self.constants[index];
        Affine { constant, coefficients: &self.coefficients[index * self.width..][..self.width], error }
    }

    /// The coefficients of one row, to write.
    #[inline]
    pub fn coefficients_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.coefficients[index * self.width..][..self.width]
    }

    /// Sets the constant and the error of one row.
    #[inline]
    pub fn set_constant(&mut self, index: usize, constant: f64, error: f64) {
        self.constants[index] = (constant, error);
    }
}
