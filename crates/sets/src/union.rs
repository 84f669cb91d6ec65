//! The area of a union of convex polygons, as the sum of what each adds to those before it.
//!
//! Neighbouring cells share edges to within rounding. Clipping turns that into slivers of no weight, where a
//! general overlay spends its time on the crossings of near-parallel edges.

use crate::{Aabb, Polygon};

/// An overlap of less than this share of a polygon is not subtracted.
const SLIVER: f64 = 1e-9;

/// Past this many polygons, the plane is cut in two first.
const MANY: usize = 4096;

impl Polygon {
    /// The area that the polygons cover together.
    pub fn union_area(polygons: Vec<Self>) -> f64 {
        if polygons.len() > MANY {
            // The sweep runs along the first axis, and is quickest on a narrow band.
            let mut heights: Vec<f64> =
                polygons.iter().filter_map(|each| Some(each.vertices().first()?[1])).collect();
            heights.sort_unstable_by(f64::total_cmp);
            let middle = heights.get(heights.len() / 2).copied().unwrap_or_default();
            let [below, above] = [-1.0, 1.0].map(|sign| {
                let parts = polygons.iter().map(|polygon| polygon.clip_by(|[_, y]| sign * (y - middle)));
                parts.filter(|part| part.area() > 0.0).collect::<Vec<_>>()
            });
            if below.len().max(above.len()) < polygons.len() / 4 * 3 {
                drop(polygons);
                return Self::union_area(below) + Self::union_area(above);
            }
        }
        let frame = |polygon: Self| Some((polygon.frame().filter(|_| polygon.area() > 0.0)?, polygon));
        let mut framed: Vec<_> = polygons.into_iter().filter_map(frame).collect();
        framed.sort_by(|a, b| a.0.sides()[0].lower.total_cmp(&b.0.sides()[0].lower));
        // The earlier polygons that reach as far right as the current one's left side.
        let (mut active, mut total) = (Vec::<&(Aabb, Self)>::new(), 0.0);
        for entry @ (frame, polygon) in &framed {
            active.retain(|(earlier, _)| earlier.sides()[0].upper > frame.sides()[0].lower);
            let (mut pieces, sliver) = (vec![polygon.clone()], SLIVER * polygon.area());
            for (earlier_frame, earlier) in active.iter().rev() {
                if pieces.is_empty() {
                    break;
                } else if earlier_frame.sides()[1].intersect(frame.sides()[1]).width() > 0.0 {
                    pieces = pieces.into_iter().flat_map(|piece| piece.minus(earlier, sliver)).collect();
                }
            }
            total += pieces.iter().map(Self::area).sum::<f64>();
            active.extend((!pieces.is_empty()).then_some(entry));
        }
        total
    }

    fn frame(&self) -> Option<Aabb> {
        Aabb::around(self.vertices().iter().map(|corner| corner.as_slice()))
    }

    /// Convex pieces that make up the part outside `other`.
    fn minus(self, other: &Self, sliver: f64) -> Vec<Self> {
        // An edge as short as rounding has no direction to speak of.
        let length = |(p, q): &([f64; 2], [f64; 2])| (p[0] - q[0]).abs() + (p[1] - q[1]).abs();
        let least = 1e-7 * other.edges().map(|edge| length(&edge)).fold(0.0, f64::max);
        let edges = || other.edges().filter(|edge| length(edge) > least);
        let beyond = |(p, q)| self.vertices().iter().all(|&corner| crate::polygon::turn(p, q, corner) <= 0.0);
        if edges().any(beyond) {
            return vec![self];
        }
        let (mut inside, mut pieces) = (self.clone(), Vec::new());
        for (p, q) in edges() {
            pieces.extend(Some(inside.left_of(q, p)).filter(|piece| piece.area() > sliver));
            inside = inside.left_of(p, q);
        }
        if inside.area() > sliver { pieces } else { vec![self] }
    }
}
