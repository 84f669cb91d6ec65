//! Safe for all time: a box that holds every run at some step, and returns into itself, clear of the hazards.
//!
//! The runs at the horizon are followed on. Now and then a box is put around them and around where they settle, and
//! is followed in its turn. If each of its states is back in it within some steps, with no hazard met on the way, then
//! by induction no run ever meets one.
//!
//! They go as one merged set if they can, and else in smaller and smaller groups, which all end in the same box. A cell
//! that cannot go even alone is split.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Polytope};

use super::bundle::Bundle;
use super::cell::Cell;
use super::safety::{End, Safety};
use super::tuning::{LONGEST_WAIT, TRAP_MARGIN};
use super::watchman::{Alarm, Watchman};
use crate::closed_loop::{Gains, Scenario, Simulator, Zonotope};
use crate::geometry::nowhere;
use crate::problem::Hazard;

/// The share of a period down to which it is looked at.
const BRIEFEST: f64 = 1.0 / 32.0;

/// The steps over which a run's movement is compared with the box.
const STRIDE: usize = 16;

pub(crate) struct Trap {
    bounds: Aabb,
    /// The step by which every run has been in the box.
    pub(crate) step: usize,
    /// The most steps that a state of the box takes to be in it again.
    pub(crate) period: usize,
    /// Whether some run may leave the region after the horizon.
    pub(crate) leaks: bool,
}

/// Looks for a trap, once every cell of the tree is proven. It has the first effort until it has found a box that
/// returns, and the second to bring all runs there.
pub(crate) fn trap(tree: &mut Safety<'_>, efforts: [u64; 2]) -> Option<Trap> {
    let (ends, initial) = (std::mem::take(&mut tree.ends), tree.initial);
    let pieces =
        ends.iter().flat_map(|end| &end.cell).map(|cell| cell.pieces).fold(tree.merged_pieces, usize::max);
    let (trap, work) = tree.workers.with(|watchman| {
        let mut search = Search { watchman, initial, efforts, pieces, found: None };
        (search.for_all(ends).and(search.found), search.watchman.take_work())
    });
    tree.work += work;
    trap
}

struct Search<'s, 'a> {
    watchman: &'s mut Watchman<'a>,
    initial: &'a Polytope,
    efforts: [u64; 2],
    /// The most pieces that any cell had.
    pieces: usize,
    /// The trap of the groups so far.
    found: Option<Trap>,
}

impl Search<'_, '_> {
    fn for_all(&mut self, ends: Vec<End>) -> Option<()> {
        let pieces = |group: &[End]| group.iter().flat_map(|end| &end.pieces).cloned().collect::<Vec<_>>();
        let (place, mut groups) = (self.resting_place(&ends)?, vec![ends]);
        while let Some(group) = groups.pop() {
            let Err(alarm) = self.capture(pieces(&group), &place) else { continue };
            // Smaller groups are of no use unless a run that is at rest already can be captured.
            if self.found.is_none() {
                self.capture(vec![Zonotope::new(place.sides())], &place).ok()?;
            }
            match (&group[..], alarm) {
                (_, Alarm::Interrupted) => return None,
                ([end], Alarm::Doubt(doubt)) => groups.extend(self.split(end.cell.as_ref()?, &doubt.gains)?),
                _ => groups.extend(self.divide(group)),
            }
        }
        Some(())
    }

    /// Two groups, on either side of the median of their centres.
    fn divide(&self, mut group: Vec<End>) -> [Vec<End>; 2] {
        let units = self.watchman.units;
        let centre = |end: &End, axis: usize| end.pieces[0].range(axis).middle() / units[axis];
        let scatter = |axis: usize| {
            let centres = group.iter().map(|end| Interval::point(centre(end, axis)));
            centres.reduce(Interval::hull).map_or(0.0, Interval::width)
        };
        let axis = (0..units.len()).max_by(|&a, &b| scatter(a).total_cmp(&scatter(b))).unwrap_or(0);
        group.sort_by(|a, b| centre(a, axis).total_cmp(&centre(b, axis)));
        [group.split_off(group.len() / 2), group]
    }

    /// A group for each half of a cell, with its runs at the horizon. They are proven clear up to there already.
    fn split(&mut self, cell: &Cell, gains: &Gains) -> Option<Vec<Vec<End>>> {
        let (job, units, mut groups) = (self.watchman.follower.job, self.watchman.units, Vec::new());
        let halves = cell.halves(job, &self.initial.bounds, gains, job.system.horizon());
        for half in Some(halves).filter(|halves| !halves.is_empty())? {
            let mut bundle = Bundle::of_cell(&half, self.initial);
            for _ in 0..job.system.horizon() {
                self.watchman.follower.step(&mut bundle, units, None).ok()?;
            }
            groups.extend(
                (!bundle.pieces.is_empty()).then(|| vec![End { cell: Some(half), pieces: bundle.pieces }]),
            );
        }
        Some(groups)
    }

    /// A box around where a run from the middle of one of these ends up, unless it drifts on.
    fn resting_place(&mut self, ends: &[End]) -> Option<Aabb> {
        let job = self.watchman.follower.job;
        let (system, mut simulator) = (job.system, Simulator::new(job.system));
        simulator.state = ends.first()?.pieces[0].ranges().map(Interval::middle).collect();
        let (nominal, mut seen) = (Scenario::nominal(system, &simulator.state, 1), nowhere(system.states));
        ends.iter()
            .flat_map(|end| &end.pieces)
            .for_each(|piece| seen.include(&piece.ranges().collect::<Vec<_>>()));
        let (mut steps, mut effort) = (STRIDE, 0);
        while steps <= LONGEST_WAIT && effort < self.efforts[0] / 4 && job.watch.stop().is_none() {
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

    /// Follows some runs from the horizon until they are in the trap, which may grow to meet them.
    fn capture(&mut self, mut pieces: Vec<Zonotope>, place: &Aabb) -> Result<(), Alarm> {
        let system = self.watchman.follower.job.system;
        self.watchman.follower.merge(&mut pieces, if system.policy.has_choices() { self.pieces } else { 1 });
        let (mut bundle, mut next_try) =
            (Bundle { pieces, most: self.pieces, ..Bundle::default() }, system.horizon());
        for step in system.horizon()..system.horizon() + LONGEST_WAIT {
            let hull = bundle.hull(system.states);
            let holds = |trap: &Trap| hull.is_empty() || trap.bounds.encloses(hull.sides());
            if step == next_try && !self.found.as_ref().is_some_and(holds) {
                self.try_around(hull.clone(), place);
                next_try += STRIDE.max(step / 2);
            }
            if let Some(trap) = self.found.as_mut().filter(|trap| holds(trap)) {
                (trap.step, trap.leaks) = (trap.step.max(step), trap.leaks || bundle.leaks);
                return Ok(());
            }
            self.step(&mut bundle)?;
        }
        Err(Alarm::Interrupted)
    }

    /// Makes a box around `bounds`, the resting place and the trap so far the new trap, if it returns.
    fn try_around(&mut self, mut bounds: Aabb, place: &Aabb) {
        let scale = self.watchman.follower.job.system.scale;
        bounds.include(place.sides());
        for side in bounds.sides_mut() {
            *side = side.widen(TRAP_MARGIN * side.width() + 1e3 * scale.flat_width(*side));
        }
        self.found.iter().for_each(|trap| bounds.include(trap.bounds.sides()));
        if let Some((period, leaks)) = self.period_of(&bounds) {
            let (step, leaked) = self.found.take().map_or((0, false), |trap| (trap.step, trap.leaks));
            self.found = Some(Trap { bounds, step, period, leaks: leaks || leaked });
        }
    }

    fn has_effort(&mut self) -> bool {
        let follower = &mut self.watchman.follower;
        follower.effort() <= self.efforts[usize::from(self.found.is_some())]
            && follower.job.watch.stop().is_none()
    }

    /// The steps within which every state of a box is back in it or has left the region, and whether any may leave.
    fn period_of(&mut self, bounds: &Aabb) -> Option<(usize, bool)> {
        let mut bundle = Bundle::new(bounds.sides(), &[], self.pieces);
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
        if !self.has_effort() {
            return Err(Alarm::Interrupted);
        }
        self.watchman.check(bundle, horizon, lasts)?;
        self.watchman.step(bundle, horizon, BRIEFEST, lasts)
    }
}
