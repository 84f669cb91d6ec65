//! One analysis in independent parts, for other processes or machines to run.

use backreach_sets::Aabb;
use sha2::{Digest, Sha256};

use super::{Analysis, caveats};
use crate::closed_loop::Question;
use crate::geometry::Scale;
use crate::problem::{Fingerprint, Problem, ProblemError, limits};
use crate::results::{Report, Step, measure};
use crate::runtime::Stop;

/// The result for some of the target cells. Alone it leaves out true states: only [`merge`] gives a result.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// Which part this is, from 0.
    pub index: usize,
    /// How many there are.
    pub count: usize,
    /// Identifies the problem, the method, the target cells and the release, which all parts must share.
    pub plan: Fingerprint,
    /// The sets of this part's target cells.
    pub report: Report,
}

/// Why parts do not make up a result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MergeError {
    /// There is nothing to merge.
    #[error("there are no parts to merge")]
    Nothing,
    /// The sets would leave out this part's states.
    #[error("part {index} of {count} (counting from 0) is missing; run it and merge again")]
    Missing {
        /// The first part that is missing.
        index: usize,
        /// The number of parts.
        count: usize,
    },
    /// This part does not belong with the first.
    #[error("part {0} is from another problem, method, split or release; run all parts alike")]
    Foreign(usize),
}

impl Analysis {
    /// The number of parts to run: one for each target cell, but `at_most`, and at least one.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn split(&self, problem: &Problem, at_most: usize) -> Result<usize, ProblemError> {
        Ok(self.target_cells(&self.prepare(problem, Question::Backward)?)?.0.len().min(at_most).max(1))
    }

    /// Runs one of `count` parts. Limits on time and memory apply to each part.
    ///
    /// # Errors
    /// As [`run`](Self::run), or if `index` is not below `count`.
    pub fn run_part(&self, problem: &Problem, index: usize, count: usize) -> Result<Part, ProblemError> {
        if index >= count || count > limits::TARGET_CELLS {
            let message =
                format!("is {index} of {count}; give an index below the count that `split` returns");
            return Err(ProblemError::new("part", message));
        }
        let mut plan = Sha256::new();
        // Machines that round differently could cut a target differently, and leave a crack between parts.
        let report = self.run_shard(problem, index, count, |cells| {
            for side in cells.iter().flat_map(|cell| cell.set.bounds.sides()) {
                plan.update([side.lower, side.upper].map(f64::to_le_bytes).as_flattened());
            }
        })?;
        plan.update(format!("{} {} {self:?}", env!("CARGO_PKG_VERSION"), report.scene.problem));
        Ok(Part { index, count, plan: Fingerprint(plan.finalize().into()), report })
    }
}

/// Joins the parts of one analysis, given in any order. A part may be given twice.
///
/// On fixed partitions the sets equal those of [`Analysis::run`]. The time is that of all parts together.
///
/// # Errors
/// If a part is missing, or belongs to another analysis.
pub fn merge(mut parts: Vec<Part>) -> Result<Report, MergeError> {
    let first = parts.first().ok_or(MergeError::Nothing)?;
    let shape = |part: &Part| (part.plan, part.count, part.report.steps.len(), part.report.scene.problem);
    if let Some(part) = parts.iter().find(|part| shape(part) != shape(first) || part.index >= part.count) {
        return Err(MergeError::Foreign(part.index));
    }
    let count = first.count;
    parts.sort_by_key(|part| part.index);
    parts.dedup_by_key(|part| part.index);
    if let Some(index) = (0..count).find(|&index| parts.get(index).is_none_or(|part| part.index != index)) {
        return Err(MergeError::Missing { index, count });
    }
    let mut reports = parts.into_iter().map(|part| part.report);
    let mut merged = reports.next().ok_or(MergeError::Nothing)?;
    for report in reports {
        merged.steps.iter_mut().zip(report.steps).for_each(|(step, other)| join(step, other));
        merged.stats += report.stats;
        for caveat in report.caveats {
            merged.caveats.extend((!merged.caveats.contains(&caveat)).then_some(caveat));
        }
        if matches!(merged.stop, Stop::Finished | Stop::GapReached) {
            merged.stop = report.stop;
        }
    }
    if count > 1 {
        merged.caveats.retain(|caveat| caveat.kind != "grazing");
        merged.caveats.extend(caveats::grazing(&merged));
    }
    let scale = Scale::of(&merged.scene.targets);
    for step in merged.steps.iter_mut().filter(|_| count > 1) {
        step.measure_gaps(scale);
        step.union = step.union.map(|_| measure::union_volumes(step.cells.iter(), step.inner.iter()));
    }
    Ok(merged)
}

fn join(step: &mut Step, other: Step) {
    step.bounds = Aabb::hull(step.bounds.iter().chain(&other.bounds));
    for (own, other) in step.targets.iter_mut().zip(&other.targets) {
        own.bounds = Aabb::hull(own.bounds.iter().chain(&other.bounds));
    }
    step.cells.extend(other.cells);
    step.inner.extend(other.inner);
    step.witnesses.extend(other.witnesses);
    step.partition.extend(other.partition);
    step.union = step.union.or(other.union);
}
