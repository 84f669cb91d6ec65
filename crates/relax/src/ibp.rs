//! Interval bound propagation, which the other relaxers build on.

use backreach_network::Network;
use backreach_numeric::round::gamma;
use backreach_numeric::{Balls, Interval};

use crate::envelope::image;
use crate::squashing::{Squasher, squashing};
use crate::{Relaxation, Relaxer, RelaxerWorker};

/// Interval bound propagation: the cheapest relaxer, whose bounds are constants.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ibp;

impl Relaxer for Ibp {
    fn worker<'a>(&self, network: &'a Network) -> Box<dyn RelaxerWorker + 'a> {
        Box::new(NodeBalls::new(network))
    }
}

impl RelaxerWorker for NodeBalls<'_> {
    fn relax(&mut self, input: &[Interval], relaxation: &mut Relaxation) {
        let network = self.network;
        self.nodes[0].set_ranges(input.iter().copied());
        for index in 0..network.layers().len() {
            if !self.sum(index) {
                return;
            }
            let ranges = &mut relaxation.neurons[network.neurons_of(index)];
            ranges.iter_mut().zip(self.sums.ranges()).for_each(|(range, sum)| *range = sum);
            self.activate(index, ranges);
        }
        write_constant_bounds(network, relaxation);
    }
}

/// Fills in the outputs and their lines from the ranges of the last layer.
pub(crate) fn write_constant_bounds(network: &Network, relaxation: &mut Relaxation) {
    let last = network.layers().len() - 1;
    let ranges = &relaxation.neurons[network.neurons_of(last)];
    for (i, (&activation, &range)) in network.layers()[last].activations().iter().zip(ranges).enumerate() {
        relaxation.outputs[i] = image(activation, range);
        relaxation.offsets[i] = relaxation.outputs[i];
    }
}

/// The ranges of a network's outputs over a box whose sides may be infinite.
pub fn output_ranges(network: &Network, input: &[Interval]) -> Vec<Interval> {
    let mut nodes = vec![input.to_vec()];
    for layer in network.layers() {
        let value = |(j, &activation)| {
            let terms =
                layer.terms().iter().map(|term| Interval::dot(term.weights.row(j), &nodes[term.source]));
            image(activation, terms.fold(Interval::point(layer.bias()[j]), |sum, term| sum + term))
        };
        nodes.push(layer.activations().iter().enumerate().map(value).collect());
    }
    nodes.swap_remove(network.layers().len())
}

/// The values of every node of a network, as balls.
pub(crate) struct NodeBalls<'a> {
    network: &'a Network,
    pub(crate) nodes: Vec<Balls>,
    /// The sums of the layer in hand, with their rounding error in the radii.
    pub(crate) sums: Balls,
    /// Covers the roundings of the longest sum in any pass over the network.
    pub(crate) gamma: f64,
    pub(crate) squasher: Squasher,
}

impl<'a> NodeBalls<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let layers = network.layers();
        let fan_in =
            layers.iter().map(|layer| layer.terms().iter().map(|term| term.weights.columns() + 1).sum());
        let backward: usize =
            layers.iter().map(|layer| (layer.width() + 1) * layer.terms().len().max(1)).sum();
        Self {
            network,
            nodes: (0..=layers.len()).map(|node| Balls::zeros(network.width(node))).collect(),
            sums: Balls::default(),
            gamma: gamma(fan_in.fold(backward + network.inputs(), usize::max) + 8),
            squasher: Squasher::default(),
        }
    }

    /// Computes a layer's sums, and says whether they are small enough to be trusted.
    #[inline]
    pub(crate) fn sum(&mut self, index: usize) -> bool {
        let layer = &self.network.layers()[index];
        let terms = layer.terms().iter().map(|term| (&term.weights, &self.nodes[term.source]));
        self.sums.set_sum(terms, layer.bias(), self.gamma)
    }

    /// Sets a layer's values, from the ranges of its sums.
    #[inline]
    pub(crate) fn activate(&mut self, index: usize, ranges: &[Interval]) {
        let (activations, values) = (self.network.layers()[index].activations(), &mut self.nodes[index + 1]);
        match squashing(activations) {
            Some(activation) => values.set_ranges(self.squasher.images(activation, ranges)),
            None => values.set_ranges(activations.iter().zip(ranges).map(|(&f, &range)| image(f, range))),
        }
    }
}
