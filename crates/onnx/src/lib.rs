//! Reads ONNX and NNet files into a [`Network`](backreach_network::Network).
//!
//! The graph is pruned to one output and then run on symbols in place of numbers. Constants and shape
//! arithmetic drop out, slices and convolutions become matrices, and each activation becomes a layer.
//! Whatever cannot be written that way is refused with its cause and a cure; nothing is ignored.
//!
//! ```no_run
//! use backreach_onnx::Model;
//!
//! let model = Model::load("policy.onnx", None)?;
//! println!("{} gives {:?}", model.summary.output, model.network.evaluate(&[0.5, -1.0]));
//! # Ok::<(), backreach_onnx::ModelError>(())
//! ```

mod algebra;
mod element;
mod error;
mod file;
mod head;
mod interpret;
pub mod limits;
mod model;
mod nnet;
mod ops;
mod program;
mod reader;
mod remarks;
mod tensor;
mod wiring;

pub use error::{ErrorKind, ModelError};
pub use head::Head;
pub use model::{Format, Model, Port, Summary};
pub use reader::Reader;
pub use wiring::entries_of;
