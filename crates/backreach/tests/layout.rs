//! The driver's folders depend one way, as `docs/architecture.md` says.

use std::fs;
use std::path::{Path, PathBuf};

/// Each may use only those before it.
const FOLDERS: [&str; 7] =
    ["problem", "geometry", "closed_loop", "runtime", "results", "methods", "analysis"];

/// The lines of code, without comments, of each file in a folder of `src`.
fn code(folder: &str) -> Vec<(PathBuf, String)> {
    let mut waiting = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder)];
    let mut lines = Vec::new();
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            lines.extend(code.map(|line| (path.clone(), line.to_owned())));
        }
    }
    assert!(!lines.is_empty());
    lines
}

#[test]
fn a_folder_uses_only_those_before_it() {
    for (index, folder) in FOLDERS.iter().enumerate() {
        for (path, line) in code(folder) {
            for used in line.split("crate::").skip(1) {
                assert!(
                    FOLDERS[..=index].iter().any(|allowed| used.starts_with(allowed)),
                    "{path:?}: {line}"
                );
            }
        }
    }
}

#[test]
fn no_method_uses_another_or_the_plant() {
    let methods = ["hybrid", "tubes", "flow", "falsify"];
    for method in methods {
        for (path, line) in code(&format!("methods/{method}")) {
            let others = methods.iter().filter(|&&other| other != method).map(|other| format!("::{other}"));
            for forbidden in others.chain(["backreach_plant".into(), "problem.plant".into()]) {
                assert!(!line.contains(&forbidden), "{path:?}: {line}");
            }
        }
    }
}
