//! Equations, properties and actions in problem files.

use std::fs;

use backreach::{Aabb, Equations, Options, SplitterChoice};
use backreach_formats::{ProblemFile, save_problem};
use nalgebra::dmatrix;

use crate::{CLEAN, Folder, assert_refused, edited};

const ODE: &str = r#"horizon = 5
[plant]
states = ["angle (rad)", "rate"]
controls = ["torque"]
sample_time = 0.1
derivative = [
  "rate",
  "g*sin(angle) + torque + gust",
]
[plant.parameters]
g = -9.81
[disturbance]
names = ["gust"]
lower = [-1]
upper = [1]
[observation]
y = ["sin(angle)", "rate"]
[controller]
onnx = "controller.onnx"
[[target]]
where = ["angle^2 + rate^2 <= 1"]
from = 0
until = 4
[safe]
lower = [-inf, -6]
upper = [inf, 6]
where = "angle <= 3"
[goal]
A = [1, 1]
b = [2]
[analysis]
splitter = "influence"
"#;

/// The scores `x1`, `x2` and `-x1`.
const SCORES: &str =
    "// scores\n1,2,3,3,\n2,3,\n0,\n-9,-9,\n9,9,\n0,0,0,\n1,1,1,\n1,0,\n0,1,\n-1,0,\n0,\n0,\n0,\n";

fn with_actions() -> (Folder, String) {
    let folder = Folder::new();
    folder.write("a.nnet", SCORES);
    folder.write("b.nnet", SCORES.replace("-1,0,", "-2,0,"));
    (folder, edited("\"controller.onnx\"", "['a.nnet', 'b.nnet']\nselect = 'x2'\nactions = [-1, 0, 0.5]"))
}

#[test]
fn each_key_lands_in_its_field() {
    let ProblemFile { problem, options, .. } = Folder::new().load(ODE).unwrap();
    let texts = vec!["rate".into(), "g*sin(angle) + torque + gust".into()];
    assert_eq!(
        (problem.plant.equations(), problem.plant.sample_time),
        (Some(&Equations::Derivative(texts)), Some(0.1))
    );
    assert_eq!(
        (&problem.control_names[..], &problem.parameters[..]),
        (&["torque".into()][..], &[("g".into(), -9.81)][..])
    );
    assert_eq!(problem.plant.disturbance.unwrap().names, ["gust"]);
    assert_eq!(problem.controller.observation.unwrap().expressions, ["sin(angle)", "rate"]);
    assert_eq!(
        (problem.controller.limits, &problem.targets[0]),
        (Aabb::everything(1), &Aabb::everything(2).into())
    );
    assert_eq!((problem.target_clauses[0].from, problem.target_clauses[0].until), (Some(0), Some(4)));
    assert_eq!(problem.safe.unwrap().clause.conditions, ["angle <= 3"]);
    assert_eq!(
        (problem.goal.unwrap().set.cuts.len(), options.splitter),
        (1, Some(SplitterChoice::Influence))
    );

    let (folder, text) = with_actions();
    let problem = folder.load(text).unwrap().problem;
    assert_eq!(problem.controller.actions, Some(dmatrix![-1.0; 0.0; 0.5]));
    // Only in the second model does the third score beat 1.5.
    assert_eq!(problem.simulate(&[-1.0, 1.5], 1).unwrap().controls, [[0.5]]);
    assert_eq!(problem.simulate(&[-0.4, 0.5], 1).unwrap().actions, [1]);
}

#[test]
fn each_key_is_saved() {
    let (folder, actions) = with_actions();
    let every_instant =
        edited("[plant]", "[plant]\ncontinuous = true\nsample_time = 0.1\nbetween_samples = true");
    for text in [ODE, &ODE.replace("derivative", "next"), &actions, &every_instant] {
        let file = folder.load(text).unwrap();
        for name in ["saved.toml", "saved.json"] {
            save_problem(folder.path(name), &file.problem, &file.options).unwrap();
            let read = ProblemFile::load(folder.path(name)).unwrap();
            assert_eq!((&read.problem, &read.options), (&file.problem, &file.options));
        }
    }
    let problem = folder.load(actions).unwrap().problem;
    let saved = save_problem(folder.path("pair.toml"), &problem, &Options::default()).unwrap();
    assert_eq!(saved.sources()[1..], [folder.path("pair_0.onnx"), folder.path("pair_1.onnx")]);
}

#[test]
fn a_fault_in_an_expression_is_pointed_at() {
    let folder = Folder::new();
    for (old, new, line, column, shown) in [
        ("+ torque", "+ torqe", 8, 19, "g*sin(angle) + torqe + gust\n                   ^^^^^"),
        ("\"sin(angle)\"", "'sin(angel)'", 17, 11, "sin(angel)\n        ^^^^^"),
        ("rate^2 <=", "rat^2 <=", 21, 21, "angle^2 + rat^2 <= 1\n              ^^^"),
        ("angle <= 3", "angle <= k", 27, 19, "angle <= k\n             ^"),
    ] {
        let error = folder.load(ODE.replace(old, new)).unwrap_err().to_string();
        assert!(
            error.contains(&format!("line {line}, column {column}: ")) && error.ends_with(shown),
            "{error}"
        );
    }
}

#[test]
fn keys_that_clash_are_refused() {
    let folder = Folder::new();
    for (old, new, line, words) in [
        ("controls =", "A = 1\ncontrols =", 4, "cannot stand beside `derivative`"),
        ("controls =", "next = [1, 2]\ncontrols =", 7, "cannot stand beside `next`"),
        ("controls =", "continuous = false\ncontrols =", 4, "contradicts `derivative`"),
        ("sample_time = 0.1", "", 2, "has no `sample_time`"),
        ("sample_time = 0.1", "sample_time = -1", 5, "positive"),
        ("g = -9.81", "between_samples = true", 11, "move it above [plant.parameters]"),
        ("g = -9.81", "g = 1\nrate = 2", 12, "plant.parameters.rate"),
        ("names =", "E = [0, 1]\nnames =", 13, "no part beside `names`"),
        ("y =", "C = [1, 1]\ny =", 17, "cannot stand beside `y`"),
        ("from = 0", "from = -1", 22, "from 0"),
        ("from = 0", "from = 5", 22, "after `until`"),
        ("[\"angle^2 + rate^2 <= 1\"]", "[]", 21, "is empty"),
        ("onnx =", "select = 'rate'\nonnx =", 19, "needs several models"),
    ] {
        assert_refused(folder.load(ODE.replacen(old, new, 1)), Some(line), words);
    }
    let (folder, text) = with_actions();
    for (old, new, line, words) in [
        ("select = 'x2'\n", "", 7, "has no `select`"),
        ("'x2'", "'x3'", 9, "The states are x1, x2"),
        ("0, 0.5]", "0]", 8, "gives 3 scores, but `actions` has 2 rows"),
        ("actions = [-1, 0, 0.5]", "", 8, "give `actions`"),
    ] {
        assert_refused(folder.load(text.replacen(old, new, 1)), Some(line), words);
    }
}

#[test]
fn a_head_needs_actions_and_a_model_keeps_its_warnings() {
    let folder = Folder::new();
    folder.write("controller.onnx", SCORES.replace("-9,-9,\n9,9,", "1,1,\n1,1,"));
    let problem = folder.load(edited("onnx =", "entries = [1]\nonnx =")).unwrap().problem;
    assert!(
        problem
            .controller
            .notes
            .iter()
            .any(|note| note.starts_with("controller.onnx: ") && note.contains("constant"))
    );

    let head = concat!(env!("CARGO_MANIFEST_DIR"), "/../onnx/tests/files/refuse/argmax_head.onnx");
    folder.write("controller.onnx", fs::read(head).unwrap());
    assert_refused(folder.load(CLEAN), Some(8), "actions = [[...], ");
}
