//! Products and quotients of intervals. Those of short numbers, such as whole ones, stay exact.

use crate::Interval;

/// The floats on either side of a result that was rounded to nearest.
#[inline]
pub(crate) fn neighbours(rounded: f64) -> Interval {
    Interval::new(rounded.next_down(), rounded.next_up())
}

/// Encloses `a b`. Zero times infinity is zero.
#[inline]
pub(crate) fn product(a: f64, b: f64) -> Interval {
    let digits = |x: f64| 53 - (x.to_bits() | 1 << 52).trailing_zeros();
    let (rounded, i, j) = (a * b, digits(a), digits(b));
    if a == 0.0 || b == 0.0 {
        Interval::point(0.0)
    } else if (i + j <= 53 || i == 1 || j == 1) && (1e-300..f64::INFINITY).contains(&rounded.abs()) {
        Interval::point(rounded)
    } else {
        neighbours(rounded)
    }
}

/// Encloses `a / b`, for a finite `a` and a `b` other than zero.
#[inline]
fn quotient(a: f64, b: f64) -> Interval {
    let rounded = a / b;
    if b.is_infinite() || product(rounded, b) == Interval::point(a) {
        Interval::point(rounded)
    } else {
        neighbours(rounded)
    }
}

/// For backreach's own crates.
#[doc(hidden)]
impl Interval {
    /// Whether there is one member.
    #[inline]
    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    /// The products of a member of each.
    #[inline]
    #[must_use]
    pub fn times(self, other: Self) -> Self {
        let by_positive = |a: Self, b: Self| {
            let lower = product(a.lower, if a.lower >= 0.0 { b.lower } else { b.upper }).lower;
            Self::new(lower, product(a.upper, if a.upper >= 0.0 { b.upper } else { b.lower }).upper)
        };
        if other.lower >= 0.0 {
            by_positive(self, other)
        } else if other.upper <= 0.0 {
            by_positive(-self, -other)
        } else {
            by_positive(self, Self::new(0.0, other.upper))
                .hull(by_positive(-self, Self::new(0.0, -other.lower)))
        }
    }

    /// The quotients of a member of each; every number if `divisor` holds zero.
    #[inline]
    #[must_use]
    pub fn over(self, divisor: Self) -> Self {
        if divisor.contains(0.0) {
            Self::ALL
        } else if self.is_point() && self.is_finite() {
            quotient(self.lower, divisor.lower).hull(quotient(self.lower, divisor.upper))
        } else {
            self.times(Self::new(quotient(1.0, divisor.upper).lower, quotient(1.0, divisor.lower).upper))
        }
    }

    /// The absolute values of the members.
    #[inline]
    #[must_use]
    pub fn abs(self) -> Self {
        Self::new(self.lower.max(-self.upper).max(0.0), self.magnitude())
    }
}
