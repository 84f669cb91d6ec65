//! Results as JSON. Every number reads back as the same double, and the infinities are the strings `"inf"` and
//! `"-inf"`. [`Stored`] loads these files.

mod parts;
mod report;
mod scene;
mod verification;
mod wire;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use backreach::{Report, Verification};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use self::wire::Wire;
use crate::format::NEWEST;
use crate::stored::{EXPECTED, damaged};
use crate::{FormatError, Result, Stored};

/// Writes the sets of a run on one line, through a buffer of its own.
///
/// # Errors
/// If `out` fails.
pub fn write_report(report: &Report, out: impl Write) -> io::Result<()> {
    write(&report.to_wire(), out)
}

/// Writes a verdict on one line, through a buffer of its own.
///
/// # Errors
/// If `out` fails.
pub fn write_verification(verification: &Verification, out: impl Write) -> io::Result<()> {
    write(&verification.to_wire(), out)
}

fn write(value: &impl Serialize, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    serde_json::to_writer(&mut out, value)?;
    out.write_all(b"\n")?;
    out.flush()
}

/// Enough of any result, of this format or a later one, to say which it is.
#[derive(Deserialize)]
struct Outline {
    format: Option<u64>,
    steps: Option<IgnoredAny>,
    verdict: Option<IgnoredAny>,
}

pub(crate) fn read(text: &str, path: &Path) -> Result<Stored> {
    let faulty = |error: serde_json::Error| {
        let fault = if error.is_eof() { "it ends too soon".to_owned() } else { cause(&error) };
        damaged(path, &fault).on_line(error.line().max(1))
    };
    let outline: Outline = serde_json::from_str(text).map_err(faulty)?;
    let stored = match outline {
        Outline { format: Some(format), .. } if format > NEWEST.into() => {
            return Err(FormatError::newer(path, format, NEWEST));
        }
        Outline { format: Some(1..), verdict: Some(_), .. } => {
            Verification::from_wire(serde_json::from_str(text).map_err(faulty)?).map(Stored::Verification)
        }
        Outline { format: Some(1..), steps: Some(_), .. } => {
            Report::from_wire(serde_json::from_str(text).map_err(faulty)?).map(Stored::Report)
        }
        _ => return Err(FormatError::new(path, format!("is JSON but not a result; give {EXPECTED}"))),
    };
    stored.map_err(|fault| damaged(path, &fault))
}

/// The message of a JSON error, with its column and without its line.
pub(crate) fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    format!("{} (column {})", crate::error::excerpt(cause), error.column())
}
