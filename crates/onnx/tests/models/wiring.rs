//! Fitting a model to a loop: a row of its batch, its inputs by name, and entries of its output.

use backreach_onnx::{ErrorKind, Model, ModelError, Reader};

use crate::build::{Onnx, assert_refused, assert_warns};

fn one_row(model: Onnx) -> Result<Model, ModelError> {
    Reader::new().one_row(true).parse(&model.bytes())
}

#[test]
fn a_row_of_a_batch_is_the_model_exported_for_one() {
    // As one network, 64 rows of this width are past the limit on weights.
    let model = |rows| {
        let weights: Vec<f64> = (0..128 * 128).map(|i| f64::from(i).sin()).collect();
        let model = Onnx::new(&[rows, 100]).input("goal", &[rows, 28]).weights("w", &[128, 128], &weights);
        model.nodes("s = Concat goal x axis=1; a = MatMul s w; h = Tanh a; b = MatMul h w; y = Relu b")
    };
    let (row, single) = (one_row(model(64)).unwrap(), model(1).load());
    assert_eq!(row.network, single.network);
    assert_eq!((row.summary.inputs, row.summary.output), (single.summary.inputs, single.summary.output));
    assert_eq!(one_row(model(1)).unwrap().network, single.network);
}

#[test]
fn rows_that_mix_or_differ_are_refused() {
    for nodes in [
        "m = ReduceMean x zero; y = Sub x m",
        "y = Mul x column",
        "y = PRelu x column",
        "y = Transpose x",
        "y = Gather x zeros",
        "y = ReduceSum x",
    ] {
        let model = Onnx::new(&[2, 2]).weights("column", &[2, 1], &[2.0, 3.0]).list("zero", &[0]);
        let model = model.list("zeros", &[0, 0]).nodes(nodes);
        assert_refused(one_row(model), ErrorKind::Unsupported, &["2 rows", "batch of 1"]);
    }
}

#[test]
fn entries_pick_from_the_output() {
    let model = Onnx::new(&[1]).weights("w", &[3], &[1.0, 2.0, 0.0]).nodes("z = Mul x w; y = Relu z").load();
    let pick = |entries| model.clone().with_entries(entries);
    assert_eq!(pick(&[2, 1]).unwrap().network.evaluate(&[3.0]), [6.0, 3.0]);
    assert_eq!(pick(&[1, 2, 3]).unwrap().network, model.network);
    assert_warns(&pick(&[3]).unwrap(), &["constant"]);
    assert_refused(pick(&[0]), ErrorKind::Output, &["entry 0", "from 1 to 3"]);
    assert_refused(pick(&[4]), ErrorKind::Output, &["entry 4"]);
    assert_refused(pick(&[]), ErrorKind::Output, &["no entry"]);
}

/// The model that puts out its inputs, of which it reads the first `used`, fed from these states.
fn fed(inputs: &[(&str, i64)], used: usize, states: &[&str]) -> Result<Model, ModelError> {
    let mut model = Onnx::new(&[1]);
    model.graph().input.clear();
    let model = inputs.iter().fold(model, |model, &(name, size)| model.input(name, &[1, size]));
    let names: Vec<_> = inputs[..used].iter().map(|&(name, _)| name).collect();
    let model = model.nodes(&format!("out = Concat {} axis=1", names.join(" "))).load();
    model.fed_by_name(&Vec::from_iter(states.iter().map(|&state| state.to_owned())))
}

#[test]
fn inputs_that_are_named_as_states_are_fed_by_name() {
    let at = |model: Result<Model, _>, x: &[f64]| model.unwrap().network.evaluate(x);
    let three = [("rate", 1), ("angle:0", 1), ("wheel_speed", 1)];
    let states = ["Angle (rad)", "wheel speed", "rate [rad/s]"];
    assert_eq!(at(fed(&three, 3, &states), &[1.0, 2.0, 3.0]), [3.0, 1.0, 2.0]);
    assert_eq!(at(fed(&three, 2, &states), &[1.0, 2.0, 3.0]), [3.0, 1.0]);
    assert_eq!(at(fed(&three, 3, &["a", "b", "c"]), &[1.0, 2.0, 3.0]), [1.0, 2.0, 3.0]);
    assert_eq!(at(fed(&[("V", 1), ("v", 1)], 2, &["v", "V"]), &[1.0, 2.0]), [2.0, 1.0]);
    let vectors = fed(&[("v", 2), ("p", 2)], 2, &["p_x", "p_y", "v_x", "v_y"]);
    assert_eq!(at(vectors, &[1.0, 2.0, 3.0, 4.0]), [3.0, 4.0, 1.0, 2.0]);
    assert_eq!(fed(&[("x", 1)], 1, &["x", "v"]).unwrap().network.inputs(), 1);
}

#[test]
fn a_name_in_the_place_of_another_is_never_passed_over() {
    let partly = fed(&[("velocity", 1), ("pos", 1)], 2, &["position", "velocity"]);
    assert_refused(partly, ErrorKind::Unsupported, &["`velocity` would be fed the state `position`"]);
    assert_warns(&fed(&[("x0", 1), ("x1", 1)], 2, &["x1", "x2"]).unwrap(), &["`x1` gets `x2`"]);
    assert_warns(&fed(&[("pos", 1), ("velocity", 1)], 2, &["position", "velocity"]).unwrap(), &[]);
}
