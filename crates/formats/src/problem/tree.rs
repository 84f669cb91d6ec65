//! What a problem file holds, whichever syntax it has, with the place of every part.

use std::path::PathBuf;

use backreach::ProblemError;

use crate::error::underlined;
use crate::{FormatError, text};

#[derive(Debug)]
pub(super) struct Document {
    pub(super) path: PathBuf,
    pub(super) text: String,
    pub(super) root: Node,
}

#[derive(Debug)]
pub(super) struct Node {
    /// The offset in the text of the node's key or, in a list, of its value.
    pub(super) at: usize,
    pub(super) value: Value,
}

#[derive(Debug)]
pub(super) enum Value {
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    pub(super) fn get(&self, name: &str) -> Option<&Self> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|(key, _)| key == name).map(|(_, node)| node)
    }

    /// The items of a list. Any other value stands for a list of itself alone.
    pub(super) fn items(&self) -> &[Self] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }
}

impl Document {
    pub(super) fn error_at(&self, offset: usize, message: impl Into<String>) -> FormatError {
        FormatError::new(&self.path, message).on_line(text::line_at(&self.text, offset))
    }

    /// Follows a key such as `target[1].lower` as far as the file spells it out.
    pub(super) fn locate(&self, error: &ProblemError) -> FormatError {
        let path = error.key.split(['.', '[']).scan(&self.root, |node, part| {
            *node = match part.strip_suffix(']') {
                Some(index) => node.items().get(index.parse::<usize>().ok()?)?,
                None => node.get(part)?,
            };
            Some(*node)
        });
        let Some(node) = path.last() else { return FormatError::new(&self.path, error.to_string()) };
        let (Some(span), Value::Text(expression)) = (&error.span, &node.value) else {
            return self.error_at(node.at, error.to_string());
        };
        let message = format!("{error}\n{}", underlined(expression, span));
        match self.start_of(expression, node.at).and_then(|start| self.text.get(..start + span.start)) {
            Some(before) => {
                let column = before.chars().rev().take_while(|c| !matches!(c, '\n' | '\r')).count() + 1;
                self.error_at(before.len(), message).in_column(column)
            }
            None => self.error_at(node.at, message),
        }
    }

    /// Where the characters of the text whose key or quote is at `at` begin, unless they are written with escapes.
    fn start_of(&self, value: &str, at: usize) -> Option<usize> {
        let quoted = &self.text[at + self.text[at..].find(['"', '\''])?..];
        let inside = match quoted.strip_prefix("\"\"\"").or(quoted.strip_prefix("'''")) {
            Some(long) => long.strip_prefix('\n').unwrap_or(long),
            None => &quoted[1..],
        };
        inside.starts_with(value).then_some(self.text.len() - inside.len())
    }
}
