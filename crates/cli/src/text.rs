//! Text for people: tables and words.

use std::borrow::Cow;
use std::io::{self, Write};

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

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| plain(cell).chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        for row in &self.rows {
            let mut line = String::new();
            for (cell, &width) in row.iter().map(|cell| plain(cell)).zip(&widths) {
                let padding = " ".repeat(width - cell.chars().count());
                line.extend(if self.left { ["  ", &cell, &padding] } else { ["  ", &padding, &cell] });
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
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
