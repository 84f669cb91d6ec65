//! Tells model files apart, and names the files that get mistaken for them.

use std::borrow::Cow;

use crate::error::Result;
use crate::{ErrorKind, Format, ModelError};

const IMPOSTORS: [(&[u8], &str); 8] = [
    (
        b"PK\x03\x04",
        "this is a zip archive, such as a PyTorch, Stable-Baselines3 or Keras checkpoint, not an ONNX model; \
         load it in its framework and export it, for instance with torch.onnx.export",
    ),
    (
        b"version https://git-lfs",
        "this is a Git LFS pointer, not the model itself; fetch the model with `git lfs pull`",
    ),
    (b"\x89HDF", "this is an HDF5 file, such as a Keras model, not an ONNX model; convert it with tf2onnx"),
    (b"\x1f\x8b", "this is a gzip archive; unpack it with gunzip first"),
    (b"MATLAB", "this is a MATLAB file, not an ONNX model; export the network with exportONNXNetwork"),
    (b"\x93NUMPY", "this is a NumPy array, not an ONNX model; export the whole network as ONNX"),
    (b"<", "this is an HTML or XML page, not an ONNX model; download the raw file"),
    (b"{", "this is JSON, not an ONNX model; save the model in ONNX's binary form"),
];

pub(crate) fn recognise(bytes: &[u8]) -> Result<Format> {
    let refuse = |message| Err(ModelError::new(ErrorKind::Malformed, message));
    // Every exporter writes the field `ir_version` first.
    if bytes.first() == Some(&0x08) {
        return Ok(Format::Onnx);
    }
    if bytes.is_empty() {
        return refuse("the file is empty; export or copy the model again");
    }
    if let [0x80, 2..=5, ..] = bytes {
        return refuse(
            "this is a Python pickle, such as a PyTorch or scikit-learn checkpoint, not an ONNX model; load \
             it in its framework and export it with torch.onnx.export or skl2onnx",
        );
    }
    let impostor = IMPOSTORS.iter().find(|(start, _)| bytes.trim_ascii_start().starts_with(start));
    if let Some((_, message)) = impostor {
        return refuse(message);
    }
    let head = text(&bytes[..bytes.len().min(64)]);
    let is_text = head.chars().all(|letter| !letter.is_control() || letter.is_whitespace());
    let is_nnet = is_text && head.trim_start().starts_with(|letter| matches!(letter, '/' | '0'..='9'));
    Ok(if is_nnet { Format::Nnet } else { Format::Onnx })
}

/// The text of a file in UTF-8 or, with a byte-order mark, UTF-16.
pub(crate) fn text(bytes: &[u8]) -> Cow<'_, str> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units))
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest),
    }
}
