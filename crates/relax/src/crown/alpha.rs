//! Gradient descent on the lower slopes of undecided ReLUs.
//!
//! A bound is the value of a linear network at a corner of the box. Its derivative by a slope is therefore
//! the neuron's coefficient times its sum at that corner, which one forward pass gives.

use backreach_network::{Activation, Layer, Network};
use backreach_numeric::round::TINY;
use backreach_numeric::{Interval, Line, Panel, Product};

use super::backward::{Backward, COLUMNS, Node, Start};

/// The first step as a share of a slope's range. Steps then shrink geometrically to `LAST_STEP`.
const FIRST_STEP: f64 = 0.5;
const LAST_STEP: f64 = 0.01;

/// A convex kink at zero: every line through the origin with a slope in `slopes` lies below it.
struct Hinge {
    neuron: usize,
    slopes: Interval,
    bias: f64,
    error: f64,
    /// For each column: the slope, and Adam's two moments.
    state: [[f64; 3]; COLUMNS],
}

impl Hinge {
    fn line(&self, column: usize) -> Line {
        let slope = self.state[column][0];
        Line::new(slope, slope * self.bias - self.error)
    }
}

#[derive(Default)]
struct Record {
    hinges: Vec<Hinge>,
    /// The live neurons that are not hinges.
    others: Vec<u32>,
    /// The coefficients before substitution.
    coefficients: Panel,
    /// The values of the linear network.
    values: Panel,
}

pub(super) struct Optimizer {
    iterations: usize,
    records: Vec<Record>,
}

impl Optimizer {
    pub(super) fn new(network: &Network, iterations: usize) -> Self {
        Self { iterations, records: (0..=network.layers().len()).map(|_| Record::default()).collect() }
    }

    pub(super) fn set_hinges(
        &mut self,
        index: usize,
        layer: &Layer,
        ranges: &[Interval],
        sizes: &[f64],
        gamma: f64,
    ) {
        let hinges = &mut self.records[index + 1].hinges;
        hinges.clear();
        for (neuron, (&activation, range)) in layer.activations().iter().zip(ranges).enumerate() {
            let slopes = match activation {
                Activation::Relu => Interval::new(0.0, 1.0),
                Activation::LeakyRelu { slope } if slope < 1.0 => Interval::new(slope, 1.0),
                _ => continue,
            };
            if range.lower < 0.0 && range.upper > 0.0 {
                let error = gamma * slopes.magnitude() * sizes[neuron] + TINY;
                hinges.push(Hinge {
                    neuron,
                    slopes,
                    bias: layer.bias()[neuron],
                    error,
                    state: [[0.0; 3]; COLUMNS],
                });
            }
        }
    }

    pub(super) fn descend<'a>(
        &mut self,
        backward: &mut Backward<'a>,
        start: Start<'_>,
        keep: &mut dyn FnMut(&Backward<'a>),
    ) {
        let known = if let Start::Sums { layer, .. } = start { layer } else { self.records.len() - 1 };
        let mut free = false;
        for (record, node) in self.records.iter_mut().zip(&backward.nodes).take(known + 1) {
            record.prepare(node);
            free |= !record.hinges.is_empty();
        }
        let iterations = if free { self.iterations } else { 0 };
        for iteration in 0..=iterations {
            backward.run(start, |index, node, offsets| self.records[index].substitute(node, offsets));
            keep(backward);
            if iteration < iterations {
                let step =
                    FIRST_STEP * libm::pow(LAST_STEP / FIRST_STEP, iteration as f64 / iterations as f64);
                self.step(backward, start.columns(), step);
            }
        }
    }

    /// Evaluates the linear network at each column's maximiser, and moves the slopes downhill.
    fn step(&mut self, backward: &Backward<'_>, columns: usize, step: f64) {
        let (input, corner) = (&backward.nodes[0], &mut self.records[0].values);
        corner.reset(input.lines.len(), columns);
        for (i, lines) in input.lines.iter().enumerate() {
            for (x, &coefficient) in corner.row_mut(i).iter_mut().zip(input.coefficients.row(i)) {
                *x = if coefficient > 0.0 { lines.upper.intercept } else { lines.lower.intercept };
            }
        }
        for (index, node) in backward.nodes.iter().enumerate().skip(1).filter(|(_, node)| node.reached) {
            let (earlier, [record, ..]) = self.records.split_at_mut(index) else { continue };
            record.values.reset(node.lines.len(), columns);
            for term in backward.network.layers()[index - 1].terms() {
                let part =
                    Product { rows: &node.live, inner: &backward.nodes[term.source].live, accumulate: true };
                term.weights.multiply(&earlier[term.source].values, &mut record.values, part);
            }
            record.activate(node, step);
        }
    }
}

impl Record {
    /// Starts every slope at CROWN's choice.
    fn prepare(&mut self, node: &Node) {
        for hinge in &mut self.hinges {
            let slope = node.lines[hinge.neuron].lower.slope.clamp(hinge.slopes.lower, hinge.slopes.upper);
            hinge.state.fill([slope, 0.0, 0.0]);
        }
        let mut hinges = self.hinges.iter().peekable();
        self.others.clear();
        self.others.extend(
            node.live.iter().filter(|&&j| hinges.next_if(|hinge| hinge.neuron == j as usize).is_none()),
        );
    }

    fn substitute(&mut self, node: &mut Node, offsets: &mut Panel) {
        self.coefficients.clone_from(&node.coefficients);
        node.coefficients.substitute(&self.others, &node.lines, offsets);
        for hinge in &self.hinges {
            let entries = node.coefficients.row_mut(hinge.neuron).iter_mut().zip(offsets.row_mut(0));
            for (column, (coefficient, offset)) in entries.enumerate() {
                let line =
                    if *coefficient > 0.0 { node.lines[hinge.neuron].upper } else { hinge.line(column) };
                *offset += *coefficient * line.intercept;
                *coefficient *= line.slope;
            }
        }
    }

    fn activate(&mut self, node: &Node, step: f64) {
        for j in self.others.iter().map(|&j| j as usize) {
            for (value, &coefficient) in self.values.row_mut(j).iter_mut().zip(self.coefficients.row(j)) {
                *value = if coefficient > 0.0 { node.lines[j].upper } else { node.lines[j].lower }.at(*value);
            }
        }
        for hinge in &mut self.hinges {
            let entries =
                self.values.row_mut(hinge.neuron).iter_mut().zip(self.coefficients.row(hinge.neuron));
            for (column, (value, &coefficient)) in entries.enumerate() {
                let gradient = coefficient.min(0.0) * (*value + hinge.bias);
                *value = if coefficient > 0.0 { node.lines[hinge.neuron].upper } else { hinge.line(column) }
                    .at(*value);
                let [slope, mean, square] = &mut hinge.state[column];
                *mean = 0.5 * *mean + 0.5 * gradient;
                *square = 0.8 * *square + 0.2 * gradient * gradient;
                let moved = *slope - step * hinge.slopes.width() * *mean / (square.sqrt() + TINY);
                // Unlike `clamp`, this turns NaN into a valid slope.
                *slope = moved.max(hinge.slopes.lower).min(hinge.slopes.upper);
            }
        }
    }
}
