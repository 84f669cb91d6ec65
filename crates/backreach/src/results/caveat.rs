//! What makes a result mean less than it may seem to.

/// Something that a reader of a result has to know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caveat {
    /// A name for programs to go by, such as `sample-times`. `docs/results.md` lists them.
    pub kind: String,
    /// The matter and its cure, in words.
    pub message: String,
}

impl Caveat {
    /// A caveat of this kind.
    pub fn new(kind: impl Into<String>, message: impl Into<String>) -> Self {
        Self { kind: kind.into(), message: message.into() }
    }
}
