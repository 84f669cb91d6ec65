//! Back-substitution, for a few bounds at a time so that the coefficients stay in cache.

use backreach_network::Network;
use backreach_numeric::round::TINY;
use backreach_numeric::{Interval, Line, LinePair, Panel, Product};

use super::alpha::Optimizer;

/// Bounds in one pass. Column `2p` bounds the `p`-th value from above, and column `2p + 1` its negative.
pub(super) const COLUMNS: usize = 32;

/// The values to bound.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    /// Some of a layer's sums, with the size of each sum in the layer.
    Sums { layer: usize, neurons: &'a [u32], sizes: &'a [f64], gamma: f64 },
    /// A run of the network's outputs.
    Outputs { first: usize, count: usize },
}

impl Start<'_> {
    pub(super) fn columns(self) -> usize {
        match self {
            Self::Sums { neurons, .. } => 2 * neurons.len(),
            Self::Outputs { count, .. } => 2 * count,
        }
    }
}

pub(super) struct Node {
    pub(super) lines: Vec<LinePair>,
    /// The values that are not identically zero. No other row of `coefficients` is read or written.
    pub(super) live: Vec<u32>,
    pub(super) coefficients: Panel,
    /// Whether the current bounds depend on this node.
    pub(super) reached: bool,
}

pub(super) struct Backward<'a> {
    pub(super) network: &'a Network,
    pub(super) nodes: Vec<Node>,
    /// The constants of the affine bounds.
    offsets: Panel,
    /// Their greatest values over the box.
    maxima: Panel,
}

impl<'a> Backward<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let node = |index: usize| Node {
            lines: vec![LinePair::default(); network.width(index)],
            live: (0..network.width(index) as u32).collect(),
            coefficients: Panel::default(),
            reached: false,
        };
        let nodes = (0..=network.layers().len()).map(node).collect();
        Self { network, nodes, offsets: Panel::default(), maxima: Panel::default() }
    }

    pub(super) fn node_mut(&mut self, index: usize) -> &mut Node {
        &mut self.nodes[index]
    }

    /// An input's lines keep its coefficient, and add its extreme value to the bound.
    pub(super) fn set_input(&mut self, input: &[Interval], gamma: f64) {
        for (lines, side) in self.nodes[0].lines.iter_mut().zip(input) {
            let error = gamma * side.magnitude() + TINY;
            *lines = LinePair {
                lower: Line::new(1.0, side.lower - error),
                upper: Line::new(1.0, side.upper + error),
            };
        }
    }

    /// Computes the bounds, and shows each candidate for them to `keep`.
    pub(super) fn solve(
        &mut self,
        start: Start<'_>,
        optimizer: Option<&mut Optimizer>,
        keep: &mut dyn FnMut(&Self),
    ) {
        if let Some(optimizer) = optimizer {
            optimizer.descend(self, start, keep);
        } else {
            self.run(start, |_, node, offsets| {
                node.coefficients.substitute(&node.live, &node.lines, offsets)
            });
            keep(self);
        }
    }

    /// One pass, in which `substitute` replaces the values of each node by their lines.
    #[inline]
    pub(super) fn run(&mut self, start: Start<'_>, mut substitute: impl FnMut(usize, &mut Node, &mut Panel)) {
        let columns = start.columns();
        for index in (1..=self.seed(start)).rev() {
            let (earlier, [node, ..]) = self.nodes.split_at_mut(index) else { continue };
            if node.reached {
                substitute(index, node, &mut self.offsets);
                for term in self.network.layers()[index - 1].terms() {
                    let source = &mut earlier[term.source];
                    let accumulate = std::mem::replace(&mut source.reached, true);
                    source.coefficients.reshape(source.lines.len(), columns);
                    let part = Product { rows: &source.live, inner: &node.live, accumulate };
                    term.weights.multiply_transposed(&node.coefficients, &mut source.coefficients, part);
                }
            }
        }
        let input = &mut self.nodes[0];
        if !input.reached {
            input.coefficients.reset(input.lines.len(), columns);
        }
        self.maxima.clone_from(&self.offsets);
        input.coefficients.substitute(&input.live, &input.lines, &mut self.maxima);
    }

    /// Writes the first coefficients, and returns the last node that may have any.
    fn seed(&mut self, start: Start<'_>) -> usize {
        let columns = start.columns();
        self.nodes.iter_mut().for_each(|node| node.reached = false);
        self.offsets.reset(1, columns);
        match start {
            Start::Sums { layer: index, neurons, sizes, gamma } => {
                let layer = &self.network.layers()[index];
                for (pair, &j) in self.offsets.row_mut(0).as_chunks_mut().0.iter_mut().zip(neurons) {
                    let (bias, error) = (layer.bias()[j as usize], gamma * sizes[j as usize] + TINY);
                    *pair = [error + bias, error - bias];
                }
                for term in layer.terms() {
                    let source = &mut self.nodes[term.source];
                    let accumulate = std::mem::replace(&mut source.reached, true);
                    source.coefficients.reshape(source.lines.len(), columns);
                    let part = Product { rows: &source.live, inner: neurons, accumulate };
                    term.weights.pick_with_negatives(&mut source.coefficients, part);
                }
                index
            }
            Start::Outputs { first, count } => {
                let last = self.nodes.len() - 1;
                let node = &mut self.nodes[last];
                node.reached = true;
                node.coefficients.reset(node.lines.len(), columns);
                for pair in 0..count {
                    node.coefficients.row_mut(first + pair)[2 * pair..][..2].copy_from_slice(&[1.0, -1.0]);
                }
                self.offsets.row_mut(0).fill(TINY);
                last
            }
        }
    }

    /// The range of the `pair`-th value. A side that overflowed is infinite.
    pub(super) fn range(&self, pair: usize) -> Interval {
        let maximum = |column: usize| {
            Some(self.maxima.row(0)[column]).filter(|bound| bound.is_finite()).unwrap_or(f64::INFINITY)
        };
        Interval::new(-maximum(2 * pair + 1), maximum(2 * pair))
    }

    /// Writes the slopes of the line above (for an even column) or below a value, and returns its constant.
    pub(super) fn line(&self, column: usize, slopes: &mut [f64]) -> f64 {
        let sign = if column.is_multiple_of(2) { 1.0 } else { -1.0 };
        for (i, slope) in slopes.iter_mut().enumerate() {
            *slope = sign * self.nodes[0].coefficients.row(i)[column];
        }
        sign * self.offsets.row(0)[column]
    }
}
