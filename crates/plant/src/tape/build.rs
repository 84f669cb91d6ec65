//! Puts a tape together. Linear combinations stay open until a nonlinear operation needs them as a node.
//!
//! Nothing that may be undefined is simplified away: `0*log(x)` keeps its logarithm.

use std::collections::HashMap;

use backreach_numeric::{Function, Interval};

use super::{Choice, Kind, Node, ONE, Tape, ZERO};

/// Higher whole powers are put together from squares.
const HIGHEST_POWER: u32 = 16;

/// `constant + Σ factor · node`, with the nodes in order. The true numbers lie in the intervals.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sum {
    pub(crate) constant: Interval,
    pub(crate) terms: Vec<(usize, Interval)>,
}

impl Sum {
    pub(crate) fn number(constant: Interval) -> Self {
        Self { constant, terms: Vec::new() }
    }

    pub(crate) fn of(node: usize) -> Self {
        Self { constant: ZERO, terms: vec![(node, ONE)] }
    }

    pub(crate) fn as_number(&self) -> Option<Interval> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|(_, factor)| factor.is_finite())
    }

    fn map(mut self, change: impl Fn(Interval) -> Interval) -> Self {
        self.terms.iter_mut().for_each(|(_, factor)| *factor = change(*factor));
        Self { constant: change(self.constant), ..self }
    }

    pub(crate) fn times(self, factor: Interval) -> Self {
        self.map(|number| number.times(factor))
    }

    pub(crate) fn negated(self) -> Self {
        self.map(|number| -number)
    }

    pub(crate) fn plus(mut self, other: Self) -> Self {
        for (node, factor) in other.terms {
            match self.terms.binary_search_by_key(&node, |&(node, _)| node) {
                Ok(place) => self.terms[place].1 = self.terms[place].1 + factor,
                Err(place) => self.terms.insert(place, (node, factor)),
            }
        }
        Self { constant: self.constant + other.constant, ..self }
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }
}

pub(crate) struct Builder {
    tape: Tape,
    /// The place of each node, by its exact description.
    places: HashMap<String, usize>,
    /// Whether each node has a value for all arguments.
    total: Vec<bool>,
}

impl Builder {
    pub(crate) fn new(arguments: usize) -> Self {
        let (nodes, troubles) = (vec![Node::Argument; arguments], vec![String::new(); arguments]);
        Self::extending(Tape { nodes, arguments, outputs: Vec::new(), troubles, effort: 0 })
    }

    pub(crate) fn extending(tape: Tape) -> Self {
        let places =
            tape.nodes.iter().enumerate().map(|(place, node)| (format!("{node:?}"), place)).collect();
        Self { places, total: tape.nodes.iter().map(|node| *node == Node::Argument).collect(), tape }
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.tape.nodes
    }

    /// The tape, in which each node that no output needs is zero.
    pub(crate) fn finish(mut self, outputs: Vec<usize>) -> Tape {
        self.tape.outputs = outputs;
        let used = self.tape.used();
        for (node, _) in
            self.tape.nodes.iter_mut().zip(used).skip(self.tape.arguments).filter(|(_, used)| !used)
        {
            *node = Node::Sum(Sum::default());
        }
        self.into_tape()
    }

    /// The tape with all its nodes, and the outputs that it had.
    pub(crate) fn into_tape(self) -> Tape {
        Tape { effort: self.tape.nodes.iter().map(Node::effort).sum(), ..self.tape }
    }

    fn push(&mut self, node: Node, trouble: String) -> usize {
        *self.places.entry(format!("{node:?}")).or_insert_with(|| {
            let partial = matches!(node, Node::Apply(function, _) if !function.is_total());
            self.total.push(!partial && node.operands().all(|operand| self.total[operand]));
            self.tape.nodes.push(node);
            self.tape.troubles.push(trouble);
            self.tape.nodes.len() - 1
        })
    }

    pub(crate) fn node(&mut self, mut sum: Sum) -> usize {
        sum.terms.retain(|&(node, factor)| factor != ZERO || !self.total[node]);
        match sum.terms[..] {
            [(node, ONE)] if sum.constant == ZERO => node,
            // Adding zero turns −0 into 0, so that equal sums are described alike.
            _ => {
                self.push(Node::Sum(sum.map(|x| Interval::new(x.lower + 0.0, x.upper + 0.0))), String::new())
            }
        }
    }

    /// A node and a factor whose product is the sum, so that `2*x*y` and `3*x*y` share `x*y`.
    pub(crate) fn factored(&mut self, sum: Sum) -> (usize, Interval) {
        match sum.terms[..] {
            [term] if sum.constant == ZERO => term,
            _ => (self.node(sum), ONE),
        }
    }

    pub(crate) fn product(&mut self, a: Sum, b: Sum) -> Sum {
        match (a.as_number(), b.as_number()) {
            (Some(factor), _) => return b.times(factor),
            (_, Some(factor)) => return a.times(factor),
            _ => {}
        }
        let ((a, left), (b, right)) = (self.factored(a), self.factored(b));
        let node =
            if a == b { Node::Apply(Function::Power(2), a) } else { Node::Product(a.min(b), a.max(b)) };
        Sum::of(self.push(node, String::new())).times(left.times(right))
    }

    /// `text` is what the user wrote, here and below.
    pub(crate) fn quotient(&mut self, a: Sum, b: Sum, text: &str) -> Sum {
        match b.as_number() {
            Some(divisor) if !divisor.contains(0.0) => a.map(|number| number.over(divisor)),
            _ => {
                let reciprocal = self.apply(Function::Reciprocal, b, text);
                self.product(a, reciprocal)
            }
        }
    }

    pub(crate) fn apply(&mut self, function: Function, operand: Sum, text: &str) -> Sum {
        let trouble = match function {
            Function::Log => "may have an argument of at most zero",
            Function::Sqrt => "may take the root of a negative number",
            Function::RealPower(_) => "may have a negative base",
            Function::Tan => "may have an argument at a pole",
            Function::Reciprocal => "may divide by zero",
            _ => return self.apply_or(function, operand, String::new()),
        };
        self.apply_or(function, operand, format!("`{text}` {trouble}"))
    }

    fn apply_or(&mut self, function: Function, operand: Sum, trouble: String) -> Sum {
        if let Some(value) = operand.as_number().and_then(|number| function.range(number)) {
            return Sum::number(value);
        }
        let operand = self.node(operand);
        Sum::of(self.push(Node::Apply(function, operand), trouble))
    }

    pub(crate) fn power(&mut self, base: Sum, exponent: Sum, text: &str) -> Sum {
        match exponent.as_number() {
            Some(p) if p.upper < 0.0 => {
                let power = self.power(base, Sum::number(-p), text);
                self.quotient(Sum::number(ONE), power, text)
            }
            Some(p) if p == Interval::point(f64::from(p.lower as u32)) => {
                self.whole_power(base, p.lower as u32)
            }
            Some(p) if p == Interval::point(0.5) => self.apply(Function::Sqrt, base, text),
            Some(p) if p.lower > 0.0 => self.apply(Function::RealPower(p), base, text),
            _ => {
                let log =
                    self.apply_or(Function::Log, base, format!("`{text}` may have a base of at most zero"));
                let product = self.product(exponent, log);
                self.apply(Function::Exp, product, text)
            }
        }
    }

    pub(crate) fn whole_power(&mut self, base: Sum, n: u32) -> Sum {
        match n {
            0 => base.times(ZERO).plus(Sum::number(ONE)),
            1 => base,
            2..=HIGHEST_POWER => self.apply(Function::Power(n as u8), base, ""),
            _ => {
                let half = self.whole_power(base.clone(), n / 2);
                let even = self.whole_power(half, 2);
                if n.is_multiple_of(2) { even } else { self.product(even, base) }
            }
        }
    }

    pub(crate) fn abs(&mut self, a: Sum) -> Sum {
        match a.as_number() {
            Some(number) => Sum::number(number.abs()),
            None => self.choice(Kind::Abs, a.clone(), [a.clone().negated(), a]),
        }
    }

    pub(crate) fn min(&mut self, a: Sum, b: Sum) -> Sum {
        self.choice(Kind::Min, a.clone().minus(b.clone()), [a, b])
    }

    pub(crate) fn max(&mut self, a: Sum, b: Sum) -> Sum {
        self.choice(Kind::Max, a.clone().minus(b.clone()), [b, a])
    }

    pub(crate) fn choice(&mut self, kind: Kind, guard: Sum, [first, second]: [Sum; 2]) -> Sum {
        match guard.as_number() {
            Some(guard) if guard.upper <= 0.0 => first,
            Some(guard) if guard.lower > 0.0 => second,
            _ => {
                let choice =
                    Choice { kind, guard: self.node(guard), branches: [self.node(first), self.node(second)] };
                Sum::of(self.push(Node::Choice(choice), String::new()))
            }
        }
    }
}
