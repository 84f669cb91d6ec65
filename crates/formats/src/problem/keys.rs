//! Which keys a problem file may have.

use super::tree::{Document, Node, Value};
use crate::Result;
use crate::error::{excerpt, nearest};

const SET: &[&str] = &["lower", "upper", "A", "b"];

const PROPERTY: &[&str] = &["lower", "upper", "A", "b", "where", "from", "until"];

pub(super) const PLANT: &[&str] = &[
    "A",
    "B",
    "c",
    "next",
    "derivative",
    "continuous",
    "sample_time",
    "between_samples",
    "states",
    "controls",
    "parameters",
];

/// Keys that stand above the first table.
const PLAIN: &[&str] = &["format", "horizon"];

const TABLES: &[(&str, &[&str])] = &[
    ("plant", PLANT),
    ("controller", &["onnx", "output", "entries", "scale", "offset", "actions", "select"]),
    ("control", &["lower", "upper"]),
    ("target", PROPERTY),
    ("safe", PROPERTY),
    ("goal", PROPERTY),
    ("region", SET),
    ("initial", SET),
    ("disturbance", &["lower", "upper", "A", "b", "E", "continuous", "names"]),
    ("observation", &["C", "y", "d"]),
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
            "splitter",
            "time_limit",
            "memory_limit",
            "threads",
        ],
    ),
];

/// Other words for a key, which spelling alone would not lead to.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("lower", &["min", "lb", "lo", "low", "minimum", "lower_bound", "u_min"]),
    ("upper", &["max", "ub", "hi", "high", "maximum", "upper_bound", "u_max"]),
    ("onnx", &["model", "path", "file", "network", "nnet"]),
    ("sample_time", &["dt", "ts", "period", "time_step", "timestep", "sampling_time", "sample_period"]),
    ("states", &["state_names"]),
    ("controls", &["inputs", "control_names"]),
    ("derivative", &["ode", "rhs", "dxdt", "xdot"]),
    ("parameters", &["params", "constants"]),
    ("where", &["condition", "conditions", "constraints"]),
    ("until", &["to"]),
    ("safe", &["safe_set", "invariant"]),
    ("horizon", &["steps"]),
    ("target", &["obstacle", "obstacles", "unsafe", "target_set"]),
    ("initial", &["init", "initial_set", "start"]),
    ("plant", &["system", "dynamics"]),
    ("analysis", &["settings", "options"]),
    ("time_limit", &["timeout", "time"]),
    ("memory_limit", &["memory"]),
];

/// Words that are a key with another meaning, elsewhere or in the other case: the table, the word and the cure.
const FALSE_FRIENDS: &[(&str, &str, &str)] = &[
    ("plant", "C", "what the controller sees belongs under [observation]."),
    ("plant", "names", "did you mean `states` or `controls`?"),
    ("plant", "D", NO_FEEDTHROUGH),
    ("observation", "D", NO_FEEDTHROUGH),
];

const NO_FEEDTHROUGH: &str = "the controller sees C x + d, with no term D u; leave out a D of zeros.";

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
            let advice = advice(key, name, known).map_or(".".into(), |advice| format!("; {advice}"));
            let message = format!(
                "unknown key `{}`{place}{advice} The keys here are {}",
                excerpt(key),
                known.join(", ")
            );
            return Err(document.error_at(node.at, message));
        }
        if entries[..index].iter().any(|(earlier, _)| earlier == key) {
            return Err(document.error_at(node.at, format!("`{key}` is given twice{place}; keep one")));
        }
    }
    Ok(())
}

/// What an unknown key was probably meant as, or where it belongs.
fn advice(key: &str, table: Option<&str>, known: &[&str]) -> Option<String> {
    if let Some((.., cure)) =
        FALSE_FRIENDS.iter().find(|&&(name, letter, _)| (Some(name), letter) == (table, key))
    {
        return Some((*cure).to_owned());
    }
    let here = meant_among(key, known);
    let homes: Vec<_> =
        TABLES.iter().filter_map(|&(name, keys)| Some((name, meant_among(key, keys)?))).collect();
    let exact_homes: Vec<_> = homes.iter().filter(|&&(_, meant)| meant == key).collect();
    Some(match (here, &exact_homes[..], &homes[..]) {
        (Some(meant), ..) if meant.eq_ignore_ascii_case(key) => format!("did you mean `{meant}`?"),
        _ if PLAIN.contains(&key) => "move it above the first table.".to_owned(),
        _ if TABLES.iter().any(|&(name, _)| name == key) => format!("[{key}] is a table of its own."),
        (_, [(home, _)], _) => format!("move it under [{home}]."),
        (Some(meant), ..) => format!("did you mean `{meant}`?"),
        (None, [], [(home, meant)]) if key.len() > 1 => format!("did you mean `{meant}` under [{home}]?"),
        _ => return None,
    })
}

fn meant_among<'a>(key: &str, keys: &[&'a str]) -> Option<&'a str> {
    let lowercase = key.to_lowercase();
    let is_synonym =
        |known: &&str| SYNONYMS.iter().any(|(name, others)| name == known && others.contains(&&*lowercase));
    let keys = || keys.iter().copied();
    keys().find(|&known| known == key).or_else(|| keys().find(is_synonym)).or_else(|| nearest(key, keys()))
}
