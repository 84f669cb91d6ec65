//! Keys and values as TOML or JSON, laid out for people to edit.

pub(super) enum Value {
    /// A whole number or a truth value, which both languages spell as Rust does.
    Literal(String),
    Number(f64),
    Text(String),
    List(Vec<Value>),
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
    /// `quote` goes around infinity, which JSON has no number for.
    fn spelled(&self, quote: &str, indent: &str) -> String {
        match self {
            Self::Literal(text) => text.clone(),
            Self::Number(number) if number.is_finite() => format!("{number:?}"),
            Self::Number(number) => format!("{quote}{}{quote}", number.to_string().to_lowercase()),
            // TOML has the escapes of JSON, and needs one for DEL as well.
            Self::Text(text) => serde_json::Value::from(&**text).to_string().replace('\x7f', "\\u007f"),
            Self::List(items) => {
                let spelled = items.iter().map(|item| item.spelled(quote, indent));
                match items[..] {
                    [Self::List(_), _, ..] => {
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
