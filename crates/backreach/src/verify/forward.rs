//! Boxes around the runs from the initial set that stay in the region.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Polytope};

use crate::Stats;
use crate::chain::Chain;
use crate::driver::Job;
use crate::refine::{Ends, Modeller, Tube};

/// The most steps in one LP.
const WINDOW: usize = 6;

/// A box that reaches further than this says nothing more.
const FAR: f64 = 1e60;

/// For each step from 0, a box around the states of the runs that were in the region at every earlier step.
/// The list ends where no run is left. Sides become infinite where the boxes grow without bound.
pub(super) fn reachable(job: Job<'_>, initial: &Polytope, stats: &mut Stats) -> Vec<Aabb> {
    let (system, mut modeller) = (job.system, Modeller::new(job));
    let mut chain = Chain::new(system, job.backend);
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
            let end = Some(Tube::new(system, 0, &next));
            let Some(tube) = window.iter().rev().fold(end, |tube, bounds| tube?.extended(system, bounds))
            else {
                break;
            };
            let ends = Ends { first: if step <= WINDOW { &initial.cuts } else { &[] }, last: &[] };
            stats.cells += 1;
            modeller.unpack(&tube);
            let survives = modeller.model(&tube).and_then(|modelled| match modelled {
                true => {
                    modeller.build(&mut chain, &tube, ends)?;
                    chain.tighten_all(chain.state_at(window.len()), next.sides_mut())
                }
                false => Some(()),
            });
            if survives.is_none() {
                break;
            }
        }
        boxes.push(next);
    }
    chain.take_work(stats);
    modeller.take_work(stats);
    boxes
}
