//! What the user asks: a closed loop, targets and a horizon.

mod plant;
mod validate;

use backreach_network::Network;
use backreach_sets::{Aabb, Polytope};
use nalgebra::{DMatrix, DVector};
pub use plant::{Continuous, Disturbance, Plant};
pub use validate::ProblemError;

/// A question about the loop `x⁺ = A x + B u + c + E w` with `u = clip(scale ∘ π(C x + d + v) + offset)`.
///
/// The set at `t = -k` holds the states that can be in a target after exactly `k` steps, and are inside the
/// region at each step before that.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// The dynamics.
    pub plant: Plant,
    /// The feedback.
    pub controller: Controller,
    /// The sets to be reached, such as obstacles.
    pub targets: Vec<Polytope>,
    /// The number of steps to look back.
    pub horizon: usize,
    /// The operating region; the whole space if absent.
    pub region: Option<Polytope>,
    /// Where runs start. Only verification needs it.
    pub initial: Option<Polytope>,
    /// A name for each state, or none at all.
    pub state_names: Vec<String>,
}

impl Problem {
    /// A problem with no region, initial set or state names.
    pub fn new(plant: Plant, controller: Controller, targets: Vec<Polytope>, horizon: usize) -> Self {
        Self { plant, controller, targets, horizon, region: None, initial: None, state_names: Vec::new() }
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.plant.a.nrows()
    }
}

/// The feedback `u = clip(scale ∘ π(y) + offset, limits)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controller {
    /// The policy `π`.
    pub network: Network,
    /// Where the control saturates; sides may be infinite.
    pub limits: Aabb,
    /// What the policy sees; the state itself if absent.
    pub observation: Option<Observation>,
    /// A factor for each output; ones if absent.
    pub scale: Option<DVector<f64>>,
    /// A term for each output; zeros if absent.
    pub offset: Option<DVector<f64>>,
}

impl Controller {
    /// The feedback `u = clip(π(x), limits)`.
    pub fn new(network: Network, limits: Aabb) -> Self {
        Self { network, limits, observation: None, scale: None, offset: None }
    }
}

/// What the policy sees: `y = C x + d + v`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// The matrix `C`.
    pub matrix: DMatrix<f64>,
    /// The constant `d`.
    pub offset: DVector<f64>,
    /// The bounded set of sensor noise `v`, which may take any value in it at each step.
    pub noise: Option<Polytope>,
}

impl Observation {
    /// The observation `y = C x`.
    pub fn new(matrix: DMatrix<f64>) -> Self {
        Self { offset: DVector::zeros(matrix.nrows()), matrix, noise: None }
    }
}
