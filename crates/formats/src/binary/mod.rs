//! The compact encoding of a result, and of one part of a split analysis. [`Stored`](crate::Stored) loads results.
//!
//! A file is an 8-byte signature, the format as 4 little-endian bytes, length-delimited protobuf messages (a
//! header, then one for each step), and the SHA-256 of all that.

mod convert;
mod messages;

use std::io::{self, Write};
use std::path::Path;

use backreach::{Part, Report};
use prost::Message;
use sha2::{Digest, Sha256};

use self::messages::{Header, Share};
use crate::stored::{Fault, check_report, damaged, require};
use crate::{FormatError, Result, format};

// The high bit and the line ending show up a transfer in text mode. A part has a signature of its own, since
// its sets leave out true states.
const RESULT: &[u8; 8] = b"\x89BKRCH\r\n";
const PART: &[u8; 8] = b"\x89BKPRT\r\n";

/// Writes the sets of a run.
///
/// # Errors
/// If `out` fails.
pub fn write_report(report: &Report, out: impl Write) -> io::Result<()> {
    write(RESULT, &Header::of(report), report, out)
}

/// Writes one part of a split analysis, for another process to merge.
///
/// # Errors
/// If `out` fails.
pub fn write_part(part: &Part, out: impl Write) -> io::Result<()> {
    let share = Share { index: part.index as u64, count: part.count as u64, plan: part.plan.0.to_vec() };
    write(PART, &Header { share: Some(share), ..Header::of(&part.report) }, &part.report, out)
}

/// Reads what [`write_part`] wrote. `label` stands for the bytes in messages.
///
/// # Errors
/// If they are damaged, of a newer format, or not a part.
pub fn read_part(bytes: &[u8], label: impl AsRef<Path>) -> Result<Part> {
    let path = label.as_ref();
    if !bytes.starts_with(PART) {
        return Err(FormatError::new(path, "is not a part of a split analysis"));
    }
    let part = |(share, report): (Option<Share>, Report)| {
        let share = share.ok_or("it does not say which part it is")?;
        let mut part = Part::default();
        (part.index, part.count) = (convert::size(share.index)?, convert::size(share.count)?);
        (part.plan, part.report) = (convert::fingerprint(share.plan)?, report);
        Ok(part)
    };
    decode(open(bytes, path)?).and_then(part).map_err(|fault| damaged(path, &fault))
}

/// Whether the bytes start as either signature does, even if the rest of it is damaged.
pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    bytes.starts_with(&RESULT[..3])
}

pub(crate) fn read_report(bytes: &[u8], path: &Path) -> Result<Report> {
    if bytes.starts_with(PART) {
        let message =
            "is one part of a split analysis, and leaves out true states; merge all the parts first";
        return Err(FormatError::new(path, message));
    }
    if !bytes.starts_with(RESULT) {
        return Err(damaged(path, "its signature is altered, as by a transfer in text mode"));
    }
    decode(open(bytes, path)?).map(|(_, report)| report).map_err(|fault| damaged(path, &fault))
}

fn write(signature: &[u8; 8], header: &Header, report: &Report, mut out: impl Write) -> io::Result<()> {
    let mut checksum = Sha256::new();
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        out.write_all(bytes)
    };
    put(&[
        signature,
        &format::of_report(report).to_le_bytes()[..],
        &header.encode_length_delimited_to_vec(),
    ]
    .concat())?;
    for step in &report.steps {
        put(&messages::Step::of(step).encode_length_delimited_to_vec())?;
    }
    out.write_all(&checksum.finalize())?;
    out.flush()
}

/// The messages of a file whose format and checksum are right.
fn open<'a>(bytes: &'a [u8], path: &Path) -> Result<&'a [u8]> {
    let short = || damaged(path, "it ends too soon");
    let (format, rest) = bytes[RESULT.len()..].split_first_chunk().ok_or_else(short)?;
    let format = u32::from_le_bytes(*format);
    if format > format::NEWEST {
        return Err(FormatError::newer(path, format, format::NEWEST));
    }
    let (messages, checksum) = rest.split_last_chunk::<32>().ok_or_else(short)?;
    if Sha256::digest(&bytes[..bytes.len() - checksum.len()])[..] != checksum[..] {
        return Err(damaged(path, "its checksum does not match, so it was cut short or altered"));
    }
    Ok(messages)
}

fn decode(mut bytes: &[u8]) -> Result<(Option<Share>, Report), Fault> {
    let mut header = Header::decode_length_delimited(&mut bytes).map_err(|error| error.to_string())?;
    let (share, horizon) = (header.share.take(), header.horizon);
    require(horizon <= backreach::limits::HORIZON as u64, || "it has too many steps".into())?;
    let mut report = header.into_report()?;
    for _ in 0..horizon {
        let step = messages::Step::decode_length_delimited(&mut bytes).map_err(|error| error.to_string())?;
        report.steps.push(step.into_step(report.scene.state_names.len())?);
    }
    require(bytes.is_empty(), || "it goes on after its last step".into())?;
    check_report(&report)?;
    Ok((share, report))
}
