//! Safe sets, goals, equations, actions, forward sets and long horizons.

use serde_json::json;

use crate::{Folder, PROBLEM, assert_says, set};

/// The problem with this in the place of its matrices, and without its target.
fn with_plant(plant: &str, more: &str) -> Folder {
    let folder = Folder::with("");
    let start = PROBLEM[..PROBLEM.find("[[target]]").unwrap()].replace("A = [[1]]\nB = [[1]]", plant);
    folder.write("half.toml", &(start + more));
    folder
}

/// `x⁺ = 1.01 x`, which passes 2 at step 70.
const GROWING: &str = "A = 1.51\nB = 1\ncontinuous = false\nsample_time = 0.02";

#[test]
fn a_verdict_names_what_it_covers_and_what_was_violated() {
    let folder =
        with_plant(GROWING, &(set("initial", 1.0, 1.0) + &set("safe", 0.0, 2.0) + &set("goal", 1.5, 3.0)));
    assert_says(
        &folder.call("verify half.toml --horizon 60", 0).out,
        &[
            "leaves the safe set or misses the goal within 60 steps (1.2 s)",
            "0.02 s apart",
            "the goal at step 60 (1.2 s)",
        ],
    );
    assert_says(
        &folder.call("verify half.toml", 1).out,
        &["misses the goal at step 3 (0.06 s): height < 1.5"],
    );
    let ran = folder.call("verify half.toml --horizon 100 --json verdict.json", 1);
    assert_says(
        &ran.out,
        &["leaves the safe set at step 70 (1.4 s): height > 2", "time (s)", "of 71 rows", "\n    69 "],
    );
    let answer: serde_json::Value = serde_json::from_str(&folder.read("verdict.json")).unwrap();
    assert_eq!(
        (&answer["violation"]["label"], &answer["violation"]["step"]),
        (&json!("height > 2"), &json!(70.0))
    );
}

#[test]
fn a_wall_between_two_samples_is_found_or_warned_of() {
    let wall = set("initial", 0.0, 0.0) + "[[target]]\nlower = 1.4\nupper = 1.6\n";
    let ode = with_plant("derivative = [1]\nsample_time = 1", &wall);
    assert_says(
        &ode.call("verify half.toml", 1).out,
        &["between steps 1 and 2", "Between the last two rows"],
    );
    let sampled = with_plant("derivative = [1]\nsample_time = 1\nbetween_samples = false", &wall);
    let caveats = sampled.json("verify half.toml", 0)["caveats"].clone();
    let caveat = caveats.as_array().unwrap().iter().find(|caveat| caveat["kind"] == "sample-times").unwrap();
    let line = format!("warning: {}\n", caveat["message"].as_str().unwrap());
    assert_eq!(sampled.call("verify half.toml", 0).err.matches(&line).count(), 1);
}

#[test]
fn forward_sets_hold_the_runs_and_are_not_queried() {
    let folder = with_plant("next = ['height + u1']", &set("initial", 8.0, 16.0));
    let result = folder.json("run half.toml --forward --save runs.brs --plot runs.svg", 0);
    for (step, lower) in result["steps"].as_array().unwrap().iter().zip([4.0, 2.0, 1.0]) {
        let [low, high] = ["lower", "upper"].map(|end| step["bounds"][end][0].as_f64().unwrap());
        assert!(low <= lower && 2.0 * lower <= high && high - low < 1.01 * lower, "{step}");
    }
    assert_eq!([&result["format"], &result["steps"][2]["t"]], [2, 3]);
    assert_says(&folder.read("runs.svg"), &["Forward sets", "bounds on all runs"]);
    folder.refuses("query runs.brs --state 1", "forward sets");
    for flag in ["--tsp 2", "--fit union", "--estimate"] {
        folder.refuses(&format!("run half.toml --forward {flag}"), flag.split(' ').next().unwrap());
    }
}

#[test]
fn each_way_out_has_its_gap_and_its_name() {
    let folder = with_plant(GROWING, &(set("region", -5.0, 5.0) + &set("safe", -2.0, 2.0)));
    let ran = folder.call("run half.toml --save sets.brs", 0);
    assert_says(&ran.out, &["The gap of each target", "height < -2", "height > 2", "-0.06"]);
    assert_says(
        &folder.call("query sets.brs --state 1.99", 3).out,
        &["may leave the safe set in 1 step (height > 2)"],
    );
    assert_eq!(folder.json("query sets.brs --state=-3", 1)["answers"][0]["targets"], json!(["height < -2"]));
}

#[test]
fn twelve_states_over_a_hundred_steps_fit_a_terminal() {
    let names = Vec::from_iter((1..=12).map(|number| format!("state_{number} (m/s)")));
    let next = Vec::from_iter((1..=12).map(|number| format!("1.01*state_{number}")));
    let corner = |value: f64| format!("{:?}", [value; 12]);
    let folder = Folder::with("");
    let problem = format!(
        "horizon = 100\n[plant]\nstates = {names:?}\nnext = {next:?}\nsample_time = 0.05\n[observation]\ny = 'state_1'\n\
         [controller]\nonnx = 'half.nnet'\n[initial]\nlower = {}\nupper = {}\n[safe]\nwhere = 'state_9 <= 2.9'",
        corner(1.0),
        corner(1.1),
    );
    folder.write("half.toml", &problem);
    for (command, code) in [("run half.toml --forward", 0), ("verify half.toml", 1)] {
        let out = folder.call(command, code).out;
        assert!(out.lines().skip(1).all(|line| line.len() <= 80) && out.lines().count() < 100, "{out}");
        assert!(names.iter().all(|name| out.contains(name)), "{out}");
    }
}

#[test]
fn a_counterexample_lists_its_actions() {
    let folder = with_plant("A = 1\nB = 1", &(set("initial", 1.0, 1.0) + &set("safe", 0.0, 50.5)));
    // The scores are -x and x.
    folder.write("half.nnet", "// scores\n1,1,2,2,\n1,2,\n0,\n-1000,\n1000,\n0,0,\n1,1,\n-1,\n1,\n0,\n0,\n");
    folder.write("half.toml", &folder.read("half.toml").replace("onnx =", "actions = [-1, 1]\nonnx ="));
    assert_eq!(folder.json("verify half.toml --horizon 60", 1)["actions"], json!(vec![1; 50]));
    assert_says(&folder.call("verify half.toml --horizon 60", 1).out, &["action", "\n  1 1 1 1 "]);
}
