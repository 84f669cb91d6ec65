//! A box for each step of a run.

use backreach_numeric::{Empty, Interval};

use super::ClosedLoop;
use crate::geometry::restrict;

/// Bounds on runs of one length, from step 0 on: on the state and the noise at each step, and on the last state.
#[derive(Clone, Debug, Default)]
pub(crate) struct Corridor {
    states: usize,
    inputs: usize,
    sides: Vec<Interval>,
}

impl Corridor {
    /// For the runs of no steps in a box.
    pub(crate) fn new(system: &ClosedLoop<'_>, last: &[Interval]) -> Self {
        Self { states: system.states, inputs: system.inputs(), sides: last.to_vec() }
    }

    /// For runs through these boxes of states, given end to end.
    pub(crate) fn through(system: &ClosedLoop<'_>, boxes: &[Interval]) -> Self {
        let mut sides: Vec<_> =
            boxes.chunks(system.states).flat_map(|states| system.input_box(states)).collect();
        sides.truncate(sides.len() - system.noise.dimension());
        Self { states: system.states, inputs: system.inputs(), sides }
    }

    #[inline]
    pub(crate) fn steps(&self) -> usize {
        (self.sides.len() - self.states) / self.inputs
    }

    /// The box of the state at a step, followed by that of the noise unless the step is the last.
    #[inline]
    pub(crate) fn at(&self, step: usize) -> &[Interval] {
        &self.sides[step * self.inputs..self.sides.len().min((step + 1) * self.inputs)]
    }

    #[inline]
    pub(crate) fn at_mut(&mut self, step: usize) -> &mut [Interval] {
        let end = self.sides.len().min((step + 1) * self.inputs);
        &mut self.sides[step * self.inputs..end]
    }

    /// The box of the first state.
    #[inline]
    pub(crate) fn first(&self) -> &[Interval] {
        &self.sides[..self.states]
    }

    #[inline]
    pub(crate) fn first_mut(&mut self) -> &mut [Interval] {
        &mut self.sides[..self.states]
    }

    /// Keeps the runs whose state at a step is in a box.
    pub(crate) fn restrict(&mut self, step: usize, bounds: &[Interval]) -> Result<(), Empty> {
        restrict(self.at_mut(step), bounds)
    }

    /// Becomes the corridor of the runs that start one step earlier, in `bounds`.
    pub(crate) fn prepend(&mut self, system: &ClosedLoop<'_>, bounds: &[Interval]) -> Result<(), Empty> {
        let preimage = system.preimage(self.first());
        self.sides.splice(..0, system.input_box(bounds));
        self.restrict(0, preimage.as_deref().unwrap_or(bounds))
    }

    /// Grows to hold the runs of another corridor of the same length.
    pub(crate) fn include(&mut self, other: &Self) {
        self.sides.iter_mut().zip(&other.sides).for_each(|(side, &other)| *side = side.hull(other));
    }

    /// Forgets all but the first states, as if they were the end of runs of no steps.
    pub(crate) fn keep_first(&mut self) {
        self.sides = self.first().to_vec();
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of::<Interval>() * self.sides.capacity()
    }
}
