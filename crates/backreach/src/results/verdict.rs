//! What verification returns.

use backreach_sets::Aabb;

use super::{Caveat, Scene, Stats, Trajectory};
use crate::runtime::Stop;

/// The answer to: can a run from the initial set enter a target, leave the safe set or miss the goal?
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The answer, for runs that stay in the region until they enter a target.
    pub verdict: Verdict,
    /// The number of steps that the question covers.
    pub horizon: usize,
    /// Why a safe verdict holds beyond the horizon, where that was proven.
    pub all_time: Option<AllTime>,
    /// Present if sampled runs leave the region, where a safe verdict says nothing of them.
    pub region_exit: Option<RegionExit>,
    /// Boxes around the states of the runs that stay in the region, from step 0, as far as they were needed.
    pub reachable: Vec<Aabb>,
    /// Some simulated runs from the initial set, for drawing.
    pub runs: Vec<Trajectory>,
    /// The sets of the problem.
    pub scene: Scene,
    /// The work done.
    pub stats: Stats,
    /// What the run of an unsafe verdict violates, and when.
    pub violation: Option<Violation>,
    /// What makes the verdict mean less than it may seem to.
    pub caveats: Vec<Caveat>,
}

/// Where a counterexample fails.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The index of the set that it enters, in [`Scene::targets`].
    pub target: usize,
    /// When, counted in steps. It has a fraction if that is between two samples, and the run then ends at the next.
    pub time: f64,
    /// The state then.
    pub state: Vec<f64>,
    /// As [`Witness::grazes`](crate::Witness::grazes).
    pub grazes: bool,
}

impl Verification {
    /// A verdict with none of the further findings, for a reader of stored results to fill in.
    pub fn new(verdict: Verdict, horizon: usize, scene: Scene) -> Self {
        let (reachable, runs, stats) = (Vec::new(), Vec::new(), Stats::default());
        Self {
            verdict,
            horizon,
            all_time: None,
            region_exit: None,
            reachable,
            runs,
            scene,
            stats,
            violation: None,
            caveats: Vec::new(),
        }
    }
}

/// Safe, unsafe or unknown.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// Proven: no run enters a target.
    Safe,
    /// This replayed run starts in the initial set and ends in a target.
    Unsafe(Trajectory),
    /// Neither was shown.
    #[non_exhaustive]
    Unknown {
        /// What ended the search.
        reason: Stop,
        /// The first step that is undecided. No run enters a target before it.
        step: usize,
    },
}

impl Verdict {
    /// The verdict [`Unknown`](Self::Unknown).
    pub fn unknown(reason: Stop, step: usize) -> Self {
        Self::Unknown { reason, step }
    }
}

/// Why no longer horizon can change a safe verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AllTime {
    /// The set this many steps back is empty, and so is every earlier one.
    Empty(usize),
    /// The set this many steps back lies inside the targets, so earlier sets add no new states.
    InsideTarget(usize),
    /// A box holds every run at some step, and returns into itself, clear of the targets.
    Returns {
        /// The step by which every run has been in the box.
        step: usize,
        /// The most steps that a state of the box takes to be in it again.
        period: usize,
    },
}

/// Evidence that runs from the initial set leave the region within the horizon.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RegionExit {
    /// The number of runs sampled.
    pub samples: usize,
    /// The share of them that leave.
    pub fraction: f64,
    /// The share that have left by the example's last step, the earliest at which any does.
    pub earliest_fraction: f64,
    /// A run whose last state is its first outside the region.
    pub example: Trajectory,
}
