//! What the headers and row labels of a matrix say of its states.

use crate::error::excerpt;
use crate::label::{Conflict, Label, Unit, are_numbered, misplaced, unit_conflict};

/// The states that a matrix is about, and its axes that run over them.
#[derive(Clone, Copy)]
pub(crate) struct StateAxes<'a> {
    /// Empty if the problem gives none.
    pub(crate) names: &'a [String],
    pub(crate) rows: bool,
    pub(crate) columns: bool,
}

/// A line of labels, one for each row or each column.
pub(super) struct Labels<'t> {
    pub(super) cells: Vec<&'t str>,
    pub(super) line: usize,
    /// Whether they are those of the rows.
    pub(super) of_rows: bool,
    /// Whether they come from a comment, which may be prose.
    pub(super) comment: bool,
    /// Whether they are units alone.
    pub(super) units: bool,
}

impl<'t> Labels<'t> {
    /// Why the matrix would be misread, with the cure. A flat one may be written either way round.
    pub(super) fn fault(&self, axes: StateAxes<'_>, flat: bool) -> Option<String> {
        let names = match axes.names {
            [] if self.cells.len() > backreach::limits::STATES => return None,
            [] => (1..=self.cells.len()).map(|number| format!("x{number}")).collect(),
            names => names.to_vec(),
        };
        if names.len() != self.cells.len() {
            return None;
        }
        let states = Label::all(names.iter().map(String::as_str));
        let label = |(cell, state): (&&'t str, _)| match self.units {
            true => Label::in_unit(state, Unit::of(cell)),
            false => Label::of(cell),
        };
        let labels: Vec<_> = self.cells.iter().zip(&states).map(label).collect();
        let over_states = match self.of_rows {
            _ if flat => axes.rows || axes.columns,
            true => axes.rows,
            false => axes.columns,
        };
        let names_all = states.iter().all(|state| labels.iter().any(|label| label.matches(state).is_some()));
        let is_prose = self.comment
            && !are_numbered(&labels)
            && !labels.iter().all(|label| label.mentions_any(&states) || label.unit.is_some());
        if !names_all && (!over_states || is_prose) {
            return None;
        }
        if let Some(Conflict::Certain(_)) = misplaced(&labels, &states) {
            return Some(format!(
                "labels the states in another order; put them as {}",
                excerpt(&names.join(", "))
            ));
        }
        // A row that is labelled otherwise may be a state's derivative, which has another unit.
        let compared = |(label, state): &(&Label<'_>, &Label<'_>)| {
            over_states && (!self.of_rows || label.matches(state).is_some())
        };
        labels.iter().zip(&states).filter(compared).find_map(|(label, state)| {
            match unit_conflict(label, state) {
                Some(Conflict::Certain(fault)) => Some(format!("{fault}; convert the values")),
                _ => None,
            }
        })
    }
}
