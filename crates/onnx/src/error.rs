use std::fmt::{self, Display, Write};
use std::path::{Path, PathBuf};

pub(crate) type Result<T> = std::result::Result<T, ModelError>;

/// The broad reason for a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model or its external data cannot be read.
    Io,
    /// The file is damaged, or is no model.
    Malformed,
    /// The model computes something that a network cannot stand for.
    Unsupported,
    /// The output has to be named, or the name is wrong.
    Output,
    /// The model is past one of the [`limits`](crate::limits).
    TooLarge,
}

/// Why a model was refused. Its message gives the file, the place, the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelError {
    kind: ErrorKind,
    path: Option<PathBuf>,
    message: String,
}

impl ModelError {
    /// The broad reason.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, path: None, message: message.to_string() }
    }

    pub(crate) fn at(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    pub(crate) fn and(self, sentence: impl Display) -> Self {
        Self { message: format!("{}. {sentence}", self.message), ..self }
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }
}

impl Display for ModelError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(formatter, "{}: ", Printable(&path.to_string_lossy()))?;
        }
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for ModelError {}

/// A breach of the ONNX specification.
pub(crate) fn malformed(cause: impl Display) -> ModelError {
    ModelError::new(ErrorKind::Malformed, format_args!("{cause}; export the model again"))
}

pub(crate) fn unsupported(cause_and_cure: impl Display) -> ModelError {
    ModelError::new(ErrorKind::Unsupported, cause_and_cure)
}

pub(crate) fn too_large(what: &str, limit: usize) -> ModelError {
    let message = format!("too large: more than the limit of {limit} {what}; export the controller alone");
    ModelError::new(ErrorKind::TooLarge, message)
}

/// Text from a file, with its control characters escaped.
pub(crate) struct Printable<'a>(pub(crate) &'a str);

impl Display for Printable<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter.is_control() {
            true => letter.escape_default().fmt(formatter),
            false => formatter.write_char(letter),
        })
    }
}

/// A name from a file, in backticks and cut to a readable length.
pub(crate) fn quoted(name: &str) -> String {
    match name.char_indices().nth(120) {
        Some((end, _)) => format!("`{}...`", Printable(&name[..end])),
        None => format!("`{}`", Printable(name)),
    }
}
