//! The sets of a run.

use std::io::{self, Write};

use backreach::{Report, Step, Stop};

use super::Front;
use super::steps::Rows;
use crate::numbers::{duration, percent, range, rounded};
use crate::text::counted;

/// The tables have a column for each state, and for each target, up to this many.
const MOST_COLUMNS: usize = 12;

/// What the text of a report has in it.
#[derive(Clone, Copy, Debug)]
pub struct Shown {
    pub(crate) refined: bool,
    pub(crate) estimate: bool,
    pub(crate) front: Front,
}

impl Shown {
    /// Whatever the report holds, for one whose settings are not at hand.
    pub fn all_of(report: &Report, front: Front) -> Self {
        let any = |has: fn(&Step) -> bool| report.steps.iter().any(has);
        let refined =
            report.stop != Stop::Finished && any(|step| step.bounds.is_some() && step.gap.is_some());
        Self { refined, estimate: any(|step| step.estimate.is_some()), front }
    }
}

/// A column of the table: its header, and its text for a step if there is any.
type Column = (String, Box<dyn Fn(&Step) -> Option<String>>);

fn column(header: &str, text: impl Fn(&Step) -> Option<String> + 'static) -> Column {
    (header.to_owned(), Box::new(text))
}

fn ranges(report: &Report) -> Vec<Column> {
    let names = &report.scene.state_names;
    let of_state = |(axis, name): (usize, &String)| {
        column(name, move |step| Some(range(step.bounds.as_ref()?.sides()[axis])))
    };
    names.iter().enumerate().filter(|_| names.len() <= MOST_COLUMNS).map(of_state).collect()
}

fn figures(report: &Report, Shown { refined, estimate, .. }: Shown) -> Vec<Column> {
    let mut columns = Vec::new();
    if !report.forward {
        columns.push(column("box volume", |step| Some(rounded(step.bounds.as_ref()?.volume(), 4))));
    }
    if refined {
        columns.push(column("gap", |step| step.gap.map(percent)));
    }
    if let Some(union) = report.steps.iter().find(|step| step.bounds.is_some()).and_then(|step| step.union) {
        let [volume, gap] =
            if union.exact { ["union volume", "union gap"] } else { ["union volume*", "union gap*"] };
        columns.push(column(volume, |step| Some(rounded(step.union?.outer, 4))));
        columns.push(column(gap, |step| step.union?.gap().map(percent)));
    }
    if estimate {
        columns.push(column("hits", |step| Some(step.estimate.as_ref()?.hits.to_string())));
        columns.push(column("box error*", |step| step.estimate.as_ref()?.box_error.map(percent)));
        columns.push(column("rotated error*", |step| step.estimate.as_ref()?.rotated_error.map(percent)));
    }
    columns
}

/// The gap of each target, or the widest of many.
fn target_gaps(report: &Report) -> Vec<Column> {
    let count = report.steps.iter().map(|step| step.targets.len()).max().unwrap_or(0);
    if count > MOST_COLUMNS {
        return vec![column(&format!("the widest of {count}"), |step| {
            widest(step.targets.iter().map(|set| set.gap)).map(percent)
        })];
    }
    let of_target = |target: usize| {
        column(&report.scene.role(target).label, move |step| {
            let set = step.targets.get(target)?;
            if set.bounds.is_some() { set.gap.map(percent) } else { Some("empty".into()) }
        })
    };
    (0..count).map(of_target).collect()
}

/// The greatest gap, if all are known.
fn widest(gaps: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    gaps.into_iter().try_fold(0.0, |widest: f64, gap| Some(widest.max(gap?)))
}

/// The greatest of all the gaps that a step has.
fn gap_of(step: &Step) -> Option<f64> {
    let of_targets = step.targets.iter().filter(|set| set.bounds.is_some()).map(|set| set.gap);
    widest([step.gap].into_iter().chain(step.union.map(|union| union.gap())).chain(of_targets))
}

/// Writes the first `filled` steps in tables that fit a terminal, with their notes.
fn write_steps(report: &Report, filled: usize, shown: Shown, out: &mut dyn Write) -> io::Result<()> {
    let gap = |&step: &usize| gap_of(&report.steps[step - 1]).unwrap_or(f64::INFINITY);
    let loosest = (1..=filled).filter(|_| shown.refined).max_by(|a, b| gap(a).total_cmp(&gap(b)));
    let rows = Rows::new(1..=filled, loosest.as_slice(), !report.forward, &report.scene);
    let table = |groups: &[&[Column]]| {
        let columns = || groups.iter().copied().flatten();
        rows.table("t", columns().map(|(header, _)| header.clone()), |step| match &report.steps[step - 1] {
            Step { bounds: None, .. } => vec!["empty".to_owned()],
            step => columns().map(|(_, text)| text(step).unwrap_or_else(|| "-".into())).collect(),
        })
    };
    let cells = [column("cells", |step| Some(step.cells.len().to_string()))];
    let (ranges, figures, gaps) = (ranges(report), figures(report, shown), target_gaps(report));
    let whole = table(&[&cells, &ranges, &figures]);
    let parts = if whole.fits() || ranges.is_empty() {
        vec![whole]
    } else {
        vec![table(&[&ranges]), table(&[&cells, &figures])]
    };
    for part in parts {
        part.write_fitted(rows.keys(), out)?;
        writeln!(out)?;
    }
    if !gaps.is_empty() {
        writeln!(out, "The gap of each target:")?;
        table(&[&gaps]).write_fitted(rows.keys(), out)?;
        writeln!(out)?;
    }
    let details = shown.front.details("steps");
    rows.write_note(&details, out)?;
    if figures.iter().any(|(header, _)| header.ends_with('*')) {
        write!(out, "* A Monte Carlo estimate, not a bound.")?;
        if figures.iter().any(|(header, _)| header.ends_with("error*")) {
            write!(out, " Samples miss the extremes, so errors\n  tend to be too high.")?;
        }
        writeln!(out)?;
    }
    if ranges.is_empty() {
        writeln!(out, "{details} gives the bounds of each state.")?;
    }
    Ok(())
}

/// Writes the steps as a table, and how the run ended.
///
/// # Errors
/// If `out` fails.
pub fn write_report(report: &Report, shown: Shown, out: &mut dyn Write) -> io::Result<()> {
    let filled = report.steps.iter().rposition(|step| step.bounds.is_some()).map_or(0, |last| last + 1);
    if filled > 0 {
        write_steps(report, filled, shown, out)?;
    }
    let (sign, first, last) = (if report.forward { "" } else { "-" }, filled + 1, report.steps.len());
    match last - filled {
        0 => {}
        1 => writeln!(out, "The set at t = {sign}{first} is proven empty.")?,
        _ => writeln!(out, "The sets from t = {sign}{first} to {sign}{last} are proven empty.")?,
    }
    if report.forward {
        let condition = if report.scene.region.is_some() { " that stays in the region" } else { "" };
        writeln!(out, "These sets hold every run from the initial set{condition}.")?;
    }
    let ending = match report.stop {
        Stop::Finished => "Finished".to_owned(),
        Stop::GapReached => "Reached the gap".to_owned(),
        stop => format!("Stopped early ({stop})"),
    };
    let cells = counted(report.stats.cells as usize, "cell");
    writeln!(out, "{ending} after {}, with {cells} bounded.", duration(report.stats.seconds))
}

/// The warning for a run that stopped early.
pub fn shortfall(report: &Report, Shown { refined, front, .. }: Shown) -> Option<String> {
    let cure = match report.stop {
        Stop::Finished | Stop::GapReached => return None,
        Stop::TimeLimit => format!("; a longer {} makes them tighter", front.setting("time_limit")),
        Stop::MemoryLimit => format!("; a larger {} makes them tighter", front.setting("memory_limit")),
        _ => String::new(),
    };
    let state = match widest(report.steps.iter().map(gap_of)) {
        _ if !refined => "before every cell was bounded".to_owned(),
        Some(gap) => format!("at a gap of {}", percent(gap)),
        None => "with no gap known for some steps".to_owned(),
    };
    Some(format!("stopped {state} ({}). The sets hold every true state{cure}.", report.stop))
}
