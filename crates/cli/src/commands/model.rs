//! What the commands on a model share.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use backreach::Network;
use backreach_onnx::Model;

use crate::numbers::Vector;
use crate::output::Output;
use crate::text::counted;

#[derive(clap::Args)]
pub(super) struct ModelFile {
    /// The controller, as ONNX or NNet
    pub(super) model: PathBuf,
    /// The output tensor, where the model has several
    #[arg(long = "output", value_name = "NAME")]
    tensor: Option<String>,
}

impl ModelFile {
    pub(super) fn load(&self, output: &Output) -> Result<Model> {
        let model = Model::load(&self.model, self.tensor.as_deref())?;
        output.check(&[], &Vec::from_iter(model.summary.external_files.iter().chain([&self.model])))?;
        Ok(model)
    }

    /// Checks that the value of a flag has a number for each input.
    pub(super) fn fits(&self, network: &Network, flag: &str, vector: &Vector) -> Result<()> {
        ensure!(
            vector.0.len() == network.inputs(),
            "{flag} has {}, but {} takes {}; `backreach inspect` shows its inputs",
            counted(vector.0.len(), "number"),
            self.model.display(),
            network.inputs(),
        );
        Ok(())
    }
}
