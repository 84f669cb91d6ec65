use std::fmt::Debug;

use backreach_sets::{Aabb, Face};

/// Divides a box by cutting it in two, again and again.
pub trait Partitioner: Debug + Send + Sync {
    /// Where to cut `cell`, or `None` to leave it whole. A cut that is not strictly inside counts as `None`.
    fn cut(&self, cell: &Cell<'_>) -> Option<Cut>;

    /// The most cells to make. With a budget, the driver samples an [estimate](Cell::estimate) and cuts in
    /// order of [`urgency`](Self::urgency). Without one, it makes every cut that can change the result.
    fn budget(&self) -> Option<usize> {
        None
    }

    /// How much `cell` deserves the next cut of a budget; by default its [overhang](Cell::overhang).
    fn urgency(&self, cell: &Cell<'_>) -> f64 {
        cell.overhang()
    }
}

/// A part of the box that is being partitioned.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cell<'a> {
    /// The box that is being partitioned.
    pub whole: &'a Aabb,
    /// The cell, as the cuts so far have left it.
    pub extent: &'a Aabb,
    /// A box within the cell that is proven to hold all its true states.
    pub bounds: &'a Aabb,
    /// The number of cuts that made it.
    pub depth: usize,
    /// The box of some true states, for a partitioner with a budget, if sampling found any.
    pub estimate: Option<&'a Aabb>,
}

impl<'a> Cell<'a> {
    /// A cell of which nothing has been proven or sampled.
    pub fn new(whole: &'a Aabb, extent: &'a Aabb, depth: usize) -> Self {
        Self { whole, extent, bounds: extent, depth, estimate: None }
    }

    /// How far the bounds stick out of the estimate, as a share of the whole's width on that axis. With no
    /// estimate it is their greatest width, measured in the same way.
    pub fn overhang(&self) -> f64 {
        let share = |face: Face| {
            let sides = self.bounds.sides();
            let base = self.estimate.map_or(-face.opposite().reach(sides), |box_| face.reach(box_.sides()));
            (face.reach(sides) - base) / self.whole.sides()[face.axis].width()
        };
        Face::all(self.whole.dimension()).map(share).fold(0.0, f64::max)
    }
}

/// The plane `x[axis] = at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    /// The axis that is cut.
    pub axis: usize,
    /// Where.
    pub at: f64,
}

impl Cut {
    /// Whether the plane passes strictly through the box.
    pub fn divides(self, extent: &Aabb) -> bool {
        extent.sides().get(self.axis).is_some_and(|side| side.lower < self.at && self.at < side.upper)
    }

    /// The parts of the box below and above the plane. Both hold the plane itself.
    pub fn halves(self, extent: Aabb) -> [Aabb; 2] {
        let mut halves = [extent.clone(), extent];
        for (half, upper) in halves.iter_mut().zip([true, false]) {
            let face = Face { axis: self.axis, upper };
            face.limit(half.sides_mut(), face.sign() * self.at);
        }
        halves
    }
}

/// No partitioning: one cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Whole;

impl Partitioner for Whole {
    fn cut(&self, _cell: &Cell<'_>) -> Option<Cut> {
        None
    }
}

/// All the cells into which `partitioner` cuts a box, or `None` if there are more than `limit`.
pub fn cells(partitioner: &dyn Partitioner, whole: &Aabb, limit: usize) -> Option<Vec<Aabb>> {
    let budget = partitioner.budget().unwrap_or(usize::MAX);
    let (mut waiting, mut done) = (std::collections::VecDeque::from([(whole.clone(), 0)]), Vec::new());
    while let Some((extent, depth)) = waiting.pop_front() {
        let count = done.len() + waiting.len() + 1;
        if count > limit {
            return None;
        }
        match partitioner.cut(&Cell::new(whole, &extent, depth)) {
            Some(cut) if count < budget && cut.divides(&extent) => {
                waiting.extend(cut.halves(extent).map(|half| (half, depth + 1)));
            }
            _ => done.push(extent),
        }
    }
    Some(done)
}
