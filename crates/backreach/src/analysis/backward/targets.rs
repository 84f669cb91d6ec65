//! The targets with finite boxes, and their cells.

use backreach_partition::Partitioner;
use backreach_sets::Polytope;

use crate::closed_loop::ClosedLoop;
use crate::methods::TargetCell;
use crate::problem::{ProblemError, limits};
use crate::runtime::Stop;

/// The targets with finite boxes, less those that no state in the region can enter.
pub(in crate::analysis) fn targets(system: &ClosedLoop<'_>) -> Result<Vec<TargetCell>, ProblemError> {
    let (mut cells, mut image) = (Vec::new(), None);
    for (target, set) in system.hazards.iter().map(|hazard| &hazard.set).enumerate() {
        let Ok(bounds) = system.enterable(set, &mut image) else { continue };
        system.require_finite(&bounds, 1)?;
        cells.push(TargetCell { target, set: Polytope { bounds, cuts: set.cuts.clone() } });
    }
    Ok(cells)
}

/// The cells of the targets. If they alone would take half of `memory`, the targets stay whole, and it says why.
pub(in crate::analysis) fn partition(
    system: &ClosedLoop<'_>,
    targets: Vec<TargetCell>,
    partitioner: &dyn Partitioner,
    memory: usize,
) -> Result<(Vec<TargetCell>, Option<Stop>), ProblemError> {
    let allowed = limits::TARGET_CELLS.min(limits::RESULT_CELLS / system.problem.horizon);
    let cuts = targets.iter().map(|target| target.set.cuts.len()).max().unwrap_or(0);
    let affordable = memory / 2 / (128 + (1 + cuts) * (64 + 16 * system.states));
    let mut cells = Vec::new();
    for TargetCell { target, set } in &targets {
        match backreach_partition::cells(partitioner, &set.bounds, allowed.min(affordable) - cells.len()) {
            Some(boxes) => {
                let cell =
                    |bounds| TargetCell { target: *target, set: Polytope { bounds, cuts: set.cuts.clone() } };
                cells.extend(boxes.into_iter().map(cell));
            }
            None if affordable < allowed => return Ok((targets, Some(Stop::MemoryLimit))),
            None => {
                let message = format!("makes more than {allowed} target cells; give a coarser partition");
                return Err(ProblemError::new("analysis.tsp", message));
            }
        }
    }
    Ok((cells, None))
}
