//! The arguments of `backreach.Problem` as arrays, to a problem and back.

use backreach::nalgebra::DMatrix;
use backreach::{
    Aabb, Clause, Controller, Disturbance, Equations, Observation, Plant, Polytope, Problem, Requirement,
    Selection, limits,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{
    MatrixIn, SetIn, SetOut, VectorIn, dict, matrix, matrix_out, set, set_out, value_error, vector,
    vector_out,
};
use crate::network::PyNetwork;

/// A set, which may be left out, with its conditions and its first and last step.
type Zone<Set> = (Option<Set>, Vec<String>, Option<usize>, Option<usize>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Fields<'py> {
    #[pyo3(item("A"))]
    a: Option<MatrixIn<'py>>,
    #[pyo3(item("B"))]
    b: Option<MatrixIn<'py>>,
    c: Option<VectorIn<'py>>,
    next: Option<Vec<String>>,
    derivative: Option<Vec<String>>,
    parameters: Vec<(String, f64)>,
    continuous: bool,
    sample_time: Option<f64>,
    between_samples: Option<bool>,
    disturbance: Option<SetIn<'py>>,
    disturbance_names: Vec<String>,
    continuous_disturbance: Option<bool>,
    #[pyo3(item("E"))]
    e: Option<MatrixIn<'py>>,
    controllers: Vec<Bound<'py, PyNetwork>>,
    notes: Vec<String>,
    select: Option<usize>,
    actions: Option<MatrixIn<'py>>,
    control: SetIn<'py>,
    #[pyo3(item("C"))]
    observation: Option<MatrixIn<'py>>,
    y: Option<Vec<String>>,
    d: Option<VectorIn<'py>>,
    noise: Option<SetIn<'py>>,
    scale: Option<VectorIn<'py>>,
    offset: Option<VectorIn<'py>>,
    targets: Vec<Zone<SetIn<'py>>>,
    safe: Option<Zone<SetIn<'py>>>,
    goal: Option<Zone<SetIn<'py>>>,
    horizon: usize,
    region: Option<SetIn<'py>>,
    initial: Option<SetIn<'py>>,
    states: Vec<String>,
    controls: Vec<String>,
    pub settings: Bound<'py, PyDict>,
}

impl Fields<'_> {
    /// The problem, which is yet to be validated.
    pub fn problem(&self) -> PyResult<Problem> {
        let plant = self.plant()?;
        let states = plant.equations().map_or(plant.a.nrows(), |equations| equations.texts().len());
        let requirement = |(given, conditions, from, until): &Zone<SetIn<'_>>| {
            let given = given.as_ref().map(set).transpose()?;
            let mut requirement = Requirement::new(given.unwrap_or_else(|| Aabb::everything(states).into()));
            let clause = &mut requirement.clause;
            (clause.conditions, clause.from, clause.until) = (conditions.clone(), *from, *until);
            PyResult::Ok(requirement)
        };
        let targets =
            self.targets.iter().map(|target| requirement(target).map(|target| (target.set, target.clause)));
        let (targets, clauses): (_, Vec<_>) = targets.collect::<PyResult<_>>()?;
        let mut problem = Problem::new(plant, self.controller(states)?, targets, self.horizon);
        if clauses.iter().any(|clause| *clause != Clause::default()) {
            problem.target_clauses = clauses;
        }
        problem.safe = self.safe.as_ref().map(requirement).transpose()?;
        problem.goal = self.goal.as_ref().map(requirement).transpose()?;
        problem.region = self.region.as_ref().map(set).transpose()?;
        problem.initial = self.initial.as_ref().map(set).transpose()?;
        (problem.state_names, problem.control_names) = (self.states.clone(), self.controls.clone());
        problem.parameters.clone_from(&self.parameters);
        Ok(problem)
    }

    fn plant(&self) -> PyResult<Plant> {
        let mut plant = match (self.a.as_ref().zip(self.b.as_ref()), &self.next, &self.derivative) {
            (Some((a, b)), None, None) => Plant::new(matrix(a), matrix(b)),
            (None, Some(next), None) => Plant::map(next),
            (None, None, Some(derivative)) => Plant::ode(derivative, self.sample_time.unwrap_or_default()),
            _ => return Err(value_error("give one plant: `A` and `B`, `next`, or `derivative`")),
        };
        plant.c = self.c.as_ref().map_or(plant.c, vector);
        plant.between_samples = self.between_samples;
        if let Some(values) = self.disturbance.as_ref().map(set).transpose()? {
            within_states("disturbance", values.dimension())?;
            let mut disturbance = Disturbance::new(values);
            disturbance.matrix = self.e.as_ref().map_or(disturbance.matrix, matrix);
            disturbance.continuous = self.continuous_disturbance;
            disturbance.names.clone_from(&self.disturbance_names);
            plant.disturbance = Some(disturbance);
        }
        match self.sample_time {
            Some(time) if self.continuous && plant.is_linear() => plant.discretize(time).map_err(value_error),
            time => {
                plant.sample_time = time.filter(|time| *time > 0.0 && time.is_finite());
                Ok(plant)
            }
        }
    }

    fn controller(&self, states: usize) -> PyResult<Controller> {
        let mut networks = self.controllers.iter().map(|network| network.get().0.clone());
        let first = networks.next().ok_or_else(|| value_error("`controller` is empty"))?;
        let mut controller = Controller::new(first, set(&self.control)?.bounds);
        controller.selection = self.select.map(|state| Selection::new(state, networks.collect()));
        controller.actions = self.actions.as_ref().map(matrix);
        controller.notes.clone_from(&self.notes);
        (controller.scale, controller.offset) =
            (self.scale.as_ref().map(vector), self.offset.as_ref().map(vector));
        if self.observation.is_some() || self.y.is_some() || self.d.is_some() || self.noise.is_some() {
            within_states("plant", states)?;
            let mut observation = match (&self.y, &self.observation) {
                (Some(expressions), _) => Observation::of_expressions(expressions),
                (None, Some(seen)) => Observation::new(matrix(seen)),
                (None, None) => Observation::new(DMatrix::identity(states, states)),
            };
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

/// The fields of a problem but its settings, with a linear plant in discrete time.
pub fn fields_out<'py>(py: Python<'py>, problem: &Problem) -> PyResult<Bound<'py, PyDict>> {
    let Problem { plant, controller, targets, .. } = problem;
    let (disturbance, observation) = (plant.disturbance.as_ref(), controller.observation.as_ref());
    let (next, derivative) = match plant.equations() {
        Some(Equations::Derivative(texts)) => (None, Some(&texts[..])),
        equations => (equations.map(Equations::texts), None),
    };
    let expressions =
        observation.map(|observation| &observation.expressions).filter(|texts| !texts.is_empty());
    let plain = Clause::default();
    let target = |(index, set)| zone_out(py, set, problem.target_clauses.get(index).unwrap_or(&plain));
    Ok(dict!(py,
        "A" => matrix_out(py, &plant.a),
        "B" => matrix_out(py, &plant.b),
        "c" => vector_out(py, &plant.c),
        "next" => next,
        "derivative" => derivative,
        "parameters" => &problem.parameters,
        "continuous" => plant.continuous().is_some() || derivative.is_some(),
        "sample_time" => plant.sample_time,
        "between_samples" => plant.between_samples,
        "continuous_disturbance" => disturbance.and_then(|disturbance| disturbance.continuous),
        "disturbance" => disturbance.map(|disturbance| set_out(py, &disturbance.set)),
        "disturbance_names" => disturbance.map_or(&[][..], |disturbance| &disturbance.names),
        "E" => disturbance.filter(|each| each.names.is_empty()).map(|each| matrix_out(py, &each.matrix)),
        "controllers" => controller.networks().cloned().map(PyNetwork).collect::<Vec<_>>(),
        "notes" => &controller.notes,
        "select" => controller.selection.as_ref().map(|selection| selection.state),
        "actions" => controller.actions.as_ref().map(|actions| matrix_out(py, actions)),
        "control" => set_out(py, &controller.limits.clone().into()),
        "C" => observation.filter(|_| expressions.is_none()).map(|observation| matrix_out(py, &observation.matrix)),
        "y" => expressions,
        "d" => observation.map(|observation| vector_out(py, &observation.offset)),
        "noise" => observation.and_then(|observation| observation.noise.as_ref()).map(|noise| set_out(py, noise)),
        "scale" => controller.scale.as_ref().map(|scale| vector_out(py, scale)),
        "offset" => controller.offset.as_ref().map(|offset| vector_out(py, offset)),
        "targets" => targets.iter().enumerate().map(target).collect::<Vec<_>>(),
        "safe" => problem.safe.as_ref().map(|safe| zone_out(py, &safe.set, &safe.clause)),
        "goal" => problem.goal.as_ref().map(|goal| zone_out(py, &goal.set, &goal.clause)),
        "horizon" => problem.horizon,
        "region" => problem.region.as_ref().map(|region| set_out(py, region)),
        "initial" => problem.initial.as_ref().map(|initial| set_out(py, initial)),
        "states" => &problem.state_names,
        "controls" => &problem.control_names,
    ))
}

fn zone_out<'py>(py: Python<'py>, set: &Polytope, clause: &Clause) -> Zone<SetOut<'py>> {
    let is_implied = !clause.conditions.is_empty() && *set == Aabb::everything(set.dimension()).into();
    ((!is_implied).then(|| set_out(py, set)), clause.conditions.clone(), clause.from, clause.until)
}
