//! What an analysis returns.

use std::ops::AddAssign;

use backreach_sets::{Aabb, Polytope};

use super::{Caveat, Scene, Witness};
use crate::closed_loop::Work;
use crate::runtime::Stop;

/// The backward sets of a problem, or its forward sets.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// One entry for each step of the horizon, `t = -1` first; `t = 1` first for forward sets.
    pub steps: Vec<Step>,
    /// Why the analysis ended. The sets are sound for every reason.
    pub stop: Stop,
    /// What a reader of the sets needs to know of the problem.
    pub scene: Scene,
    /// The work done.
    pub stats: Stats,
    /// Whether these are the sets that runs from the initial set reach. They say nothing of which states are safe.
    pub forward: bool,
    /// What makes the sets mean less than they may seem to.
    pub caveats: Vec<Caveat>,
}

/// The states that can be in a target after a given number of steps.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// A box around the true set; `None` where that is proven empty.
    pub bounds: Option<Aabb>,
    /// Cells whose union holds the true set.
    pub cells: Vec<Polytope>,
    /// Cells proven to lie within the true set. Only a fitted union has them.
    pub inner: Vec<Polytope>,
    /// States shown by replay to be in the true set.
    pub witnesses: Vec<Witness>,
    /// The volume of `bounds` over that of the witnesses' box, minus one; `None` without a witness.
    ///
    /// A proven empty set has gap 0, and an axis along which `bounds` is flat to within rounding is left out.
    /// For a forward set it is the most by which a side of `bounds` is longer than the witnesses', as a share of how
    /// far that state travels over the whole horizon.
    pub gap: Option<f64>,
    /// The volumes of a fitted union.
    pub union: Option<UnionVolumes>,
    /// The surviving cells of the backreachable sets, where the analysis was asked to keep them. A block of cells
    /// that could not move a bound is one box.
    pub partition: Vec<Aabb>,
    /// A Monte Carlo estimate of the true set, where one was made.
    pub estimate: Option<Estimate>,
    /// Where a refinement had several targets, the set of each, in the order of [`Scene::targets`].
    pub targets: Vec<TargetSet>,
}

/// The states that can be in one target after a given number of steps.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TargetSet {
    /// As [`Step::bounds`].
    pub bounds: Option<Aabb>,
    /// As [`Step::gap`], against the witnesses of this target.
    pub gap: Option<f64>,
}

/// The volumes between which that of the true set lies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct UnionVolumes {
    /// Of the union of the cells.
    pub outer: f64,
    /// Of the union of the inner cells.
    pub inner: f64,
    /// Whether they are exact up to rounding, as in one or two states, or sampled estimates.
    pub exact: bool,
}

impl UnionVolumes {
    /// Whether the union has no inner cell, and fills at most this share of a box.
    pub(crate) fn is_thinner_than(&self, share: f64, bounds: &Aabb) -> bool {
        self.inner == 0.0 && self.outer <= share * bounds.volume()
    }

    /// `outer / inner - 1`; zero if both vanish, and `None` if only the inner does.
    pub fn gap(&self) -> Option<f64> {
        if self.inner > 0.0 {
            Some((self.outer / self.inner - 1.0).max(0.0))
        } else {
            (self.outer == 0.0).then_some(0.0)
        }
    }
}

/// Sampled true states and the paper's error against them. Sampling misses the extremes, so the errors
/// are estimates that tend to be too high.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number of samples that reached a target.
    pub hits: usize,
    /// Some of them, for drawing.
    pub states: Vec<Vec<f64>>,
    /// The volume of the result's box over that of the hits' box, minus one.
    pub box_error: Option<f64>,
    /// The same for the rotated rectangles around the cells and around the hits.
    pub rotated_error: Option<f64>,
}

/// The work done. The counts are the same for any number of threads, unless a limit ends the run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Wall-clock time.
    pub seconds: f64,
    /// Cells bounded.
    pub cells: u64,
    /// Relaxations of the controller.
    pub relaxations: u64,
    /// Linear programs solved.
    pub lps: u64,
    /// Simplex pivots, or the iterations of another backend.
    pub pivots: u64,
}

impl AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.cells += other.cells;
        self.relaxations += other.relaxations;
        self.lps += other.lps;
        self.pivots += other.pivots;
    }
}

impl Stats {
    pub(crate) fn of(Work { cells, relaxations, lps, pivots, .. }: Work) -> Self {
        Self { seconds: 0.0, cells, relaxations, lps, pivots }
    }
}
