//! Cuts an expression into tokens.

use std::ops::Range;

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/// Modules whose names may stand before a function or a constant.
const MODULES: [&str; 9] = ["np.", "numpy.", "math.", "Math.", "sympy.", "sp.", "sym.", "torch.", "jnp."];

/// The longer spellings come first.
const OPERATORS: [(&str, Token<'static>); 24] = [
    ("**", Token::Power),
    ("<=", Token::Compare { less: true, strict: false }),
    (">=", Token::Compare { less: false, strict: false }),
    ("≤", Token::Compare { less: true, strict: false }),
    ("≥", Token::Compare { less: false, strict: false }),
    ("<", Token::Compare { less: true, strict: true }),
    (">", Token::Compare { less: false, strict: true }),
    ("//", Token::Other),
    ("==", Token::Other),
    ("!=", Token::Other),
    ("^", Token::Power),
    ("+", Token::Plus),
    ("-", Token::Minus),
    ("−", Token::Minus),
    ("–", Token::Minus),
    ("*", Token::Times),
    ("×", Token::Times),
    ("·", Token::Times),
    ("⋅", Token::Times),
    ("/", Token::Over),
    ("÷", Token::Over),
    ("(", Token::Open),
    (")", Token::Close),
    (",", Token::Comma),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// A name that had a module before it, which is never the user's own.
    Qualified(&'a str),
    /// A power in raised digits.
    Raised(f64),
    Plus,
    Minus,
    Times,
    Over,
    Power,
    Open,
    Close,
    Comma,
    Compare {
        less: bool,
        strict: bool,
    },
    Other,
    End,
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// Combining marks count, as the dot over a rate does.
fn continues_name(c: char) -> bool {
    (c.is_alphanumeric() || c == '_' || ('\u{300}'..='\u{36f}').contains(&c)) && !SUPERSCRIPTS.contains(c)
}

pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name)
}

/// The first token at or after the byte `from`, and its place.
pub(super) fn token(text: &str, from: usize) -> (Token<'_>, Range<usize>) {
    let rest = text[from..].trim_start();
    let (token, length) = leading(rest);
    let start = text.len() - rest.len();
    (token, start..start + length)
}

fn leading(text: &str) -> (Token<'_>, usize) {
    let Some(first) = text.chars().next() else { return (Token::End, 0) };
    if text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit()) {
        let length = number_length(text);
        (text[..length].parse().map_or(Token::Other, Token::Number), length)
    } else if starts_name(first) {
        let after = |module: &&str| text.strip_prefix(module).filter(|rest| rest.starts_with(starts_name));
        let rest = MODULES.iter().find_map(after).unwrap_or(text);
        let (name, skipped) = (run(rest, continues_name), text.len() - rest.len());
        (if skipped > 0 { Token::Qualified(name) } else { Token::Name(name) }, skipped + name.len())
    } else if SUPERSCRIPTS.contains(first)
        || text.strip_prefix('⁻').is_some_and(|rest| !raised(rest).is_empty())
    {
        let (sign, rest) = text.strip_prefix('⁻').map_or((1.0, text), |rest| (-1.0, rest));
        let digits = raised(rest).chars().filter_map(|c| SUPERSCRIPTS.chars().position(|digit| digit == c));
        let value = digits.fold(0.0, |value, digit| 10.0 * value + digit as f64);
        (Token::Raised(sign * value), text.len() - rest.len() + raised(rest).len())
    } else {
        let operator = OPERATORS.iter().find(|(spelling, _)| text.starts_with(spelling));
        operator.map_or((Token::Other, first.len_utf8()), |&(spelling, token)| (token, spelling.len()))
    }
}

fn run(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.len() - text.trim_start_matches(belongs).len()]
}

fn raised(text: &str) -> &str {
    run(text, |c| SUPERSCRIPTS.contains(c))
}

fn number_length(text: &str) -> usize {
    let mantissa = run(text, |c| c.is_ascii_digit() || c == '.').len();
    let exponent =
        text[mantissa..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    match exponent.map(|rest| (rest.len(), run(rest, |c| c.is_ascii_digit()).len())) {
        Some((rest, digits)) if digits > 0 => text.len() - rest + digits,
        _ => mantissa,
    }
}
