//! A controller as a graph of affine maps and activations, and its evaluation.
//!
//! Node 0 is the input and node `k + 1` is the value of layer `k`. A layer may read any earlier
//! nodes, so skip connections, slices and concatenations are all sums of matrix products.
//!
//! ```
//! use backreach_network::{Activation, Layer, Network};
//! use nalgebra::{dmatrix, dvector};
//!
//! // u = x₀ - relu(x₀ + x₁)
//! let hidden = Layer::new(vec![(0, dmatrix![1.0, 1.0])], dvector![0.0], Activation::Relu);
//! let terms = vec![(0, dmatrix![1.0, 0.0]), (1, dmatrix![-1.0])];
//! let network = Network::new(2, vec![hidden, Layer::new(terms, dvector![0.0], Activation::Identity)])?;
//! assert_eq!(network.evaluate(&[1.0, 2.0]), [-2.0]);
//! # Ok::<(), backreach_network::NetworkError>(())
//! ```

mod activation;
mod evaluate;
mod graph;

pub use activation::{Activation, Curvature, Piece};
pub use evaluate::Evaluator;
pub use graph::{Layer, Network, NetworkError, Term};
