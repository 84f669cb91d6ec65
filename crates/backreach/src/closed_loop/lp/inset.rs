//! The shrunken LP, whose points lie well inside their sets. It leaves out true runs, so it proves nothing.

use backreach_numeric::{Affine, Empty, Interval};
use backreach_sets::Face;

use super::{Margin, Unrolled};
use crate::closed_loop::Scenario;

/// A value that varies by less than this share of its size is a constant.
const CONSTANT: f64 = 1e-13;

/// Every requirement is made stricter, by this share of its form's spread.
#[derive(Clone, Copy)]
pub(crate) struct Inset(pub(crate) f64);

/// A search found nothing. There may be runs all the same.
pub(crate) struct NoPoint;

impl From<Empty> for NoPoint {
    fn from(_: Empty) -> Self {
        Self
    }
}

impl Margin for Inset {
    type Failure = NoPoint;

    #[inline]
    fn allowed(&self, form: Affine<'_>, spread: f64, range: Interval) -> Interval {
        // No choice can move a constant inward. A state that stores a saturated control lies right on its face.
        let constant = spread <= form.error + CONSTANT * form.constant.abs();
        if constant && range.widen(form.error + spread).contains(form.constant) {
            return Interval::ALL;
        } else if self.0 == 0.0 {
            return form.necessary(range);
        }
        let margin = (self.0 * spread.min(range.width()) + form.error).min(0.25 * range.width());
        Interval::new(range.lower + margin - form.constant, range.upper - margin - form.constant)
    }
}

impl Unrolled<'_, Inset> {
    /// Sets the inset of the LPs that are built from now on.
    pub(crate) fn set_inset(&mut self, share: f64) {
        self.margin = Inset(share);
    }

    /// The run whose state at a step reaches furthest through a face, if that is further than `beaten`.
    pub(crate) fn furthest(&mut self, step: usize, face: Face, beaten: f64) -> Result<Scenario, NoPoint> {
        let reach = self.solve(self.state(step)[face.axis], face.sign(), beaten)?;
        self.optimum().filter(|_| reach > beaten).map(|optimum| optimum.scenario()).ok_or(NoPoint)
    }

    /// Some run.
    pub(crate) fn any(&mut self) -> Result<Scenario, NoPoint> {
        self.lp.bound(&[], f64::NEG_INFINITY)?;
        self.optimum().map(|optimum| optimum.scenario()).ok_or(NoPoint)
    }
}
