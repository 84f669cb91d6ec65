use std::path::PathBuf;
use std::sync::Arc;

use backreach::nalgebra::DMatrix;
use backreach::{Controller, Disturbance, Observation, Options, Plant, Problem, ProblemError, limits};
use backreach_formats::{Example, ProblemFile, save_problem};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{
    MatrixIn, SetIn, VectorIn, dict, file_error, matrix, matrix_out, set, set_out, value_error, vector,
    vector_out,
};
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

/// The arguments of `backreach.Problem`, as arrays.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Fields<'py> {
    #[pyo3(item("A"))]
    a: MatrixIn<'py>,
    #[pyo3(item("B"))]
    b: MatrixIn<'py>,
    c: Option<VectorIn<'py>>,
    continuous: bool,
    sample_time: Option<f64>,
    disturbance: Option<SetIn<'py>>,
    continuous_disturbance: Option<bool>,
    #[pyo3(item("E"))]
    e: Option<MatrixIn<'py>>,
    controller: Bound<'py, PyNetwork>,
    control: SetIn<'py>,
    #[pyo3(item("C"))]
    observation: Option<MatrixIn<'py>>,
    d: Option<VectorIn<'py>>,
    noise: Option<SetIn<'py>>,
    scale: Option<VectorIn<'py>>,
    offset: Option<VectorIn<'py>>,
    targets: Vec<SetIn<'py>>,
    horizon: usize,
    region: Option<SetIn<'py>>,
    initial: Option<SetIn<'py>>,
    states: Vec<String>,
    settings: Bound<'py, PyDict>,
}

impl Fields<'_> {
    fn plant(&self) -> PyResult<Plant> {
        let mut plant = Plant::new(matrix(&self.a), matrix(&self.b));
        plant.c = self.c.as_ref().map_or(plant.c, vector);
        if let Some(values) = self.disturbance.as_ref().map(set).transpose()? {
            within_states("disturbance", values.dimension())?;
            let mut disturbance = Disturbance::new(values);
            disturbance.matrix = self.e.as_ref().map_or(disturbance.matrix, matrix);
            disturbance.continuous = self.continuous_disturbance;
            plant.disturbance = Some(disturbance);
        }
        match self.sample_time {
            Some(time) if self.continuous => plant.discretize(time).map_err(value_error),
            time => {
                plant.sample_time = time.filter(|time| *time > 0.0 && time.is_finite());
                Ok(plant)
            }
        }
    }

    fn controller(&self, states: usize) -> PyResult<Controller> {
        let mut controller = Controller::new(self.controller.get().0.clone(), set(&self.control)?.bounds);
        (controller.scale, controller.offset) =
            (self.scale.as_ref().map(vector), self.offset.as_ref().map(vector));
        if self.observation.is_some() || self.d.is_some() || self.noise.is_some() {
            within_states("plant.A", states)?;
            let seen = self.observation.as_ref().map_or_else(|| DMatrix::identity(states, states), matrix);
            let mut observation = Observation::new(seen);
            observation.offset = self.d.as_ref().map_or(observation.offset, vector);
            observation.noise = self.noise.as_ref().map(set).transpose()?;
            controller.observation = Some(observation);
        }
        Ok(controller)
    }
}

/// An identity matrix of this size is allocated before the problem is validated.
fn within_states(key: &str, size: usize) -> PyResult<()> {
    if size > limits::STATES {
        return Err(value_error(format!("`{key}` has size {size}; the limit is {}", limits::STATES)));
    }
    Ok(())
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
            (None, None) => value_error(error),
        }
    }
}

#[pymethods]
impl PyProblem {
    #[new]
    fn new(fields: Fields<'_>) -> PyResult<Self> {
        let plant = fields.plant()?;
        let controller = fields.controller(plant.a.nrows())?;
        let targets = fields.targets.iter().map(set).collect::<PyResult<_>>()?;
        let mut problem = Problem::new(plant, controller, targets, fields.horizon);
        problem.region = fields.region.as_ref().map(set).transpose()?;
        problem.initial = fields.initial.as_ref().map(set).transpose()?;
        problem.state_names = fields.states;
        problem.validate().map_err(value_error)?;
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

    /// Returns the controller as it reads back.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<PyNetwork> {
        let saved = py.detach(|| save_problem(path, &self.problem, &self.options)).map_err(file_error)?;
        Ok(PyNetwork(saved.problem.controller.network))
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
        let Problem { plant, controller, targets, .. } = &*self.problem;
        let (disturbance, observation) = (plant.disturbance.as_ref(), controller.observation.as_ref());
        Ok(dict!(py,
            "A" => matrix_out(py, &plant.a),
            "B" => matrix_out(py, &plant.b),
            "c" => vector_out(py, &plant.c),
            "continuous" => plant.continuous().is_some(),
            "sample_time" => plant.sample_time,
            "continuous_disturbance" => disturbance.and_then(|disturbance| disturbance.continuous),
            "disturbance" => disturbance.map(|disturbance| set_out(py, &disturbance.set)),
            "E" => disturbance.map(|disturbance| matrix_out(py, &disturbance.matrix)),
            "controller" => PyNetwork(controller.network.clone()),
            "control" => set_out(py, &controller.limits.clone().into()),
            "C" => observation.map(|observation| matrix_out(py, &observation.matrix)),
            "d" => observation.map(|observation| vector_out(py, &observation.offset)),
            "noise" => observation.and_then(|observation| observation.noise.as_ref()).map(|noise| set_out(py, noise)),
            "scale" => controller.scale.as_ref().map(|scale| vector_out(py, scale)),
            "offset" => controller.offset.as_ref().map(|offset| vector_out(py, offset)),
            "targets" => targets.iter().map(|target| set_out(py, target)).collect::<Vec<_>>(),
            "horizon" => self.problem.horizon,
            "region" => self.problem.region.as_ref().map(|region| set_out(py, region)),
            "initial" => self.problem.initial.as_ref().map(|initial| set_out(py, initial)),
            "states" => &self.problem.state_names,
            "settings" => settings::settings(py, &self.options)?,
        ))
    }

    fn simulate<'py>(&self, py: Python<'py>, start: Vec<f64>, steps: usize) -> PyResult<Bound<'py, PyDict>> {
        trajectory_out(py, &py.detach(|| self.problem.simulate(&start, steps)).map_err(value_error)?)
    }
}
