//! What goes on beside an analysis: logs and the progress line.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use backreach::{Analysis, Progress};
use tracing::Level;

use crate::numbers::percent;
use crate::output;
use crate::signals::Signals;

/// The progress line is redrawn at most this often, in seconds, and not at all for a shorter run.
const FRAME: f64 = 0.1;

/// What an analysis works towards.
#[derive(Clone, Copy)]
pub(crate) enum Aim {
    Verdict,
    /// The sets of this many steps.
    Steps(usize),
}

pub(crate) fn start_logging(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => Level::INFO,
        2 => Level::DEBUG,
        _ => Level::TRACE,
    };
    // This fails only if logging has been started before.
    let _ = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .try_init();
}

/// Does `work` with an analysis that shows its progress on a terminal and stops early on a signal.
pub(crate) fn watched<T>(
    analysis: Analysis,
    aim: Aim,
    signals: &Signals,
    work: impl FnOnce(Analysis) -> T,
) -> T {
    let analysis = analysis.cancel_on(signals.cancel_flag());
    tracing::info!("starting the analysis; Ctrl-C stops it early");
    // Log lines would tear the progress line apart.
    if !output::is_terminal() || tracing::dispatcher::has_been_set() {
        return work(analysis);
    }
    let drawn = Arc::new(AtomicU64::new(0));
    let latest = drawn.clone();
    let result = work(analysis.on_progress(move |progress| {
        let frame = (progress.seconds / FRAME) as u64;
        if latest.fetch_max(frame, Ordering::Relaxed) < frame {
            output::remark(|out| write!(out, "\r{}\x1b[K", line(progress, aim)));
        }
    }));
    if drawn.load(Ordering::Relaxed) > 0 {
        output::remark(|out| write!(out, "\r\x1b[K"));
    }
    result
}

fn line(progress: &Progress, aim: Aim) -> String {
    // Rounded down, so that 100% is never shown of unfinished work.
    let share =
        |word: &str| progress.done.map(|share| format!("{:.1}% {word}", (1000.0 * share).floor() / 10.0));
    let headway = match (aim, progress.closed) {
        (Aim::Verdict, _) => share("proven"),
        (Aim::Steps(all), Some(closed)) => Some(format!("{closed} of {all} steps closed")),
        (Aim::Steps(_), None) => share("done"),
    };
    let parts = [
        Some(format!("{:.1} s", progress.seconds)),
        Some(format!("{} cells", progress.cells)),
        headway.or(progress.step.map(|step| format!("step {step}"))),
        progress.gap.filter(|gap| gap.is_finite()).map(|gap| format!("gap {}", percent(gap))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ") + " (Ctrl-C stops)"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn progress_shows_the_share_proven_or_the_steps_closed() {
        let mut progress = Progress::default();
        (progress.seconds, progress.cells, progress.done) = (1.25, 300, Some(0.99999));
        assert_eq!(line(&progress, Aim::Verdict), "1.2 s, 300 cells, 99.9% proven (Ctrl-C stops)");
        (progress.closed, progress.gap) = (Some(12), Some(0.5));
        assert!(line(&progress, Aim::Steps(100)).contains("12 of 100 steps closed, gap 50.0%"));
    }
}
