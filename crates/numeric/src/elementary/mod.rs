//! Elementary functions of points and of intervals.
//!
//! The one assumption is that `libm` errs by at most [`ALLOWANCE`] of a result. It is the same code on every machine.

mod strips;

use std::f64::consts::{FRAC_1_PI, PI};

use crate::Interval;
use crate::arithmetic::{neighbours, product};

/// At least eight units in the last place.
const ALLOWANCE: f64 = 8.0 * f64::EPSILON;

const ONE: Interval = Interval::point(1.0);
const UNIT: Interval = Interval::new(-1.0, 1.0);
const POSITIVE: Interval = Interval::new(0.0, f64::INFINITY);

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Atan,
    Tanh,
    Exp,
    Log,
    Sqrt,
    Reciprocal,
    /// A whole power, from the first on.
    Power(u8),
    /// A power of a base that is not negative, with some positive exponent in this range.
    RealPower(Interval),
}

impl Function {
    /// The value in ordinary floating point, or NaN where there is none.
    #[inline]
    pub fn value(self, x: f64) -> f64 {
        match self {
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Atan => libm::atan(x),
            Self::Tanh => libm::tanh(x),
            Self::Exp => libm::exp(x),
            Self::Log if x > 0.0 => libm::log(x),
            Self::Sqrt => x.sqrt(),
            Self::Reciprocal if x != 0.0 => 1.0 / x,
            Self::Power(n) => (1..n).fold(x, |power, _| power * x),
            Self::RealPower(p) if x >= 0.0 => libm::pow(x, p.middle()),
            Self::Log | Self::Reciprocal | Self::RealPower(_) => f64::NAN,
        }
    }

    /// The derivative at `x`, where the value is `y`, in ordinary floating point.
    #[inline]
    pub fn slope(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Sin => libm::cos(x),
            Self::Cos => -libm::sin(x),
            Self::Tan => 1.0 + y * y,
            Self::Atan => 1.0 / (1.0 + x * x),
            Self::Tanh => 1.0 - y * y,
            Self::Exp => y,
            Self::Log => 1.0 / x,
            Self::Sqrt => 0.5 / y,
            Self::Reciprocal => -y * y,
            Self::Power(n) => (1..n).fold(f64::from(n), |power, _| power * x),
            Self::RealPower(p) => p.middle() * libm::pow(x, p.middle() - 1.0),
        }
    }

    /// Whether every number has a value.
    pub fn is_total(self) -> bool {
        matches!(self, Self::Sin | Self::Cos | Self::Atan | Self::Tanh | Self::Exp | Self::Power(_))
    }

    /// The values over `x`, whose ends may be infinite; nothing if some member may have none.
    #[inline]
    pub fn range(self, x: Interval) -> Option<Interval> {
        let rising = |x: Interval| Interval::new(self.at(x.lower).lower, self.at(x.upper).upper);
        match self {
            Self::Sin | Self::Cos => Some(self.wave(x)),
            Self::Tan => half_turns(x, 0.5).is_empty().then(|| rising(x)),
            Self::Atan => Some(rising(x)),
            Self::Tanh => Some(rising(x).intersect(UNIT)),
            Self::Exp => Some(rising(x).intersect(POSITIVE)),
            Self::Log => (x.lower > 0.0).then(|| rising(x)),
            Self::Sqrt | Self::RealPower(_) => (x.lower >= 0.0).then(|| rising(x).intersect(POSITIVE)),
            Self::Reciprocal => (!x.contains(0.0)).then(|| ONE.over(x)),
            Self::Power(n) if n % 2 == 0 => Some(rising(x.abs()).intersect(POSITIVE)),
            Self::Power(_) => Some(rising(x)),
        }
    }

    /// A range around the members of `x` whose values lie in `y`, for a `y` within [`range`](Self::range) of `x`.
    pub fn preimage(self, x: Interval, y: Interval) -> Interval {
        let through = |function: Self, y: Interval| function.range(y).unwrap_or(Interval::ALL);
        let log = |y: Interval| match y.lower > 0.0 {
            true => through(Self::Log, y),
            false => Interval::new(f64::NEG_INFINITY, Self::Log.at(y.upper.max(f64::MIN_POSITIVE)).upper),
        };
        let root = |p: Interval, y: Interval| match p == Interval::point(2.0) {
            true => through(Self::Sqrt, y),
            false => through(Self::RealPower(ONE.over(p)), y),
        };
        x.intersect(match self {
            Self::Sin | Self::Cos | Self::Tan => Interval::ALL,
            Self::Atan if y.magnitude() < PI / 2.0 => through(Self::Tan, y),
            Self::Atan => Interval::ALL,
            Self::Tanh => log((ONE + y).over(ONE - y)).scale(0.5),
            Self::Exp => log(y),
            Self::Log => through(Self::Exp, y),
            Self::Sqrt => through(Self::Power(2), y),
            Self::Reciprocal => ONE.over(y),
            Self::RealPower(p) => root(p, y),
            Self::Power(n) => {
                let sizes = root(Interval::point(n.into()), y.abs());
                let sides = [x.intersect(-sizes), x.intersect(sizes)];
                let possible = [n % 2 == 0 || y.lower <= 0.0, n % 2 == 0 || y.upper >= 0.0];
                match [0, 1].map(|i| possible[i] && !sides[i].is_empty()) {
                    [true, true] => sides[0].hull(sides[1]),
                    [false, _] if possible[1] => sides[1],
                    _ => sides[0],
                }
            }
        })
    }

    /// Encloses the value at a point of the domain, or the limit at an infinite one.
    #[inline]
    fn at(self, x: f64) -> Interval {
        match self {
            Self::Reciprocal => ONE.over(Interval::point(x)),
            Self::Power(2) => product(x, x),
            Self::Power(n) => (1..n).fold(Interval::point(x), |power, _| power.times(Interval::point(x))),
            Self::Sqrt => {
                let root = x.sqrt();
                if product(root, root) == Interval::point(x) {
                    Interval::point(root)
                } else {
                    neighbours(root)
                }
            }
            Self::Log if x == 1.0 => Interval::point(0.0),
            Self::Cos | Self::Exp if x == 0.0 => ONE,
            Self::RealPower(_) if x == 1.0 => ONE,
            _ if x == 0.0 => Interval::point(0.0),
            Self::RealPower(p) => allowing(libm::pow(x, p.lower)).hull(allowing(libm::pow(x, p.upper))),
            _ => allowing(self.value(x)),
        }
    }

    /// The range of the sine or the cosine, which peak at even half turns from their phase and dip at odd ones.
    #[inline]
    fn wave(self, x: Interval) -> Interval {
        let turns = half_turns(x, if self == Self::Sin { 0.5 } else { 0.0 });
        if x.is_point() && x.is_finite() {
            return self.at(x.lower).intersect(UNIT);
        } else if turns.lower < turns.upper || !x.is_finite() {
            return UNIT;
        }
        let ends = self.at(x.lower).hull(self.at(x.upper)).intersect(UNIT);
        match turns.is_empty() {
            true => ends,
            false => ends.hull(Interval::point(if turns.lower as i64 % 2 == 0 { 1.0 } else { -1.0 })),
        }
    }
}

/// The least and greatest whole `k` for which `(k + phase) π` may lie in `x`. They differ if `x` is huge.
#[inline]
fn half_turns(x: Interval, phase: f64) -> Interval {
    // The margin exceeds the error of the constant and three roundings.
    let margin = |end: f64| 4.0 * f64::EPSILON * (end.abs() + 1.0);
    let (lower, upper) = (x.lower * FRAC_1_PI - phase, x.upper * FRAC_1_PI - phase);
    Interval::new((lower - margin(lower)).ceil(), (upper + margin(upper)).floor())
}

/// Encloses the number for which `libm` gave `result`.
#[inline]
fn allowing(result: f64) -> Interval {
    if result == f64::INFINITY {
        return Interval::new(f64::MAX / 2.0, f64::INFINITY);
    }
    // One more unit covers the rounding of the ends.
    let margin = (ALLOWANCE + f64::EPSILON) * result.abs() + f64::MIN_POSITIVE;
    Interval::new(result - margin, result + margin)
}
