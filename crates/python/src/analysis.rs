//! Analyses run on a thread of their own, while the calling thread stays free to notice Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use backreach::{Analysis, Problem, ProblemError, Progress, Report};
use backreach_formats::binary;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::convert::{file_error, value_error};
use crate::problem::PyProblem;
use crate::results::{PyReport, PyVerification};
use crate::settings;

/// How often signals are checked and progress is passed on.
const POLL: Duration = Duration::from_millis(50);

/// How long a cancelled analysis may take to end before the exception is raised without it.
const WIND_DOWN: Duration = Duration::from_secs(1);

/// That of a main thread, on which the command line does the same work.
const STACK_BYTES: usize = 8 << 20;

type Settings<'py> = Bound<'py, PyDict>;
type Observer<'py> = Option<Bound<'py, PyAny>>;

fn supervise<T: Send + 'static>(
    problem: &PyProblem,
    overrides: &Settings<'_>,
    observer: Observer<'_>,
    work: impl FnOnce(Analysis, &Problem) -> Result<T, ProblemError> + Send + 'static,
) -> PyResult<T> {
    let py = overrides.py();
    let options = settings::options(overrides)?.over(problem.options.clone());
    let (cancel, latest) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(None)));
    let mut analysis = Analysis::new(&options).cancel_on(cancel.clone());
    if observer.is_some() {
        let latest = latest.clone();
        analysis = analysis.on_progress(
            move |&Progress { seconds, cells, done, gap, step, closed, .. }: &Progress| {
                if let Ok(mut latest) = latest.lock() {
                    *latest = Some((seconds, cells, done, gap, step, closed));
                }
            },
        );
    }
    let (sender, mut receiver) = mpsc::channel();
    let shared = problem.problem.clone();
    thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || sender.send(work(analysis, &shared)).is_ok())?;

    let mut wait = |time| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    let attend = || {
        py.check_signals()?;
        let progress = latest.lock().ok().and_then(|mut latest| latest.take());
        observer.iter().zip(progress).try_for_each(|(observer, progress)| observer.call1(progress).map(drop))
    };
    loop {
        match wait(POLL) {
            Ok(outcome) => return attend().and(outcome.map_err(|error| problem.error(&error, overrides))),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the analysis panicked"));
            }
            Err(RecvTimeoutError::Timeout) => attend().inspect_err(|_| {
                cancel.store(true, Ordering::Relaxed);
                drop(wait(WIND_DOWN));
            })?,
        }
    }
}

/// The report with an estimate from `samples` for each step, if any are wanted.
fn sampled(
    analysis: &Analysis,
    mut report: Report,
    problem: &Problem,
    samples: Option<usize>,
) -> Result<PyReport, ProblemError> {
    if let Some(samples) = samples {
        analysis.estimate(&mut report, problem, samples)?;
    }
    Ok(PyReport(report))
}

#[pyfunction]
pub fn run(
    problem: &PyProblem,
    settings: Settings<'_>,
    progress: Observer<'_>,
    samples: Option<usize>,
) -> PyResult<PyReport> {
    supervise(problem, &settings, progress, move |analysis, problem| {
        sampled(&analysis, analysis.run(problem)?, problem, samples)
    })
}

#[pyfunction]
pub fn forward(problem: &PyProblem, settings: Settings<'_>, progress: Observer<'_>) -> PyResult<PyReport> {
    supervise(problem, &settings, progress, |analysis, problem| analysis.forward(problem)).map(PyReport)
}

/// For a report that was merged from parts.
#[pyfunction]
pub fn estimate(
    problem: &PyProblem,
    settings: Settings<'_>,
    report: &PyReport,
    samples: usize,
) -> PyResult<PyReport> {
    let report = report.0.clone();
    supervise(problem, &settings, None, move |analysis, problem| {
        sampled(&analysis, report, problem, Some(samples))
    })
}

#[pyfunction]
pub fn verify(
    problem: &PyProblem,
    settings: Settings<'_>,
    progress: Observer<'_>,
) -> PyResult<PyVerification> {
    supervise(problem, &settings, progress, |analysis, problem| analysis.verify(problem)).map(PyVerification)
}

#[pyfunction]
pub fn split(problem: &PyProblem, settings: Settings<'_>, at_most: usize) -> PyResult<usize> {
    supervise(problem, &settings, None, move |analysis, problem| analysis.split(problem, at_most))
}

#[pyfunction]
pub fn run_part(
    problem: &PyProblem,
    settings: Settings<'_>,
    index: usize,
    count: usize,
) -> PyResult<Vec<u8>> {
    let part = supervise(problem, &settings, None, move |analysis, problem| {
        analysis.run_part(problem, index, count)
    })?;
    let mut bytes = Vec::new();
    settings.py().detach(|| binary::write_part(&part, &mut bytes))?;
    Ok(bytes)
}

#[pyfunction]
pub fn merge(py: Python<'_>, parts: Vec<PyBackedBytes>) -> PyResult<PyReport> {
    py.detach(|| {
        let read =
            |(index, bytes): (usize, &PyBackedBytes)| binary::read_part(bytes, format!("parts[{index}]"));
        let parts = parts.iter().enumerate().map(read).collect::<Result<_, _>>().map_err(file_error)?;
        backreach::merge(parts).map(PyReport).map_err(value_error)
    })
}
