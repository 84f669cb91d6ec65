//! How far the witnesses reach through each face during one turn, and how far a tube may.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Face};

use crate::methods::Aim;

#[derive(Default)]
pub(super) struct Reaches {
    witnessed: Vec<Interval>,
    enough: Vec<Interval>,
}

impl Reaches {
    pub(super) fn reset(&mut self, aim: &Aim) {
        for (sides, given) in [(&mut self.witnessed, &aim.witnessed), (&mut self.enough, &aim.enough)] {
            sides.clear();
            sides.extend(given.iter().flat_map(Aabb::sides));
            sides.resize(aim.outer.dimension(), Interval::new(f64::INFINITY, f64::NEG_INFINITY));
        }
    }

    pub(super) fn witnessed(&self, face: Face) -> f64 {
        face.reach(&self.witnessed)
    }

    pub(super) fn enough(&self, face: Face) -> f64 {
        face.reach(&self.enough)
    }

    /// Counts a new witness. What is enough stays as far beyond the witnesses as it was.
    pub(super) fn include(&mut self, state: &[f64]) {
        for ((witnessed, enough), &x) in self.witnessed.iter_mut().zip(&mut self.enough).zip(state) {
            let margin =
                |enough: f64, witnessed: f64| if witnessed.is_finite() { enough - witnessed } else { 0.0 };
            if x > witnessed.upper {
                (witnessed.upper, enough.upper) = (x, x + margin(enough.upper, witnessed.upper));
            }
            if x < witnessed.lower {
                (witnessed.lower, enough.lower) = (x, x + margin(enough.lower, witnessed.lower));
            }
        }
    }

    /// The faces through which a box reaches further than is enough.
    pub(super) fn overhanging(&self, sides: &[Interval]) -> impl Iterator<Item = Face> {
        Face::all(sides.len()).filter(|&face| face.reach(sides) > self.enough(face))
    }

    /// The share of the width of `outer` by which it does so through one face.
    pub(super) fn overhang(&self, sides: &[Interval], face: Face, outer: &Aabb) -> f64 {
        let width = outer.sides()[face.axis].width().max(f64::MIN_POSITIVE);
        ((face.reach(sides) - self.enough(face)) / width).clamp(0.0, 1.0)
    }
}
