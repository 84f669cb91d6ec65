use anyhow::{Result, ensure};
use backreach_onnx::{Head, Model};
use serde_json::{Value, json};

use super::model::ModelFile;
use crate::Outcome;
use crate::numbers::{Vector, exact};
use crate::output::{self, Output};

/// Evaluate a model at one input, to compare with your own framework
#[derive(clap::Args)]
#[command(after_help = "\
This is the model alone, in double precision, without a problem's control limits or scaling. For a model that \
ends in Softmax, LogSoftmax, ArgMax or ArgMin, the scores and the action follow the output.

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
    let Model { network, summary, .. } = file.load(file.reader().scores(true), &output)?;
    file.fits(&network, "--input", &input)?;
    let values = network.evaluate(&input.0);
    ensure!(
        values.iter().all(|value| value.is_finite()),
        "the model overflows at this --input; give smaller numbers"
    );
    let (text, json) = match summary.head {
        Some(head) => choice(head, &values),
        None => (listed(&values), json!({ "output": values })),
    };
    output.write(|out| writeln!(out, "{text}"), |out| output::json(out, &json))?;
    Ok(Outcome::Done)
}

/// The output of a policy with discrete actions, with its scores and its action.
fn choice(head: Head, scores: &[f64]) -> (String, Value) {
    let action = (0..scores.len()).fold(0, |best, i| if scores[i] > scores[best] { i } else { best });
    if let Some(other) = (action + 1..scores.len()).find(|&other| scores[other] == scores[action]) {
        output::warn(&format!("Actions {action} and {other} tie, so a runtime may take either."));
    }
    let values = head.output(scores);
    let text = format!("{}\nscores  {}\naction  {action}, counted from 0", listed(&values), listed(scores));
    (text, json!({ "output": values, "scores": scores, "action": action }))
}

fn listed(values: &[f64]) -> String {
    values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(", ")
}
