//! Plants: what one step does to a point, and a proven enclosure of what it does to a set.
//!
//! A plant implements [`Dynamics`], and [`conformance::check`] tests an implementation. Items hidden from these
//! docs are for backreach's own crates, and may change in any release.

mod ball;
pub mod conformance;
mod dynamics;
mod formulas;
mod linear;
mod map;
mod ode;
mod parse;
mod sampling;
mod tape;

pub use backreach_numeric::{Form, Forms, Interval};
#[doc(hidden)]
pub use ball::MatrixBall;
pub use dynamics::{Dimensions, Dynamics, Look, Stepper, Undefined, Visit};
#[doc(hidden)]
pub use formulas::Formulas;
#[doc(hidden)]
pub use linear::Linear;
#[doc(hidden)]
pub use map::Map;
#[doc(hidden)]
pub use ode::Ode;
#[doc(hidden)]
pub use parse::{ExpressionError, Names, bare_name};
#[doc(hidden)]
pub use sampling::{SamplingError, ZeroOrderHold};
