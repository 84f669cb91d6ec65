//! Text for people: tables and words.

use std::borrow::Cow;
use std::io::{self, Write};

/// The width of a terminal.
pub(crate) const COLUMNS: usize = 80;
const GAP: &str = "  ";

/// Rows of cells, written in aligned columns under a header.
pub(crate) struct Table {
    rows: Vec<Vec<String>>,
    left: bool,
}

impl Table {
    /// A table whose columns are aligned to the right.
    pub(crate) fn new<Text: Into<String>>(header: impl IntoIterator<Item = Text>) -> Self {
        Self { rows: vec![header.into_iter().map(Into::into).collect()], left: false }
    }

    pub(crate) fn aligned_left(self) -> Self {
        Self { left: true, ..self }
    }

    /// Adds a row, which may be shorter than the header.
    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }

    fn widths(&self) -> Vec<usize> {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| plain(cell).chars().count()).max().unwrap_or(0)
        };
        (0..self.rows[0].len()).map(width).collect()
    }

    /// Whether its lines fit a terminal.
    pub(crate) fn fits(&self) -> bool {
        self.widths().iter().map(|width| GAP.len() + width).sum::<usize>() <= COLUMNS
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_columns(&Vec::from_iter(self.widths().into_iter().enumerate()), out)
    }

    /// Writes it in as many parts as it takes to fit a terminal. Each starts with the first `keys` columns.
    pub(crate) fn write_fitted(&self, keys: usize, out: &mut dyn Write) -> io::Result<()> {
        let mut columns = self.widths().into_iter().enumerate();
        let mut part: Vec<_> = columns.by_ref().take(keys).collect();
        for column in columns {
            let width: usize = part.iter().chain([&column]).map(|(_, width)| GAP.len() + width).sum();
            if width > COLUMNS && part.len() > keys {
                self.write_columns(&part, out)?;
                writeln!(out)?;
                part.truncate(keys);
            }
            part.push(column);
        }
        self.write_columns(&part, out)
    }

    /// Writes the columns with these indices and widths.
    fn write_columns(&self, columns: &[(usize, usize)], out: &mut dyn Write) -> io::Result<()> {
        for row in &self.rows {
            let mut line = String::new();
            for (cell, width) in
                columns.iter().filter_map(|&(index, width)| Some((plain(row.get(index)?), width)))
            {
                let padding = " ".repeat(width - cell.chars().count());
                line.extend(if self.left { [GAP, &cell, &padding] } else { [GAP, &padding, &cell] });
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// Writes a list of words, on as many indented lines as it takes to fit a terminal.
pub(crate) fn write_list(words: &[String], out: &mut dyn Write) -> io::Result<()> {
    let width = words.iter().map(|word| word.chars().count() + 1).max().unwrap_or(1);
    let mut lines = words.chunks(((COLUMNS - GAP.len()) / width).max(1));
    lines.try_for_each(|line| writeln!(out, "{GAP}{}", line.join(" ")))
}

/// `a`, `a or b`, `a, b or c`.
pub(crate) fn either(choices: &[&str]) -> String {
    match choices {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => choices.concat(),
    }
}

/// The text on one line, with whatever could steer a terminal spelled out.
pub(crate) fn plain(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return text.into();
    }
    let spelled = |c: char| match c {
        '\n' | '\t' => " ".to_owned(),
        _ if steers(c) => c.escape_default().to_string(),
        _ => c.to_string(),
    };
    text.chars().map(spelled).collect()
}

/// `1 step`, `2 steps`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
