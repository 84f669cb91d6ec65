//! Bounds on networks, against exact arithmetic.

mod networks;
mod propagator;
mod relaxers;
