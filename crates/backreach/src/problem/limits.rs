//! The sizes past which a problem or a setting is refused, before anything is allocated for it.

/// States of a plant; also the most controls, disturbances and observations.
pub const STATES: usize = 256;

/// Steps to look back.
pub const HORIZON: usize = 1000;

/// Target sets.
pub const TARGETS: usize = 10_000;

/// Half-spaces in one set.
pub const HALFSPACES: usize = 10_000;

/// Cells of all targets together.
pub const TARGET_CELLS: usize = 1_000_000;

/// Target cells times steps, which is the size of the result.
pub const RESULT_CELLS: usize = 20_000_000;

/// Cells of one backreachable set.
pub const BACKREACHABLE_CELLS: usize = 100_000_000;

/// Threads.
pub const THREADS: usize = 1024;

/// Monte Carlo samples for each step.
pub const SAMPLES: usize = 100_000_000;

/// The magnitude of a finite number in a plant or a set.
pub const MAGNITUDE: f64 = 1e30;

/// Discrete actions. Each pair of them is compared at every step.
pub const ACTIONS: usize = 64;
