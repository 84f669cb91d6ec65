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
/// as they read back. Its [`sources`](ProblemFile::sources) are the files written.
///
/// The network of `cart.toml` goes to `cart.onnx`, in double precision, and several to `cart_0.onnx` and so on. A
/// model is never replaced: if its name holds anything else, a digest is added to the name.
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

    if !problem.plant.is_linear() && problem.plant.equations().is_none() {
        return Err(unfit("its plant is code, which a problem file cannot hold".into()));
    }

    let mut models = Vec::new();
    for (index, network) in problem.controller.networks().enumerate() {
        let bytes = model::onnx(network).map_err(unfit)?;
        let number = problem.controller.selection.as_ref().map(|_| index);
        models.push((place_for(&bytes, path, number)?, bytes));
    }
    let names: Option<Vec<_>> = models.iter().map(|(path, _)| path.file_name()?.to_str()).collect();
    let names = names.ok_or_else(|| unfit("its name is not UTF-8; give another".into()))?;
    let tables = tables::of(problem, options, &names);
    let text = if extension == "json" { syntax::json(&tables) } else { syntax::toml(&tables) };
    if text.len() as u64 > limits::PROBLEM_BYTES {
        let limit = limits::PROBLEM_BYTES >> 20;
        return Err(unfit(format!("it would pass the limit of {limit} MiB; give fewer half-spaces")));
    }

    // Reading it back first makes sure that no part of the problem is lost in silence.
    let saved = ProblemFile::parse(text.clone().into(), path, &|named, reader| {
        let model = models.iter().find(|(path, _)| path.file_name() == named.file_name());
        reader.parse(model.map_or(&[], |(_, bytes)| bytes))
    })?;
    let mut read = saved.problem.clone();
    read.controller.network.clone_from(&problem.controller.network);
    if let Some((own, given)) = read.controller.selection.as_mut().zip(problem.controller.selection.as_ref())
    {
        own.others.clone_from(&given.others);
    }
    if Fingerprint::of_problem(&read) != Fingerprint::of_problem(problem) {
        return Err(unfit("a problem file cannot express this problem".into()));
    }

    // The models come first, so that a problem file never names one that is not there.
    for (path, bytes) in models.iter().filter(|(path, _)| !path.exists()) {
        atomic::write_new(path, bytes)?;
    }
    write_atomically(path, |out| out.write_all(text.as_bytes()))?;
    Ok(saved)
}

/// A name beside the problem file that is free, or holds this model already. One of several has a `number`.
fn place_for(model: &[u8], problem: &Path, number: Option<usize>) -> Result<PathBuf> {
    let digest: String = Sha256::digest(model)[..4].iter().map(|byte| format!("{byte:02x}")).collect();
    let named = |mark: String| {
        let mut name = problem.file_stem().unwrap_or_default().to_owned();
        name.push(format!("{}{mark}.onnx", number.map(|number| format!("_{number}")).unwrap_or_default()));
        problem.with_file_name(name)
    };
    let names = [named(String::new()), named(format!("-{digest}"))];
    let usable = |path: &&PathBuf| path.symlink_metadata().is_err() || atomic::holds(path, model);
    names.iter().find(usable).cloned().ok_or_else(|| {
        FormatError::new(&names[1], "already exists and is not overwritten; move it, or give another name")
            .caused_by(Some(ErrorKind::AlreadyExists))
    })
}
