use std::io::Write;

use anyhow::{Result, bail, ensure};
use backreach::{Aabb, RelaxerChoice};
use backreach_relax::{Crown, Relaxer};
use serde_json::json;

use super::model::ModelFile;
use crate::Outcome;
use crate::numbers::{Vector, exact};
use crate::output::{self, Output};
use crate::settings::choice;
use crate::text::Table;

/// Bound a model's outputs over a box of inputs
#[derive(clap::Args)]
#[command(after_help = "\
The bounds are proven, rounding included. They are those of the model alone, without a problem's control limits \
or scaling.

Example:
  backreach bounds controller.onnx --lower=0,-3 --upper=1,-2")]
pub(crate) struct Arguments {
    #[command(flatten)]
    file: ModelFile,
    /// The least value of each input, with commas between
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    lower: Vector,
    /// The greatest value of each input
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    upper: Vector,
    /// How the model is bounded
    #[arg(long, value_name = "NAME", default_value_t, value_parser = choice::<RelaxerChoice>(RelaxerChoice::NAMES))]
    relaxer: RelaxerChoice,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(Arguments { file, lower, upper, relaxer, output }: Arguments) -> Result<Outcome> {
    let network = file.load(file.reader(), &output)?.network;
    file.fits(&network, "--lower", &lower)?;
    file.fits(&network, "--upper", &upper)?;
    let input = Aabb::new(&lower.0, &upper.0);
    if let Some((index, side)) = input.sides().iter().enumerate().find(|(_, side)| side.is_empty()) {
        let (lower, upper) = (exact(side.lower), exact(side.upper));
        bail!("--lower is above --upper in entry {} ({lower} > {upper}); swap them", index + 1);
    }
    let mut ranges = relaxer.relaxer().relax(&network, input.sides()).outputs;
    if relaxer != RelaxerChoice::Ibp {
        // Narrower neuron ranges can change a ReLU's slope for the worse, so one end of plain CROWN may win.
        let plain = Crown::plain().relax(&network, input.sides()).outputs;
        ranges.iter_mut().zip(plain).for_each(|(range, other)| *range = range.intersect(other));
    }
    ensure!(
        ranges.iter().all(|range| range.is_finite()),
        "the bounds overflow; give a box of smaller numbers"
    );
    let text = |out: &mut dyn Write| {
        let mut table = Table::new(["output", "lower", "upper"]);
        for (index, range) in ranges.iter().enumerate() {
            table.row([(index + 1).to_string(), exact(range.lower), exact(range.upper)]);
        }
        table.write(out)
    };
    let (lower, upper): (Vec<_>, Vec<_>) = ranges.iter().map(|range| (range.lower, range.upper)).unzip();
    output.write(text, |out| output::json(out, &json!({ "lower": lower, "upper": upper })))?;
    Ok(Outcome::Done)
}
