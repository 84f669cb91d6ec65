use std::io::Read;
use std::path::Path;

use crate::error::{excerpt, nearest};
use crate::table::{HEADINGS, Numbers, Row, Rows, is_number};
use crate::{FormatError, Result, limits, text};

/// Headers of columns that say when a state was logged. pandas leaves that of its index empty.
const CLOCKS: &[&str] = &["", "t", "time", "timestamp", "step", "k", "index", "sample"];

/// The states of a CSV log, with or without a header.
///
/// If a header names every state, those columns are read and the others ignored. Otherwise there must be a
/// column for each state, in order, beside any that the header marks as a time or an index.
#[derive(Clone, Debug, PartialEq)]
pub struct StateLog {
    dimension: usize,
    values: Vec<f64>,
    lines: Vec<usize>,
    columns: Option<Vec<String>>,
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
        let top = Top::read(rows.clone(), path)?;
        let layout = top.layout(names, chosen.is_some())?;

        let headers =
            |header: &Row<'_>| layout.columns.iter().map(|&column| header.cell(column).into()).collect();
        let mut log =
            Self { dimension, values: Vec::new(), lines: Vec::new(), columns: layout.header.map(headers) };
        let (mut row, mut numbers) = (Row::default(), Numbers::new(path, rows.delimiter()));
        while rows.next(&mut row)? {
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

/// Where the states are.
struct Layout<'a> {
    header: Option<&'a Row<'a>>,
    columns: Vec<usize>,
    /// The most cells in a row.
    width: usize,
    /// The first line that can hold a state.
    line: usize,
}

/// The start of a log: what stands above the data, and the first row of that.
struct Top<'a> {
    path: &'a Path,
    headings: Vec<Row<'a>>,
    first: Row<'a>,
}

impl<'a> Top<'a> {
    fn read(mut source: Rows<'a>, path: &'a Path) -> Result<Self> {
        let (mut rows, mut row, mut uncommented) = (Vec::<Row<'_>>::new(), Row::default(), 0);
        while uncommented <= HEADINGS && source.next(&mut row)? {
            // Of a block of comments, only the last can be a header.
            rows.pop_if(|last| last.comment && row.comment);
            uncommented += usize::from(!row.comment);
            rows.push(row.clone());
        }
        let data = rows.iter().rfind(|row| !row.comment);
        let first = data.and_then(|data| rows.iter().position(|row| !row.comment && !row.is_heading(data)));
        let first = first
            .ok_or_else(|| FormatError::new(path, "holds no states; give a line of numbers for each"))?;
        let first_row = rows.swap_remove(first);
        rows.truncate(first);
        Ok(Self { path, headings: rows, first: first_row })
    }

    fn layout(&self, names: &[String], chosen: bool) -> Result<Layout<'_>> {
        let fits = |row: &&Row<'_>| {
            row.cells.len() == self.first.cells.len()
                || !row.comment && row.cells.len() > self.first.cells.len()
        };
        let has_all = |row: &&Row<'_>| names.iter().all(|name| !find(row, name).is_empty());
        let named = self.headings.iter().filter(|row| !row.comment || fits(row)).rfind(has_all);
        let header = named.or_else(|| self.headings.iter().rfind(fits));
        let width = header.unwrap_or(&self.first).cells.len();
        let columns = match named {
            Some(header) => names.iter().map(|name| self.only_column(header, name)).collect(),
            None if chosen => names.iter().map(|name| self.chosen_column(header, name, width)).collect(),
            None => self.columns_in_order(header, names, width),
        };
        // Below a header that names the states, no row with a number in it is a title.
        let is_data = |row: &&Row<'_>| named.is_some_and(|header| row.line > header.line) && row.has_number();
        let line = self.headings.iter().filter(|row| !row.comment).find(is_data).unwrap_or(&self.first).line;
        Ok(Layout { header, columns: columns?, width, line })
    }

    fn error(&self, row: Option<&Row<'_>>, message: String) -> FormatError {
        FormatError::new(self.path, message).on_line(row.unwrap_or(&self.first).line)
    }

    fn only_column(&self, header: &Row<'_>, name: &str) -> Result<usize> {
        let message = match find(header, name)[..] {
            [column] => return Ok(column),
            [] => {
                let meant = excerpt(nearest(name, header.cells.iter().copied()));
                format!("has no column `{}`; did you mean `{meant}`?", excerpt(name))
            }
            _ => format!(
                "has several columns `{}`; rename one, or choose the columns by number",
                excerpt(name)
            ),
        };
        Err(self.error(Some(header), message))
    }

    fn chosen_column(&self, header: Option<&Row<'_>>, name: &str, width: usize) -> Result<usize> {
        match (name.trim().parse::<usize>(), header) {
            (Ok(number), _) if (1..=width).contains(&number) => Ok(number - 1),
            (Err(_), Some(header)) => self.only_column(header, name),
            _ => Err(self.error(
                header,
                format!("has no column `{}`; give a number from 1 to {width}", excerpt(name)),
            )),
        }
    }

    fn columns_in_order(
        &self,
        header: Option<&Row<'_>>,
        names: &[String],
        width: usize,
    ) -> Result<Vec<usize>> {
        let is_clock = |column: usize| match header {
            Some(header) => {
                let cell = header.cell(column);
                CLOCKS.iter().any(|clock| is_named(cell, clock))
                    && !names.iter().any(|name| is_named(cell, name))
            }
            None => column == 0 && width > names.len() && !is_number(self.first.cell(0)),
        };
        let columns: Vec<_> = (0..width).filter(|&column| !is_clock(column)).collect();
        let cure = format!("name them {} in a header, or choose the columns", excerpt(&names.join(", ")));
        if columns.len() != names.len() {
            let (found, states) = (columns.len(), names.len());
            return Err(
                self.error(header, format!("has {found} columns of values for {states} states; {cure}"))
            );
        }
        // A log that counts x0, x1 is in order, although the default names count x1, x2.
        let counts_from_zero = |header: &&Row<'_>| {
            columns
                .iter()
                .enumerate()
                .all(|(index, &column)| is_named(header.cell(column), &format!("x{index}")))
        };
        for header in header.filter(|header| !counts_from_zero(header)).iter() {
            let misplaced =
                |(name, column): &(&String, &usize)| find(header, name).iter().any(|found| found != *column);
            if let Some((name, _)) = names.iter().zip(&columns).find(misplaced) {
                let message =
                    format!("has `{}` out of order and does not name every state; {cure}", excerpt(name));
                return Err(self.error(Some(header), message));
            }
        }
        Ok(columns)
    }
}

/// The columns that are called exactly `name` or, failing that, loosely so.
fn find(header: &Row<'_>, name: &str) -> Vec<usize> {
    let columns = |matches: fn(&str, &str) -> bool| -> Vec<_> {
        (0..header.cells.len()).filter(|&column| matches(header.cell(column), name)).collect()
    };
    let exact = columns(|cell, name| cell == name.trim());
    if exact.is_empty() { columns(is_named) } else { exact }
}

/// Whether two names agree but for case and a unit in brackets, as `Speed [m/s]` and `speed` do.
fn is_named(cell: &str, name: &str) -> bool {
    let stem = |text: &str| {
        let unit = text.find(['[', '(']).filter(|&at| !text[at + 1..].starts_with(char::is_numeric));
        text[..unit.unwrap_or(text.len())].trim().to_lowercase()
    };
    stem(cell) == stem(name)
}
