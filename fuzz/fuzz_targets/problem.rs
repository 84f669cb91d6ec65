//! Any bytes as a problem file, in TOML or JSON, beside a real model and a real CSV file.

#![no_main]

use backreach_formats::ProblemFile;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/formats/tests/format-1/fuzzed.toml");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With no slash and no escape, the paths in the file cannot leave that folder.
    let bytes = bytes.iter().copied().filter(|byte| !b"/\\".contains(byte)).collect();
    match ProblemFile::from_bytes(bytes, PATH) {
        Ok(file) => file.problem.validate().expect("a loaded problem is valid"),
        Err(error) => {
            assert!(!error.to_string().contains(|letter: char| letter.is_control() && letter != '\n'))
        }
    }
});
