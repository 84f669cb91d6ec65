use anyhow::{Result, ensure};
use serde_json::json;

use super::model::ModelFile;
use crate::Outcome;
use crate::numbers::{Vector, exact};
use crate::output::{self, Output};

/// Evaluate a model at one input, to compare with your own framework
#[derive(clap::Args)]
#[command(after_help = "\
This is the model alone, in double precision, without a problem's control limits or scaling.

Example:
  backreach eval controller.onnx --input=1,-2.5")]
pub(crate) struct Arguments {
    #[command(flatten)]
    file: ModelFile,
    /// Numbers with commas between: the model's inputs, flattened and joined in the order of the graph
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    input: Vector,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(Arguments { file, input, output }: Arguments) -> Result<Outcome> {
    let network = file.load(&output)?.network;
    file.fits(&network, "--input", &input)?;
    let values = network.evaluate(&input.0);
    ensure!(
        values.iter().all(|value| value.is_finite()),
        "the model overflows at this --input; give smaller numbers"
    );
    let text = values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(", ");
    output.write(|out| writeln!(out, "{text}"), |out| output::json(out, &json!({ "output": values })))?;
    Ok(Outcome::Done)
}
