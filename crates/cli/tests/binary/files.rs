use crate::{Folder, MODEL, assert_says, set};

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let folder = Folder::with("");
    let problem = folder.read("half.toml").replace("A = [[1]]", "A = \"a.csv\"");
    folder.write("half.toml", &problem);
    folder.write("a.csv", "1\n");
    folder.call("run half.toml --save sets.brs", 0);
    for words in [
        "run half.toml --json ./half.toml",
        "run half.toml --save half.nnet",
        "run half.toml --json a.csv",
        "verify half.toml --json half.nnet",
        "inspect half.nnet --json half.nnet",
        "query sets.brs --log a.csv --json a.csv",
        "plot sets.brs --json sets.brs",
    ] {
        folder.refuses(words, "would overwrite an input");
    }
    folder.refuses("run half.toml --json same --save ./same", "--json and --save both name");
    assert_eq!(
        [folder.read("half.toml"), folder.read("half.nnet"), folder.read("a.csv")],
        [&problem, MODEL, "1\n"]
    );
}

#[test]
fn outputs_are_checked_before_the_analysis() {
    let folder = Folder::with("");
    for flag in ["--json absent/sets.json", "--save .", "--plot absent/sets.svg", "--save -"] {
        let ran = folder.call(&format!("run half.toml -v {flag}"), 2);
        assert!(ran.out.is_empty() && !ran.err.contains("Ctrl-C"), "{flag}: {}", ran.err);
    }
}

#[test]
fn an_edited_example_is_kept() {
    let folder = Folder::with("");
    folder.write("pendulum.toml", "mine");
    folder.refuses("example pendulum", "already exists");
    assert_eq!(folder.read("pendulum.toml"), "mine");
}

#[test]
fn closed_pipes_leave_the_exit_code_alone() {
    let folder = Folder::with(&set("initial", 5.0, 5.0));
    for (words, code) in [
        ("run half.toml -v --save sets.brs", 0),
        ("run half.toml --tsp 2000 --json -", 0),
        ("verify half.toml", 1),
        ("run missing.toml", 2),
        ("example", 0),
        ("--help", 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status =
            folder.command(words).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(code), "{words}");
    }
    assert!(folder.path("sets.brs").exists());
}

#[test]
fn names_cannot_steer_the_terminal() {
    let folder = Folder::with("");
    folder.write("half.toml", &folder.read("half.toml").replace("height (m)", "a\\u001b[2J"));
    let (table, error) =
        (folder.call("run half.toml", 0).out, folder.call("run half.toml --plot a.svg --axes b", 2).err);
    for text in [table, error] {
        assert_says(&text, &["a\\u{1b}[2J"]);
    }
}

#[test]
fn a_log_that_may_be_misread_is_never_plainly_clear() {
    let folder = Folder::with("");
    folder.call("run half.toml --save sets.brs", 0);
    let query = "query sets.brs --log log.csv";
    folder.write("log.csv", "height_m\n50\n");
    assert_eq!(folder.json(query, 0)["columns"][0], "height_m");
    folder.write("log.csv", "height\nwarming up\n50\n");
    assert_says(&folder.call(query, 3).err, &["warning: log.csv, line 2"]);
    folder.write("log.csv", "height (ft)\n50\n");
    folder.refuses(query, "in `ft`, but the state is `height (m)`");
}

#[cfg(target_os = "linux")]
#[test]
fn results_are_written_although_the_picture_fails() {
    let folder = Folder::with("");
    std::os::unix::fs::symlink("/dev/full", folder.path("full.svg")).unwrap();
    folder.call("run half.toml --save sets.brs --plot full.svg", 2);
    folder.call("query sets.brs --state 50", 0);
}

#[test]
fn a_matrix_that_may_be_misread_draws_a_warning() {
    let folder = Folder::with("");
    folder.write("half.toml", &folder.read("half.toml").replace("A = [[1]]", "A = 'A.csv'"));
    folder.write("A.csv", "time_s\n1\n");
    assert_says(&folder.call("run half.toml", 0).err, &["warning: A.csv, line 1", "looks like a time"]);
}
