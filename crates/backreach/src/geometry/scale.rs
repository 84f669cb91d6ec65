//! What counts as flat, and the gap between two boxes.

use backreach_numeric::Interval;
use backreach_sets::Polytope;

/// The size of a problem's states, which says what counts as flat near the origin.
#[derive(Clone, Copy)]
pub(crate) struct Scale(f64);

impl Scale {
    /// One, unless the targets lie in a smaller box around the origin.
    pub(crate) fn of<'a>(targets: impl IntoIterator<Item = &'a Polytope>) -> Self {
        let sides = targets.into_iter().flat_map(|target| target.bounds.sides());
        let size = sides.map(|side| side.magnitude()).fold(0.0, f64::max);
        Self(if size > 0.0 { size.min(1.0) } else { 1.0 })
    }

    /// The width, at most, that rounding alone accounts for on this side.
    pub(crate) fn flat_width(self, side: Interval) -> f64 {
        1e-10 * side.magnitude().max(self.0)
    }

    pub(crate) fn is_flat(self, side: Interval) -> bool {
        side.is_finite() && side.width() <= self.flat_width(side)
    }

    /// The volume of `outer` over that of `inner`, minus one, over the axes along which `outer` is not flat.
    pub(crate) fn box_gap(self, outer: &[Interval], inner: &[Interval]) -> Option<f64> {
        let axes = outer.iter().zip(inner).filter(|(outer, _)| !self.is_flat(**outer));
        let ratio: f64 = axes.map(|(outer, inner)| outer.width() / inner.width()).product();
        ratio.is_finite().then_some((ratio - 1.0).max(0.0))
    }
}
