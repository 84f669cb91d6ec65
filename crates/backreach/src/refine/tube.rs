//! A bundle of runs that end in one target.

use backreach_numeric::Interval;
use backreach_partition::Quantity;
use backreach_sets::{Aabb, Halfspace, Polytope};

use crate::system::System;

/// What to do with a tube when its turn comes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Next {
    Bound,
    Split {
        steps: usize,
        quantity: Quantity,
        range: Interval,
        at: f64,
    },
    /// Nothing: it is exact, or too thin to split.
    Rest,
}

/// What is known of the first states of a tube beyond their box.
#[derive(Clone, Default)]
pub(crate) struct Shape {
    pub(crate) cuts: Vec<Halfspace>,
    pub(crate) inner: Option<Polytope>,
}

/// The runs that keep to a box at each step, and to some ranges of neurons. Steps count back from the target.
#[derive(Clone)]
pub(crate) struct Tube {
    pub(crate) target: usize,
    states: usize,
    inputs: usize,
    /// The box of the last state, then that of the state and the noise for each step back.
    boxes: Vec<Interval>,
    /// Ranges of the neurons that the boxes alone do not decide, each with its step and its number.
    pub(crate) known: Vec<(u32, u32, Interval)>,
    /// For each step back, whether so few neurons are undecided there that each gets a variable.
    pub(crate) fine: Vec<bool>,
    pub(crate) shape: Shape,
    pub(crate) next: Next,
}

impl Tube {
    /// The runs of no steps in a target.
    pub(crate) fn new(system: &System<'_>, target: usize, bounds: &Aabb) -> Self {
        Self {
            target,
            states: system.states,
            inputs: system.inputs(),
            boxes: bounds.sides().to_vec(),
            known: Vec::new(),
            fine: Vec::new(),
            shape: Shape::default(),
            next: Next::Bound,
        }
    }

    pub(crate) fn steps(&self) -> usize {
        (self.boxes.len() - self.states) / self.inputs
    }

    fn span(&self, steps: usize) -> std::ops::Range<usize> {
        let end = self.states + steps * self.inputs;
        end.saturating_sub(self.inputs)..end
    }

    /// The box of the state and the noise, this many steps before the target.
    pub(crate) fn input(&self, steps: usize) -> &[Interval] {
        &self.boxes[self.span(steps)]
    }

    pub(crate) fn input_mut(&mut self, steps: usize) -> &mut [Interval] {
        let span = self.span(steps);
        &mut self.boxes[span]
    }

    /// The box of the first state.
    pub(crate) fn first(&self) -> &[Interval] {
        &self.input(self.steps())[..self.states]
    }

    pub(crate) fn first_mut(&mut self) -> &mut [Interval] {
        let states = self.states;
        &mut self.input_mut(self.steps())[..states]
    }

    /// Keeps the runs whose state this many steps before the target is in a box. `None` if there are none.
    pub(crate) fn restrict(&mut self, steps: usize, bounds: &[Interval]) -> Option<()> {
        let sides = self.input_mut(steps);
        sides.iter_mut().zip(bounds).for_each(|(side, &bound)| *side = side.intersect(bound));
        sides.iter().all(|side| !side.is_empty()).then_some(())
    }

    /// The runs that start one step earlier, in the finite box `fence`. `None` if there are none.
    pub(crate) fn extended(mut self, system: &System<'_>, fence: &Aabb) -> Option<Self> {
        let preimage = system.preimage(self.first());
        self.boxes.extend(system.input_box(fence.sides()));
        self.fine.push(false);
        (self.shape, self.next) = (Shape::default(), Next::Bound);
        self.restrict(self.steps(), preimage.as_ref().unwrap_or(fence).sides())?;
        Some(self)
    }

    /// Forgets all but the first states, as if they were the end of runs of no steps.
    pub(crate) fn forget_route(&mut self) {
        (self.boxes, self.known, self.fine) = (self.first().to_vec(), Vec::new(), Vec::new());
    }

    /// Grows to hold the runs of another tube with the same target and length.
    pub(crate) fn include(&mut self, other: &Self) {
        self.boxes.iter_mut().zip(&other.boxes).for_each(|(side, &other)| *side = side.hull(other));
        self.known.clear();
        self.fine.fill(false);
    }

    /// Carries out the split that is next, if one is, and adds what has to be bounded to `tubes`.
    pub(crate) fn split_into(mut self, tubes: &mut Vec<Self>) {
        let Next::Split { steps, quantity, range, at } = self.next else { return tubes.push(self) };
        self.next = Next::Bound;
        self.shape.inner = None;
        let mut halves = [self.clone(), self];
        for (half, part) in
            halves.iter_mut().zip([Interval::new(range.lower, at), Interval::new(at, range.upper)])
        {
            match quantity {
                Quantity::Side(axis) => {
                    let side = &mut half.input_mut(steps)[axis];
                    *side = side.intersect(part);
                }
                Quantity::Neuron(index) => half.known.push((steps as u32, index as u32, part)),
                _ => {}
            }
        }
        tubes.extend(halves);
    }

    /// The outer cell of the first states.
    pub(crate) fn cell(&self) -> Polytope {
        Polytope { bounds: self.first().into(), cuts: self.shape.cuts.clone() }
    }

    /// About how much memory it holds, with the allocator's own and that of the cell that it becomes.
    pub(crate) fn bytes(&self) -> usize {
        let cuts = self.shape.cuts.len() + self.shape.inner.as_ref().map_or(0, |inner| inner.cuts.len() + 1);
        size_of::<Self>()
            + 160
            + size_of::<Interval>() * (self.boxes.capacity() + self.states)
            + size_of::<(u32, u32, Interval)>() * self.known.capacity()
            + cuts * (size_of::<Halfspace>() + 24 + 8 * self.states)
    }
}
