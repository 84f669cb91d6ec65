use std::io::{self, Write};

use anyhow::Result;
use backreach::{Fingerprint, Layer};
use backreach_onnx::{Head, Model, Port};
use serde_json::{Value, json};

use super::model::ModelFile;
use crate::Outcome;
use crate::output::{self, Output};
use crate::text::{Table, plain};

/// Show what was understood of a model: its inputs, its output and its layers
#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    file: ModelFile,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(Arguments { file, output }: Arguments) -> Result<Outcome> {
    let model = file.load(file.reader().scores(true), &output)?;
    output.write(|out| print(&model, out), |out| output::json(out, &describe(&model)))?;
    if model.summary.head.is_some_and(Head::gives_index) {
        // An index is no control. The refusal says what a problem needs in order to use the model.
        file.reader().load(&file.model)?;
    }
    Ok(Outcome::Done)
}

fn print(Model { network, summary, .. }: &Model, out: &mut dyn Write) -> io::Result<()> {
    let opset = summary.opset.map(|opset| format!(", opset {opset}")).unwrap_or_default();
    let producer =
        if summary.producer.is_empty() { String::new() } else { format!(", from {}", summary.producer) };
    let mut facts = vec![("format", format!("{}{opset}{producer}", summary.format))];
    let mut filled = 0;
    for port in &summary.inputs {
        let first = filled + 1;
        filled += port.shape.iter().product::<usize>();
        let place =
            if first == filled { format!("number {first}") } else { format!("numbers {first} to {filled}") };
        facts.push(("input", format!("{port}, {place} of {}", network.inputs())));
    }
    let action = |head| format!("one of {}, by the greatest of the scores before {head}", network.outputs());
    facts.extend([
        ("output", summary.output.to_string()),
        ("action", summary.head.map(action).unwrap_or_default()),
        ("unused inputs", summary.unused_inputs.join(", ")),
        ("other outputs", summary.other_outputs.join(", ")),
        ("operators", tally(&summary.operators)),
    ]);
    // The warnings are printed already.
    let notes = summary.notes.iter().filter(|note| !summary.warnings.contains(note));
    facts.extend(notes.map(|note| ("note", note.clone())));
    for (name, text) in facts.iter().filter(|(_, text)| !text.is_empty()) {
        writeln!(out, "{name:<14} {}", plain(text))?;
    }
    writeln!(out)?;
    let mut table = Table::new(["layer", "width", "reads", "activation"]).aligned_left();
    for (index, layer) in network.layers().iter().enumerate() {
        let source = |node| if node == 0 { "input".to_owned() } else { format!("layer {node}") };
        let reads: Vec<_> = layer.terms().iter().map(|term| source(term.source)).collect();
        let kinds = match &activations(layer)[..] {
            [(name, _)] => (*name).to_owned(),
            several => tally(several),
        };
        table.row([(index + 1).to_string(), layer.width().to_string(), reads.join(", "), kinds]);
    }
    table.write(out)
}

fn describe(Model { network, summary, .. }: &Model) -> Value {
    let port = |port: &Port| json!({ "name": port.name, "shape": port.shape });
    let layer = |layer: &Layer| {
        let reads: Vec<_> = layer.terms().iter().map(|term| term.source).collect();
        json!({ "width": layer.width(), "reads": reads, "activations": Value::from_iter(activations(layer)) })
    };
    json!({
        "kind": summary.format.to_string(),
        "opset": summary.opset,
        "producer": summary.producer,
        "inputs": Value::from_iter(summary.inputs.iter().map(port)),
        "output": port(&summary.output),
        "head": summary.head.map(|head| head.to_string()),
        "actions": summary.head.map(|_| network.outputs()),
        "unused_inputs": summary.unused_inputs,
        "other_outputs": summary.other_outputs,
        "operators": Value::from_iter(summary.operators.clone()),
        "notes": summary.notes,
        "warnings": summary.warnings,
        "layers": Value::from_iter(network.layers().iter().map(layer)),
        "fingerprint": Fingerprint::of_network(network).to_string(),
    })
}

/// How many neurons have each activation.
fn activations(layer: &Layer) -> Vec<(&'static str, usize)> {
    let mut names: Vec<_> = layer.activations().iter().map(|activation| activation.name()).collect();
    names.sort_unstable();
    names.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect()
}

fn tally(counts: &[(impl AsRef<str>, usize)]) -> String {
    counts.iter().map(|(name, count)| format!("{count} {}", name.as_ref())).collect::<Vec<_>>().join(", ")
}
