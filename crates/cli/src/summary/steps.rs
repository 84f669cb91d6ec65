//! Steps as rows of a table, and as times.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use backreach::Scene;

use crate::numbers::rounded;
use crate::text::Table;

/// A table of more steps than this shows only some.
const UNFOLDED: usize = 40;
/// The most round steps that it then shows.
const ROUND: usize = 12;

/// The steps that a table has a row for.
pub(super) struct Rows {
    steps: Vec<usize>,
    total: usize,
    /// `-` for steps back.
    sign: &'static str,
    sample_time: Option<f64>,
}

impl Rows {
    /// All of a few steps. Of many, the first three, round ones, the last, and the `notable` ones.
    pub(super) fn new(all: RangeInclusive<usize>, notable: &[usize], backward: bool, scene: &Scene) -> Self {
        let (first, last, total) = (*all.start(), *all.end(), all.clone().count());
        let stride = if total <= UNFOLDED {
            1
        } else {
            [5, 10, 20, 50].into_iter().find(|stride| total <= stride * ROUND).unwrap_or(100)
        };
        let is_shown = |step: &usize| {
            *step < first + 3 || step.is_multiple_of(stride) || *step == last || notable.contains(step)
        };
        let sign = if backward { "-" } else { "" };
        Self { steps: all.filter(is_shown).collect(), total, sign, sample_time: scene.sample_time }
    }

    /// The number of columns that say when.
    pub(super) fn keys(&self) -> usize {
        1 + usize::from(self.sample_time.is_some())
    }

    /// A table with the step under `key`, the time if that is known, and the `cells` of each step under `headers`.
    pub(super) fn table(
        &self,
        key: &str,
        headers: impl IntoIterator<Item = String>,
        cells: impl Fn(usize) -> Vec<String>,
    ) -> Table {
        let time = self.sample_time.map(|_| "time (s)".to_owned());
        let mut table = Table::new([key.to_owned()].into_iter().chain(time).chain(headers));
        let decimals =
            self.sample_time.and_then(|time| rounded(time, 4).split_once('.').map(|(_, rest)| rest.len()));
        for &step in &self.steps {
            let time = self.sample_time.map(|time| match step as f64 * time {
                seconds if time < 1e-4 => format!("{}{}", self.sign, rounded(seconds, 6)),
                seconds => format!("{}{seconds:.*}", self.sign, decimals.unwrap_or(0)),
            });
            table.row([format!("{}{step}", self.sign)].into_iter().chain(time).chain(cells(step)));
        }
        table
    }

    pub(super) fn is_folded(&self) -> bool {
        self.steps.len() < self.total
    }

    /// Says that steps are left out, if any are, and that `details` has them.
    pub(super) fn write_note(&self, details: &str, out: &mut dyn Write) -> io::Result<()> {
        if self.is_folded() {
            writeln!(
                out,
                "These are {} of {} rows; {details} gives them all.",
                self.steps.len(),
                self.total
            )?;
        }
        Ok(())
    }
}

/// ` (0.25 s)` for a number of steps, or nothing where there is no sample time.
pub(super) fn in_seconds(steps: f64, scene: &Scene) -> String {
    scene.sample_time.map(|time| format!(" ({} s)", rounded(steps * time, 6))).unwrap_or_default()
}
