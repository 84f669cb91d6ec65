//! Ctrl-C and SIGTERM. The first stops an analysis early, and a later one ends the process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Signals this close together are one request: `timeout` sends its signal to the process and then to its group.
const ECHO: Duration = Duration::from_millis(50);

/// While this lives, the first signal only raises a flag, so that what is proven can still be written.
pub(crate) struct Signals {
    cancel: Arc<AtomicBool>,
    fatal: Arc<AtomicBool>,
}

impl Signals {
    pub(crate) fn catch() -> Result<Self> {
        let (cancel, fatal) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_default(signal, fatal.clone())
                .and_then(|_| flag::register(signal, cancel.clone()))
                .context("cannot listen for Ctrl-C")?;
        }
        let signals = Self { cancel: cancel.clone(), fatal: fatal.clone() };
        thread::Builder::new().spawn(move || {
            while !fatal.load(Ordering::Relaxed) {
                let cancelled = cancel.load(Ordering::Relaxed);
                thread::sleep(ECHO);
                fatal.fetch_or(cancelled, Ordering::Relaxed);
            }
        })?;
        Ok(signals)
    }

    pub(crate) fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.cancel.clone()
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        // After a signal the thread does this, once the echo has passed.
        if !self.cancel.load(Ordering::Relaxed) {
            self.fatal.store(true, Ordering::Relaxed);
        }
    }
}
