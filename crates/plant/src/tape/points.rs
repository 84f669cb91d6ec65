//! A tape and its derivatives in ordinary floating point. No proof rests on them.

use super::{Kind, Node, Tape};

/// The value of each node at a point, in buffers that it reuses.
#[derive(Debug, Default)]
pub(crate) struct Points {
    values: Vec<f64>,
    /// A row for each node.
    tangents: Vec<f64>,
}

impl Points {
    /// Finds all values. One that is undefined is NaN.
    pub(crate) fn evaluate(&mut self, tape: &Tape, arguments: impl IntoIterator<Item = f64>) {
        let values = &mut self.values;
        values.clear();
        values.extend(arguments);
        for node in &tape.nodes[tape.arguments..] {
            values.push(match *node {
                Node::Argument => f64::NAN,
                Node::Sum(ref sum) => {
                    let terms = sum.terms.iter().map(|&(node, factor)| factor.middle() * values[node]);
                    terms.sum::<f64>() + sum.constant.middle()
                }
                Node::Product(a, b) => values[a] * values[b],
                Node::Apply(function, a) => function.value(values[a]),
                Node::Choice(choice) if values[choice.guard].is_nan() => f64::NAN,
                Node::Choice(choice) => {
                    let [a, b] = choice.branches.map(|branch| values[branch]);
                    match choice.kind {
                        Kind::Min => a.min(b),
                        Kind::Max | Kind::Abs => a.max(b),
                        _ if values[choice.guard] <= 0.0 => a,
                        _ => b,
                    }
                }
            });
        }
    }

    pub(crate) fn write_outputs(&self, tape: &Tape, outputs: &mut [f64]) {
        outputs.iter_mut().zip(&tape.outputs).for_each(|(value, &output)| *value = self.values[output]);
    }

    /// Shows the derivative of a node by each operand. One that is not finite counts as zero.
    #[inline]
    pub(crate) fn partials(values: &[f64], index: usize, node: &Node, mut show: impl FnMut(usize, f64)) {
        let mut show = |operand, slope: f64| show(operand, if slope.is_finite() { slope } else { 0.0 });
        match *node {
            Node::Argument => {}
            Node::Sum(ref sum) => sum.terms.iter().for_each(|&(node, factor)| show(node, factor.middle())),
            Node::Product(a, b) => {
                show(a, values[b]);
                show(b, values[a]);
            }
            Node::Apply(function, a) => show(a, function.slope(values[a], values[index])),
            Node::Choice(choice) => show(choice.branches[usize::from(values[choice.guard] > 0.0)], 1.0),
        }
    }

    /// Writes the outputs' derivatives by the initial arguments, row by row, at the point that was last evaluated.
    /// `seeds` has those of the first arguments; the others have not changed.
    pub(crate) fn differentiate(&mut self, tape: &Tape, seeds: &[f64], jacobian: &mut [f64]) {
        let width = tape.arguments.max(1);
        self.tangents.clear();
        self.tangents.resize(tape.nodes.len() * width, 0.0);
        (0..tape.arguments).for_each(|i| self.tangents[i * width + i] = 1.0);
        self.tangents[..seeds.len()].copy_from_slice(seeds);
        for (index, node) in tape.nodes.iter().enumerate().skip(tape.arguments) {
            let (earlier, row) = self.tangents.split_at_mut(index * width);
            Self::partials(&self.values, index, node, |operand, slope| {
                row.iter_mut()
                    .zip(&earlier[operand * width..][..width])
                    .for_each(|(sum, a)| *sum += slope * a);
            });
        }
        for (row, &output) in jacobian.chunks_mut(width).zip(&tape.outputs) {
            row.copy_from_slice(&self.tangents[output * width..][..width]);
        }
    }
}
