//! The readers and writers, through their public interface.

mod equations;
mod files;
mod logs;
mod matrices;
mod mutation;
mod problems;
mod results;
mod samples;
mod saving;

use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};

use backreach_formats::{FormatError, ProblemFile};
use tempfile::TempDir;

const CLEAN: &str = r#"horizon = 5

[plant]
A = [[1.0, 1.0], [0.0, 1.0]]
B = [[0.5], [1.0]]

[controller]
onnx = "controller.onnx"

[control]
lower = [-1.0]
upper = [1.0]

[[target]]
lower = [4.5, -0.25]
upper = [5.0, 0.25]
"#;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1").join(name)
}

/// A temporary folder that holds `controller.onnx`, with two inputs and one output.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::copy(fixture("controller.onnx"), folder.path("controller.onnx")).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        // Some file systems wait for the disk when a file is overwritten in place.
        fs::remove_file(self.path(name)).ok();
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    fn load(&self, problem: impl AsRef<[u8]>) -> Result<ProblemFile, FormatError> {
        ProblemFile::load(self.write("problem.toml", problem))
    }
}

/// The clean problem with one piece replaced.
#[track_caller]
fn edited(old: &str, new: &str) -> String {
    assert!(CLEAN.contains(old), "{old}");
    CLEAN.replacen(old, new, 1)
}

#[track_caller]
fn assert_refused(outcome: Result<impl Debug, FormatError>, line: Option<usize>, words: &str) {
    let error = outcome.expect_err(words);
    assert!(error.to_string().contains(words), "`{words}` is not in: {error}");
    assert_eq!(error.line(), line, "{error}");
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}
