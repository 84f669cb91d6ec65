//! Matrices that are known to within a radius.

use backreach_numeric::round::{TINY, gamma};
use nalgebra::DMatrix;

/// The matrices within `radius` of `centre`, entry by entry.
#[derive(Clone, Debug, PartialEq)]
pub struct MatrixBall {
    /// The matrix that stands for them.
    pub centre: DMatrix<f64>,
    /// The most by which each entry differs.
    pub radius: DMatrix<f64>,
}

impl MatrixBall {
    /// The ball that holds `centre` alone.
    pub fn exact(centre: DMatrix<f64>) -> Self {
        Self { radius: DMatrix::zeros(centre.nrows(), centre.ncols()), centre }
    }

    /// Rounds up a `radius` that came from sums of this many products.
    pub(crate) fn rounded(centre: DMatrix<f64>, radius: DMatrix<f64>, products: usize) -> Self {
        Self { centre, radius: radius.map(|entry| entry * (1.0 + gamma(products + 4)) + TINY) }
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let (n, size) = (self.centre.ncols(), other.centre.abs());
        let radius =
            self.centre.abs() * (&other.radius + &size * gamma(n)) + &self.radius * (size + &other.radius);
        Self::rounded(&self.centre * &other.centre, radius, n)
    }

    /// `factor · self + diagonal · I`, for a `factor` that is itself rounded.
    pub(crate) fn affine(&self, factor: f64, diagonal: f64) -> Self {
        let centre = shifted(&self.centre * factor, diagonal);
        let radius = (&self.radius + self.centre.abs() * gamma(0)) * factor + centre.abs() * f64::EPSILON;
        Self::rounded(centre, radius, 0)
    }
}

pub(crate) fn shifted(mut matrix: DMatrix<f64>, diagonal: f64) -> DMatrix<f64> {
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += diagonal);
    matrix
}
