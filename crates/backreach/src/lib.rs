//! Sound backward reachability for linear plants under neural-network control.

mod fingerprint;
pub mod limits;
mod options;
mod problem;
mod report;
mod verdict;

pub use backreach_network::{Activation, Layer, Network};
pub use backreach_sets::{Aabb, Halfspace, Interval, Polytope};
pub use fingerprint::Fingerprint;
pub use nalgebra;
pub use options::{Brsp, Chaining, Fit, Grid, LpChoice, Options, ParseError, RelaxerChoice, SetChoice};
pub use problem::{Controller, Disturbance, Observation, Plant, Problem, ProblemError};
pub use report::{Estimate, Report, Scene, Stats, Step, Stop, UnionVolumes, Witness};
pub use verdict::{AllTime, RegionExit, Trajectory, Verdict, Verification};
