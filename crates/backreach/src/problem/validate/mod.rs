//! Checks that a problem's parts fit together.

mod controller;
mod plant;
mod values;

pub(super) use plant::plant;
use values::{count, length, number, set};

use super::{Clause, Problem, ProblemError, limits};

type Checked = Result<(), ProblemError>;

impl Problem {
    /// Checks shapes, numbers, sizes and expressions. Every analysis does this first.
    ///
    /// # Errors
    /// The first fault found.
    pub fn validate(&self) -> Checked {
        self.validate_shapes()?;
        if !self.plant.is_linear() {
            self.dynamics()?;
        }
        self.sensor()?;
        self.hazards().map(drop)
    }

    /// All but the expressions.
    pub(crate) fn validate_shapes(&self) -> Checked {
        plant(&self.plant)?;
        plant::timing(&self.plant)?;
        let (n, m) = (self.states(), self.controls());
        controller::controller(self)?;
        count("horizon", self.horizon, "steps", limits::HORIZON)?;
        self.validate_sets()?;
        let names = [
            ("plant.states", &self.state_names, n, "state"),
            ("plant.controls", &self.control_names, m, "control"),
        ];
        for (key, names, expected, each) in names.into_iter().filter(|(_, names, ..)| !names.is_empty()) {
            length(key, names.len(), expected, each)?;
        }
        let parameter = |(name, value): &(String, f64)| {
            number(&format!("plant.parameters.{name}"), *value, || "it".into())
        };
        self.parameters.iter().try_for_each(parameter)
    }

    fn validate_sets(&self) -> Checked {
        let n = self.states();
        // With an initial set alone there are still forward sets to ask for.
        if !self.targets.is_empty() || (self.safe.is_none() && self.goal.is_none() && self.initial.is_none())
        {
            count("target", self.targets.len(), "sets", limits::TARGETS)?;
        }
        for (index, target) in self.targets.iter().enumerate() {
            set(&format!("target[{index}]"), target, n, "state")?;
        }
        if !self.target_clauses.is_empty() {
            length("target_clauses", self.target_clauses.len(), self.targets.len(), "target")?;
        }
        for (index, clause) in self.target_clauses.iter().enumerate() {
            window(&format!("target[{index}]"), clause, self.horizon)?;
        }
        for (key, optional) in [("region", &self.region), ("initial", &self.initial)] {
            optional.iter().try_for_each(|each| set(key, each, n, "state"))?;
        }
        for (key, requirement) in [("safe", &self.safe), ("goal", &self.goal)] {
            if let Some(requirement) = requirement {
                set(key, &requirement.set, n, "state")?;
                window(key, &requirement.clause, self.horizon)?;
            }
        }
        Ok(())
    }
}

/// A set that starts to apply after the horizon is no fault, since a shorter horizon is a fair question. Its verdict
/// has a caveat.
fn window(key: &str, clause: &Clause, horizon: usize) -> Checked {
    match (clause.from, clause.until) {
        (Some(from), Some(until)) if from > until => Err(ProblemError::new(
            format!("{key}.from"),
            format!("is {from}, after `until`, which is {until}; swap them"),
        )),
        (None, Some(until)) if key == "goal" && until < horizon => {
            let message =
                format!("is {until}, but a goal applies from the last step, {horizon}; give `from` too");
            Err(ProblemError::new("goal.until", message))
        }
        _ => Ok(()),
    }
}
