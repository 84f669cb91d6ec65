//! Threads, each with buffers of its own.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Runs `job` with a pool of `threads`, and tells it how many it got. One thread is the caller's own.
pub(crate) fn with_threads<R: Send>(threads: usize, job: impl FnOnce(usize) -> R + Send) -> R {
    let pool = (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
    match pool {
        Some(Ok(pool)) => pool.install(|| job(threads)),
        Some(Err(error)) => {
            tracing::warn!("cannot start {threads} threads, so using one: {error}");
            job(1)
        }
        None => job(1),
    }
}

/// Maps over `items` in the current pool, keeping their order.
pub(crate) fn spread<T: Send, R: Send>(
    threads: usize,
    items: Vec<T>,
    job: impl Fn(T) -> R + Sync + Send,
) -> Vec<R> {
    if threads > 1 && items.len() > 1 {
        // Tasks differ widely in cost, so a thread must be able to take any one of them.
        items.into_par_iter().with_max_len(1).map(job).collect()
    } else {
        items.into_iter().map(job).collect()
    }
}

/// Runs two jobs, at the same time if there are threads for that.
pub(crate) fn side_by_side<A: Send, B: Send>(
    threads: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if threads > 1 { rayon::join(first, second) } else { (first(), second()) }
}

/// Keeps two threads' locks off one cache line.
#[repr(align(128))]
struct Slot<W>(Mutex<Option<W>>);

/// A worker for each thread, made when it is first needed.
pub(crate) struct Workers<'a, W> {
    slots: Vec<Slot<W>>,
    make: Box<dyn Fn() -> W + Send + Sync + 'a>,
}

impl<'a, W: Send> Workers<'a, W> {
    pub(crate) fn new(threads: usize, make: impl Fn() -> W + Send + Sync + 'a) -> Self {
        Self { slots: (0..threads).map(|_| Slot(Mutex::new(None))).collect(), make: Box::new(make) }
    }

    /// Lends this thread's worker to `job`, which must not itself use the workers.
    pub(crate) fn with<R>(&self, job: impl FnOnce(&mut W) -> R) -> R {
        let index = if self.slots.len() > 1 { rayon::current_thread_index().unwrap_or(0) } else { 0 };
        let mut slot = self.slots[index].0.lock().unwrap_or_else(PoisonError::into_inner);
        job(slot.get_or_insert_with(&self.make))
    }

    pub(crate) fn map<T: Send, R: Send>(&self, items: Vec<T>, job: impl Fn(&mut W, T) -> R + Sync) -> Vec<R> {
        spread(self.slots.len(), items, |item| self.with(|worker| job(worker, item)))
    }
}
