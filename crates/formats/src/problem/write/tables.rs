//! The keys that state a problem: the inverse of `build`.

use std::fmt::Display;

use backreach::nalgebra::{DMatrix, DVector};
use backreach::{
    Aabb, Clause, Disturbance, Equations, Observation, Options, Plant, Polytope, Problem, Requirement,
};

use super::syntax::{Entries, Section, Sections, Value};
use crate::problem::FORMAT;

/// `models` are the names of the controller's files.
pub(super) fn of(problem: &Problem, options: &Options, models: &[&str]) -> Sections {
    let table = |entries: Option<Entries>| entries.filter(|entries| !entries.is_empty()).map(Section::Table);
    let seen = problem.controller.observation.as_ref();
    let plain = Clause::default();
    let target = |(index, set)| with_clause(set, problem.target_clauses.get(index).unwrap_or(&plain));
    let targets: Vec<_> = problem.targets.iter().enumerate().map(target).collect();
    let requirement = |each: &Requirement| with_clause(&each.set, &each.clause);
    present([
        ("format", Some(Section::Key(literal(FORMAT)))),
        ("horizon", Some(Section::Key(literal(problem.horizon)))),
        ("plant", table(Some(plant(problem)))),
        (
            "disturbance",
            table(problem.plant.disturbance.as_ref().map(|each| disturbance(each, &problem.plant))),
        ),
        ("observation", table(seen.map(observation))),
        ("noise", table(seen.and_then(|seen| seen.noise.as_ref()).map(set))),
        ("controller", table(Some(controller(problem, models)))),
        ("control", table(Some(corners(&problem.controller.limits)))),
        ("target", (!targets.is_empty()).then_some(Section::Tables(targets))),
        ("safe", table(problem.safe.as_ref().map(requirement))),
        ("goal", table(problem.goal.as_ref().map(requirement))),
        ("region", table(problem.region.as_ref().map(set))),
        ("initial", table(problem.initial.as_ref().map(set))),
        ("analysis", table(Some(analysis(options)))),
    ])
}

fn plant(Problem { plant, state_names, control_names, parameters, .. }: &Problem) -> Entries {
    let given = plant.continuous();
    let (a, b, c) = given.map_or((&plant.a, &plant.b, &plant.c), |given| (&given.a, &given.b, &given.c));
    let mut entries = present([
        ("states", texts(state_names)),
        ("controls", texts(control_names)),
        ("continuous", plant.sample_time.filter(|_| plant.is_linear()).map(|_| literal(given.is_some()))),
        ("sample_time", plant.sample_time.map(Value::Number)),
        ("between_samples", plant.between_samples.map(literal)),
    ]);
    entries.extend(match plant.equations() {
        Some(Equations::Derivative(each)) => present([("derivative", texts(each))]),
        Some(equations) => present([("next", texts(equations.texts()))]),
        None => present([("A", Some(matrix(a))), ("B", Some(matrix(b))), ("c", unless_zero(c))]),
    });
    entries.extend((!parameters.is_empty()).then(|| ("parameters", Value::Named(parameters.clone()))));
    entries
}

fn disturbance(disturbance: &Disturbance, plant: &Plant) -> Entries {
    let given = plant.continuous().and_then(|given| given.disturbance_matrix.as_ref());
    let mut entries = present([
        ("names", texts(&disturbance.names)),
        ("continuous", disturbance.continuous.map(literal)),
        ("E", disturbance.names.is_empty().then(|| matrix(given.unwrap_or(&disturbance.matrix)))),
    ]);
    entries.extend(set(&disturbance.set));
    entries
}

fn observation(observation: &Observation) -> Entries {
    present([
        ("C", observation.expressions.is_empty().then(|| matrix(&observation.matrix))),
        ("y", texts(&observation.expressions)),
        ("d", unless_zero(&observation.offset)),
    ])
}

fn controller(problem: &Problem, models: &[&str]) -> Entries {
    let Problem { controller, state_names, .. } = problem;
    let name = |state: usize| state_names.get(state).cloned().unwrap_or_else(|| format!("x{}", state + 1));
    present([
        ("onnx", if let [model] = models { Some(text(model)) } else { texts(models) }),
        ("select", controller.selection.as_ref().map(|selection| text(name(selection.state)))),
        ("actions", controller.actions.as_ref().map(matrix)),
        ("scale", controller.scale.as_ref().map(vector)),
        ("offset", controller.offset.as_ref().map(vector)),
    ])
}

fn analysis(options: &Options) -> Entries {
    present([
        ("gap", options.gap.map(Value::Number)),
        ("fit", options.fit.map(text)),
        ("tsp", options.tsp.as_ref().map(text)),
        ("brsp", options.brsp.as_ref().map(text)),
        ("min_volume", options.min_volume.map(Value::Number)),
        ("chaining", options.chaining.map(text)),
        ("set", options.set.map(text)),
        ("relaxer", options.relaxer.map(text)),
        ("lp", options.lp.map(text)),
        ("splitter", options.splitter.map(text)),
        ("time_limit", options.time_limit.map(Value::Number)),
        ("memory_limit", options.memory_limit.map(literal)),
        ("threads", options.threads.map(literal)),
    ])
}

fn with_clause(polytope: &Polytope, clause: &Clause) -> Entries {
    let is_implied =
        !clause.conditions.is_empty() && *polytope == Aabb::everything(polytope.dimension()).into();
    let mut entries = if is_implied { Vec::new() } else { set(polytope) };
    entries.extend(present([
        ("where", texts(&clause.conditions)),
        ("from", clause.from.map(literal)),
        ("until", clause.until.map(literal)),
    ]));
    entries
}

fn set(set: &Polytope) -> Entries {
    let is_cut = !set.cuts.is_empty();
    let is_boxed = !is_cut || set.bounds != Aabb::everything(set.dimension());
    let mut entries = if is_boxed { corners(&set.bounds) } else { Vec::new() };
    if is_cut {
        entries.push(("A", Value::List(set.cuts.iter().map(|cut| numbers(&cut.normal)).collect())));
        entries.push(("b", numbers(set.cuts.iter().map(|cut| &cut.offset))));
    }
    entries
}

fn corners(bounds: &Aabb) -> Entries {
    vec![("lower", vector(&bounds.lower())), ("upper", vector(&bounds.upper()))]
}

fn present<T, const N: usize>(entries: [(&'static str, Option<T>); N]) -> Vec<(&'static str, T)> {
    entries.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

fn matrix(matrix: &DMatrix<f64>) -> Value {
    Value::List(matrix.row_iter().map(numbers).collect())
}

fn unless_zero(values: &DVector<f64>) -> Option<Value> {
    values.iter().any(|&value| value != 0.0).then(|| vector(values))
}

fn vector(values: &DVector<f64>) -> Value {
    numbers(values)
}

fn numbers<'a>(values: impl IntoIterator<Item = &'a f64>) -> Value {
    Value::List(values.into_iter().copied().map(Value::Number).collect())
}

fn literal(value: impl Display) -> Value {
    Value::Literal(value.to_string())
}

fn text(value: impl Display) -> Value {
    Value::Text(value.to_string())
}

fn texts(values: &[impl Display]) -> Option<Value> {
    (!values.is_empty()).then(|| Value::List(values.iter().map(text).collect()))
}
