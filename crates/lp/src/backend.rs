use std::fmt::Debug;

use crate::Program;

/// A way to solve linear programs. Nothing that it says is trusted.
pub trait LpBackend: Debug + Send + Sync {
    /// A solver for the use of one thread.
    fn solver(&self) -> Box<dyn LpSolver>;
}

/// Solves a run of objectives over one program.
pub trait LpSolver: Send {
    /// Starts on a new program. For results that do not depend on the number of threads, nothing from
    /// earlier programs may influence later answers.
    fn load(&mut self, program: &Program);

    /// Maximises `objective · x` over the loaded `program`, and fills in `proposal`.
    ///
    /// The objective has a 1-norm of at most 1. The solver may stop as soon as its multipliers show a bound
    /// below `enough`.
    fn maximize(
        &mut self,
        program: &Program,
        objective: &[f64],
        enough: f64,
        proposal: &mut Proposal,
    ) -> Status;
}

/// What a solver claims to have found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The point is optimal and the multipliers show it.
    Optimal,
    /// The multipliers show some bound, perhaps a poor one. There is no point.
    Stopped,
    /// The multipliers show, with a zero objective, that there is no solution.
    Infeasible,
}

/// A solver's evidence. It arrives empty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Proposal {
    /// Rows with their multipliers: positive for a row's upper side, negative for its lower.
    pub multipliers: Vec<(usize, f64)>,
    /// The optimal point.
    pub point: Vec<f64>,
    /// The pivots or iterations spent.
    pub iterations: u64,
}
