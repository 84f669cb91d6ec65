//! A box of first states, and how it is divided.

use backreach_numeric::Interval;
use backreach_partition::{Candidate, Quantity};
use backreach_sets::Aabb;

use super::tuning::{
    CHANCE_DOMINATES, FIRST_ENCLOSURES, FIRST_PIECES, GROUPS, MORE_PIECES, MOST_ENCLOSURES, MOST_PIECES,
    PIECES_PER_SPLIT, SLOPE_GAIN, THINNEST,
};
use crate::closed_loop::{ClosedLoop, Gains};
use crate::methods::Job;

#[derive(Clone)]
pub(super) struct Cell {
    pub(super) bounds: Aabb,
    /// The [most](super::bundle::Bundle::most) pieces of its bundle.
    pub(super) pieces: usize,
    /// The splits that made it.
    pub(super) depth: usize,
    /// The number of its ancestor among the first [`GROUPS`] or so cells.
    pub(super) group: u32,
}

impl Cell {
    pub(super) fn root(system: &ClosedLoop<'_>, bounds: Aabb) -> Self {
        Self {
            bounds,
            pieces: if system.policy.has_choices() { FIRST_PIECES } else { 1 },
            depth: 0,
            group: 1,
        }
    }

    pub(super) fn sides(&self) -> &[Interval] {
        self.bounds.sides()
    }

    /// The cells that take its place: itself with more pieces if chance is to blame or is all that is left, and
    /// else its halves. There are none if it is too thin. `whole` is the root's box, and the trouble is `steps` away.
    pub(super) fn refined(&self, job: Job<'_>, whole: &Aabb, gains: &Gains, steps: usize) -> Vec<Self> {
        let by_axes = gains.total() - gains.chance + SLOPE_GAIN * gains.slopes.iter().sum::<f64>();
        let (is_to_blame, most) = match job.system.policy.has_choices() {
            true => (
                gains.chance > by_axes && (self.pieces as f64) < PIECES_PER_SPLIT.powi(self.depth as i32),
                MOST_PIECES,
            ),
            false => (gains.chance > CHANCE_DOMINATES * by_axes, MOST_ENCLOSURES),
        };
        let halves = if is_to_blame && self.pieces < most {
            Vec::new()
        } else {
            self.halves(job, whole, gains, steps)
        };
        let may_gain = is_to_blame || job.system.uncertainties() > 0;
        if halves.is_empty() && may_gain && self.pieces < most {
            let pieces = if self.pieces == 1 { FIRST_ENCLOSURES } else { self.pieces * MORE_PIECES };
            return vec![Self { pieces, ..self.clone() }];
        }
        halves
    }

    /// Its halves along the axis that the splitter chooses, unless it is too thin.
    pub(super) fn halves(&self, job: Job<'_>, whole: &Aabb, gains: &Gains, steps: usize) -> Vec<Self> {
        let gain =
            |axis: usize| gains.errors.get(axis).map_or(0.0, |error| error + SLOPE_GAIN * gains.slopes[axis]);
        let total = Some((0..whole.dimension()).map(gain).sum::<f64>()).filter(|total| total.is_normal());
        let candidate = |(axis, (&side, root)): (usize, (&Interval, &Interval))| {
            let mut candidate = Candidate::new(steps, Quantity::Side(axis), side);
            // An axis that nothing is blamed on has its turn when the others are far thinner.
            let fallback = 1e-3 * side.width() / root.width();
            candidate.gain = total.map_or(0.0, |total| gain(axis) / total) + fallback;
            candidate.influence = total.map_or(0.0, |total| gains.errors[axis] / total) + fallback;
            (side.width() > THINNEST * job.system.scale.flat_width(side)).then_some(candidate)
        };
        let candidates: Vec<_> =
            self.sides().iter().zip(whole.sides()).enumerate().filter_map(candidate).collect();
        let split = (!candidates.is_empty()).then(|| job.splitter.choose(&candidates)).flatten();
        match split.and_then(|split| Some((candidates.get(split.candidate)?, split.at))) {
            Some((&Candidate { quantity: Quantity::Side(axis), range, .. }, at))
                if range.lower < at && at < range.upper =>
            {
                let parts = [Interval::new(range.lower, at), Interval::new(at, range.upper)];
                parts.into_iter().zip(0..).map(|(part, which)| self.half(axis, part, which)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn half(&self, axis: usize, side: Interval, which: u32) -> Self {
        let group = if self.group < GROUPS { 2 * self.group + which } else { self.group };
        let mut half = Self { depth: self.depth + 1, group, ..self.clone() };
        half.bounds.sides_mut()[axis] = side;
        half
    }

    /// Its volume as a share of the root's, over the axes along which that has any.
    pub(super) fn share_of(&self, whole: &Aabb) -> f64 {
        let axes = self.sides().iter().zip(whole.sides()).filter(|(_, root)| root.width() > 0.0);
        axes.map(|(side, root)| side.width() / root.width()).product()
    }
}
