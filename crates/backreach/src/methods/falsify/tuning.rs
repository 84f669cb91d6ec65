//! The numbers that trade this method's speed against what it finds. None affects soundness.

/// The runs that are simulated first. They also set the unit of each state, and are drawn in pictures.
pub(super) const RUNS: usize = 12;

/// The latest guesses of the flow that are kept.
pub(super) const GUESSES: usize = 16;

/// The most gradients in one descent.
pub(super) const GRADIENTS: usize = 12;

/// A descent ends when a step takes less than this share off the margin.
pub(super) const STALLED: f64 = 1e-3;

/// How far past the point where the margin would be zero a step aims, as a multiple.
pub(super) const OVERSHOOT: f64 = 1.2;

/// The points of the line between two samples at which a margin is measured.
pub(super) const CHORD_POINTS: usize = 8;

/// The steps of the golden-section search for the nearest instant of a period.
pub(super) const SECTIONS: usize = 30;

/// The runs in which an exit from the region is sought: at most this many, in fleets, within this effort.
pub(super) const EXIT_RUNS: usize = 1000;
pub(super) const EXIT_FLEET: usize = 20;
pub(super) const EXIT_EFFORT: u64 = 300_000_000;

/// A fleet is simulated for this effort, about a hundredth of a second, even when the time is up.
pub(super) const UNWATCHED_EFFORT: u64 = 100_000_000;
