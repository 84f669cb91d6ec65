//! Which keys a problem file may have.

use super::tree::{Document, Node, Value};
use crate::Result;
use crate::error::{excerpt, nearest};

const SET: &[&str] = &["lower", "upper", "A", "b"];

/// Keys that stand above the first table.
const PLAIN: &[&str] = &["format", "horizon"];

const TABLES: &[(&str, &[&str])] = &[
    ("plant", &["A", "B", "c", "continuous", "sample_time", "states"]),
    ("controller", &["onnx", "output", "entries", "scale", "offset"]),
    ("control", &["lower", "upper"]),
    ("target", SET),
    ("region", SET),
    ("initial", SET),
    ("disturbance", &["lower", "upper", "A", "b", "E", "continuous"]),
    ("observation", &["C", "d"]),
    ("noise", SET),
    (
        "analysis",
        &[
            "gap",
            "fit",
            "tsp",
            "brsp",
            "min_volume",
            "chaining",
            "set",
            "relaxer",
            "lp",
            "time_limit",
            "memory_limit",
            "threads",
        ],
    ),
];

/// Other words for a key, which spelling alone would not lead to.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("lower", &["min", "lb", "lo"]),
    ("upper", &["max", "ub", "hi", "high"]),
    ("onnx", &["model", "path", "file", "network", "nnet"]),
    ("sample_time", &["dt", "ts", "period"]),
    ("states", &["names"]),
    ("horizon", &["steps"]),
    ("target", &["obstacle", "obstacles", "unsafe"]),
    ("plant", &["system", "dynamics"]),
];

/// Refuses the first key that is unknown or repeated. This comes before any value is read, so that a mistyped
/// key is not reported as a missing one.
pub(super) fn check(document: &Document) -> Result<()> {
    let top: Vec<_> = PLAIN.iter().copied().chain(TABLES.iter().map(|&(name, _)| name)).collect();
    check_table(document, &document.root, None, &top)?;
    for &(name, known) in TABLES {
        for table in document.root.get(name).map_or(&[][..], Node::items) {
            check_table(document, table, Some(name), known)?;
        }
    }
    Ok(())
}

fn check_table(document: &Document, table: &Node, name: Option<&str>, known: &[&str]) -> Result<()> {
    let Value::Table(entries) = &table.value else { return Ok(()) };
    let place = name.map(|name| format!(" in [{name}]")).unwrap_or_default();
    for (index, (key, node)) in entries.iter().enumerate() {
        if !known.contains(&key.as_str()) {
            let message = format!("unknown key `{}`{place}; {}", excerpt(key), cure(key, known));
            return Err(document.error_at(node.at, message));
        }
        if entries[..index].iter().any(|(earlier, _)| earlier == key) {
            return Err(document.error_at(node.at, format!("`{key}` is given twice{place}; keep one")));
        }
    }
    Ok(())
}

fn cure(key: &str, known: &[&str]) -> String {
    let lowercase = key.to_lowercase();
    let synonym =
        SYNONYMS.iter().find(|(name, others)| known.contains(name) && others.contains(&&*lowercase));
    let meant = synonym.map_or_else(|| nearest(key, known.iter().copied()), |&(name, _)| name);
    let homes: Vec<_> =
        TABLES.iter().filter(|(_, keys)| keys.contains(&key)).map(|&(name, _)| name).collect();
    let advice = match homes[..] {
        _ if meant.eq_ignore_ascii_case(key) => format!("did you mean `{meant}`?"),
        _ if PLAIN.contains(&key) => "move it above the first table.".to_owned(),
        _ if TABLES.iter().any(|&(name, _)| name == key) => format!("[{key}] is a table of its own."),
        [home] => format!("move it under [{home}]."),
        _ => format!("did you mean `{meant}`?"),
    };
    format!("{advice} The keys here are {}", known.join(", "))
}
