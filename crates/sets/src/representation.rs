use std::fmt::Debug;

use crate::rotated::planes;
use crate::{Aabb, Face, Polygon, RotatedRectangle};

/// A bounded set that is known through its extreme points.
pub trait Support {
    /// A finite box around the set.
    fn bounds(&self) -> &Aabb;

    /// A point about as far along `direction` as the set goes.
    fn extreme(&mut self, direction: &[f64]) -> Vec<f64>;
}

/// The shape in which a computed set is enclosed.
///
/// A representation only chooses directions. The driver proves how far the set goes along each, so no
/// choice can make a result unsound.
pub trait SetRepresentation: Debug + Send + Sync {
    /// The outward normals of the faces that cut the set's box.
    fn normals(&self, set: &mut dyn Support) -> Vec<Vec<f64>>;

    /// Whether [`normals`](Self::normals) is always empty, so that only the extent of a set matters and its
    /// interior can be skipped.
    fn is_box(&self) -> bool {
        false
    }
}

/// Axis-aligned boxes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Boxes;

impl SetRepresentation for Boxes {
    fn normals(&self, _set: &mut dyn Support) -> Vec<Vec<f64>> {
        Vec::new()
    }

    fn is_box(&self) -> bool {
        true
    }
}

/// Rotated rectangles, as [`RotatedRectangle::around`] fits them.
#[derive(Clone, Copy, Debug, Default)]
pub struct RotatedRectangles;

impl SetRepresentation for RotatedRectangles {
    fn normals(&self, set: &mut dyn Support) -> Vec<Vec<f64>> {
        rectangle_normals(&outline(set))
    }
}

/// Polytopes: the convex hull in two dimensions; in more, a rotated rectangle with the diagonals of the
/// box's planes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Polytopes;

impl SetRepresentation for Polytopes {
    fn normals(&self, set: &mut dyn Support) -> Vec<Vec<f64>> {
        let points = outline(set);
        if set.bounds().dimension() == 2 {
            return edge_normals(&points).into_iter().map(|(normal, _)| normal).collect();
        }
        let mut normals = rectangle_normals(&points);
        normals.extend(diagonals(set.bounds()));
        normals
    }
}

/// The most points spent on the outline of a set in two dimensions.
const OUTLINE_POINTS: usize = 64;

/// Extreme points whose hull is close to that of the set.
fn outline(set: &mut dyn Support) -> Vec<Vec<f64>> {
    let bounds = set.bounds().clone();
    let n = bounds.dimension();
    let unit =
        |face: Face| (0..n).map(|i| if i == face.axis { face.sign() } else { 0.0 }).collect::<Vec<_>>();
    let mut points: Vec<_> = Face::all(n).map(|face| set.extreme(&unit(face))).collect();
    if n != 2 {
        points.extend(diagonals(&bounds).iter().map(|diagonal| set.extreme(diagonal)));
        let normals = rectangle_normals(&points);
        points.extend(normals.iter().map(|normal| set.extreme(normal)));
        return points;
    }
    // Push each edge of the hull outward until none moves.
    let mut tried: Vec<Vec<f64>> = Vec::new();
    while points.len() < OUTLINE_POINTS {
        let before = points.len();
        for (normal, offset) in edge_normals(&points) {
            if !tried.contains(&normal) {
                let point = set.extreme(&normal);
                let extent: f64 =
                    normal.iter().zip(bounds.sides()).map(|(a, side)| a.abs() * side.width()).sum();
                if normal[0] * point[0] + normal[1] * point[1] - offset > 1e-7 * extent {
                    points.push(point);
                }
                tried.push(normal);
            }
        }
        if points.len() == before {
            break;
        }
    }
    points
}

/// The outward unit normal of each edge of the points' hull, and the edge's offset along it.
fn edge_normals(points: &[Vec<f64>]) -> Vec<(Vec<f64>, f64)> {
    let hull = Polygon::hull(points.iter().map(|point| [point[0], point[1]]).collect());
    let face = |(p, q): ([f64; 2], [f64; 2])| {
        let length = (q[0] - p[0]).hypot(q[1] - p[1]);
        let normal = vec![(q[1] - p[1]) / length, (p[0] - q[0]) / length];
        let offset = normal[0] * p[0] + normal[1] * p[1];
        (normal, offset)
    };
    hull.edges().filter(|(p, q)| p != q).map(face).collect()
}

fn rectangle_normals(points: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let faces = RotatedRectangle::around(points).map(|rectangle| rectangle.to_polytope().cuts);
    faces.into_iter().flatten().map(|cut| cut.normal).collect()
}

/// The normals that cut off the corners of each plane of a box.
fn diagonals(bounds: &Aabb) -> Vec<Vec<f64>> {
    let (n, sides) = (bounds.dimension(), bounds.sides());
    let mut normals = Vec::new();
    for (i, j) in planes(n).filter(|&(i, j)| sides[i].width() > 0.0 && sides[j].width() > 0.0) {
        let length = sides[i].width().hypot(sides[j].width());
        for (first, second) in [(1.0, 1.0), (1.0, -1.0), (-1.0, -1.0), (-1.0, 1.0)] {
            let mut normal = vec![0.0; n];
            (normal[i], normal[j]) = (first * sides[j].width() / length, second * sides[i].width() / length);
            normals.push(normal);
        }
    }
    normals
}
