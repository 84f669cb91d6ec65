//! Keys and values as TOML or JSON, laid out for people to edit.

/// A list with a text of more bytes, such as an equation, gets a line for each.
const LONG_TEXT: usize = 24;

pub(super) enum Value {
    /// A whole number or a truth value, which both languages spell as Rust does.
    Literal(String),
    Number(f64),
    Text(String),
    List(Vec<Value>),
    /// Numbers by name.
    Named(Vec<(String, f64)>),
}

pub(super) type Entries = Vec<(&'static str, Value)>;

pub(super) enum Section {
    Key(Value),
    Table(Entries),
    Tables(Vec<Entries>),
}

pub(super) type Sections = Vec<(&'static str, Section)>;

pub(super) fn toml(sections: &Sections) -> String {
    let entry = |key: &str, value: &Value| format!("{key} = {}\n", value.spelled("", ""));
    let table = |header: String, entries: &Entries| -> String {
        [header].into_iter().chain(entries.iter().map(|(key, value)| entry(key, value))).collect()
    };
    let section = |(name, section): &(&str, Section)| match section {
        Section::Key(value) => entry(name, value),
        Section::Table(entries) => table(format!("\n[{name}]\n"), entries),
        Section::Tables(all) => all.iter().map(|entries| table(format!("\n[[{name}]]\n"), entries)).collect(),
    };
    sections.iter().map(section).collect()
}

pub(super) fn json(sections: &Sections) -> String {
    let table = |entries: &Entries| {
        let entry = |(key, value): &(&str, Value)| format!("    \"{key}\": {}", value.spelled("\"", "    "));
        format!("{{\n{}\n  }}", join(entries.iter().map(entry), ",\n"))
    };
    let section = |(name, section): &(&str, Section)| match section {
        Section::Key(value) => format!("  \"{name}\": {}", value.spelled("\"", "  ")),
        Section::Table(entries) => format!("  \"{name}\": {}", table(entries)),
        Section::Tables(all) => format!("  \"{name}\": [{}]", join(all.iter().map(table), ", ")),
    };
    format!("{{\n{}\n}}\n", join(sections.iter().map(section), ",\n"))
}

impl Value {
    /// `quote` goes around infinity, which JSON has no number for. It is empty in TOML.
    fn spelled(&self, quote: &str, indent: &str) -> String {
        match self {
            Self::Literal(text) => text.clone(),
            Self::Number(number) if number.is_finite() => format!("{number:?}"),
            Self::Number(number) => format!("{quote}{}{quote}", number.to_string().to_lowercase()),
            // TOML has the escapes of JSON, and needs one for DEL as well.
            Self::Text(text) => serde_json::Value::from(&**text).to_string().replace('\x7f', "\\u007f"),
            Self::Named(numbers) => {
                let entry = |(name, number): &(String, f64)| {
                    let is_bare = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
                    let [quoted, number] = [Self::Text(name.clone()), Self::Number(*number)]
                        .map(|each| each.spelled(quote, indent));
                    match quote {
                        "" => {
                            format!("{} = {number}", if is_bare && !name.is_empty() { name } else { &quoted })
                        }
                        _ => format!("{quoted}: {number}"),
                    }
                };
                format!("{{ {} }}", join(numbers.iter().map(entry), ", "))
            }
            Self::List(items) => {
                let spelled = items.iter().map(|item| item.spelled(quote, indent));
                let is_long =
                    items.iter().any(|item| matches!(item, Self::Text(text) if text.len() > LONG_TEXT));
                match items[..] {
                    [ref first, _, ..] if is_long || matches!(first, Self::List(_)) => {
                        format!(
                            "[\n{}\n{indent}]",
                            join(spelled.map(|row| format!("{indent}  {row}")), ",\n")
                        )
                    }
                    _ => format!("[{}]", join(spelled, ", ")),
                }
            }
        }
    }
}

fn join(parts: impl Iterator<Item = String>, between: &str) -> String {
    parts.collect::<Vec<_>>().join(between)
}
