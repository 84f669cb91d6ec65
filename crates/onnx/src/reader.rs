//! From a file to a model, with the choices that can be made on the way.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Result, too_large};
use crate::file::Folder;
use crate::{ErrorKind, Format, Model, ModelError, file, interpret, limits, nnet};

/// Reads models in other ways than [`Model::load`] does.
///
/// ```no_run
/// let model = backreach_onnx::Reader::new().scores(true).load("dqn.onnx")?;
/// println!("{:?} picks one of {} actions", model.summary.head, model.network.outputs());
/// # Ok::<(), backreach_onnx::ModelError>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Reader<'a> {
    pub(crate) output: Option<&'a str>,
    pub(crate) scores: bool,
    pub(crate) one_row: bool,
}

impl<'a> Reader<'a> {
    /// A reader of the whole of a model's only output.
    pub fn new() -> Self {
        Self::default()
    }

    /// The tensor to compute, which may be an inner one.
    pub fn output(self, output: Option<&'a str>) -> Self {
        Self { output, ..self }
    }

    /// Whether a model that ends in a [`Head`](crate::Head) is read as the scores before it. Other models are
    /// read as ever.
    pub fn scores(self, scores: bool) -> Self {
        Self { scores, ..self }
    }

    /// Whether a fixed batch is read as one of its rows. A batch is a first axis that all inputs share, beside
    /// further axes; each row must be the same function of its own inputs.
    pub fn one_row(self, one_row: bool) -> Self {
        Self { one_row, ..self }
    }

    /// Reads a file.
    ///
    /// # Errors
    /// As [`Model::load`].
    pub fn load(self, path: impl AsRef<Path>) -> Result<Model> {
        let path = path.as_ref();
        let folder = Folder::of(path);
        read(path).and_then(|bytes| self.model(&bytes, Some(&folder))).map_err(|error| error.in_file(path))
    }

    /// Reads the content of a file that has no external data.
    ///
    /// # Errors
    /// As [`Model::load`].
    pub fn parse(self, bytes: &[u8]) -> Result<Model> {
        self.model(bytes, None)
    }

    /// What `read` makes of the whole model, or else of one row: a batch may be too large, or hold too many
    /// choices, as a whole.
    #[doc(hidden)]
    pub fn whole_or_row(self, read: impl Fn(Self) -> Result<Model>) -> Result<Model> {
        read(self).or_else(|error| match error.kind() {
            ErrorKind::Io | ErrorKind::Malformed => Err(error),
            _ => read(self.one_row(true)).map_err(|_| error),
        })
    }

    fn model(self, bytes: &[u8], folder: Option<&Folder<'_>>) -> Result<Model> {
        check_length(bytes.len() as u64)?;
        match file::recognise(bytes)? {
            Format::Onnx => interpret::model(&file::decode(bytes)?, folder, self),
            Format::Nnet => nnet::model(&file::text(bytes), self.output),
        }
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| ModelError::new(ErrorKind::Io, format!("cannot read the model: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    check_length(length)?;
    // A pipe has no length, so the read needs a limit of its own.
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

fn check_length(length: u64) -> Result<()> {
    if length > limits::FILE_BYTES as u64 { Err(too_large("bytes", limits::FILE_BYTES)) } else { Ok(()) }
}
