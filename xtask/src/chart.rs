//! Charts with logarithmic axes: lines through labelled points.

use std::path::Path;

use anyhow::bail;

/// Colours that stay apart for colour-blind readers (Okabe and Ito).
pub(crate) const COLOURS: [&str; 5] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#444444"];

const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 400.0;
const LEFT: f64 = 80.0;
const TOP: f64 = 40.0;
/// The width of an average letter.
const LETTER: f64 = 7.4;

pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    pub(crate) lines: Vec<Line>,
    /// Points to ring, each with its text.
    pub(crate) labels: Vec<([f64; 2], String)>,
}

pub(crate) struct Line {
    pub(crate) name: String,
    pub(crate) colour: &'static str,
    pub(crate) dashed: bool,
    /// Points that a logarithmic axis cannot show are left out.
    pub(crate) points: Vec<[f64; 2]>,
}

impl Chart {
    /// Writes SVG or PNG, by the path's extension.
    pub(crate) fn save(&self, path: &Path) -> anyhow::Result<()> {
        save_svg(&self.svg(), path)
    }

    fn svg(&self) -> String {
        let points = || self.lines.iter().flat_map(|line| &line.points).filter(|point| is_visible(point));
        let [x, y] = [0, 1].map(|axis| Scale::around(points().map(|point| point[axis])));
        let place = |point: &[f64; 2]| (x.share(point[0]) * WIDTH, (1.0 - y.share(point[1])) * HEIGHT);
        let legend =
            self.lines.iter().map(|line| line.name.chars().count()).max().unwrap_or(0) as f64 * LETTER;
        let (width, height) = ((LEFT + WIDTH + 64.0 + legend).ceil(), TOP + HEIGHT + 56.0);
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' font-size='13' \
             font-family='DejaVu Sans, Verdana, sans-serif' fill='#222'>\n\
             <rect width='{width}' height='{height}' fill='#fff'/>\n<g transform='translate({LEFT} {TOP})'>\n"
        );
        for (value, tick) in x.ticks() {
            let at = x.share(value) * WIDTH;
            svg += &format!("<path d='M{at:.1} 0v{HEIGHT}' stroke='#e4e4e4'/>\n");
            svg += &text((at, HEIGHT + 20.0), "text-anchor='middle'", &tick);
        }
        for (value, tick) in y.ticks() {
            let at = (1.0 - y.share(value)) * HEIGHT;
            svg += &format!("<path d='M0 {at:.1}h{WIDTH}' stroke='#e4e4e4'/>\n");
            svg += &text((-8.0, at + 4.5), "text-anchor='end'", &tick);
        }
        svg += &format!("<rect width='{WIDTH}' height='{HEIGHT}' fill='none' stroke='#444'/>\n");
        svg += &text((0.0, -14.0), "font-size='15'", &self.title);
        svg += &text((WIDTH / 2.0, HEIGHT + 44.0), "text-anchor='middle'", &self.x_label);
        svg += &text(
            (-HEIGHT / 2.0, 20.0 - LEFT),
            "text-anchor='middle' transform='rotate(-90)'",
            &self.y_label,
        );
        for (row, line) in self.lines.iter().enumerate() {
            let places: Vec<_> = line.points.iter().filter(|point| is_visible(point)).map(place).collect();
            svg += &line.stroke(&places);
            for (x, y) in places {
                svg += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='3' fill='{}'/>\n", line.colour);
            }
            let y = 12.0 + 22.0 * row as f64;
            svg += &line.stroke(&[(WIDTH + 16.0, y), (WIDTH + 44.0, y)]);
            svg += &text((WIDTH + 52.0, y + 4.5), "", &line.name);
        }
        for (point, label) in self.labels.iter().filter(|(point, _)| is_visible(point)) {
            let (x, y) = place(point);
            svg += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='6' fill='none' stroke='#222'/>\n");
            let fits = x + 8.0 + label.chars().count() as f64 * LETTER < WIDTH;
            let (shift, anchor) = if fits { (8.0, "") } else { (-8.0, "text-anchor='end'") };
            svg += &text((x + shift, y - 8.0), &format!("{anchor} stroke='#fff' stroke-width='3'"), label);
            svg += &text((x + shift, y - 8.0), anchor, label);
        }
        svg + "</g>\n</svg>\n"
    }
}

impl Line {
    fn stroke(&self, places: &[(f64, f64)]) -> String {
        let points: Vec<_> = places.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        let dashes = if self.dashed { "6 4" } else { "none" };
        format!(
            "<polyline points='{}' fill='none' stroke='{}' stroke-width='2' stroke-dasharray='{dashes}'/>\n",
            points.join(" "),
            self.colour
        )
    }
}

/// Writes a picture as SVG or PNG, by the path's extension.
pub(crate) fn save_svg(svg: &str, path: &Path) -> anyhow::Result<()> {
    let bytes = match path.extension().and_then(|ending| ending.to_str()) {
        Some("svg") => svg.as_bytes().to_vec(),
        Some("png") => backreach_plot::png(svg)?,
        _ => bail!("{} must end in .svg or .png", path.display()),
    };
    Ok(backreach_formats::write_atomically(path, |out| out.write_all(&bytes))?)
}

fn is_visible(point: &[f64; 2]) -> bool {
    point.iter().all(|&value| value > 0.0 && value.is_finite())
}

fn text((x, y): (f64, f64), attributes: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;").replace(char::is_control, " ");
    format!("<text x='{x:.1}' y='{y:.1}' {attributes}>{content}</text>\n")
}

/// The decimal logarithms of the ends of an axis.
struct Scale(f64, f64);

impl Scale {
    /// At least a decade, so that there are always ticks.
    fn around(values: impl Iterator<Item = f64>) -> Self {
        let ends = values.map(f64::log10).map(|log| (log, log)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (least, most) = ends.unwrap_or_default();
        let margin = (0.08 * (most - least)).max((1.0 - (most - least)) / 2.0);
        Self(least - margin, most + margin)
    }

    fn share(&self, value: f64) -> f64 {
        (value.log10() - self.0) / (self.1 - self.0)
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let digits: &[u8] = if self.1 - self.0 < 3.5 { &[1, 2, 5] } else { &[1] };
        let tick = |exponent: i32, digit: u8| {
            let value = f64::from(digit) * 10f64.powi(exponent);
            let plain = format!("{value:.*}", (-exponent).max(0) as usize);
            (value, if plain.len() <= 6 { plain } else { format!("{digit}e{exponent}") })
        };
        let decades = self.0.floor() as i32..=self.1.ceil() as i32;
        let ticks = decades.flat_map(|exponent| digits.iter().map(move |&digit| tick(exponent, digit)));
        ticks.filter(|(value, _)| (0.0..=1.0).contains(&self.share(*value))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_inside_the_axis() {
        let ticks = |values: &[f64]| -> Vec<_> {
            Scale::around(values.iter().copied()).ticks().into_iter().map(|(_, text)| text).collect()
        };
        assert_eq!(ticks(&[0.3, 12.0]), ["0.5", "1", "2", "5", "10"]);
        assert_eq!(ticks(&[1e-5, 0.2]), ["1e-5", "0.0001", "0.001", "0.01", "0.1"]);
        assert_eq!(ticks(&[]), ["0.5", "1", "2"]);
    }

    #[test]
    fn odd_points_and_text_still_render() {
        let points = vec![[1.0, 100.0], [0.0, 1.0], [2.0, f64::NAN], [100.0, 1.0]];
        let line = Line { name: "a < b & c".into(), colour: COLOURS[0], dashed: false, points };
        let [title, x_label, y_label] = ["\u{1b}", "x", "y"].map(String::from);
        let svg = Chart { title, x_label, y_label, lines: vec![line], labels: Vec::new() }.svg();
        assert_eq!(svg.matches("<circle").count(), 2);
        assert!(backreach_plot::png(&svg).unwrap().starts_with(b"\x89PNG"));
    }
}
