//! Witnesses for the flow: from the cell that overhangs most, and from the best witnesses of nearby steps.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Face};

use super::pass::Key;
use crate::closed_loop::{ClosedLoop, Corridor, Ends, Scenario, WitnessFinder};
use crate::methods::Board;
use crate::methods::flow::tuning::INSET;

/// The sizes of the boxes in which a witness climbs, as shares of the set's.
const STRIDES: [f64; 4] = [0.2, 0.04, 0.008, 0.002];

/// The most steps of one climb.
const CLIMBS: usize = 10;

/// A face of a set that some cell overhangs.
pub(super) struct Pursuit {
    pub(super) key: Key,
    pub(super) face: Face,
    /// That cell's entry.
    pub(super) entry: Aabb,
}

impl Pursuit {
    /// The witness that reaches furthest through the face, if one is found that beats the board's.
    pub(super) fn run(
        &self,
        system: &ClosedLoop<'_>,
        finder: &mut WitnessFinder<'_>,
        board: &Board<'_>,
    ) -> Option<Scenario> {
        let (&Self { key: (steps, target), face, .. }, outer) =
            (self, board.outer(self.key.0, self.key.1).ok()?);
        let reach = |run: &Scenario| face.sign() * run.first[face.axis];
        let known = board.furthest(steps, target, face);
        let ends = Ends { start: None, hazard: target, target: board.target(target) };
        let mut pursue = |guess: &Scenario, first: &[Interval], beaten: f64| {
            let boxes = [first, &vec![Interval::ALL; steps * system.states]].concat();
            finder.pursue(
                &guess.resized(system, steps),
                ends,
                &Corridor::through(system, &boxes),
                (face, beaten),
                INSET,
            )
        };
        let around = |run: &Scenario, share: f64| -> Vec<Interval> {
            let side = |(side, &x): (&Interval, &f64)| {
                side.intersect(Interval::around(x.clamp(side.lower, side.upper), share * side.width()))
            };
            outer.sides().iter().zip(&run.first).map(side).collect()
        };
        let beaten = known.map_or(f64::NEG_INFINITY, reach);
        let mut middle: Vec<f64> = self.entry.sides().iter().map(|side| side.middle()).collect();
        middle[face.axis] = 0.5 * (middle[face.axis] + face.sign() * face.reach(self.entry.sides()));
        let mut best = pursue(&Scenario::nominal(system, &middle, steps), self.entry.sides(), beaten);
        for neighbour in
            [steps - 1, steps + 1].into_iter().filter_map(|steps| board.furthest(steps, target, face))
        {
            let beaten = best.as_ref().map_or(beaten, reach);
            if reach(neighbour) + STRIDES[1] * outer.sides()[face.axis].width() > beaten {
                best = pursue(neighbour, &around(neighbour, STRIDES[0]), beaten).or(best);
            }
        }
        let mut from = best.clone().or(known.cloned())?;
        let mut stride = 0;
        for _ in 0..CLIMBS {
            let least = 1e-4 * outer.sides()[face.axis].width();
            match pursue(&from, &around(&from, STRIDES[stride]), reach(&from) + least) {
                Some(further) => (from, best) = (further.clone(), Some(further)),
                None if stride + 1 == STRIDES.len() => break,
                None => stride += 1,
            }
        }
        best
    }
}
