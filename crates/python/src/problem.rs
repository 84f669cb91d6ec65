use std::path::PathBuf;
use std::sync::Arc;

use backreach::{Options, Problem, ProblemError};
use backreach_formats::{Example, ProblemFile, save_problem, underlined};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{dict, file_error, matrix_out, value_error, vector_out};
use crate::fields::{Fields, fields_out};
use crate::network::PyNetwork;
use crate::results::trajectory_out;
use crate::settings;

#[pyclass(name = "Problem", module = "backreach._native", frozen)]
pub struct PyProblem {
    pub problem: Arc<Problem>,
    pub options: Options,
    /// Gives errors their file and line.
    file: Option<ProblemFile>,
}

impl PyProblem {
    fn of(file: ProblemFile) -> Self {
        Self { problem: Arc::new(file.problem.clone()), options: file.options.clone(), file: Some(file) }
    }

    /// The exception for a fault that an analysis found. One in `overrides` is not the file's.
    pub fn error(&self, error: &ProblemError, overrides: &Bound<'_, PyDict>) -> PyErr {
        let setting =
            error.key.strip_prefix("analysis.").filter(|&name| overrides.contains(name).unwrap_or(false));
        match (setting, &self.file) {
            (Some(name), _) => value_error(format!("`{name}` {}", error.message)),
            (None, Some(file)) => file_error(file.locate(error)),
            (None, None) => pointed(&self.problem, error),
        }
    }
}

/// The exception for a fault, which shows the place if that is in an expression.
fn pointed(problem: &Problem, error: &ProblemError) -> PyErr {
    let expression = || {
        let (list, index) = error.key.strip_suffix(']')?.rsplit_once('[')?;
        let texts = match list {
            "plant.next" | "plant.derivative" => problem.plant.equations()?.texts(),
            "observation.y" => &problem.controller.observation.as_ref()?.expressions,
            "safe.where" => &problem.safe.as_ref()?.clause.conditions,
            "goal.where" => &problem.goal.as_ref()?.clause.conditions,
            _ => {
                let target: usize = list.strip_prefix("target[")?.strip_suffix("].where")?.parse().ok()?;
                &problem.target_clauses.get(target)?.conditions
            }
        };
        texts.get(index.parse::<usize>().ok()?)
    };
    match error.span.as_ref().zip(expression()) {
        Some((span, expression)) => value_error(format!("{error}\n{}", underlined(expression, span))),
        None => value_error(error),
    }
}

#[pymethods]
impl PyProblem {
    #[new]
    fn new(fields: Fields<'_>) -> PyResult<Self> {
        let problem = fields.problem()?;
        problem.validate().map_err(|error| pointed(&problem, &error))?;
        Ok(Self { problem: Arc::new(problem), options: settings::options(&fields.settings)?, file: None })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| ProblemFile::load(path)).map(Self::of).map_err(file_error)
    }

    #[staticmethod]
    fn example(name: &str) -> PyResult<Self> {
        Example::find(name).and_then(Example::load).map(Self::of).map_err(file_error)
    }

    /// Returns the networks as they read back.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<Vec<PyNetwork>> {
        let saved = py.detach(|| save_problem(path, &self.problem, &self.options)).map_err(file_error)?;
        Ok(saved.problem.controller.networks().cloned().map(PyNetwork).collect())
    }

    fn warnings(&self) -> Vec<String> {
        self.file.iter().flat_map(ProblemFile::warnings).cloned().collect()
    }

    /// The matrices that were sampled, as they were given.
    fn unsampled<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let Some(given) = self.problem.plant.continuous() else { return Ok(PyDict::new(py)) };
        let matrices = dict!(py,
            "A" => matrix_out(py, &given.a),
            "B" => matrix_out(py, &given.b),
            "c" => vector_out(py, &given.c),
        );
        if let Some(e) = &given.disturbance_matrix {
            matrices.set_item("E", matrix_out(py, e))?;
        }
        Ok(matrices)
    }

    /// What `new` takes, with the plant in discrete time.
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let fields = fields_out(py, &self.problem)?;
        fields.set_item("settings", settings::settings(py, &self.options)?)?;
        Ok(fields)
    }

    fn simulate<'py>(&self, py: Python<'py>, start: Vec<f64>, steps: usize) -> PyResult<Bound<'py, PyDict>> {
        trajectory_out(py, &py.detach(|| self.problem.simulate(&start, steps)).map_err(value_error)?)
    }
}
