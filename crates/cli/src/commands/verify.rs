use std::io::{self, Write};

use anyhow::Result;
use backreach::{AllTime, Analysis, RegionExit, Scene, Stop, Trajectory, Verdict, Verification};
use backreach_formats::json;
use backreach_plot::Figure;

use crate::numbers::{duration, exact, percent, rounded};
use crate::output::{self, Output};
use crate::picture::Drawing;
use crate::settings::{Method, Source};
use crate::text::{Table, counted, plain};
use crate::{Outcome, watch};

/// Decide whether a run from the initial set can enter a target within the horizon
#[derive(clap::Args)]
#[command(after_help = "\
The problem needs an [initial] table. Step 0 counts, and \"safe\" covers runs for as long as they stay in the region.

Exit codes: 0 safe, 1 unsafe, 2 bad input or usage, 3 unknown

Examples:
  backreach verify --example pendulum --plot run.svg
  backreach verify problem.toml --horizon 20 --time-limit 300")]
pub(crate) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    drawing: Drawing,
}

pub(crate) fn run(Arguments { source, output, drawing }: Arguments) -> Result<Outcome> {
    let job = source.load(Method::default())?;
    let problem = &job.file.problem;
    let picture = drawing.plan(problem)?;
    output.check(&[("--plot", drawing.plot.as_deref())], &job.inputs)?;

    let answer = watch::watched(Analysis::new(&job.options), |analysis| analysis.verify(problem))?;
    let answer = answer.map_err(|error| job.locate(&error))?;

    let written = output.write(|out| print(&answer, out), |out| json::write_verification(&answer, out));
    if let (Some(exit), Verdict::Safe | Verdict::Unknown { .. }) = (&answer.region_exit, &answer.verdict) {
        warn_of_exit(exit, &answer.scene);
    }
    let drawn =
        picture.map_or(Ok(()), |picture| picture.write(&Figure::of_verification(&answer, picture.axes)?));
    output::all([written, drawn])?;
    Ok(match answer.verdict {
        Verdict::Safe => Outcome::Done,
        Verdict::Unsafe(_) => Outcome::Unsafe,
        Verdict::Unknown { .. } => Outcome::Unknown,
    })
}

fn print(answer: &Verification, out: &mut dyn Write) -> io::Result<()> {
    match &answer.verdict {
        Verdict::Safe => print_safe(answer, out)?,
        Verdict::Unsafe(run) => {
            let steps = run.states.len() - 1;
            writeln!(out, "UNSAFE: this run from the initial set is in a target at step {steps}.\n")?;
            table(run, &answer.scene).write(out)?;
            let start: Vec<_> = run.states[0].iter().map(|&value| exact(value)).collect();
            writeln!(
                out,
                "\nIt starts at exactly [{}]; --json gives every number in full.",
                start.join(", ")
            )?;
        }
        Verdict::Unknown { reason, step, .. } => print_unknown(*reason, *step, &answer.scene, out)?,
    }
    writeln!(out, "Took {}.", duration(answer.stats.seconds))
}

/// What every proof assumes of a run.
fn condition(scene: &Scene) -> &'static str {
    if scene.region.is_some() { " while it stays in the region" } else { "" }
}

fn print_safe(answer: &Verification, out: &mut dyn Write) -> io::Result<()> {
    let (verdict, span) = match answer.all_time {
        Some(_) => ("SAFE FOR ALL TIME", "ever enters a target".to_owned()),
        None => ("SAFE", format!("enters a target within {}", counted(answer.horizon, "step"))),
    };
    let scope = if answer.region_exit.is_some() { ", BUT ONLY INSIDE THE REGION" } else { "" };
    writeln!(out, "{verdict}{scope}: no run from the initial set {span}{}.", condition(&answer.scene))?;
    if let Some(exit) = &answer.region_exit {
        writeln!(
            out,
            "{} of sampled runs leave the region, and are not covered from then on.",
            percent(exit.fraction)
        )?;
    }
    match answer.all_time {
        Some(AllTime::Empty(step)) => {
            writeln!(out, "The set at t = -{step} is empty, so no longer run can reach a target.")
        }
        Some(AllTime::InsideTarget(step)) => {
            writeln!(
                out,
                "The set at t = -{step} lies inside the targets, so looking further back adds no states."
            )
        }
        _ => Ok(()),
    }
}

fn print_unknown(reason: Stop, step: usize, scene: &Scene, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "UNKNOWN ({reason}): step {step} is neither proven safe nor shown unsafe.")?;
    if step > 0 {
        writeln!(out, "No run enters a target before step {step}{}.", condition(scene))?;
    }
    let more = match reason {
        Stop::MemoryLimit => "a larger --memory-limit",
        Stop::Precision => "a slightly larger or smaller target, since a run may just graze it",
        Stop::Cancelled => "letting it run longer",
        _ => "a longer --time-limit",
    };
    writeln!(out, "Try {more}, a smaller initial set, or a shorter --horizon.")
}

fn warn_of_exit(exit: &RegionExit, scene: &Scene) {
    output::warn(&format!(
        "{} of {} sampled runs LEAVE THE REGION ({} by step {}). Nothing is proven of a run after it leaves.",
        percent(exit.fraction),
        exit.samples,
        percent(exit.earliest_fraction),
        exit.example.states.len() - 1,
    ));
    let last = &exit.example.states[exit.example.states.len() - 1];
    let sides = scene.region.iter().flat_map(|region| region.bounds.sides());
    let broken = sides.zip(last).zip(&scene.state_names).find(|((side, value), _)| !side.contains(**value));
    let ending = match broken {
        Some(((side, _), name)) => {
            format!("with {} outside [{}, {}]", plain(name), exact(side.lower), exact(side.upper))
        }
        None => "outside it".to_owned(),
    };
    output::remark(|out| {
        writeln!(out, "Widen [region] to cover them. This run ends {ending}:\n")?;
        table(&exit.example, scene).write(out)
    });
}

/// A row for each step: the state, and the control, disturbance and noise that lead to the next.
fn table(run: &Trajectory, scene: &Scene) -> Table {
    let inputs = [("u", &run.controls), ("w", &run.disturbances), ("v", &run.noises)];
    let headers = inputs.iter().flat_map(|(symbol, values)| {
        let count = values.first().map_or(0, Vec::len);
        (1..=count)
            .map(move |number| if count == 1 { (*symbol).to_owned() } else { format!("{symbol}{number}") })
    });
    let mut table =
        Table::new(["step".to_owned()].into_iter().chain(scene.state_names.clone()).chain(headers));
    for (step, state) in run.states.iter().enumerate() {
        let values = state.iter().chain(inputs.iter().filter_map(|(_, values)| values.get(step)).flatten());
        table.row([step.to_string()].into_iter().chain(values.map(|&value| rounded(value, 6))));
    }
    table
}
