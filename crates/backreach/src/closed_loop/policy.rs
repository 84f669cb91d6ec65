//! The whole feedback as one network.

use std::borrow::Cow;

use backreach_network::{Activation, Layer, Network};
use nalgebra::{DMatrix, DVector};

use crate::problem::{Controller, ProblemError};

/// Puts the observation before the network and the action scaling after it, as layers, which rounds nothing.
pub(super) fn policy(controller: &Controller, states: usize) -> Result<Cow<'_, Network>, ProblemError> {
    let affine = |matrix: DMatrix<f64>, offset: DVector<f64>| {
        Network::new(matrix.ncols(), vec![Layer::new(vec![(0, matrix)], offset, Activation::Identity)])
    };
    let unfit = |error| ProblemError::new("controller", format!("does not fit the loop: {error}"));
    let mut policy = Cow::Borrowed(&controller.network);
    if let Some(observation) = &controller.observation {
        let noises = if observation.noise.is_some() { observation.matrix.nrows() } else { 0 };
        let mut matrix = observation.matrix.clone().resize_horizontally(states + noises, 0.0);
        matrix.columns_mut(states, noises).fill_diagonal(1.0);
        let sensor = affine(matrix, observation.offset.clone()).map_err(unfit)?;
        policy = Cow::Owned(sensor.then(&policy).map_err(unfit)?);
    }
    if controller.scale.is_some() || controller.offset.is_some() {
        let or_all = |given: &Option<DVector<f64>>, default: f64| {
            given.clone().unwrap_or_else(|| DVector::from_element(policy.outputs(), default))
        };
        let actuator =
            affine(DMatrix::from_diagonal(&or_all(&controller.scale, 1.0)), or_all(&controller.offset, 0.0));
        policy = Cow::Owned(policy.then(&actuator.map_err(unfit)?).map_err(unfit)?);
    }
    Ok(policy)
}
