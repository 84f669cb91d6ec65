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
}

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
