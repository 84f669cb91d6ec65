//! Tables of numbers as NumPy, MATLAB, pandas and spreadsheets write them.

mod labels;
mod number;
mod rows;

use std::path::Path;

use backreach::limits::HALFSPACES;
use backreach::nalgebra::DMatrix;

use self::labels::Labels;
pub(crate) use self::labels::StateAxes;
pub(crate) use self::number::{Numbers, is_number};
pub(crate) use self::rows::{Row, Rows};
use crate::error::excerpt;
use crate::label::Conflict;
use crate::{FormatError, Result};

/// Rows that may stand above a table, such as a title and a header.
pub(crate) const HEADINGS: usize = 100;

/// Reads a matrix, leaving out titles, a header and row labels. With `one_column`, the commas of an otherwise
/// undivided file may be decimal commas. Labels that are the `states` must have their order and their units.
/// Where that is in doubt, the reasons come with the matrix.
pub(crate) fn read_matrix(
    text: &str,
    path: &Path,
    one_column: bool,
    states: StateAxes<'_>,
) -> Result<(DMatrix<f64>, Vec<FormatError>)> {
    let mut source = Rows::new(text, path, one_column);
    let (mut rows, mut comments, mut row) = (Vec::new(), Vec::new(), Row::default());
    while source.next(&mut row)? {
        if rows.len() > HALFSPACES + HEADINGS {
            return Err(FormatError::new(path, format!("has more rows than the limit of {HALFSPACES}")));
        }
        if !row.comment {
            rows.push(row.clone());
        } else {
            // Of very many comments, the last is the likeliest header.
            comments.truncate(HEADINGS);
            comments.push(row.clone());
        }
    }
    let (body, margin) = body(&rows);
    let Some(first) = body.first() else {
        return Err(FormatError::new(path, "holds no numbers; give a line for each row of the matrix"));
    };
    let width = first.cells.len() - margin;
    let headings = rows[..rows.len() - body.len()].iter().chain(&comments);
    let headers = headings.map(|row| {
        // A header may have cells above the row labels, or leave them out.
        let skipped = row.cells.len().saturating_sub(width).min(margin);
        let (cells, units) = (row.cells[skipped..].to_vec(), row.is_surely_units());
        Labels { cells, line: row.line, of_rows: false, comment: row.comment, units }
    });
    let row_labels = (0..margin).map(|column| {
        let cells = body.iter().map(|row| row.cell(column)).collect();
        Labels { cells, line: first.line, of_rows: true, comment: false, units: false }
    });
    let mut doubts = Vec::new();
    for labels in headers.chain(row_labels) {
        let placed = |message| FormatError::new(path, message).on_line(labels.line);
        match labels.conflict(states, width == 1 || body.len() == 1) {
            Some(Conflict::Certain(fault)) => return Err(placed(fault)),
            Some(Conflict::Possible(doubt)) => doubts.push(placed(doubt)),
            None => {}
        }
    }
    if let Some(failed) =
        rows[..rows.len() - body.len()].iter().find(|row| row.is_failure() && !row.is_units())
    {
        let message =
            format!("has `{}` in the place of a number; give one", excerpt(&failed.cells.join(" ")));
        return Err(FormatError::new(path, message).on_line(failed.line));
    }
    let (mut numbers, mut values) = (Numbers::new(path, source.delimiter()), Vec::new());
    for row in body {
        let found = row.cells.len().saturating_sub(margin);
        if found != width {
            let message =
                format!("has {found} values, but line {} has {width}; give rows of one length", first.line);
            return Err(FormatError::new(path, message).on_line(row.line));
        }
        for column in margin..row.cells.len() {
            values.push(numbers.read(row, column)?);
        }
    }
    numbers.finish()?;
    if one_column && width == 2 && source.delimiter() == Some(',') && body.len() > 1 {
        let message = "has 2 columns where 1 is needed; if its commas are decimal commas, \
                       put `sep=;` on a first line of its own";
        return Err(FormatError::new(path, message));
    }
    Ok((DMatrix::from_row_slice(body.len(), width, &values), doubts))
}

/// The rows that hold the matrix, and the number of columns to the left of it.
fn body<'a, 't>(rows: &'a [Row<'t>]) -> (&'a [Row<'t>], usize) {
    let Some(data) = rows.last() else { return (rows, 0) };
    let (headings, body) = rows.split_at(rows.iter().take_while(|row| row.is_heading(data)).count());
    let index = usize::from(headings.last().is_some_and(|header| header.has_corner(data)));
    let last = body.first().map_or(0, |row| row.cells.len() - 1);
    let labels = (0..last).take_while(|&column| !body.iter().any(|row| is_number(row.cell(column)))).count();
    (body, labels.max(index).min(last))
}
