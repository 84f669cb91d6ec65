//! What the user asks: a closed loop, targets and a horizon.

mod controller;
mod error;
mod expressions;
mod fingerprint;
mod hazard;
pub mod limits;
mod plant;
mod property;
mod validate;

use backreach_sets::Polytope;
pub use controller::{Controller, Observation, Selection};
pub use error::{ParseError, ProblemError};
pub(crate) use expressions::names_of;
pub use fingerprint::Fingerprint;
pub(crate) use hazard::{Hazard, key};
pub use plant::{Continuous, Disturbance, Equations, Plant};
pub use property::{Clause, Requirement, Role, Source};

/// A question about the loop `x⁺ = f(x, u, w)` with `u = clip(scale ∘ π(C x + d + v) + offset)`.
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
    /// A name for each control, or none at all. Expressions then call them `u1`, `u2` and so on.
    pub control_names: Vec<String>,
    /// Named numbers, for every expression.
    pub parameters: Vec<(String, f64)>,
    /// A clause for each target, or none at all.
    pub target_clauses: Vec<Clause>,
    /// A set to stay in. Unlike leaving the region, leaving it is a failure.
    pub safe: Option<Requirement>,
    /// A set to be in at the last step.
    pub goal: Option<Requirement>,
}

impl Problem {
    /// A problem with no region, initial set or state names.
    pub fn new(plant: Plant, controller: Controller, targets: Vec<Polytope>, horizon: usize) -> Self {
        Self {
            plant,
            controller,
            targets,
            horizon,
            region: None,
            initial: None,
            state_names: Vec::new(),
            control_names: Vec::new(),
            parameters: Vec::new(),
            target_clauses: Vec::new(),
            safe: None,
            goal: None,
        }
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.plant.states()
    }

    /// The number of controls.
    pub fn controls(&self) -> usize {
        let named = (!self.control_names.is_empty()).then_some(self.control_names.len());
        self.plant.controls().or(named).unwrap_or(self.controller.controls())
    }

    /// The name of a state: the problem's, or `x1`, `x2` and so on.
    pub(crate) fn state_name(&self, axis: usize) -> String {
        self.state_names.get(axis).cloned().unwrap_or_else(|| format!("x{}", axis + 1))
    }
}
