use std::collections::HashMap;

use backreach::Scene;
use backreach_formats::is_controller_of;
use backreach_monitor::{Answer, Monitor, StateError};
use backreach_onnx::Reader;
use pyo3::prelude::*;

use crate::convert::{MatrixIn, value_error};
use crate::network::{PyNetwork, Source};
use crate::results::{PyReport, caveats_out};

/// An answer's name, steps, earliest step, text and the labels of its targets.
type AnswerOut = (&'static str, Option<usize>, Option<usize>, String, Vec<String>);

#[pyclass(name = "Monitor", module = "backreach._native", frozen)]
pub struct PyMonitor {
    monitor: Monitor,
    scene: Scene,
}

impl PyMonitor {
    fn labels(&self, state: &[f64], answer: Answer) -> Vec<&str> {
        self.monitor.targets(state, answer).into_iter().map(|role| role.label.as_str()).collect()
    }

    fn answer_out(&self, state: &[f64], answer: Answer) -> AnswerOut {
        let earliest = match answer {
            Answer::Will { earliest, .. } => Some(earliest),
            _ => answer.steps(),
        };
        let labels = self.labels(state, answer).into_iter().map(str::to_owned).collect();
        (answer.name(), answer.steps(), earliest, self.monitor.describe(state, answer), labels)
    }
}

#[pymethods]
impl PyMonitor {
    #[new]
    fn new(py: Python<'_>, report: &PyReport) -> PyResult<Self> {
        if report.0.forward {
            return Err(value_error(StateError::Forward));
        }
        Ok(py.detach(|| Self { monitor: Monitor::new(&report.0), scene: report.0.scene.clone() }))
    }

    fn caveats(&self) -> Vec<(&str, &str)> {
        caveats_out(self.monitor.caveats())
    }

    fn matches(&self, network: &PyNetwork) -> bool {
        self.monitor.matches(&network.0)
    }

    fn matches_model(&self, py: Python<'_>, source: Source) -> PyResult<bool> {
        let matches =
            py.detach(|| is_controller_of(&self.scene, Reader::new(), |reader| source.read(reader)));
        matches.map_err(|error| source.error(error))
    }

    fn query(&self, state: Vec<f64>) -> PyResult<AnswerOut> {
        self.monitor.query(&state).map(|answer| self.answer_out(&state, answer)).map_err(value_error)
    }

    /// The distinct answers, and for each state the index of its own.
    fn query_many(&self, py: Python<'_>, states: MatrixIn<'_>) -> PyResult<(Vec<AnswerOut>, Vec<usize>)> {
        let states = states.as_array();
        let (values, (rows, width)) = (states.iter().copied().collect::<Vec<_>>(), states.dim());
        py.detach(|| {
            let (mut answers, mut seen, mut indices) = (Vec::new(), HashMap::new(), Vec::with_capacity(rows));
            for row in 0..rows {
                let state = &values[row * width..][..width];
                let answer = self
                    .monitor
                    .query(state)
                    .map_err(|error| value_error(format!("states[{row}]: {error}")))?;
                indices.push(*seen.entry((answer, self.labels(state, answer))).or_insert_with(|| {
                    answers.push(self.answer_out(state, answer));
                    answers.len() - 1
                }));
            }
            Ok((answers, indices))
        })
    }
}
