//! The paper's error, against a Monte Carlo estimate of the true sets.

use backreach_sets::{Aabb, Polygon, RotatedRectangle};

use super::{Estimate, Report, Step, measure, outline};
use crate::closed_loop::{ClosedLoop, Question, Simulator};
use crate::geometry::random;
use crate::problem::{Fingerprint, Problem, ProblemError, limits};
use crate::runtime::{Watch, spread};

/// Samples between two looks at the clock.
const ROUND: usize = 16;

/// The hits that are kept for drawing.
const SHOWN: usize = 1000;

/// The hits that a rotated rectangle is fitted to in more than two states.
const FITTED: usize = 20_000;

impl Report {
    /// Simulates `samples` states from each step's cells, and fills in [`Step::estimate`]. It is seeded, so the
    /// same result always gets the same estimate. [`Analysis::estimate`](crate::Analysis::estimate) does this
    /// within a time limit.
    ///
    /// # Errors
    /// If this is not the problem that was analysed, or `samples` is past its limit.
    pub fn estimate(&mut self, problem: &Problem, samples: usize) -> Result<(), ProblemError> {
        let watch = Watch::new(f64::INFINITY, usize::MAX, None, None);
        fill_in(self, &ClosedLoop::new(problem, Question::Backward)?, samples, &watch, 1)
    }
}

/// Estimates every step. When the watch says so it stops, and the steps that are left have no estimate.
pub(crate) fn fill_in(
    report: &mut Report,
    system: &ClosedLoop<'_>,
    samples: usize,
    watch: &Watch,
    threads: usize,
) -> Result<(), ProblemError> {
    if Fingerprint::of_problem(system.problem) != report.scene.problem {
        return Err(ProblemError::new("problem", "is not the one that this result is for"));
    } else if report.forward {
        return Err(ProblemError::new(
            "samples",
            "are for backward sets, and these are forward sets; go by their witnesses",
        ));
    } else if !(1..=limits::SAMPLES).contains(&samples) {
        let message = format!("is {samples}; give at least 1 and at most {}", limits::SAMPLES);
        return Err(ProblemError::new("samples", message));
    }
    spread(threads, report.steps.iter_mut().zip(1..).collect(), |(step, steps)| {
        step.estimate = watch.stop().is_none().then(|| estimate(system, step, steps, samples, watch));
    });
    Ok(())
}

fn estimate(system: &ClosedLoop<'_>, step: &Step, steps: usize, samples: usize, watch: &Watch) -> Estimate {
    let mut estimate = Estimate::default();
    let Some(bounds) = step.bounds.as_ref().filter(|bounds| bounds.is_finite() && !step.cells.is_empty())
    else {
        return estimate;
    };
    let cells: Vec<_> = step.cells.iter().collect();
    let sampler = measure::Sampler::new(&cells);
    let (mut simulator, mut random) = (Simulator::new(system), random(steps as u64));
    let (mut point, mut extent, mut hits) = (vec![0.0; system.states], None::<Aabb>, Vec::new());
    for _ in (0..samples).take_while(|sample| sample % ROUND > 0 || watch.stop().is_none()) {
        let in_cell = sampler.draw(&mut random, &mut point).is_some();
        simulator.state.copy_from_slice(&point);
        if in_cell
            && simulator.stays(steps, &mut random)
            && (0..system.hazards.len()).any(|hazard| simulator.is_in(hazard))
        {
            estimate.hits += 1;
            extent.get_or_insert_with(|| Aabb::point(&point)).include_point(&point);
            estimate.states.extend((estimate.hits <= SHOWN).then(|| point.clone()));
            if hits.len() == FITTED {
                hits = hull(hits);
            }
            hits.extend((hits.len() < FITTED).then(|| point.clone()));
        }
    }
    estimate.box_error = extent.and_then(|extent| system.scale.box_gap(bounds.sides(), extent.sides()));
    if watch.stop().is_some() {
        return estimate;
    }
    let corners = step.cells.iter().flat_map(outline::corners).collect();
    let [outer, inner] = [corners, hits].map(|points| RotatedRectangle::around(&hull(points)));
    let error = outer.zip(inner).map(|(outer, inner)| outer.volume() / inner.volume() - 1.0);
    estimate.rotated_error = error.filter(|error| error.is_finite());
    estimate
}

/// In two states, the corners of the points' hull; in any other number, the points.
fn hull(points: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    if points.first().is_none_or(|point| point.len() != 2) {
        return points;
    }
    let hull = Polygon::hull(points.iter().map(|point| [point[0], point[1]]).collect());
    hull.vertices().iter().map(|corner| corner.to_vec()).collect()
}
