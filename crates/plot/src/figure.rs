//! A picture as plain data.

use crate::Axis;

/// Shapes on two axes, with what is needed to draw and explain them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// The line above the picture.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The shapes, in drawing order. They are finite, and may reach beyond the axes.
    pub layers: Vec<Layer>,
    /// The entries of the legend.
    pub legend: Vec<Key>,
    /// Where several states are drawn against time, those after the first. They share `x`.
    pub panels: Vec<Panel>,
    /// The colours of the steps, where they are too many for the legend.
    pub colour_bar: Option<ColourBar>,
}

/// A further state against the same time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Panel {
    /// As [`Figure::y`].
    pub y: Axis,
    /// As [`Figure::layers`].
    pub layers: Vec<Layer>,
}

/// The colour of each step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ColourBar {
    /// The steps, or their times.
    pub axis: Axis,
    /// Colours that divide its range evenly, from the lower end.
    pub colours: Vec<[u8; 3]>,
}

/// The points of a polygon, a line or some dots.
pub(crate) type Shape = Vec<[f64; 2]>;

/// Shapes of one kind and style. Polygons that overlap within a layer are filled once.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// What the shapes are, such as `target` or `t = −2: cells`.
    pub label: Option<String>,
    /// How to read the shapes.
    pub kind: Kind,
    /// How to draw them.
    pub style: Style,
    /// The points of each shape.
    pub shapes: Vec<Vec<[f64; 2]>>,
}

impl Layer {
    pub(crate) fn new(label: &str, kind: Kind, style: Style, shapes: Vec<Shape>) -> Self {
        Self { label: Some(label.to_owned()), kind, style, shapes }
    }

    pub(crate) fn is(&self, label: &str) -> bool {
        self.label.as_deref() == Some(label)
    }

    /// Its entry in a legend. An area that is drawn without an outline gets one there.
    pub(crate) fn key(&self) -> Key {
        let stroke = if self.style.stroke > 0.0 { self.style.stroke } else { 1.0 };
        Key {
            label: self.label.clone().unwrap_or_default(),
            kind: self.kind,
            style: Style { stroke, ..self.style },
        }
    }
}

/// What a list of points stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The corners of a convex polygon, counter-clockwise. It may be as thin as a segment or a point.
    Polygons,
    /// Points joined in order.
    Lines,
    /// Separate dots.
    Points,
}

/// The look of a layer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Style {
    /// Red, green and blue.
    pub colour: [u8; 3],
    /// The opacity of a polygon's inside.
    pub fill: f64,
    /// In pixels, the width of a line or the diameter of a dot.
    pub stroke: f64,
    /// Whether lines are dashed.
    pub dashed: bool,
}

/// An entry of the legend.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Key {
    /// The text.
    pub label: String,
    /// The kind of the sample beside it.
    pub kind: Kind,
    /// The style of that sample.
    pub style: Style,
}

/// Why there is no picture.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlotError {
    /// An axis is not the index of a state.
    #[error("there is no state with index {axis} to draw: the result has {states}, counted from 0")]
    Axis {
        /// The index asked for.
        axis: usize,
        /// The number of states.
        states: usize,
    },
    /// A set or a state does not have an entry for each state name.
    #[error("the result names {states} states, but holds a set or a state with {found} entries")]
    Dimension {
        /// The number of state names.
        states: usize,
        /// The number of entries.
        found: usize,
    },
    /// The rasteriser failed.
    #[error("cannot render the picture as PNG: {0}")]
    Raster(String),
}
