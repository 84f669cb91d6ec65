//! What every method runs on: threads, limits, progress, and the one scheduler.

mod ranked;
mod scheduler;
mod stop;
mod watch;
mod workers;

pub(crate) use ranked::Ranked;
pub(crate) use scheduler::{Scheduler, Turn, batch_size};
pub use stop::Stop;
pub use watch::Progress;
pub(crate) use watch::{Observer, Watch};
pub(crate) use workers::{Workers, side_by_side, spread, with_threads};
