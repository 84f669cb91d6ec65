//! The range of an axis and its ticks.

use backreach::Interval;

/// The share of the data's width that is left free at each end.
const MARGIN: f64 = 0.05;
/// Characters of tick labels, with their gaps, that fit side by side.
const ROOM: usize = 70;

/// One axis of a figure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// A state's name, `step` or `time (s)`.
    pub label: String,
    /// What is shown: finite, and of positive width.
    pub range: Interval,
    /// Round values within the range, with their text.
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that shows `data`, with ticks at least `finest` apart.
    pub(crate) fn around(label: &str, data: Interval, finest: f64) -> Self {
        let flat = data.width() <= 1e-12 * data.magnitude() + 1e-100;
        let size = if data.magnitude() > 1e-100 { data.magnitude() } else { 10.0 };
        let margin = if flat { 0.1 * size } else { MARGIN * data.width() };
        let range = Interval::new(data.lower - margin, data.upper + margin);
        let fits = |ticks: &Vec<(f64, String)>| {
            ticks.iter().map(|(_, text)| text.chars().count() + 3).sum::<usize>() <= ROOM
        };
        let spaced = |count: f64| ticks(range, (range.width() / count).max(finest));
        let ticks = [10.0, 6.0, 4.0].into_iter().map(spaced).find(fits).unwrap_or_else(|| spaced(2.5));
        Self { label: label.to_owned(), range, ticks }
    }

    /// An axis that shows exactly `range`, with ticks at least `finest` apart.
    pub(crate) fn over(label: &str, range: Interval, finest: f64) -> Self {
        Self { label: label.to_owned(), range, ticks: ticks(range, (range.width() / 8.0).max(finest)) }
    }

    /// Where `value` lies, from 0 at the lower end to 1 at the upper.
    pub(crate) fn share(&self, value: f64) -> f64 {
        (value - self.range.lower) / self.range.width()
    }
}

/// The multiples of the least step of the form 1, 2 or 5 times a power of ten that is at least `least`.
fn ticks(range: Interval, least: f64) -> Vec<(f64, String)> {
    let below = least.log10().floor() as i32;
    let size = |(digit, exponent): (i64, i32)| digit as f64 * 10f64.powi(exponent);
    let (digit, exponent) = [(1, below), (2, below), (5, below)]
        .into_iter()
        .find(|&step| size(step) >= least)
        .unwrap_or((1, below + 1));
    let step = size((digit, exponent));
    let tick = |multiple: i64| {
        // Going through decimal text gives the double nearest to the round number.
        let value: f64 = format!("{}e{exponent}", multiple * digit).parse().unwrap_or_default();
        let text = if (1e-4..1e6).contains(&range.magnitude()) {
            format!("{value:.*}", (-exponent).max(0) as usize)
        } else if multiple == 0 {
            "0".to_owned()
        } else {
            format!("{value:e}")
        };
        (value, text.replace('-', "−"))
    };
    ((range.lower / step).ceil() as i64..=(range.upper / step).floor() as i64).map(tick).collect()
}
