//! The keys that state a problem: the inverse of `build`.

use std::fmt::Display;

use backreach::nalgebra::{DMatrix, DVector};
use backreach::{Aabb, Controller, Disturbance, Observation, Options, Plant, Polytope, Problem};

use super::syntax::{Entries, Section, Sections, Value};
use crate::problem::FORMAT;

/// `model` is the name of the controller's file.
pub(super) fn of(problem: &Problem, options: &Options, model: &str) -> Sections {
    let table = |entries: Option<Entries>| entries.filter(|entries| !entries.is_empty()).map(Section::Table);
    let seen = problem.controller.observation.as_ref();
    present([
        ("format", Some(Section::Key(literal(FORMAT)))),
        ("horizon", Some(Section::Key(literal(problem.horizon)))),
        ("plant", table(Some(plant(&problem.plant, &problem.state_names)))),
        (
            "disturbance",
            table(problem.plant.disturbance.as_ref().map(|each| disturbance(each, &problem.plant))),
        ),
        ("observation", table(seen.map(observation))),
        ("noise", table(seen.and_then(|seen| seen.noise.as_ref()).map(set))),
        ("controller", table(Some(controller(&problem.controller, model)))),
        ("control", table(Some(corners(&problem.controller.limits)))),
        ("target", Some(Section::Tables(problem.targets.iter().map(set).collect()))),
        ("region", table(problem.region.as_ref().map(set))),
        ("initial", table(problem.initial.as_ref().map(set))),
        ("analysis", table(Some(analysis(options)))),
    ])
}

fn plant(plant: &Plant, names: &[String]) -> Entries {
    let given = plant.continuous();
    let (a, b, c) = given.map_or((&plant.a, &plant.b, &plant.c), |given| (&given.a, &given.b, &given.c));
    present([
        ("states", (!names.is_empty()).then(|| Value::List(names.iter().map(text).collect()))),
        ("continuous", plant.sample_time.map(|_| literal(given.is_some()))),
        ("sample_time", plant.sample_time.map(Value::Number)),
        ("A", Some(matrix(a))),
        ("B", Some(matrix(b))),
        ("c", unless_zero(c)),
    ])
}

fn disturbance(disturbance: &Disturbance, plant: &Plant) -> Entries {
    let given = plant.continuous().and_then(|given| given.disturbance_matrix.as_ref());
    let mut entries = present([
        ("continuous", disturbance.continuous.map(literal)),
        ("E", Some(matrix(given.unwrap_or(&disturbance.matrix)))),
    ]);
    entries.extend(set(&disturbance.set));
    entries
}

fn observation(observation: &Observation) -> Entries {
    present([("C", Some(matrix(&observation.matrix))), ("d", unless_zero(&observation.offset))])
}

fn controller(controller: &Controller, model: &str) -> Entries {
    present([
        ("onnx", Some(text(model))),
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
        ("time_limit", options.time_limit.map(Value::Number)),
        ("memory_limit", options.memory_limit.map(literal)),
        ("threads", options.threads.map(literal)),
    ])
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
