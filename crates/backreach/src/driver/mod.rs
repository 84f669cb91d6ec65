//! What every method runs on: the chosen parts, threads, limits and progress.

mod crew;
mod ranked;
mod watch;

use backreach_lp::LpBackend;
use backreach_partition::{Partitioner, Splitter};
use backreach_relax::Relaxer;
use backreach_sets::SetRepresentation;
pub(crate) use crew::{Crew, batch_size, spread, with_threads};
pub(crate) use ranked::Ranked;
pub use watch::Progress;
pub(crate) use watch::{Observer, Watch};

use crate::system::System;

/// One analysis under way.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) system: &'a System<'a>,
    pub(crate) relaxer: &'a dyn Relaxer,
    pub(crate) backend: &'a dyn LpBackend,
    pub(crate) representation: &'a dyn SetRepresentation,
    pub(crate) partitioner: &'a dyn Partitioner,
    pub(crate) splitter: &'a dyn Splitter,
    pub(crate) watch: &'a Watch,
    pub(crate) threads: usize,
    /// In bytes, for the tubes of a refinement.
    pub(crate) memory: usize,
}
