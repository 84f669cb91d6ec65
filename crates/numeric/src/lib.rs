//! Floating-point foundations: outward rounding, intervals and the hot vector kernels.
//!
//! The kernels round to nearest. A caller makes a result sound by adding [`round::gamma`] times the
//! sum of the absolute values of its terms.
//!
//! Items hidden from these docs are for backreach's own crates, and may change in any release.

mod forms;
mod interval;
mod kernels;
mod panel;
pub mod round;
mod weights;

#[doc(hidden)]
pub use forms::{Form, Forms};
pub use interval::Interval;
#[doc(hidden)]
pub use kernels::{Line, LinePair};
pub use panel::Panel;
#[doc(hidden)]
pub use weights::Product;
pub use weights::Weights;
