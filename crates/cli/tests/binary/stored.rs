use std::fs::{self, File};

use crate::{Folder, MODEL, assert_says, set};

fn analysed() -> Folder {
    let folder = Folder::with(&(set("region", -50.0, 50.0) + &set("initial", 5.0, 5.0)));
    folder.call("run half.toml --fit union --save sets.brs --json sets.json --plot first.svg", 0);
    folder
}

#[test]
fn a_stored_result_gives_the_same_picture() {
    let folder = analysed();
    for result in ["sets.brs", "sets.json"] {
        folder.call(&format!("plot {result} --plot again.svg --axes height"), 0);
        assert_eq!(folder.read("again.svg"), folder.read("first.svg"));
    }
    folder.call("verify half.toml --json verdict.json --plot first.svg", 1);
    folder.call("plot verdict.json", 0);
    assert_eq!(folder.read("verdict.svg"), folder.read("first.svg"));
    folder.refuses("plot verdict.json", "verdict.svg exists");
    folder.call("plot sets.brs -o sets.PNG --title Mine", 0);
    assert!(fs::read(folder.path("sets.PNG")).unwrap().starts_with(b"\x89PNG"));
    folder.refuses("plot half.toml", "not a result");
}

#[test]
fn each_answer_has_its_words_and_its_exit_code() {
    let folder = analysed();
    for (state, code, words) in [
        ("-3", 0, "clear"),
        ("5", 1, "will reach a target in 2 steps"),
        ("1.2", 1, "in a target now"),
        ("60", 3, "outside the region"),
    ] {
        assert_says(&folder.call(&format!("query sets.brs --state {state}"), code).out, &[words]);
    }
    folder.call("run half.toml --tsp 1 --save outer.brs", 0);
    assert_says(&folder.call("query outer.brs --state 2.5", 3).out, &["may reach a target in 1 step"]);
    folder.refuses("query sets.brs --state 1,2", "--state");
    folder.refuses("query sets.brs", "--log");
}

#[test]
fn a_log_is_answered_line_by_line() {
    let folder = analysed();
    folder.write("log.csv", "speed,h\n0,7\n0,10\n");
    let answers = &folder.json("query sets.json --log log.csv --columns h", 1)["answers"];
    assert_eq!([&answers[0]["answer"], &answers[1]["answer"]], ["clear", "will"]);
    assert_eq!([&answers[1]["line"], &answers[1]["steps"]], [3, 3]);
    folder.write("bare.csv", "7\n-1\n");
    let piped =
        folder.command("query sets.brs --log -").stdin(File::open(folder.path("bare.csv")).unwrap()).output();
    assert_says(&String::from_utf8(piped.unwrap().stdout).unwrap(), &["line 2: [-1] clear", "2 clear"]);
}

#[test]
fn another_controller_or_problem_draws_a_warning() {
    let folder = analysed();
    assert_eq!(
        folder.json("query sets.brs --state 7 --controller half.nnet --problem half.toml", 0)["matches"],
        true
    );
    folder.write("half.nnet", &MODEL.replace("-0.5", "-0.4"));
    assert_says(
        &folder.call("query sets.brs --state 7 --controller half.nnet", 3).err,
        &["is not the controller"],
    );
    assert_says(&folder.call("query sets.brs --state 7 --problem half.toml", 3).err, &["is not the problem"]);
}

#[test]
fn a_controller_is_known_however_the_problem_wired_it() {
    let folder = analysed();
    let wide = "// three outputs\n1,1,3,3,\n1,3,\n0,\n-1000,\n1000,\n0,0,\n1,1,\n7,\n-0.5,\n9,\n0,\n0,\n0,\n";
    folder.write("wide.nnet", wide);
    folder
        .write("wide.toml", &folder.read("half.toml").replace("\"half.nnet\"", "'wide.nnet'\nentries = [2]"));
    folder.call("run wide.toml --save wide.brs", 0);
    assert_eq!(folder.json("query wide.brs --state 7 --controller wide.nnet", 0)["matches"], true);
    folder.write("wide.nnet", &wide.replace("-0.5", "-0.4"));
    assert_eq!(
        folder.json("query wide.brs --state 7 --controller wide.nnet", 3)["caveats"][0]["kind"],
        "mismatch"
    );
}

#[test]
fn clear_states_its_condition() {
    let folder = analysed();
    assert_says(
        &folder.call("query sets.brs --state 7", 0).err,
        &["warning: ", "only while the run stays in the region"],
    );
    assert_eq!(folder.json("query sets.brs --state 7", 0)["caveats"][0]["kind"], "region");
    assert_eq!(folder.call("query sets.brs --state 5", 1).err, "");
}
