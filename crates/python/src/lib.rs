//! The native half of the Python package. It converts values and waits for analyses; the Python half gives them
//! their public shape.

mod analysis;
mod command;
mod convert;
mod fields;
mod figure;
mod monitor;
mod network;
mod problem;
mod results;
mod settings;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::analysis::{estimate, forward, merge, run, run_part, split, verify};
    #[pymodule_export]
    use crate::command::command;
    #[pymodule_export]
    use crate::figure::PyFigure;
    #[pymodule_export]
    use crate::monitor::PyMonitor;
    #[pymodule_export]
    use crate::network::PyNetwork;
    #[pymodule_export]
    use crate::problem::PyProblem;
    #[pymodule_export]
    use crate::results::{PyReport, PyVerification};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
