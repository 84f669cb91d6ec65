//! Numbers to and from text.

use backreach::Interval;

/// Finite numbers, separated by commas or spaces, as in `1,-2.5` or `[1 -2.5]`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Vector(pub(crate) Vec<f64>);

impl std::str::FromStr for Vector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
        let words: Vec<&str> =
            if text.contains(',') { text.split(',').collect() } else { text.split_whitespace().collect() };
        let number = |word: &str| {
            let value = word.trim().replace('−', "-").parse().ok().filter(|value: &f64| value.is_finite());
            value
                .ok_or_else(|| format!("{:?} is not a finite number; give numbers as in 1,-2.5", word.trim()))
        };
        words.into_iter().map(number).collect::<Result<_, _>>().map(Self)
    }
}

/// The shortest text that reads back as the same number.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// The number rounded to significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    exact(format!("{value:.*e}", digits - 1).parse::<f64>().unwrap_or(value) + 0.0)
}

/// A range in few digits, rounded outward so that the text is still a bound, with enough to show its width.
pub(crate) fn range(range: Interval) -> String {
    let order = |size: f64| size.log10().floor() as i32;
    if !range.is_finite() || range.magnitude() < 1e-250 || range.width() < 1e-11 * range.magnitude() {
        return format!("[{}, {}]", exact(range.lower), exact(range.upper));
    }
    let unit = (order(range.magnitude()) - 3).min(order(range.width()) - 1);
    let outward = |end: f64, sign: f64| {
        let units = (end / 10f64.powi(unit)).round();
        let value = |units: f64| format!("{units}e{unit}").parse().unwrap_or(end) + 0.0;
        let end = if sign * value(units) >= sign * end { value(units) } else { value(units + sign) };
        if (1e-4..1e6).contains(&range.magnitude()) {
            format!("{end:.*}", (-unit).max(0) as usize)
        } else {
            exact(end)
        }
    };
    format!("[{}, {}]", outward(range.lower, -1.0), outward(range.upper, 1.0))
}

/// A share as a percentage.
pub(crate) fn percent(share: f64) -> String {
    match 100.0 * share {
        value if value.abs() < 10.0 => format!("{:.2}%", (value * 100.0).round() / 100.0 + 0.0),
        value if value < 100.0 => format!("{value:.1}%"),
        value if value < 1e6 => format!("{value:.0}%"),
        value => format!("{value:.1e}%"),
    }
}

/// A time in a unit that suits it.
pub(crate) fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{} ms", rounded(seconds * 1e3, 2)) } else { format!("{seconds:.1} s") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_rounded_outward() {
        for (lower, upper, text) in [
            (4.5, 5.0, "[4.500, 5.000]"),
            (-1.23449, 1.23401, "[-1.235, 1.235]"),
            (-1e-17, 0.25, "[-0.0001, 0.2500]"),
            (7.000_000_012_3, 7.000_000_081_2, "[7.000000012, 7.000000082]"),
            (1.00001e20, 3e20, "[1e20, 3e20]"),
            (0.1, 0.1, "[0.1, 0.1]"),
            (f64::NEG_INFINITY, 0.0, "[-inf, 0]"),
        ] {
            assert_eq!(range(Interval::new(lower, upper)), text);
        }
    }

    #[test]
    fn vectors_are_read_as_people_paste_them() {
        for text in ["1,-2.5", "[1, -2.5]", "[ 1.  -2.5]", "(1e0,−2.5)"] {
            assert_eq!(text.parse(), Ok(Vector(vec![1.0, -2.5])));
        }
        for text in ["1,,2", "1,nan", "inf", "1;2", "1,5 2,5"] {
            assert!(text.parse::<Vector>().is_err(), "{text}");
        }
    }
}
