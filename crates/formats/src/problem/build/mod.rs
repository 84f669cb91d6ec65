//! The meaning of each key. Whether the parts fit together is left to [`Problem::validate`].

mod feedback;
mod options;
mod plant;
mod sets;

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use backreach::{Clause, Problem, limits};

use self::feedback::Loop;
use self::options::options;
use super::controller::ControllerModel;
use super::field::Field;
use super::matrix::Matrices;
use super::tree::Document;
use super::{FORMAT, ModelLoader, ProblemFile, keys};
use crate::{FormatError, Result};

pub(super) fn problem_file(document: Document, load_model: ModelLoader<'_>) -> Result<ProblemFile> {
    let root = Field::root(&document);
    if let Some(format) = root.optional("format", Field::count)?.filter(|&format| format > FORMAT as usize) {
        return Err(FormatError::newer(&document.path, format, FORMAT));
    }
    if root.get("stats").is_some() && (root.get("steps").is_some() || root.get("verdict").is_some()) {
        return Err(FormatError::new(&document.path, "is a result; give the problem file that it came from"));
    }
    keys::check(&document)?;
    let options = root.optional_table("analysis")?.as_ref().map(options).transpose()?.unwrap_or_default();
    let names = names(root.optional_table("plant")?.as_ref(), "states", "state")?;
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
    fn problem(
        &self,
        root: &Field<'_>,
        state_names: &[String],
        load_model: ModelLoader<'_>,
    ) -> Result<Problem> {
        let table = |name, what| root.require(name, what)?.table();
        let horizon = root.require("horizon", "the number of steps, as in horizon = 5")?.count()?;
        let plant_table = table("plant", "a table [plant] with the matrices A and B, or with equations")?;
        let controller_table = table("controller", "a table [controller] with onnx = \"FILE\"")?;
        let parameters = plant::parameters(&plant_table)?;
        let control_names = names(Some(&plant_table), "controls", "control")?;
        let named_controls = Some(control_names.len()).filter(|&count| count > 0);

        let models = ControllerModel::load_all(&controller_table, load_model, self.sources)?;
        let suggested = controller_table.get("actions").is_none().then(|| models[0].outputs());
        let plant =
            self.plant(&plant_table, root.optional_table("disturbance")?, named_controls.or(suggested))?;
        let states = plant.equations().map_or(plant.a.nrows(), |equations| equations.texts().len());
        let controls = if plant.is_linear() { Some(plant.b.ncols()) } else { named_controls };
        let controller =
            self.controller(root, &controller_table, models, &Loop { states, state_names, controls })?;

        let targets = root.get("target");
        let targets =
            targets.iter().flat_map(Field::items).map(|target| self.requirement(&target.table()?, states));
        let (targets, clauses): (_, Vec<_>) =
            targets.map(|target| target.map(|target| (target.set, target.clause))).collect::<Result<_>>()?;
        let mut problem = Problem::new(plant, controller, targets, horizon);
        if clauses.iter().any(|clause| *clause != Clause::default()) {
            problem.target_clauses = clauses;
        }
        let requirement =
            |name| root.optional_table(name)?.map(|table| self.requirement(&table, states)).transpose();
        (problem.safe, problem.goal) = (requirement("safe")?, requirement("goal")?);
        problem.region = self.optional_set(root, "region", states)?;
        problem.initial = self.optional_set(root, "initial", states)?;
        (problem.control_names, problem.parameters) = (control_names, parameters);
        Ok(problem)
    }
}

/// Square matrices of this size are allocated before the problem is validated.
fn within_states(field: &Field<'_>, found: usize, what: &str) -> Result<()> {
    if found > limits::STATES {
        return Err(field.error(format_args!("has {found} {what}; the limit is {}", limits::STATES)));
    }
    Ok(())
}

/// A name for each state, control or disturbance, if the table has this key.
fn names(table: Option<&Field<'_>>, key: &str, each: &str) -> Result<Vec<String>> {
    let Some(field) = table.and_then(|table| table.get(key)) else { return Ok(Vec::new()) };
    within_states(&field, field.items().len(), "names")?;
    let mut names = Vec::new();
    for item in field.items() {
        let name = item.text()?.to_owned();
        if name.trim().is_empty() || names.contains(&name) {
            return Err(item.error(format_args!("is empty or repeated; give each {each} a name of its own")));
        }
        names.push(name);
    }
    Ok(names)
}
