//! Expressions as a list of nodes, each after its operands, with no node twice.

mod blame;
mod build;
mod contract;
mod enclose;
mod points;
mod ranges;

use backreach_numeric::{Function, Interval};
pub(crate) use blame::Blame;
pub(crate) use build::{Builder, Sum};
pub(crate) use enclose::Enclosure;
pub(crate) use points::Points;
pub(crate) use ranges::Ranges;

use crate::Undefined;

pub(crate) const ZERO: Interval = Interval::point(0.0);
pub(crate) const ONE: Interval = Interval::point(1.0);

/// One operation. Its operands are the places of earlier nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Node {
    /// The argument with this node's place.
    Argument,
    Sum(Sum),
    Product(usize, usize),
    Apply(Function, usize),
    Choice(Choice),
}

/// The first branch where the guard is at most zero, and the second elsewhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Choice {
    pub(crate) kind: Kind,
    pub(crate) guard: usize,
    pub(crate) branches: [usize; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Min,
    Max,
    Abs,
    If,
    /// An `if` in an ODE whose guard moves. Where that is zero, the value is anything between the branches. A run can
    /// slide there if the value drives a state that the guard reads.
    Switch {
        slides: bool,
    },
}

impl Choice {
    /// The branch that gives the value wherever the guard is in this range.
    #[inline]
    pub(crate) fn taken(self, guard: Interval) -> Option<usize> {
        let (first, second) = match self.kind {
            Kind::Min | Kind::Max | Kind::Abs => (guard.upper <= 0.0, guard.lower >= 0.0),
            Kind::If => (guard.upper <= 0.0, guard.lower > 0.0),
            Kind::Switch { .. } => (guard.upper < 0.0, guard.lower > 0.0),
        };
        (first || second).then(|| self.branches[usize::from(!first)])
    }
}

impl Node {
    pub(crate) fn operands(&self) -> impl Iterator<Item = usize> {
        let (terms, others, count): (&[_], _, _) = match *self {
            Self::Argument => (&[], [0; 3], 0),
            Self::Sum(ref sum) => (&sum.terms, [0; 3], 0),
            Self::Product(a, b) => (&[], [a, b, 0], 2),
            Self::Apply(_, a) => (&[], [a, 0, 0], 1),
            Self::Choice(Choice { guard, branches: [a, b], .. }) => (&[], [guard, a, b], 3),
        };
        terms.iter().map(|&(node, _)| node).chain(others.into_iter().take(count))
    }

    /// About the work of finding its range, in the units of the forms' effort.
    fn effort(&self) -> u64 {
        match self {
            Self::Argument => 20,
            Self::Sum(sum) => 50 + 90 * sum.terms.len() as u64,
            Self::Product(..) | Self::Choice(_) => 160,
            Self::Apply(Function::Power(_) | Function::Reciprocal | Function::Sqrt, _) => 160,
            Self::Apply(..) => 450,
        }
    }
}

/// The arguments come first.
#[derive(Clone, Debug)]
pub(crate) struct Tape {
    pub(crate) nodes: Vec<Node>,
    pub(crate) arguments: usize,
    pub(crate) outputs: Vec<usize>,
    /// For each node that can be undefined, what to tell the user.
    troubles: Vec<String>,
    /// About the work of finding all ranges.
    pub(crate) effort: u64,
}

impl Tape {
    /// Whether an output depends on each node.
    pub(crate) fn used(&self) -> Vec<bool> {
        let mut used = vec![false; self.nodes.len()];
        self.outputs.iter().for_each(|&output| used[output] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if used[index] {
                node.operands().for_each(|operand| used[operand] = true);
            }
        }
        used
    }

    /// What is wrong with a node whose operand may leave its domain.
    #[cold]
    pub(crate) fn undefined(&self, node: usize) -> Undefined {
        Undefined::new(&self.troubles[node])
    }
}
