//! Shares the error of an enclosure among the symbols, to guide splits. No proof rests on it.

use backreach_numeric::{Form, Forms};

use super::{Enclosure, Kind, Node, Points, Tape};

/// Buffers for tracing errors back.
#[derive(Debug, Default)]
pub(crate) struct Blame {
    pub(crate) enclosure: Enclosure,
    centres: Vec<f64>,
    /// How much a unit of error in each node adds to the weighted errors of the outputs.
    pub(crate) influences: Vec<f64>,
}

impl Blame {
    /// Encloses the nodes, and finds their influences for these weights of the outputs.
    pub(crate) fn weigh(&mut self, tape: &Tape, forms: &mut Forms, arguments: &[Form], weights: &[f64]) {
        self.enclosure.evaluate(&tape.nodes, forms, arguments);
        self.centres.clear();
        self.centres.extend(self.enclosure.ranges.values.iter().map(|range| range.middle()));
        let mut influences = std::mem::take(&mut self.influences);
        influences.clear();
        influences.resize(tape.nodes.len(), 0.0);
        tape.outputs.iter().zip(weights).for_each(|(&output, weight)| influences[output] += weight.abs());
        for (index, node) in tape.nodes.iter().enumerate().rev() {
            let influence = influences[index];
            self.gains(index, node, |operand, gain| influences[operand] += gain * influence);
        }
        self.influences = influences;
        forms.add_effort(tape.effort);
    }

    /// Shows by how much a node multiplies the error of each operand.
    fn gains(&self, index: usize, node: &Node, mut show: impl FnMut(usize, f64)) {
        match *node {
            Node::Choice(choice) if choice.taken(self.enclosure.ranges.values[choice.guard]).is_none() => {
                choice.branches.into_iter().for_each(|branch| show(branch, 0.5));
            }
            _ => Points::partials(&self.centres, index, node, |operand, slope| show(operand, slope.abs())),
        }
    }

    /// Adds each node's own error, times its influence, to the symbols that spread its operands. If an output may be
    /// undefined, the operand at fault takes all the blame.
    pub(crate) fn share(&self, tape: &Tape, forms: &mut Forms, parts: &mut [f64]) {
        forms.add_effort((4 * tape.nodes.len() * forms.symbols()) as u64);
        let error = |node: usize| forms.get(self.enclosure.forms[node]).error;
        let mut charge = |node: usize, amount: f64| {
            let form = self.enclosure.forms[node];
            let rate = amount / forms.spread(form);
            if rate > 0.0 && rate.is_finite() {
                parts
                    .iter_mut()
                    .zip(forms.get(form).coefficients)
                    .for_each(|(part, a)| *part += rate * a.abs());
            }
        };
        if let Some(fault) = self.enclosure.ranges.fault(tape) {
            return tape.nodes[fault].operands().for_each(|operand| charge(operand, 1.0));
        }
        for (index, node) in tape.nodes.iter().enumerate() {
            let mut own = error(index);
            self.gains(index, node, |operand, gain| own -= gain * error(operand));
            let amount = own * self.influences[index];
            match *node {
                Node::Argument | Node::Sum(_) => {}
                Node::Product(a, b) => [a, b].into_iter().for_each(|operand| charge(operand, amount / 2.0)),
                Node::Apply(_, a) => charge(a, amount),
                // Halving the guard halves the error of a kink, but may remove all of a jump.
                Node::Choice(choice) if choice.kind == Kind::If => charge(choice.guard, 2.0 * amount),
                Node::Choice(choice) => charge(choice.guard, amount),
            }
        }
    }
}
