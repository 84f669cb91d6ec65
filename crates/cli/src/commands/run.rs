use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use anyhow::Result;
use backreach::{Analysis, Brsp, Options, Report, Step, Stop, limits};
use backreach_formats::{binary, json};
use backreach_plot::Figure;

use crate::numbers::{duration, percent, range, rounded};
use crate::output::{self, Output};
use crate::picture::Drawing;
use crate::settings::{Method, Source, count};
use crate::text::{Table, counted};
use crate::{Outcome, watch};

/// Samples for each step: to estimate the error, and just to draw.
const SAMPLES: usize = 100_000;
const SAMPLES_TO_DRAW: usize = 5000;
/// The table has a column for each state up to this many.
const STATE_COLUMNS: usize = 6;

/// Bound every state that the loop drives into a target, for each step of the horizon
#[derive(clap::Args)]
#[command(after_help = "\
Flags override the problem's [analysis] table. The sets hold every true state even when a limit or Ctrl-C ends \
the run early.

Examples:
  backreach run --example double_integrator --plot sets.svg
  backreach run problem.toml --fit union --gap 5% --save sets.brs
  backreach run problem.toml --tsp 4x4 --brsp guided:9 --estimate")]
pub(crate) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    drawing: Drawing,
    /// Write the result in a compact binary form, for `plot` and `query`
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Estimate each step's excess volume against a Monte Carlo sample of the true set
    #[arg(long)]
    estimate: bool,
    /// Samples for each step [default: 100000 with --estimate, up to 5000 with --plot alone]
    #[arg(long, value_name = "N", value_parser = count(limits::SAMPLES))]
    samples: Option<usize>,
    /// Keep the cells of --brsp in the result, and draw them
    #[arg(long)]
    keep_partition: bool,
    #[command(flatten)]
    method: Method,
}

pub(crate) fn run(arguments: Arguments) -> Result<Outcome> {
    let Arguments { source, output, drawing, save, estimate, samples, keep_partition, method } = arguments;
    let job = source.load(method)?;
    let problem = &job.file.problem;
    let picture = drawing.plan(problem)?;
    output.check(&[("--plot", drawing.plot.as_deref()), ("--save", save.as_deref())], &job.inputs)?;
    warn_if_idle(&job.options, keep_partition);

    let analysis = Analysis::new(&job.options);
    let analysis = if keep_partition { analysis.keep_partition() } else { analysis };
    let report = watch::watched(analysis, |analysis| analysis.run(problem))?;
    // The process ends soon, and freeing many cells one by one takes time.
    let mut report = ManuallyDrop::new(report.map_err(|error| job.locate(&error))?);

    let estimate = estimate || (samples.is_some() && picture.is_none());
    // Sampling takes time quadratic in the horizon.
    let to_draw = (4_000_000 / problem.horizon.pow(2)).clamp(10, SAMPLES_TO_DRAW);
    let samples = samples.unwrap_or(if estimate { SAMPLES } else { to_draw });
    let sampled = if (estimate || picture.is_some()) && report.stop != Stop::Cancelled {
        report.estimate(problem, samples).map_err(|error| job.locate(&error))
    } else {
        Ok(())
    };
    let saved =
        save.map_or(Ok(()), |path| output::write_file(&path, |out| binary::write_report(&report, out)));
    let refined = job.options.refines();
    let written =
        output.write(|out| print(&report, refined, estimate, out), |out| json::write_report(&report, out));
    warn_if_short(&report, refined);
    let drawn = picture.map_or(Ok(()), |picture| picture.write(&Figure::of_report(&report, picture.axes)?));
    output::all([sampled, saved, written, drawn]).map(|()| Outcome::Done)
}

/// A column of the table: its header, and its text for a step if there is any.
type Column<'a> = (&'a str, Box<dyn Fn(&Step) -> Option<String>>);

fn columns(report: &Report, refined: bool, estimate: bool) -> Vec<Column<'_>> {
    let mut columns: Vec<Column> = vec![("cells", Box::new(|step| Some(step.cells.len().to_string())))];
    let names = &report.scene.state_names;
    for (axis, name) in names.iter().enumerate().filter(|_| names.len() <= STATE_COLUMNS) {
        columns.push((name, Box::new(move |step| Some(range(step.bounds.as_ref()?.sides()[axis])))));
    }
    columns.push(("box volume", Box::new(|step| Some(rounded(step.bounds.as_ref()?.volume(), 4)))));
    if refined {
        columns.push(("gap", Box::new(|step| step.gap.map(percent))));
    }
    if let Some(union) = report.steps.iter().find(|step| step.bounds.is_some()).and_then(|step| step.union) {
        let [volume, gap] =
            if union.exact { ["union volume", "union gap"] } else { ["union volume*", "union gap*"] };
        columns.push((volume, Box::new(|step| Some(rounded(step.union?.outer, 4)))));
        columns.push((gap, Box::new(|step| step.union?.gap().map(percent))));
    }
    if estimate {
        columns.push(("hits", Box::new(|step| Some(step.estimate.as_ref()?.hits.to_string()))));
        columns.push(("box error*", Box::new(|step| step.estimate.as_ref()?.box_error.map(percent))));
        columns.push(("rotated error*", Box::new(|step| step.estimate.as_ref()?.rotated_error.map(percent))));
    }
    columns
}

fn print(report: &Report, refined: bool, estimate: bool, out: &mut dyn Write) -> io::Result<()> {
    let columns = columns(report, refined, estimate);
    let mut table = Table::new(["t"].into_iter().chain(columns.iter().map(|(header, _)| *header)));
    let filled = report.steps.iter().rposition(|step| step.bounds.is_some()).map_or(0, |last| last + 1);
    for (index, step) in report.steps[..filled].iter().enumerate() {
        let cells = match step.bounds {
            Some(_) => columns.iter().map(|(_, text)| text(step).unwrap_or_else(|| "-".into())).collect(),
            None => vec!["empty".to_owned()],
        };
        table.row([format!("-{}", index + 1)].into_iter().chain(cells));
    }
    if filled > 0 {
        table.write(out)?;
        writeln!(out)?;
    }
    match report.steps.len() - filled {
        0 => {}
        1 => writeln!(out, "The set at t = -{} is proven empty.", filled + 1)?,
        _ => writeln!(out, "The sets from t = -{} to -{} are proven empty.", filled + 1, report.steps.len())?,
    }
    if filled > 0 && columns.iter().any(|(header, _)| header.ends_with('*')) {
        writeln!(
            out,
            "* A Monte Carlo estimate, not a bound. Samples miss the extremes, so errors tend to be too high."
        )?;
    }
    if filled > 0 && report.scene.state_names.len() > STATE_COLUMNS {
        writeln!(out, "--json gives the bounds of each state.")?;
    }
    let ending = match report.stop {
        Stop::Finished => "Finished".to_owned(),
        Stop::GapReached => "Reached the gap".to_owned(),
        stop => format!("Stopped early ({stop})"),
    };
    let cells = counted(report.stats.cells as usize, "cell");
    writeln!(out, "{ending} after {}, with {cells} bounded.", duration(report.stats.seconds))
}

/// Warns of settings that have no effect on this run.
fn warn_if_idle(options: &Options, keep_partition: bool) {
    if options.min_volume.is_some() && !matches!(options.brsp, Some(Brsp::Guided(_))) {
        output::warn("the minimum volume has no effect without --brsp guided:N.");
    }
    if keep_partition && options.refines() {
        output::warn("--keep-partition has no effect on a refinement; give --brsp without --gap or --fit.");
    }
}

fn warn_if_short(report: &Report, refined: bool) {
    let cure = match report.stop {
        Stop::Finished | Stop::GapReached => return,
        Stop::TimeLimit => "; a longer --time-limit makes them tighter",
        Stop::MemoryLimit => "; a larger --memory-limit makes them tighter",
        _ => "",
    };
    let gap = |step: &Step| Some(step.gap?.max(step.union.map_or(Some(0.0), |union| union.gap())?));
    let widest = report.steps.iter().try_fold(0.0, |widest: f64, step| Some(widest.max(gap(step)?)));
    let state = match widest {
        _ if !refined => "before every cell was bounded".to_owned(),
        Some(gap) => format!("at a gap of {}", percent(gap)),
        None => "with no gap known for some steps".to_owned(),
    };
    output::warn(&format!("stopped {state} ({}). The sets hold every true state{cure}.", report.stop));
}
