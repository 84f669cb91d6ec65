use serde_json::json;

use crate::{Folder, assert_says};

#[test]
fn eval_gives_the_output() {
    let folder = Folder::with("");
    assert_eq!(folder.json("eval half.nnet --input=3", 0), json!({ "output": [-1.5] }));
    assert_eq!(folder.call("eval half.nnet --input -3", 0).out, "1.5\n");
    folder.refuses("eval half.nnet --input=1,2", "has 2 numbers, but half.nnet takes 1");
    folder.refuses("eval half.nnet --input=nan", "not a finite number");
}

#[test]
fn every_relaxer_bounds_the_output() {
    let folder = Folder::with("");
    for relaxer in ["crown", "ibp", "alpha-crown"] {
        let bounds = folder.json(&format!("bounds half.nnet --lower -2 --upper=4 --relaxer {relaxer}"), 0);
        let [lower, upper] = ["lower", "upper"].map(|end| bounds[end][0].as_f64().unwrap());
        assert!((-2.001..=-2.0).contains(&lower) && (1.0..1.001).contains(&upper), "{relaxer}: {bounds}");
    }
    folder.refuses("bounds half.nnet --lower=2 --upper=1", "--lower is above --upper in entry 1");
}

#[test]
fn inspect_shows_what_was_understood() {
    let folder = Folder::with("");
    folder.call("example pendulum", 0);
    assert_says(&folder.call("inspect pendulum.onnx", 0).out, &["state", "control", "Gemm", "tanh"]);
    let summary = folder.json("inspect pendulum.onnx", 0);
    let widths: Vec<_> = summary["layers"].as_array().unwrap().iter().map(|layer| &layer["width"]).collect();
    assert_eq!(widths, [8, 8, 1]);
    folder.refuses("inspect pendulum.onnx --output torque", "control");
    assert!(!folder.call("inspect pendulum.onnx --output torque", 2).err.contains("\\n"));
    folder.refuses("inspect half.toml", "half.toml");
}
