//! What the name of a state, or the header of a column, says: its words and its unit.

mod compare;
mod unit;

pub(crate) use self::compare::{
    Conflict, are_numbered, lists_otherwise, misplaced, rival_unit, unit_conflict,
};
pub(crate) use self::unit::Unit;
use crate::error::excerpt;

/// The characters of a label that are looked at.
const LENGTH: usize = 200;

/// The most words in a unit at the end of a name, as in `speed_m_per_s`.
const UNIT_WORDS: usize = 4;

/// Whole names of columns that say when a state was logged. pandas leaves that of its index empty.
const CLOCKS: &[&str] = &[
    "", "t", "k", "ts", "step", "index", "idx", "sample", "unnamed0", "sec", "secs", "seconds", "date",
    "frame", "seq", "epoch",
];

/// Words that end such a name, as in `sim_time`.
const CLOCK_ENDINGS: &[&str] =
    &["time", "timestamp", "stamp", "datetime", "elapsed", "clock", "timestep", "iteration", "tick", "ticks"];

/// Words that the field uses for one kind of state.
const KINDRED: &[&[&str]] = &[
    &["position", "distance", "displacement"],
    &["height", "altitude"],
    &["angle", "theta"],
    &["velocity", "speed", "rate", "omega", "dot"],
];

#[derive(Clone, Debug)]
pub(crate) struct Label<'t> {
    text: &'t str,
    /// In lower case, without a unit in brackets.
    words: Vec<String>,
    /// How many of the words are the name. The others spell the unit.
    stem: usize,
    pub(crate) unit: Option<Unit>,
}

/// How closely two labels give the same name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Match {
    /// `speed_mps` and `speed`.
    ButForSuffix,
    /// `Speed [m/s]` and `speed`.
    ButForBrackets,
    Exact,
}

impl<'t> Label<'t> {
    pub(crate) fn of(text: &'t str) -> Self {
        let text = text.trim();
        let start = &text[..text.floor_char_boundary(LENGTH)];
        let (name, brackets) = start.split_at(unit_bracket(start).unwrap_or(start.len()));
        let words = words(name);
        // `x(t)` and `x[k]` give the time.
        let is_time = matches!(brackets.trim_matches(['(', ')', '[', ']']), "t" | "k");
        let (stem, unit) = match Unit::of(brackets).filter(|_| !is_time) {
            Some(unit) => (words.len(), Some(unit)),
            None => unit_suffix(&words),
        };
        Self { text, words, stem, unit }
    }

    pub(crate) fn all(texts: impl IntoIterator<Item = &'t str>) -> Vec<Self> {
        texts.into_iter().map(Self::of).collect()
    }

    pub(crate) fn text(&self) -> &'t str {
        self.text
    }

    /// The same name, as a row of units gives it.
    pub(crate) fn in_unit(&self, unit: Option<Unit>) -> Self {
        let name = &self.text[..unit_bracket(self.text).unwrap_or(self.text.len())];
        Self { text: name.trim_end(), unit, ..self.clone() }
    }

    /// The text for a message.
    pub(crate) fn quoted(&self) -> String {
        format!("`{}`", excerpt(self.text))
    }

    pub(crate) fn matches(&self, other: &Self) -> Option<Match> {
        let same = |a: &[String], b: &[String]| {
            !a.is_empty() && a.iter().flat_map(|word| word.bytes()).eq(b.iter().flat_map(|word| word.bytes()))
        };
        if self.text == other.text {
            Some(Match::Exact)
        } else if same(&self.words, &other.words) {
            Some(Match::ButForBrackets)
        } else {
            same(self.name(), other.name()).then_some(Match::ButForSuffix)
        }
    }

    /// How much this looks like `other`: not at all for 0, and by an initial alone for 1.
    pub(crate) fn likeness(&self, other: &Self) -> usize {
        let of_words = |a: &str, b: &str| {
            let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
            match short.len() {
                _ if short == long => 4,
                _ if KINDRED.iter().any(|words| words.contains(&a) && words.contains(&b)) => 2,
                _ if !long.starts_with(short) => 0,
                1 | 2 => 1,
                _ => 3,
            }
        };
        let best = |word: &String| self.name().iter().map(|own| of_words(own, word)).max().unwrap_or(0);
        if self.matches(other).is_some() { usize::MAX } else { other.name().iter().map(best).sum() }
    }

    /// Whether this has a state's name in it, an abbreviation of one or a kindred word.
    pub(crate) fn mentions_any(&self, states: &[Label<'_>]) -> bool {
        states.iter().any(|state| self.likeness(state) > 1)
    }

    pub(crate) fn is_clock(&self) -> bool {
        let name = self.name().concat();
        CLOCKS.contains(&&*name)
            || name.starts_with("timesince")
            || self.name().last().is_some_and(|word| CLOCK_ENDINGS.contains(&&**word))
    }

    fn name(&self) -> &[String] {
        &self.words[..self.stem]
    }

    /// The two parts of a name such as `x2`, `x_2` or `x[2]`.
    fn numbered(&self) -> Option<(String, usize)> {
        let name = self.name().concat();
        let name = name.trim_end_matches([']', ')']);
        let letters = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let number = name[letters.len()..].parse().ok().filter(|_| !letters.is_empty())?;
        Some((letters.into(), number))
    }
}

/// Splits at white space, but keeps a unit in brackets with the name before it.
pub(crate) fn split_at_spaces(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text.trim();
    std::iter::from_fn(move || {
        let mut in_brackets = false;
        let ends_name = |&(at, letter): &(usize, char)| {
            in_brackets = matches!(letter, '[' | '(') || in_brackets && !matches!(letter, ']' | ')');
            let next = &rest[at + letter.len_utf8()..];
            !in_brackets
                && letter.is_whitespace()
                && !next.starts_with(|c: char| c.is_whitespace() || "[(".contains(c))
        };
        let (name, after) =
            rest.split_at(rest.char_indices().find(ends_name).map_or(rest.len(), |(at, _)| at));
        rest = after.trim_start();
        (!name.is_empty()).then(|| name.trim_end())
    })
}

/// Where a unit in brackets starts. A number in brackets is an index, and belongs to the name.
fn unit_bracket(text: &str) -> Option<usize> {
    let is_index = |at: usize| {
        let inside = text[at + 1..].split([']', ')']).next().unwrap_or_default();
        inside.bytes().all(|byte| byte.is_ascii_digit() || byte == b',')
    };
    text.match_indices(['[', '(']).map(|(at, _)| at).find(|&at| !is_index(at))
}

/// Splits `cart_speed`, `cart speed` and `cartSpeed` alike. Primes, dots above and a leading sign are kept.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        if previous.is_lowercase() && letter.is_uppercase() || matches!(letter, '°' | '%') {
            spaced.push(' ');
        }
        let separates = "_./,:".contains(letter) || letter == '-' && !spaced.is_empty();
        spaced.push(if separates { ' ' } else { letter });
        previous = letter;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// The number of words before a unit at the end, and that unit.
fn unit_suffix(words: &[String]) -> (usize, Option<Unit>) {
    let unit_from = |start: usize| {
        // In `angle in deg`, `in` is no inch.
        let skipped = usize::from(words[start] == "in" && start + 1 < words.len());
        Some((start, Some(Unit::of_suffix(&words[start + skipped..])?)))
    };
    let earliest = words.len().saturating_sub(UNIT_WORDS).max(1);
    (earliest..words.len()).find_map(unit_from).unwrap_or((words.len(), None))
}
