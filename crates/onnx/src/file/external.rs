//! Tensor data in a file beside the model.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use crate::error::{Result, malformed, quoted, unsupported};
use crate::{ErrorKind, ModelError};

/// The folder of a model, and the files that were read from it.
pub(crate) struct Folder<'a> {
    path: &'a Path,
    read: RefCell<BTreeSet<PathBuf>>,
}

impl<'a> Folder<'a> {
    pub(crate) fn of(model: &'a Path) -> Self {
        let path = model.parent().filter(|path| !path.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Self { path, read: RefCell::default() }
    }

    pub(crate) fn files_read(&self) -> Vec<PathBuf> {
        self.read.borrow().iter().cloned().collect()
    }
}

/// The `length` bytes that a tensor's `external_data` entries point to.
pub(super) fn read(
    entries: &[(String, String)],
    folder: Option<&Folder<'_>>,
    length: usize,
) -> Result<Vec<u8>> {
    let (mut location, mut offset) = ("", 0);
    for (key, value) in entries {
        let number = || {
            let cause =
                || malformed(format!("the {key} of its external data is {}, not a number", quoted(value)));
            value.parse::<u64>().map_err(|_| cause())
        };
        match key.as_str() {
            "location" => location = value,
            "offset" => offset = number()?,
            "length" if number()? != length as u64 => {
                let found = number()?;
                return Err(malformed(format!(
                    "its shape needs {length} bytes, but its external data has {found}"
                )));
            }
            // ONNX's own loader leaves `basepath` behind; the model's folder takes its place.
            "length" | "checksum" | "basepath" => {}
            _ => return Err(malformed(format!("its external data has the unknown key {}", quoted(key)))),
        }
    }
    let Some(folder) = folder else {
        return Err(unsupported(format!(
            "its values are in the external data file {}; load the model by its path, or export it as one \
             file",
            quoted(location)
        )));
    };
    let path = inside(folder.path, location)?;
    let metadata = fs::metadata(&path).map_err(|error| unreadable(location, &error))?;
    if !metadata.is_file() {
        return Err(malformed(format!("its external data {} is not a regular file", quoted(location))));
    }
    let end = offset.saturating_add(length as u64);
    if end > metadata.len() {
        let (name, size) = (quoted(location), metadata.len());
        return Err(malformed(format!(
            "the external data file {name} is truncated: it has {size} bytes of {end}"
        )));
    }
    let mut bytes = vec![0; length];
    File::open(&path)
        .and_then(|mut file| file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)))
        .map_err(|error| unreadable(location, &error))?;
    folder.read.borrow_mut().insert(path);
    Ok(bytes)
}

/// Resolves `location`, so that no model can make its reader open a file outside its folder.
fn inside(folder: &Path, location: &str) -> Result<PathBuf> {
    let outside = || {
        unsupported(format!(
            "its external data {} lies outside the model's folder; copy the data beside the model, or export \
             the model as one file",
            quoted(location)
        ))
    };
    if !Path::new(location).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
    {
        return Err(outside());
    }
    let resolve = |path: &Path| path.canonicalize().map_err(|error| unreadable(location, &error));
    let path = resolve(&folder.join(location))?;
    if path.starts_with(resolve(folder)?) { Ok(path) } else { Err(outside()) }
}

fn unreadable(location: &str, error: &io::Error) -> ModelError {
    let message = format!(
        "cannot read the external data file {}: {error}; copy it into the model's folder, or export the \
         model as one file (external_data=False in PyTorch)",
        quoted(location)
    );
    ModelError::new(ErrorKind::Io, message)
}
