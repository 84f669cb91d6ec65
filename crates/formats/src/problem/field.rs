//! A value of the tree with its key, read as the type that the key calls for.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::tree::{Document, Node, Value};
use crate::error::excerpt;
use crate::text::UNDECODED;
use crate::{FormatError, Result};

pub(super) struct Field<'a> {
    document: &'a Document,
    /// As in `target[1].lower`; empty for the root.
    key: String,
    pub(super) node: &'a Node,
}

impl<'a> Field<'a> {
    pub(super) fn root(document: &'a Document) -> Self {
        Self { document, key: String::new(), node: &document.root }
    }

    /// `("target", "lower")` for `target[1].lower`.
    pub(super) fn table_and_name(&self) -> (&str, &str) {
        let table = self.key.split(['.', '[']).next().unwrap_or_default();
        (table, self.key.rsplit('.').next().unwrap_or_default())
    }

    /// An error whose `message` is the rest of a sentence that starts with the key.
    pub(super) fn error(&self, message: impl Display) -> FormatError {
        self.error_at(self.node, message)
    }

    /// The same for a fault in one part of the value, which may be on a later line.
    pub(super) fn error_at(&self, part: &Node, message: impl Display) -> FormatError {
        self.document.error_at(part.at, format!("`{}` {message}", self.key))
    }

    fn mismatch(&self, part: &Node, expected: &str) -> FormatError {
        let found = match &part.value {
            Value::Null => "null".to_owned(),
            Value::Bool(value) => value.to_string(),
            Value::Number(value) => format!("the number {value:?}"),
            Value::Text(text) => format!("the text \"{}\"", excerpt(text)),
            Value::List(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
        };
        self.error_at(part, format_args!("has {found}; give {expected}"))
    }

    /// The entry of a table. JSON's `null` counts as absent.
    pub(super) fn get(&self, name: &str) -> Option<Self> {
        let node = self.node.get(name).filter(|node| !matches!(node.value, Value::Null))?;
        let key = if self.key.is_empty() { name.to_owned() } else { format!("{}.{name}", self.key) };
        Some(Self { document: self.document, key, node })
    }

    pub(super) fn optional<T>(&self, name: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.get(name).as_ref().map(read).transpose()
    }

    /// The entry of a table, which must be there and give `what`.
    pub(super) fn require(&self, name: &str, what: &str) -> Result<Self> {
        self.get(name).ok_or_else(|| {
            let message = format!("has no `{name}`; give {what}");
            if self.key.is_empty() {
                FormatError::new(&self.document.path, message)
            } else {
                self.error(message)
            }
        })
    }

    pub(super) fn table(self) -> Result<Self> {
        match self.node.value {
            Value::Table(_) => Ok(self),
            _ => Err(self.mismatch(self.node, "one table")),
        }
    }

    pub(super) fn optional_table(&self, name: &str) -> Result<Option<Self>> {
        self.get(name).map(Self::table).transpose()
    }

    pub(super) fn items(&self) -> impl ExactSizeIterator<Item = Self> {
        let item =
            |(index, node)| Self { document: self.document, key: format!("{}[{index}]", self.key), node };
        self.node.items().iter().enumerate().map(item)
    }

    /// The keys of a table, with their values.
    pub(super) fn entries(&self) -> impl Iterator<Item = (&'a str, Self)> {
        let entries = if let Value::Table(entries) = &self.node.value { &entries[..] } else { &[] };
        entries.iter().map(|(name, node)| {
            (
                name.as_str(),
                Self { document: self.document, key: format!("{}.{}", self.key, excerpt(name)), node },
            )
        })
    }

    pub(super) fn boolean(&self) -> Result<bool> {
        match self.node.value {
            Value::Bool(value) => Ok(value),
            _ => Err(self.mismatch(self.node, "true or false")),
        }
    }

    pub(super) fn number(&self) -> Result<f64> {
        self.number_in(self.node)
    }

    pub(super) fn number_in(&self, part: &Node) -> Result<f64> {
        match &part.value {
            Value::Number(value) => Some(*value),
            Value::Text(text) => quoted_number(text),
            _ => None,
        }
        .ok_or_else(|| self.mismatch(part, "a number"))
    }

    pub(super) fn count(&self) -> Result<usize> {
        match self.number() {
            Ok(value) if value.fract() == 0.0 && (1.0..1e18).contains(&value) => Ok(value as usize),
            _ => Err(self.mismatch(self.node, "a whole number of at least 1")),
        }
    }

    pub(super) fn step(&self) -> Result<usize> {
        match self.number() {
            Ok(value) if value.fract() == 0.0 && (0.0..1e18).contains(&value) => Ok(value as usize),
            _ => Err(self.mismatch(self.node, "a whole number of steps, from 0")),
        }
    }

    /// One or more expressions, of which a plain number needs no quotes.
    pub(super) fn expressions(&self) -> Result<Vec<String>> {
        if self.node.items().is_empty() {
            return Err(self.error("is empty; give a list of expressions in quotes"));
        }
        let expression = |item: Self| match item.node.value {
            Value::Number(value) => Ok(format!("{value:?}")),
            _ => item.text().map(str::to_owned),
        };
        self.items().map(expression).collect()
    }

    pub(super) fn text(&self) -> Result<&'a str> {
        match &self.node.value {
            Value::Text(text) if text.contains(UNDECODED) => Err(self.error(format_args!(
                "has \"{}\", which is not UTF-8; save the file as UTF-8",
                excerpt(text)
            ))),
            Value::Text(text) => Ok(text),
            _ => Err(self.mismatch(self.node, "text in quotes")),
        }
    }

    /// A setting that is spelled as on the command line.
    pub(super) fn choice<T: FromStr<Err: Display>>(&self) -> Result<T> {
        self.text()?.parse().map_err(|error| self.error(format_args!("is not valid: {error}")))
    }

    /// A number, or text with a unit that `read` understands.
    pub(super) fn quantity<T>(&self, read: fn(&str) -> Result<T, &'static str>) -> Result<T> {
        let text = match &self.node.value {
            Value::Text(text) => text.clone(),
            _ => self.number()?.to_string(),
        };
        read(&text).map_err(|cure| self.error(format_args!("is {}; {cure}", excerpt(&text))))
    }

    /// A path, taken from the problem file's folder. One written on Windows is found elsewhere too.
    pub(super) fn path(&self) -> Result<PathBuf> {
        let name = self.text()?;
        if name.trim().is_empty() {
            return Err(self.error("is empty; give the path of a file"));
        }
        let folder = self.document.path.parent().unwrap_or(Path::new(""));
        let path = folder.join(name);
        Ok(if name.contains('\\') && !path.exists() { folder.join(name.replace('\\', "/")) } else { path })
    }
}

/// JSON has no infinity, so writers quote it; some quote every number.
pub(super) fn quoted_number(text: &str) -> Option<f64> {
    text.trim().parse().ok()
}
