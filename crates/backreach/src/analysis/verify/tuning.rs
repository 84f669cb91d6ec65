//! How a verdict's time is shared. None of it affects soundness. An effort of 10,000,000 is about a millisecond.

/// Up to this horizon the tubes and the backward sets get as much as the flow. Past it an LP's cost outgrows a pass's.
pub(super) const SHORT: usize = 16;

/// The shares, beside the flow's one, of the search for a counterexample and of an LP method on a problem that does
/// not suit it.
pub(super) const FALSIFIER_SHARE: f64 = 0.12;
pub(super) const SIDE_SHARE: f64 = 0.05;

/// The share of the look backward, beside that of the tubes.
pub(super) const LOOK_SHARE: f64 = 0.5;

/// The LP methods wait until the flow has had this effort, and this much more for each entry of an LP's matrix.
pub(super) const DELAY: u64 = 5_000_000;
pub(super) const DELAY_PER_ENTRY: u64 = 5000;

/// The effort that may go into the backward sets, and the gap to which they are refined.
pub(super) const BACKWARD_EFFORT: u64 = 3_000_000_000;
pub(super) const BACKWARD_GAP: f64 = 0.1;

/// The effort for the proof for all time: this much, and a multiple of what the verdict took. The second multiple
/// holds once a box is known to return.
pub(super) const ALL_TIME_EFFORT: u64 = 500_000_000;
pub(super) const ALL_TIME_FACTORS: [f64; 2] = [0.25, 4.0];

/// The effort that the backward sets still get where no box returns.
pub(super) const LAST_LOOK_EFFORT: u64 = 100_000_000;

/// The descents that follow once every method of proof has given up.
pub(super) const LAST_DESCENTS: usize = 200;

/// For a verdict for all time, runs that leave the region are sought over this many horizons, and this many steps at
/// least.
pub(super) const EXIT_HORIZONS: usize = 10;
pub(super) const EXIT_STEPS: usize = 200;

/// A verdict that is not safe has boxes around its runs until one is this many times as wide as a state travels.
pub(super) const TELLING: f64 = 4.0;
