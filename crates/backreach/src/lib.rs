//! Sound backward and forward reachability for plants under neural-network control.
//!
//! A [`Problem`] holds a plant, a controller and targets. An [`Analysis`] bounds the states that the closed
//! loop drives into a target, or verifies that no run from an initial set gets there.
//!
//! ```
//! use backreach::nalgebra::{dmatrix, dvector};
//! use backreach::{Aabb, Activation, Analysis, Controller, Network, Plant, Problem};
//!
//! // x⁺ = x + u with u = -tanh(x) / 2, and the target [1, 2].
//! let network = Network::chain(vec![
//!     (dmatrix![1.0], dvector![0.0], Activation::Tanh),
//!     (dmatrix![-0.5], dvector![0.0], Activation::Identity),
//! ])?;
//! let controller = Controller::new(network, Aabb::new(&[-1.0], &[1.0]));
//! let plant = Plant::new(dmatrix![1.0], dmatrix![1.0]);
//! let problem = Problem::new(plant, controller, vec![Aabb::new(&[1.0], &[2.0]).into()], 3);
//!
//! let report = Analysis::default().run(&problem)?;
//! let earliest = &report.steps[2];
//! assert!(earliest.bounds.as_ref().is_some_and(|bounds| bounds.contains(&[3.0])));
//! assert!(earliest.gap.is_some_and(|gap| gap <= 0.01));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The traits for other parts are in [`plant`], [`relax`], [`sets`], [`lp`] and [`partition`].

mod analysis;
mod closed_loop;
mod geometry;
mod methods;
mod problem;
mod results;
mod runtime;

pub use analysis::Analysis;
pub use analysis::options::{
    Brsp, Chaining, Fit, Grid, LpChoice, Options, RelaxerChoice, SetChoice, SplitterChoice,
};
pub use analysis::shards::{MergeError, Part, merge};
pub use backreach_lp as lp;
pub use backreach_network::{Activation, Layer, Network};
pub use backreach_partition as partition;
pub use backreach_plant as plant;
pub use backreach_relax as relax;
pub use backreach_sets as sets;
pub use backreach_sets::{Aabb, Halfspace, Interval, Polytope};
pub use nalgebra;
pub use problem::{
    Clause, Continuous, Controller, Disturbance, Equations, Fingerprint, Observation, ParseError, Plant,
    Problem, ProblemError, Requirement, Role, Selection, Source, limits,
};
pub use results::{
    AllTime, Caveat, Estimate, Overlap, RegionExit, Report, Scene, Shapes, Stats, Step, TargetSet,
    Trajectory, UnionVolumes, Verdict, Verification, Violation, Witness,
};
pub use runtime::{Progress, Stop};
