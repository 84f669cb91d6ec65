//! Linear programs whose answers are proven, whatever the solver does.
//!
//! A backend only proposes multipliers. The [`Checker`] turns them into a bound with outward rounding, so a
//! backend that is inaccurate, fails or lies costs tightness and never soundness.
//!
//! ```
//! use backreach_lp::{Checker, Simplex};
//! use backreach_numeric::Interval;
//!
//! let mut lp = Checker::new(&Simplex);
//! lp.start(2).push(&[1.0, 2.0], Interval::new(f64::NEG_INFINITY, 0.0));
//! let bound = lp.maximize(&[1.0, 1.0]).expect("the program is feasible");
//! assert!((0.5..0.5 + 1e-12).contains(&bound));
//! ```

mod backend;
mod checker;
mod interior;
mod microlp;
mod program;
mod simplex;

pub use backend::{LpBackend, LpSolver, Proposal, Status};
pub use checker::{Checker, Work};
pub use interior::Clarabel;
pub use microlp::Microlp;
pub use program::Program;
pub use simplex::Simplex;
