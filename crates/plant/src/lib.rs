//! Plants: what one step does to a point, and a proven enclosure of what it does to a set.
//!
//! Items hidden from these docs are for backreach's own crates, and may change in any release.

mod sampling;

#[doc(hidden)]
pub use sampling::{MatrixBall, SamplingError, ZeroOrderHold};
