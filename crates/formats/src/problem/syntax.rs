//! TOML and JSON text to the tree.

use std::fmt;
use std::path::Path;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use toml::de::{DeTable, DeValue};

use super::tree::{Document, Node, Value};
use crate::error::excerpt;
use crate::{FormatError, Result, text};

/// The entries of a target's matrix lie five levels down.
const JSON_DEPTH: usize = 8;

pub(super) fn parse(text: String, path: &Path) -> Result<Document> {
    let start = text.trim_start();
    if start.is_empty() {
        return Err(FormatError::new(path, "is empty; give a problem file in TOML or JSON"));
    }
    let named_json = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let (root, text) = if named_json || start.starts_with('{') {
        let text = quote_non_finite(&text);
        (Json { text: &text, path }.root()?, text)
    } else {
        let table = DeTable::parse(&text).map_err(|error| toml_error(&error, &text, path))?;
        (Node { at: 0, value: toml_table(table.into_inner()) }, text)
    };
    Ok(Document { path: path.to_owned(), text, root })
}

fn toml_table(table: DeTable<'_>) -> Value {
    let mut entries = Vec::new();
    for (key, value) in table {
        let node = Node { at: key.span().start, value: toml_value(value.into_inner()) };
        entries.push((key.into_inner().into_owned(), node));
    }
    entries.sort_by_key(|(_, node)| node.at);
    Value::Table(entries)
}

fn toml_value(value: DeValue<'_>) -> Value {
    let number =
        |parsed: Option<f64>, text: &str| parsed.map_or_else(|| Value::Text(text.into()), Value::Number);
    match value {
        DeValue::String(text) => Value::Text(text.into_owned()),
        DeValue::Float(float) => number(float.as_str().parse().ok(), float.as_str()),
        DeValue::Integer(integer) => {
            let parsed = match integer.radix() {
                10 => integer.as_str().parse().ok(),
                radix => u64::from_str_radix(integer.as_str(), radix).ok().map(|value| value as f64),
            };
            number(parsed, integer.as_str())
        }
        DeValue::Boolean(value) => Value::Bool(value),
        DeValue::Datetime(date) => Value::Text(date.to_string()),
        DeValue::Array(items) => {
            let node =
                |item: toml::Spanned<_>| Node { at: item.span().start, value: toml_value(item.into_inner()) };
            Value::List(items.into_iter().map(node).collect())
        }
        DeValue::Table(table) => toml_table(table),
    }
}

fn toml_error(error: &toml::de::Error, text: &str, path: &Path) -> FormatError {
    let Some(span) = error.span() else {
        return FormatError::new(path, format!("is not valid TOML: {}", error.message()));
    };
    let number = text::line_at(text, span.start);
    let line = text.lines().nth(number - 1).unwrap_or_default();
    let code = line.split('#').next().unwrap_or_default();
    let cure = if code.contains('\\') {
        "; write a path with / or in single quotes"
    } else if code.contains(['“', '”', '„', '‘', '’', '−', '–', '\u{A0}']) {
        "; replace typographic quotes, dashes and spaces with plain ones"
    } else if code.contains(';') {
        "; write a matrix as a list of rows, such as [[1, 1], [0, 1]]"
    } else if ["time_limit", "memory_limit", "gap"].iter().any(|key| code.trim_start().starts_with(key)) {
        "; put a value with a unit in quotes, such as \"5m\", \"2G\" or \"1%\""
    } else if code.contains("Inf") {
        "; write infinity as inf"
    } else {
        ""
    };
    let message = format!("`{}` is not valid TOML: {}{cure}", excerpt(line.trim()), error.message());
    FormatError::new(path, message).on_line(number)
}

/// Python and MATLAB write `Infinity` and `NaN` bare, which JSON forbids. Quoted, they pass the parser.
fn quote_non_finite(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len());
    let (mut rest, mut in_string, mut escaped) = (text, false, false);
    while let Some(character) = rest.chars().next() {
        let words = ["-Infinity", "Infinity", "-Inf", "Inf", "-inf", "inf", "NaN"];
        if let Some(word) = words.into_iter().find(|word| !in_string && rest.starts_with(word)) {
            quoted.extend(["\"", word, "\""]);
            rest = &rest[word.len()..];
            continue;
        }
        in_string ^= character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        quoted.push(character);
        rest = &rest[character.len_utf8()..];
    }
    quoted
}

/// Parses one level at a time into slices of the text, which is how each value keeps its place.
struct Json<'a> {
    text: &'a str,
    path: &'a Path,
}

impl<'a> Json<'a> {
    fn root(&self) -> Result<Node> {
        let root = self.node(self.parse(self.text)?, 0)?;
        match root.value {
            Value::Table(_) => Ok(root),
            _ => Err(FormatError::new(self.path, "is not a JSON object; give a problem in braces")),
        }
    }

    fn offset(&self, slice: &str) -> usize {
        slice.as_ptr().addr() - self.text.as_ptr().addr()
    }

    fn parse<T: Deserialize<'a>>(&self, slice: &'a str) -> Result<T> {
        serde_json::from_str(slice).map_err(|error| {
            let cause = crate::json::cause(&error);
            let message = format!("is not valid JSON, which has no comments and no trailing commas: {cause}");
            let line = text::line_at(self.text, self.offset(slice)) + error.line().saturating_sub(1);
            FormatError::new(self.path, message).on_line(line)
        })
    }

    fn node(&self, raw: &'a RawValue, depth: usize) -> Result<Node> {
        let (slice, at) = (raw.get(), self.offset(raw.get()));
        if depth > JSON_DEPTH {
            let message = format!("nests more than {JSON_DEPTH} levels deep, which no problem does");
            return Err(FormatError::new(self.path, message).on_line(text::line_at(self.text, at)));
        }
        let value = match slice.bytes().next() {
            Some(b'{') => {
                let entry = |(key, value): (&'a RawValue, _)| {
                    Ok((
                        self.parse(key.get())?,
                        Node { at: self.offset(key.get()), ..self.node(value, depth + 1)? },
                    ))
                };
                Value::Table(
                    self.parse::<Members<'a>>(slice)?.0.into_iter().map(entry).collect::<Result<_>>()?,
                )
            }
            Some(b'[') => {
                let items = self.parse::<Vec<&RawValue>>(slice)?.into_iter();
                Value::List(items.map(|item| self.node(item, depth + 1)).collect::<Result<_>>()?)
            }
            Some(b'"') => Value::Text(self.parse(slice)?),
            Some(b't' | b'f') => Value::Bool(self.parse(slice)?),
            Some(b'n') => Value::Null,
            _ => Value::Number(self.parse(slice)?),
        };
        Ok(Node { at, value })
    }
}

/// The members of an object in order, repeated keys included.
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
