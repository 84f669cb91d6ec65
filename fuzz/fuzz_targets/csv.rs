//! Any bytes as a log of states, and as the CSV file of a matrix.

#![no_main]

use std::fs;
use std::path::Path;

use backreach_formats::{ProblemFile, StateLog};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target");
const PROBLEM: &str = r#"
horizon = 1
plant = { A = "fuzzed.csv", B = [0.5, 1] }
controller = { onnx = "../../crates/formats/bundled/double_integrator.onnx" }
control = { lower = [-1], upper = [1] }
target = [{ lower = [0, 0], upper = [1, 1] }]
"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let names = ["position", "velocity"].map(String::from);
    for columns in [None, Some(&names[..])] {
        for (_, state) in StateLog::read(bytes, "log", &names, columns).iter().flat_map(StateLog::iter) {
            assert!(state.len() == 2 && state.iter().all(|value| value.is_finite()));
        }
    }
    let folder = Path::new(FOLDER);
    // Overwriting a file makes some file systems wait for the disk.
    let _ = fs::remove_file(folder.join("fuzzed.csv"));
    fs::create_dir_all(folder).and_then(|()| fs::write(folder.join("fuzzed.csv"), bytes)).unwrap();
    match ProblemFile::from_bytes(PROBLEM.into(), folder.join("problem.toml")) {
        Ok(file) => assert!(
            file.problem.plant.a.shape() == (2, 2) && file.problem.plant.a.iter().all(|x| x.is_finite())
        ),
        Err(error) => assert_ne!(bytes, b"1,1\n0,1\n", "{error}"),
    }
});
