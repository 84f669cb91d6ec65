//! `[plant]` and `[disturbance]`.

use std::collections::HashSet;

use backreach::nalgebra::DMatrix;
use backreach::{Disturbance, Plant};

use super::{Builder, names, within_states};
use crate::Result;
use crate::problem::field::Field;
use crate::problem::keys;
use crate::problem::matrix::Flat;
use crate::problem::tree::Value;

const SAMPLE_TIME: &str = "the time between two steps of the controller";

impl Builder<'_> {
    /// `controls` is the number expected, where that is known.
    pub(super) fn plant(
        &self,
        table: &Field<'_>,
        disturbance: Option<Field<'_>>,
        controls: Option<usize>,
    ) -> Result<Plant> {
        let equations = equations(table)?;
        let mut plant = equations.map_or_else(|| self.linear(table, controls), Ok)?;
        let states = plant.equations().map_or(plant.a.nrows(), |equations| equations.texts().len());
        plant.disturbance = disturbance.map(|table| self.disturbance(&table, states)).transpose()?;
        plant.between_samples = table.optional("between_samples", Field::boolean)?;
        if plant.is_linear() { self.sampled(plant, table) } else { Ok(plant) }
    }

    fn linear(&self, table: &Field<'_>, controls: Option<usize>) -> Result<Plant> {
        let a_field = table
            .require("A", "the state matrix as a list of rows, or equations as `next` or `derivative`")?;
        let a = self.matrices.matrix(&a_field, Flat::Row, None)?;
        within_states(&a_field, a.nrows(), "rows")?;
        let b_field = table.require("B", "the input matrix as a list of rows")?;
        let b = self.matrices.matrix(&b_field, Flat::with_rows(a.nrows()), controls)?;
        within_states(&b_field, b.ncols(), "columns")?;
        let mut plant = Plant::new(a, b);
        if let Some(c) = table.get("c") {
            plant.c = self.matrices.vector(&c)?;
        }
        Ok(plant)
    }

    fn sampled(&self, mut plant: Plant, table: &Field<'_>) -> Result<Plant> {
        // A sample time alone could belong to either kind of plant, and a wrong guess would go unnoticed.
        match (table.optional("continuous", Field::boolean)?, table.get("sample_time")) {
            (Some(true), _) => {
                let time = table.require("sample_time", SAMPLE_TIME)?;
                plant.discretize(time.number()?).map_err(|error| self.document.locate(&error))
            }
            (None, Some(time)) => Err(time.error(
                "needs `continuous = true` beside it if A, B and c give dx/dt, \
                 or `continuous = false` if they give the next state already",
            )),
            (_, time) => {
                let time = time.as_ref().map(Field::number).transpose()?;
                plant.sample_time = time.filter(|time| *time > 0.0 && time.is_finite());
                Ok(plant)
            }
        }
    }

    fn disturbance(&self, table: &Field<'_>, states: usize) -> Result<Disturbance> {
        let names = names(Some(table), "names", "disturbance")?;
        if let Some(matrix) = table.get("E").filter(|_| !names.is_empty()) {
            return Err(matrix
                .error("has no part beside `names`, since the equations say where each enters; keep one"));
        }
        let matrix =
            table.optional("E", |field| self.matrices.matrix(field, Flat::with_rows(states), None))?;
        let entries =
            if names.is_empty() { matrix.as_ref().map_or(states, DMatrix::ncols) } else { names.len() };
        let mut disturbance = Disturbance::new(self.set(table, entries)?);
        if let Some(matrix) = matrix {
            disturbance.matrix = matrix;
        }
        disturbance.continuous = table.optional("continuous", Field::boolean)?;
        disturbance.names = names;
        Ok(disturbance)
    }
}

/// The plant of `next` or `derivative`, if the table has either.
fn equations(table: &Field<'_>) -> Result<Option<Plant>> {
    let Some((key, field)) = ["next", "derivative"].into_iter().find_map(|key| Some((key, table.get(key)?)))
    else {
        return Ok(None);
    };
    let mut rivals = ["derivative", "A", "B", "c"].into_iter().filter(|&other| other != key);
    if let Some(rival) = rivals.find_map(|other| table.get(other)) {
        return Err(
            rival.error(format_args!("cannot stand beside `{key}`, which states the whole plant; keep one"))
        );
    }
    let is_ode = key == "derivative";
    if let Some(flag) = table.get("continuous")
        && flag.boolean()? != is_ode
    {
        return Err(flag.error(format_args!(
            "contradicts `{key}`; remove it, and give `derivative` for dx/dt or `next` for the next state"
        )));
    }
    within_states(&field, field.items().len(), "expressions")?;
    let texts = field.expressions()?;
    if is_ode {
        return Ok(Some(Plant::ode(texts, period(&table.require("sample_time", SAMPLE_TIME)?)?)));
    }
    let mut plant = Plant::map(texts);
    plant.sample_time = table.optional("sample_time", period)?;
    Ok(Some(plant))
}

fn period(field: &Field<'_>) -> Result<f64> {
    match field.number()? {
        time if time > 0.0 && time.is_finite() => Ok(time),
        time => Err(field.error(format_args!("is {time}; give a positive, finite time"))),
    }
}

/// `[plant.parameters]`.
pub(super) fn parameters(plant: &Field<'_>) -> Result<Vec<(String, f64)>> {
    let (table, mut seen) = (plant.optional_table("parameters")?, HashSet::new());
    let parameter = |(name, field): (_, Field<'_>)| {
        if !seen.insert(name) {
            return Err(field.error("is given twice; keep one"));
        }
        // In TOML, whatever follows the header of the parameters is one of them.
        if keys::PLANT.contains(&name) && !matches!(field.node.value, Value::Number(_)) {
            return Err(field.error("is a key of [plant]; move it above [plant.parameters]"));
        }
        Ok((name.to_owned(), field.number()?))
    };
    table.iter().flat_map(Field::entries).map(parameter).collect()
}
