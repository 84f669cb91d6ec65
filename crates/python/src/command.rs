//! The `backreach` command, run inside the interpreter's process.

use std::ffi::OsString;
use std::panic;

use pyo3::prelude::*;

/// The exit code of a Rust program that panics. Python's own, 1, would read as "unsafe".
const PANICKED: u8 = 101;

#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    let words = ["backreach".into()].into_iter().chain(arguments);
    py.detach(|| panic::catch_unwind(|| backreach_cli::main(words)).unwrap_or(PANICKED))
}
