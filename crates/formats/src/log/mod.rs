//! Logs of states, for the monitor.

mod layout;

use std::io::Read;
use std::path::Path;

use self::layout::Top;
use crate::table::{Numbers, Row, Rows};
use crate::{FormatError, Result, limits, text};

/// The states of a CSV log, with or without a header.
///
/// If a header names every state, those columns are read and the others ignored. Otherwise there must be a
/// column for each state, in order, beside any that the header marks as a time or an index. A
/// header that gives another order or unit is refused, and one that may do so draws a [warning](Self::warnings).
#[derive(Clone, Debug, PartialEq)]
pub struct StateLog {
    dimension: usize,
    values: Vec<f64>,
    lines: Vec<usize>,
    columns: Option<Vec<String>>,
    warnings: Vec<String>,
}

impl StateLog {
    /// Reads a file. `columns` chooses a column for each state, by its header or its number from 1.
    ///
    /// # Errors
    /// If it is unclear which columns hold the states, or one of their cells is not a finite number.
    pub fn load(path: impl AsRef<Path>, state_names: &[String], columns: Option<&[String]>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(text::read_file(path, limits::LOG_BYTES)?, path, state_names, columns)
    }

    /// Reads a stream to its end. `label` stands for it in messages.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn read(
        stream: impl Read,
        label: impl AsRef<Path>,
        state_names: &[String],
        columns: Option<&[String]>,
    ) -> Result<Self> {
        let label = label.as_ref();
        Self::parse(text::read_stream(stream, label, 0, limits::LOG_BYTES)?, label, state_names, columns)
    }

    /// Each state with its line in the file, counted from 1.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, &[f64])> {
        self.lines.iter().copied().zip(self.values.chunks(self.dimension))
    }

    /// The header of the column that each state was read from, if the log has one.
    pub fn columns(&self) -> Option<&[String]> {
        self.columns.as_deref()
    }

    /// Reasons to doubt that these are the states that the log means, each with its file, line and cure.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn parse(bytes: Vec<u8>, path: &Path, state_names: &[String], chosen: Option<&[String]>) -> Result<Self> {
        let dimension = state_names.len();
        let names = chosen.unwrap_or(state_names);
        if names.len() != dimension || dimension == 0 {
            let message =
                format!("{} columns are chosen; choose one for each of the {dimension} states", names.len());
            return Err(FormatError::new(path, message));
        }
        let text = text::decode(bytes, path, "a log saved as CSV")?;
        let mut rows = Rows::new(&text, path, dimension == 1);
        let top = Top::read(rows.clone(), path, state_names)?;
        let layout = top.layout(chosen)?;

        let on_one_line = |cell: &str| cell.split_whitespace().collect::<Vec<_>>().join(" ");
        let headers = |header: &Row<'_>| {
            layout.columns.iter().map(|&column| on_one_line(header.cell(column))).collect()
        };
        let mut log = Self {
            dimension,
            values: Vec::new(),
            lines: Vec::new(),
            columns: layout.header.map(headers),
            warnings: layout.doubts.iter().map(FormatError::to_string).collect(),
        };
        let (mut row, mut numbers) = (Row::default(), Numbers::new(path, rows.delimiter()));
        while rows.next(&mut row)? {
            if row.comment && row.line > layout.line && chosen.is_none() {
                top.check_comment(&row, &layout)?;
            }
            // Logs that were joined end to end repeat their header.
            if row.comment
                || row.line < layout.line
                || layout.header.is_some_and(|header| header.cells == row.cells)
            {
                continue;
            }
            let fault = |message: String| FormatError::new(path, message).on_line(row.line);
            if ["total", "sum", "average", "mean"].iter().any(|word| row.cell(0).eq_ignore_ascii_case(word)) {
                return Err(fault(format!("is labelled `{}`, so it is no state; remove it", row.cell(0))));
            }
            if row.cells.len() > layout.width {
                return Err(fault(format!(
                    "has {} values, where the log has {} columns",
                    row.cells.len(),
                    layout.width
                )));
            }
            for &column in &layout.columns {
                let value = numbers.read(&row, column)?;
                if !value.is_finite() {
                    return Err(fault(format!("has {value} in column {}; give a finite number", column + 1)));
                }
                log.values.push(value);
            }
            log.lines.push(row.line);
        }
        numbers.finish()?;
        Ok(log)
    }
}
