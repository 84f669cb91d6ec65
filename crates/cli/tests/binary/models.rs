use std::fs;
use std::path::Path;

use serde_json::json;

use crate::{Folder, MODEL, assert_says};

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

/// Copies a model that the reader's own tests use.
fn copy(folder: &Folder, name: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../onnx/tests/files").join(name);
    fs::copy(&path, folder.0.path().join(path.file_name().unwrap())).unwrap();
}

#[test]
fn every_command_on_a_model_prints_its_warnings() {
    let folder = Folder::with("");
    folder.write("stuck.nnet", &MODEL.replace("-1000,\n1000,", "2,\n2,"));
    for command in
        ["eval stuck.nnet --input=1", "inspect stuck.nnet", "bounds stuck.nnet --lower=0 --upper=1"]
    {
        assert_says(&folder.call(command, 0).err, &["warning: The controller is constant"]);
        assert_eq!(folder.call(&command.replace("stuck", "half"), 0).err, "");
    }
    assert_eq!(folder.json("inspect stuck.nnet", 0)["warnings"].as_array().unwrap().len(), 2);
}

#[test]
fn a_policy_with_discrete_actions_shows_its_action() {
    let folder = Folder::with("");
    copy(&folder, "refuse/argmax_head.onnx");
    let answer = folder.json("eval argmax_head.onnx --input=1,-2,0.5,3", 0);
    let scores: Vec<f64> = serde_json::from_value(answer["scores"].clone()).unwrap();
    let action = answer["action"].as_u64().unwrap() as usize;
    assert!(scores.len() == 3 && scores.iter().all(|&score| score <= scores[action]), "{answer}");
    assert_eq!(answer["output"], json!([action as f64]));

    let ran = folder.call("inspect argmax_head.onnx", 2);
    assert_says(&ran.out, &["one of 3", "ArgMax"]);
    assert_says(&ran.err, &["[controller]: actions = [[...], [...], [...]]"]);
}

/// Writes a loop that starts at (0, 1), and is unsafe if its control there is near -1.
fn two_states(folder: &Folder, plant: &str, controller: &str) {
    let problem = format!(
        "horizon = 1\n[plant]\nA = [[1, 0], [0, 1]]\nB = [1, 0]\n{plant}\n[controller]\n{controller}\n\
         [control]\nlower = [-9]\nupper = [9]\n[initial]\nlower = [0, 1]\nupper = [0, 1]\n\
         [[target]]\nlower = [-1.5, 0]\nupper = [-0.5, 2]\n"
    );
    folder.write("loop.toml", &problem);
}

#[test]
fn entries_pick_the_controls_of_a_loop() {
    let folder = Folder::with("");
    // The outputs are x₂ and -x₂.
    folder.write("pair.nnet", "1,2,2,2\n2,2\n0\n0\n0\n0\n0\n0,1\n0,-1\n0\n0\n");
    let with = |entries: &str| two_states(&folder, "", &format!("onnx = \"pair.nnet\"\n{entries}"));
    for (entries, code) in [("entries = [1]", 0), ("entries = [2]", 1), ("entries = 2", 1)] {
        with(entries);
        folder.call("verify loop.toml", code);
    }
    for (entries, reason) in [
        ("", "as in entries = [1]"),
        ("entries = [0]", "at least 1"),
        ("entries = [3]", "from 1 to 2"),
        ("entries = [1, 2]", "the loop takes 1"),
    ] {
        with(entries);
        folder.refuses("verify loop.toml", reason);
    }
}

#[test]
fn a_loop_feeds_inputs_by_name_and_takes_one_row_of_a_batch() {
    let folder = Folder::with("");
    // The graph takes the velocity first, and gives its negative.
    copy(&folder, "loops/named_inputs.onnx");
    for (states, code) in [(r#"["position", "velocity (m/s)"]"#, 1), (r#"["velocity", "position"]"#, 0)] {
        two_states(&folder, &format!("states = {states}"), "onnx = \"named_inputs.onnx\"");
        folder.call("verify loop.toml", code);
    }
    // Each of 32 rows gives tanh(-0.25 x₁ - 0.75 x₂), which is -0.64 at the start.
    copy(&folder, "loops/fixed_batch.onnx");
    two_states(&folder, "", "onnx = \"fixed_batch.onnx\"");
    folder.call("verify loop.toml", 1);
}
