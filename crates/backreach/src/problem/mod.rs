//! What the user asks: a closed loop, targets and a horizon.

mod validate;

use backreach_network::Network;
use backreach_sets::{Aabb, Polytope};
use nalgebra::{DMatrix, DVector};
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

/// The discrete-time dynamics `x⁺ = A x + B u + c + E w`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plant {
    /// The state matrix.
    pub a: DMatrix<f64>,
    /// The input matrix.
    pub b: DMatrix<f64>,
    /// The constant term.
    pub c: DVector<f64>,
    /// The term `E w`.
    pub disturbance: Option<Disturbance>,
}

impl Plant {
    /// The plant `x⁺ = A x + B u`.
    pub fn new(a: DMatrix<f64>, b: DMatrix<f64>) -> Self {
        Self { c: DVector::zeros(a.nrows()), a, b, disturbance: None }
    }

    /// Reads `A`, `B` and `c` as those of `ẋ = A x + B u + c` and samples that with a zero-order hold.
    ///
    /// The guarantee is then about the sampled matrices as rounded, at the sample times. A disturbance is
    /// unchanged: it is added once to each next state.
    ///
    /// # Errors
    /// If the shapes do not fit, `sample_time` is not positive, or the exponential overflows.
    pub fn discretize(self, sample_time: f64) -> Result<Self, ProblemError> {
        validate::plant(&self)?;
        let fault = |message: String| ProblemError::new("plant.sample_time", message);
        if !(sample_time > 0.0 && sample_time.is_finite()) {
            return Err(fault(format!("is {sample_time}; give a positive, finite time")));
        }
        // exp([A I; 0 0] T) = [e^(AT) ∫e^(As) ds; 0 I]
        let n = self.a.nrows();
        let mut block = DMatrix::zeros(2 * n, 2 * n);
        block.view_mut((0, 0), (n, n)).copy_from(&(&self.a * sample_time));
        block.view_mut((0, n), (n, n)).fill_diagonal(1.0);
        let too_fast =
            || fault(format!("of {sample_time} makes the sampled plant overflow; give a shorter time"));
        if block.amax() > 1e12 {
            return Err(too_fast());
        }
        let exponential = block.exp();
        let integral = exponential.view((0, n), (n, n)) * sample_time;
        let a = exponential.view((0, 0), (n, n)).into_owned();
        let sampled = Self { a, b: &integral * &self.b, c: &integral * &self.c, ..self };
        validate::plant(&sampled).map_err(|_| too_fast())?;
        Ok(sampled)
    }
}

/// The term `E w` added to each next state, where `w` is any member of a bounded set, anew at each step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Disturbance {
    /// The values of `w`.
    pub set: Polytope,
    /// The matrix `E`.
    pub matrix: DMatrix<f64>,
}

impl Disturbance {
    /// A disturbance added straight to the state: `E` is the identity.
    pub fn new(set: Polytope) -> Self {
        Self { matrix: DMatrix::identity(set.dimension(), set.dimension()), set }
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
