//! The paper's error, against a Monte Carlo estimate of the true sets.

use backreach_sets::{Aabb, Polygon, RotatedRectangle};

use crate::system::{Simulator, System, random};
use crate::{Estimate, Fingerprint, Problem, ProblemError, Report, Step, limits, measure, outline};

/// The hits that are kept for drawing.
const SHOWN: usize = 1000;

/// The hits that a rotated rectangle is fitted to in more than two states.
const FITTED: usize = 20_000;

impl Report {
    /// Simulates `samples` states from each step's cells, and fills in [`Step::estimate`]. It is seeded, so the
    /// same result always gets the same estimate.
    ///
    /// # Errors
    /// If this is not the problem that was analysed, or `samples` is past its limit.
    pub fn estimate(&mut self, problem: &Problem, samples: usize) -> Result<(), ProblemError> {
        let system = System::new(problem)?;
        if Fingerprint::of_problem(problem) != self.scene.problem {
            return Err(ProblemError::new("problem", "is not the one that this result is for"));
        } else if !(1..=limits::SAMPLES).contains(&samples) {
            let message = format!("is {samples}; give at least 1 and at most {}", limits::SAMPLES);
            return Err(ProblemError::new("samples", message));
        }
        for (index, step) in self.steps.iter_mut().enumerate() {
            step.estimate = Some(estimate(&system, step, index + 1, samples));
        }
        Ok(())
    }
}

fn estimate(system: &System<'_>, step: &Step, steps: usize, samples: usize) -> Estimate {
    let mut estimate = Estimate::default();
    let Some(bounds) = step.bounds.as_ref().filter(|bounds| bounds.is_finite() && !step.cells.is_empty())
    else {
        return estimate;
    };
    let cells: Vec<_> = step.cells.iter().collect();
    let sampler = measure::Sampler::new(&cells);
    let (mut simulator, mut random) = (Simulator::new(system), random(steps as u64));
    let (mut point, mut extent, mut hits) = (vec![0.0; system.states], None::<Aabb>, Vec::new());
    for _ in 0..samples {
        let in_cell = sampler.draw(&mut random, &mut point).is_some();
        simulator.state.copy_from_slice(&point);
        if in_cell && simulator.hits(steps, &system.problem.targets, &mut random) {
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
