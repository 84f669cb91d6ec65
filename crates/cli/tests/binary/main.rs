//! The binary as users meet it.

mod files;
mod models;
mod properties;
mod run;
mod stored;
mod tutorial;
mod verify;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// `u = (relu(-x) - relu(x)) / 2`, which is `-x / 2`.
const MODEL: &str =
    "// halves\n2,1,1,2,\n1,2,1,\n0,\n-1000,\n1000,\n0,0,\n1,1,\n1,\n-1,\n0,\n0,\n-0.5,0.5,\n0,\n";

/// `x⁺ = x / 2`, so the set at `t = -k` is `[2ᵏ, 1.5 · 2ᵏ]`.
const PROBLEM: &str = r#"horizon = 3
[plant]
states = ["height (m)"]
A = [[1]]
B = [[1]]
[controller]
onnx = "half.nnet"
[control]
lower = [-100]
upper = [100]
[[target]]
lower = [1]
upper = [1.5]
"#;

/// A folder that holds `half.toml` and `half.nnet`, in which commands run.
struct Folder(TempDir);

struct Ran {
    code: i32,
    out: String,
    err: String,
}

impl Folder {
    /// `more` is added to the problem file.
    fn with(more: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("half.nnet", MODEL);
        folder.write("half.toml", &format!("{PROBLEM}{more}\n"));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_backreach"));
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command
    }

    #[track_caller]
    fn call(&self, words: &str, code: i32) -> Ran {
        let output = self.command(words).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let ran = Ran { code: output.status.code().unwrap(), out, err };
        assert_eq!(ran.code, code, "{words}\n{}{}", ran.out, ran.err);
        ran
    }

    /// All of standard output, as JSON.
    #[track_caller]
    fn json(&self, words: &str, code: i32) -> Value {
        serde_json::from_str(&self.call(&format!("{words} --json -"), code).out).unwrap()
    }

    /// Checks that the command is refused, in words that include `reason`.
    #[track_caller]
    fn refuses(&self, words: &str, reason: &str) {
        let ran = self.call(words, 2);
        assert!(ran.out.is_empty() && ran.err.contains(reason), "{words}\n{}{}", ran.out, ran.err);
    }
}

fn set(table: &str, lower: f64, upper: f64) -> String {
    format!("[{table}]\nlower = [{lower}]\nupper = [{upper}]\n")
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}

#[test]
fn every_command_has_help_and_json() {
    let folder = Folder::with("");
    for command in ["run", "verify", "example", "plot", "query", "inspect", "eval", "bounds"] {
        assert_says(&folder.call(&format!("{command} --help"), 0).out, &["--json <FILE>"]);
    }
    folder.refuses("", "Usage");
    folder.refuses("verfy", "verify");
}
