//! Interval bound propagation, which the other relaxers build on.

use backreach_network::Network;
use backreach_numeric::round::{HUGE, TINY, gamma};
use backreach_numeric::{Interval, Panel};

use crate::envelope::image;
use crate::{Relaxation, Relaxer, RelaxerWorker};

/// Interval bound propagation: the cheapest relaxer, whose bounds are constants.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ibp;

impl Relaxer for Ibp {
    fn worker<'a>(&self, network: &'a Network) -> Box<dyn RelaxerWorker + 'a> {
        Box::new(Balls::new(network))
    }
}

impl RelaxerWorker for Balls<'_> {
    fn relax(&mut self, input: &[Interval], relaxation: &mut Relaxation) {
        let network = self.network;
        self.set(0, input.iter().copied());
        for (index, layer) in network.layers().iter().enumerate() {
            if !self.sum(index) {
                return;
            }
            let ranges = &mut relaxation.neurons[network.neurons_of(index)];
            ranges.iter_mut().zip(self.sums()).for_each(|(range, sum)| *range = sum);
            self.set(index + 1, layer.activations().iter().zip(&*ranges).map(|(&f, &range)| image(f, range)));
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

pub(crate) const CENTRE: usize = 0;
pub(crate) const RADIUS: usize = 1;
pub(crate) const SIZE: usize = 2;

/// Each node's values as a centre and a radius, with a bound on their size that measures rounding error.
pub(crate) struct Balls<'a> {
    network: &'a Network,
    nodes: Vec<Panel>,
    sum: Panel,
    /// Covers the roundings of the longest sum in any pass over the network.
    pub(crate) gamma: f64,
}

impl<'a> Balls<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let layers = network.layers();
        let fan_in =
            layers.iter().map(|layer| layer.terms().iter().map(|term| term.weights.columns() + 1).sum());
        let backward: usize =
            layers.iter().map(|layer| (layer.width() + 1) * layer.terms().len().max(1)).sum();
        Self {
            network,
            nodes: (0..=layers.len()).map(|node| Panel::zeros(3, network.width(node))).collect(),
            sum: Panel::default(),
            gamma: gamma(fan_in.fold(backward + network.inputs(), usize::max) + 8),
        }
    }

    /// Sets a node from the range of each of its values.
    #[inline]
    pub(crate) fn set(&mut self, node: usize, ranges: impl Iterator<Item = Interval>) {
        self.set_balls(
            node,
            ranges.map(|range| {
                let (centre, radius) = range.centre_radius();
                [centre, radius, centre.abs() + radius]
            }),
        );
    }

    /// Sets a node from the centre, radius and size of each of its values.
    #[inline]
    pub(crate) fn set_balls(&mut self, node: usize, balls: impl Iterator<Item = [f64; 3]>) {
        let [centres, radii, sizes] = self.nodes[node].first_rows_mut();
        for (((centre, radius), size), ball) in centres.iter_mut().zip(radii).zip(sizes).zip(balls) {
            [*centre, *radius, *size] = ball;
        }
    }

    /// Computes a layer's sums, with their rounding error in the radii. False if they are too large to trust.
    #[inline]
    pub(crate) fn sum(&mut self, index: usize) -> bool {
        let layer = &self.network.layers()[index];
        self.sum.reset(3, layer.width());
        for term in layer.terms() {
            term.weights.apply_ball(&self.nodes[term.source], &mut self.sum);
        }
        let [centres, radii, sizes] = self.sum.first_rows_mut();
        let mut trusted = true;
        for (((centre, radius), size), bias) in centres.iter_mut().zip(radii).zip(sizes).zip(layer.bias()) {
            *centre += bias;
            *size += bias.abs();
            *radius += self.gamma * *size + TINY;
            trusted &= *size < HUGE;
        }
        trusted
    }

    /// One row of the last sum. `SIZE` is `|W| |h| + |b|`.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[f64] {
        self.sum.row(row)
    }

    /// The ranges of the last sum.
    #[inline]
    pub(crate) fn sums(&self) -> impl Iterator<Item = Interval> {
        // The radii hold enough spare rounding error for this last addition.
        self.row(CENTRE)
            .iter()
            .zip(self.row(RADIUS))
            .map(|(centre, radius)| Interval::new(centre - radius, centre + radius))
    }
}
