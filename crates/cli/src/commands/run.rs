use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use backreach::{Analysis, Brsp, Options, Problem, ProblemError, Report, Stop, limits};
use backreach_formats::{binary, json};
use backreach_plot::Figure;

use crate::Outcome;
use crate::output::{self, Output};
use crate::picture::Drawing;
use crate::settings::{Method, Source, count};
use crate::signals::Signals;
use crate::summary::{self, Front, Shown};
use crate::watch::{self, Aim};

/// Samples for each step: to estimate the error, and just to draw.
const SAMPLES: usize = 100_000;
const SAMPLES_TO_DRAW: usize = 5000;

/// The settings that mean nothing to `--forward`.
const BACKWARD_ONLY: &[&str] = &["set", "fit", "tsp", "brsp", "min_volume", "chaining"];

/// Bound every state that the loop drives into a target, or that runs reach, at each step
#[derive(clap::Args)]
#[command(after_help = "\
Flags override the problem's [analysis] table. The sets hold every true state even when a limit or Ctrl-C ends \
the run early.

Examples:
  backreach run --example double_integrator --plot sets.svg
  backreach run problem.toml --fit union --gap 5% --save sets.brs
  backreach run problem.toml --forward --plot runs.svg
  backreach run problem.toml --tsp 4x4 --brsp guided:9 --estimate")]
pub(crate) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    drawing: Drawing,
    /// Bound the states that runs from the initial set reach, in place of the backward sets
    #[arg(long, conflicts_with_all = ["estimate", "samples", "keep_partition"])]
    forward: bool,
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
    let Arguments { source, output, drawing, forward, save, estimate, samples, keep_partition, method } =
        arguments;
    let job = source.load(method)?;
    let problem = &job.file.problem;
    if let Some(flag) = job.flag_among(BACKWARD_ONLY).filter(|_| forward) {
        bail!("{flag} plays no part in forward sets, which choose their own cells; leave it out");
    }
    let picture = drawing.plan(problem)?;
    output.check(&[("--plot", drawing.plot.as_deref()), ("--save", save.as_deref())], &job.inputs)?;
    if !forward {
        warn_if_idle(&job.options, keep_partition);
    }
    job.warn_of_wide_gap();
    save.iter().for_each(|path| warn_if_misnamed(path));

    let estimate = estimate || (samples.is_some() && picture.is_none());
    // Sampling takes time quadratic in the horizon.
    let to_draw = (4_000_000 / problem.horizon.pow(2)).clamp(10, SAMPLES_TO_DRAW);
    let samples = samples.or(estimate.then_some(SAMPLES)).or(picture.as_ref().map(|_| to_draw));

    let analysis = Analysis::new(&job.options);
    let analysis = if keep_partition { analysis.keep_partition() } else { analysis };
    let signals = Signals::catch()?;
    let outcome = watch::watched(analysis, Aim::Steps(problem.horizon), &signals, |analysis| {
        if forward { analysis.forward(problem) } else { analyse(&analysis, problem, samples) }
    });
    // The process ends soon, and freeing many cells one by one takes time.
    let mut report = ManuallyDrop::new(outcome.map_err(|error| job.locate(&error))?);
    let caveats = job.add_doubts(&mut report.caveats);

    let saved =
        save.map_or(Ok(()), |path| output::write_file(&path, |out| binary::write_report(&report, out)));
    let shown = Shown { refined: forward || job.options.refines(), estimate, front: Front::CommandLine };
    let written = output
        .write(|out| summary::write_report(&report, shown, out), |out| json::write_report(&report, out));
    output::warn_of(&caveats);
    summary::shortfall(&report, shown).iter().for_each(|message| output::warn(message));
    // With the results written, a signal need not wait for the picture.
    drop(signals);
    let drawn = picture.map_or(Ok(()), |picture| picture.write(&Figure::of_report(&report, picture.axes)?));
    output::all([saved, written, drawn]).map(|()| Outcome::Done)
}

/// The sets, with `samples` for each step if any are wanted.
fn analyse(analysis: &Analysis, problem: &Problem, samples: Option<usize>) -> Result<Report, ProblemError> {
    let mut report = analysis.run(problem)?;
    if let Some(samples) = samples.filter(|_| report.stop != Stop::Cancelled) {
        analysis.estimate(&mut report, problem, samples)?;
    }
    Ok(report)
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

/// Warns of a file whose name promises another format than it gets.
fn warn_if_misnamed(save: &Path) {
    let instead = match save.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("json" | "txt" | "csv" | "toml") => "--json writes text",
        Some("svg" | "png" | "pdf") => "--plot draws a picture",
        _ => return,
    };
    output::warn(&format!("--save writes the binary form, even to {}; {instead}.", save.display()));
}
