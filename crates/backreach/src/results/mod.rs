//! What is answered, and how it is measured.

mod caveat;
pub(crate) mod estimate;
pub(crate) mod measure;
pub(crate) mod outline;
mod report;
mod scene;
mod trajectory;
mod verdict;

pub use caveat::Caveat;
pub use report::{Estimate, Report, Stats, Step, TargetSet, UnionVolumes};
pub use scene::{Overlap, Scene, Shapes};
pub use trajectory::{Trajectory, Witness};
pub use verdict::{AllTime, RegionExit, Verdict, Verification, Violation};
