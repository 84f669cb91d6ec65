//! Which lines and columns of a log hold the states, as its first lines tell.

use std::path::Path;

use crate::error::{excerpt, nearest};
use crate::label::{Conflict, Label, Unit, lists_otherwise, misplaced, rival_unit, unit_conflict};
use crate::table::{HEADINGS, Row, Rows, is_number};
use crate::{FormatError, Result};

const UNIT_CURE: &str = "convert the values or, if they are right, choose the columns";

/// Where the states are.
pub(super) struct Layout<'a> {
    pub(super) header: Option<&'a Row<'a>>,
    pub(super) columns: Vec<usize>,
    /// The most cells in a row.
    pub(super) width: usize,
    /// The first line that can hold a state.
    pub(super) line: usize,
    /// Reasons to think that this is not what the log means.
    pub(super) doubts: Vec<FormatError>,
}

/// The start of a log: what stands above the data, and the first row of that.
pub(super) struct Top<'a> {
    path: &'a Path,
    states: Vec<Label<'a>>,
    headings: Vec<Row<'a>>,
    first: Row<'a>,
}

impl<'a> Top<'a> {
    pub(super) fn read(mut source: Rows<'a>, path: &'a Path, state_names: &'a [String]) -> Result<Self> {
        let (mut rows, mut row, mut uncommented) = (Vec::<Row<'_>>::new(), Row::default(), 0);
        while uncommented <= HEADINGS && source.next(&mut row)? {
            // Of a very long block of comments, the start and the last are kept.
            let crowded = rows.len() > HEADINGS;
            rows.pop_if(|last| crowded && last.comment && row.comment);
            uncommented += usize::from(!row.comment);
            rows.push(row.clone());
        }
        let data = rows.iter().rfind(|row| !row.comment);
        let first = data.and_then(|data| rows.iter().position(|row| !row.comment && !row.is_heading(data)));
        let first = first
            .ok_or_else(|| FormatError::new(path, "holds no states; give a line of numbers for each"))?;
        let first_row = rows.swap_remove(first);
        rows.truncate(first);
        let states = Label::all(state_names.iter().map(String::as_str));
        Ok(Self { path, states, headings: rows, first: first_row })
    }

    /// `chosen` has a header or a number for each state, if the user has given them.
    pub(super) fn layout(&self, chosen: Option<&[String]>) -> Result<Layout<'_>> {
        let chosen_labels = chosen.map(|names| Label::all(names.iter().map(String::as_str)));
        let wanted = chosen_labels.as_ref().unwrap_or(&self.states);
        let candidates = self.headings.iter().filter(|row| !row.comment || self.fits(row));
        let named = candidates.rev().find(|row| names_all(&labels(row), wanted));
        let header = named.or_else(|| self.likeliest_header());
        let width = header.unwrap_or(&self.first).cells.len();
        // Below a header that names the states, no row with a number in it is a title.
        let is_data = |row: &&Row<'_>| named.is_some_and(|header| row.line > header.line) && row.has_number();
        let line = self.headings.iter().filter(|row| !row.comment).find(is_data).unwrap_or(&self.first).line;

        let mut layout = Layout { header, columns: Vec::new(), width, line, doubts: Vec::new() };
        layout.columns = match (named, chosen) {
            (Some(header), _) => wanted.iter().map(|name| self.only_column(header, name)).collect(),
            (None, Some(names)) => names.iter().map(|name| self.chosen_column(header, name, width)).collect(),
            (None, None) => self.columns_in_order(&mut layout),
        }?;
        self.check_headings(&mut layout, chosen.is_some())?;
        if chosen.is_none() && layout.doubts.is_empty() {
            layout.doubts.extend(self.unit_in_prose(&layout));
        }
        Ok(layout)
    }

    /// Refuses a comment among the data that would move the states to other columns, as when logs are joined.
    pub(super) fn check_comment(&self, comment: &Row<'_>, layout: &Layout<'_>) -> Result<()> {
        if comment.cells.len() != layout.width || layout.header.is_some_and(|top| top.cells == comment.cells)
        {
            return Ok(());
        }
        let labels = labels(comment);
        let differs = |(state, &column): (&Label<'_>, &usize)| {
            find(&labels, state) != [column]
                || matches!(unit_conflict(&labels[column], state), Some(Conflict::Certain(_)))
        };
        if names_all(&labels, &self.states) && self.states.iter().zip(&layout.columns).any(differs) {
            return Err(self.error(Some(comment), "is a header unlike the first; split the log here".into()));
        }
        Ok(())
    }

    fn fits(&self, row: &Row<'_>) -> bool {
        let (cells, needed) = (row.cells.len(), self.first.cells.len());
        cells == needed || !row.comment && cells > needed
    }

    /// The last row that mentions a state, or else the last that could be a header.
    fn likeliest_header(&self) -> Option<&Row<'a>> {
        let mentions = |row: &&Row<'_>| labels(row).iter().any(|label| label.mentions_any(&self.states));
        let rows = self.headings.iter().filter(|row| self.fits(row) && !row.is_surely_units());
        let last_comment = self.headings.last().filter(|row| row.comment).map(|row| row.line);
        let is_plausible = |row: &&Row<'_>| {
            !row.is_failure() && !row.has_alarm() && (!row.comment || Some(row.line) == last_comment)
        };
        rows.clone().rfind(mentions).or_else(|| rows.clone().rfind(is_plausible))
    }

    fn error(&self, row: Option<&Row<'_>>, message: String) -> FormatError {
        FormatError::new(self.path, message).on_line(row.unwrap_or(&self.first).line)
    }

    /// Refuses what is certain, and notes what is possible.
    fn weigh(&self, conflict: Conflict, row: &Row<'_>, cure: &str, layout: &mut Layout<'_>) -> Result<()> {
        match conflict {
            Conflict::Certain(fault) => return Err(self.error(Some(row), format!("{fault}; {cure}"))),
            Conflict::Possible(doubt) => {
                layout.doubts.push(self.error(Some(row), format!("{doubt}; {cure}")))
            }
        }
        Ok(())
    }

    fn only_column(&self, header: &Row<'_>, name: &Label<'_>) -> Result<usize> {
        let quoted = name.quoted();
        let message = match find(&labels(header), name)[..] {
            [column] => return Ok(column),
            [] => match nearest(name.text(), header.cells.iter().copied()) {
                Some(meant) => format!("has no column {quoted}; did you mean `{}`?", excerpt(meant)),
                None => {
                    format!("has no column {quoted}; its columns are {}", excerpt(&header.cells.join(", ")))
                }
            },
            _ => format!("has several columns {quoted}; rename one, or choose the columns by number"),
        };
        Err(self.error(Some(header), message))
    }

    fn chosen_column(&self, header: Option<&Row<'_>>, name: &str, width: usize) -> Result<usize> {
        match (name.trim().parse::<usize>(), header) {
            (Ok(number), _) if (1..=width).contains(&number) => Ok(number - 1),
            (Err(_), Some(header)) => self.only_column(header, &Label::of(name)),
            _ => Err(self.error(
                header,
                format!("has no column `{}`; give a number from 1 to {width}", excerpt(name)),
            )),
        }
    }

    fn order_cure(&self) -> String {
        let names: Vec<_> = self.states.iter().map(Label::text).collect();
        format!("name the columns {} in a header, or choose the columns", excerpt(&names.join(", ")))
    }

    fn columns_in_order(&self, layout: &mut Layout<'_>) -> Result<Vec<usize>> {
        let (header, width, states) = (layout.header, layout.width, self.states.len());
        let labels = header.map(labels);
        let is_clock = |column: usize| match &labels {
            Some(labels) => labels[column].is_clock() && !labels[column].mentions_any(&self.states),
            None => column == 0 && width > states && !is_number(self.first.cell(0)),
        };
        let (clocks, columns): (Vec<_>, Vec<_>) = (0..width).partition(|&column| is_clock(column));
        if columns.len() != states {
            let clock = labels.as_ref().zip(clocks.first()).map(|(labels, &column)| labels[column].quoted());
            let beside = clock.map(|clock| format!(", beside the time or index {clock}")).unwrap_or_default();
            let (found, cure) = (columns.len(), self.order_cure());
            let message = format!("has {found} columns of values for {states} states{beside}; {cure}");
            return Err(self.error(header, message));
        }
        if let Some((header, labels)) = header.zip(labels) {
            let labels: Vec<_> = columns.iter().map(|&column| labels[column].clone()).collect();
            if let Some(conflict) = misplaced(&labels, &self.states) {
                self.weigh(conflict, header, &self.order_cure(), layout)?;
            }
        }
        Ok(columns)
    }

    /// Accounts for each line above the data, so that none that bears on the states is passed over.
    fn check_headings(&self, layout: &mut Layout<'_>, chosen: bool) -> Result<()> {
        let (header, end) = (layout.header, layout.line);
        let start = header.map_or(0, |header| header.line);
        for row in self.headings.iter().filter(|row| (start..end).contains(&row.line)) {
            let cells: Vec<_> = layout.columns.iter().map(|&column| row.cell(column)).collect();
            let own = Row { cells, ..row.clone() };
            if header.is_some_and(|header| header.cells == row.cells) {
                self.check_units(row, Label::all(own.cells), chosen, layout)?;
            } else if own.is_units() && (header.is_some() || self.fits(row)) {
                let label = |(state, cell): (&Label<'a>, &str)| state.in_unit(Unit::of(cell));
                self.check_units(
                    row,
                    self.states.iter().zip(own.cells).map(label).collect(),
                    chosen,
                    layout,
                )?;
            } else if row.comment {
                if header.is_none() && !chosen {
                    self.check_prose(row, layout);
                }
            } else if own.is_failure() || row.is_failure() {
                let found = own.cells.iter().find(|cell| !cell.is_empty()).unwrap_or(&row.cells[0]);
                let message = format!("has `{}` in the place of a state; give numbers", excerpt(found));
                return Err(self.error(Some(row), message));
            } else if row.is_rule() {
                continue;
            } else if header.is_some() || !chosen {
                let message = "has text and no state, and is left out; remove it, or put # before it";
                layout.doubts.push(self.error(Some(row), message.into()));
            }
        }
        Ok(())
    }

    fn check_units(
        &self,
        row: &Row<'_>,
        labels: Vec<Label<'_>>,
        chosen: bool,
        layout: &mut Layout<'_>,
    ) -> Result<()> {
        let conflicts =
            labels.iter().zip(&self.states).filter_map(|(label, state)| unit_conflict(label, state));
        for conflict in conflicts {
            match conflict {
                Conflict::Certain(_) => self.weigh(conflict, row, "convert the values", layout)?,
                Conflict::Possible(_) if chosen => {}
                Conflict::Possible(_) => self.weigh(conflict, row, UNIT_CURE, layout)?,
            }
        }
        Ok(())
    }

    /// Doubts a title or a comment that gives another unit, for a state whose header gives none.
    fn unit_in_prose(&self, layout: &Layout<'_>) -> Option<FormatError> {
        let has_unit =
            |column| layout.header.is_some_and(|header| Label::of(header.cell(column)).unit.is_some());
        if layout.columns.iter().copied().all(has_unit) {
            return None;
        }
        // The header and its row of units may give the unit of a column that is not read.
        let is_prose = |row: &&Row<'_>| match layout.header {
            Some(header) if header.line == row.line => false,
            _ => !row.is_units() || !self.fits(row) || layout.width == self.states.len(),
        };
        self.headings.iter().filter(is_prose).find_map(|row| {
            let doubt = rival_unit(&row.cells, &self.states)?;
            Some(self.error(Some(row), format!("{doubt}; {UNIT_CURE}")))
        })
    }

    /// Doubts a comment that does not line up with the columns, but lists the states otherwise.
    fn check_prose(&self, row: &Row<'_>, layout: &mut Layout<'_>) {
        if lists_otherwise(&row.cells, &self.states) {
            let message = format!("gives the states in another order or unit; {}", self.order_cure());
            layout.doubts.push(self.error(Some(row), message));
        }
    }
}

fn labels<'t>(row: &Row<'t>) -> Vec<Label<'t>> {
    Label::all(row.cells.iter().copied())
}

/// Whether each name has a column, and no two have the same.
fn names_all(header: &[Label<'_>], names: &[Label<'_>]) -> bool {
    let mut taken = Vec::new();
    names.iter().all(|name| {
        let columns = find(header, name);
        let is_new = !columns.is_empty() && !taken.contains(&columns);
        taken.push(columns);
        is_new
    })
}

/// The columns that fit `name` best: in its unit if there is a choice, and then in spelling.
fn find(header: &[Label<'_>], name: &Label<'_>) -> Vec<usize> {
    let rank = |label: &Label<'_>| label.matches(name).map(|fit| (unit_conflict(label, name).is_none(), fit));
    let best = header.iter().filter_map(rank).max();
    (0..header.len()).filter(|&column| best.is_some() && rank(&header[column]) == best).collect()
}
