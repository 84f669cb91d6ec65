//! `[controller]`, and the tables on what it sees and gives: `[observation]`, `[noise]` and `[control]`.

use backreach::nalgebra::{DMatrix, DVector};
use backreach::{Aabb, Controller, Observation, Selection};

use super::{Builder, within_states};
use crate::Result;
use crate::error::{excerpt, nearest};
use crate::problem::controller::{ControllerModel, Wiring};
use crate::problem::field::Field;
use crate::problem::matrix::Flat;
use crate::problem::tree::Value;

/// What the plant settles of its controller.
pub(super) struct Loop<'a> {
    pub(super) states: usize,
    pub(super) state_names: &'a [String],
    /// Equations leave it open, unless their controls are named.
    pub(super) controls: Option<usize>,
}

impl Builder<'_> {
    pub(super) fn controller(
        &self,
        root: &Field<'_>,
        table: &Field<'_>,
        models: Vec<ControllerModel<'_>>,
        plant: &Loop<'_>,
    ) -> Result<Controller> {
        let &Loop { states, state_names, controls } = plant;
        let observation = match root.optional_table("observation")? {
            Some(table) => Some(self.observation(&table, states)?),
            None => root.get("noise").map(|_| Observation::new(DMatrix::identity(states, states))),
        };
        let sees_states =
            root.get("observation").is_none_or(|table| table.get("C").or(table.get("y")).is_none());
        let actions = table.optional("actions", |field| {
            let actions = self.matrices.matrix(field, Flat::with_columns(controls.unwrap_or(1)), controls)?;
            within_states(field, actions.ncols(), "columns").map(|()| actions)
        })?;
        let wiring = Wiring {
            inputs: observation
                .as_ref()
                .map_or(states, |seen| seen.matrix.nrows().max(seen.expressions.len())),
            input_names: if sees_states { state_names } else { &[] },
            controls: actions.as_ref().map(DMatrix::nrows).or(controls),
            scores: actions.is_some(),
        };
        let selector = selector(table, models.len(), plant)?;
        let (mut networks, notes): (Vec<_>, Vec<_>) =
            models.into_iter().map(|model| model.network(&wiring)).collect::<Result<_>>()?;
        let network = networks.remove(0);

        let controls = controls.or(actions.as_ref().map(DMatrix::ncols)).unwrap_or(network.outputs());
        let noise = self.optional_set(root, "noise", network.inputs())?;
        let limits = root.optional_table("control")?.map(|table| self.bounds(&table)).transpose()?;
        let mut controller = Controller::new(network, limits.unwrap_or_else(|| Aabb::everything(controls)));
        controller.observation = observation.map(|mut observation| {
            observation.noise = noise;
            observation
        });
        controller.scale = self.per_control(table, "scale", controls)?;
        controller.offset = self.per_control(table, "offset", controls)?;
        controller.actions = actions;
        controller.selection = selector.map(|state| Selection::new(state, networks));
        controller.notes = notes.concat();
        Ok(controller)
    }

    fn observation(&self, table: &Field<'_>, states: usize) -> Result<Observation> {
        let mut observation = match (table.get("y"), table.get("C")) {
            (Some(_), Some(matrix)) => {
                return Err(matrix.error("cannot stand beside `y`, which takes its place; keep one"));
            }
            (Some(y), None) => Observation::of_expressions(y.expressions()?),
            (None, Some(matrix)) => {
                Observation::new(self.matrices.matrix(&matrix, Flat::with_columns(states), Some(states))?)
            }
            (None, None) => Observation::new(DMatrix::identity(states, states)),
        };
        if let Some(offset) = table.get("d") {
            observation.offset = self.matrices.vector(&offset)?;
        }
        Ok(observation)
    }

    /// A list with an entry for each control, or one number for all of them.
    fn per_control(&self, table: &Field<'_>, name: &str, controls: usize) -> Result<Option<DVector<f64>>> {
        table.optional(name, |field| match field.node.value {
            Value::Number(value) => Ok(DVector::repeat(controls, value)),
            _ => self.matrices.vector(field),
        })
    }
}

/// The index of the state that picks among several models.
fn selector(table: &Field<'_>, models: usize, plant: &Loop<'_>) -> Result<Option<usize>> {
    if models == 1 {
        let idle =
            |field: Field<'_>| Err(field.error("needs several models to pick from; give `onnx` as a list"));
        return table.get("select").map_or(Ok(None), idle);
    }
    let field = table.require("select", "the name of the state whose value picks a model, from 0")?;
    let names = match plant.state_names {
        [] => (1..=plant.states).map(|number| format!("x{number}")).collect(),
        names => names.to_vec(),
    };
    let given = field.text()?;
    let bare = || names.iter().map(|name| name.split(['(', '[']).next().unwrap_or_default().trim());
    let alike: Vec<_> = bare().enumerate().filter(|&(_, name)| name == given).collect();
    match (names.iter().position(|name| name == given), &alike[..]) {
        (Some(state), _) | (None, &[(state, _)]) => Ok(Some(state)),
        _ => {
            let advice =
                nearest(given, bare()).map_or(".".into(), |meant| format!("; did you mean `{meant}`?"));
            let (given, names) = (excerpt(given), names.join(", "));
            Err(field.error(format_args!(
                "is \"{given}\", which names no one state{advice} The states are {names}"
            )))
        }
    }
}
