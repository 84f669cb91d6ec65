//! What the headers and row labels of a matrix say of its states.

use crate::error::excerpt;
use crate::label::{
    Conflict, Label, Unit, are_numbered, lists_otherwise, misplaced, rival_unit, unit_conflict,
};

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
    /// Why the matrix would or may be misread, with the cure. A flat one may be written either way round.
    pub(super) fn conflict(&self, axes: StateAxes<'_>, flat: bool) -> Option<Conflict> {
        let names = match axes.names {
            [] if self.cells.len() > backreach::limits::STATES => return None,
            [] => (1..=self.cells.len()).map(|number| format!("x{number}")).collect(),
            names => names.to_vec(),
        };
        let states = Label::all(names.iter().map(String::as_str));
        let listed = excerpt(&names.join(", "));
        let doubt_of_prose = || {
            let doubt = format!("gives the states in another order or unit; they are read as {listed}");
            let unit = || rival_unit(&self.cells, &states).filter(|_| axes.rows || axes.columns);
            let unit = || unit().map(|doubt| format!("{doubt}; convert the values, or remove the remark"));
            let doubt = lists_otherwise(&self.cells, &states).then_some(doubt).or_else(unit);
            doubt.filter(|_| !self.of_rows).map(Conflict::Possible)
        };
        if names.len() != self.cells.len() {
            return doubt_of_prose();
        }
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
            return doubt_of_prose();
        }
        let order = misplaced(&labels, &states).map(|conflict| match conflict {
            Conflict::Certain(_) => {
                Conflict::Certain(format!("labels the states in another order; put them as {listed}"))
            }
            Conflict::Possible(doubt) => Conflict::Possible(format!("{doubt}; label the states {listed}")),
        });
        // A row that is labelled otherwise may be a state's derivative, which has another unit.
        let compared = |(label, state): &(&Label<'_>, &Label<'_>)| {
            over_states && (!self.of_rows || label.matches(state).is_some())
        };
        let pairs = || labels.iter().zip(&states).filter(compared);
        let units = pairs().filter_map(|(label, state)| unit_conflict(label, state));
        let units = units.map(|conflict| match conflict {
            Conflict::Certain(fault) => Conflict::Certain(format!("{fault}; convert the values")),
            Conflict::Possible(doubt) => {
                Conflict::Possible(format!("{doubt}; convert the values, or give the state that unit"))
            }
        });
        let is_clock = |label: &Label<'_>| {
            !self.units && !label.text().is_empty() && label.is_clock() && !label.mentions_any(&states)
        };
        let clock = pairs().find(|(label, _)| is_clock(label)).map(|(label, state)| {
            let (label, state) = (label.quoted(), state.quoted());
            Conflict::Possible(format!(
                "has {label}, which looks like a time or an index but is read as {state}; remove or rename it"
            ))
        });
        order.into_iter().chain(clock).chain(units).min_by_key(|each| matches!(each, Conflict::Possible(_)))
    }
}
