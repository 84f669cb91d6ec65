use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use backreach_network::Network;

use crate::error::{Printable, Result};
use crate::{Head, Reader};

/// A controller read from a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// The function from the inputs, flattened and joined, to the flattened output.
    pub network: Network,
    /// What was understood of the file.
    pub summary: Summary,
}

/// What was understood of a model file. Names are as the file has them, control characters included.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The kind of file.
    pub format: Format,
    /// The program that wrote it, with its version; empty if unknown.
    pub producer: String,
    /// The version of the standard ONNX operators.
    pub opset: Option<i64>,
    /// The inputs that the output depends on, in the order in which the network takes them.
    pub inputs: Vec<Port>,
    /// The chosen output.
    pub output: Port,
    /// The step that makes that output from the network's scores, if it was read with [`Reader::scores`] and
    /// ends in one.
    pub head: Option<Head>,
    /// The inputs that the output does not depend on.
    pub unused_inputs: Vec<String>,
    /// The outputs that were not chosen.
    pub other_outputs: Vec<String>,
    /// The files of external data that were read, as absolute paths.
    pub external_files: Vec<PathBuf>,
    /// The operators that the output needs, in order of first use, each with its number of nodes.
    pub operators: Vec<(String, usize)>,
    /// What a user should know of how the file was read, as sentences.
    pub notes: Vec<String>,
    /// Those of the notes that may make a result misleading, and that belong beside every verdict.
    pub warnings: Vec<String>,
    /// The steps that reading took, out of [`limits::WORK`](crate::limits::WORK).
    pub work: usize,
}

/// A kind of model file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Open Neural Network Exchange.
    Onnx,
    /// The text format of the ACAS Xu networks.
    Nnet,
}

/// An input or output tensor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Its name in the file.
    pub name: String,
    /// Its shape, with 1 for a dynamic axis.
    pub shape: Vec<usize>,
}

impl Model {
    /// Reads an ONNX or NNet file, told apart by content. External data must lie inside the file's folder.
    ///
    /// `output` names the tensor to compute, which may be an inner one. A model with several outputs needs
    /// it.
    ///
    /// # Errors
    /// If the file cannot be read, is past the [`limits`](crate::limits), or computes what a network cannot.
    pub fn load(path: impl AsRef<Path>, output: Option<&str>) -> Result<Self> {
        Reader::new().output(output).load(path)
    }

    /// Reads the content of a model file that has no external data.
    ///
    /// # Errors
    /// As [`Model::load`].
    pub fn from_bytes(bytes: &[u8], output: Option<&str>) -> Result<Self> {
        Reader::new().output(output).parse(bytes)
    }
}

impl Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Onnx => "ONNX",
            Self::Nnet => "NNet",
        })
    }
}

impl Display for Port {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:?}", Printable(&self.name), self.shape)
    }
}
