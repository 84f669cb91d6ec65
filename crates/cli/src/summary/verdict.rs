//! The answer of a verification.

use std::io::{self, Write};

use backreach::{AllTime, Scene, Stop, Trajectory, Verdict, Verification};

use super::Front;
use crate::numbers::{duration, exact, percent, rounded};
use crate::text::{Table, counted};

/// Writes the verdict, with the run that shows it or what to try next.
///
/// # Errors
/// If `out` fails.
pub fn write_verdict(answer: &Verification, front: Front, out: &mut dyn Write) -> io::Result<()> {
    match &answer.verdict {
        Verdict::Safe => print_safe(answer, out)?,
        Verdict::Unsafe(run) => {
            let steps = run.states.len() - 1;
            writeln!(out, "UNSAFE: this run from the initial set is in a target at step {steps}.\n")?;
            run_table(run, &answer.scene).write(out)?;
            let start: Vec<_> = run.states[0].iter().map(|&value| exact(value)).collect();
            writeln!(
                out,
                "\nIt starts at exactly [{}]; {} gives every number in full.",
                start.join(", "),
                front.details("trajectory")
            )?;
        }
        Verdict::Unknown { reason, step, .. } => print_unknown(*reason, *step, &answer.scene, front, out)?,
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

fn print_unknown(
    reason: Stop,
    step: usize,
    scene: &Scene,
    front: Front,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "UNKNOWN ({reason}): step {step} is neither proven safe nor shown unsafe.")?;
    if step > 0 {
        writeln!(out, "No run enters a target before step {step}{}.", condition(scene))?;
    }
    let more = match reason {
        Stop::MemoryLimit => format!("a larger {}", front.setting("memory_limit")),
        Stop::Precision => "a slightly larger or smaller target, since a run may just graze it".into(),
        Stop::Cancelled => "letting it run longer".into(),
        _ => format!("a longer {}", front.setting("time_limit")),
    };
    writeln!(out, "Try {more}, a smaller initial set, or a shorter {}.", front.setting("horizon"))
}

/// A row for each step: the state, and the control, disturbance and noise that lead to the next.
pub(crate) fn run_table(run: &Trajectory, scene: &Scene) -> Table {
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
