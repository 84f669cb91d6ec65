//! Safe for all time: a box that holds every run at some step, and returns into itself, clear of the hazards.
//!
//! The runs at the horizon are followed on. Now and then a box is put around them and around where they settle, and
//! is followed in its turn. If each of its states is back in it within some steps, with no hazard met on the way, then
//! by induction no run ever meets one.

use backreach_numeric::Interval;
use backreach_sets::Aabb;

use super::bundle::Bundle;
use super::merge;
use super::safety::Safety;
use super::tuning::{LONGEST_WAIT, TRAP_MARGIN};
use super::watchman::{Alarm, Watchman};
use crate::closed_loop::{Scenario, Simulator};
use crate::problem::Hazard;

/// The share of a period down to which it is looked at.
const BRIEFEST: f64 = 1.0 / 32.0;

/// The steps over which a run's movement is compared with the box.
const STRIDE: usize = 16;

pub(crate) struct Trap {
    /// The step at which every run is in the box.
    pub(crate) step: usize,
    /// The most steps that a state of the box takes to be in it again.
    pub(crate) period: usize,
    /// Whether some run may leave the region after the horizon.
    pub(crate) leaks: bool,
}

/// Looks for a trap within this effort, once every cell of the tree is proven.
pub(crate) fn trap(tree: &mut Safety<'_>, effort: u64) -> Option<Trap> {
    let (trap, work) = tree.workers.with(|watchman| {
        let mut search = Search { watchman, effort };
        let first = search.resting_place(&tree.ends);
        // One merged set is cheapest to follow, and mostly does.
        let sizes = [1, 8, 64, usize::MAX]
            .into_iter()
            .filter(|&most| most == usize::MAX || most < tree.ends.pieces.len());
        let trap = first.and_then(|place| {
            sizes.into_iter().find_map(|most| search.from(tree.ends.clone(), most, &place))
        });
        (trap, search.watchman.take_work())
    });
    tree.work += work;
    trap
}

struct Search<'s, 'a> {
    watchman: &'s mut Watchman<'a>,
    effort: u64,
}

impl Search<'_, '_> {
    /// A box around where a run from the middle of the bundle ends up, unless it drifts on.
    fn resting_place(&mut self, bundle: &Bundle) -> Option<Aabb> {
        let job = self.watchman.follower.job;
        let (system, mut simulator) = (job.system, Simulator::new(job.system));
        simulator.state = bundle.pieces.first()?.ranges().map(Interval::middle).collect();
        let (nominal, mut seen) =
            (Scenario::nominal(system, &simulator.state, 1), bundle.hull(system.states));
        let (mut steps, mut effort) = (STRIDE, 0);
        while steps <= LONGEST_WAIT && effort < self.effort / 4 && job.watch.stop().is_none() {
            let mut lately = Aabb::point(&simulator.state);
            for _ in 0..steps {
                simulator.step(nominal.at(0));
                lately.include_point(&simulator.state);
            }
            let near = |(all, late): (&Interval, &Interval)| {
                all.widen(0.1 * all.width() + system.scale.flat_width(*all)).encloses(*late)
            };
            if !system.region.contains(&simulator.state) {
                return None;
            } else if steps > STRIDE && seen.sides().iter().zip(lately.sides()).all(near) {
                return Some(lately).filter(Aabb::is_finite);
            }
            seen.include(lately.sides());
            (steps, effort) = (2 * steps, effort + simulator.take_effort());
        }
        None
    }

    /// Follows the runs at the horizon, merged down to `most` zonotopes, until a box around them returns.
    fn from(&mut self, mut bundle: Bundle, most: usize, place: &Aabb) -> Option<Trap> {
        let system = self.watchman.follower.job.system;
        if most < bundle.pieces.len() {
            merge::down_to(&mut bundle.pieces, most, &mut self.watchman.follower.gauge);
        }
        let (pieces, mut next_try) = (bundle.most, system.horizon());
        bundle.most = pieces.max(bundle.pieces.len());
        for step in system.horizon()..system.horizon() + LONGEST_WAIT {
            if step == next_try {
                let mut bounds = bundle.hull(system.states);
                bounds.include(place.sides());
                bounds.sides_mut().iter_mut().for_each(|side| {
                    *side = side.widen(TRAP_MARGIN * side.width() + 1e3 * system.scale.flat_width(*side))
                });
                if let Some((period, leaks)) = self.period_of(&bounds, pieces) {
                    return Some(Trap { step, period, leaks: leaks || bundle.leaks });
                }
                next_try += STRIDE.max(step / 2);
            }
            self.step(&mut bundle).ok()?;
        }
        None
    }

    /// The steps within which every state of a box is back in it or has left the region, and whether any may leave.
    fn period_of(&mut self, bounds: &Aabb, pieces: usize) -> Option<(usize, bool)> {
        let mut bundle = Bundle::new(bounds.sides(), &[], pieces);
        let longest = (8 * self.watchman.follower.job.system.horizon()).clamp(200, LONGEST_WAIT);
        for steps in 1..=longest {
            self.step(&mut bundle).ok()?;
            bundle.pieces.retain(|piece| {
                !piece.ranges().zip(bounds.sides()).all(|(range, side)| side.encloses(range))
            });
            if bundle.pieces.is_empty() {
                return Some((steps, bundle.leaks));
            }
        }
        None
    }

    /// Checks a bundle and its next period against every hazard that outlasts the horizon, and advances it.
    fn step(&mut self, bundle: &mut Bundle) -> Result<(), Alarm> {
        let horizon = self.watchman.follower.job.system.horizon();
        let lasts = |hazard: &Hazard| hazard.role.clause.until.is_none_or(|until| until > horizon);
        if self.watchman.follower.effort() > self.effort {
            return Err(Alarm::Interrupted);
        }
        self.watchman.check(bundle, horizon, lasts)?;
        self.watchman.step(bundle, horizon, BRIEFEST, lasts)
    }
}
