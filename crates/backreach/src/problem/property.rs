//! What runs must avoid and keep to, beyond plain targets.

use backreach_sets::Polytope;

/// When a set applies, and what else its members meet.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Clause {
    /// The first step at which it applies: by default step 0, and for a goal the last step.
    pub from: Option<usize>,
    /// The last step at which it applies; by default it never stops.
    pub until: Option<usize>,
    /// Conditions `"expression <= expression"` in the states, all of which hold in the set: a file's `where`.
    pub conditions: Vec<String>,
}

/// A set that runs must be in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Requirement {
    /// The box and the half-spaces.
    pub set: Polytope,
    /// The steps, and further conditions.
    pub clause: Clause,
}

impl Requirement {
    /// The requirement to be in `set`, at the default steps.
    pub fn new(set: Polytope) -> Self {
        Self { set, clause: Clause::default() }
    }
}

/// The part of a problem that a set to avoid comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The target with this index.
    Target(usize),
    /// A way out of the safe set.
    Safe,
    /// A way to miss the goal.
    Goal,
}

/// What a set to avoid stands for. The ways out of the safe set and the goal are such sets, one for each of their
/// faces and conditions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Role {
    /// Where it comes from.
    pub source: Source,
    /// Its name for a reader: `target 2`, or `angle > 0.2`.
    pub label: String,
    /// When it applies, and its conditions. A way out holds the states that *fail* its condition.
    pub clause: Clause,
}

impl Role {
    /// A role that applies at every step, with no conditions.
    pub fn new(source: Source, label: impl Into<String>) -> Self {
        Self { source, label: label.into(), clause: Clause::default() }
    }

    /// The role of one of `count` plain targets.
    pub(crate) fn of_target(index: usize, count: usize) -> Self {
        let label = if count > 1 { format!("target {}", index + 1) } else { "the target".into() };
        Self::new(Source::Target(index), label)
    }

    /// Whether it lies outside a set that runs must be in. Then its boundary is not part of it.
    pub fn is_way_out(&self) -> bool {
        !matches!(self.source, Source::Target(_))
    }
}
