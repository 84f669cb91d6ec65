use std::ops::{Add, Neg, Sub};

use crate::round::{add_down, add_up, mul_down, mul_up};

/// A closed interval of reals. Its arithmetic rounds outward.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    /// The least member; may be `-inf`.
    pub lower: f64,
    /// The greatest member; may be `inf`.
    pub upper: f64,
}

impl Interval {
    /// Every real number.
    pub const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// The interval from `lower` to `upper`.
    #[inline]
    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// The interval that holds `value` alone.
    #[inline]
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// An interval that holds `centre ± radius`; every real if either is not finite.
    #[inline]
    pub fn around(centre: f64, radius: f64) -> Self {
        // The margin exceeds the two roundings that follow it.
        let reach = radius + 2.0 * f64::EPSILON * (radius + centre.abs());
        if reach < f64::INFINITY { Self::new(centre - reach, centre + reach) } else { Self::ALL }
    }

    /// A centre and a radius that together cover the interval.
    #[inline]
    pub fn centre_radius(self) -> (f64, f64) {
        let centre = self.middle();
        let radius = (self.upper - centre).max(centre - self.lower);
        (centre, radius * (1.0 + 2.0 * f64::EPSILON))
    }

    /// The midpoint, rounded to nearest.
    #[inline]
    pub fn middle(self) -> f64 {
        0.5 * self.lower + 0.5 * self.upper
    }

    /// The length, rounded to nearest.
    #[inline]
    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// The greatest absolute value of a member.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.lower.abs().max(self.upper.abs())
    }

    /// Whether both ends are finite numbers.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// Whether the ends have crossed. An interval with a NaN end is not empty.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.lower > self.upper
    }

    /// Whether `value` is a member.
    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// Whether every member of `other` is a member.
    #[inline]
    pub fn encloses(self, other: Self) -> bool {
        self.lower <= other.lower && other.upper <= self.upper
    }

    /// The common part. A NaN end yields to the other interval's.
    #[inline]
    #[must_use]
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    /// The least interval that holds both.
    #[inline]
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lower.min(other.lower), self.upper.max(other.upper))
    }

    /// The members times `factor`.
    #[inline]
    #[must_use]
    pub fn scale(self, factor: f64) -> Self {
        let (low, high) = if factor >= 0.0 { (self.lower, self.upper) } else { (self.upper, self.lower) };
        Self::new(mul_down(factor, low), mul_up(factor, high))
    }

    /// The interval grown by `margin` at each end.
    #[inline]
    #[must_use]
    pub fn widen(self, margin: f64) -> Self {
        Self::new(add_down(self.lower, -margin), add_up(self.upper, margin))
    }

    /// The range of `coefficients · x` for `x` in the box with these sides.
    #[inline]
    pub fn dot(coefficients: &[f64], sides: &[Self]) -> Self {
        coefficients.iter().zip(sides).fold(Self::point(0.0), |sum, (&a, side)| sum + side.scale(a))
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(add_down(self.lower, other.lower), add_up(self.upper, other.upper))
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.upper, -self.lower)
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
