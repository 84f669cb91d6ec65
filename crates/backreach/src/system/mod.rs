//! A problem, prepared for analysis: one network for the whole feedback, and finite boxes around its sets.

mod enclose;
mod reach;
mod simulate;
mod uncertainty;

use std::borrow::Cow;

use backreach_network::{Activation, Layer, Network};
use backreach_numeric::Interval;
use backreach_relax::output_ranges;
use backreach_sets::{Aabb, Polytope};
pub(crate) use enclose::{Enclosure, enclose};
use nalgebra::{DMatrix, DVector};
use reach::Inverse;
pub(crate) use simulate::{Random, Simulator, random, sample_box};
pub(crate) use uncertainty::Uncertainty;

use crate::measure::Scale;
use crate::{Controller, Problem, ProblemError};

pub(crate) struct System<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) states: usize,
    /// From the state and the noise to the control before saturation.
    pub(crate) policy: Cow<'a, Network>,
    pub(crate) limits: &'a [Interval],
    pub(crate) noise: Uncertainty,
    pub(crate) disturbance: Uncertainty,
    pub(crate) region: Polytope,
    pub(crate) scale: Scale,
    /// The rows of `[A B E]`.
    dynamics: Vec<Vec<f64>>,
    inverse: Option<Inverse>,
}

impl<'a> System<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Result<Self, ProblemError> {
        problem.validate()?;
        let (plant, controller, states) = (&problem.plant, &problem.controller, problem.states());
        let noise = controller.observation.as_ref().and_then(|observation| observation.noise.as_ref());
        let disturbance = plant.disturbance.as_ref();
        let matrices = [Some(&plant.a), Some(&plant.b), disturbance.map(|disturbance| &disturbance.matrix)];
        let row = |i: usize| {
            let blocks = matrices.iter().flatten();
            blocks.flat_map(|matrix| (0..matrix.ncols()).map(move |j| matrix[(i, j)])).collect()
        };
        let mut region = problem.region.clone().unwrap_or_else(|| Aabb::everything(states).into());
        if let Enclosure::Within(bounds) = enclose(&region) {
            region.bounds = bounds;
        }
        let mut system = Self {
            problem,
            states,
            policy: policy(controller, states)?,
            limits: controller.limits.sides(),
            noise: Uncertainty::new("noise", noise)?,
            disturbance: Uncertainty::new("disturbance", disturbance.map(|disturbance| &disturbance.set))?,
            region,
            scale: Scale::of(&problem.targets),
            dynamics: (0..states).map(row).collect(),
            inverse: None,
        };
        system.inverse = Inverse::new(&system);
        Ok(system)
    }

    /// The number of inputs of the policy.
    pub(crate) fn inputs(&self) -> usize {
        self.states + self.noise.dimension()
    }

    /// Row `i` of `[A B E]`, and of `c`.
    #[inline]
    pub(crate) fn dynamics(&self, i: usize) -> (&[f64], f64) {
        (&self.dynamics[i], self.problem.plant.c[i])
    }

    /// The box of the policy's inputs, given that of the states.
    pub(crate) fn input_box<'s>(&'s self, states: &'s [Interval]) -> impl Iterator<Item = Interval> {
        states.iter().chain(self.noise.sides()).copied()
    }

    /// The ranges of the saturated controls over a box of states whose sides may be infinite.
    fn control_ranges(&self, states: &[Interval]) -> Vec<Interval> {
        let saturate = |(raw, limit): (Interval, &Interval)| {
            let raw = raw.intersect(Interval::ALL);
            Interval::new(
                raw.lower.clamp(limit.lower, limit.upper),
                raw.upper.clamp(limit.lower, limit.upper),
            )
        };
        let input: Vec<_> = self.input_box(states).collect();
        output_ranges(&self.policy, &input).into_iter().zip(self.limits).map(saturate).collect()
    }
}

/// Puts the observation before the network and the action scaling after it, as layers, which rounds nothing.
fn policy(controller: &Controller, states: usize) -> Result<Cow<'_, Network>, ProblemError> {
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
