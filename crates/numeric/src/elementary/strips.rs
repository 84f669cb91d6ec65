//! Strips around the graphs of elementary functions.
//!
//! Any slope `s` is sound, given the range of `g(z) = f(z) − s z`. The chord's gives the thinnest strip where `f` is
//! convex or concave.

use super::{Function, ONE};
use crate::{Interval, Strip};

/// Below this relative radius, rounding spoils the chord's slope.
const NARROW: f64 = 1e-7;

impl Function {
    /// A strip around the graph over a finite `x`, for which [`range`](Self::range) gave `y`.
    #[inline]
    pub fn strip(self, x: Interval, y: Interval) -> Strip {
        let (centre, radius) = x.centre_radius();
        let has_unit =
            matches!(self, Self::Sin | Self::Cos | Self::Tan | Self::Atan | Self::Tanh | Self::Exp);
        if radius <= NARROW * centre.abs().max(if has_unit { 1.0 } else { 0.0 }) {
            // The mean value theorem.
            let slopes = self.slopes(x, y);
            let slope = slopes.middle();
            let change = (slopes - Interval::point(slope)).times(Interval::new(-radius, radius));
            return Strip::between(slope, offset(self.at(centre), slope, centre) + change);
        }
        let (first, last) = (self.at(x.lower), self.at(x.upper));
        let slope = (last.middle() - first.middle()) / x.width();
        if !slope.is_finite() {
            return Strip::between(0.0, y);
        }
        let ends = offset(first, slope, x.lower).hull(offset(last, slope, x.upper));
        let offsets = match self {
            Self::Sin | Self::Cos => self.by_parabola(x, slope, ends, 1.0),
            Self::Tan => {
                let square = y.magnitude() * y.magnitude();
                self.by_parabola(x, slope, ends, 2.0 * (1.0 + square) * (1.0 + 3.0 * square))
            }
            _ if self.bends_at_zero() && x.contains(0.0) => {
                let halves = [Interval::new(x.lower, 0.0), Interval::new(0.0, x.upper)];
                let [left, right] = halves.map(|half| self.by_tangent(half, slope));
                ends.hull(Interval::point(0.0)).hull(left).hull(right)
            }
            _ => ends.hull(self.by_tangent(x, slope)),
        };
        Strip::between(slope, offsets)
    }

    /// Whether the curvature changes its sign at zero, where the value is zero.
    fn bends_at_zero(self) -> bool {
        matches!(self, Self::Atan | Self::Tanh) || matches!(self, Self::Power(n) if n % 2 == 1)
    }

    /// The range of `g`, given its range at the ends and a bound on the third derivative.
    ///
    /// The parabola through the ends and the middle leaves their hull by at most an eighth of the ends' difference,
    /// and `g` is within `|g‴| r³ / (9 √3)` of it. The constants leave room for a rounded middle.
    #[inline]
    fn by_parabola(self, x: Interval, slope: f64, ends: Interval, third: f64) -> Interval {
        let (centre, radius) = x.centre_radius();
        let hull = ends.hull(offset(self.at(centre), slope, centre));
        hull.widen(0.13 * ends.width() + 1e-6 * hull.width() + 0.0642 * third * radius * radius * radius)
    }

    /// The range over `x` of a tangent to `g` that is nearly flat. If `g` is convex or concave there, it lies between
    /// this and its ends.
    #[inline]
    fn by_tangent(self, x: Interval, slope: f64) -> Interval {
        let side = if x.upper <= 0.0 { -1.0 } else { 1.0 };
        let root = |p: f64| libm::pow(slope.abs() / p, 1.0 / (p - 1.0));
        let touching = match self {
            Self::Atan => side * (1.0 / slope - 1.0).sqrt(),
            Self::Tanh => side * libm::atanh((1.0 - slope).sqrt()),
            Self::Exp => libm::log(slope),
            Self::Log => 1.0 / slope,
            Self::Sqrt => 0.25 / (slope * slope),
            Self::Reciprocal => side / (-slope).sqrt(),
            Self::Power(2) => slope / 2.0,
            Self::Power(n) => root(n.into()).copysign(if n % 2 == 0 { slope } else { side }),
            Self::RealPower(p) => root(p.middle()),
            Self::Sin | Self::Cos | Self::Tan => return Interval::ALL,
        };
        let z = touching.max(x.lower).min(x.upper);
        let (point, value) = (Interval::point(z), self.at(z));
        offset(value, slope, z) + (self.slopes(point, value) - Interval::point(slope)).times(x - point)
    }

    /// The derivatives over `x`, where the values lie in `y`.
    #[inline]
    fn slopes(self, x: Interval, y: Interval) -> Interval {
        let power = |n: u8, x: Interval| Self::Power(n).range(x).unwrap_or(Interval::ALL);
        match self {
            Self::Sin => Self::Cos.wave(x),
            Self::Cos => -Self::Sin.wave(x),
            Self::Tan => ONE + power(2, y),
            Self::Atan => ONE.over(ONE + power(2, x)),
            Self::Tanh => ONE - power(2, y),
            Self::Exp => y,
            Self::Log => ONE.over(x),
            Self::Sqrt => Interval::point(0.5).over(y),
            Self::Reciprocal => -power(2, y),
            Self::Power(0 | 1) => ONE,
            Self::Power(n) => power(n - 1, x).scale(n.into()),
            Self::RealPower(p) => p.times(y).over(x),
        }
    }
}

/// `g(z)`, given `f(z)`.
#[inline]
fn offset(value: Interval, slope: f64, z: f64) -> Interval {
    value - Interval::point(z).scale(slope)
}
