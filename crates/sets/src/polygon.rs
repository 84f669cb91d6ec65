use backreach_numeric::Interval;

use crate::{Halfspace, Polytope};

/// A convex polygon, counter-clockwise. It rounds to nearest: for measuring and drawing, not for proofs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polygon {
    vertices: Vec<[f64; 2]>,
}

impl Polygon {
    /// The rectangle with these sides.
    pub fn rectangle(x: Interval, y: Interval) -> Self {
        Self {
            vertices: vec![[x.lower, y.lower], [x.upper, y.lower], [x.upper, y.upper], [x.lower, y.upper]],
        }
    }

    /// The shape of a polytope in two dimensions with a finite box.
    pub fn of(polytope: &Polytope) -> Self {
        let sides = polytope.bounds.sides();
        polytope.cuts.iter().fold(Self::rectangle(sides[0], sides[1]), |polygon, cut| polygon.clip(cut))
    }

    /// The convex hull of the points, by the monotone chain.
    pub fn hull(mut points: Vec<[f64; 2]>) -> Self {
        points.sort_by(|p, q| (p[0] + 0.0).total_cmp(&(q[0] + 0.0)).then(p[1].total_cmp(&q[1])));
        points.dedup();
        if points.len() < 3 {
            return Self { vertices: points };
        }
        let mut vertices: Vec<[f64; 2]> = Vec::new();
        for _ in 0..2 {
            let floor = vertices.len();
            for &point in &points {
                while matches!(vertices[floor..], [.., a, b] if turn(a, b, point) <= 0.0) {
                    vertices.pop();
                }
                vertices.push(point);
            }
            vertices.pop();
            points.reverse();
        }
        Self { vertices }
    }

    /// The corners; none if the polygon is empty.
    pub fn vertices(&self) -> &[[f64; 2]] {
        &self.vertices
    }

    /// Each corner with the next.
    pub fn edges(&self) -> impl Iterator<Item = ([f64; 2], [f64; 2])> + '_ {
        self.vertices.iter().copied().zip(self.vertices.iter().copied().cycle().skip(1))
    }

    /// The part within a half-plane.
    #[must_use]
    pub fn clip(&self, cut: &Halfspace) -> Self {
        self.clip_by(|point| cut.slack(&point))
    }

    /// The part to the left of the line from `p` to `q`.
    pub(crate) fn left_of(&self, p: [f64; 2], q: [f64; 2]) -> Self {
        self.clip_by(|point| turn(p, q, point))
    }

    /// The part where an affine function is at least zero.
    pub(crate) fn clip_by(&self, slack: impl Fn([f64; 2]) -> f64) -> Self {
        let mut vertices = Vec::with_capacity(self.vertices.len() + 1);
        for (p, q) in self.edges() {
            let (at_p, at_q) = (slack(p), slack(q));
            if at_p >= 0.0 {
                vertices.push(p);
            }
            if (at_p > 0.0 && at_q < 0.0) || (at_p < 0.0 && at_q > 0.0) {
                let share = at_p / (at_p - at_q);
                vertices.push([p[0] + share * (q[0] - p[0]), p[1] + share * (q[1] - p[1])]);
            }
        }
        Self { vertices }
    }

    /// The area.
    pub fn area(&self) -> f64 {
        // Measuring from a corner keeps a tiny polygon far from the origin accurate.
        self.edges().map(|(p, q)| turn(self.vertices[0], p, q)).sum::<f64>().max(0.0) / 2.0
    }
}

/// Twice the signed area of a triangle.
pub(crate) fn turn(a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}
