//! Boxes around the runs from the initial set that stay in the region.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Polytope};

use super::stages::Stages;
use super::tube::Tube;
use crate::closed_loop::{Corridor, Ends, Outer, Unrolled, Work};
use crate::methods::Job;

/// The most steps in one LP.
const WINDOW: usize = 6;

/// A box that reaches further than this says nothing more.
const FAR: f64 = 1e60;

/// For each step from 0, a box around the states of the runs that were in the region at every earlier step.
/// The list ends where no run is left. Sides become infinite where the boxes grow without bound.
pub(crate) fn reachable(job: Job<'_>, initial: &Polytope, work: &mut Work) -> Vec<Aabb> {
    let (system, mut stages) = (job.system, Stages::new(job));
    let mut lp = Unrolled::new(system, job.backend, Outer);
    let (mut boxes, mut inside) = (vec![initial.bounds.clone()], Vec::<Aabb>::new());
    for step in 1..=system.problem.horizon {
        let mut last = boxes[step - 1].clone();
        last.restrict(system.region.bounds.sides());
        if last.is_empty() {
            break;
        }
        let mut next = system.image(last.sides());
        inside.push(last);
        let window = &inside[step.saturating_sub(WINDOW)..];
        let near = |bounds: &Aabb| bounds.sides().iter().all(|side| side.lower > -FAR && side.upper < FAR);
        if !near(&next) {
            next = next
                .sides()
                .iter()
                .map(|side| if side.is_finite() && side.magnitude() < FAR { *side } else { Interval::ALL })
                .collect();
        } else if window.iter().all(near) && job.watch.stop().is_none() {
            let end = Tube::new(0, Corridor::new(system, next.sides()));
            let Ok(tube) =
                window.iter().rev().try_fold(end, |tube, bounds| tube.extended(system, bounds.sides()))
            else {
                break;
            };
            let ends = Ends { start: (step <= WINDOW).then_some(initial), target: &Polytope::default() };
            work.cells += 1;
            stages.unpack(&tube);
            let bounded = stages.model(&tube, job.watch).and_then(|unmodelled| {
                if unmodelled.is_none() {
                    lp.follow(&tube.corridor, stages.models(), ends)?;
                    lp.tighten_all(window.len(), next.sides_mut())?;
                }
                Ok(())
            });
            if bounded.is_err() {
                break;
            }
        }
        boxes.push(next);
    }
    *work += lp.take_work();
    *work += stages.modeller.take_work();
    boxes
}
