//! Writing a file so that a failure leaves the old one whole.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{FormatError, Result};

/// Linux follows no more than this many symbolic links either.
const LINKS: usize = 40;

/// Writes a file in full or not at all: `write` fills a temporary file, which then takes the place of `path`.
///
/// A symbolic link is followed and kept. A device, a pipe or an open descriptor such as `/dev/stdout` cannot
/// be replaced, and is written directly.
///
/// # Errors
/// If `write` fails or the file cannot be written.
pub fn write_atomically(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let attempt = || match replaceable(path)? {
        None => fill(&OpenOptions::new().append(true).open(path)?, write),
        Some(target) => {
            let temporary = stage(&target, write)?;
            temporary.persist(&target).map(|_| sync_folder(&target)).map_err(|failure| failure.error)
        }
    };
    attempt().map_err(|error| FormatError::io(path, "written", &error))
}

/// Checks that [`write_atomically`] could write here, so that a long analysis is not run in vain.
///
/// # Errors
/// If the folder is missing or closed, or the path is a folder or a read-only file.
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    let attempt = || replaceable(path)?.map_or(Ok(()), |target| temporary_beside(&target).map(drop));
    attempt().map_err(|error| FormatError::io(path, "written", &error))
}

/// Writes a file in full, unless the name is taken.
pub(crate) fn write_new(path: &Path, bytes: &[u8]) -> Result<()> {
    let attempt = || {
        let temporary = stage(path, |out| out.write_all(bytes))?;
        temporary.persist_noclobber(path).map(|_| sync_folder(path)).map_err(|failure| failure.error)
    };
    attempt().map_err(|error| FormatError::io(path, "written", &error))
}

/// Whether the file at `path` has exactly these contents.
pub(crate) fn holds(path: &Path, bytes: &[u8]) -> bool {
    let same_size = path.metadata().is_ok_and(|metadata| metadata.len() == bytes.len() as u64);
    same_size && fs::read(path).is_ok_and(|found| found == bytes)
}

/// The name to replace at the end of all links, or `None` for a stream.
fn replaceable(path: &Path) -> io::Result<Option<PathBuf>> {
    match fs::metadata(path) {
        Ok(metadata) if metadata.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Ok(metadata) if !metadata.is_file() => return Ok(None),
        Ok(metadata) if metadata.permissions().readonly() => {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let mut target = path.to_owned();
    for _ in 0..LINKS {
        let folder = folder_of(&target).canonicalize()?;
        if folder.starts_with("/proc") || folder.starts_with("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(&target) {
            Ok(next) => target = folder.join(next),
            Err(_) => return Ok(Some(target)),
        }
    }
    Err(io::Error::other("too many symbolic links"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a rename survive a loss of power. The file is in place by now, so a system that cannot open or sync a
/// folder, as Windows cannot, is no reason to report a failure.
fn sync_folder(file: &Path) {
    let _ = File::open(folder_of(file)).and_then(|folder| folder.sync_all());
}

/// An empty file with the permissions that `target` has, or would get.
fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let temporary = tempfile::Builder::new()
        .prefix(".backreach-")
        .make_in(folder_of(target), |path| File::create_new(path))?;
    if let Ok(metadata) = fs::metadata(target) {
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    Ok(temporary)
}

fn stage(target: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<NamedTempFile> {
    let temporary = temporary_beside(target)?;
    fill(temporary.as_file(), write)?;
    temporary.as_file().sync_data()?;
    Ok(temporary)
}

fn fill(file: &File, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    write(&mut out)?;
    out.flush()
}
