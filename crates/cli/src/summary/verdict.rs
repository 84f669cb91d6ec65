//! The answer of a verification.

use std::io::{self, Write};

use backreach::{AllTime, Clause, Scene, Source, Stop, Trajectory, Verdict, Verification};

use super::Front;
use super::steps::{Rows, in_seconds};
use crate::numbers::{duration, exact, percent, rounded};
use crate::text::{COLUMNS, counted, either, plain, write_list};

/// The most sets whose steps are listed.
const WINDOWS: usize = 5;

/// Writes the verdict, with the run that shows it or what to try next.
///
/// # Errors
/// If `out` fails.
pub fn write_verdict(answer: &Verification, front: Front, out: &mut dyn Write) -> io::Result<()> {
    match &answer.verdict {
        Verdict::Safe => print_safe(answer, out)?,
        Verdict::Unsafe(run) => print_unsafe(answer, run, front, out)?,
        Verdict::Unknown { reason, step, .. } => print_unknown(*reason, *step, &answer.scene, front, out)?,
    }
    writeln!(out, "Took {}.", duration(answer.stats.seconds))
}

/// What every proof assumes of a run.
fn condition(scene: &Scene) -> &'static str {
    if scene.region.is_some() { " while it stays in the region" } else { "" }
}

/// The ways in which a run can fail.
fn fails(scene: &Scene) -> String {
    let has_target = scene.roles.is_empty() && !scene.targets.is_empty()
        || scene.roles.iter().any(|role| !role.is_way_out());
    let ways = [
        (has_target, "enters a target"),
        (scene.safe.is_some(), "leaves the safe set"),
        (scene.goal.is_some(), "misses the goal"),
    ];
    either(&Vec::from_iter(ways.into_iter().filter_map(|(asked, words)| asked.then_some(words))))
}

fn print_safe(answer: &Verification, out: &mut dyn Write) -> io::Result<()> {
    let (scene, horizon) = (&answer.scene, answer.horizon);
    let (verdict, span) = match answer.all_time {
        Some(_) => ("SAFE FOR ALL TIME", format!("ever {}", fails(scene))),
        None => (
            "SAFE",
            format!(
                "{} within {}{}",
                fails(scene),
                counted(horizon, "step"),
                in_seconds(horizon as f64, scene)
            ),
        ),
    };
    let scope = if answer.region_exit.is_some() { ", BUT ONLY INSIDE THE REGION" } else { "" };
    writeln!(out, "{verdict}{scope}: no run from the initial set {span}{}.", condition(scene))?;
    match scene.sample_time {
        _ if scene.between_samples => writeln!(out, "This covers every instant, between the samples too.")?,
        Some(time) => writeln!(out, "This covers the samples, which are {} s apart.", rounded(time, 6))?,
        None => {}
    }
    print_windows(answer, out)?;
    if let Some(exit) = &answer.region_exit {
        writeln!(
            out,
            "{} of sampled runs leave the region, and are not covered from then on.",
            percent(exit.fraction)
        )?;
    }
    match answer.all_time {
        Some(AllTime::Empty(step)) => {
            writeln!(out, "The set at t = -{step} is empty, so no run reaches a target later either.")
        }
        Some(AllTime::InsideTarget(step)) => {
            writeln!(
                out,
                "The set at t = -{step} lies inside the targets, so looking further back adds no states."
            )
        }
        Some(AllTime::Returns { step, period }) => writeln!(
            out,
            "By step {step}{}, every run has been in a box that returns into itself\nwithin {}, so no run fails later either.",
            in_seconds(step as f64, scene),
            counted(period, "step")
        ),
        _ => Ok(()),
    }
}

/// Says which sets apply at some steps only.
fn print_windows(Verification { scene, horizon, .. }: &Verification, out: &mut dyn Write) -> io::Result<()> {
    let targets = scene.roles.iter().filter(|role| !role.is_way_out());
    let window = |clause: &Clause| (clause.from, clause.until);
    let windows = (scene.safe.iter().map(|safe| ("the safe set", window(&safe.clause))))
        .chain(
            scene
                .goal
                .iter()
                .map(|goal| ("the goal", (goal.clause.from.or(Some(*horizon)), goal.clause.until))),
        )
        .chain(targets.map(|role| (role.label.as_str(), window(&role.clause))));
    let step = |step: usize| format!("step {step}{}", in_seconds(step as f64, scene));
    let lines = windows.filter_map(|(name, window)| {
        let when = match window {
            (None | Some(0), None) => return None,
            (Some(from), until) if until.unwrap_or(*horizon) == from => format!("at {}", step(from)),
            (Some(from), None) => format!("from {} on", step(from)),
            (None, Some(until)) => format!("until {}", step(until)),
            (Some(from), Some(until)) => format!("from {} until {}", step(from), step(until)),
        };
        Some(format!("It checks {} {when}.", plain(name)))
    });
    let lines: Vec<_> = lines.collect();
    lines.iter().take(WINDOWS).try_for_each(|line| writeln!(out, "{line}"))?;
    if lines.len() > WINDOWS {
        writeln!(out, "It checks {} more at some steps only.", lines.len() - WINDOWS)?;
    }
    Ok(())
}

/// What the run of an unsafe verdict does, and when: `leaves the safe set at step 12 (0.24 s), with angle > 0.2`.
pub fn violation(answer: &Verification, run: &Trajectory) -> String {
    let scene = &answer.scene;
    let time = answer.violation.as_ref().map_or((run.states.len() - 1) as f64, |violation| violation.time);
    let when = match time.fract() {
        0.0 => format!("at step {time}{}", in_seconds(time, scene)),
        _ => format!("between steps {} and {}{}", time.floor(), time.ceil(), in_seconds(time, scene)),
    };
    match answer.violation.as_ref().map(|violation| scene.role(violation.target)) {
        Some(role) if role.source == Source::Safe => {
            format!("leaves the safe set {when}: {}", plain(&role.label))
        }
        Some(role) if role.source == Source::Goal => {
            format!("misses the goal {when}: {}", plain(&role.label))
        }
        Some(role) if scene.targets.len() > 1 => format!("is in {} {when}", plain(&role.label)),
        _ => format!("is in a target {when}"),
    }
}

fn print_unsafe(
    answer: &Verification,
    run: &Trajectory,
    front: Front,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "UNSAFE: this run from the initial set {}.\n", violation(answer, run))?;
    write_run(run, &answer.scene, front, out)?;
    writeln!(out)?;
    if let Some(violation) = answer.violation.as_ref().filter(|violation| violation.time.fract() != 0.0) {
        print_state(
            "Between the last two rows it is at",
            violation.state.iter().map(|&x| rounded(x, 6)),
            out,
        )?;
    }
    print_state("It starts at exactly", run.states[0].iter().map(|&x| exact(x)), out)?;
    writeln!(out, "{} gives every number in full.", front.details("trajectory"))
}

fn print_state(words: &str, values: impl Iterator<Item = String>, out: &mut dyn Write) -> io::Result<()> {
    let state = format!("[{}].", Vec::from_iter(values).join(", "));
    if words.len() + state.len() < COLUMNS {
        return writeln!(out, "{words} {state}");
    }
    writeln!(out, "{words}")?;
    write_list(&Vec::from_iter(state.split(' ').map(str::to_owned)), out)
}

fn print_unknown(
    reason: Stop,
    step: usize,
    scene: &Scene,
    front: Front,
    out: &mut dyn Write,
) -> io::Result<()> {
    let seconds = in_seconds(step as f64, scene);
    writeln!(out, "UNKNOWN ({reason}): step {step}{seconds} is neither proven safe nor shown unsafe.")?;
    if step > 0 {
        let end = if scene.between_samples {
            format!("up to step {}", step - 1)
        } else {
            format!("before step {step}")
        };
        writeln!(out, "No run {} {end}{}.", fails(scene), condition(scene))?;
    }
    let more = match reason {
        Stop::MemoryLimit => format!("a larger {}", front.setting("memory_limit")),
        Stop::Precision => "slightly wider or narrower limits, since a run may just graze one".into(),
        Stop::Exhausted if scene.uncertain => "a smaller disturbance or less noise".into(),
        Stop::Exhausted => "a region in which the equations are smooth and defined".into(),
        Stop::Cancelled => "letting it run longer".into(),
        _ => format!("a longer {}", front.setting("time_limit")),
    };
    writeln!(out, "Try {more}, a smaller initial set, or a shorter {}.", front.setting("horizon"))
}

/// Writes a run: each state, and the action, control, disturbance and noise that lead to the next.
pub(crate) fn write_run(
    run: &Trajectory,
    scene: &Scene,
    front: Front,
    out: &mut dyn Write,
) -> io::Result<()> {
    let inputs = [("u", &run.controls), ("w", &run.disturbances), ("v", &run.noises)];
    let headers = inputs.iter().flat_map(|(symbol, values)| {
        let count = values.first().map_or(0, Vec::len);
        (1..=count)
            .map(move |number| if count == 1 { (*symbol).to_owned() } else { format!("{symbol}{number}") })
    });
    let action = (!run.actions.is_empty()).then(|| "action".to_owned());
    let last = run.states.len() - 1;
    let rows = Rows::new(0..=last, &[last.saturating_sub(2), last.saturating_sub(1)], false, scene);
    let table = rows.table("step", scene.state_names.iter().cloned().chain(action).chain(headers), |step| {
        let number = |value: &f64| rounded(*value, 6);
        let given = inputs.iter().filter_map(|(_, values)| values.get(step)).flatten().map(number);
        run.states[step]
            .iter()
            .map(number)
            .chain(run.actions.get(step).map(usize::to_string))
            .chain(given)
            .collect()
    });
    table.write_fitted(rows.keys(), out)?;
    if rows.is_folded() {
        writeln!(out)?;
        rows.write_note(&front.details("trajectory"), out)?;
        if !run.actions.is_empty() {
            writeln!(out, "Its actions, counted from 0, are")?;
            write_list(&Vec::from_iter(run.actions.iter().map(usize::to_string)), out)?;
        }
    }
    Ok(())
}
