use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use backreach_formats::Example;
use serde_json::json;

use crate::Outcome;
use crate::output::{self, Output};
use crate::text::{Table, plain};

/// List the bundled examples, or write one out as a starting point
#[derive(clap::Args)]
#[command(alias = "examples")]
pub(crate) struct Arguments {
    /// The example to write out: its problem file and its controller. No file is overwritten
    name: Option<String>,
    /// Where to write them [default: the current folder]
    #[arg(requires = "name")]
    folder: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(Arguments { name, folder, output }: Arguments) -> Result<Outcome> {
    let Some(name) = name else { return list(&output) };
    let (example, folder) = (Example::find(&name)?, folder.unwrap_or_default());
    let files = ["toml", "onnx"].map(|extension| folder.join(example.name).with_extension(extension));
    output.check(&[], &files)?;
    let files: Vec<_> = example.write(folder)?.iter().map(|path| path.display().to_string()).collect();
    let has_targets = !example.load()?.problem.targets.is_empty();
    let text = |out: &mut dyn Write| {
        writeln!(out, "Wrote {}.", plain(&files.join(" and ")))?;
        let quote = if files[0].contains(' ') { "\"" } else { "" };
        let (command, picture) = if has_targets { ("run", "sets") } else { ("verify", "runs") };
        writeln!(out, "Next: backreach {command} {quote}{}{quote} --plot {picture}.svg", plain(&files[0]))
    };
    output.write(text, |out| output::json(out, &json!({ "files": files })))?;
    Ok(Outcome::Done)
}

fn list(output: &Output) -> Result<Outcome> {
    output.check(&[], &[] as &[PathBuf])?;
    let text = |out: &mut dyn Write| {
        let mut table = Table::new(["name", "what it is"]).aligned_left();
        Example::ALL.iter().for_each(|example| table.row([example.name.into(), example.summary().into()]));
        table.write(out)?;
        writeln!(
            out,
            "\nCheck one with `backreach verify --example NAME`, or write it out with `backreach example NAME`."
        )
    };
    let examples: Vec<_> = Example::ALL
        .iter()
        .map(|example| json!({ "name": example.name, "summary": example.summary() }))
        .collect();
    output.write(text, |out| output::json(out, &json!({ "examples": examples })))?;
    Ok(Outcome::Done)
}
