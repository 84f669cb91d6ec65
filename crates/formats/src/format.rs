//! The format of a stored result: the oldest one whose readers understand it.
//!
//! A reader skips keys that it does not know. So a result stays in format 1 unless that would change its meaning.

use backreach::{AllTime, Clause, Report, Scene, Stop, Verdict, Verification};

/// The newest format that this release reads.
pub(crate) const NEWEST: u32 = 2;

pub(crate) fn of_report(report: &Report) -> u32 {
    number(report.forward || report.stop == Stop::Exhausted || !has_plain_targets(&report.scene))
}

pub(crate) fn of_verification(answer: &Verification) -> u32 {
    number(
        matches!(answer.all_time, Some(AllTime::Returns { .. }))
            || matches!(answer.verdict, Verdict::Unknown { reason: Stop::Exhausted, .. })
            // In format 1, a counterexample ends in a target.
            || answer.violation.as_ref().is_some_and(|violation| violation.time.fract() != 0.0)
            || !has_plain_targets(&answer.scene),
    )
}

fn number(needs_second: bool) -> u32 {
    if needs_second { 2 } else { 1 }
}

/// Whether each target is its whole polytope, boundary included, at every step.
fn has_plain_targets(scene: &Scene) -> bool {
    scene.roles.iter().all(|role| !role.is_way_out() && role.clause == Clause::default())
}
