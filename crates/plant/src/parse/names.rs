//! The names that an expression may use, and advice on those that it may not.

use super::lexer::is_identifier;

pub(super) const FUNCTIONS: [&str; 13] =
    ["sin", "cos", "tan", "atan", "exp", "log", "sqrt", "tanh", "abs", "min", "max", "clip", "if"];

/// The most characters of a user's text that a message repeats.
const EXCERPT: usize = 60;

/// What the names in expressions stand for.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// The arguments, in order and without units.
    pub variables: Vec<String>,
    /// Named numbers.
    pub parameters: Vec<(String, f64)>,
}

/// A label without its unit in round or square brackets: `angle (rad)` is `angle`.
pub fn bare_name(label: &str) -> &str {
    let label = label.trim();
    match label.find(['(', '[']) {
        Some(start) if start > 0 && label.ends_with([')', ']']) => label[..start].trim_end(),
        _ => label,
    }
}

impl Names {
    fn all(&self) -> impl Iterator<Item = &str> + Clone {
        self.variables.iter().chain(self.parameters.iter().map(|(name, _)| name)).map(String::as_str)
    }

    /// Checks that each name can mean one thing only. One that an expression cannot spell is no mistake.
    ///
    /// # Errors
    /// The place of the first that cannot, among the variables and then the parameters, and the rest of a sentence.
    pub fn check(&self) -> Result<(), (usize, String)> {
        let mut seen = std::collections::HashSet::new();
        for (index, name) in self.all().enumerate().filter(|(_, name)| is_identifier(name)) {
            let clash = match name {
                "pi" => "is the name of a constant",
                _ if FUNCTIONS.contains(&name) => "is the name of a function",
                _ if !seen.insert(name) => "is already taken",
                _ => continue,
            };
            return Err((index, format!("has the name `{}`, which {clash}; choose another", excerpt(name))));
        }
        Ok(())
    }

    /// The message for a name that stands for nothing.
    pub(super) fn unknown(&self, word: &str) -> String {
        let spellable = self.all().filter(|name| is_identifier(name));
        let is_part =
            |name: &&str| name.split(|c: char| !c.is_alphanumeric() && c != '_').any(|part| part == word);
        let joined = |name: &&str| name.replace([' ', '-', '.'], "_") == word;
        let unspellable = self.all().find(|name| !is_identifier(name) && (is_part(name) || joined(name)));
        let advice = if let Some(name) = unspellable {
            format!(
                "`{}` cannot stand in an expression, so rename it with letters, digits and `_`",
                excerpt(name)
            )
        } else if let Some(meant) = nearest(word, spellable.clone().chain(["pi"])) {
            format!("did you mean `{}`?", excerpt(meant))
        } else if word == "e" {
            "write `exp(1)` for Euler's number".into()
        } else if word == "t" {
            "for the time, add a state that counts it".into()
        } else if spellable.clone().next().is_none() {
            "no names are defined here".into()
        } else {
            let mut listed: Vec<_> = spellable.take(21).map(|name| format!("`{}`", excerpt(name))).collect();
            listed.iter_mut().skip(20).for_each(|last| *last = "…".into());
            format!("the names here are {}", listed.join(", "))
        };
        format!("has the unknown name `{}`; {advice}", excerpt(word))
    }
}

/// The message for a function that there is not.
pub(super) fn unknown_function(word: &str) -> String {
    let advice = match word.to_lowercase().as_str() {
        "piecewise" | "where" | "ifelse" | "heaviside" => "write `if(a <= b, x, y)`".into(),
        "sign" | "sgn" => "write `if(x < 0, -1, 1)`".into(),
        "relu" => "write `max(x, 0)`".into(),
        "sat" | "saturate" => "write `clip(x, low, high)`".into(),
        "sigmoid" => "write `1/(1 + exp(-x))`".into(),
        "sinh" => "write `(exp(x) - exp(-x))/2`".into(),
        "cosh" => "write `(exp(x) + exp(-x))/2`".into(),
        "asin" | "arcsin" => "write `atan(x/sqrt(1 - x^2))`".into(),
        "acos" | "arccos" => "write `pi/2 - atan(x/sqrt(1 - x^2))`".into(),
        "atan2" | "arctan2" => "write `atan(y/x)` where x is positive".into(),
        "sec" => "write `1/cos(x)`".into(),
        "cot" => "write `cos(x)/sin(x)`".into(),
        "hypot" | "norm" => "write `sqrt(x^2 + y^2)`".into(),
        "log10" => "write `log(x)/log(10)`".into(),
        "log2" => "write `log(x)/log(2)`".into(),
        _ => match nearest(word, FUNCTIONS.into_iter()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the functions are {}", FUNCTIONS.join(", ")),
        },
    };
    format!("has the unknown function `{}`; {advice}", excerpt(word))
}

/// The known word that a mistyped one was probably meant as.
fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let slips = |name: &'a str| {
        let other = excerpt(name).to_lowercase();
        let (slips, length) = (strsim::damerau_levenshtein(&word, &other), word.chars().count());
        (slips <= (length.max(other.chars().count()) / 3).min(2)).then_some((slips, name))
    };
    known.filter_map(slips).min_by_key(|&(slips, _)| slips).map(|(_, name)| name)
}

/// The start of a text, on one line.
pub(super) fn excerpt(text: &str) -> String {
    let shown = text.chars().take(EXCERPT).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(text.chars().nth(EXCERPT).map(|_| '…')).collect()
}
