//! Each reader, given seeded mutations of a good file, returns an error or something usable, and never panics.

use std::fs;

use backreach::Report;
use backreach_formats::{FormatError, ProblemFile, StateLog, Stored, binary};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sha2::{Digest, Sha256};

use crate::{Folder, edited, fixture};

const TOKENS: &[&str] = &[
    "[",
    "]",
    "[]",
    "{",
    "}",
    "\"",
    ",",
    ";",
    "\n",
    "\t",
    " ",
    "#",
    "-",
    ".",
    "0",
    "9",
    "nan",
    "inf",
    "1e999",
    "null",
    "é",
    "−",
    "\u{FEFF}",
    "\0",
    "\\",
    "18446744073709551616",
];

/// Runs `read` on mutations of `good`, and checks that some pass and some are refused.
fn mutate(good: &[u8], rounds: usize, read: impl Fn(Vec<u8>) -> Result<(), FormatError>) {
    let mut rng = ChaCha8Rng::seed_from_u64(good.len() as u64);
    let mut refused = 0;
    for _ in 0..rounds {
        let mut bytes = good.to_vec();
        for _ in 0..rng.random_range(1..4) {
            let start = rng.random_range(0..=bytes.len());
            let end = bytes.len().min(start + [0, 1, 1, 8].choose(&mut rng).unwrap());
            let new = match rng.random_range(0..4) {
                0 => vec![],
                1 => vec![rng.random()],
                2 => good.iter().copied().skip(rng.random_range(0..good.len())).take(end - start).collect(),
                _ => TOKENS.choose(&mut rng).unwrap().as_bytes().to_vec(),
            };
            bytes.splice(start..end, new);
        }
        if let Err(error) = read(bytes) {
            assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n'));
            refused += 1;
        }
    }
    assert!(0 < refused && refused < rounds, "{refused} of {rounds} refused");
}

fn assert_usable(report: &Report) {
    let states = report.scene.state_names.len();
    for cell in report.steps.iter().flat_map(|step| step.cells.iter().chain(&step.inner)) {
        assert!(cell.dimension() == states && cell.cuts.iter().all(|cut| cut.normal.len() == states));
        assert!(cell.bounds.sides().iter().all(|side| !side.lower.is_nan() && !side.upper.is_nan()));
    }
}

#[test]
fn problems() {
    for path in ["problem.toml", "problem.json"].map(fixture) {
        let read = |bytes| ProblemFile::from_bytes(bytes, &path).map(|file| file.problem.validate().unwrap());
        mutate(&fs::read(&path).unwrap(), 3000, read);
    }
}

#[test]
fn matrices() {
    let (folder, problem) = (Folder::new(), edited("[[1.0, 1.0], [0.0, 1.0]]", "'A.csv'"));
    for good in ["# A\n,0,1\n0,1.0,\"1,000.5\"\n1,0,1\n", "sep=;\nx;v\n1;0,5\n0;1\n", " 1.0e0  1\n 0  1"] {
        mutate(good.as_bytes(), 700, |bytes| {
            folder.write("A.csv", bytes);
            folder.load(&problem).map(|file| assert_eq!(file.problem.plant.a.shape(), (2, 2)))
        });
    }
}

#[test]
fn logs() {
    let names = ["x".to_owned(), "v".to_owned()];
    for good in ["Run\nt;v [m/s];\"x\"\n0;1,5;2\n1;3;4\n", "# x v\n1 2\n3 4\n", ",0,1\n0,1,2\n"] {
        mutate(good.as_bytes(), 5000, |bytes| {
            let log = StateLog::read(&bytes[..], "log", &names, None)?;
            assert!(log.iter().all(|(_, state)| state.len() == 2 && state.iter().all(|x| x.is_finite())));
            Ok(())
        });
    }
}

#[test]
fn json_results() {
    for name in ["report.json", "safe.json", "unsafe.json"] {
        mutate(&fs::read(fixture(name)).unwrap(), 2000, |bytes| {
            if let Stored::Report(report) = Stored::from_bytes(bytes, name)? {
                assert_usable(&report);
            }
            Ok(())
        });
    }
}

/// The checksum is made anew, so that the mutations reach the decoder.
#[test]
fn binary_results() {
    let seal = |bytes: Vec<u8>| [&bytes[..], &Sha256::digest(&bytes)].concat();
    let [report, part] = ["report.brs", "part.bin"].map(|name| fs::read(fixture(name)).unwrap());
    mutate(&report[..report.len() - 32], 5000, |bytes| {
        let Stored::Report(report) = Stored::from_bytes(seal(bytes), "report")? else {
            panic!("not a report")
        };
        assert_usable(&report);
        Ok(())
    });
    mutate(&part[..part.len() - 32], 2000, |bytes| {
        binary::read_part(&seal(bytes), "part").map(|part| assert_usable(&part.report))
    });
}
