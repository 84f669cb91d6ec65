//! What is answered, and how it is measured.

pub(crate) mod estimate;
pub(crate) mod measure;
pub(crate) mod outline;
mod report;
mod trajectory;
mod verdict;

pub use report::{Estimate, Report, Scene, Stats, Step, UnionVolumes};
pub use trajectory::{Trajectory, Witness};
pub use verdict::{AllTime, RegionExit, Verdict, Verification};
