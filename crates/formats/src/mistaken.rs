//! Names a model that was given in the place of another file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::FormatError;

const EXTENSIONS: &[&str] = &["onnx", "nnet", "pt", "pth", "ckpt", "safetensors", "h5", "keras", "tflite"];

const START_BYTES: u64 = 4096;

/// The error for a file that could not be read as `expected`, reworded with `cure` if the file is a model.
pub(crate) fn or_model(error: FormatError, path: &Path, expected: &str, cure: &str) -> FormatError {
    if error.io_kind().is_none() && is_model(path) {
        FormatError::new(path, format!("is a model, not {expected}; {cure}"))
    } else {
        error
    }
}

fn is_model(path: &Path) -> bool {
    let mut start = Vec::new();
    // A pipe has been read already, and opening it again could wait for ever.
    if !path.is_file()
        || File::open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start)).is_err()
    {
        return false;
    }
    let extension = path.extension().unwrap_or_default();
    // ONNX starts with the tag and the small value of the field `ir_version`.
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
        || matches!(start[..], [0x08, 1..32, ..])
        || is_nnet(&String::from_utf8_lossy(&start))
}

/// After its comments, NNet has four sizes, of which the first counts the layers, and then each layer's width.
fn is_nnet(text: &str) -> bool {
    let counts = |line: &str| -> Option<Vec<usize>> {
        line.trim().trim_end_matches(',').split(',').map(|count| count.trim().parse().ok()).collect()
    };
    let mut lines = text.lines().filter(|line| !line.starts_with("//")).map_while(counts);
    match (lines.next().as_deref(), lines.next().as_deref()) {
        (Some(&[layers, inputs, outputs, _]), Some(widths @ &[first, .., last])) => {
            (widths.len() - 1, first, last) == (layers, inputs, outputs)
        }
        _ => false,
    }
}
