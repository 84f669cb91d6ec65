//! The feedback as the user states it.

use backreach_network::Network;
use backreach_sets::{Aabb, Polytope};
use nalgebra::{DMatrix, DVector};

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
    /// A row of controls for each output, in the place of `scale` and `offset`. The greatest output picks its row,
    /// and at a tie any of them may.
    pub actions: Option<DMatrix<f64>>,
    /// Further policies, among which a state chooses.
    pub selection: Option<Selection>,
    /// What the reader of the model had to say of it. Each becomes a caveat of every result.
    pub notes: Vec<String>,
}

impl Controller {
    /// The feedback `u = clip(π(x), limits)`.
    pub fn new(network: Network, limits: Aabb) -> Self {
        Self {
            network,
            limits,
            observation: None,
            scale: None,
            offset: None,
            actions: None,
            selection: None,
            notes: Vec::new(),
        }
    }

    /// Every policy, in the order in which a [`Selection`] numbers them.
    pub fn networks(&self) -> impl Iterator<Item = &Network> {
        std::iter::once(&self.network).chain(self.selection.iter().flat_map(|selection| &selection.others))
    }

    /// The number of controls that it gives.
    pub(crate) fn controls(&self) -> usize {
        self.actions.as_ref().map_or(self.network.outputs(), DMatrix::ncols)
    }
}

/// Several policies of one shape. A state's value, rounded down, is the number of the one in use.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The index of that state.
    pub state: usize,
    /// The policies 1, 2 and so on. Policy 0 is [`Controller::network`].
    pub others: Vec<Network>,
}

impl Selection {
    /// The choice by `state` between a controller's own network and these.
    pub fn new(state: usize, others: Vec<Network>) -> Self {
        Self { state, others }
    }
}

/// What the policy sees: `y = C x + d + v`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// The matrix `C`. It is empty where there are expressions.
    pub matrix: DMatrix<f64>,
    /// The constant `d`.
    pub offset: DVector<f64>,
    /// The bounded set of sensor noise `v`, which may take any value in it at each step.
    pub noise: Option<Polytope>,
    /// In the place of `C x`, an expression in the states for each input of the policy.
    pub expressions: Vec<String>,
}

impl Observation {
    /// The observation `y = C x`.
    pub fn new(matrix: DMatrix<f64>) -> Self {
        Self { offset: DVector::zeros(matrix.nrows()), matrix, noise: None, expressions: Vec::new() }
    }

    /// The observation with these expressions, such as `cos(angle)`.
    pub fn of_expressions(expressions: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let expressions: Vec<String> = expressions.into_iter().map(Into::into).collect();
        Self { offset: DVector::zeros(expressions.len()), expressions, ..Self::new(DMatrix::zeros(0, 0)) }
    }
}
