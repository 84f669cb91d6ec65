//! ELU and softplus, written as one half above zero and one below so that no exponential overflows.

use backreach_network::Activation;

use super::pieces::{Curve, Piece};
use super::{Affine, Algebra, Scalar, line, same};

impl Algebra {
    /// `x` as `min(z, 0)`: the `z`.
    fn negative_half(&self, x: Affine) -> Option<Affine> {
        let (activation, argument) = self.neuron_of(x).filter(|_| x.offset == 0.0)?;
        let fits = match activation {
            Activation::Clip { lower: f64::NEG_INFINITY, upper: 0.0 } => x.scale > 0.0,
            Activation::Relu => x.scale < 0.0,
            _ => false,
        };
        fits.then(|| self.stretched(argument, x.scale))?
    }

    /// `relu + rest`, if that is one activation.
    pub(super) fn join_halves(&mut self, relu: Scalar, rest: Scalar) -> Option<Scalar> {
        let Scalar::Affine(relu) = relu else { return None };
        let (Activation::Relu, argument) = self.neuron_of(relu)? else { return None };
        // The factor of relu(z) in the first summand.
        let factor = |z| match line(Scalar::Affine(argument), z)? {
            (slope, 0.0) if slope > 0.0 => Some(relu.scale * slope),
            _ => None,
        };
        let (z, activation, scale, offset) = match (rest, self.piece(rest)) {
            // relu(z) + α (exp(min(z, 0)) - 1) = elu(z)
            (_, Some(Piece::Curve { curve: Curve::Exp, argument, scale, offset })) => {
                let z = self.negative_half(argument)?;
                (z, Activation::Elu { alpha: scale / factor(z)? }, factor(z)?, scale + offset)
            }
            // relu(z) + softplus(-|z|) = softplus(z). Without JAX's test this loads as three neurons, and
            // fingerprints rest on that.
            (Scalar::Affine(rest), _) if self.self_compared => {
                let (activation @ Activation::Softplus { threshold: f64::INFINITY }, inner) =
                    self.neuron_of(rest)?
                else {
                    return None;
                };
                let (Activation::LeakyRelu { slope: -1.0 }, z) = self.neuron_of(inner)? else { return None };
                let z =
                    self.stretched(z, -inner.scale).filter(|_| inner.scale < 0.0 && inner.offset == 0.0)?;
                same(factor(z)?, rest.scale).then_some((z, activation, rest.scale, rest.offset))?
            }
            _ => return None,
        };
        let neuron = self.activate(Scalar::Affine(z), activation);
        Some(self.scale(neuron, scale, offset + relu.offset))
    }

    /// `min(s (eᶻ - 1), 0) = s (exp(min(z, 0)) - 1)` for positive `s`, as in ONNX's definition of CELU.
    pub(super) fn negative_half_of_exp(&mut self, x: Scalar) -> Option<Scalar> {
        let Piece::Curve { curve: Curve::Exp, argument, scale, offset } = self.piece(x)? else { return None };
        (scale > 0.0 && scale == -offset).then_some(())?;
        let Scalar::Affine(argument) = self.clip(Scalar::Affine(argument), f64::NEG_INFINITY, 0.0) else {
            return None;
        };
        Some(self.store(Piece::Curve { curve: Curve::Exp, argument, scale, offset }, &[x]))
    }

    /// The `z` in `exp(min(z, 0))`, or the argument itself. Where `z` is negative they are the same.
    pub(super) fn unguarded(&self, argument: Affine, x: Affine) -> Affine {
        if argument.variable == x.variable {
            argument
        } else {
            self.negative_half(argument).unwrap_or(argument)
        }
    }
}
