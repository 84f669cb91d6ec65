//! What the commands on a model share.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use backreach::Network;
use backreach_onnx::{Model, Reader};

use crate::numbers::Vector;
use crate::output::{self, Output};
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
    pub(super) fn reader(&self) -> Reader<'_> {
        Reader::new().output(self.tensor.as_deref())
    }

    /// Reads the model, and prints its warnings.
    pub(super) fn load(&self, reader: Reader<'_>, output: &Output) -> Result<Model> {
        let model = reader.load(&self.model)?;
        output.check(&[], &Vec::from_iter(model.summary.external_files.iter().chain([&self.model])))?;
        model.summary.warnings.iter().for_each(|warning| output::warn(warning));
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
