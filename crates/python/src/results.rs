use std::io;
use std::path::PathBuf;

use backreach::{Aabb, Caveat, Polytope, Report, Scene, Stats, Trajectory, Verdict, Verification};
use backreach_cli::summary::{self, Front, Shown};
use backreach_formats::{Stored, binary, json, load_report, stop_name, write_atomically};
use backreach_plot::Figure;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{dict, file_error, rows_out, set_out, sets_out, value_error};
use crate::figure::PyFigure;

type Dict<'py> = PyResult<Bound<'py, PyDict>>;

#[pyclass(name = "Report", module = "backreach._native", frozen)]
pub struct PyReport(pub Report);

#[pymethods]
impl PyReport {
    #[new]
    fn new(py: Python<'_>, data: Vec<u8>) -> PyResult<Self> {
        match py.detach(|| Stored::from_bytes(data, "the pickle")).map_err(file_error)? {
            Stored::Report(report) => Ok(Self(report)),
            _ => Err(value_error("the pickle holds no sets")),
        }
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(Vec<u8>,)> {
        let mut bytes = Vec::new();
        py.detach(|| binary::write_report(&self.0, &mut bytes))?;
        Ok((bytes,))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| load_report(path)).map(Self).map_err(file_error)
    }

    fn save(&self, py: Python<'_>, path: PathBuf, as_json: bool) -> PyResult<()> {
        let report = &self.0;
        let save = || {
            write_atomically(path, |out| {
                if as_json { json::write_report(report, out) } else { binary::write_report(report, out) }
            })
        };
        py.detach(save).map_err(file_error)
    }

    fn equals(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    fn summary<'py>(&self, py: Python<'py>) -> Dict<'py> {
        let summary = common(py, &self.0.scene, &self.0.stats, &self.0.caveats)?;
        summary.set_item("forward", self.0.forward)?;
        summary.set_item("horizon", self.0.steps.len())?;
        summary.set_item("stop", stop_name(self.0.stop))?;
        Ok(summary)
    }

    fn text(&self) -> PyResult<String> {
        text(|out| summary::write_report(&self.0, Shown::all_of(&self.0, Front::Python), out))
    }

    /// The warning for an analysis that stopped early.
    fn shortfall(&self) -> Option<String> {
        summary::shortfall(&self.0, Shown::all_of(&self.0, Front::Python))
    }

    fn step<'py>(&self, py: Python<'py>, index: usize) -> Dict<'py> {
        let step = self.0.steps.get(index).ok_or_else(|| PyIndexError::new_err("no such step"))?;
        let states = self.0.scene.state_names.len();
        let witnesses = || step.witnesses.iter();
        let bounds = |bounds: &Option<Aabb>| bounds.clone().map(|bounds| set_out(py, &bounds.into()));
        Ok(dict!(py,
            "bounds" => bounds(&step.bounds),
            "targets" => step.targets.iter().map(|set| (bounds(&set.bounds), set.gap)).collect::<Vec<_>>(),
            "cells" => sets_out(py, &step.cells, states),
            "inner" => sets_out(py, &step.inner, states),
            "witnesses" => rows_out(py, &witnesses().map(|witness| &witness.state).collect::<Vec<_>>(), states),
            "disturbances" => witnesses().map(|witness| &witness.disturbances).collect::<Vec<_>>(),
            "noises" => witnesses().map(|witness| &witness.noises).collect::<Vec<_>>(),
            "reached" => witnesses().map(|witness| witness.target).collect::<Vec<_>>(),
            "grazes" => witnesses().map(|witness| witness.grazes).collect::<Vec<_>>(),
            "gap" => step.gap,
            "union" => step.union.map(|union| (union.outer, union.inner, union.exact, union.gap())),
            "estimate" => step.estimate.as_ref().map(|estimate| {
                (estimate.hits, rows_out(py, &estimate.states, states), estimate.box_error, estimate.rotated_error)
            }),
        ))
    }

    fn figure(&self, py: Python<'_>, axes: Option<[usize; 2]>) -> PyResult<PyFigure> {
        py.detach(|| Figure::of_report(&self.0, axes)).map(PyFigure).map_err(value_error)
    }
}

#[pyclass(name = "Verification", module = "backreach._native", frozen)]
pub struct PyVerification(pub Verification);

#[pymethods]
impl PyVerification {
    #[new]
    fn new(data: Vec<u8>) -> PyResult<Self> {
        match Stored::from_bytes(data, "the pickle").map_err(file_error)? {
            Stored::Verification(verification) => Ok(Self(verification)),
            _ => Err(value_error("the pickle holds no verdict")),
        }
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        let mut bytes = Vec::new();
        json::write_verification(&self.0, &mut bytes)?;
        Ok((bytes,))
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        write_atomically(path, |out| json::write_verification(&self.0, out)).map_err(file_error)
    }

    fn summary<'py>(&self, py: Python<'py>) -> Dict<'py> {
        let Verification {
            verdict,
            horizon,
            all_time,
            region_exit,
            scene,
            stats,
            violation,
            reachable,
            caveats,
            ..
        } = &self.0;
        let (name, run, undecided) = match verdict {
            Verdict::Safe => ("safe", None, None),
            Verdict::Unsafe(run) => ("unsafe", Some(trajectory_out(py, run)?), None),
            &Verdict::Unknown { reason, step, .. } => ("unknown", None, Some((stop_name(reason), step))),
        };
        let exit = match region_exit {
            Some(exit) => Some((exit.samples, exit.fraction, trajectory_out(py, &exit.example)?)),
            None => None,
        };
        let own = dict!(py,
            "verdict" => name,
            "horizon" => horizon,
            "trajectory" => run,
            "undecided" => undecided,
            "all_time" => all_time.is_some(),
            "region_exit" => exit,
            "violation" => violation.as_ref().map(|each| (each.target, each.time, &each.state, each.grazes)),
            "failure" => if let Verdict::Unsafe(run) = verdict { Some(summary::violation(&self.0, run)) } else { None },
            "reachable" => reachable.iter().map(|bounds| set_out(py, &bounds.clone().into())).collect::<Vec<_>>(),
        );
        own.update(common(py, scene, stats, caveats)?.as_mapping())?;
        Ok(own)
    }

    fn text(&self) -> PyResult<String> {
        text(|out| summary::write_verdict(&self.0, Front::Python, out))
    }

    fn figure(&self, axes: Option<[usize; 2]>) -> PyResult<PyFigure> {
        Figure::of_verification(&self.0, axes).map(PyFigure).map_err(value_error)
    }
}

fn text(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> PyResult<String> {
    let mut bytes = Vec::new();
    write(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).trim_end().into())
}

fn common<'py>(py: Python<'py>, scene: &Scene, stats: &Stats, caveats: &[Caveat]) -> Dict<'py> {
    let set = |set: &Polytope| set_out(py, set);
    Ok(dict!(py,
        "states" => &scene.state_names,
        "targets" => scene.targets.iter().map(set).collect::<Vec<_>>(),
        "labels" => (0..scene.targets.len()).map(|target| scene.role(target).label).collect::<Vec<_>>(),
        "sample_time" => scene.sample_time,
        "between_samples" => scene.between_samples,
        "caveats" => caveats_out(caveats),
        "region" => scene.region.as_ref().map(set),
        "fingerprint" => scene.problem.to_string(),
        "controller_fingerprint" => scene.controller.to_string(),
        "stats" => (stats.seconds, stats.cells, stats.relaxations, stats.lps, stats.pivots),
    ))
}

pub fn caveats_out(caveats: &[Caveat]) -> Vec<(&str, &str)> {
    caveats.iter().map(|caveat| (caveat.kind.as_str(), caveat.message.as_str())).collect()
}

pub fn trajectory_out<'py>(py: Python<'py>, run: &Trajectory) -> Dict<'py> {
    Ok(dict!(py,
        "states" => &run.states,
        "controls" => &run.controls,
        "disturbances" => &run.disturbances,
        "noises" => &run.noises,
        "actions" => &run.actions,
    ))
}
