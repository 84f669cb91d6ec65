//! What can be wrong with a question.

use std::ops::Range;

/// A fault in a problem or a setting, with the place and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{key}` {message}")]
#[non_exhaustive]
pub struct ProblemError {
    /// The place, spelled as in a problem file: `plant.B`, or `target[1].lower` for the second target.
    pub key: String,
    /// What is wrong with it, as the rest of a sentence.
    pub message: String,
    /// Where `key` names an expression, as `plant.next[1]` does: the bytes of its text that are at fault.
    pub span: Option<Range<usize>>,
}

impl ProblemError {
    pub(crate) fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into(), span: None }
    }
}

/// Text that does not spell a setting.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not understood; give {expected}")]
pub struct ParseError {
    text: String,
    expected: String,
}

impl ParseError {
    pub(crate) fn new(text: &str, expected: impl Into<String>) -> Self {
        Self { text: text.to_owned(), expected: expected.into() }
    }
}
