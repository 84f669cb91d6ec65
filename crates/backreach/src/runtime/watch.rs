//! Limits on time and memory, cancellation and progress.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::Stop;

/// The least number of seconds between two reports of progress.
const REPORT_PERIOD: f64 = 0.05;

/// Work of this effort takes about as long as reading the clock ten times.
const SMALL_EFFORT: usize = 3000;

/// How far an analysis has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time since it began.
    pub seconds: f64,
    /// The cells bounded.
    pub cells: u64,
    /// The share of the work that is done, where the total is known. For a verdict, the share of the initial set that is proven.
    pub done: Option<f64>,
    /// The gap of `step`, once it has one.
    pub gap: Option<f64>,
    /// The first unfinished step, counted back from the target.
    pub step: Option<usize>,
    /// The number of steps that are within the gap, where there is one.
    pub closed: Option<usize>,
}

pub(crate) type Observer = Arc<dyn Fn(&Progress) + Send + Sync>;

/// Shared by all threads of one analysis.
pub(crate) struct Watch {
    start: Instant,
    limit: f64,
    /// In bytes.
    pub(crate) memory: usize,
    cancel: Option<Arc<AtomicBool>>,
    /// The observer, with the time of its last report.
    observer: Option<(Observer, Mutex<f64>)>,
    cells: AtomicU64,
}

impl Watch {
    pub(crate) fn new(
        limit: f64,
        memory: usize,
        cancel: Option<Arc<AtomicBool>>,
        observer: Option<Observer>,
    ) -> Self {
        let observer = observer.map(|observer| (observer, Mutex::new(0.0)));
        Self { start: Instant::now(), limit, memory, cancel, observer, cells: AtomicU64::new(0) }
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// Why the analysis must end now, if it must.
    #[inline]
    pub(crate) fn stop(&self) -> Option<Stop> {
        if self.cancel.as_ref().is_some_and(|cancel| cancel.load(Relaxed)) {
            return Some(Stop::Cancelled);
        }
        (self.limit.is_finite() && self.seconds() >= self.limit).then_some(Stop::TimeLimit)
    }

    /// As [`stop`](Self::stop), before a piece of work of this effort. Reading the clock would slow a small one.
    #[inline]
    pub(crate) fn interrupts(&self, effort: usize) -> bool {
        effort > SMALL_EFFORT && self.stop().is_some()
    }

    /// As [`stop`](Self::stop), for an analysis that holds this many bytes.
    pub(crate) fn stop_with(&self, bytes: usize) -> Option<Stop> {
        self.stop().or((bytes > self.memory).then_some(Stop::MemoryLimit))
    }

    /// Counts more cells, and reports if a report is due. `describe` need not fill in the time or the count.
    pub(crate) fn report(&self, cells: u64, describe: impl FnOnce() -> Progress) {
        let Some((observer, last)) = &self.observer else { return };
        let (cells, seconds) = (self.cells.fetch_add(cells, Relaxed) + cells, self.seconds());
        if let Ok(mut last) = last.try_lock()
            && seconds - *last >= REPORT_PERIOD
        {
            *last = seconds;
            observer(&Progress { seconds, cells, ..describe() });
        }
    }
}
