//! Floating-point foundations: outward rounding, intervals, affine forms and the hot vector kernels.
//!
//! The kernels round to nearest. A caller makes a result sound by adding [`round::gamma`] times the
//! sum of the absolute values of its terms.
//!
//! Items hidden from these docs are for backreach's own crates, and may change in any release.

mod affine;
mod arithmetic;
mod balls;
mod elementary;
mod empty;
mod interval;
mod kernels;
mod map;
mod panel;
pub mod round;
mod strip;
mod weights;

#[doc(hidden)]
pub use affine::{Affine, Reducer};
pub use affine::{Form, Forms};
#[doc(hidden)]
pub use balls::Balls;
#[doc(hidden)]
pub use elementary::Function;
pub use empty::Empty;
pub use interval::Interval;
#[doc(hidden)]
pub use kernels::{Line, LinePair};
#[doc(hidden)]
pub use map::AffineMap;
pub use panel::Panel;
#[doc(hidden)]
pub use strip::Strip;
pub use weights::Weights;
#[doc(hidden)]
pub use weights::{Product, list_where};

/// Replaces each value by its hyperbolic tangent, to within 4 ε of its size.
#[inline]
#[doc(hidden)]
pub fn tanh_each(values: &mut [f64]) {
    kernels::tanh_each(values);
}

/// Writes, for each finite range, the line above tanh that is lowest in its middle.
#[inline]
#[doc(hidden)]
pub fn tanh_ceilings(ranges: &[Interval], lines: &mut [Line]) {
    kernels::tanh_ceilings(ranges, lines);
}

/// Runs code that is compiled for the widest vector instructions of the machine, as far as it is inlined. Its results
/// are the same on all of them.
#[inline(always)]
#[doc(hidden)]
pub fn vectorized<T>(code: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(code)
}
