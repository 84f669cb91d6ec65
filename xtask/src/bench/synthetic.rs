//! Loops of any size: double integrators under a network that is fitted to a nonlinear feedback.

use anyhow::Context;
use backreach::{Aabb, Activation, Controller, Interval, Network, Plant, Problem};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const PERIOD: f64 = 0.1;
const SAMPLES: usize = 2000;

pub(super) fn random() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

/// Random weights that keep the size of their input, and a bias.
pub(super) fn layer(random: &mut ChaCha8Rng, rows: usize, columns: usize) -> (DMatrix<f64>, DVector<f64>) {
    let size = (6.0 / columns as f64).sqrt();
    let weights = DMatrix::from_fn(rows, columns, |_, _| random.random_range(-size..size));
    (weights, DVector::from_fn(rows, |_, _| random.random_range(-1.0..1.0)))
}

/// `states / 2` double integrators, and two random hidden layers whose output is fitted by least squares.
pub(super) fn problem(states: usize, width: usize, horizon: usize) -> anyhow::Result<Problem> {
    let (axes, mut random) = (states / 2, random());
    let a = DMatrix::from_fn(states, states, |i, j| f64::from(i == j) + PERIOD * f64::from(j == i + axes));
    let b = DMatrix::from_fn(states, axes, |i, j| {
        PERIOD * (0.5 * PERIOD * f64::from(i == j) + f64::from(i == j + axes))
    });
    let hidden = [states, width].map(|inputs| layer(&mut random, width, inputs));

    let samples = DMatrix::from_fn(states, SAMPLES, |_, _| random.random_range(-3.0..3.0_f64));
    let wanted =
        DMatrix::from_fn(axes, SAMPLES, |i, k| -samples[(i, k)].sin() - 0.5 * samples[(i + axes, k)]);
    let features = hidden.iter().fold(samples, |values, (weights, bias)| {
        (weights * values).map_with_location(|i, _, sum| (sum + bias[i]).max(0.0))
    });
    let normal = &features * features.transpose() + DMatrix::identity(width, width) * (0.05 * SAMPLES as f64);
    let output = normal.cholesky().context("the fit is singular")?.solve(&(features * wanted.transpose()));

    let mut layers: Vec<_> =
        hidden.into_iter().map(|(weights, bias)| (weights, bias, Activation::Relu)).collect();
    layers.push((output.transpose(), DVector::zeros(axes), Activation::Identity));
    let controller =
        Controller::new(Network::chain(layers)?, vec![Interval::new(-1.0, 1.0); axes].into_iter().collect());
    let target: Aabb = (0..states).map(|i| Interval::around(0.5 * f64::from(i < axes), 0.1)).collect();
    Ok(Problem::new(Plant::new(a, b), controller, vec![target.into()], horizon))
}
