//! Narrows a box to the points whose outputs can lie in given ranges: forward through the tape, then backward.

use backreach_numeric::{Empty, Interval};

use super::{Kind, Node, Ranges, Tape, ZERO};

/// Rounds beyond one for each argument, which a chain of equations may need.
const SPARE_ROUNDS: usize = 3;

/// Another round follows if a side keeps less than this share of its width.
const PROGRESS: f64 = 0.95;

impl Tape {
    /// A box on which some output may be undefined stays as it is.
    pub(crate) fn contract(&self, outputs: &[Interval], arguments: &mut [Interval]) -> Result<(), Empty> {
        let mut ranges = Ranges::default();
        for _ in 0..self.arguments + SPARE_ROUNDS {
            ranges.evaluate(&self.nodes, arguments);
            if ranges.fault(self).is_some() {
                break;
            }
            let mut pass = Backward { narrowed: vec![false; self.nodes.len()], values: &mut ranges.values };
            self.outputs.iter().zip(outputs).try_for_each(|(&output, &range)| pass.narrow(output, range))?;
            self.nodes.iter().enumerate().rev().try_for_each(|(index, node)| pass.project(index, node))?;
            let mut progress = false;
            for (side, &new) in arguments.iter_mut().zip(&ranges.values) {
                progress |= new.width() < PROGRESS * side.width() || (!new.is_finite() && new != *side);
                *side = new;
            }
            if !progress {
                break;
            }
        }
        Ok(())
    }
}

struct Backward<'a> {
    values: &'a mut [Interval],
    /// Only these nodes say anything of their operands. A branch that is not taken is never among them.
    narrowed: Vec<bool>,
}

impl Backward<'_> {
    fn narrow(&mut self, node: usize, range: Interval) -> Result<(), Empty> {
        self.narrowed[node] |= !range.encloses(self.values[node]);
        self.values[node] = self.values[node].intersect(range).nonempty()?;
        Ok(())
    }

    fn project(&mut self, index: usize, node: &Node) -> Result<(), Empty> {
        let value = self.values[index];
        match *node {
            _ if !self.narrowed[index] => Ok(()),
            Node::Argument => Ok(()),
            Node::Sum(ref sum) => {
                // What the terms after each add up to.
                let mut later = vec![ZERO; sum.terms.len() + 1];
                for (place, &(node, factor)) in sum.terms.iter().enumerate().rev() {
                    later[place] = later[place + 1] + self.values[node].times(factor);
                }
                let mut rest = value - sum.constant;
                for (&(node, factor), &later) in sum.terms.iter().zip(&later[1..]) {
                    self.narrow(node, (rest - later).over(factor))?;
                    rest = rest - self.values[node].times(factor);
                }
                Ok(())
            }
            Node::Product(a, b) => {
                self.narrow(a, value.over(self.values[b]))?;
                self.narrow(b, value.over(self.values[a]))
            }
            Node::Apply(function, a) => self.narrow(a, function.preimage(self.values[a], value)),
            Node::Choice(choice) => {
                let bound = match (choice.taken(self.values[choice.guard]), choice.kind) {
                    (Some(branch), _) => return self.narrow(branch, value),
                    (None, Kind::Min) => Interval::new(value.lower, f64::INFINITY),
                    (None, Kind::Max | Kind::Abs) => Interval::new(f64::NEG_INFINITY, value.upper),
                    (None, Kind::If | Kind::Switch { .. }) => Interval::ALL,
                };
                // A branch that cannot give the value leaves it to the other.
                let misses = choice.branches.map(|branch| self.values[branch].intersect(value).is_empty());
                self.narrow(choice.branches[0], if misses[1] { value } else { bound })?;
                self.narrow(choice.branches[1], if misses[0] { value } else { bound })
            }
        }
    }
}
