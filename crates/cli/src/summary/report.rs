//! The sets of a run.

use std::io::{self, Write};

use backreach::{Report, Step, Stop};

use super::Front;
use crate::numbers::{duration, percent, range, rounded};
use crate::text::{Table, counted};

/// The table has a column for each state up to this many.
const STATE_COLUMNS: usize = 6;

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

/// Writes a row for each step, and how the run ended.
///
/// # Errors
/// If `out` fails.
pub fn write_report(report: &Report, shown: Shown, out: &mut dyn Write) -> io::Result<()> {
    let columns = columns(report, shown.refined, shown.estimate);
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
        writeln!(out, "{} gives the bounds of each state.", shown.front.details("steps"))?;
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
    let gap = |step: &Step| Some(step.gap?.max(step.union.map_or(Some(0.0), |union| union.gap())?));
    let widest = report.steps.iter().try_fold(0.0, |widest: f64, step| Some(widest.max(gap(step)?)));
    let state = match widest {
        _ if !refined => "before every cell was bounded".to_owned(),
        Some(gap) => format!("at a gap of {}", percent(gap)),
        None => "with no gap known for some steps".to_owned(),
    };
    Some(format!("stopped {state} ({}). The sets hold every true state{cure}.", report.stop))
}
