//! Units as headers spell them. They are compared, never converted.

/// The spellings of each SI unit, the usual one first.
const SI: &[&[&str]] = &[
    &["m", "meter", "meters", "metre", "metres"],
    &["s", "sec", "secs", "second", "seconds"],
    &["rad", "radian", "radians"],
    &["ms", "mps"],
    &["ms2", "mss"],
    &["rads", "radps"],
    &["kg"],
    &["n", "newton", "newtons"],
    &["nm"],
    &["pa"],
    &["k", "kelvin"],
    &["a", "amp", "amps", "ampere", "amperes"],
    &["v", "volt", "volts"],
    &["w", "watt", "watts"],
    &["j"],
];

/// The same for the units that a model is seldom written in.
const OTHER: &[&[&str]] = &[
    &["deg", "degree", "degrees", "°", "º"],
    &["degs", "dps", "degps"],
    &["mrad"],
    &["rev", "turn", "turns"],
    &["revs", "rps"],
    &["revmin", "rpm"],
    &["hz"],
    &["um", "µm", "μm"],
    &["mm", "millimeters", "millimetres"],
    &["mms", "mmps"],
    &["cm", "centimeters", "centimetres"],
    &["cms", "cmps"],
    &["km", "kilometers", "kilometres"],
    &["kmh", "kph", "kmph"],
    &["in", "inch", "inches"],
    &["ft", "foot", "feet"],
    &["fts", "fps"],
    &["ftmin", "fpm"],
    &["mi", "mile", "miles"],
    &["mih", "mph"],
    &["nmi"],
    &["kt", "kts", "knot", "knots"],
    &["ns"],
    &["us", "µs", "μs", "usec"],
    &["msec", "millis"],
    &["min", "minute", "minutes"],
    &["h", "hr", "hour", "hours"],
    &["g"],
    &["lb", "lbs"],
    &["lbf"],
    &["kn"],
    &["kpa"],
    &["bar"],
    &["psi"],
    &["c", "°c", "degc", "celsius"],
    &["f", "°f", "degf", "fahrenheit"],
    &["ma"],
    &["mv"],
    &["kv"],
    &["kw"],
    &["%", "pct", "percent"],
];

/// Units that also end ordinary names, as in `flow_in` and `x_bar`.
const ALSO_WORDS: &[&str] = &["in", "min", "bar", "psi", "rev", "us", "ma", "mi", "lb"];

/// Units of angle and of length, with their rates. A mention of one where another is expected raises a doubt.
const RIVALS: &[&[&str]] = &[
    &["rad", "rads", "deg", "degs", "mrad", "revmin"],
    &["m", "mm", "cm", "km", "ft", "mms", "cms", "kmh", "mih", "fts", "kt"],
];

#[derive(Clone, Debug)]
pub(crate) struct Unit {
    /// As it is written.
    pub(crate) text: String,
    /// The factors, joined without operators, since `m/s` becomes `m_s` in a name.
    key: String,
    /// The usual spelling of the first factor.
    base: Option<&'static str>,
    known: bool,
    /// Whether it is known, and cannot be a part of the name instead.
    certain: bool,
    si: bool,
}

impl Unit {
    /// The unit that `text` is meant as, known or not. A pure number has none.
    pub(crate) fn of(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || "[](){}".contains(c));
        if ["", "-", "–", "1"].contains(&text) {
            return None;
        }
        let plain = text.to_lowercase().replace("deg c", "c").replace('²', "2").replace('³', "3");
        let factors = plain.split([' ', '/', '_', '*', '·', '.']).filter(|word| !["", "per"].contains(word));
        let mut unit =
            Self { text: text.into(), key: String::new(), base: None, known: true, certain: true, si: true };
        factors.for_each(|factor| unit.multiply(factor));
        unit.known &= !unit.key.is_empty();
        unit.certain = unit.known;
        Some(unit)
    }

    /// The unit that the last words of a name spell, if they do.
    pub(super) fn of_suffix(words: &[String]) -> Option<Self> {
        let unit = Self::of(&words.join("_")).filter(|unit| unit.known)?;
        let is_word = unit.text.len() == 1 && unit.text != "%" || ALSO_WORDS.contains(&&*unit.text);
        Some(Self { certain: !is_word, ..unit })
    }

    fn multiply(&mut self, factor: &str) {
        let (name, power) = factor.split_at(factor.find(['^', '-', '⁻', '2', '3']).unwrap_or(factor.len()));
        let usual = |table: &[&[&'static str]]| {
            table.iter().find(|spellings| spellings.contains(&name)).map(|spellings| spellings[0])
        };
        let (si, other) = (usual(SI), usual(OTHER));
        self.known &= si.or(other).is_some() || name.is_empty() && !self.key.is_empty();
        self.si &= other.is_none();
        self.base = self.base.or(si).or(other);
        self.key.push_str(si.or(other).unwrap_or(name));
        self.key.extend(power.chars().filter(|c| !"^-⁻1¹".contains(*c)));
    }

    pub(crate) fn is_known(&self) -> bool {
        self.known
    }

    pub(crate) fn is_certain(&self) -> bool {
        self.certain
    }

    pub(crate) fn is_si(&self) -> bool {
        self.si
    }

    /// Whether this is `other`, or its first factor.
    pub(super) fn begins(&self, other: &Self) -> bool {
        self.base == other.base || self.is(other) || self.key.len() > 1 && other.key.starts_with(&self.key)
    }

    /// Whether this measures what `other` does, on another scale.
    pub(super) fn rivals(&self, other: &Self) -> bool {
        let family =
            |unit: &Self| RIVALS.iter().position(|units| unit.base.is_some_and(|base| units.contains(&base)));
        let same_scale = self.begins(other) || self.si && other.si;
        !same_scale && family(self).is_some() && family(self) == family(other)
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        self.key == other.key
    }
}
