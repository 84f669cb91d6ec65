//! An ODE's tape, prepared for Taylor series in time.

use backreach_numeric::{Function, Interval};

use crate::tape::{Builder, Choice, Kind, Node, ONE, Sum, Tape};

/// The degree of a node that is no polynomial in time, or one above any order in use.
pub(super) const ENDLESS: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Field {
    /// The nodes of the derivative, then those that only `slopes` need.
    pub(super) tape: Tape,
    /// The number of the former.
    pub(super) own: usize,
    /// For each function of a moving operand: a node and an exact factor whose product is its derivative.
    pub(super) slopes: Vec<Option<(usize, f64)>>,
    /// Each node's coefficients past this order are zero. It is zero for one that is held.
    pub(super) degrees: Vec<usize>,
    pub(super) period: f64,
    pub(super) most_substeps: usize,
}

impl Field {
    pub(super) fn new(tape: Tape, period: f64, most_substeps: usize) -> Self {
        let (own, moving) = (tape.nodes.len(), degrees(&tape));
        let (mut builder, mut slopes) = (Builder::extending(tape), Vec::new());
        // Slopes have slopes in turn, but soon only such as are there already.
        while let Some(node) = builder.nodes().get(slopes.len()) {
            let index = slopes.len();
            slopes.push(match *node {
                Node::Apply(function, a) if moving.get(index) != Some(&0) => {
                    Some(slope(&mut builder, function, a, index))
                }
                _ => None,
            });
        }
        let mut tape = builder.into_tape();
        let degrees = degrees(&tape);
        mark_switches(&mut tape, &degrees);
        Self { tape, own, slopes, degrees, period, most_substeps }
    }

    pub(super) fn states(&self) -> usize {
        self.tape.outputs.len()
    }

    pub(super) fn own_nodes(&self) -> &[Node] {
        &self.tape.nodes[..self.own]
    }

    /// The guards at which the derivative may jump during a period.
    pub(super) fn switch_guards(&self) -> impl Iterator<Item = usize> {
        self.own_nodes().iter().filter_map(|node| match *node {
            Node::Choice(Choice { kind: Kind::Switch { .. }, guard, .. }) => Some(guard),
            _ => None,
        })
    }
}

/// The derivative of the node `value`, which is `function` of the node `operand`.
fn slope(builder: &mut Builder, function: Function, operand: usize, value: usize) -> (usize, f64) {
    let (x, y, one) = (Sum::of(operand), Sum::of(value), Sum::number(ONE));
    let slope = match function {
        Function::Sin => builder.apply(Function::Cos, x, ""),
        Function::Cos => builder.apply(Function::Sin, x, "").negated(),
        Function::Tan => one.plus(builder.whole_power(y, 2)),
        Function::Tanh => one.minus(builder.whole_power(y, 2)),
        Function::Atan => {
            let square = builder.whole_power(x, 2);
            builder.apply(Function::Reciprocal, one.plus(square), "")
        }
        Function::Exp => y,
        Function::Log => builder.apply(Function::Reciprocal, x, ""),
        Function::Sqrt => builder.quotient(Sum::number(Interval::point(0.5)), y, ""),
        Function::Reciprocal => builder.whole_power(y, 2).negated(),
        Function::Power(n) => builder.whole_power(x, u32::from(n) - 1).times(Interval::point(n.into())),
        Function::RealPower(p) => builder.quotient(y, x, "").times(p),
    };
    match builder.factored(slope.clone()) {
        (node, factor) if factor.is_point() => (node, factor.lower),
        _ => (builder.node(slope), 1.0),
    }
}

/// A bound on each node's degree in time. Each pass can only lower the bounds, and every pass is valid.
fn degrees(tape: &Tape) -> Vec<usize> {
    let mut degrees = vec![0; tape.nodes.len()];
    degrees[..tape.outputs.len()].fill(ENDLESS);
    loop {
        for (index, node) in tape.nodes.iter().enumerate().skip(tape.arguments) {
            let highest = node.operands().map(|operand| degrees[operand]).max().unwrap_or(0);
            degrees[index] = ENDLESS.min(match *node {
                Node::Product(a, b) => degrees[a] + degrees[b],
                Node::Apply(Function::Power(n), _) => usize::from(n) * highest,
                Node::Apply(..) => ENDLESS * highest,
                Node::Choice(choice) if degrees[choice.guard] > 0 => ENDLESS,
                _ => highest,
            });
        }
        let mut lowered = false;
        for (state, &output) in tape.outputs.iter().enumerate() {
            let degree =
                if tape.nodes[output] == Node::Sum(Sum::default()) { 0 } else { degrees[output] + 1 };
            lowered |= degree < degrees[state];
            degrees[state] = degrees[state].min(degree);
        }
        if !lowered {
            return degrees;
        }
    }
}

/// Turns each `if` whose guard moves into a switch.
fn mark_switches(tape: &mut Tape, degrees: &[usize]) {
    // Sets of states. That some share a bit in a large plant only affects tightness.
    let bit = |state: usize| 1_u128 << (state % 128);
    let (mut reads, mut drives) = (vec![0; tape.nodes.len()], vec![0; tape.nodes.len()]);
    for (state, &output) in tape.outputs.iter().enumerate() {
        reads[state] = bit(state);
        drives[output] |= bit(state);
    }
    for (index, node) in tape.nodes.iter().enumerate() {
        node.operands().for_each(|operand| reads[index] |= reads[operand]);
    }
    for (index, node) in tape.nodes.iter_mut().enumerate().rev() {
        node.operands().for_each(|operand| drives[operand] |= drives[index]);
        if let Node::Choice(Choice { kind: kind @ Kind::If, guard, .. }) = node
            && degrees[*guard] > 0
        {
            *kind = Kind::Switch { slides: reads[*guard] & drives[index] != 0 };
        }
    }
}
