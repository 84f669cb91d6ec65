//! A rough box around all runs during a substep, by Picard iteration.
//!
//! If `X + [0, h] f(B)` lies in the interior of `B`, no run from `X` can reach the boundary of `B` within `h`. That
//! needs no smoothness, and holds for every solution where there are several.

use backreach_numeric::{Forms, Interval};

use super::field::Field;
use crate::tape::{Node, Ranges};

/// Tries at a box. Each carries movement through one more state that starts at rest.
const TRIES: usize = 7;

/// A guess exceeds the movement so far by this share of it, and by the least margin.
const GROWTH: f64 = 0.15;
const LEAST_MARGIN: f64 = 1e-100;

/// Why no box was found.
#[derive(Clone, Copy, Debug)]
pub(super) enum Failure {
    /// This node may be undefined on it.
    Fault(usize),
    Grows,
}

#[derive(Debug, Default)]
pub(super) struct Rough {
    /// The range of each node during the substep.
    pub(super) ranges: Ranges,
    sides: Vec<Interval>,
    /// Whether each node may fail to be analytic in time.
    kinks: Vec<bool>,
}

impl Rough {
    /// Finds the box, given the ranges at the start.
    pub(super) fn find(
        &mut self,
        field: &Field,
        start: &Ranges,
        length: f64,
        work: &mut Forms,
    ) -> Result<(), Failure> {
        let (tape, times) = (&field.tape, Interval::new(0.0, length));
        let movement = |ranges: &Ranges, state: usize| ranges.values[tape.outputs[state]].times(times);
        let guess = |state: usize, movement: Interval| {
            let side = start.values[state];
            (side + movement)
                .widen(GROWTH * movement.width() + 4.0 * f64::EPSILON * side.magnitude() + LEAST_MARGIN)
        };
        let moving = (0..field.states()).filter(|&state| field.degrees[state] > 0);
        self.sides.clear();
        self.sides.extend(&start.values[..tape.arguments]);
        moving.clone().for_each(|state| self.sides[state] = guess(state, movement(start, state)));
        for _ in 0..TRIES {
            self.ranges.evaluate(field.own_nodes(), &self.sides);
            work.add_effort(tape.effort);
            if let Some(node) = self.ranges.fault(tape) {
                return Err(Failure::Fault(node));
            }
            let mut inside = true;
            for state in moving.clone() {
                let (side, movement) = (self.sides[state], movement(&self.ranges, state));
                let reached = start.values[state] + movement;
                if !(side.lower < reached.lower && reached.upper < side.upper && side.is_finite()) {
                    (inside, self.sides[state]) = (false, guess(state, movement));
                }
            }
            if inside {
                moving.for_each(|state| {
                    self.sides[state] = start.values[state] + movement(&self.ranges, state)
                });
                self.ranges.evaluate(&tape.nodes, &self.sides);
                work.add_effort(tape.effort);
                return self.ranges.fault(tape).map_or(Ok(()), |node| Err(Failure::Fault(node)));
            }
        }
        Err(Failure::Grows)
    }

    /// The range of a state's derivative.
    pub(super) fn rate(&self, field: &Field, state: usize) -> Interval {
        self.ranges.values[field.tape.outputs[state]]
    }

    /// Whether each run keeps to one analytic formula in the box.
    pub(super) fn is_smooth(&mut self, field: &Field) -> bool {
        self.kinks.clear();
        for (index, node) in field.own_nodes().iter().enumerate() {
            let inherited = || node.operands().any(|operand| self.kinks[operand]);
            let kink = match *node {
                _ if field.degrees[index] == 0 => false,
                Node::Choice(choice) => match choice.taken(self.ranges.values[choice.guard]) {
                    Some(branch) => self.kinks[branch],
                    None => field.degrees[choice.guard] > 0 || inherited(),
                },
                _ => {
                    inherited()
                        || field.slopes[index].is_some_and(|(slope, _)| self.ranges.faults[slope].is_some())
                }
            };
            self.kinks.push(kink);
        }
        field.tape.outputs.iter().all(|&output| !self.kinks[output])
    }
}
