//! Which states do the runs from the initial set reach?

use backreach_sets::{Aabb, Polytope};

use super::caveats;
use crate::closed_loop::{ClosedLoop, Uncertainty};
use crate::geometry::enclose;
use crate::methods::Job;
use crate::methods::falsify::Samples;
use crate::methods::flow::Forward;
use crate::problem::ProblemError;
use crate::results::{Report, Scene, Stats, Step, Witness};
use crate::runtime::{Progress, Stop, Turn};

/// The initial set, with a finite box.
pub(super) fn start(system: &ClosedLoop<'_>) -> Result<Uncertainty, ProblemError> {
    let fault = |message: &str| Err(ProblemError::new("initial", message));
    let Some(initial) = &system.problem.initial else {
        return fault("is missing; say where runs start, with `lower` and `upper` in an [initial] table");
    };
    match enclose(initial) {
        Ok(bounds) if bounds.is_finite() => {
            Ok(Uncertainty::within(Polytope { bounds, cuts: initial.cuts.clone() }))
        }
        Ok(_) => fault("is unbounded; give it a finite `lower` and `upper`"),
        Err(_) => fault("is empty, so there is nothing to verify; check its `A` and `b`"),
    }
}

pub(super) fn run(job: Job<'_>, gap: f64) -> Result<Report, ProblemError> {
    let (system, start) = (job.system, start(job.system)?);
    let samples = Samples::new(job, &start);
    let mut flow = Forward::new(job, &start, gap, &samples.scenarios, &samples.units);
    let limit = loop {
        let (stop, cells) = (job.watch.stop_with(flow.bytes()), flow.work.cells);
        if stop.is_some() || flow.advance() == Turn::Finished {
            break stop;
        }
        let gap = Some(2.0 * flow.worst).filter(|gap| gap.is_finite());
        job.watch.report(flow.work.cells - cells, || Progress { gap, ..Progress::default() });
    };
    let (stats, (sets, undefined)) = (Stats::of(flow.work), flow.into_sets());
    let mut report = Report { stats, forward: true, scene: Scene::of_loop(system), ..Report::default() };
    for set in sets {
        let witnesses = set
            .witnesses
            .into_iter()
            .map(|(state, run)| Witness { state, ..Witness::of(system, &run) })
            .collect();
        let bounds = Aabb::hull(set.cells.iter().map(|cell| &cell.bounds));
        report.steps.push(Step { bounds, cells: set.cells, witnesses, gap: set.gap, ..Step::default() });
    }
    let reached = report.steps.iter().all(|step| step.gap.is_some_and(|reached| reached <= gap));
    report.stop = if reached { Stop::GapReached } else { limit.unwrap_or(Stop::Exhausted) };
    report.caveats = caveats::of_sets(system, &report, undefined.as_deref());
    Ok(report)
}
