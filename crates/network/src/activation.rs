use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, SQRT_2};

/// The scalar function that a neuron applies.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Activation {
    /// `z`.
    Identity,
    /// `max(z, 0)`.
    Relu,
    /// `z` above zero and `slope · z` below. A slope of -1 gives the absolute value.
    LeakyRelu {
        /// The slope below zero.
        slope: f64,
    },
    /// `min(max(z, lower), upper)`.
    Clip {
        /// The least output; may be `-inf`.
        lower: f64,
        /// The greatest output; may be `inf`.
        upper: f64,
    },
    /// The hyperbolic tangent.
    Tanh,
    /// `1 / (1 + e⁻ᶻ)`.
    Sigmoid,
    /// `z` above zero and `alpha (eᶻ - 1)` below.
    Elu {
        /// The depth of the negative branch.
        alpha: f64,
    },
    /// `ln(1 + eᶻ)`, and `z` above the threshold.
    Softplus {
        /// Where the function turns into `z`, as in PyTorch; `inf` for never.
        threshold: f64,
    },
    /// `z · sigmoid(z)`.
    Silu,
    /// `z Φ(z)`, with the normal distribution function `Φ`.
    Gelu,
    /// `z (1 + tanh(√(2/π) (z + 0.044715 z³))) / 2`.
    GeluTanh,
    /// `z · tanh(ln(1 + eᶻ))`.
    Mish,
    /// `z · min(max(z + 3, 0), 6) / 6`.
    HardSwish,
    /// `z / (1 + |z|)`.
    Softsign,
}

/// The sign of a second derivative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// Zero.
    Straight,
    /// At least zero.
    Convex,
    /// At most zero.
    Concave,
}

/// A stretch on which an activation is smooth and keeps its curvature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    /// The last point of the piece. It starts where the one before it ends.
    pub end: f64,
    /// How it bends.
    pub curvature: Curvature,
}

const GELU_CUBIC: f64 = 0.044715;
const SQRT_2_OVER_PI: f64 = FRAC_2_SQRT_PI * FRAC_1_SQRT_2;
// Positive roots of the second derivatives.
const SILU_INFLECTION: f64 = 2.3993572805154675;
const GELU_TANH_INFLECTION: f64 = 1.4185040087908283;
// Both roots, since Mish has no symmetry.
const MISH_INFLECTIONS: [f64; 2] = [-2.256376396360793, 1.4905711794854284];

impl Activation {
    /// The function's value, within [`allowance`](Self::allowance) of the exact one.
    #[inline]
    pub fn value(self, z: f64) -> f64 {
        match self {
            Self::Identity => z,
            Self::Relu => z.clamp(0.0, f64::INFINITY),
            Self::LeakyRelu { slope } if z < 0.0 => slope * z,
            Self::Clip { lower, .. } if z < lower => lower,
            Self::Clip { upper, .. } if z > upper => upper,
            Self::Elu { alpha } if z < 0.0 => alpha * libm::expm1(z),
            Self::Softplus { threshold } if z <= threshold => z.max(0.0) + libm::log1p(libm::exp(-z.abs())),
            Self::LeakyRelu { .. } | Self::Clip { .. } | Self::Elu { .. } | Self::Softplus { .. } => z,
            Self::Tanh => libm::tanh(z),
            Self::Sigmoid => sigmoid(z),
            Self::Silu => z * sigmoid(z),
            Self::Gelu => z * normal_distribution(z),
            Self::GeluTanh => z * sigmoid(gelu_argument(z)),
            Self::Mish => z * mish_gate(z).0,
            Self::HardSwish if z <= -3.0 => 0.0,
            Self::HardSwish if z < 3.0 => z * (z + 3.0) / 6.0,
            Self::HardSwish => z,
            Self::Softsign if z.is_infinite() => z.signum(),
            Self::Softsign => z / (1.0 + z.abs()),
        }
    }

    /// The derivative from the left, within `allowance(1.0)` of the exact one.
    #[inline]
    pub fn derivative(self, z: f64) -> f64 {
        match self {
            Self::Relu if z <= 0.0 => 0.0,
            Self::LeakyRelu { slope } if z <= 0.0 => slope,
            Self::Clip { lower, upper } if z <= lower || z > upper => 0.0,
            Self::Elu { alpha } if z <= 0.0 => alpha * libm::exp(z),
            Self::Softplus { threshold } if z <= threshold => sigmoid(z),
            Self::Identity | Self::Relu | Self::LeakyRelu { .. } | Self::Clip { .. } => 1.0,
            Self::Elu { .. } | Self::Softplus { .. } => 1.0,
            Self::Tanh => 4.0 * bell(2.0 * z),
            Self::Sigmoid => bell(z),
            Self::Silu => sigmoid(z) + z * bell(z),
            Self::Gelu => normal_distribution(z) + z * 0.5 * SQRT_2_OVER_PI * libm::exp(-0.5 * z * z),
            Self::GeluTanh => {
                // The derivative is 0 or 1 to within 1e-300 past ±30, where the cubic could overflow.
                let z = z.clamp(-30.0, 30.0);
                let rate = 2.0 * SQRT_2_OVER_PI * (1.0 + 3.0 * GELU_CUBIC * z * z);
                sigmoid(gelu_argument(z)) + z * rate * bell(gelu_argument(z))
            }
            Self::Mish => {
                let (gate, rate) = mish_gate(z);
                // Past these ends the product is below 1e-30, with or without the clamp.
                gate + z.clamp(-750.0, 40.0) * rate
            }
            Self::HardSwish if z <= -3.0 => 0.0,
            Self::HardSwish if z <= 3.0 => (2.0 * z + 3.0) / 6.0,
            Self::HardSwish => 1.0,
            Self::Softsign => 1.0 / ((1.0 + z.abs()) * (1.0 + z.abs())),
        }
    }

    /// A bound on the error of [`value`](Self::value) for arguments up to `magnitude`.
    ///
    /// It assumes that `libm`'s `exp`, `expm1`, `log1p`, `tanh` and `erfc` are within 8 units in the last
    /// place.
    #[inline]
    pub fn allowance(self, magnitude: f64) -> f64 {
        const SMOOTH: f64 = 32.0 * f64::EPSILON;
        match self {
            Self::Identity | Self::Relu | Self::Clip { .. } => 0.0,
            Self::LeakyRelu { slope } => f64::EPSILON * slope.abs() * magnitude + f64::MIN_POSITIVE,
            Self::Tanh | Self::Sigmoid => SMOOTH,
            Self::Elu { alpha } => SMOOTH * (1.0 + alpha.abs()),
            Self::Softplus { .. } | Self::Silu | Self::Gelu | Self::GeluTanh => SMOOTH * (1.0 + magnitude),
            // The gate is at most 1, and has twice the relative error of `exp` and four roundings.
            Self::Mish => SMOOTH * (1.0 + magnitude),
            // At most three roundings of a value that is at most 3.
            Self::HardSwish | Self::Softsign => 8.0 * f64::EPSILON,
        }
    }

    /// The pieces from left to right. The last ends at `inf`, and some may be empty.
    #[inline]
    pub fn pieces(self) -> [Piece; 3] {
        use Curvature::{Concave, Convex, Straight};
        const END: f64 = f64::INFINITY;
        let (first, second, curvatures) = match self {
            Self::Identity => (END, END, [Straight; 3]),
            Self::Relu | Self::LeakyRelu { .. } => (0.0, END, [Straight; 3]),
            Self::Clip { lower, upper } => (lower, upper, [Straight; 3]),
            Self::Tanh | Self::Sigmoid | Self::Softsign => (0.0, END, [Convex, Concave, Concave]),
            Self::Elu { alpha } => {
                (0.0, END, [if alpha >= 0.0 { Convex } else { Concave }, Straight, Straight])
            }
            Self::Softplus { threshold } => (threshold, END, [Convex, Straight, Straight]),
            Self::Silu => (-SILU_INFLECTION, SILU_INFLECTION, [Concave, Convex, Concave]),
            Self::Gelu => (-SQRT_2, SQRT_2, [Concave, Convex, Concave]),
            Self::GeluTanh => (-GELU_TANH_INFLECTION, GELU_TANH_INFLECTION, [Concave, Convex, Concave]),
            Self::Mish => (MISH_INFLECTIONS[0], MISH_INFLECTIONS[1], [Concave, Convex, Concave]),
            Self::HardSwish => (-3.0, 3.0, [Straight, Convex, Straight]),
        };
        let piece = |end: f64, index: usize| Piece { end, curvature: curvatures[index] };
        [piece(first, 0), piece(second, 1), piece(END, 2)]
    }

    /// Whether the function is continuous and made of straight pieces.
    #[inline]
    pub fn is_piecewise_linear(self) -> bool {
        matches!(self, Self::Identity | Self::Relu | Self::LeakyRelu { .. } | Self::Clip { .. })
    }

    /// Whether the function is known never to decrease.
    #[inline]
    pub fn is_monotone(self) -> bool {
        match self {
            Self::Identity | Self::Relu | Self::Clip { .. } => true,
            Self::Tanh | Self::Sigmoid | Self::Softsign => true,
            Self::LeakyRelu { slope: factor } | Self::Elu { alpha: factor } => factor >= 0.0,
            Self::Softplus { threshold } => threshold == f64::INFINITY,
            Self::Silu | Self::Gelu | Self::GeluTanh | Self::Mish | Self::HardSwish => false,
        }
    }

    /// The name to show to users.
    pub fn name(self) -> &'static str {
        match self {
            Self::Identity => "linear",
            Self::Relu => "ReLU",
            Self::LeakyRelu { slope: -1.0 } => "abs",
            Self::LeakyRelu { .. } => "leaky ReLU",
            Self::Clip { .. } => "clip",
            Self::Tanh => "tanh",
            Self::Sigmoid => "sigmoid",
            Self::Elu { .. } => "ELU",
            Self::Softplus { .. } => "softplus",
            Self::Silu => "SiLU",
            Self::Gelu => "GELU",
            Self::GeluTanh => "GELU (tanh)",
            Self::Mish => "Mish",
            Self::HardSwish => "HardSwish",
            Self::Softsign => "softsign",
        }
    }

    pub(crate) fn is_valid(self) -> bool {
        match self {
            Self::LeakyRelu { slope: factor } | Self::Elu { alpha: factor } => factor.is_finite(),
            Self::Clip { lower, upper } => {
                lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY
            }
            Self::Softplus { threshold } => !threshold.is_nan(),
            _ => true,
        }
    }
}

fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-z))
}

/// The sigmoid's derivative, with a small relative error in both tails.
fn bell(z: f64) -> f64 {
    let decay = libm::exp(-z.abs());
    decay / ((1.0 + decay) * (1.0 + decay))
}

/// `tanh(ln(1 + eᶻ))` and its derivative, as ratios of positive terms so that nothing cancels.
fn mish_gate(z: f64) -> (f64, f64) {
    // Past 40 the gate is 1 to within 1e-34, and the square would soon overflow.
    let power = libm::exp(z.min(40.0));
    let numerator = power * (power + 2.0);
    let denominator = numerator + 2.0;
    (numerator / denominator, 4.0 * power * (1.0 + power) / (denominator * denominator))
}

fn normal_distribution(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

fn gelu_argument(z: f64) -> f64 {
    2.0 * SQRT_2_OVER_PI * (z + GELU_CUBIC * z * z * z)
}
