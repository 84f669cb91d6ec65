//! CROWN (Zhang et al., 2018): each neuron is replaced by one of two lines, from the outputs back to the input.
//!
//! The products round to nearest. A step of back-substitution with coefficient `λ` on a neuron with line
//! `s z + t` errs by at most `γ |λ| (|s| (|W| |h| + |b|) + |t|)`, so that much is added to each line's
//! intercept beforehand, and rounding costs no further work.

mod alpha;
mod backward;

use alpha::Optimizer;
use backreach_network::{Activation, Network};
use backreach_numeric::round::{HUGE, TINY};
use backreach_numeric::{Interval, Line, LinePair};
use backward::{Backward, COLUMNS, Node, Start};

use crate::envelope::{lines, straight};
use crate::ibp::{NodeBalls, write_constant_bounds};
use crate::squashing::squashing;
use crate::{Relaxation, Relaxer, RelaxerWorker};

/// A layer with this many undecided neurons takes long enough to be worth interrupting. Those left keep their intervals.
const WATCHED: usize = 256;

/// CROWN, by default intersected with interval bounds at every layer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crown {
    plain: bool,
}

impl Crown {
    /// CROWN as published, with no interval bounds. It can be far looser on wide boxes.
    pub fn plain() -> Self {
        Self { plain: true }
    }
}

impl Relaxer for Crown {
    fn worker<'a>(&self, network: &'a Network) -> Box<dyn RelaxerWorker + 'a> {
        Box::new(Worker::new(network, self.plain))
    }
}

/// α-CROWN (Xu et al., 2021): CROWN with the lower slope of each undecided ReLU optimised for each bound.
/// Its ranges are never looser than those of [`Crown`].
#[derive(Clone, Copy, Debug)]
pub struct AlphaCrown {
    iterations: usize,
}

impl AlphaCrown {
    /// Takes this many gradient steps for each bound; the default is 30.
    pub fn new(iterations: usize) -> Self {
        Self { iterations }
    }
}

impl Default for AlphaCrown {
    fn default() -> Self {
        Self::new(30)
    }
}

impl Relaxer for AlphaCrown {
    fn worker<'a>(&self, network: &'a Network) -> Box<dyn RelaxerWorker + 'a> {
        let optimizer = Optimizer::new(network, self.iterations);
        Box::new(Optimizing { worker: Worker::new(network, false), optimizer })
    }
}

struct Optimizing<'a> {
    worker: Worker<'a>,
    optimizer: Optimizer,
}

impl RelaxerWorker for Optimizing<'_> {
    fn relax(&mut self, input: &[Interval], relaxation: &mut Relaxation) {
        self.relax_until(input, relaxation, &|| false);
    }

    fn relax_until(&mut self, input: &[Interval], relaxation: &mut Relaxation, must_stop: &dyn Fn() -> bool) {
        // The second pass only ever intersects what the first has found.
        self.worker.pass(input, relaxation, None, must_stop);
        // Lines that are better at their extremes can be worse elsewhere, so CROWN's are kept as well.
        relaxation.lower_slopes.extend_from_within(..);
        relaxation.upper_slopes.extend_from_within(..);
        relaxation.offsets.extend_from_within(..);
        self.worker.pass(input, relaxation, Some(&mut self.optimizer), must_stop);
    }
}

struct Worker<'a> {
    network: &'a Network,
    plain: bool,
    balls: NodeBalls<'a>,
    backward: Backward<'a>,
    wanted: Vec<u32>,
    /// For each output, the bounds that its stored lines give.
    line_bounds: Vec<Interval>,
}

impl RelaxerWorker for Worker<'_> {
    fn relax(&mut self, input: &[Interval], relaxation: &mut Relaxation) {
        self.pass(input, relaxation, None, &|| false);
    }

    fn relax_until(&mut self, input: &[Interval], relaxation: &mut Relaxation, must_stop: &dyn Fn() -> bool) {
        self.pass(input, relaxation, None, must_stop);
    }
}

impl<'a> Worker<'a> {
    fn new(network: &'a Network, plain: bool) -> Self {
        let line_bounds = vec![Interval::ALL; network.outputs()];
        Self {
            network,
            plain,
            balls: NodeBalls::new(network),
            backward: Backward::new(network),
            wanted: Vec::new(),
            line_bounds,
        }
    }

    fn pass(
        &mut self,
        input: &[Interval],
        relaxation: &mut Relaxation,
        mut optimizer: Option<&mut Optimizer>,
        must_stop: &dyn Fn() -> bool,
    ) {
        let network = self.network;
        if !input.iter().all(|side| side.lower.abs() < HUGE && side.upper.abs() < HUGE) {
            return;
        }
        self.balls.nodes[0].set_ranges(input.iter().copied());
        self.backward.set_input(input, self.balls.gamma);
        for (index, layer) in network.layers().iter().enumerate() {
            if !self.balls.sum(index) {
                return;
            }
            let ranges = &mut relaxation.neurons[network.neurons_of(index)];
            self.bound_layer(index, ranges, optimizer.as_deref_mut(), must_stop);
            self.set_lines(index, ranges);
            if let Some(optimizer) = optimizer.as_deref_mut() {
                optimizer.set_hinges(index, layer, ranges, self.balls.sums.sizes(), self.balls.gamma);
            }
            self.balls.activate(index, ranges);
        }
        self.bound_outputs(relaxation, optimizer);
    }

    /// Bounds the sums of a layer, by back-substitution where intervals leave a neuron undecided.
    fn bound_layer(
        &mut self,
        index: usize,
        ranges: &mut [Interval],
        mut optimizer: Option<&mut Optimizer>,
        must_stop: &dyn Fn() -> bool,
    ) {
        let layer = &self.network.layers()[index];
        // Intervals are exact for a layer that reads only the input.
        let deep = layer.terms().iter().any(|term| term.source > 0);
        self.wanted.resize(layer.width(), 0);
        let mut wanted = 0;
        for (j, ((range, sum), &activation)) in
            ranges.iter_mut().zip(self.balls.sums.ranges()).zip(layer.activations()).enumerate()
        {
            *range = range.intersect(sum);
            let undecided = match activation {
                Activation::Relu => (range.lower < 0.0) & (range.upper > 0.0),
                _ => straight(activation, *range).is_none(),
            };
            self.wanted[wanted] = j as u32;
            wanted += usize::from(deep & (self.plain | undecided));
        }
        self.wanted.truncate(wanted);
        for neurons in self.wanted.chunks(COLUMNS / 2).take_while(|_| wanted < WATCHED || !must_stop()) {
            let start = Start::Sums {
                layer: index,
                neurons,
                sizes: self.balls.sums.sizes(),
                gamma: self.balls.gamma,
            };
            let mut keep = |backward: &Backward<'_>| {
                for (pair, &j) in neurons.iter().enumerate() {
                    let (found, range) = (backward.range(pair), &mut ranges[j as usize]);
                    *range = if self.plain && found.is_finite() { found } else { range.intersect(found) };
                }
            };
            self.backward.solve(start, optimizer.as_deref_mut(), &mut keep);
        }
    }

    fn set_lines(&mut self, index: usize, ranges: &[Interval]) {
        let (layer, node) = (&self.network.layers()[index], self.backward.node_mut(index + 1));
        let (sums, squasher) =
            ((layer.bias(), self.balls.sums.sizes(), self.balls.gamma), &mut self.balls.squasher);
        match squashing(layer.activations()).and_then(|activation| squasher.lines(activation, ranges)) {
            Some(pairs) => store_lines(node, pairs, sums),
            None => {
                let neurons = layer.activations().iter().zip(ranges);
                store_lines(node, neurons.map(|(&activation, &range)| lines(activation, range)), sums)
            }
        }
    }

    fn bound_outputs(&mut self, relaxation: &mut Relaxation, mut optimizer: Option<&mut Optimizer>) {
        let (inputs, outputs) = (self.network.inputs(), self.network.outputs());
        if optimizer.is_none() {
            write_constant_bounds(self.network, relaxation);
            self.line_bounds.fill(Interval::ALL);
        }
        for first in (0..outputs).step_by(COLUMNS / 2) {
            let count = (outputs - first).min(COLUMNS / 2);
            let mut keep = |backward: &Backward<'_>| {
                for (pair, i) in (first..first + count).enumerate() {
                    let (found, best) = (backward.range(pair), &mut self.line_bounds[i]);
                    if found.upper < best.upper {
                        relaxation.offsets[i].upper =
                            backward.line(2 * pair, &mut relaxation.upper_slopes[i * inputs..][..inputs]);
                    }
                    if found.lower > best.lower {
                        relaxation.offsets[i].lower =
                            backward.line(2 * pair + 1, &mut relaxation.lower_slopes[i * inputs..][..inputs]);
                    }
                    *best = best.intersect(found);
                    relaxation.outputs[i] =
                        if self.plain { found } else { relaxation.outputs[i].intersect(found) };
                }
            };
            self.backward.solve(Start::Outputs { first, count }, optimizer.as_deref_mut(), &mut keep);
        }
    }
}

/// Stores each neuron's lines in terms of `W h`, with the bias and the rounding error in the intercepts.
#[inline]
fn store_lines(
    node: &mut Node,
    pairs: impl Iterator<Item = LinePair>,
    (bias, sizes, gamma): (&[f64], &[f64], f64),
) {
    node.live.resize(bias.len(), 0);
    let mut live = 0;
    for (j, (((LinePair { lower, upper }, &bias), &size), stored)) in
        pairs.zip(bias).zip(sizes).zip(&mut node.lines).enumerate()
    {
        let fold = |line: Line, sign: f64| {
            let error = gamma * (line.slope.abs() * size + line.intercept.abs()) + TINY;
            Line::new(line.slope, line.at(bias) + sign * error)
        };
        *stored = LinePair { lower: fold(lower, -1.0), upper: fold(upper, 1.0) };
        node.live[live] = j as u32;
        live += usize::from(
            lower.slope.abs() + lower.intercept.abs() + upper.slope.abs() + upper.intercept.abs() != 0.0,
        );
    }
    node.live.truncate(live);
}
