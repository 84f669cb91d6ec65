//! Convex sets, and the trait that chooses the shape in which a result is enclosed.

mod aabb;
mod polygon;
mod polytope;
mod representation;
mod rotated;
mod union;

pub use aabb::{Aabb, Face};
pub use backreach_numeric::Interval;
pub use polygon::Polygon;
pub use polytope::{Halfspace, Polytope};
pub use representation::{Boxes, Polytopes, RotatedRectangles, SetRepresentation, Support};
pub use rotated::RotatedRectangle;
