//! Smooth activations that an exporter wrote as several operators.
//!
//! Each rule is an identity, so the order of the factors and the place of the constants do not matter.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, SQRT_2};

use backreach_network::Activation;

use super::choices::Part;
use super::{Affine, Algebra, Cause, ENTRY_WORK, Scalar, line};

const GELU_CUBIC: f64 = 0.044715;
/// How far the cubic term of a GELU may be from the exact one, which covers constants stored as float32.
const GELU_TOLERANCE: f64 = 1e-6;
/// From here on, the threshold of a softplus changes its tanh by less than 1e-24.
const MISH_THRESHOLD: f64 = 19.0;

type Cubic = [f64; 4];

/// A value that no network holds, but that later operations may turn into an activation.
#[derive(Clone, Copy)]
pub(super) enum Piece {
    /// The coefficients of the powers of the argument, from 0 to 3.
    Polynomial(Affine, Cubic),
    /// `scale · curve(argument) + offset`.
    Curve { curve: Curve, argument: Affine, scale: f64, offset: f64 },
    /// Whether the first value is above the second, or with `strict` false, not below it.
    Above { first: Scalar, second: Scalar, strict: bool },
    /// A part of the choice with this index.
    Choice(usize, Part),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Curve {
    Exp,
    /// The factor `activation(z) / z`.
    Gate(Activation),
}

impl Piece {
    pub(super) fn cause(self) -> Cause {
        match self {
            Self::Polynomial(..) => Cause::Product,
            Self::Curve { .. } => Cause::Nonlinear,
            Self::Above { .. } => Cause::Jump,
            Self::Choice(..) => Cause::Discrete,
        }
    }
}

impl Algebra {
    /// Stores a piece. If it never becomes an activation, the operation that began it is blamed.
    pub(super) fn store(&mut self, piece: Piece, operands: &[Scalar]) -> Scalar {
        let origin = operands.iter().find_map(|&x| self.refusal(x)).map_or(self.origin, |first| first.origin);
        self.work += ENTRY_WORK;
        self.pieces.push((piece, origin));
        Scalar::Piece(self.pieces.len() as u32 - 1)
    }

    pub(super) fn piece(&self, x: Scalar) -> Option<Piece> {
        if let Scalar::Piece(index) = x { Some(self.pieces[index as usize].0) } else { None }
    }

    pub(super) fn scale_piece(&mut self, x: Scalar, factor: f64, shift: f64) -> Scalar {
        let piece = match self.piece(x) {
            Some(Piece::Polynomial(argument, [c0, c1, c2, c3])) => {
                Piece::Polynomial(argument, [factor * c0 + shift, factor * c1, factor * c2, factor * c3])
            }
            Some(Piece::Curve { curve, argument, scale, offset }) => {
                Piece::Curve { curve, argument, scale: factor * scale, offset: factor * offset + shift }
            }
            _ => return self.refuse(&[x], Cause::Jump),
        };
        self.store(piece, &[x])
    }

    pub(super) fn add_pieces(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match self.polynomials(a, b) {
            Some((argument, p, q)) => {
                self.store(Piece::Polynomial(argument, std::array::from_fn(|i| p[i] + q[i])), &[a, b])
            }
            None => self.refuse(&[a, b], Cause::Nonlinear),
        }
    }

    pub(crate) fn multiply(&mut self, a: Scalar, b: Scalar) -> Scalar {
        if let (Scalar::Number(factor), x) | (x, Scalar::Number(factor)) = (a, b) {
            return self.scale(x, factor, 0.0);
        }
        if let Some(product) = self.gate(a, b).or_else(|| self.gate(b, a)) {
            return product;
        }
        match self.polynomials(a, b).and_then(|(argument, p, q)| Some((argument, product(p, q)?))) {
            Some((argument, cubic)) => self.store(Piece::Polynomial(argument, cubic), &[a, b]),
            None => self.refuse(&[a, b], Cause::Product),
        }
    }

    /// `x · factor`, where the factor is a mask or the gate of an activation.
    fn gate(&mut self, x: Scalar, factor: Scalar) -> Option<Scalar> {
        let (activation, argument, scale, offset) = match (factor, self.piece(factor)) {
            (_, Some(Piece::Above { .. })) => return Some(self.select(factor, x, Scalar::Number(0.0))),
            (_, Some(Piece::Curve { curve: Curve::Gate(activation), argument, scale, offset })) => {
                (activation, argument, scale, offset)
            }
            (Scalar::Affine(factor), _) => {
                let (activation, argument, scale, offset) = self.as_gate(factor)?;
                (activation, argument, factor.scale * scale, factor.scale * offset + factor.offset)
            }
            _ => return None,
        };
        // p z (s g(z) + o) = p s f(z) + o p z
        let (slope, 0.0) = line(x, argument)? else { return None };
        let neuron = self.neuron(argument, activation);
        let (gated, rest) = (self.scale(neuron, slope * scale, 0.0), self.scale(x, offset, 0.0));
        Some(self.add(gated, rest))
    }

    /// The neuron behind `x` as `s g(z) + o`, with the gate `g` of an activation: that, `z`, `s` and `o`.
    fn as_gate(&self, x: Affine) -> Option<(Activation, Affine, f64, f64)> {
        match self.neuron_of(x)? {
            (Activation::Sigmoid, z) => Some((Activation::Silu, z, 1.0, 0.0)),
            (Activation::Tanh, inner @ Affine { scale: 1.0, offset: 0.0, .. }) => {
                match self.neuron_of(inner)? {
                    (Activation::Softplus { threshold }, z) if threshold >= MISH_THRESHOLD => {
                        Some((Activation::Mish, z, 1.0, 0.0))
                    }
                    _ => None,
                }
            }
            // The gate of HardSwish rises from 0 at -3 to 1 at 3.
            (Activation::Clip { lower, upper }, argument) => {
                let centred = Affine { offset: argument.offset - lower.midpoint(upper), ..argument };
                Some((
                    Activation::HardSwish,
                    self.stretched(centred, 6.0 / (upper - lower))?,
                    upper - lower,
                    lower,
                ))
            }
            _ => None,
        }
    }

    /// Two values as polynomials of one argument.
    fn polynomials(&self, a: Scalar, b: Scalar) -> Option<(Affine, Cubic, Cubic)> {
        let polynomial = |x| match (x, self.piece(x)) {
            (Scalar::Affine(argument), _) => Some((argument, [0.0, 1.0, 0.0, 0.0])),
            (_, Some(Piece::Polynomial(argument, cubic))) => Some((argument, cubic)),
            _ => None,
        };
        let ((argument, first), (other, second)) = (polynomial(a)?, polynomial(b)?);
        let (slope, 0.0) = line(Scalar::Affine(other), argument)? else { return None };
        Some((argument, first, std::array::from_fn(|power| second[power] * slope.powi(power as i32))))
    }

    pub(crate) fn power(&mut self, base: Scalar, exponent: Scalar) -> Scalar {
        match (base, exponent) {
            (Scalar::Number(base), Scalar::Number(exponent)) => Scalar::Number(libm::pow(base, exponent)),
            (_, Scalar::Number(1.0)) => base,
            (_, Scalar::Number(-1.0)) => self.reciprocal(base),
            (_, Scalar::Number(2.0)) => self.multiply(base, base),
            (_, Scalar::Number(3.0)) => {
                let square = self.multiply(base, base);
                self.multiply(square, base)
            }
            _ => self.refuse(&[base, exponent], Cause::Nonlinear),
        }
    }

    /// `tanh(√(2/π) (z + 0.044715 z³)) = 2 g(z) - 1`, with the gate `g` of the tanh form of GELU.
    pub(super) fn tanh_of_piece(&mut self, x: Scalar) -> Scalar {
        if let Some(Piece::Polynomial(argument, [0.0, linear, 0.0, cubic])) = self.piece(x) {
            let stretch = linear / (FRAC_2_SQRT_PI * FRAC_1_SQRT_2);
            if (cubic / (linear * GELU_CUBIC * stretch * stretch) - 1.0).abs() <= GELU_TOLERANCE {
                return self.odd_gate(Activation::GeluTanh, argument, stretch);
            }
        }
        self.refuse(&[x], Cause::Nonlinear)
    }

    /// `erf(x) = 2 Φ(√2 x) - 1`.
    pub(crate) fn erf(&mut self, x: Scalar) -> Scalar {
        match x {
            Scalar::Number(number) => Scalar::Number(libm::erf(number)),
            Scalar::Affine(argument) => self.odd_gate(Activation::Gelu, argument, SQRT_2),
            _ => self.refuse(&[x], Cause::Nonlinear),
        }
    }

    fn odd_gate(&mut self, activation: Activation, argument: Affine, stretch: f64) -> Scalar {
        match self.scale(Scalar::Affine(argument), stretch, 0.0) {
            Scalar::Affine(argument) => self.store(
                Piece::Curve { curve: Curve::Gate(activation), argument, scale: 2.0, offset: -1.0 },
                &[],
            ),
            _ => self.refuse(&[], Cause::NotFinite),
        }
    }

    pub(crate) fn exp(&mut self, x: Scalar) -> Scalar {
        match x {
            Scalar::Number(number) => Scalar::Number(libm::exp(number)),
            Scalar::Affine(argument) => {
                self.store(Piece::Curve { curve: Curve::Exp, argument, scale: 1.0, offset: 0.0 }, &[])
            }
            _ => {
                let power = |part| {
                    if let Part::LogProbability(score) = part { Some(Part::Probability(score)) } else { None }
                };
                self.change_part(x, power).unwrap_or_else(|| self.refuse(&[x], Cause::Nonlinear))
            }
        }
    }

    pub(crate) fn exp_minus_one(&mut self, x: Scalar) -> Scalar {
        if let Scalar::Number(number) = x {
            return Scalar::Number(libm::expm1(number));
        }
        let power = self.exp(x);
        self.scale(power, 1.0, -1.0)
    }

    pub(crate) fn log_of_one_plus(&mut self, x: Scalar) -> Scalar {
        if let Scalar::Number(number) = x {
            return Scalar::Number(libm::log1p(number));
        }
        let sum = self.scale(x, 1.0, 1.0);
        self.log(sum)
    }

    /// `x` as `factor · (1 + eᶻ)`: the factor and `z`.
    fn one_plus_exp(&mut self, x: Scalar) -> Option<(f64, Scalar)> {
        match self.piece(x)? {
            Piece::Curve { curve: Curve::Exp, argument, scale, offset } if scale * offset > 0.0 => {
                Some((offset, self.scale(Scalar::Affine(argument), 1.0, libm::log(scale / offset))))
            }
            _ => None,
        }
    }

    /// `1 / (1 + eᶻ) = sigmoid(-z)`, and `1 / (1 + |z|)` is the gate of softsign.
    pub(crate) fn reciprocal(&mut self, x: Scalar) -> Scalar {
        if let Scalar::Number(number) = x {
            return Scalar::Number(1.0 / number);
        }
        if let Scalar::Affine(x) = x
            && let Some((Activation::LeakyRelu { slope: -1.0 }, z)) = self.neuron_of(x)
            && let Some(argument) = self.stretched(z, x.scale / x.offset).filter(|_| x.scale * x.offset > 0.0)
        {
            let curve = Curve::Gate(Activation::Softsign);
            return self.store(Piece::Curve { curve, argument, scale: 1.0 / x.offset, offset: 0.0 }, &[]);
        }
        let Some((factor, z)) = self.one_plus_exp(x) else { return self.refuse(&[x], Cause::Product) };
        let negative = self.scale(z, -1.0, 0.0);
        let sigmoid = self.activate(negative, Activation::Sigmoid);
        self.scale(sigmoid, 1.0 / factor, 0.0)
    }

    /// `ln(1 + eᶻ) = softplus(z)`, and so `ln(sigmoid(z)) = -softplus(-z)`.
    pub(crate) fn log(&mut self, x: Scalar) -> Scalar {
        if let Scalar::Number(number) = x {
            return Scalar::Number(libm::log(number));
        }
        let log =
            |part| if let Part::Probability(score) = part { Some(Part::LogProbability(score)) } else { None };
        if let Some(changed) = self.change_part(x, log) {
            return changed;
        }
        let (sign, factor, z) = match x {
            Scalar::Affine(outer @ Affine { offset: 0.0, .. })
                if let Some((Activation::Sigmoid, z)) = self.neuron_of(outer) =>
            {
                (-1.0, outer.scale, self.scale(Scalar::Affine(z), -1.0, 0.0))
            }
            _ if let Some((factor, z)) = self.one_plus_exp(x) => (1.0, factor, z),
            _ => return self.refuse(&[x], Cause::Nonlinear),
        };
        let softplus = self.activate(z, Activation::Softplus { threshold: f64::INFINITY });
        self.scale(softplus, sign, libm::log(factor))
    }
}

/// The product, if its degree is at most 3.
fn product(p: Cubic, q: Cubic) -> Option<Cubic> {
    let mut product = [0.0; 7];
    for (i, a) in p.into_iter().enumerate() {
        product[i..].iter_mut().zip(q).for_each(|(sum, b)| *sum += a * b);
    }
    let [c0, c1, c2, c3, 0.0, 0.0, 0.0] = product else { return None };
    Some([c0, c1, c2, c3])
}
