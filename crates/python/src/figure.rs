use backreach_plot::{Axis, Figure, Kind, Layer, Style};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{dict, rows_out};

#[pyclass(name = "Figure", module = "backreach._native", frozen)]
pub struct PyFigure(pub Figure);

#[pymethods]
impl PyFigure {
    fn svg(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.svg())
    }

    /// The picture as plain values, for matplotlib to draw.
    fn data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let Figure { title, x, y, layers, legend, panels, colour_bar, .. } = &self.0;
        let axis = |axis: &Axis| (axis.label.clone(), axis.range.lower, axis.range.upper);
        let layer = |layer: &Layer| {
            let shapes: Vec<_> = layer.shapes.iter().map(|points| rows_out(py, points, 2)).collect();
            (look(layer.kind, layer.style), shapes)
        };
        let panels = [(y, layers)].into_iter().chain(panels.iter().map(|panel| (&panel.y, &panel.layers)));
        Ok(dict!(py,
            "title" => title,
            "x" => axis(x),
            "panels" => panels.map(|(y, layers)| (axis(y), Vec::from_iter(layers.iter().map(layer)))).collect::<Vec<_>>(),
            "colour_bar" => colour_bar.as_ref().map(|bar| (axis(&bar.axis), Vec::from_iter(bar.colours.iter().map(shares)))),
            "legend" => legend.iter().map(|key| (look(key.kind, key.style), &key.label)).collect::<Vec<_>>(),
        ))
    }
}

fn look(kind: Kind, style: Style) -> (&'static str, [f64; 3], f64, f64, bool) {
    let kind = match kind {
        Kind::Polygons => "polygons",
        Kind::Lines => "lines",
        Kind::Points => "points",
    };
    (kind, shares(&style.colour), style.fill, style.stroke, style.dashed)
}

fn shares(colour: &[u8; 3]) -> [f64; 3] {
    colour.map(|level| f64::from(level) / 255.0)
}
