//! How far runs are known to reach through each face at each step.

use std::sync::Arc;

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Face};

use crate::closed_loop::{ClosedLoop, Scenario};
use crate::geometry::nowhere;

/// A run, with its states from step 1, end to end, for as long as an enclosure confirms them.
pub(super) struct Confirmed {
    pub(super) run: Scenario,
    pub(super) states: Vec<f64>,
    /// The steps that it takes before it grazes a boundary.
    pub(super) proven: usize,
}

pub(super) struct Witnessed {
    states: usize,
    /// A box for each step from 1, end to end.
    pub(super) boxes: Vec<Interval>,
    /// For each side of those, the runs at its lower and its upper end.
    runs: Vec<[Option<Arc<Confirmed>>; 2]>,
    /// Around all steps, the initial set included.
    extent: Aabb,
    /// How far each state travels. One that stands still has a small unit all the same.
    pub(super) units: Vec<f64>,
}

impl Witnessed {
    pub(super) fn new(system: &ClosedLoop<'_>, initial: &Aabb, units: &[f64]) -> Self {
        let boxes = nowhere(system.states).sides().repeat(system.horizon());
        Self {
            states: system.states,
            runs: vec![[None, None]; boxes.len()],
            boxes,
            extent: initial.clone(),
            units: units.to_vec(),
        }
    }

    pub(super) fn include(&mut self, run: Confirmed) {
        let run = Arc::new(run);
        for ((side, ends), &x) in self.boxes.iter_mut().zip(&mut self.runs).zip(&run.states) {
            if x < side.lower {
                (side.lower, ends[0]) = (x, Some(run.clone()));
            }
            if x > side.upper {
                (side.upper, ends[1]) = (x, Some(run.clone()));
            }
        }
        run.states.chunks(self.states).for_each(|state| self.extent.include_point(state));
        self.units
            .iter_mut()
            .zip(self.extent.sides())
            .for_each(|(unit, side)| *unit = unit.max(side.width()));
    }

    /// The share of its unit by which a range reaches past the witnesses through a face, at this place in the boxes.
    #[inline]
    pub(super) fn beyond(&self, place: usize, range: Interval, upper: bool) -> f64 {
        let (end, known) = (Face { axis: 0, upper }, self.boxes[place]);
        match (range.is_empty(), known.is_empty()) {
            (true, _) => 0.0,
            (_, true) => 1.0 + range.width() / self.units[place % self.states],
            _ => (end.reach(&[range]) - end.reach(&[known])) / self.units[place % self.states],
        }
    }

    /// The greatest such share of some boxes, one for each step from 1.
    pub(super) fn overhang(&self, boxes: &[Interval]) -> f64 {
        let of_axis = |axis: usize| {
            let places = (axis..boxes.len()).step_by(self.states).filter(|&place| !boxes[place].is_empty());
            let excess = |place: usize| {
                let (range, known) = (boxes[place], self.boxes[place]);
                let beyond = greater(range.upper - known.upper, known.lower - range.lower);
                if known.is_empty() { self.units[axis] + range.width() } else { beyond }
            };
            places.map(excess).fold(0.0, greater) / self.units[axis]
        };
        (0..self.states).map(of_axis).fold(0.0, f64::max)
    }

    /// The last step at which some boxes overhang by more than this share.
    pub(super) fn last_step_over(&self, boxes: &[Interval], share: f64) -> Option<usize> {
        let is_over = |&place: &usize| {
            [false, true].iter().any(|&upper| self.beyond(place, boxes[place], upper) > share)
        };
        (0..boxes.len()).rfind(is_over).map(|place| place / self.states + 1)
    }

    /// The most by which a side of a step's box is longer than the witnesses', as a share of its unit.
    pub(super) fn gap(&self, index: usize, sides: &[Interval]) -> Option<f64> {
        let known = &self.boxes[index * self.states..][..self.states];
        let excess = |((side, known), unit): ((&Interval, &Interval), &f64)| {
            if side.is_empty() { 0.0 } else { (side.width() - known.width()) / unit }
        };
        Some(sides.iter().zip(known).zip(&self.units).map(excess).fold(0.0, f64::max))
            .filter(|gap| gap.is_finite())
    }

    /// The witnesses of a step, each once, with the runs that lead to them. Rounding cannot take them out of `hull`.
    pub(super) fn at(&self, index: usize, hull: &[Interval]) -> Vec<(Vec<f64>, Scenario)> {
        let all: Vec<_> =
            self.runs[index * self.states..][..self.states].iter().flatten().flatten().collect();
        let firsts = all
            .iter()
            .enumerate()
            .filter(|&(place, run)| !all[..place].iter().any(|other| Arc::ptr_eq(run, other)));
        let witness = |(_, each): (usize, &&Arc<Confirmed>)| {
            let state = each.states[index * self.states..].iter().zip(hull);
            let run = Scenario { grazes: index >= each.proven, ..each.run.shortened(index + 1) };
            (state.map(|(x, side)| x.max(side.lower).min(side.upper)).collect(), run)
        };
        firsts.map(witness).collect()
    }
}

/// One instruction, unlike `f64::max`. Every side of every open cell goes through it at each round.
#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}
