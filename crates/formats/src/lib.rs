//! The files of backreach: problems, stored results and logs of states.
//!
//! ```
//! use backreach_formats::Example;
//!
//! let file = Example::find("double_integrator")?.load()?;
//! assert_eq!(file.problem.states(), 2);
//! # Ok::<(), backreach_formats::FormatError>(())
//! ```

mod atomic;
pub mod binary;
mod deployed;
mod error;
mod example;
mod format;
pub mod json;
mod label;
pub mod limits;
mod log;
mod mistaken;
mod problem;
pub mod quantity;
mod stored;
mod table;
mod text;

pub use atomic::{check_writable, write_atomically};
pub use deployed::is_controller_of;
pub use error::{FormatError, underlined};
pub use example::Example;
pub use log::StateLog;
pub use problem::{ProblemFile, save_problem};
pub use stored::{Stored, load_report, stop_name};

type Result<T, E = FormatError> = std::result::Result<T, E>;
