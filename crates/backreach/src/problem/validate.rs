use backreach_sets::{Aabb, Polytope};
use nalgebra::{DMatrix, DVector};

use super::{Controller, Plant, Problem};
use crate::limits;

/// A fault in a problem or a setting, with the place and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{key}` {message}")]
#[non_exhaustive]
pub struct ProblemError {
    /// The place, spelled as in a problem file: `plant.B`, or `target[1].lower` for the second target.
    pub key: String,
    /// What is wrong with it, as the rest of a sentence.
    pub message: String,
}

impl ProblemError {
    pub(crate) fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into() }
    }
}

type Checked = Result<(), ProblemError>;

impl Problem {
    /// Checks shapes, numbers and sizes. Every analysis does this first.
    ///
    /// # Errors
    /// The first fault found.
    pub fn validate(&self) -> Checked {
        plant(&self.plant)?;
        let held = self.plant.disturbance.as_ref().is_some_and(|each| each.continuous == Some(true));
        if held && !self.plant.has_sampled_disturbance() {
            let message = "is true, but the disturbance was not sampled with a continuous plant; \
                           give the plant `continuous = true` and a sample time, or remove this key";
            return Err(ProblemError::new("disturbance.continuous", message));
        }
        let n = self.states();
        controller(&self.controller, n, self.plant.b.ncols())?;
        count("horizon", self.horizon, "steps", limits::HORIZON)?;
        count("target", self.targets.len(), "sets", limits::TARGETS)?;
        for (index, target) in self.targets.iter().enumerate() {
            set(&format!("target[{index}]"), target, n, "state")?;
        }
        for (key, optional) in [("region", &self.region), ("initial", &self.initial)] {
            optional.iter().try_for_each(|each| set(key, each, n, "state"))?;
        }
        if !self.state_names.is_empty() {
            length("plant.states", self.state_names.len(), n, "state")?;
        }
        Ok(())
    }
}

pub(super) fn plant(plant: &Plant) -> Checked {
    let n = plant.a.nrows();
    count("plant.A", n, "rows", limits::STATES)?;
    matrix("plant.A", &plant.a, (n, n), "it is square")?;
    count("plant.B", plant.b.ncols(), "columns", limits::STATES)?;
    matrix(
        "plant.B",
        &plant.b,
        (n, plant.b.ncols()),
        &format!("A is {n}x{n}, and B has a row for each state"),
    )?;
    vector("plant.c", &plant.c, n, "state")?;
    if let Some(disturbance) = &plant.disturbance {
        let size = disturbance.set.dimension();
        count("disturbance", size, "entries", limits::STATES)?;
        if disturbance.matrix.is_square() && disturbance.matrix.is_identity(0.0) {
            length("disturbance", size, n, "state")?;
        }
        matrix(
            "disturbance.E",
            &disturbance.matrix,
            (n, size),
            "a row for each state, a column for each disturbance",
        )?;
        set("disturbance", &disturbance.set, size, "disturbance")?;
    }
    Ok(())
}

fn controller(controller: &Controller, states: usize, controls: usize) -> Checked {
    let (inputs, outputs) = (controller.network.inputs(), controller.network.outputs());
    if let Some(observation) = &controller.observation {
        count("observation.C", observation.matrix.nrows(), "rows", limits::STATES)?;
        let reason = "a row for each input of the controller, a column for each state";
        matrix("observation.C", &observation.matrix, (inputs, states), reason)?;
        vector("observation.d", &observation.offset, inputs, "input of the controller")?;
        observation
            .noise
            .iter()
            .try_for_each(|noise| set("noise", noise, inputs, "input of the controller"))?;
    } else if inputs != states {
        let message = format!(
            "takes {inputs} inputs, but the plant has {states} states (A is {states}x{states}); \
             check the model, or say what it sees with an observation matrix C"
        );
        return Err(ProblemError::new("controller", message));
    }
    if outputs != controls {
        let message = format!(
            "gives {outputs} outputs, but the plant takes {controls} controls (B is {states}x{controls}); \
             check the model and its chosen output, or give B a column for each output"
        );
        return Err(ProblemError::new("controller", message));
    }
    for (key, optional) in
        [("controller.scale", &controller.scale), ("controller.offset", &controller.offset)]
    {
        optional.iter().try_for_each(|values| vector(key, values, controls, "control"))?;
    }
    sides("control", &controller.limits, controls, "control")
}

fn count(key: &str, found: usize, what: &str, limit: usize) -> Checked {
    if (1..=limit).contains(&found) {
        return Ok(());
    }
    Err(ProblemError::new(key, format!("has {found} {what}; give at least 1 and at most {limit}")))
}

fn length(key: &str, found: usize, expected: usize, each: &str) -> Checked {
    if found == expected {
        return Ok(());
    }
    Err(ProblemError::new(
        key,
        format!("has length {found}, but needs length {expected}: an entry for each {each}"),
    ))
}

fn number(key: &str, value: f64, place: impl FnOnce() -> String) -> Checked {
    if value.abs() <= limits::MAGNITUDE {
        return Ok(());
    }
    let limit = limits::MAGNITUDE;
    Err(ProblemError::new(
        key,
        format!("has {value:?} in {}; give a finite number of at most {limit:e}", place()),
    ))
}

fn vector(key: &str, values: &DVector<f64>, expected: usize, each: &str) -> Checked {
    length(key, values.len(), expected, each)?;
    values.iter().enumerate().try_for_each(|(i, &value)| number(key, value, || format!("entry {}", i + 1)))
}

fn matrix(key: &str, values: &DMatrix<f64>, (rows, columns): (usize, usize), reason: &str) -> Checked {
    if values.shape() != (rows, columns) {
        let message =
            format!("is {}x{}, but must be {rows}x{columns}: {reason}", values.nrows(), values.ncols());
        return Err(ProblemError::new(key, message));
    }
    let place = |index: usize| format!("row {}, column {}", index % rows + 1, index / rows + 1);
    values.iter().enumerate().try_for_each(|(index, &value)| number(key, value, || place(index)))
}

fn sides(key: &str, bounds: &Aabb, expected: usize, each: &str) -> Checked {
    let (lower, upper) = (format!("{key}.lower"), format!("{key}.upper"));
    length(&lower, bounds.dimension(), expected, each)?;
    for (index, side) in bounds.sides().iter().enumerate() {
        let place = || format!("entry {}", index + 1);
        if side.lower != f64::NEG_INFINITY {
            number(&lower, side.lower, place)?;
        }
        if side.upper != f64::INFINITY {
            number(&upper, side.upper, place)?;
        }
        if side.is_empty() {
            let message =
                format!("is above `upper` in {}: {} > {}; swap them", place(), side.lower, side.upper);
            return Err(ProblemError::new(lower, message));
        }
    }
    Ok(())
}

fn set(key: &str, set: &Polytope, expected: usize, each: &str) -> Checked {
    let (a, b) = (format!("{key}.A"), format!("{key}.b"));
    if !set.cuts.is_empty() {
        count(&a, set.cuts.len(), "rows", limits::HALFSPACES)?;
    }
    for (row, cut) in set.cuts.iter().enumerate() {
        if cut.normal.len() != expected {
            let (rows, found) = (set.cuts.len(), cut.normal.len());
            let message =
                format!("is {rows}x{found}, but must be {rows}x{expected}: a column for each {each}");
            return Err(ProblemError::new(a, message));
        }
        cut.normal.iter().try_for_each(|&value| number(&a, value, || format!("row {}", row + 1)))?;
        number(&b, cut.offset, || format!("entry {}", row + 1))?;
    }
    sides(key, &set.bounds, expected, each)
}
