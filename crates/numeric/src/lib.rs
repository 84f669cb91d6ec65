//! Floating-point foundations: outward rounding, intervals and the hot vector kernels.
//!
//! The kernels round to nearest. A caller makes a result sound by adding [`round::gamma`] times the
//! sum of the absolute values of its terms.

mod forms;
mod interval;
mod kernels;
mod panel;
pub mod round;
mod weights;

pub use forms::{Form, Forms};
pub use interval::Interval;
pub use kernels::{Line, LinePair};
pub use panel::Panel;
pub use weights::{Product, Weights};
