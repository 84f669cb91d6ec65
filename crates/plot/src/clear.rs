//! Takes out of a picture what a safe verdict has ruled out.
//!
//! A box around the runs may reach into a target that no run enters, and so may the straight line between two samples.

use backreach::{Halfspace, Interval};
use backreach_sets::Polygon;

use crate::figure::Shape;
use crate::hazards::is_forbidden;
use crate::shadow::extent;
use crate::{Kind, Layer, Style};

/// A forbidden convex polygon.
struct Obstacle {
    ranges: [Interval; 2],
    faces: Vec<Halfspace>,
}

/// Cuts what is forbidden out of the layers with these labels.
pub(crate) fn keep_clear(layers: &mut Vec<Layer>, labels: &[&str]) {
    let forbidden = layers.iter().filter(|layer| is_forbidden(layer)).flat_map(|layer| &layer.shapes);
    let obstacles: Vec<_> = forbidden.filter_map(Obstacle::new).collect();
    for mut layer in std::mem::take(layers) {
        if !labels.iter().any(|label| layer.is(label)) {
            layers.push(layer);
        } else if layer.kind == Kind::Polygons {
            let hit: Vec<_> =
                layer.shapes.extract_if(.., |shape| obstacles.iter().any(|each| each.meets(shape))).collect();
            let rests = obstacles
                .iter()
                .fold(hit, |shapes, each| shapes.into_iter().flat_map(|shape| each.around(shape)).collect());
            // An outline would show the seams between the pieces.
            let cut = Layer { shapes: rests, style: Style { stroke: 0.0, ..layer.style }, ..layer.clone() };
            layers.extend([layer, cut].into_iter().filter(|layer| !layer.shapes.is_empty()));
        } else {
            // A line that ends inside is left, since a sample there is something to see.
            let inside = |point: &[f64; 2]| obstacles.iter().any(|each| each.meets(&[*point]));
            let is_kept = |a: &[f64; 2], b: &[f64; 2]| {
                !obstacles.iter().any(|each| each.meets(&[*a, *b])) || inside(a) || inside(b)
            };
            layer.shapes =
                layer.shapes.iter().flat_map(|line| line.chunk_by(is_kept)).map(<[_]>::to_vec).collect();
            layers.push(layer);
        }
    }
}

impl Obstacle {
    /// Nothing for a shape with no inside.
    fn new(shape: &Shape) -> Option<Self> {
        let polygon = Polygon::hull(shape.clone());
        let face = |(p, q): ([f64; 2], [f64; 2])| {
            let normal = vec![q[1] - p[1], p[0] - q[0]];
            Halfspace { offset: normal[0] * p[0] + normal[1] * p[1], normal }
        };
        (polygon.area() > 0.0)
            .then(|| Self { ranges: extent(shape), faces: polygon.edges().map(face).collect() })
    }

    fn meets(&self, shape: &[[f64; 2]]) -> bool {
        let is_near = extent(shape)
            .iter()
            .zip(self.ranges)
            .all(|(own, other)| own.lower < other.upper && other.lower < own.upper);
        is_near
            && !self
                .faces
                .iter()
                .fold(Polygon::hull(shape.to_vec()), |rest, face| rest.clip(face))
                .vertices()
                .is_empty()
    }

    /// Convex pieces that make up the rest of a convex shape.
    fn around(&self, shape: Shape) -> Vec<Shape> {
        if !self.meets(&shape) {
            return vec![shape];
        }
        let (mut rest, mut pieces) = (Polygon::hull(shape), Vec::new());
        for face in &self.faces {
            let beyond = rest
                .clip(&Halfspace { normal: face.normal.iter().map(|a| -a).collect(), offset: -face.offset });
            pieces.extend((beyond.area() > 0.0).then(|| beyond.vertices().to_vec()));
            rest = rest.clip(face);
        }
        pieces
    }
}
