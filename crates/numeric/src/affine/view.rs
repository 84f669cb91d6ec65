//! One affine form, borrowed, and what can be concluded from it.

use crate::Interval;
use crate::round::{TINY, gamma};

/// A value within `error` of `constant + coefficients · variables`.
#[derive(Clone, Copy, Debug)]
pub struct Affine<'a> {
    /// The value where all variables are zero.
    pub constant: f64,
    /// The coefficient of each variable.
    pub coefficients: &'a [f64],
    /// The most by which the true value differs.
    pub error: f64,
}

impl Affine<'_> {
    /// The 1-norm of the coefficients, rounded up.
    #[inline]
    pub fn spread(&self) -> f64 {
        self.coefficients.iter().map(|a| a.abs()).sum::<f64>() * (1.0 + gamma(self.coefficients.len()))
    }

    /// The values of the constant with its error.
    #[inline]
    pub fn offset(&self) -> Interval {
        Interval::around(self.constant, self.error)
    }

    /// The values taken when every variable lies in `[-1, 1]`.
    #[inline]
    pub fn range(&self) -> Interval {
        Interval::around(self.constant, self.spread() + self.error)
    }

    /// The value at a point, rounded to nearest.
    #[inline]
    pub fn at(&self, point: &[f64]) -> f64 {
        self.constant + self.coefficients.iter().zip(point).map(|(a, x)| a * x).sum::<f64>()
    }

    /// The same value as a form in the first `count` variables. The others, in `[-1, 1]`, join the error.
    #[inline]
    #[must_use]
    pub fn leading(self, count: usize) -> Self {
        let (kept, others) = self.coefficients.split_at(count);
        let error = (self.error + Self { coefficients: others, ..self }.spread()) * (1.0 + gamma(0));
        Self { constant: self.constant, coefficients: kept, error }
    }

    /// A range that `coefficients · variables` is in whenever the value is in `range`.
    #[inline]
    pub fn necessary(&self, range: Interval) -> Interval {
        // Each margin exceeds the two roundings that follow it. An end that is not a number binds nothing.
        let margin = |end: f64| self.error + 4.0 * f64::EPSILON * (self.error + (end - self.constant).abs());
        Interval::ALL.intersect(Interval::new(
            range.lower - self.constant - margin(range.lower),
            range.upper - self.constant + margin(range.upper),
        ))
    }

    /// Where the variables are those that [`Forms::variable`](crate::Forms::variable) makes of the box `sides`:
    /// writes the slopes by `x - middle`, and returns the error of the form that has those.
    #[inline]
    pub fn write_slopes(&self, sides: &[Interval], slopes: &mut [f64]) -> f64 {
        // A variable is (x - middle) / radius.
        for ((slope, &a), side) in slopes.iter_mut().zip(self.coefficients).zip(sides) {
            *slope = if a == 0.0 { 0.0 } else { a / side.centre_radius().1 };
        }
        (self.error + gamma(0) * self.spread()) * (1.0 + gamma(0)) + TINY
    }

    /// For such variables: a half-space `normal · x ≤ offset` in which the value is sure to be at most `limit`.
    pub fn sufficient(&self, limit: f64, sides: &[Interval]) -> (Vec<f64>, f64) {
        let mut normal = vec![0.0; sides.len()];
        let error = self.write_slopes(sides, &mut normal);
        let at_centre = |(&a, side): (&f64, &Interval)| Interval::point(side.middle()).scale(a);
        let room = Interval::point(limit) - Interval::around(self.constant, error);
        let offset = normal.iter().zip(sides).map(at_centre).fold(room, |sum, term| sum + term).lower;
        (normal, offset)
    }
}
