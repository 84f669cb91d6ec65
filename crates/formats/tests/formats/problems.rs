use std::fs;
use std::io::ErrorKind;

use backreach::{Aabb, Brsp, Chaining, Fit, Grid, LpChoice, Polytope, RelaxerChoice, SetChoice};
use backreach_formats::{ProblemFile, limits};
use nalgebra::{dmatrix, dvector};

use crate::{CLEAN, Folder, assert_refused, edited, fixture, utf16};

const INF: f64 = f64::INFINITY;

const JSON: &str = r#"{
  "horizon": 5,
  "plant": {"A": [[1, 1], [0, 1]], "B": [[0.5], [1]]},
  "controller": {"onnx": "controller.onnx"},
  "control": {"lower": [-1], "upper": [1]},
  "target": [{"lower": [4.5, -0.25], "upper": [5, 0.25]}]
}"#;

#[test]
fn format_1_keeps_its_meaning() {
    for name in ["problem.toml", "problem.json"] {
        let ProblemFile { problem, options, .. } = ProblemFile::load(fixture(name)).unwrap();
        let (plant, controller) = (problem.plant, problem.controller);
        // Constant acceleration over half a second.
        assert!((plant.a - dmatrix![1.0, 0.5; 0.0, 1.0]).amax() < 1e-15);
        assert!((plant.b - dmatrix![0.5; 2.0]).amax() < 1e-15);
        assert!((plant.c - dvector![-0.25, -1.0]).amax() < 1e-15);
        let disturbance = plant.disturbance.unwrap();
        assert_eq!(disturbance.matrix, dmatrix![0.0; 1.0]);
        assert_eq!(disturbance.set, Aabb::new(&[-0.125], &[0.25]).into());
        let observation = controller.observation.unwrap();
        assert_eq!(
            (observation.matrix, observation.offset),
            (dmatrix![2.0, 0.0; 1.0, 1.0], dvector![0.5, 0.0])
        );
        assert_eq!(observation.noise, Some(Aabb::new(&[-0.01, -0.02], &[0.03, 0.04]).into()));
        assert_eq!((controller.scale, controller.offset), (Some(dvector![2.0]), Some(dvector![0.25])));
        assert_eq!(controller.limits, Aabb::new(&[-1.0], &[INF]));
        assert_eq!(problem.region, Some(Aabb::new(&[-INF, -5.0], &[INF, 5.0]).into()));
        let triangle =
            Polytope::from_inequalities(&dmatrix![-1.0, 0.0; 0.0, -1.0; 1.0, 1.0], &dvector![0.0, 0.0, 1.0]);
        assert_eq!(problem.targets, [Aabb::new(&[4.5, -0.25], &[5.0, 0.25]).into(), triangle]);
        let cuts = Polytope::from_inequalities(&dmatrix![1.0, 2.0], &dvector![-1.0]).cuts;
        assert_eq!(problem.initial, Some(Polytope { bounds: Aabb::new(&[-3.0, -1.0], &[-2.0, 1.0]), cuts }));
        assert_eq!(problem.horizon, 3);
        assert_eq!(problem.state_names, ["position", "velocity"]);

        assert_eq!((options.tsp, options.brsp), (Some(Grid(vec![4, 2])), Some(Brsp::Guided(9))));
        assert_eq!((options.min_volume, options.chaining), (Some(1e-6), Some(Chaining::MultiStep)));
        assert_eq!(
            (options.set, options.relaxer),
            (Some(SetChoice::Polytope), Some(RelaxerChoice::AlphaCrown))
        );
        assert_eq!(
            (options.lp, options.gap, options.fit),
            (Some(LpChoice::Clarabel), Some(0.05), Some(Fit::Union))
        );
        assert_eq!(
            (options.time_limit, options.memory_limit, options.threads),
            (Some(30.0), Some(512), Some(2))
        );
    }
}

#[test]
fn every_way_of_saving_gives_the_clean_problem() {
    let folder = Folder::new();
    let clean = folder.load(CLEAN).unwrap().problem;
    assert_eq!((&clean.plant.a, &clean.plant.b), (&dmatrix![1.0, 1.0; 0.0, 1.0], &dmatrix![0.5; 1.0]));
    fs::create_dir(folder.path("mes modèles")).unwrap();
    fs::copy(fixture("controller.onnx"), folder.path("mes modèles/régulateur 1.onnx")).unwrap();
    let matlab = r#"{"horizon":5.0,"plant":{"A":[[1,1],[0,1]],"B":[0.5,1],"c":null},"control":{"lower":-1,"upper":1},
        "controller":{"onnx":"controller.onnx"},"target":{"lower":[4.5,-0.25],"upper":[5,0.25]}}"#;
    let texts = [
        CLEAN.to_owned(),
        CLEAN.replace(".0", ""),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        edited("[[0.5], [1.0]]", "[0.5, 1]"),
        edited("horizon = 5", "format = 1\nhorizon = 5.0"),
        edited("[[target]]", "[target]"),
        edited("[4.5, -0.25]", "[[45e-1], [-0.2_5]]"),
        edited("lower = [-1.0]", "lower = -1"),
        edited("[plant]", "[plant]\ncontinuous = false\nsample_time = 0.1"),
        edited("controller.onnx", "mes modèles/régulateur 1.onnx"),
        edited("\"controller.onnx\"", r"'mes modèles\régulateur 1.onnx'"),
        JSON.to_owned(),
        matlab.to_owned(),
    ];
    for text in texts {
        let marked = format!("\u{FEFF}{text}");
        let utf32 = marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        let wide =
            [&text, &marked].map(|text| [utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]);
        for bytes in [text.clone().into(), marked.clone().into(), utf32].into_iter().chain(wide.concat()) {
            assert_eq!(folder.load(bytes).unwrap().problem, clean, "{text}");
        }
    }
    assert_eq!(folder.load([b"# \xe9t\xe9\n", CLEAN.as_bytes()].concat()).unwrap().problem, clean);
}

#[test]
fn json_spells_infinity_in_several_ways() {
    let folder = Folder::new();
    for (low, high) in [("-Infinity", "Infinity"), ("\"-inf\"", "\"inf\""), ("null", "null"), ("-Inf", "Inf")]
    {
        let region = format!(r#"{{"region": {{"lower": [{low}, 0], "upper": [{high}, 0]}},"#);
        let text = JSON.replacen('{', &region, 1).replace(r#""A""#, r#""states": ["Inf", "a \" NaN"], "A""#);
        let problem = folder.load(text).unwrap().problem;
        assert_eq!(problem.region, Some(Aabb::new(&[-INF, 0.0], &[INF, 0.0]).into()));
        assert_eq!(problem.state_names, ["Inf", "a \" NaN"]);
    }
}

#[test]
fn short_forms_expand() {
    let folder = Folder::new();
    let text =
        edited("[controller]", "[controller]\nscale = 3") + "[noise]\nlower = [0, 0]\nupper = [0, 1]\n";
    let file = folder.load(text + "[analysis]\ntsp = [2, 3]").unwrap();
    assert_eq!(file.problem.controller.observation.unwrap().matrix, dmatrix![1.0, 0.0; 0.0, 1.0]);
    assert_eq!(file.problem.controller.scale, Some(dvector![3.0]));
    assert_eq!(file.options.tsp, Some(Grid(vec![2, 3])));
    let point = folder.load(edited("[5.0, 0.25]", "[4.5, -0.25]")).unwrap().problem;
    assert_eq!(point.targets, [Aabb::point(&[4.5, -0.25]).into()]);
}

#[test]
fn each_fault_has_its_line_and_cure() {
    let folder = Folder::new();
    let second_target = "0.25]\n[[target]]\nlower = [0, 2]\nupper = [1, 1]\n#";
    for (old, new, line, words) in [
        ("horizon", "horizn", 1, "unknown key `horizn`; did you mean `horizon`?"),
        ("upper = [5.0", "uper = [5.0", 16, "unknown key `uper` in [target]; did you mean `upper`?"),
        ("upper = [5.0", "max = [5.0", 16, "did you mean `upper`?"),
        ("[[target]]", "[[targets]]", 14, "did you mean `target`?"),
        ("B =", "b =", 5, "did you mean `B`?"),
        ("B =", "C = 1\nB =", 5, "belongs under [observation]"),
        ("B =", "D = 0\nB =", 5, "no term D u"),
        ("B =", "mass = 1\nB =", 5, "`mass` in [plant]. The keys here are"),
        ("onnx =", "input = 'x'\nonnx =", 8, "`input` in [controller]. The keys here are"),
        ("onnx =", "dt = 1\nonnx =", 8, "did you mean `sample_time` under [plant]?"),
        ("[control]", "[analysis]\ntime_limit = 5m\n[control]", 11, "in quotes"),
        ("[control]", "[analysis]\ntime_limit = 'soon'\n[control]", 11, "is soon; give seconds"),
        ("[control]", "[analysis]\nmemory_limit = '1K'\n[control]", 11, "at least 1 MiB"),
        ("B =", "horizon = 1\nB =", 5, "move it above the first table"),
        ("horizon", "gap = 0.1\nhorizon", 1, "move it under [analysis]"),
        ("horizon", "\"\\u001b[31m\" = 1\nhorizon", 1, r"`\u{1b}[31m`"),
        ("= 5", "= 2.5", 1, "`horizon` has the number 2.5; give a whole number"),
        ("= 5", "= -1", 1, "at least 1"),
        ("= 5", "= 1000000000", 1, "at most 1000"),
        ("[[0.5], [1.0]]", "[[0.5], [1], [2]]", 5, "`plant.B` is 3x1, but must be 2x1"),
        ("[[0.5], [1.0]]", "[[0.5, 1]]", 5, "is 1x2"),
        ("[[0.5], [1.0]]", "[[0.5, 0], [1, 0]]", 7, "gives 1 outputs, but the plant takes 2"),
        ("[0.0, 1.0]]", "\n[0.0]]", 5, "1 entries in row 2 and 2 in row 1"),
        ("[0.0, 1.0]]", "[nan, 1]]", 4, "NaN in row 2, column 1"),
        ("[0.0, 1.0]]", "[0, true]]", 4, "has true; give a number"),
        ("[[1.0, 1.0], [0.0, 1.0]]", "[1 1; 0 1]", 4, "list of rows"),
        ("[[1.0, 1.0], [0.0, 1.0]]", "[]", 4, "`plant.A` is 1x0"),
        ("B = [[0.5], [1.0]]", "", 3, "`plant` has no `B`"),
        ("[plant]", "[plant]\nsample_time = 0.1", 4, "needs `continuous = true`"),
        ("[plant]", "[plant]\ncontinuous = true", 3, "has no `sample_time`"),
        ("[plant]", "[plant]\ncontinuous = true\nsample_time = 0", 5, "positive"),
        ("[plant]", "[plant]\nstates = ['x', 'x']", 4, "repeated"),
        ("[plant]", "[plant]\nstates = ['x']", 4, "needs length 2"),
        ("[4.5, -0.25]", "[4.5, nan]", 15, "NaN"),
        ("[4.5, -0.25]", "[4.5]", 16, "has length 2, but `lower` has length 1"),
        (" 0.25]", second_target, 18, "`target[1].lower` is above `upper` in entry 2"),
        ("[[target]]", "[[target]]\nA = [[1, 1]]\nb = [1, 2]", 16, "has length 2, but needs length 1"),
        ("[[target]]", "[[target]]\nA = [[1, 1, 1]]\nb = [1]", 15, "is 1x3, but must be 1x2"),
        ("[control]", "[analysis]\nrelaxer = 'crwn'\n[control]", 11, "crown, ibp, alpha-crown"),
        ("[control]", "[[control]]", 10, "give one table"),
        ("controller.onnx", r"C:\Users\a.onnx", 8, "single quotes"),
        ("controller.onnx", "absent.onnx", 8, "absent.onnx"),
    ] {
        assert_refused(folder.load(edited(old, new)), Some(line), words);
    }
    for (old, new, line, words) in [
        ("\"upper\": [1]", "\"uper\": [1]", 5, "did you mean `upper`?"),
        ("\"upper\": [1]", "\"upper\": [1], \"upper\": [2]", 5, "given twice"),
        ("[[0.5], [1]]", "[[NaN], [1]]", 3, "NaN"),
        ("[[0.5], [1]]", "[[null], [1]]", 3, "has null; give a number"),
        ("[[0.5], [1]]", "[[0.5] [1]]", 3, "is not valid JSON"),
        ("[5, 0.25]", "[4, 0.25]", 6, "is above `upper`"),
    ] {
        assert_refused(folder.load(JSON.replace(old, new)), Some(line), words);
    }
    let latin = CLEAN.bytes().map(|byte| if byte == b'x' { 0xE9 } else { byte }).collect::<Vec<_>>();
    assert_refused(folder.load(latin), Some(8), "is not valid TOML");
    let latin = edited("[plant]", "[plant]\nstates = ['?', 'v']").into_bytes();
    let latin: Vec<_> = latin.into_iter().map(|byte| if byte == b'?' { 0xE9 } else { byte }).collect();
    assert_refused(folder.load(latin), Some(4), "save the file as UTF-8");
}

#[test]
fn files_that_are_no_problem_are_named_as_such() {
    let folder = Folder::new();
    assert_refused(folder.load(" \n"), None, "is empty");
    assert_refused(folder.load(edited("horizon = 5", "")), None, "has no `horizon`");
    assert_refused(
        folder.load(edited("horizon", "format = 2\nnovelty = 1\nhorizon")),
        None,
        "use a newer backreach",
    );
    assert_refused(folder.load("PK\u{3}\u{4}\0\0x"), None, "is not a text file");
    assert_refused(ProblemFile::load(fixture("controller.onnx")), None, "is a model, not a problem");
    assert_refused(folder.load(fs::read(fixture("controller.onnx")).unwrap()), None, "is a model");
    assert_refused(folder.load("// a net\n2,1,1,2,\n1,2,1,\n0,\n"), None, "is a model");
    assert_refused(ProblemFile::load(fixture("report.json")), None, "is a result");
    assert_refused(ProblemFile::load(folder.0.path()), None, "cannot be read");
    assert_eq!(ProblemFile::load(folder.path("absent")).unwrap_err().io_kind(), Some(ErrorKind::NotFound));
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let folder = Folder::new();
    let sparse = fs::File::create(folder.path("huge.toml")).unwrap();
    sparse.set_len(limits::PROBLEM_BYTES + 1).unwrap();
    assert_refused(ProblemFile::load(folder.path("huge.toml")), None, "limit of 8 MiB");
    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    assert_refused(folder.load(format!("horizon = {deep}")), Some(1), "not valid TOML");
    assert_refused(folder.load(format!("{{\"horizon\": {deep}}}")), Some(1), "levels deep");
    assert!(folder.load(format!("{}a = 1", "a.".repeat(100_000))).is_err());
    // Each of these would otherwise call for an identity matrix of 80 GB.
    let long = format!("[{}]", "0,".repeat(100_000));
    assert_refused(
        folder.load(format!("{CLEAN}[disturbance]\nlower = {long}\nupper = {long}")),
        Some(18),
        "limit is 256",
    );
    assert_refused(folder.load(format!("{CLEAN}[disturbance]\nA = {long}\nb = 1")), Some(18), "limit is 256");
    let tall = edited("[[1.0, 1.0], [0.0, 1.0]]", &long.replace('0', "[0]")) + "[observation]";
    assert_refused(folder.load(tall), Some(4), "limit is 256");
}

#[test]
fn the_files_that_were_read_are_listed() {
    let file = ProblemFile::load(fixture("problem.toml")).unwrap();
    assert_eq!(file.sources(), ["problem.toml", "controller.onnx", "input.csv"].map(fixture));
}

#[test]
fn a_fault_found_later_gets_its_line() {
    let mut file = Folder::new().load(CLEAN).unwrap();
    file.problem.targets[0] = Aabb::point(&[0.0]).into();
    assert_eq!(file.locate(&file.problem.validate().unwrap_err()).line(), Some(15));
}

#[test]
fn settings_may_have_units() {
    let folder = Folder::new();
    for (time, memory, gap, seconds, mebibytes) in [
        ("90", "512", "0.05", 90.0, 512),
        ("'5m'", "'2G'", "'5%'", 300.0, 2048),
        ("'5M'", "'1.5 GiB'", "'5 %'", 300.0, 1536),
        ("'1.5h'", "'64mb'", "'0.05'", 5400.0, 64),
        ("'1min 500ms'", "5.0", "5e-2", 60.5, 5),
        ("inf", "'8'", "0.05", f64::INFINITY, 8),
    ] {
        let analysis = format!("[analysis]\ntime_limit = {time}\nmemory_limit = {memory}\ngap = {gap}");
        let options = folder.load(format!("{CLEAN}{analysis}")).unwrap().options;
        assert_eq!((options.time_limit, options.memory_limit), (Some(seconds), Some(mebibytes)));
        assert_eq!(options.gap, Some(0.05));
    }
}

#[test]
fn a_model_lists_its_outputs_on_lines_of_their_own() {
    let folder = Folder::new();
    folder.write("controller.onnx", include_bytes!("../two-outputs.onnx"));
    let message = folder.load(CLEAN).unwrap_err().to_string();
    assert!(message.lines().count() > 2 && !message.contains(r"\n"), "{message}");
}
