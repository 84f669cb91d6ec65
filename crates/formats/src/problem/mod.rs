//! Problem files. TOML or JSON is parsed into one tree, whose keys are checked, and whose values then become
//! a problem and its settings.

mod build;
mod controller;
mod field;
mod keys;
mod matrix;
mod syntax;
mod tree;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use backreach::{Options, Problem, ProblemError};
use backreach_onnx::{Model, ModelError, Reader};

use self::tree::Document;
pub use self::write::save_problem;
use crate::{FormatError, Result, limits, mistaken, text};

/// The format of problem files. A release refuses keys that it does not know, so new keys need no new format.
const FORMAT: u32 = 1;

/// Fetches a model that a problem names, given its path and the way to read it.
type ModelLoader<'a> = &'a dyn Fn(&Path, Reader<'_>) -> Result<Model, ModelError>;

/// A valid problem and its settings, read from TOML or JSON.
#[derive(Clone, Debug)]
pub struct ProblemFile {
    /// The problem, with its controller loaded.
    pub problem: Problem,
    /// The settings under `[analysis]`.
    pub options: Options,
    pub(crate) sources: Vec<PathBuf>,
    warnings: Vec<String>,
    document: Arc<Document>,
}

impl ProblemFile {
    /// Reads a problem file, and the model and the CSV files that it names.
    ///
    /// # Errors
    /// If a file cannot be read or the problem is not valid.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let cure =
            "give a problem file that names it under [controller]; `backreach example` writes one to adapt";
        let file =
            text::read_file(path, limits::PROBLEM_BYTES).and_then(|bytes| Self::from_bytes(bytes, path));
        file.map_err(|error| mistaken::or_model(error, path, "a problem", cure))
    }

    /// Reads a problem as if these were the contents of the file at `path`.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn from_bytes(bytes: Vec<u8>, path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(bytes, path.as_ref(), &|path, reader| reader.load(path))
    }

    pub(crate) fn parse(bytes: Vec<u8>, path: &Path, load_model: ModelLoader<'_>) -> Result<Self> {
        let document = syntax::parse(text::decode(bytes, path, "a problem file in TOML or JSON")?, path)?;
        build::problem_file(document, load_model)
    }

    /// The files that were read: the problem file, its model with any external data, and its CSV files.
    /// An example has none.
    pub fn sources(&self) -> &[PathBuf] {
        &self.sources
    }

    /// Reasons to doubt that this is the problem that the files mean, each with its place and cure.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Adds the file, and the line of its key, to a fault that an analysis found in this problem.
    pub fn locate(&self, error: &ProblemError) -> FormatError {
        self.document.locate(error)
    }
}
