use serde_json::json;

use crate::{Folder, assert_says, set};

#[test]
fn an_unsafe_run_is_printed_and_drawn() {
    let folder = Folder::with(&set("initial", 5.0, 5.0));
    assert_eq!(folder.json("verify half.toml", 1)["trajectory"], json!([[5.0], [2.5], [1.25]]));
    let ran = folder.call("verify half.toml --plot run.svg", 1);
    assert_says(&ran.out, &["UNSAFE", "at step 2", "height (m)", "-2.5", "1.25"]);
    assert_says(&folder.read("run.svg"), &["Unsafe", "run into a target", "initial set"]);
}

#[test]
fn safe_says_how_far_it_holds() {
    let far = Folder::with(&set("initial", 17.0, 18.0));
    assert_says(&far.call("verify half.toml", 0).out, &["SAFE: ", "within 3 steps"]);
    far.call("verify half.toml --horizon 4", 1);
    let fenced = Folder::with(&(set("initial", 3.2, 3.8) + &set("region", -7.0, 7.0)));
    let ran = fenced.call("verify half.toml", 0);
    assert_says(&ran.out, &["SAFE FOR ALL TIME", "while it stays in the region"]);
    assert_eq!(ran.err, "");
}

#[test]
fn leaving_the_region_is_said_in_every_form() {
    let folder = Folder::with(&(set("initial", 5.0, 5.0) + &set("region", 4.0, 20.0)));
    let ran = folder.call("verify half.toml --plot run.svg", 0);
    assert_says(&ran.out, &["BUT ONLY INSIDE THE REGION", "100%"]);
    assert_says(&folder.read("run.svg"), &["100% of sampled runs leave it", "run out of the region"]);
    assert_says(
        &folder.call("verify half.toml --json -", 0).err,
        &["LEAVE THE REGION", "by step 1", "height (m) outside [4, 20]", "2.5"],
    );
}

#[test]
fn unknown_says_what_to_try() {
    // The set at t = -1 ends at 3: one unit in the last place away is too close to tell.
    let ran = Folder::with(&set("initial", 3f64.next_up(), 3.5)).call("verify half.toml --time-limit 1", 3);
    assert_says(&ran.out, &["UNKNOWN", "step 1", "Try "]);
}

#[test]
fn a_verdict_needs_an_initial_set() {
    Folder::with("").refuses("verify half.toml", "initial");
}

#[test]
fn the_examples_reach_the_gap_and_show_each_verdict() {
    let folder = Folder::with("");
    let listed = folder.json("example", 0);
    // The exit code and the verdict, with the flags of `verify` and of `run`.
    let verdicts = [
        (0, "SAFE", "", ""),
        (0, "SAFE FOR ALL TIME: ", "", ""),
        (1, "UNSAFE: ", "", ""),
        (0, "SAFE FOR ALL TIME: ", "", "--forward --gap 20%"),
        (0, "SAFE: ", "", "--forward --gap 5%"),
        (0, "SAFE: ", "--horizon 40", "--horizon 2"),
        (0, "SAFE: ", "", "--forward --horizon 2 --gap 20%"),
    ];
    assert_eq!(listed["examples"].as_array().unwrap().len(), verdicts.len());
    for (index, (code, verdict, to_verify, to_run)) in verdicts.into_iter().enumerate() {
        let name = listed["examples"][index]["name"].as_str().unwrap();
        folder.call(&format!("example {name} new/place"), 0);
        let ran = folder.call(&format!("verify new/place/{name}.toml {to_verify} --plot runs.svg"), code);
        assert!(ran.out.starts_with(verdict), "{name}: {}", ran.out);
        assert_says(&folder.call(&format!("run --example {name} {to_run}"), 0).out, &["Reached the gap"]);
    }
}
