use anyhow::Result;
use backreach::{Analysis, RegionExit, Scene, Verdict};
use backreach_formats::json;
use backreach_plot::Figure;

use crate::Outcome;
use crate::numbers::{exact, percent};
use crate::output::{self, Output};
use crate::picture::Drawing;
use crate::settings::{Method, Source};
use crate::signals::Signals;
use crate::summary::{self, Front};
use crate::text::plain;
use crate::watch::{self, Aim};

/// Decide whether a run from the initial set can enter a target, leave the safe set or miss the goal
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

    let signals = Signals::catch()?;
    let answer = watch::watched(Analysis::new(&job.options), Aim::Verdict, &signals, |analysis| {
        analysis.verify(problem)
    });
    let mut answer = answer.map_err(|error| job.locate(&error))?;
    let caveats = job.add_doubts(&mut answer.caveats);

    let written = output.write(
        |out| summary::write_verdict(&answer, Front::CommandLine, out),
        |out| json::write_verification(&answer, out),
    );
    let exit = answer.region_exit.as_ref().filter(|_| !matches!(answer.verdict, Verdict::Unsafe(_)));
    output::warn_of(caveats.iter().filter(|caveat| exit.is_none() || caveat.kind != "region-exit"));
    exit.inspect(|exit| warn_of_exit(exit, &answer.scene));
    // With the verdict written, a signal need not wait for the picture.
    drop(signals);
    let drawn =
        picture.map_or(Ok(()), |picture| picture.write(&Figure::of_verification(&answer, picture.axes)?));
    output::all([written, drawn])?;
    Ok(match answer.verdict {
        Verdict::Safe => Outcome::Done,
        Verdict::Unsafe(_) => Outcome::Unsafe,
        Verdict::Unknown { .. } => Outcome::Unknown,
    })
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
        summary::write_run(&exit.example, scene, Front::CommandLine, out)
    });
}
