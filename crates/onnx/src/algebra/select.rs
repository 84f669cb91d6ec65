//! Clips, maxima and choices between two branches that meet.

use backreach_network::Activation;

use super::pieces::{Curve, Piece};
use super::{Affine, Algebra, Cause, Scalar, line, same};

const INFINITY: f64 = f64::INFINITY;

/// A value this many times the size of another would take a third of its digits in a sum.
const SWAMPING: f64 = (1 << 20) as f64;

impl Algebra {
    /// `min(max(x, lower), upper)`. Two clips in a row become one.
    pub(crate) fn clip(&mut self, x: Scalar, lower: f64, upper: f64) -> Scalar {
        // Exporters write the largest float32 for "no limit".
        let lower = if lower <= f32::MIN.into() { -INFINITY } else { lower };
        let upper = if upper >= f32::MAX.into() { INFINITY } else { upper };
        let clamp = |number: f64| number.max(lower).min(upper);
        let mut argument = match x {
            _ if lower.is_nan() || upper.is_nan() => return self.refuse(&[x], Cause::NotFinite),
            Scalar::Number(number) => return Scalar::Number(clamp(number)),
            Scalar::Affine(argument) => argument,
            _ if (lower, upper) == (-INFINITY, 0.0)
                && let Some(half) = self.negative_half_of_exp(x) =>
            {
                return half;
            }
            _ => return self.refuse(&[x], Cause::Nonlinear),
        };
        let mut range = (-INFINITY, INFINITY);
        match self.neuron_of(argument).filter(|_| (argument.scale, argument.offset) == (1.0, 0.0)) {
            Some((Activation::Relu, inner)) => (argument, range) = (inner, (0.0, INFINITY)),
            Some((Activation::Clip { lower, upper }, inner)) => (argument, range) = (inner, (lower, upper)),
            _ => {}
        }
        match (clamp(range.0), clamp(range.1)) {
            unchanged if unchanged == range => x,
            (lower, upper) if lower == upper => Scalar::Number(lower),
            (0.0, INFINITY) => self.neuron(argument, Activation::Relu),
            (lower, upper) => self.neuron(argument, Activation::Clip { lower, upper }),
        }
    }

    pub(crate) fn max(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a, b) {
            _ if let Some(order) = a.compare(b) => {
                if order.is_lt() {
                    b
                } else {
                    a
                }
            }
            (x, Scalar::Number(lower)) | (Scalar::Number(lower), x) => self.clip(x, lower, INFINITY),
            (Scalar::Affine(argument), Scalar::Affine(other)) => match line(b, argument) {
                Some((1.0, 0.0)) => a,
                Some((slope, 0.0)) if slope < 1.0 => self.activate(a, Activation::LeakyRelu { slope }),
                Some((slope, 0.0)) => self.activate(b, Activation::LeakyRelu { slope: 1.0 / slope }),
                _ => {
                    // In b + relu(a - b), a mask that puts b far below a would cancel, and take a with it.
                    let masked = self.centre(other) < -SWAMPING * (1.0 + self.centre(argument).abs());
                    let (a, b) = if masked { (b, a) } else { (a, b) };
                    let difference = self.subtract(a, b);
                    let excess = self.activate(difference, Activation::Relu);
                    self.add(b, excess)
                }
            },
            _ => self.refuse(&[a, b], Cause::Nonlinear),
        }
    }

    pub(crate) fn min(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a, b) {
            _ if let Some(order) = a.compare(b) => {
                if order.is_gt() {
                    b
                } else {
                    a
                }
            }
            (x, Scalar::Number(upper)) | (Scalar::Number(upper), x) => self.clip(x, -INFINITY, upper),
            _ => {
                let (a, b) = (self.scale(a, -1.0, 0.0), self.scale(b, -1.0, 0.0));
                let max = self.max(a, b);
                self.scale(max, -1.0, 0.0)
            }
        }
    }

    /// Whether `first > second`, or `first >= second` unless `strict`.
    pub(crate) fn above(&mut self, first: Scalar, second: Scalar, strict: bool) -> Scalar {
        match first.compare(second) {
            Some(order) => Scalar::Number(f64::from(if strict { order.is_gt() } else { order.is_ge() })),
            None if self.refusal(first).or(self.refusal(second)).is_none() => {
                self.store(Piece::Above { first, second, strict }, &[])
            }
            None => self.refuse(&[first, second], Cause::Jump),
        }
    }

    pub(crate) fn equal(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a.compare(b), a) {
            (Some(order), _) => Scalar::Number(order.is_eq().into()),
            (None, Scalar::Affine(_)) if a == b => {
                self.self_compared = true;
                Scalar::Number(1.0)
            }
            (None, _) => self.refuse(&[a, b], Cause::Jump),
        }
    }

    pub(crate) fn not(&mut self, test: Scalar) -> Scalar {
        match (test, self.piece(test)) {
            (Scalar::Number(number), _) => Scalar::Number(f64::from(number == 0.0)),
            (_, Some(Piece::Above { first, second, strict })) => {
                self.store(Piece::Above { first: second, second: first, strict: !strict }, &[test])
            }
            _ => self.refuse(&[test], Cause::Jump),
        }
    }

    /// `if test { yes } else { no }`.
    pub(crate) fn select(&mut self, test: Scalar, yes: Scalar, no: Scalar) -> Scalar {
        let joined = match (test, self.piece(test)) {
            (Scalar::Number(number), _) => Some(if number == 0.0 { no } else { yes }),
            (_, Some(Piece::Above { first, second, strict })) => match (first, second) {
                pair if pair == (yes, no) => Some(self.max(first, second)),
                pair if pair == (no, yes) => Some(self.min(first, second)),
                (Scalar::Affine(x), Scalar::Number(at)) => self.join(x, at, strict, no, yes),
                (Scalar::Number(at), Scalar::Affine(x)) => self.join(x, at, !strict, yes, no),
                _ => None,
            },
            _ => None,
        };
        joined.unwrap_or_else(|| self.refuse(&[test], Cause::Jump))
    }

    /// The function that is `below` while `x` is under `at`, and `above` while it is over. At the joint itself
    /// it is `below` if `strict`.
    fn join(&mut self, x: Affine, at: f64, strict: bool, below: Scalar, above: Scalar) -> Option<Scalar> {
        if let Some(activation) = self.softplus_or_elu(x, at, strict, below, above) {
            return Some(activation);
        }
        let at_joint = |algebra: &mut Self, branch| algebra.substitute(branch, x, Scalar::Number(at));
        let (Scalar::Number(value), Scalar::Number(other)) = (at_joint(self, below)?, at_joint(self, above)?)
        else {
            return None;
        };
        if !same(value, other) {
            return None;
        }
        let is_far = (at - self.centre(x)).abs() > SWAMPING;
        if let (Some((left, _)), Some((right, _))) = (line(below, x), line(above, x)) {
            if is_far && left != 0.0 && right != 0.0 {
                // Start from the branch that holds nearby, since the value at the joint would swamp it.
                let (near, side) = if at < self.centre(x) { (above, -1.0) } else { (below, 1.0) };
                let beyond = self.scale(Scalar::Affine(x), side, -side * at);
                let excess = self.activate(beyond, Activation::Relu);
                return Some(self.sum([(near, 1.0), (excess, right - left)]));
            }
            if !is_far && right != 0.0 {
                let shifted = self.scale(Scalar::Affine(x), 1.0, -at);
                let bent = self.activate(shifted, Activation::LeakyRelu { slope: left / right });
                return Some(self.scale(bent, right, value));
            }
        }
        // below(min(x, at)) + above(max(x, at)) - value
        let (low, high) =
            (self.clip(Scalar::Affine(x), -INFINITY, at), self.clip(Scalar::Affine(x), at, INFINITY));
        match (self.substitute(below, x, low)?, self.substitute(above, x, high)?) {
            (Scalar::Number(_), only) | (only, Scalar::Number(_)) => Some(only),
            (low, high) => Some(self.sum([(low, 1.0), (high, 1.0), (Scalar::Number(value), -1.0)])),
        }
    }

    /// A line or a neuron of `x`, with `value` in the place of `x`.
    fn substitute(&mut self, branch: Scalar, x: Affine, value: Scalar) -> Option<Scalar> {
        if let Some((slope, intercept)) = line(branch, x) {
            return Some(self.scale(value, slope, intercept));
        }
        let Scalar::Affine(outer) = branch else { return None };
        let (activation, argument) = self.neuron_of(outer)?;
        let (slope, intercept) = line(Scalar::Affine(argument), x)?;
        let argument = self.scale(value, slope, intercept);
        let neuron = match activation {
            Activation::Relu => self.clip(argument, 0.0, INFINITY),
            Activation::Clip { lower, upper } => self.clip(argument, lower, upper),
            _ => self.activate(argument, activation),
        };
        Some(self.scale(neuron, outer.scale, outer.offset))
    }

    /// PyTorch's softplus, which turns into its argument at a threshold, or an ELU written with `Exp`.
    fn softplus_or_elu(
        &mut self,
        x: Affine,
        at: f64,
        strict: bool,
        below: Scalar,
        above: Scalar,
    ) -> Option<Scalar> {
        let (is_exp, z, scale, offset) = match (below, self.piece(below)) {
            (_, Some(Piece::Curve { curve: Curve::Exp, argument, scale, offset })) => {
                (true, self.unguarded(argument, x), scale, offset)
            }
            (Scalar::Affine(outer), _) => match self.neuron_of(outer)? {
                (Activation::Softplus { threshold: INFINITY }, z) => (false, z, outer.scale, outer.offset),
                _ => return None,
            },
            _ => return None,
        };
        let (rate, start) = line(Scalar::Affine(z), x).filter(|&(rate, _)| rate > 0.0)?;
        let threshold = rate * at + start;
        let (slope, intercept) = line(above, z)?;
        let activation = if is_exp && threshold == 0.0 && same(intercept, scale + offset) {
            Activation::Elu { alpha: scale / slope }
        } else if !is_exp && threshold.is_finite() && same(slope, scale) && same(intercept, offset) {
            // It jumps, and has the lower branch at its threshold.
            Activation::Softplus { threshold: if strict { threshold } else { threshold.next_down() } }
        } else {
            return None;
        };
        let neuron = self.activate(Scalar::Affine(z), activation);
        Some(self.scale(neuron, slope, intercept))
    }
}
