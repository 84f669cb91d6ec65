//! The meaning of each key. Whether the parts fit together is left to [`Problem::validate`].

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use backreach::nalgebra::{DMatrix, DVector};
use backreach::{
    Aabb, Controller, Disturbance, Grid, Observation, Options, Plant, Polytope, Problem, limits,
};

use super::controller::{ControllerModel, Wiring};
use super::field::Field;
use super::matrix::{Flat, Matrices};
use super::tree::{Document, Value};
use super::{ModelLoader, ProblemFile, keys};
use crate::{FORMAT, FormatError, Result, quantity};

pub(super) fn problem_file(document: Document, load_model: ModelLoader<'_>) -> Result<ProblemFile> {
    let root = Field::root(&document);
    if let Some(format) = root.optional("format", Field::count)?.filter(|&format| format > FORMAT as usize) {
        return Err(FormatError::newer(&document.path, format));
    }
    if root.get("stats").is_some() && (root.get("steps").is_some() || root.get("verdict").is_some()) {
        return Err(FormatError::new(&document.path, "is a result; give the problem file that it came from"));
    }
    keys::check(&document)?;
    let options = root.optional_table("analysis")?.as_ref().map(options).transpose()?.unwrap_or_default();
    let plant = root.optional_table("plant")?;
    let names = plant
        .and_then(|plant| plant.get("states"))
        .as_ref()
        .map(state_names)
        .transpose()?
        .unwrap_or_default();
    let sources = RefCell::new(vec![document.path.clone()]);
    let builder =
        Builder { document: &document, matrices: Matrices::new(&names, &sources), sources: &sources };
    let mut problem = builder.problem(&root, &names, load_model)?;
    let warnings = builder.matrices.into_warnings();
    problem.state_names = names;
    problem.validate().map_err(|error| document.locate(&error))?;
    Ok(ProblemFile {
        problem,
        options,
        sources: sources.into_inner(),
        warnings,
        document: Arc::new(document),
    })
}

struct Builder<'a> {
    document: &'a Document,
    matrices: Matrices<'a>,
    sources: &'a RefCell<Vec<PathBuf>>,
}

impl Builder<'_> {
    fn problem(&self, root: &Field<'_>, names: &[String], load_model: ModelLoader<'_>) -> Result<Problem> {
        let table = |name, what| root.require(name, what)?.table();
        let horizon =
            root.require("horizon", "the number of steps to look back, as in horizon = 5")?.count()?;
        let plant_table = table("plant", "a table [plant] with the matrices A and B")?;
        let controller_table = table("controller", "a table [controller] with onnx = \"FILE\"")?;
        let control_table = table(
            "control",
            "a table [control] with the lower and upper limits at which the controller saturates, \
             or -inf and inf if it does not",
        )?;
        let targets = root.require("target", "a table [[target]] for each set to be reached")?;

        let model = ControllerModel::load(&controller_table, load_model, self.sources)?;
        let plant = self.plant(&plant_table, root.optional_table("disturbance")?, model.outputs())?;
        let states = plant.a.nrows();
        let optional_set =
            |name, dimension| root.optional_table(name)?.map(|table| self.set(&table, dimension)).transpose();

        let observation = match root.optional_table("observation")? {
            Some(table) => Some(self.observation(&table, states)?),
            None => root.get("noise").map(|_| Observation::new(DMatrix::identity(states, states))),
        };
        let sees_states = root.get("observation").is_none_or(|table| table.get("C").is_none());
        let (network, _warnings) = model.network(&Wiring {
            inputs: observation.as_ref().map_or(states, |observation| observation.matrix.nrows()),
            input_names: if sees_states { names } else { &[] },
            controls: plant.b.ncols(),
        })?;
        let noise = optional_set("noise", network.inputs())?;
        let limits = self.bounds(&control_table)?;
        let mut controller = Controller::new(network, limits);
        controller.observation = observation.map(|mut observation| {
            observation.noise = noise;
            observation
        });
        controller.scale = self.per_control(&controller_table, "scale", plant.b.ncols())?;
        controller.offset = self.per_control(&controller_table, "offset", plant.b.ncols())?;

        let targets =
            targets.items().map(|target| self.set(&target.table()?, states)).collect::<Result<_>>()?;
        let mut problem = Problem::new(plant, controller, targets, horizon);
        problem.region = optional_set("region", states)?;
        problem.initial = optional_set("initial", states)?;
        Ok(problem)
    }

    fn plant(&self, table: &Field<'_>, disturbance: Option<Field<'_>>, controls: usize) -> Result<Plant> {
        let a_field = table.require("A", "the state matrix as a list of rows")?;
        let a = self.matrices.matrix(&a_field, Flat::Row, None)?;
        within_states(&a_field, a.nrows(), "rows")?;
        let b_field = table.require("B", "the input matrix as a list of rows")?;
        let b = self.matrices.matrix(&b_field, Flat::with_rows(a.nrows()), Some(controls))?;
        let mut plant = Plant::new(a, b);
        if let Some(c) = table.get("c") {
            plant.c = self.matrices.vector(&c)?;
        }
        plant.disturbance = disturbance.map(|table| self.disturbance(&table, plant.a.nrows())).transpose()?;
        // A sample time alone could belong to either kind of plant, and a wrong guess would go unnoticed.
        match (table.optional("continuous", Field::boolean)?, table.get("sample_time")) {
            (Some(true), _) => {
                let time = table.require("sample_time", "the time between two steps of the controller")?;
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
        let matrix =
            table.optional("E", |field| self.matrices.matrix(field, Flat::with_rows(states), None))?;
        let set = self.set(table, matrix.as_ref().map_or(states, DMatrix::ncols))?;
        let mut disturbance = Disturbance::new(set);
        if let Some(matrix) = matrix {
            disturbance.matrix = matrix;
        }
        disturbance.continuous = table.optional("continuous", Field::boolean)?;
        Ok(disturbance)
    }

    fn observation(&self, table: &Field<'_>, states: usize) -> Result<Observation> {
        let read = |field: &Field<'_>| self.matrices.matrix(field, Flat::with_columns(states), Some(states));
        let matrix = table.optional("C", read)?.unwrap_or_else(|| DMatrix::identity(states, states));
        let mut observation = Observation::new(matrix);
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

    fn bounds(&self, table: &Field<'_>) -> Result<Aabb> {
        let lower = table.require("lower", "the least value of each entry, which may be -inf")?;
        let upper = table.require("upper", "the greatest value of each entry, which may be inf")?;
        let (least, greatest) = (self.corner(&lower, -f64::INFINITY)?, self.corner(&upper, f64::INFINITY)?);
        if least.len() != greatest.len() {
            let (found, other) = (greatest.len(), least.len());
            return Err(upper
                .error(format_args!("has length {found}, but `lower` has length {other}; make them agree")));
        }
        Ok(Aabb::new(least.as_slice(), greatest.as_slice()))
    }

    fn corner(&self, field: &Field<'_>, unbounded: f64) -> Result<DVector<f64>> {
        let corner = self.matrices.corner(field, unbounded)?;
        within_states(field, corner.len(), "entries")?;
        Ok(corner)
    }

    /// A box, the half-spaces `A x ≤ b`, or both.
    fn set(&self, table: &Field<'_>, dimension: usize) -> Result<Polytope> {
        if table.get("A").is_none() && table.get("b").is_none() {
            return Ok(self.bounds(table)?.into());
        }
        let a_field = table.require("A", "a row for each half-space of A x <= b")?;
        let a = self.matrices.matrix(&a_field, Flat::with_columns(dimension), Some(dimension))?;
        within_states(&a_field, a.ncols(), "columns")?;
        let b_field = table.require("b", "an entry for each half-space of A x <= b")?;
        let b = self.matrices.vector(&b_field)?;
        if b.len() != a.nrows() {
            let (found, (rows, columns)) = (b.len(), a.shape());
            let message = format!("has length {found}, but needs length {rows}: A is {rows}x{columns}");
            return Err(b_field.error(message));
        }
        let mut set = Polytope::from_inequalities(&a, &b);
        if table.get("lower").is_some() || table.get("upper").is_some() {
            set.bounds = self.bounds(table)?;
        }
        Ok(set)
    }
}

/// Square matrices of this size are allocated before the problem is validated.
fn within_states(field: &Field<'_>, found: usize, what: &str) -> Result<()> {
    if found > limits::STATES {
        return Err(field.error(format_args!("has {found} {what}; the limit is {}", limits::STATES)));
    }
    Ok(())
}

fn state_names(field: &Field<'_>) -> Result<Vec<String>> {
    within_states(field, field.items().len(), "names")?;
    let mut names = Vec::new();
    for item in field.items() {
        let name = item.text()?.to_owned();
        if name.trim().is_empty() || names.contains(&name) {
            return Err(item.error("is empty or repeated; give each state a name of its own"));
        }
        names.push(name);
    }
    Ok(names)
}

fn options(table: &Field<'_>) -> Result<Options> {
    let grid = |field: &Field<'_>| match field.node.value {
        Value::Text(_) => field.choice(),
        _ => field.items().map(|count| count.count()).collect::<Result<_>>().map(Grid),
    };
    let mut options = Options::default();
    options.tsp = table.optional("tsp", grid)?;
    options.brsp = table.optional("brsp", Field::choice)?;
    options.min_volume = table.optional("min_volume", Field::number)?;
    options.chaining = table.optional("chaining", Field::choice)?;
    options.set = table.optional("set", Field::choice)?;
    options.relaxer = table.optional("relaxer", Field::choice)?;
    options.lp = table.optional("lp", Field::choice)?;
    options.gap = table.optional("gap", |field| field.quantity(quantity::share))?;
    options.fit = table.optional("fit", Field::choice)?;
    options.time_limit = table.optional("time_limit", |field| field.quantity(quantity::seconds))?;
    options.memory_limit = table.optional("memory_limit", |field| field.quantity(quantity::mebibytes))?;
    options.threads = table.optional("threads", Field::count)?;
    Ok(options)
}
