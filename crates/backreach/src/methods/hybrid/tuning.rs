//! The numbers that trade this method's speed against its tightness and memory. None affects soundness.

/// The most steps in one LP, whose cost grows with the cube of that. Past it, the set that many steps on stands for
/// the target.
pub(super) const LONGEST_ROUTE: usize = 64;

/// The cells of the result that are made between two looks at the limits.
pub(super) const CELLS_AT_ONCE: usize = 8192;

/// Past this many waiting blocks the search goes depth first, which needs no more memory.
pub(super) const MOST_WAITING: usize = 1 << 15;

/// Samples for the estimate that guides a budget: for each cell of it, and at most.
pub(super) const SAMPLES_PER_CELL: usize = 8;
pub(super) const MOST_SAMPLES: usize = 4096;

/// The most cuts past a block's bounds before it is bounded again.
pub(super) const FREE_CUTS: usize = 1000;
