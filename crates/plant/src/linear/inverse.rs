//! A proven preimage under a linear plant.
//!
//! Take any matrix `R` near `A⁻¹`. With `y = A x + d` and `z = R (y − d)`, it holds that `x = z + (I − R A) x`.
//! Let `M ≥ |I − R A|`. A vector `v` with `|z| + M v < v` shows that `M` contracts and that `|x| ≤ v`, so `x` is
//! within `M v` of `z`. Each state is measured on its own scale, so units play no part.

use backreach_numeric::Interval;
use backreach_numeric::round::{TINY, gamma};
use nalgebra::{DMatrix, DVector};

use crate::MatrixBall;

/// An entry of `R` past this counts as infinite.
const FAR: f64 = 1e90;

/// Tries at a vector `v`. Each carries the sizes through one more state.
const TRIES: usize = 4;

#[derive(Debug)]
pub(super) struct Inverse {
    /// `[R  R B  R E  R c]`.
    terms: MatrixBall,
    /// `M`.
    residual: DMatrix<f64>,
}

impl Inverse {
    /// For the matrix `[A B E c]`.
    pub(super) fn new(matrix: &MatrixBall) -> Option<Self> {
        let n = matrix.centre.nrows();
        let inverse = matrix.centre.columns(0, n).into_owned().try_inverse()?;
        inverse.iter().all(|entry| entry.abs() < FAR).then_some(())?;
        let product = MatrixBall::exact(inverse.clone()).times(matrix);
        let miss = DMatrix::identity(n, n) - product.centre.columns(0, n);
        let residual = (miss.abs() + product.radius.columns(0, n)) * (1.0 + gamma(1));
        let mut terms = product;
        terms.centre.columns_mut(0, n).copy_from(&inverse);
        terms.radius.columns_mut(0, n).fill(0.0);
        (residual.diagonal().amax() < 1e-3).then_some(Self { terms, residual })
    }

    pub(super) fn preimage(&self, next: &[Interval], inputs: &[Interval]) -> Option<Vec<Interval>> {
        let pushes = inputs.iter().copied().chain([Interval::point(1.0)]).map(|side| -side);
        let mut sums = vec![(0.0, 0.0); next.len()];
        for (j, side) in next.iter().copied().chain(pushes).enumerate() {
            let (centre, radius) = side.centre_radius();
            let size = centre.abs() + radius;
            let reach = radius + gamma(self.terms.centre.ncols()) * size;
            for ((sum, factor), slack) in
                sums.iter_mut().zip(&self.terms.centre.column(j)).zip(&self.terms.radius.column(j))
            {
                *sum = (sum.0 + factor * centre, sum.1 + factor.abs() * reach + slack * size);
            }
        }
        let rounded = |radius: f64| radius * (1.0 + gamma(2 * self.terms.centre.ncols())) + TINY;
        let sides: Vec<_> =
            sums.into_iter().map(|(centre, radius)| Interval::around(centre, rounded(radius))).collect();
        let sizes = DVector::from_iterator(sides.len(), sides.iter().map(|side| side.magnitude() + TINY));
        let mut bound = 2.0 * &sizes;
        for _ in 0..TRIES {
            let margins = (&self.residual * &bound).map(|margin| margin * (1.0 + gamma(sides.len())) + TINY);
            let image = (&sizes + &margins) * (1.0 + gamma(0));
            if image.iter().zip(&bound).all(|(image, bound)| image < bound) {
                return Some(sides.iter().zip(&margins).map(|(side, &margin)| side.widen(margin)).collect());
            }
            bound = 2.0 * image;
        }
        None
    }
}
