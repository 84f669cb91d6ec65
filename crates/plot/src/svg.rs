//! Lays a figure out and writes it as SVG.

use std::collections::HashSet;

use crate::{Axis, ColourBar, Figure, Kind, Layer, Style};

const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 440.0;
/// The room between two panels.
const BETWEEN: f64 = 14.0;
/// The height of a colour bar.
const BAR: f64 = 240.0;
const TOP: f64 = 38.0;
const BOTTOM: f64 = 54.0;
const FONT: f64 = 13.0;
const LEGEND_ROW: f64 = 20.0;
/// The most characters shown of a title or a label.
const TEXT: usize = 120;

/// The size of each panel, and how many stand in a column.
#[derive(Clone, Copy)]
struct Grid {
    width: f64,
    height: f64,
    rows: usize,
}

impl Grid {
    fn of(panels: usize) -> Self {
        match panels {
            1 => Self { width: WIDTH, height: HEIGHT, rows: 1 },
            2..=4 => Self { width: WIDTH, height: (HEIGHT / panels as f64).floor().max(130.0), rows: panels },
            _ => Self { width: 400.0, height: 130.0, rows: panels.div_ceil(2) },
        }
    }
}

impl Figure {
    /// The figure as an SVG document.
    pub fn svg(&self) -> String {
        let others = self.panels.iter().map(|panel| (&panel.y, &panel.layers));
        let panels: Vec<_> = [(&self.y, &self.layers)].into_iter().chain(others).collect();
        let grid @ Grid { width: across, height: up, rows } = Grid::of(panels.len());
        let left = 44.0 + widest(panels.iter().flat_map(|(y, _)| &y.ticks).map(|(_, text)| text));
        let legend = (left + across + BETWEEN) * panels.len().div_ceil(rows) as f64 + 4.0;
        let width = (legend + 40.0 + widest(self.legend.iter().map(|key| &key.label)).max(60.0)).ceil();
        let keys = LEGEND_ROW * (self.legend.len() + 1) as f64;
        let bar = if self.colour_bar.is_some() { BAR + 2.0 * LEGEND_ROW } else { 0.0 };
        let height = TOP + ((up + BETWEEN) * rows as f64 - BETWEEN + BOTTOM).max(keys + bar);
        let panel = |(index, &(y, layers)): (usize, &(&Axis, &Vec<Layer>))| {
            let (column, row) = ((index / rows) as f64, (index % rows) as f64);
            let is_lowest = (index + 1) % rows == 0 || index + 1 == panels.len();
            let parts = [
                format!(
                    "<g transform=\"translate({} {})\">\n",
                    left + column * (left + across + BETWEEN),
                    TOP + row * (up + BETWEEN)
                ),
                ticks([&self.x, y], grid, is_lowest),
                "<g clip-path=\"url(#view)\">\n".to_owned(),
                layers.iter().map(|layer| shapes(layer, [&self.x, y], grid)).collect(),
                format!("</g>\n<rect width=\"{across}\" height=\"{up}\" fill=\"none\" stroke=\"#444\"/>\n"),
                if is_lowest {
                    heading(
                        &self.x.label,
                        &format!("translate({} {})", across / 2.0, up + 42.0),
                        "middle",
                        across,
                    )
                } else {
                    String::new()
                },
                heading(
                    &y.label,
                    &format!("translate({} {}) rotate(-90)", 22.0 - left, up / 2.0),
                    "middle",
                    up,
                ),
                "</g>\n".to_owned(),
            ];
            parts.concat()
        };
        let parts = [
            format!(
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
                 viewBox=\"0 0 {width} {height}\" font-family=\"'DejaVu Sans', Verdana, sans-serif\" \
                 font-size=\"{FONT}\" fill=\"#222\" stroke-linejoin=\"round\">\n"
            ),
            format!("<title>{}</title>\n", escape(&self.title)),
            format!("<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"),
            format!("<clipPath id=\"view\"><rect width=\"{across}\" height=\"{up}\"/></clipPath>\n"),
            heading(&self.title, &format!("translate({left} {})", TOP - 14.0), "start", width - left - 10.0),
            panels.iter().enumerate().map(panel).collect(),
            format!("<g transform=\"translate({legend} {TOP})\">\n"),
            self.keys(),
            self.colour_bar.iter().map(|bar| colour_bar(bar, keys + LEGEND_ROW)).collect(),
            "</g>\n</svg>\n".to_owned(),
        ];
        parts.concat()
    }

    fn keys(&self) -> String {
        let mut entries = String::new();
        for (row, key) in self.legend.iter().enumerate() {
            let y = LEGEND_ROW * row as f64 + 8.0;
            let sample = match key.kind {
                Kind::Polygons => vec![[0.0, y - 6.0], [20.0, y - 6.0], [20.0, y + 6.0], [0.0, y + 6.0]],
                Kind::Lines => vec![[0.0, y], [20.0, y]],
                Kind::Points if key.style.stroke > 6.0 => vec![[10.0, y]],
                Kind::Points => vec![[4.0, y + 2.0], [10.0, y - 3.0], [16.0, y + 1.0]],
            };
            entries += &path(&outline(key.kind, sample), key.kind, key.style);
            entries += &format!("<text x=\"28\" y=\"{y}\" dy=\"4.5\">{}</text>\n", escape(&key.label));
        }
        entries
    }
}

/// Grid lines, tick marks and their text. Only the lowest panel of a column has text beneath it.
fn ticks([across, up]: [&Axis; 2], Grid { width, height, .. }: Grid, is_lowest: bool) -> String {
    let (mut lines, mut marks, mut texts) = (String::new(), String::new(), String::new());
    for (value, text) in &across.ticks {
        let (x, y) = (rounded(across.share(*value) * width), height + 20.0);
        lines += &format!("M{x} 0v{height}");
        marks += &format!("M{x} {height}v5");
        if is_lowest {
            texts += &format!("<text x=\"{x}\" y=\"{y}\" text-anchor=\"middle\">{}</text>\n", escape(text));
        }
    }
    for (value, text) in &up.ticks {
        let y = rounded((1.0 - up.share(*value)) * height);
        lines += &format!("M0 {y}h{width}");
        marks += &format!("M0 {y}h-5");
        texts +=
            &format!("<text x=\"-9\" y=\"{y}\" dy=\"4.5\" text-anchor=\"end\">{}</text>\n", escape(text));
    }
    format!("<path d=\"{lines}\" stroke=\"#ececec\"/>\n<path d=\"{marks}\" stroke=\"#444\"/>\n{texts}")
}

/// One path for the whole layer. Shapes that coincide on the page are written once.
fn shapes(layer: &Layer, [across, up]: [&Axis; 2], Grid { width, height, .. }: Grid) -> String {
    let place = |&[x, y]: &[f64; 2]| [across.share(x) * width, (1.0 - up.share(y)) * height].map(rounded);
    let (mut data, mut seen) = (String::new(), HashSet::new());
    for shape in &layer.shapes {
        let outline = outline(layer.kind, shape.iter().map(place).collect());
        if !seen.contains(&outline) {
            data += &outline;
            data.push('\n');
            seen.insert(outline);
        }
    }
    path(&data, layer.kind, layer.style)
}

/// An upright bar whose top is this far below that of the legend.
fn colour_bar(ColourBar { axis, colours }: &ColourBar, top: f64) -> String {
    let mut bar = format!("<text y=\"{}\">{}</text>\n", top - 10.0, escape(&axis.label));
    // Each colour is drawn over the one below it, so that no seam shows.
    for (index, [red, green, blue]) in colours.iter().enumerate() {
        let height = rounded(BAR * (1.0 - index as f64 / colours.len() as f64));
        bar += &format!(
            "<rect y=\"{top}\" width=\"20\" height=\"{height}\" fill=\"#{red:02x}{green:02x}{blue:02x}\"/>\n"
        );
    }
    for (value, text) in &axis.ticks {
        let y = rounded(top + (1.0 - axis.share(*value)) * BAR);
        bar += &format!(
            "<path d=\"M20 {y}h4\" stroke=\"#444\"/><text x=\"28\" y=\"{y}\" dy=\"4.5\">{}</text>\n",
            escape(text)
        );
    }
    bar
}

/// The path data of a shape. A segment of no length shows as a dot under round caps.
fn outline(kind: Kind, mut points: Vec<[f64; 2]>) -> String {
    points.dedup();
    let dots = kind == Kind::Points || points.len() == 1;
    let step = |(index, [x, y]): (usize, &[f64; 2])| match index {
        _ if dots => format!("M{x} {y}h0"),
        0 => format!("M{x} {y}"),
        _ => format!(" {x} {y}"),
    };
    let end = if kind == Kind::Polygons && points.len() > 2 { "z" } else { "" };
    points.iter().enumerate().map(step).collect::<String>() + end
}

fn path(data: &str, kind: Kind, Style { colour: [red, green, blue], fill, stroke, dashed }: Style) -> String {
    let colour = format!("#{red:02x}{green:02x}{blue:02x}");
    let inside = match kind {
        Kind::Polygons if fill > 0.0 => format!("fill=\"{colour}\" fill-opacity=\"{fill}\""),
        _ => "fill=\"none\"".to_owned(),
    };
    let line = if dashed { "stroke-dasharray=\"5 3\"" } else { "stroke-linecap=\"round\"" };
    format!("<path {inside} stroke=\"{colour}\" stroke-width=\"{}\" {line} d=\"{data}\"/>\n", rounded(stroke))
}

/// A title or a label, in smaller type if it would not fit into `room`.
fn heading(text: &str, transform: &str, anchor: &str, room: f64) -> String {
    let size = rounded((FONT + 2.0).min(FONT * room / text_width(text).max(1.0)));
    format!(
        "<text transform=\"{transform}\" text-anchor=\"{anchor}\" font-size=\"{size}\">{}</text>\n",
        escape(text)
    )
}

/// A coordinate to a hundredth of a pixel, kept within the range that renderers handle.
fn rounded(value: f64) -> f64 {
    (value.clamp(-1e5, 1e5) * 100.0).round() / 100.0 + 0.0
}

fn widest<'a>(texts: impl Iterator<Item = &'a String>) -> f64 {
    texts.map(|text| text_width(text)).fold(0.0, f64::max).ceil()
}

/// A generous estimate, since the viewer may substitute another font.
fn text_width(text: &str) -> f64 {
    let ems = |character: char| match character {
        ' ' | '.' | ',' | ':' | 'i' | 'l' | 'j' | 't' | 'f' | 'r' | '(' | ')' => 0.4,
        'a'..='z' | '0'..='9' if !matches!(character, 'm' | 'w') => 0.64,
        _ => 0.95,
    };
    FONT * text.chars().take(TEXT).map(ems).sum::<f64>()
}

/// Text that stays text, whatever it holds.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars().take(TEXT) {
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '\u{fffe}' | '\u{ffff}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                escaped.push('\u{fffd}')
            }
            _ if character.is_control() => escaped.extend(character.escape_default()),
            _ => escaped.push(character),
        }
    }
    escaped + if text.chars().nth(TEXT).is_some() { "…" } else { "" }
}
