//! A bundle of runs that end in one target cell.

use std::ops::Range;

use backreach_numeric::{Empty, Interval};
use backreach_partition::Quantity;
use backreach_sets::{Halfspace, Polytope};

use crate::closed_loop::{ClosedLoop, Corridor};

/// What to do with a tube when its turn comes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Next {
    Bound,
    Split {
        step: usize,
        quantity: Quantity,
        range: Interval,
        at: f64,
    },
    /// Nothing: it is exact, or too thin to split.
    Rest,
}

/// How a step's controller is modelled.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Detail {
    /// By the relaxer's two lines, while many neurons are undecided.
    #[default]
    Lines,
    /// With a variable for each undecided neuron, which can then be split.
    Neurons,
}

/// A range that a neuron's sum keeps to.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub(super) step: u32,
    pub(super) neuron: u32,
    pub(super) range: Interval,
}

/// The runs that keep to a corridor, and to some ranges of neurons. Steps count from the first state.
#[derive(Clone)]
pub(super) struct Tube {
    /// The number of its target cell.
    pub(super) cell: usize,
    pub(super) corridor: Corridor,
    /// Ranges of the neurons that the corridor alone does not decide.
    pub(super) known: Vec<Known>,
    pub(super) details: Vec<Detail>,
    /// Steps, each with choices that the policy keeps to there.
    pub(super) chosen: Vec<(usize, Range<usize>)>,
    /// Half-spaces that hold its first states.
    pub(super) cuts: Vec<Halfspace>,
    /// First states that are proven to reach the target.
    pub(super) inner: Option<Polytope>,
    pub(super) next: Next,
}

impl Tube {
    pub(super) fn new(cell: usize, corridor: Corridor) -> Self {
        let details = vec![Detail::Lines; corridor.steps()];
        Self {
            cell,
            corridor,
            known: Vec::new(),
            details,
            chosen: Vec::new(),
            cuts: Vec::new(),
            inner: None,
            next: Next::Bound,
        }
    }

    #[inline]
    pub(super) fn steps(&self) -> usize {
        self.details.len()
    }

    /// The box of the first state.
    #[inline]
    pub(super) fn first(&self) -> &[Interval] {
        self.corridor.first()
    }

    /// The runs that start one step earlier, in the finite box `bounds`.
    pub(super) fn extended(mut self, system: &ClosedLoop<'_>, bounds: &[Interval]) -> Result<Self, Empty> {
        self.corridor.prepend(system, bounds)?;
        self.details.insert(0, Detail::Lines);
        self.known.iter_mut().for_each(|known| known.step += 1);
        self.chosen.iter_mut().for_each(|(step, _)| *step += 1);
        Ok(Self { cuts: Vec::new(), inner: None, next: Next::Bound, ..self })
    }

    /// Keeps only what a result needs.
    pub(super) fn keep_first(&mut self) {
        self.corridor.keep_first();
        (self.known, self.details, self.chosen) = Default::default();
    }

    /// Grows to hold the runs of another tube with the same target cell and length.
    pub(super) fn include(&mut self, other: &Self) {
        self.corridor.include(&other.corridor);
        self.known.clear();
        self.chosen.clear();
        self.details.fill(Detail::Lines);
    }

    /// Carries out the split that is next, if one is, and adds what has to be bounded to `tubes`.
    pub(super) fn split_into(mut self, tubes: &mut Vec<Self>) {
        let Next::Split { step, quantity, range, at } = self.next else { return tubes.push(self) };
        (self.next, self.inner) = (Next::Bound, None);
        let mut halves = [self.clone(), self];
        let parts = [Interval::new(range.lower, at), Interval::new(at, range.upper)];
        let first_above = (at + 1.0) as usize;
        let choices = [0..first_above, first_above..usize::MAX];
        for ((half, part), choices) in halves.iter_mut().zip(parts).zip(choices) {
            match quantity {
                Quantity::Side(axis) => {
                    let side = &mut half.corridor.at_mut(step)[axis];
                    *side = side.intersect(part);
                }
                Quantity::Neuron(neuron) => {
                    half.known.push(Known { step: step as u32, neuron: neuron as u32, range: part })
                }
                Quantity::Choice => half.chosen.push((step, choices)),
                _ => {}
            }
        }
        tubes.extend(halves);
    }

    /// The outer cell of the first states.
    pub(super) fn outer(&self) -> Polytope {
        Polytope { bounds: self.first().into(), cuts: self.cuts.clone() }
    }

    /// About how much memory it holds, with the allocator's own and that of the cell that it becomes.
    pub(super) fn bytes(&self) -> usize {
        let cuts = self.cuts.len() + self.inner.as_ref().map_or(0, |inner| inner.cuts.len() + 1);
        size_of::<Self>()
            + 160
            + self.corridor.bytes()
            + size_of_val(self.first())
            + size_of::<Known>() * self.known.capacity()
            + cuts * (size_of::<Halfspace>() + 24 + 8 * self.first().len())
    }
}
