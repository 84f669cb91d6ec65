//! A tape in interval arithmetic.

use backreach_numeric::Interval;

use super::{Kind, Node, Tape};

/// The range of each node, in buffers that it reuses.
#[derive(Debug, Default)]
pub(crate) struct Ranges {
    /// Every number, for a node that may be undefined.
    pub(crate) values: Vec<Interval>,
    /// The node that may leave each without a value. A branch that is not taken passes none on.
    pub(crate) faults: Vec<Option<usize>>,
}

impl Ranges {
    /// Starts over with the arguments.
    #[inline]
    pub(crate) fn start(&mut self, arguments: impl Iterator<Item = Interval>) {
        let has_numbers = |side: Interval| side.lower < f64::INFINITY && side.upper > f64::NEG_INFINITY;
        self.values.clear();
        self.values.extend(arguments.map(|side| if has_numbers(side) { side } else { Interval::ALL }));
        self.faults.clear();
        self.faults.resize(self.values.len(), None);
    }

    /// Finds the ranges of the first nodes of a tape.
    pub(crate) fn evaluate(&mut self, nodes: &[Node], arguments: &[Interval]) {
        self.start(arguments.iter().copied());
        nodes[arguments.len()..].iter().for_each(|node| self.push(node));
    }

    /// The node that may leave some output without a value.
    #[inline]
    pub(crate) fn fault(&self, tape: &Tape) -> Option<usize> {
        tape.outputs.iter().find_map(|&output| self.faults[output])
    }

    /// Adds the range of the next node.
    #[inline]
    pub(crate) fn push(&mut self, node: &Node) {
        let range = self.range(node);
        self.values.push(range.unwrap_or(Interval::ALL));
        self.faults.push(range.err());
    }

    #[inline]
    fn range(&self, node: &Node) -> Result<Interval, usize> {
        let of = |operand: usize| self.faults[operand].map_or(Ok(self.values[operand]), Err);
        match *node {
            Node::Argument => Ok(Interval::ALL),
            Node::Sum(ref sum) => sum
                .terms
                .iter()
                .try_fold(sum.constant, |sum, &(node, factor)| Ok(sum + of(node)?.times(factor))),
            Node::Product(a, b) => Ok(of(a)?.times(of(b)?)),
            Node::Apply(function, a) => function.range(of(a)?).ok_or(self.values.len()),
            Node::Choice(choice) => {
                if let Some(branch) = choice.taken(of(choice.guard)?) {
                    return of(branch);
                }
                let (a, b) = (of(choice.branches[0])?, of(choice.branches[1])?);
                Ok(match choice.kind {
                    Kind::Min => Interval::new(a.lower.min(b.lower), a.upper.min(b.upper)),
                    Kind::Max => Interval::new(a.lower.max(b.lower), a.upper.max(b.upper)),
                    Kind::Abs => b.abs(),
                    Kind::If | Kind::Switch { .. } => a.hull(b),
                })
            }
        }
    }
}
