//! Writing a problem as a problem file and a model beside it.

mod model;
mod syntax;
mod tables;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use backreach::{Fingerprint, Options, Problem};
use sha2::{Digest, Sha256};

use super::ProblemFile;
use crate::{FormatError, Result, atomic, check_writable, limits, write_atomically};

/// Writes a problem and its settings, as JSON if the name ends in `.json` and as TOML otherwise, and returns them
/// as they read back. Its [`sources`](ProblemFile::sources) are the two files.
///
/// The network of `cart.toml` goes to `cart.onnx`, in double precision. A model is never replaced: if that name
/// holds anything else, a digest is added to the name.
///
/// Every number is kept. The reader of models merges linear layers and regroups mixed ones, so a network that has
/// those may come back equal only up to rounding, with another fingerprint.
///
/// # Errors
/// If the problem is not valid, a problem file cannot express it, or a file cannot be written.
pub fn save_problem(path: impl AsRef<Path>, problem: &Problem, options: &Options) -> Result<ProblemFile> {
    let path = path.as_ref();
    let unfit = |reason: String| FormatError::new(path, format!("cannot be written: {reason}"));
    problem.validate().map_err(|error| unfit(error.to_string()))?;
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if extension == "onnx" || extension == "nnet" {
        return Err(unfit("that is the name of a model; give one that ends in .toml or .json".into()));
    }
    check_writable(path)?;

    let model = model::onnx(&problem.controller.network).map_err(unfit)?;
    let model_path = place_for(&model, path)?;
    let name = model_path.file_name().and_then(|name| name.to_str());
    let name = name.ok_or_else(|| unfit("its name is not UTF-8; give another".into()))?;
    let tables = tables::of(problem, options, name);
    let text = if extension == "json" { syntax::json(&tables) } else { syntax::toml(&tables) };
    if text.len() as u64 > limits::PROBLEM_BYTES {
        let limit = limits::PROBLEM_BYTES >> 20;
        return Err(unfit(format!("it would pass the limit of {limit} MiB; give fewer half-spaces")));
    }

    // Reading it back first makes sure that no part of the problem is lost in silence.
    let saved = ProblemFile::parse(text.clone().into(), path, &|_, reader| reader.parse(&model))?;
    let mut read = saved.problem.clone();
    read.controller.network.clone_from(&problem.controller.network);
    if Fingerprint::of_problem(&read) != Fingerprint::of_problem(problem) {
        return Err(unfit("a problem file cannot express this problem".into()));
    }

    // The model comes first, so that a problem file never names one that is not there.
    if !model_path.exists() {
        atomic::write_new(&model_path, &model)?;
    }
    write_atomically(path, |out| out.write_all(text.as_bytes()))?;
    Ok(saved)
}

/// A name beside the problem file that is free, or holds this model already.
fn place_for(model: &[u8], problem: &Path) -> Result<PathBuf> {
    let digest: String = Sha256::digest(model)[..4].iter().map(|byte| format!("{byte:02x}")).collect();
    let mut marked = problem.file_stem().unwrap_or_default().to_owned();
    marked.push(format!("-{digest}.onnx"));
    let names = [problem.with_extension("onnx"), problem.with_file_name(marked)];
    let usable = |path: &&PathBuf| path.symlink_metadata().is_err() || atomic::holds(path, model);
    names.iter().find(usable).cloned().ok_or_else(|| {
        FormatError::new(&names[1], "already exists and is not overwritten; move it, or give another name")
            .caused_by(Some(ErrorKind::AlreadyExists))
    })
}
