use std::collections::HashMap;

use backreach_monitor::{Answer, Monitor};
use pyo3::prelude::*;

use crate::convert::{MatrixIn, value_error};
use crate::network::PyNetwork;
use crate::results::PyReport;

/// An answer's name, steps, earliest step and text.
type AnswerOut = (&'static str, Option<usize>, Option<usize>, String);

#[pyclass(name = "Monitor", module = "backreach._native", frozen)]
pub struct PyMonitor(Monitor);

#[pymethods]
impl PyMonitor {
    #[new]
    fn new(py: Python<'_>, report: &PyReport) -> Self {
        py.detach(|| Self(Monitor::new(&report.0)))
    }

    fn matches(&self, network: &PyNetwork) -> bool {
        self.0.matches(&network.0)
    }

    fn query(&self, state: Vec<f64>) -> PyResult<AnswerOut> {
        self.0.query(&state).map(answer_out).map_err(value_error)
    }

    /// The distinct answers, and for each state the index of its own.
    fn query_many(&self, py: Python<'_>, states: MatrixIn<'_>) -> PyResult<(Vec<AnswerOut>, Vec<usize>)> {
        let states = states.as_array();
        let (values, (rows, width)) = (states.iter().copied().collect::<Vec<_>>(), states.dim());
        py.detach(|| {
            let (mut answers, mut seen, mut indices) = (Vec::new(), HashMap::new(), Vec::with_capacity(rows));
            for row in 0..rows {
                let answer = self.0.query(&values[row * width..][..width]);
                let answer = answer.map_err(|error| value_error(format!("states[{row}]: {error}")))?;
                indices.push(*seen.entry(answer).or_insert_with(|| {
                    answers.push(answer_out(answer));
                    answers.len() - 1
                }));
            }
            Ok((answers, indices))
        })
    }
}

fn answer_out(answer: Answer) -> AnswerOut {
    let earliest = match answer {
        Answer::Will { earliest, .. } => Some(earliest),
        _ => answer.steps(),
    };
    (answer.name(), answer.steps(), earliest, answer.to_string())
}
