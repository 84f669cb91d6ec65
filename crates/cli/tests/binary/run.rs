use crate::{Folder, assert_says, set};

#[test]
fn every_method_holds_the_known_sets() {
    let folder = Folder::with("");
    for (flags, tight) in [
        ("", true),
        ("--gap 0.1% --fit union --set polytope --memory-limit 64 --time-limit 30", true),
        ("--relaxer alpha-crown --lp clarabel --threads 2", true),
        ("--tsp 2 --brsp uniform:50 --lp microlp --relaxer ibp", false),
        ("--brsp guided:9 --min-volume 0.001 --set rotated --chaining one-step --threads 1", false),
    ] {
        let result = folder.json(&format!("run half.toml {flags}"), 0);
        assert_eq!(result["steps"].as_array().unwrap().len(), 3);
        for (index, scale) in [2.0, 4.0, 8.0].into_iter().enumerate() {
            let [lower, upper] =
                ["lower", "upper"].map(|end| result["steps"][index]["bounds"][end][0].as_f64().unwrap());
            assert!(lower <= scale && 1.5 * scale <= upper, "{flags}");
            assert!(!tight || upper - lower <= 0.505 * scale, "{flags}");
        }
    }
}

#[test]
fn the_table_has_a_row_for_each_step_and_standard_error_is_quiet() {
    let ran = Folder::with(&set("region", -7.0, 7.0)).call("run half.toml --horizon 5", 0);
    assert_says(&ran.out, &["height (m)", "gap", "\n  -1 ", "\n  -2 ", "from t = -3 to -5 are proven empty"]);
    assert_eq!(ran.err, "");
}

#[test]
fn the_sampled_error_is_labelled_as_an_estimate() {
    let ran = Folder::with("").call("run --example double_integrator --tsp 2 --estimate --samples 2000", 0);
    assert_says(&ran.out, &["box error*", "rotated error*", "* A Monte Carlo estimate"]);
}

#[test]
fn flags_override_the_file() {
    let folder = Folder::with("[analysis]\ntsp = 3");
    let cells = |flags| {
        folder.json(&format!("run half.toml {flags}"), 0)["steps"][0]["cells"].as_array().unwrap().len()
    };
    assert_eq!([cells(""), cells("--tsp 5")], [3, 5]);
}

#[test]
fn settings_without_effect_draw_a_warning() {
    let folder = Folder::with("");
    for flag in ["--min-volume 1", "--keep-partition"] {
        assert_says(&folder.call(&format!("run half.toml {flag}"), 0).err, &["has no effect"]);
        assert_eq!(folder.call(&format!("run half.toml {flag} --brsp guided:4"), 0).err, "");
    }
}

#[test]
fn logs_go_to_standard_error() {
    let ran = Folder::with("").call("run half.toml -v --json -", 0);
    serde_json::from_str::<serde_json::Value>(&ran.out).unwrap();
    assert_says(&ran.err, &["INFO", "horizon=3"]);
}

#[test]
fn a_time_limit_gives_every_step_and_a_warning() {
    let ran = Folder::with("").call("run --example pendulum --fit union --gap 1e-9 --time-limit 0.01", 0);
    assert_says(&ran.out, &["\n  -9 ", "Stopped early (time limit)"]);
    assert_says(&ran.err, &["warning", "--time-limit"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_sigterm_give_every_step() {
    stop_with("INT");
    stop_with("TERM");
}

#[cfg(unix)]
fn stop_with(signal: &str) {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let folder = Folder::with("");
    let mut command = folder.command("run --example pendulum --fit union --gap 1e-9 -v --json sets.json");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    lines.find(|line| line.contains("Ctrl-C")).unwrap();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_says(&lines.collect::<String>(), &["interrupted", "hold every true state"]);
    assert_eq!(child.wait().unwrap().code(), Some(0));
    let result: serde_json::Value = serde_json::from_str(&folder.read("sets.json")).unwrap();
    let filled = result["steps"].as_array().unwrap().iter().filter(|step| step["bounds"].is_object());
    assert_eq!(filled.count(), 9);
}

#[test]
fn bad_settings_name_their_place() {
    let folder = Folder::with("");
    for (flags, reason) in [
        ("--example pendulum", "cannot be used with"),
        ("--horizon 1000000000", "from 1 to 1000"),
        ("--horizon -1", "from 1 to 1000"),
        ("--tsp 0", "positive cell counts"),
        ("--tsp 2x2", "--tsp"),
        ("--tsp 99999999", "--tsp"),
        ("--brsp guided", "guided:9"),
        ("--gap -1", "--gap"),
        ("--gap nan", "--gap"),
        ("--time-limit -3", "--time-limit"),
        ("--time-limit soon", "5m"),
        ("--memory-limit 2X", "2G"),
        ("--threads 0", "--threads"),
        ("--set zonotope", "polytope"),
        ("--plot sets.pdf", ".svg or .png"),
        ("--plot sets.svg --axes 1,2", "height (m)"),
        ("--axes 1", "--plot"),
    ] {
        folder.refuses(&format!("run half.toml {flags}"), reason);
    }
    folder.refuses("run", "PROBLEM");
    folder.refuses("run half.nnet", "is a model, not a problem");
    folder.refuses("query half.nnet --state 1", "is a model, not a result");
    folder.refuses("run missing.toml", "missing.toml");
    folder.refuses("run --example pendlum", "pendulum");
    Folder::with("[analysis]\ntsp = \"2x2\"").refuses("run half.toml", "half.toml, line 15");
}

#[test]
fn limits_may_have_units() {
    let ran = Folder::with("").call("run half.toml -v --time-limit 5m --memory-limit 2G", 0);
    assert_says(&ran.err, &["time_limit: Some(300.0)", "memory_limit: Some(2048)"]);
}

#[test]
fn likely_slips_draw_a_warning_and_still_run() {
    let folder = Folder::with("");
    for (flags, words) in [
        ("--gap 5", "a gap of 5 is 500%"),
        ("--save sets.json", "--json writes text"),
        ("--json sets.brs", "--save writes the binary"),
    ] {
        assert_says(&folder.call(&format!("run half.toml {flags}"), 0).err, &["warning", words]);
    }
    assert_eq!(folder.call("run half.toml --gap 500% --save sets.brs", 0).err, "");
}
