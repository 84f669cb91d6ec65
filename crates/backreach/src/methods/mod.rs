//! The ways to bound runs. None uses another: they meet on the [`Board`].

mod board;
pub(crate) mod falsify;
pub(crate) mod flow;
pub(crate) mod hybrid;
pub(crate) mod tubes;

use backreach_lp::LpBackend;
use backreach_partition::{Partitioner, Splitter};
use backreach_relax::Relaxer;
use backreach_sets::{Polytope, SetRepresentation};
pub(crate) use board::{Aim, Board, Findings};

use crate::closed_loop::ClosedLoop;
use crate::results::UnionVolumes;
use crate::runtime::Watch;

/// One analysis under way: the loop, the chosen parts, and the limits.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) system: &'a ClosedLoop<'a>,
    pub(crate) relaxer: &'a dyn Relaxer,
    pub(crate) backend: &'a dyn LpBackend,
    pub(crate) representation: &'a dyn SetRepresentation,
    pub(crate) partitioner: &'a dyn Partitioner,
    pub(crate) splitter: &'a dyn Splitter,
    pub(crate) watch: &'a Watch,
    pub(crate) threads: usize,
}

/// A target, or one cell of it.
#[derive(Clone)]
pub(crate) struct TargetCell {
    /// The number of the target.
    pub(crate) target: usize,
    pub(crate) set: Polytope,
}

/// A first state whose run may be in a hazard at about this step.
#[derive(Clone)]
pub(crate) struct Guess {
    pub(crate) first: Vec<f64>,
    pub(crate) hazard: usize,
    pub(crate) step: usize,
}

/// One method's cells around the true set of one step.
#[derive(Default)]
pub(crate) struct Cover {
    /// Each cell, with the number of the target that its states may reach.
    pub(crate) cells: Vec<(usize, Polytope)>,
    /// Cells within the true set.
    pub(crate) inner: Vec<(usize, Polytope)>,
    /// The volumes of both, if they have been measured.
    pub(crate) union: Option<UnionVolumes>,
}
