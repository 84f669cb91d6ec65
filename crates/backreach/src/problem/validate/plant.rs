//! Checks of a plant and its disturbance.

use super::Checked;
use super::values::{count, length, matrix, set, vector};
use crate::problem::plant::Kind;
use crate::problem::{Disturbance, Equations, Plant, ProblemError, limits};

pub(in crate::problem) fn plant(plant: &Plant) -> Checked {
    let n = plant.states();
    match &plant.kind {
        Kind::Linear => matrices(plant)?,
        _ if !(plant.a.is_empty() && plant.b.is_empty() && plant.c.is_empty()) => {
            return Err(ProblemError::new("plant.A", "is given beside equations; give one or the other"));
        }
        Kind::Equations(Equations::Next(_)) => count("plant.next", n, "expressions", limits::STATES)?,
        Kind::Equations(Equations::Derivative(_)) => {
            count("plant.derivative", n, "expressions", limits::STATES)?
        }
        Kind::Custom(dynamics) => {
            count("plant", n, "states", limits::STATES)?;
            let given = plant.disturbance.as_ref().map_or(0, |each| each.set.dimension());
            length("disturbance", given, dynamics.dimensions().disturbances, "disturbance of the plant")?;
        }
    }
    plant.disturbance.iter().try_for_each(|each| disturbance(plant, each))
}

fn matrices(plant: &Plant) -> Checked {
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
    vector("plant.c", &plant.c, n, "state")
}

fn disturbance(plant: &Plant, disturbance: &Disturbance) -> Checked {
    let (n, size) = (plant.states(), disturbance.set.dimension());
    count("disturbance", size, "entries", limits::STATES)?;
    if !disturbance.names.is_empty() {
        length("disturbance.names", disturbance.names.len(), size, "disturbance")?;
    }
    let named_in_equations = plant.equations().is_some() && !disturbance.names.is_empty();
    if !(named_in_equations || matches!(plant.kind, Kind::Custom(_))) {
        if disturbance.matrix.is_square() && disturbance.matrix.is_identity(0.0) {
            length("disturbance", size, n, "state")?;
        }
        let reason = "a row for each state, a column for each disturbance";
        matrix("disturbance.E", &disturbance.matrix, (n, size), reason)?;
    }
    set("disturbance", &disturbance.set, size, "disturbance")
}

/// Checks what needs a continuous plant.
pub(super) fn timing(plant: &Plant) -> Checked {
    let is_ode = matches!(plant.equations(), Some(Equations::Derivative(_)));
    let usable = |time: f64| time > 0.0 && time <= limits::MAGNITUDE;
    if is_ode && !plant.sample_time.is_some_and(usable) {
        return Err(ProblemError::new(
            "plant.sample_time",
            "must be a positive, finite time, for which the control is held",
        ));
    } else if plant.between_samples == Some(true) && !plant.is_continuous() {
        let message = "is true, but the plant has no states between its samples; \
                       give it as `derivative`, or with `continuous = true`, or remove this key";
        return Err(ProblemError::new("plant.between_samples", message));
    }
    let Some(disturbance) = &plant.disturbance else { return Ok(()) };
    let held = disturbance.continuous == Some(true);
    if is_ode && disturbance.names.is_empty() && !held {
        let message = "is missing; name the entries and use them in `derivative`, \
                       or add `continuous = true` to have E w added to the derivative";
        return Err(ProblemError::new("disturbance.names", message));
    } else if held && !is_ode && !plant.has_sampled_disturbance() {
        let message = "is true, but the disturbance was not sampled with a continuous plant; \
                       give the plant `continuous = true` and a sample time, or remove this key";
        return Err(ProblemError::new("disturbance.continuous", message));
    }
    Ok(())
}
