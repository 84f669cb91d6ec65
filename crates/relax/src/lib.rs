//! Linear bounds on a network over a box, sound in floating point.
//!
//! A [`Relaxer`] gives two affine functions around each output. Items hidden from these docs are for the
//! driver alone, and may change in any release.
//!
//! ```
//! use backreach_network::{Activation, Network};
//! use backreach_numeric::Interval;
//! use backreach_relax::{Crown, Relaxer};
//! use nalgebra::{dmatrix, dvector};
//!
//! let network = Network::chain(vec![(dmatrix![2.0], dvector![0.0], Activation::Relu)])?;
//! let output = Crown::default().relax(&network, &[Interval::new(-1.0, 3.0)]).outputs[0];
//! assert!(output.encloses(Interval::new(0.0, 6.0)) && output.width() < 6.001);
//! # Ok::<(), backreach_network::NetworkError>(())
//! ```

mod crown;
mod envelope;
mod ibp;
mod lift;
mod model;
mod propagate;
mod relaxer;
mod squashing;
mod strip;

pub use crown::{AlphaCrown, Crown};
pub use ibp::Ibp;
#[doc(hidden)]
pub use ibp::output_ranges;
#[doc(hidden)]
pub use lift::{Domain, Lifter};
#[doc(hidden)]
pub use model::{Constraint, LinearModel, Modelled, OpenNeuron};
#[doc(hidden)]
pub use propagate::{Propagator, saturate};
pub use relaxer::{Relaxation, Relaxer, RelaxerWorker};
