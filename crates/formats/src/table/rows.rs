//! Text to rows of cells. CSV libraries want to be told the dialect, and know neither runs of spaces nor
//! comments that hold a header, so the splitting is done here.

use std::path::Path;

use super::is_number;
use crate::label::{Unit, split_at_spaces};
use crate::{FormatError, Result, limits};

/// The last lines of a file, which are the least likely to be titles, show its delimiter.
const SAMPLE_LINES: usize = 200;

/// What loggers write in place of a reading. `error` alone is also the name of a state.
const ALARMS: &[&str] = &[
    "ERR", "fail", "failed", "fault", "invalid", "timeout", "overflow", "OVF", "missing", "offline", "lost",
];

/// A row without its trailing empty cells, and with at least one cell.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row<'t> {
    /// The line on which it starts.
    pub(crate) line: usize,
    /// Whether it is a comment, which is where NumPy puts a header.
    pub(crate) comment: bool,
    pub(crate) cells: Vec<&'t str>,
}

impl<'t> Row<'t> {
    pub(crate) fn cell(&self, column: usize) -> &'t str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    pub(crate) fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| is_number(cell))
    }

    /// Whether this gives a unit, or none, for each column.
    pub(crate) fn is_units(&self) -> bool {
        let is_unit =
            |cell: &&str| cell.starts_with(['[', '(']) || Unit::of(cell).is_none_or(|unit| unit.is_known());
        self.cells.iter().all(is_unit) && self.cells.iter().any(|cell| !cell.is_empty())
    }

    /// The same where it might be the header, since single letters such as `h,v` are more likely names.
    pub(crate) fn is_surely_units(&self) -> bool {
        self.is_units() && self.cells.iter().any(|cell| cell.len() > 1)
    }

    /// Whether this is a line drawn under a header.
    pub(crate) fn is_rule(&self) -> bool {
        !self.cells.iter().any(|cell| cell.contains(|c: char| !"-=_+:".contains(c)))
    }

    pub(crate) fn has_alarm(&self) -> bool {
        self.cells.iter().any(|cell| is_alarm(cell))
    }

    /// Whether this is what a logger writes for a failed reading: one word throughout, or words of alarm.
    pub(crate) fn is_failure(&self) -> bool {
        let is_void = |cell: &&str| is_alarm(cell) || !cell.contains(char::is_alphanumeric);
        let mut cells = self.cells.iter().filter(|cell| !cell.is_empty());
        let repeats = self.cells.len() > 1 && self.cells.iter().all(|cell| *cell == self.cells[0]);
        !self.comment && !self.is_rule() && (repeats || cells.all(is_void))
    }

    /// Whether this leaves its first cell empty above the labels of rows like `data`, as a header of pandas does.
    pub(crate) fn has_corner(&self, data: &Self) -> bool {
        self.cell(0).is_empty() && !data.cell(0).is_empty() && self.cells.len() == data.cells.len()
    }

    /// Whether this is a title or a header above rows like `data`. One of their width with a number in it is taken
    /// for data, so that a typing error in it is reported and not skipped.
    pub(crate) fn is_heading(&self, data: &Self) -> bool {
        let first = self.cells.iter().copied().find(|cell| !cell.is_empty()).unwrap_or_default();
        let is_title = self.cells.len() != data.cells.len() && !first.starts_with(char::is_numeric);
        let is_text = !is_number(first) && !is_missing(first) && (is_title || !self.has_number());
        let is_numbered =
            || self.cells[1..].iter().enumerate().all(|(index, &cell)| cell == index.to_string());
        is_text || self.has_corner(data) && is_numbered()
    }
}

#[derive(Clone)]
pub(crate) struct Rows<'t> {
    rest: &'t str,
    path: &'t Path,
    line: usize,
    /// `None` stands for runs of white space.
    delimiter: Option<char>,
}

impl<'t> Rows<'t> {
    pub(crate) fn new(text: &'t str, path: &'t Path, one_column: bool) -> Self {
        // Excel honours a first line that declares the delimiter.
        let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
        match first.trim_matches('"').strip_prefix("sep=").and_then(|declared| declared.chars().next()) {
            Some(delimiter) => Self { rest, path, line: 1, delimiter: Some(delimiter).filter(|&c| c != ' ') },
            None => Self { rest: text, path, line: 0, delimiter: detect_delimiter(text, one_column) },
        }
    }

    pub(crate) fn delimiter(&self) -> Option<char> {
        self.delimiter
    }

    /// Puts the next row that is not blank in `row`, or returns false at the end.
    pub(crate) fn next(&mut self, row: &mut Row<'t>) -> Result<bool> {
        row.cells.clear();
        while row.cells.is_empty() && !self.rest.is_empty() {
            self.line += 1;
            row.line = self.line;
            let (line, after) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
            row.comment = is_comment(line);
            if row.comment {
                row.cells.extend(comment_cells(line, self.delimiter).take(limits::COLUMNS));
                self.rest = after;
            } else {
                self.split(row)?;
            }
            while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        }
        Ok(!row.cells.is_empty())
    }

    fn split(&mut self, row: &mut Row<'t>) -> Result<()> {
        let (delimiter, path, line) = (self.delimiter, self.path, self.line);
        let fault = |message: String| FormatError::new(path, message).on_line(line);
        let ends_cell =
            |c: char| c == '\n' || delimiter.map_or(c.is_whitespace(), |delimiter| c == delimiter);
        let is_padding = |c: char| c != '\n' && c.is_whitespace() && Some(c) != delimiter;
        loop {
            let start = self.rest.trim_start_matches(is_padding);
            let quoted = match start.strip_prefix('"') {
                Some(inside) => {
                    let length = quoted_length(inside)
                        .ok_or_else(|| fault("has a quote that is never closed".into()))?;
                    self.line += inside[..length].matches('\n').count();
                    length + 2
                }
                None => 0,
            };
            let (cell, after) =
                start.split_at(start[quoted..].find(ends_cell).map_or(start.len(), |end| quoted + end));
            let cell = cell.trim_end();
            row.cells.push(if quoted > 0 && quoted == cell.len() {
                cell[1..quoted - 1].trim()
            } else {
                cell
            });
            if row.cells.len() > limits::COLUMNS {
                return Err(fault(format!("has more columns than the limit of {}", limits::COLUMNS)));
            }
            let mut after = after.chars();
            let end = after.next();
            self.rest = after.as_str();
            if matches!(end, None | Some('\n')) {
                return Ok(());
            }
        }
    }
}

/// The cells of a comment, which may use another delimiter than the data, and lead in with `columns:`.
fn comment_cells(line: &str, delimiter: Option<char>) -> impl Iterator<Item = &str> {
    let text = line.trim_start().trim_start_matches(['#', '%']);
    let is_lead_in = |(lead, _): &(&str, &str)| {
        ["columns", "fields", "header", "format", "states"]
            .iter()
            .any(|word| lead.trim().eq_ignore_ascii_case(word))
    };
    let text = text.split_once(':').filter(is_lead_in).map_or(text, |(_, rest)| rest);
    let cells: Box<dyn Iterator<Item = &str>> =
        match delimiter.into_iter().chain([',', ';', '\t']).find(|&c| text.trim().contains(c)) {
            Some(delimiter) => Box::new(text.split(delimiter)),
            None => Box::new(split_at_spaces(text)),
        };
    cells.map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty())
}

/// The length of the text before the closing quote, where a doubled quote does not close.
fn quoted_length(text: &str) -> Option<usize> {
    let mut length = 0;
    loop {
        length += text[length..].find('"')?;
        if !text[length + 1..].starts_with('"') {
            return Some(length);
        }
        length += 2;
    }
}

/// Whether a cell is what a spreadsheet or a data frame writes in place of a number.
fn is_missing(cell: &str) -> bool {
    let errors = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    errors.iter().any(|error| cell.starts_with(error))
        || ["NA", "N/A", "null", "None"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_alarm(cell: &str) -> bool {
    is_missing(cell) || ALARMS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with(['#', '%']) && !is_missing(line)
}

fn detect_delimiter(text: &str, one_column: bool) -> Option<char> {
    let has_data = |line: &&str| !is_comment(line) && line.contains(|c: char| c.is_ascii_digit());
    let sample: Vec<_> = text.lines().rev().filter(has_data).take(SAMPLE_LINES).map(str::trim).collect();
    let lines_with = |pattern: &str| {
        sample
            .iter()
            .filter(|line| line.split('"').step_by(2).any(|outside| outside.contains(pattern)))
            .count()
    };
    // A decimal comma goes with one of the other delimiters, so those come first.
    let candidates = [(";", ';'), (",\t", ','), ("\t", '\t'), ("|", '|')];
    if let Some(&(_, delimiter)) =
        candidates.iter().find(|(pattern, _)| 2 * lines_with(pattern) > sample.len())
    {
        return Some(delimiter);
    }
    if one_column && has_decimal_commas(&sample) {
        return Some(';');
    }
    let is_spaced = |line: &&str| line.contains(' ') && line.split_whitespace().all(is_number);
    let commas = sample.first().is_some_and(|last| last.contains(',') && !is_spaced(last));
    (commas || 2 * lines_with(",") >= sample.len() && !sample.first().is_some_and(is_spaced)).then_some(',')
}

/// Whether lines such as `0,5` are single numbers: as pairs they would be ragged, or have a leading zero.
fn has_decimal_commas(sample: &[&str]) -> bool {
    let numbers = || sample.iter().take_while(|line| is_number(line));
    let is_no_pair =
        |line: &&str| line.split_once(',').is_none_or(|(_, right)| right.len() > 1 && right.starts_with('0'));
    numbers().any(is_no_pair) && !numbers().any(|line| line.contains('.'))
}
