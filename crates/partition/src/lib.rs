//! Rules for where to cut.
//!
//! A [`Partitioner`] cuts a target or a backreachable set for the paper's algorithm, and a [`Splitter`]
//! chooses how refinement divides a tube. Both only propose: the driver keeps both sides of every cut, so no
//! rule can make a result unsound.
//!
//! ```
//! use backreach_partition::{Uniform, cells};
//! use backreach_sets::Aabb;
//!
//! let quarters = cells(&Uniform::new(vec![2]), &Aabb::new(&[0.0, 0.0], &[2.0, 4.0]), 100).expect("few enough");
//! assert_eq!(quarters[3], Aabb::new(&[1.0, 2.0], &[2.0, 4.0]));
//! ```

mod guided;
mod partitioner;
mod splitter;
mod uniform;

pub use guided::Guided;
pub use partitioner::{Cell, Cut, Partitioner, Whole, cells};
pub use splitter::{Candidate, LargestGain, LargestInfluence, Quantity, Split, Splitter};
pub use uniform::Uniform;
