//! The flow: affine forms carried forward through the controller and the plant.
//!
//! A *cell* is a box of first states. A *pass* follows it step by step as a [bundle](bundle) of zonotopes, at a cost
//! that is linear in the horizon, and answers for all steps at once. A cell whose answer is too loose is split.
//!
//! Three trees of cells ask three questions: [`Safety`], [`Forward`] and [`Backward`]. [`trap`] extends a safe
//! verdict to all time.

mod backward;
mod bundle;
mod cell;
mod forward;
mod merge;
mod safety;
mod slant;
mod trap;
mod tuning;
mod watchman;

pub(crate) use backward::Backward;
pub(crate) use forward::{Forward, envelope};
pub(crate) use safety::Safety;
pub(crate) use trap::trap;
