use std::fmt::{self, Write};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A file that cannot be read or written, with the place and the cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormatError {
    path: PathBuf,
    line: Option<usize>,
    column: Option<usize>,
    message: String,
    io_kind: Option<io::ErrorKind>,
}

impl FormatError {
    /// A fault of the whole file, or of no file if the path is empty.
    pub(crate) fn new(path: impl Into<PathBuf>, message: impl Into<String>) -> Self {
        Self { path: path.into(), line: None, column: None, message: message.into(), io_kind: None }
    }

    pub(crate) fn io(path: &Path, action: &str, error: &io::Error) -> Self {
        let cure = match error.kind() {
            io::ErrorKind::NotFound => "; check the path",
            io::ErrorKind::IsADirectory => "; give the name of a file",
            _ => "",
        };
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Self::new(path, format!("cannot be {action}: {cause}{cure}")).caused_by(Some(error.kind()))
    }

    pub(crate) fn newer(path: &Path, format: impl fmt::Display, newest: u32) -> Self {
        let message = format!(
            "has format {format}, and this release reads up to format {newest}; use a newer backreach"
        );
        Self::new(path, message)
    }

    pub(crate) fn on_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub(crate) fn in_column(self, column: usize) -> Self {
        Self { column: Some(column), ..self }
    }

    pub(crate) fn caused_by(self, io_kind: Option<io::ErrorKind>) -> Self {
        Self { io_kind, ..self }
    }

    /// The line of the fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The kind of fault, if it came from the operating system.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_kind
    }
}

impl fmt::Display for FormatError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = match (self.line, self.column) {
            _ if self.path.as_os_str().is_empty() => String::new(),
            (Some(line), Some(column)) => format!("{}, line {line}, column {column}: ", self.path.display()),
            (Some(line), None) => format!("{}, line {line}: ", self.path.display()),
            (None, _) => format!("{}: ", self.path.display()),
        };
        // Both parts quote the user's text, which must not steer a terminal. A message may list choices on lines.
        let on_one_line = place.chars().map(|character| if character == '\n' { ' ' } else { character });
        for character in on_one_line.chain(self.message.chars()) {
            if character.is_control() && character != '\n' {
                write!(formatter, "{}", character.escape_default())?;
            } else {
                formatter.write_char(character)?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for FormatError {}

/// The start of a piece of the user's text, on one line and short enough to quote.
pub(crate) fn excerpt(text: &str) -> String {
    let start = match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    };
    start.replace(['\n', '\t'], " ")
}

/// Two lines: the part of an expression around these bytes, and marks beneath them.
#[doc(hidden)]
pub fn underlined(expression: &str, span: &Range<usize>) -> String {
    const BEFORE: usize = 40;
    const SHOWN: usize = 72;
    let column = |byte: usize| expression.char_indices().take_while(|&(at, _)| at < byte).count();
    let (start, end, length) = (column(span.start), column(span.end), expression.chars().count());
    let first = start.saturating_sub(BEFORE).min(length.saturating_sub(SHOWN));
    let shown = expression.chars().skip(first).take(SHOWN).map(|c| if c.is_control() { ' ' } else { c });
    let (opening, closing) =
        (if first > 0 { '…' } else { ' ' }, if first + SHOWN < length { "…" } else { "" });
    let marks = "^".repeat(end.min(first + SHOWN).saturating_sub(start).max(1));
    format!("   {opening}{}{closing}\n    {}{marks}", String::from_iter(shown), " ".repeat(start - first))
}

/// The known word that a mistyped one was probably meant as, if any is near.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let spelling = |word: &str| excerpt(word).to_lowercase().replace(['-', ' '], "_");
    // A slip in a digit or a lone letter gives another name, as from `pos_x` to `pos_y`.
    let marks = |word: &str| {
        let letters = word.split('_').filter(|part| part.len() == 1).flat_map(str::chars);
        letters.chain(word.chars().filter(char::is_ascii_digit)).collect::<String>()
    };
    let word = spelling(word);
    let slips = |candidate: &'a str| {
        let other = spelling(candidate);
        let allowed = match word.len().min(other.len()) {
            0..=2 => 0,
            3..=7 => 1,
            _ => 2,
        };
        let slips = strsim::damerau_levenshtein(&word, &other);
        (slips <= allowed && marks(&word) == marks(&other)).then_some((slips, candidate))
    };
    known.into_iter().filter_map(slips).min_by_key(|&(slips, _)| slips).map(|(_, candidate)| candidate)
}
