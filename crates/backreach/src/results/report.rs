//! What an analysis returns.

use std::ops::AddAssign;

use backreach_sets::{Aabb, Polytope};

use super::Witness;
use crate::closed_loop::Work;
use crate::problem::{Fingerprint, Problem};
use crate::runtime::Stop;

/// The backprojection sets of a problem.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// One entry for each step of the horizon, `t = -1` first.
    pub steps: Vec<Step>,
    /// Why the analysis ended. The sets are sound for every reason.
    pub stop: Stop,
    /// What a reader of the sets needs to know of the problem.
    pub scene: Scene,
    /// The work done.
    pub stats: Stats,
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
    pub gap: Option<f64>,
    /// The volumes of a fitted union.
    pub union: Option<UnionVolumes>,
    /// The surviving cells of the backreachable sets, where the analysis was asked to keep them. A block of cells
    /// that could not move a bound is one box.
    pub partition: Vec<Aabb>,
    /// A Monte Carlo estimate of the true set, where one was made.
    pub estimate: Option<Estimate>,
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

/// The parts of a problem that travel with its result, so that it can be drawn and queried alone.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scene {
    /// A name for each state: the problem's, or `x1`, `x2` and so on.
    pub state_names: Vec<String>,
    /// The targets.
    pub targets: Vec<Polytope>,
    /// The operating region.
    pub region: Option<Polytope>,
    /// The initial set.
    pub initial: Option<Polytope>,
    /// Whether there is disturbance or noise, so that a true state can reach a target but need not.
    pub uncertain: bool,
    /// Identifies the problem, its controller included.
    pub problem: Fingerprint,
    /// Identifies the controller's network alone.
    pub controller: Fingerprint,
}

impl Scene {
    /// The scene of a problem.
    pub fn of(problem: &Problem) -> Self {
        let noisy =
            problem.controller.observation.as_ref().is_some_and(|observation| observation.noise.is_some());
        Self {
            state_names: (0..problem.states()).map(|axis| problem.state_name(axis)).collect(),
            targets: problem.targets.clone(),
            region: problem.region.clone(),
            initial: problem.initial.clone(),
            uncertain: noisy || problem.plant.disturbance.is_some(),
            problem: Fingerprint::of_problem(problem),
            controller: Fingerprint::of_network(&problem.controller.network),
        }
    }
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
