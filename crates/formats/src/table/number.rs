//! Cells to numbers, with a decimal point or a decimal comma.

use std::path::Path;

use super::Row;
use crate::error::excerpt;
use crate::{FormatError, Result};

/// The decimal mark of a number as it is written.
#[derive(Clone, Copy)]
struct Mark {
    comma: bool,
    /// False for the likes of `1,234`, where it could also separate thousands.
    certain: bool,
}

pub(crate) fn is_number(cell: &str) -> bool {
    parse(cell).is_some()
}

fn parse(cell: &str) -> Option<(f64, Option<Mark>)> {
    let mark =
        |text: &str, c| text.contains(c).then(|| Mark { comma: c == ',', certain: !is_grouped(text, c) });
    if let Ok(value) = cell.parse() {
        return Some((value, mark(cell, '.')));
    }
    let cell = cell.replace('−', "-").replace('∞', "inf");
    let decimal = cell.chars().rfind(|c| matches!(c, '.' | ',')).unwrap_or('.');
    let (whole, fraction) = cell.split_at(cell.rfind(decimal).unwrap_or(cell.len()));
    let separators = ['.', ',', '\'', '’', '\u{A0}', '\u{202F}'];
    let separator = separators.into_iter().find(|&c| c != decimal && is_grouped(whole, c));
    let plain = whole.replace(|c| Some(c) == separator, "") + &fraction.replace(',', ".");
    Some((plain.parse().ok()?, mark(&cell, decimal)))
}

/// Whether `text` is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+']).split_once(separator).is_some_and(|(first, rest)| {
        let leads = (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
        leads && rest.split(separator).all(|group| group.len() == 3 && digits(group))
    })
}

/// Reads the cells of one file, and refuses it if its decimal mark is in doubt.
pub(crate) struct Numbers<'t> {
    path: &'t Path,
    /// The first cell with a point, and the first with a comma, each with its line.
    first: [Option<(usize, &'t str)>; 2],
    comma_is_decimal: bool,
}

impl<'t> Numbers<'t> {
    pub(crate) fn new(path: &'t Path, delimiter: Option<char>) -> Self {
        Self { path, first: [None; 2], comma_is_decimal: delimiter == Some(';') }
    }

    pub(crate) fn read(&mut self, row: &Row<'t>, column: usize) -> Result<f64> {
        let cell = row.cell(column);
        let Some((value, mark)) = parse(cell).filter(|(value, _)| !value.is_nan()) else {
            let found = if cell.is_empty() { "nothing".to_owned() } else { format!("`{}`", excerpt(cell)) };
            let message = format!("has {found} in column {}; give a number", column + 1);
            return Err(FormatError::new(self.path, message).on_line(row.line));
        };
        if let Some(mark) = mark {
            self.first[usize::from(mark.comma)].get_or_insert((row.line, cell));
            self.comma_is_decimal |= mark.comma && mark.certain;
        }
        Ok(value)
    }

    pub(crate) fn finish(self) -> Result<()> {
        let [point, Some((line, cell))] = self.first else { return Ok(()) };
        let doubt = match point {
            Some((other_line, other)) => {
                format!("with a comma, but line {other_line} has `{}` with a point", excerpt(other))
            }
            None if !self.comma_is_decimal => "with a comma that may mark decimals or thousands".to_owned(),
            None => return Ok(()),
        };
        let message =
            format!("has `{}` {doubt}; use decimal points, and no separator of thousands", excerpt(cell));
        Err(FormatError::new(self.path, message).on_line(line))
    }
}
