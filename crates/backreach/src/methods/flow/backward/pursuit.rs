//! Witnesses for the flow: from the cell that overhangs most, and from the best witnesses of nearby steps.

use std::ops::Range;

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Face};

use super::pass::Key;
use crate::closed_loop::{ClosedLoop, Corridor, Ends, Patch, Scenario, Shear, WitnessFinder};
use crate::methods::flow::tuning::INSET;
use crate::methods::{Board, Findings, Job};

/// The sizes of the boxes in which a witness climbs, as shares of the set's.
const STRIDES: [f64; 4] = [0.2, 0.04, 0.008, 0.002];

/// The most steps of one climb.
const CLIMBS: usize = 10;

/// A face of a set that some cell overhangs.
pub(super) struct Pursuit {
    pub(super) key: Key,
    pub(super) face: Face,
    /// A box around that cell's entry, and a state in it halfway from the middle to the face.
    entry: Aabb,
    guess: Vec<f64>,
    /// A scout climbs from that cell alone and ignores the board's witnesses, which may sit on a local peak.
    pub(super) is_scout: bool,
}

impl Pursuit {
    pub(super) fn new(key: Key, face: Face, shear: &Shear, entry: &Patch) -> Self {
        let toward_face = |(side, &slope): (&Interval, &f64)| {
            side.middle()
                + if slope == 0.0 { 0.0 } else { 0.25 * side.width() * face.sign() * slope.signum() }
        };
        let coordinates: Vec<f64> =
            entry.coordinates.sides().iter().zip(shear.row(face.axis)).map(toward_face).collect();
        let within = |(x, side): (f64, &Interval)| x.max(side.lower).min(side.upper);
        let guess = shear.point(&coordinates).into_iter().zip(entry.states.sides()).map(within).collect();
        Self { key, face, entry: entry.states.clone(), guess, is_scout: false }
    }

    pub(super) fn into_scout(self) -> Self {
        Self { is_scout: true, ..self }
    }

    /// New witnesses, for any of these steps, from the run that is found to reach furthest through the face.
    pub(super) fn run(
        &self,
        job: Job<'_>,
        finder: &mut WitnessFinder<'_>,
        board: &Board<'_>,
        steps: &Range<usize>,
    ) -> Findings {
        let (mut runs, (due, target)) = (Vec::new(), self.key);
        if job.watch.stop().is_none() {
            self.climb(job.system, finder, board, &mut runs);
        }
        // An enclosure costs more than a simulation and seldom refutes it, so the best run is tried first.
        let mut harvests =
            runs.iter().rev().map(|run| harvest(job.system, finder, board, (target, run), steps));
        let found = harvests.find(|found| found.iter().any(|witness| witness.steps == due));
        findings(target, found.unwrap_or_default(), finder)
    }

    /// Appends runs that are simulated into the target, each further through the face than the last.
    fn climb(
        &self,
        system: &ClosedLoop<'_>,
        finder: &mut WitnessFinder<'_>,
        board: &Board<'_>,
        runs: &mut Vec<Scenario>,
    ) -> Option<()> {
        let (&Self { key: (steps, target), face, .. }, outer) =
            (self, board.outer(self.key.0, self.key.1).ok()?);
        let reach = |run: &Scenario| face.sign() * run.first[face.axis];
        let furthest = |steps: usize| board.furthest(steps, target, face).filter(|_| !self.is_scout);
        let known = furthest(steps);
        let ends = Ends { start: None, hazard: target, target: board.target(target) };
        let mut pursue = |guess: &Scenario, first: &[Interval], beaten: f64| {
            let boxes = [first, &vec![Interval::ALL; steps * system.states]].concat();
            finder.propose(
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
        let guess = Scenario::nominal(system, &self.guess, steps);
        runs.extend(pursue(&guess, self.entry.sides(), beaten));
        if runs.is_empty() && self.is_scout {
            runs.extend(pursue(&guess, &around(&guess, STRIDES[0]), beaten));
        }
        for neighbour in [steps - 1, steps + 1].into_iter().filter_map(furthest) {
            let beaten = runs.last().map_or(beaten, reach);
            if reach(neighbour) + STRIDES[1] * outer.sides()[face.axis].width() > beaten {
                runs.extend(pursue(neighbour, &around(neighbour, STRIDES[0]), beaten));
            }
        }
        let mut stride = 0;
        for _ in 0..CLIMBS {
            let (from, least) = (runs.last().or(known)?, 1e-4 * outer.sides()[face.axis].width());
            match pursue(from, &around(from, STRIDES[stride]), reach(from) + least) {
                Some(further) => {
                    runs.push(further);
                    stride = stride.saturating_sub(1);
                }
                None if stride + 1 == STRIDES.len() => break,
                None => stride += 1,
            }
        }
        Some(())
    }
}

/// A run as a witness for each of these steps at which it is in a target, and reaches past the board's witnesses.
pub(super) fn harvest(
    system: &ClosedLoop<'_>,
    finder: &mut WitnessFinder<'_>,
    board: &Board<'_>,
    (target, run): (usize, &Scenario),
    steps: &Range<usize>,
) -> Vec<Scenario> {
    let is_beyond = |step: usize, face: Face| {
        let known = board.furthest(step, target, face);
        known.is_none_or(|known| face.sign() * (run.first[face.axis] - known.first[face.axis]) > 0.0)
    };
    let wanted =
        |step: usize| steps.contains(&step) && Face::all(system.states).any(|face| is_beyond(step, face));
    let ends = Ends { start: None, hazard: target, target: board.target(target) };
    finder.replayer.arrivals(&run.resized(system, steps.end - 1), ends, wanted)
}

/// Witnesses of a target, with the work that finding them took.
pub(super) fn findings(target: usize, witnesses: Vec<Scenario>, finder: &mut WitnessFinder<'_>) -> Findings {
    let witnesses = witnesses.into_iter().map(|witness| (target, witness)).collect();
    Findings { witnesses, work: finder.take_work(), ..Findings::default() }
}
