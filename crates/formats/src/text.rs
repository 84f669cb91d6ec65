//! The one place where files become bytes and bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{FormatError, Result};

/// Stands for bytes that are not in the file's encoding. They do no harm in a comment or a title, so each
/// reader refuses them only in text that it uses.
pub(crate) const UNDECODED: char = char::REPLACEMENT_CHARACTER;

/// The bytes of a file that has at most `limit` of them.
pub(crate) fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let (file, size) = open(path, limit)?;
    read_stream(file, path, size, limit)
}

/// A file that does not claim to have more than `limit` bytes, and the number that it does claim.
pub(crate) fn open(path: &Path, limit: u64) -> Result<(File, u64)> {
    let file = File::open(path).map_err(|error| FormatError::io(path, "read", &error))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    if size > limit { Err(too_large(path, limit)) } else { Ok((file, size)) }
}

/// The bytes of a stream that has at most `limit` of them, and probably `expected`.
pub(crate) fn read_stream(stream: impl Read, path: &Path, expected: u64, limit: u64) -> Result<Vec<u8>> {
    let failed = |error| FormatError::io(path, "read", &error);
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(expected as usize).map_err(|error| failed(error.into()))?;
    stream.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large(path, limit)) } else { Ok(bytes) }
}

fn too_large(path: &Path, limit: u64) -> FormatError {
    let message = format!("is larger than the limit of {} MiB; check that it is the right file", limit >> 20);
    FormatError::new(path, message)
}

/// Decodes UTF-8, UTF-16 or UTF-32, drops byte-order marks, and ends every line with `\n` alone.
///
/// `expected` names the kind of file, for the message that refuses one that is not text.
pub(crate) fn decode(bytes: Vec<u8>, path: &Path, expected: &str) -> Result<String> {
    // Without a mark, the zero bytes of a first character in ASCII give the encoding away.
    let mut text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [b'\t'..=b'~', 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, b'\t'..=b'~', ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    };
    // DOS tools end a file with Ctrl-Z, and some writers pad it with zeros.
    text.truncate(text.trim_end_matches(['\u{1A}', '\0']).len());
    if text.contains('\0') {
        return Err(FormatError::new(path, format!("is not a text file; give {expected}")));
    }
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, rest) = bytes.as_chunks();
    let characters = char::decode_utf16(units.iter().map(|&pair| unit(pair)));
    characters.map(|each| each.unwrap_or(UNDECODED)).chain(rest.first().map(|_| UNDECODED)).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, rest) = bytes.as_chunks();
    let characters = units.iter().map(|&four| char::from_u32(unit(four)));
    characters.map(|each| each.unwrap_or(UNDECODED)).chain(rest.first().map(|_| UNDECODED)).collect()
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}
