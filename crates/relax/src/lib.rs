//! Linear bounds on a network over a box, sound in floating point.
//!
//! A [`Relaxer`] gives two affine functions around each output. A [`Lifter`] gives a finer description, with
//! a variable for each undecided neuron. Either becomes a [`LinearModel`] of the saturated controller, ready
//! for a linear program.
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
mod relaxer;

pub use crown::{AlphaCrown, Crown};
pub use ibp::{Ibp, output_ranges};
pub use lift::{Domain, Lifter};
pub use model::{Constraint, LinearModel, OpenNeuron};
pub use relaxer::{Relaxation, Relaxer, RelaxerWorker};
