//! A multilayer perceptron, fitted to least squares by Adam.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

const BATCH: usize = 32;
const LEARNING_RATE: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) enum Activation {
    Relu,
    Tanh,
}

impl Activation {
    fn value(self, z: f64) -> f64 {
        match self {
            Self::Relu => z.max(0.0),
            Self::Tanh => libm::tanh(z),
        }
    }

    /// The slope at the point where the function has this value.
    fn slope(self, value: f64) -> f64 {
        match self {
            Self::Relu => f64::from(u8::from(value > 0.0)),
            Self::Tanh => 1.0 - value * value,
        }
    }
}

pub(super) struct Sample {
    pub(super) input: Vec<f64>,
    pub(super) output: Vec<f64>,
}

/// For each neuron, its weights and then its bias.
pub(super) type Layer = Vec<Vec<f64>>;

/// A chain of layers, of which the last is linear.
#[derive(Clone)]
pub(super) struct Perceptron {
    pub(super) layers: Vec<Layer>,
    pub(super) activation: Activation,
}

impl Perceptron {
    /// A network with these widths, the input's first.
    pub(super) fn random(widths: &[usize], activation: Activation, random: &mut ChaCha8Rng) -> Self {
        let layer = |pair: &[usize]| {
            let size = (3.0 / pair[0] as f64).sqrt();
            (0..pair[1]).map(|_| (0..=pair[0]).map(|_| random.random_range(-size..size)).collect()).collect()
        };
        Self { layers: widths.windows(2).map(layer).collect(), activation }
    }

    /// Runs Adam on random batches, with a learning rate that falls to zero.
    pub(super) fn fit(&mut self, samples: &[Sample], updates: usize, random: &mut ChaCha8Rng) {
        let mut moments = vec![(0.0, 0.0); self.parameters().count()];
        let (mut first_decay, mut second_decay) = (1.0, 1.0);
        for update in 0..updates {
            let batch = (0..BATCH).map(|_| &samples[random.random_range(0..samples.len() as u32) as usize]);
            let mut gradient = self.gradient(batch);
            let rate = LEARNING_RATE * (1.0 - update as f64 / updates as f64);
            (first_decay, second_decay) = (first_decay * 0.9, second_decay * 0.999);
            let entries = self.parameters().zip(gradient.parameters()).zip(&mut moments);
            for ((parameter, &mut slope), (mean, square)) in entries {
                *mean += 0.1 * (slope - *mean);
                *square += 0.001 * (slope * slope - *square);
                *parameter -=
                    rate * *mean / (1.0 - first_decay) / ((*square / (1.0 - second_decay)).sqrt() + 1e-8);
            }
        }
    }

    /// The root of the mean squared distance from the samples' outputs.
    pub(super) fn error(&self, samples: &[Sample]) -> f64 {
        let squared = |sample: &Sample| {
            let values = self.values(&sample.input);
            values[self.layers.len()].iter().zip(&sample.output).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
        };
        (samples.iter().map(squared).sum::<f64>() / samples.len() as f64).sqrt()
    }

    /// Folds a division of each input into the first layer.
    pub(super) fn divide_inputs(&mut self, divisors: &[f64]) {
        for neuron in &mut self.layers[0] {
            neuron.iter_mut().zip(divisors).for_each(|(weight, divisor)| *weight /= divisor);
        }
    }

    /// The input, then the value of each layer.
    pub(super) fn values(&self, input: &[f64]) -> Vec<Vec<f64>> {
        let mut values = vec![input.to_vec()];
        for (index, layer) in self.layers.iter().enumerate() {
            let value = |neuron: &Vec<f64>| {
                let z = neuron.iter().zip(values[index].iter().chain(&[1.0])).map(|(w, x)| w * x).sum();
                if index + 1 < self.layers.len() { self.activation.value(z) } else { z }
            };
            values.push(layer.iter().map(value).collect());
        }
        values
    }

    /// The gradient of half the summed squared error, in the shape of the network.
    fn gradient<'a>(&self, batch: impl Iterator<Item = &'a Sample>) -> Self {
        let mut gradient = self.clone();
        gradient.parameters().for_each(|entry| *entry = 0.0);
        for sample in batch {
            let values = self.values(&sample.input);
            let mut errors: Vec<f64> =
                values[self.layers.len()].iter().zip(&sample.output).map(|(a, b)| a - b).collect();
            for (index, layer) in self.layers.iter().enumerate().rev() {
                for (neuron, error) in gradient.layers[index].iter_mut().zip(&errors) {
                    neuron
                        .iter_mut()
                        .zip(values[index].iter().chain(&[1.0]))
                        .for_each(|(g, x)| *g += error * x);
                }
                let earlier = |(column, &value): (usize, &f64)| {
                    let sum: f64 =
                        layer.iter().zip(&errors).map(|(neuron, error)| neuron[column] * error).sum();
                    sum * self.activation.slope(value)
                };
                errors = values[index].iter().enumerate().map(earlier).collect();
            }
        }
        gradient
    }

    fn parameters(&mut self) -> impl Iterator<Item = &mut f64> {
        self.layers.iter_mut().flatten().flatten()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_gradient_matches_finite_differences() {
        for activation in [Activation::Relu, Activation::Tanh] {
            let network = Perceptron::random(&[2, 4, 3, 2], activation, &mut ChaCha8Rng::seed_from_u64(1));
            let samples = [Sample { input: vec![0.3, -0.7], output: vec![1.0, -2.0] }];
            for (index, slope) in network.gradient(samples.iter()).parameters().enumerate() {
                let loss = |shift: f64| {
                    let mut moved = network.clone();
                    *moved.parameters().nth(index).unwrap() += shift;
                    moved.error(&samples).powi(2) / 2.0
                };
                assert!(((loss(1e-6) - loss(-1e-6)) / 2e-6 - *slope).abs() < 1e-6, "parameter {index}");
            }
        }
    }
}
