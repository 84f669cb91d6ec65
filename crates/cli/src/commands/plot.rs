use std::path::PathBuf;

use anyhow::{Result, bail};
use backreach_formats::Stored;
use backreach_plot::Figure;
use serde_json::json;

use crate::Outcome;
use crate::output::{self, Output};
use crate::picture::Picture;
use crate::text::plain;

/// Draw a stored result again, without computing
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  backreach run --example pendulum --save sets.brs
  backreach plot sets.brs --plot angle.png --axes angle")]
pub(crate) struct Arguments {
    /// A file written by `run` with --save or --json, or by `verify` with --json
    result: PathBuf,
    /// The picture, .svg or .png [default: RESULT with the ending .svg, unless that exists]
    #[arg(long, short = 'o', value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Two states to draw as a plane, by name or number, or one to draw against time [default: 1,2 for backward sets, and for two states over at most 12 steps; else each state against time]
    #[arg(long, value_name = "X,Y")]
    axes: Option<String>,
    /// The line above the picture; empty for none
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(Arguments { result, plot, axes, title, output }: Arguments) -> Result<Outcome> {
    let stored = Stored::load(&result)?;
    let path = match plot {
        Some(path) => path,
        None => match result.with_extension("svg") {
            // Only a file that the user has named is replaced.
            path if path.exists() => bail!("{0} exists; to replace it, give --plot {0}", path.display()),
            path => path,
        },
    };
    output.check(&[("--plot", Some(&path))], &[&result])?;
    let plan = |names| Picture::plan(&path, axes.as_deref(), names);
    let (mut figure, picture) = match &stored {
        Stored::Report(report) => {
            let picture = plan(&report.scene.state_names)?;
            (Figure::of_report(report, picture.axes)?, picture)
        }
        Stored::Verification(answer) => {
            let picture = plan(&answer.scene.state_names)?;
            (Figure::of_verification(answer, picture.axes)?, picture)
        }
        _ => bail!("{}: this kind of result cannot be drawn", result.display()),
    };
    figure.title = title.unwrap_or(figure.title);
    picture.write(&figure)?;
    let name = path.display().to_string();
    let summary = json!({ "plot": name, "axes": [figure.x.label, figure.y.label] });
    output.write(|out| writeln!(out, "Wrote {}.", plain(&name)), |out| output::json(out, &summary))?;
    Ok(Outcome::Done)
}
