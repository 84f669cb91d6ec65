use backreach_numeric::Interval;
use nalgebra::{DMatrix, DVector};

use crate::Aabb;

/// The points with `normal · x ≤ offset`.
#[derive(Clone, Debug, PartialEq)]
pub struct Halfspace {
    /// The outward normal, of any length.
    pub normal: Vec<f64>,
    /// The limit along it.
    pub offset: f64,
}

impl Halfspace {
    /// `offset - normal · x`, rounded to nearest: at least zero for a member.
    #[inline]
    pub fn slack(&self, point: &[f64]) -> f64 {
        self.offset - self.normal.iter().zip(point).map(|(a, x)| a * x).sum::<f64>()
    }

    /// A range that holds the exact `normal · x`.
    fn enclose(&self, point: &[f64]) -> Interval {
        self.normal
            .iter()
            .zip(point)
            .fold(Interval::point(0.0), |sum, (&a, &x)| sum + Interval::point(x).scale(a))
    }
}

/// A box cut by half-spaces. Every set in a problem or a result has this form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polytope {
    /// The box, which need not be tight or finite.
    pub bounds: Aabb,
    /// The half-spaces; none for a plain box.
    pub cuts: Vec<Halfspace>,
}

impl Polytope {
    /// The points with `A x ≤ b`.
    ///
    /// # Panics
    /// If `b` does not have an entry for each row of `A`.
    pub fn from_inequalities(a: &DMatrix<f64>, b: &DVector<f64>) -> Self {
        assert_eq!(a.nrows(), b.len(), "b has an entry for each row of A");
        let cuts = a
            .row_iter()
            .zip(b)
            .map(|(row, &offset)| Halfspace { normal: row.iter().copied().collect(), offset });
        Self { bounds: Aabb::everything(a.ncols()), cuts: cuts.collect() }
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.bounds.dimension()
    }

    /// Whether `point` is a member, in arithmetic that rounds to nearest.
    pub fn contains(&self, point: &[f64]) -> bool {
        self.bounds.contains(point) && self.cuts.iter().all(|cut| cut.slack(point) >= 0.0)
    }

    /// False only if `point` is proven not to be a member.
    pub fn may_contain(&self, point: &[f64]) -> bool {
        self.bounds.contains(point) && !self.cuts.iter().any(|cut| cut.enclose(point).lower > cut.offset)
    }

    /// True only if `point` is proven to be a member.
    pub fn surely_contains(&self, point: &[f64]) -> bool {
        self.bounds.contains(point) && self.cuts.iter().all(|cut| cut.enclose(point).upper <= cut.offset)
    }

    /// True only if the box with these sides is proven to lie within the polytope.
    pub fn encloses(&self, sides: &[Interval]) -> bool {
        self.bounds.encloses(sides)
            && self.cuts.iter().all(|cut| Interval::dot(&cut.normal, sides).upper <= cut.offset)
    }
}

impl From<Aabb> for Polytope {
    fn from(bounds: Aabb) -> Self {
        Self { bounds, cuts: Vec::new() }
    }
}
