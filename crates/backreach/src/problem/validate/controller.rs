//! Checks that a controller fits its plant.

use nalgebra::DMatrix;

use super::Checked;
use super::values::{count, length, matrix, set, sides, vector};
use crate::problem::{Controller, Observation, Problem, ProblemError, Selection, limits};

pub(super) fn controller(problem: &Problem) -> Checked {
    let (controller, states, controls) = (&problem.controller, problem.states(), problem.controls());
    let (inputs, outputs) = (controller.network.inputs(), controller.network.outputs());
    let shape = |name: &str, columns: usize| match problem.plant.is_linear() {
        true => format!(" ({name} is {states}x{columns})"),
        false => String::new(),
    };
    if let Some(given) = &controller.observation {
        observation(given, inputs, states)?;
    } else if inputs != states {
        let message = format!(
            "takes {inputs} inputs, but the plant has {states} states{}; \
             check the model, or say what it sees with an observation matrix C",
            shape("A", states)
        );
        return Err(ProblemError::new("controller", message));
    }
    if let Some(rows) = &controller.actions {
        actions(controller, rows, controls)?;
    } else if outputs != controls {
        let cure = if problem.plant.is_linear() { "give B a column" } else { "name a control" };
        let message = format!(
            "gives {outputs} outputs, but the plant takes {controls} controls{}; \
             check the model and its chosen output, or {cure} for each output",
            shape("B", controls)
        );
        return Err(ProblemError::new("controller", message));
    }
    count("plant.controls", controls, "controls", limits::STATES)?;
    controller.selection.iter().try_for_each(|each| selection(controller, each, states))?;
    for (key, optional) in
        [("controller.scale", &controller.scale), ("controller.offset", &controller.offset)]
    {
        optional.iter().try_for_each(|values| vector(key, values, controls, "control"))?;
    }
    sides("control", &controller.limits, controls, "control")
}

fn observation(observation: &Observation, inputs: usize, states: usize) -> Checked {
    let each = "input of the controller";
    if observation.expressions.is_empty() {
        count("observation.C", observation.matrix.nrows(), "rows", limits::STATES)?;
        let reason = "a row for each input of the controller, a column for each state";
        matrix("observation.C", &observation.matrix, (inputs, states), reason)?;
    } else if observation.matrix.is_empty() {
        count("observation.y", observation.expressions.len(), "expressions", limits::STATES)?;
        length("observation.y", observation.expressions.len(), inputs, each)?;
    } else {
        return Err(ProblemError::new("observation.C", "is given beside `y`; give one or the other"));
    }
    vector("observation.d", &observation.offset, inputs, each)?;
    observation.noise.iter().try_for_each(|noise| set("noise", noise, inputs, each))
}

fn actions(controller: &Controller, rows: &DMatrix<f64>, controls: usize) -> Checked {
    let key = "controller.actions";
    if !(2..=limits::ACTIONS).contains(&rows.nrows()) {
        let message = format!("has {} rows; give at least 2 and at most {}", rows.nrows(), limits::ACTIONS);
        return Err(ProblemError::new(key, message));
    } else if controller.scale.is_some() || controller.offset.is_some() {
        return Err(ProblemError::new(
            key,
            "is given beside `scale` or `offset`; write the controls themselves in its rows",
        ));
    }
    let reason = "a row for each output of the model, a column for each control";
    matrix(key, rows, (controller.network.outputs(), controls), reason)
}

fn selection(controller: &Controller, selection: &Selection, states: usize) -> Checked {
    if selection.state >= states {
        let message =
            format!("is state {}, counting from 0, but the plant has {states} states", selection.state);
        return Err(ProblemError::new("controller.select", message));
    }
    let mut shapes = controller.networks().map(|network| (network.inputs(), network.outputs())).enumerate();
    let first = (controller.network.inputs(), controller.network.outputs());
    let Some((index, (inputs, outputs))) = shapes.find(|&(_, shape)| shape != first) else { return Ok(()) };
    let message = format!(
        "has {inputs} inputs and {outputs} outputs in model {index}, but {} and {} in model 0; give models of one shape",
        first.0, first.1
    );
    Err(ProblemError::new("controller.onnx", message))
}
