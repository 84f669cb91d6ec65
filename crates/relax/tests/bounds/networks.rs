//! Random networks and boxes, and a network's values in exact arithmetic.

use backreach_network::{Activation, Layer, Network};
use backreach_numeric::Interval;
use nalgebra::{DMatrix, DVector};
use num_rational::BigRational;
use num_traits::Signed;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

pub(crate) const LINEAR: [Activation; 7] = [
    Activation::Relu,
    Activation::Identity,
    Activation::LeakyRelu { slope: 0.1 },
    Activation::LeakyRelu { slope: -1.0 },
    Activation::LeakyRelu { slope: 2.5 },
    Activation::Clip { lower: -0.3, upper: 0.7 },
    Activation::Clip { lower: f64::NEG_INFINITY, upper: 0.2 },
];
pub(crate) const SMOOTH: [Activation; 13] = [
    Activation::Tanh,
    Activation::Sigmoid,
    Activation::Elu { alpha: 1.0 },
    Activation::Elu { alpha: 1.7 },
    Activation::Elu { alpha: -0.5 },
    Activation::Softplus { threshold: f64::INFINITY },
    Activation::Softplus { threshold: 1.0 },
    Activation::Silu,
    Activation::Gelu,
    Activation::GeluTanh,
    Activation::Mish,
    Activation::HardSwish,
    Activation::Softsign,
];

/// A graph with skip connections and a mix of activations.
pub(crate) fn random_network(rng: &mut ChaCha8Rng, activations: &[Activation], widest: usize) -> Network {
    let mut widths = vec![rng.random_range(1..4)];
    let mut layers = Vec::new();
    for index in 0..rng.random_range(1..5) {
        let width = rng.random_range(1..=widest);
        let mut sources = vec![index];
        sources.extend(rng.random_bool(0.4).then(|| rng.random_range(0..=index)));
        let mut number = || rng.random_range(-1.0..1.0);
        let terms =
            sources.iter().map(|&s| (s, DMatrix::from_fn(width, widths[s], |_, _| number()))).collect();
        let layer = Layer::new(terms, DVector::from_fn(width, |_, _| number()), Activation::Identity);
        let mix = (0..width).map(|_| activations[rng.random_range(0..activations.len())]);
        layers.push(layer.with_activations(mix.collect()));
        widths.push(width);
    }
    Network::new(widths[0], layers).unwrap()
}

pub(crate) fn random_box(rng: &mut ChaCha8Rng, dimension: usize) -> Vec<Interval> {
    let width = [0.0, 1e-13, 1e-3, 0.3, 2.0, 30.0][rng.random_range(0..6)];
    (0..dimension).map(|_| rng.random_range(-2.0..1.0)).map(|low| Interval::new(low, low + width)).collect()
}

/// Corners as often as inner points.
pub(crate) fn random_point(rng: &mut ChaCha8Rng, input: &[Interval]) -> Vec<f64> {
    input
        .iter()
        .map(|side| (side.lower + side.width() * rng.random_range(-0.5..1.5)).clamp(side.lower, side.upper))
        .collect()
}

pub(crate) fn exact(x: f64) -> BigRational {
    BigRational::from_float(x).unwrap()
}

pub(crate) fn exact_activation(activation: Activation, z: BigRational) -> BigRational {
    match activation {
        Activation::Relu if z.is_negative() => exact(0.0),
        Activation::LeakyRelu { slope } if z.is_negative() => z * exact(slope),
        Activation::Clip { lower, upper } => z.clamp(exact(lower.max(-1e9)), exact(upper)),
        _ => z,
    }
}

pub(crate) fn exact_dot(coefficients: &[f64], values: &[BigRational]) -> BigRational {
    coefficients.iter().zip(values).map(|(&a, x)| exact(a) * x).sum()
}

/// The sums of all neurons, and the outputs.
pub(crate) fn exact_run(network: &Network, input: &[BigRational]) -> (Vec<BigRational>, Vec<BigRational>) {
    let (mut sums, mut nodes) = (Vec::new(), vec![input.to_vec()]);
    for layer in network.layers() {
        let mut values = Vec::new();
        for (j, &activation) in layer.activations().iter().enumerate() {
            let terms = layer.terms().iter().map(|term| exact_dot(term.weights.row(j), &nodes[term.source]));
            sums.push(terms.sum::<BigRational>() + exact(layer.bias()[j]));
            values.push(exact_activation(activation, sums[sums.len() - 1].clone()));
        }
        nodes.push(values);
    }
    (sums, nodes.pop().unwrap())
}

pub(crate) fn holds(range: Interval, value: &BigRational) -> bool {
    exact(range.lower.max(-1e300)) <= *value && *value <= exact(range.upper.min(1e300))
}
