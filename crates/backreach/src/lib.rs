//! Sound backward reachability for linear plants under neural-network control.

mod analysis;
mod chain;
mod driver;
mod estimate;
mod fingerprint;
pub mod limits;
mod measure;
mod options;
mod outline;
mod paper;
mod parts;
mod problem;
mod refine;
mod report;
mod system;
mod verdict;
mod verify;

pub use analysis::Analysis;
pub use backreach_network::{Activation, Layer, Network};
pub use backreach_sets::{Aabb, Halfspace, Interval, Polytope};
pub use driver::Progress;
pub use fingerprint::Fingerprint;
pub use nalgebra;
pub use options::{Brsp, Chaining, Fit, Grid, LpChoice, Options, ParseError, RelaxerChoice, SetChoice};
pub use parts::{MergeError, Part, merge};
pub use problem::{Controller, Disturbance, Observation, Plant, Problem, ProblemError};
pub use report::{Estimate, Report, Scene, Stats, Step, Stop, UnionVolumes, Witness};
pub use verdict::{AllTime, RegionExit, Trajectory, Verdict, Verification};
