//! A look at the backward sets. If they die out after a few steps, only those steps need a proof, at any horizon.

use backreach_numeric::Interval;

use super::tuning::{BACKWARD_EFFORT, BACKWARD_GAP};
use crate::methods::tubes::{Goal, Refinement};
use crate::methods::{Board, Job, TargetCell};
use crate::results::AllTime;
use crate::runtime::Turn;

pub(super) struct Look<'a> {
    job: Job<'a>,
    /// Nothing once it has ended.
    refinement: Option<Refinement<'a>>,
    pub(super) found: Option<AllTime>,
}

impl<'a> Look<'a> {
    /// There is nothing to look at without finite `cells`.
    pub(super) fn new(job: Job<'a>, cells: Option<&'a [TargetCell]>) -> Self {
        Self {
            job,
            refinement: cells.map(|cells| Refinement::new(job, cells, Goal::Box(BACKWARD_GAP))),
            found: None,
        }
    }

    /// Unbounded sets are of no help here, and no fault.
    pub(super) fn advance(&mut self, board: &mut Board<'_>) -> Turn {
        let Some(refinement) = &mut self.refinement else { return Turn::Finished };
        let turn = refinement.advance(board).unwrap_or(Turn::Finished);
        let hazards = &self.job.system.hazards;
        let within = |first: &[Interval]| {
            hazards.iter().all(|hazard| hazard.role.clause.from.is_none())
                && hazards.iter().any(|hazard| hazard.is_plain() && hazard.set.encloses(first))
        };
        self.found = refinement.first_step_within(within).map(|steps| {
            if board.hull(steps).is_ok() { AllTime::InsideTarget(steps) } else { AllTime::Empty(steps) }
        });
        if self.found.is_some() || turn == Turn::Finished || board.work.effort > BACKWARD_EFFORT {
            self.refinement = None;
        }
        turn
    }

    /// The step from which on no run can be the first to fail.
    pub(super) fn needless_from(&self) -> usize {
        match self.found {
            Some(AllTime::Empty(steps) | AllTime::InsideTarget(steps)) => steps,
            _ => usize::MAX,
        }
    }
}
