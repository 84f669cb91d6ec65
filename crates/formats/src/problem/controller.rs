//! The model that `[controller]` names, and how it is joined to the loop.

use std::cell::RefCell;
use std::path::PathBuf;

use backreach::Network;
use backreach_onnx::Model;

use super::ModelLoader;
use super::field::Field;
use crate::Result;

/// What the loop gives to its controller, and takes from it.
#[expect(dead_code, reason = "the model is not yet fitted to the loop")]
pub(super) struct Wiring<'a> {
    /// The number of values that the controller sees.
    pub(super) inputs: usize,
    /// Their names, if they are the states and those have names.
    pub(super) input_names: &'a [String],
    pub(super) controls: usize,
}

/// A model that is read, but not yet joined to its loop.
pub(super) struct ControllerModel {
    model: Model,
}

impl ControllerModel {
    /// Each file that is read is added to `sources`.
    pub(super) fn load(
        table: &Field<'_>,
        load_model: ModelLoader<'_>,
        sources: &RefCell<Vec<PathBuf>>,
    ) -> Result<Self> {
        let field = table.require("onnx", "the path of the model")?;
        let path = field.path()?;
        let model = load_model(&path, table.optional("output", Field::text)?).map_err(|error| {
            let absent = path.metadata().err().map(|error| error.kind());
            field.error(format_args!("names {error}")).caused_by(absent)
        })?;
        sources.borrow_mut().extend([path].into_iter().chain(model.summary.external_files.iter().cloned()));
        Ok(Self { model })
    }

    /// The number of controls that the model suggests, before the plant is known.
    pub(super) fn outputs(&self) -> usize {
        self.model.network.outputs()
    }

    /// The network of the loop, and what a user must know before trusting a verdict about it.
    pub(super) fn network(self, _wiring: &Wiring<'_>) -> Result<(Network, Vec<String>)> {
        Ok((self.model.network, Vec::new()))
    }
}
