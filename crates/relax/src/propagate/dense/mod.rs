//! The method for any network: a matrix product for each layer.
//!
//! Errors go forward as intervals, which serves for the next layer's ranges. For the outputs a [backward
//! pass](backward) lets them cancel. In a deep network the larger ones get a row of their own beside `J`. In a
//! shallow one with many inputs, the [bends] of smooth neurons cancel too.

mod backward;
mod bends;

use backreach_network::Network;
use backreach_numeric::round::{TINY, gamma};
use backreach_numeric::{Form, Forms, Interval, Panel, Product, Strip, list_where, vectorized};
use backward::Start;

use super::{Enclosure, Input};
use crate::envelope::image;
use crate::ibp::NodeBalls;
use crate::squashing::squashing;
use crate::strip::strips;

/// A neuron's error gets a row if it is this share of the neuron's range, for at most this many in a layer.
const WORTH_A_ROW: f64 = 1e-3;
const MOST_ROWS: usize = 192;

/// A very wide layer gets fewer: its rows times the square of its width are at most this.
const MOST_ROW_WORK: usize = 1 << 26;

/// A layer of at most this many neurons, such as a squashing of the outputs, gets a backward pass of its own.
const NARROW: usize = 8;

/// Over inputs that are narrower than this, as a single run's are, the bends of neurons are lost in rounding.
const WORTH_BENDING: f64 = 1e-6;

/// The rows of [`Dense::reaches`]. Each is how far a sum can be from its constant because of:
/// the inputs' symbols,
const BY_SYMBOLS: usize = 0;
/// the inputs' errors,
const BY_ERRORS: usize = 1;
/// the neurons that have rows,
const BY_ROWS: usize = 2;
/// the inputs, each on its own,
const BY_INPUTS: usize = 3;
/// the inputs in their known ranges, as a shift and a radius,
const SHIFT: usize = 4;
const BY_RANGES: usize = 5;
/// and the other errors of the neurons.
const BY_NEURONS: usize = 6;

/// One node of the network. Vectors run along its neurons.
#[derive(Default)]
struct Node {
    /// The rows of its sums and of its values: `J`, then one for each earlier neuron that has a row.
    sums: Panel,
    values: Panel,
    /// For each of its own neurons that has a row: the row, the neuron, and the radius of its strip.
    own_rows: Vec<(usize, usize, f64)>,
    /// The neurons whose strips have a slope.
    live: Vec<u32>,
    /// The neurons that are not proven to be zero.
    nonzero: Vec<u32>,
    slopes: Vec<f64>,
    /// The error that each neuron adds and that has no row.
    errors: Panel,
    /// Those errors as parabolas.
    parabolas: Panel,
    /// Each strip's radius, as a share of how far the neuron's sum spreads.
    looseness: Vec<f64>,
    /// Whether a wide layer with activations follows the next such layer.
    deep: bool,
}

pub(super) struct Dense<'a> {
    network: &'a Network,
    nodes: Vec<Node>,
    balls: NodeBalls<'a>,
    /// A row for each symbol, with its coefficient in each input.
    generators: Panel,
    inputs: Vec<Input>,
    reaches: Panel,
    /// The range of each sum of the layer in hand.
    ranges: Vec<Interval>,
    strips: Vec<Strip>,
    /// The rows so far.
    rows: usize,
    indices: Vec<u32>,
    backward: backward::Backward,
    bends: bends::Bends,
    /// Whether the network suits parabolas.
    is_smooth: bool,
    pub(super) effort: u64,
}

impl<'a> Dense<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let layers = network.layers();
        let node = |node: usize| Node {
            deep: layers[node..]
                .iter()
                .filter(|layer| !layer.is_linear())
                .skip(1)
                .any(|layer| layer.width() > NARROW),
            ..Node::default()
        };
        let widest = (0..=layers.len()).map(|node| network.width(node)).max().unwrap_or(0);
        let nodes: Vec<Node> = (0..=layers.len()).map(node).collect();
        let is_smooth = bends::INPUTS.contains(&network.inputs())
            && !nodes[1..].iter().zip(layers).any(|(node, layer)| node.deep && !layer.is_linear())
            && layers.iter().any(|layer| layer.width() > NARROW && squashing(layer.activations()).is_some());
        Self {
            network,
            nodes,
            bends: bends::Bends::default(),
            is_smooth,
            balls: NodeBalls::new(network),
            generators: Panel::default(),
            inputs: Vec::new(),
            reaches: Panel::default(),
            ranges: Vec::new(),
            strips: Vec::new(),
            rows: 0,
            indices: (0..(widest + MOST_ROWS * layers.len()) as u32).collect(),
            backward: backward::Backward::default(),
            effort: 0,
        }
    }

    /// Says whether the numbers were small enough to be trusted.
    pub(super) fn enclose(
        &mut self,
        forms: &Forms,
        inputs: &[Form],
        known: &[Input],
        enclosure: &mut Enclosure,
    ) -> bool {
        self.set_inputs(forms, inputs, known);
        let bends = self.is_smooth && self.inputs.iter().any(|input| input.size > WORTH_BENDING);
        for index in 0..self.network.layers().len() {
            if !self.balls.sum(index) {
                return false;
            }
            self.multiply(index);
            self.measure(index);
            self.cancel_errors(index);
            vectorized(
                #[inline(always)]
                || {
                    self.find_ranges(index);
                    self.activate(index);
                },
            );
            if bends {
                self.fit_parabolas(index);
            }
        }
        self.pass_backward(self.network.layers().len() - 1, Start::Values);
        if bends {
            self.shorten_generators();
        }
        for output in 0..self.network.outputs() {
            let bent = if bends { self.error_by_parabolas(output) } else { Interval::ALL };
            self.push_output(output, bent, enclosure);
        }
        true
    }

    fn set_inputs(&mut self, forms: &Forms, inputs: &[Form], known: &[Input]) {
        let (n, node) = (inputs.len(), &mut self.nodes[0]);
        self.generators.reshape(forms.symbols(), n);
        known.clone_into(&mut self.inputs);
        node.values.reset(n, n);
        for (i, &input) in inputs.iter().enumerate() {
            let coefficients = forms.get(input).coefficients;
            coefficients.iter().enumerate().for_each(|(symbol, &a)| self.generators.row_mut(symbol)[i] = a);
            node.values.row_mut(i)[i] = 1.0;
        }
        node.live.clear();
        node.live.extend(0..n as u32);
        self.balls.nodes[0]
            .set(known.iter().map(|input| [input.origin, 0.0, input.origin.abs() + input.size]));
        self.rows = n;
    }

    /// Computes the rows of a layer's sums.
    fn multiply(&mut self, index: usize) {
        let layer = &self.network.layers()[index];
        let (earlier, [node, ..]) = self.nodes.split_at_mut(index + 1) else { return };
        node.sums.reset(self.rows, layer.width());
        for term in layer.terms() {
            let source = &earlier[term.source];
            let inherited = source.values.rows();
            let part = Product { rows: &self.indices[..inherited], inner: &source.live, accumulate: true };
            term.weights.map_rows(&source.values, &mut node.sums, part);
            for &(row, neuron, radius) in &source.own_rows {
                let entries = node.sums.row_mut(row).iter_mut().zip(term.weights.column(neuron));
                entries.for_each(|(entry, weight)| *entry += weight * radius);
            }
            self.effort +=
                (layer.width() * (8 * term.weights.columns() + 2 * inherited * source.live.len())) as u64;
        }
    }

    /// Computes how far a layer's sums can be from their constants.
    fn measure(&mut self, index: usize) {
        let (sums, n, reaches) = (&self.nodes[index + 1].sums, self.inputs.len(), &mut self.reaches);
        let inputs = || self.inputs.iter().enumerate();
        reaches.reset(BY_NEURONS + 1, sums.width());
        reaches.set_product_norms(BY_SYMBOLS, &self.generators, sums);
        reaches.add_absolute_rows(BY_ERRORS, sums, inputs().map(|(i, input)| (i, input.error)));
        reaches.add_absolute_rows(BY_ROWS, sums, (n..self.rows).map(|row| (row, 1.0)));
        reaches.add_absolute_rows(BY_INPUTS, sums, inputs().map(|(i, input)| (i, input.size)));
        reaches.add_rows(SHIFT, sums, inputs().map(|(i, input)| (i, input.range.0)));
        reaches.add_absolute_rows(BY_RANGES, sums, inputs().map(|(i, input)| (i, input.range.1)));
        self.effort += (sums.width() * (3 * n * (self.generators.rows() + 8) + 300)) as u64;
    }

    /// Lets the errors of earlier layers cancel in the sums of a narrow one.
    fn cancel_errors(&mut self, index: usize) {
        let layers = self.network.layers();
        let earlier = layers[..index].iter().filter(|layer| !layer.is_linear()).count();
        self.reaches.row_mut(BY_NEURONS).copy_from_slice(self.balls.sums.rows()[1]);
        if layers[index].width() > NARROW || layers[index].is_linear() || earlier < 2 {
            return;
        }
        self.pass_backward(index, Start::Sums);
        let (gamma, [_, _, terms]) = (self.balls.gamma, self.balls.sums.rows());
        for ((error, term), cancelled) in
            self.reaches.row_mut(BY_NEURONS).iter_mut().zip(terms).zip(&self.backward.errors)
        {
            *error =
                error.min((cancelled + gamma * (term + layers.len() as f64 * *error) + TINY) * (1.0 + gamma));
        }
    }

    /// Computes the range of each sum of a layer. Its reach and its size take the places of two of their parts.
    #[inline(always)]
    fn find_ranges(&mut self, index: usize) {
        let (width, rounding) =
            (self.network.width(index + 1), gamma(self.generators.rows() + self.rows + 8));
        let [by_symbols, by_errors, by_rows, by_inputs, shifts, by_ranges, by_neurons] =
            self.reaches.first_rows_mut().map(|row| &mut row[..width]);
        let [centres, errors, _] = self.balls.sums.rows().map(|row| &row[..width]);
        self.ranges.resize(width, Interval::ALL);
        for (j, range) in self.ranges[..width].iter_mut().enumerate() {
            let (centre, rest) = (centres[j], by_rows[j] + by_neurons[j]);
            let size = centre.abs() + by_inputs[j] + by_rows[j] + errors[j];
            let rest = rest + rounding * size + TINY;
            let (reach, shifted) = (by_symbols[j] + by_errors[j] + rest, centre + shifts[j]);
            let lower = (centre - reach).max(shifted - (by_ranges[j] + rest));
            let upper = (centre + reach).min(shifted + (by_ranges[j] + rest));
            // Ranges that miss each other show that there is no input, of which anything holds.
            *range = Interval::new(lower.min(upper), upper);
            (by_symbols[j], by_inputs[j]) = (reach, size);
        }
    }

    /// Puts a strip around each neuron of a layer.
    #[inline(always)]
    fn activate(&mut self, index: usize) {
        let (layer, node) = (&self.network.layers()[index], &mut self.nodes[index + 1]);
        let (width, gamma) = (layer.width(), self.balls.gamma);
        self.strips.resize(width, Strip::default());
        strips(layer.activations(), &mut self.ranges, &mut self.strips);
        let (reaches, sizes) =
            (&self.reaches.row(BY_SYMBOLS)[..width], &self.reaches.row(BY_INPUTS)[..width]);
        node.slopes.resize(width, 0.0);
        node.looseness.resize(width, 0.0);
        node.own_rows.clear();
        let most_rows = MOST_ROWS.min(MOST_ROW_WORK / (width * width).max(1));
        for (j, strip) in self.strips.iter().enumerate().filter(|_| node.deep) {
            if strip.radius > WORTH_A_ROW * reaches[j].max(1e-9) && node.own_rows.len() < most_rows {
                node.own_rows.push((self.rows + node.own_rows.len(), j, strip.radius));
            }
        }
        node.errors.reset(1, width);
        let own_errors = &mut node.errors.row_mut(0)[..width];
        own_errors.iter_mut().zip(&self.strips).for_each(|(radius, strip)| *radius = strip.radius);
        node.own_rows.iter().for_each(|&(_, j, _)| own_errors[j] = 0.0);
        let [centres, errors, terms] = self.balls.sums.rows().map(|row| &row[..width]);
        let [new_centres, new_errors, new_sizes] =
            self.balls.nodes[index + 1].rows_mut().map(|row| &mut row[..width]);
        let (slopes, looseness) = (&mut node.slopes[..width], &mut node.looseness[..width]);
        for (j, &strip) in self.strips[..width].iter().enumerate() {
            // A neuron that is zero has no rounding error either, so later layers can skip it.
            let counts = f64::from((strip.slope != 0.0) | (strip.middle != 0.0) | (strip.radius != 0.0));
            let [centre, error, size] = strip.apply([centres[j], errors[j], sizes[j]]);
            (new_centres[j], new_errors[j], new_sizes[j]) = (centre, counts * error + own_errors[j], size);
            own_errors[j] += counts * strip.apply([centres[j], gamma * terms[j] + TINY, sizes[j]])[1];
            (slopes[j], looseness[j]) = (strip.slope, strip.radius / reaches[j]);
        }
        list_where(slopes.iter().map(|&slope| slope != 0.0), &mut node.live);
        list_where(own_errors.iter().map(|&error| error != 0.0), &mut node.nonzero);
        node.values.clone_from(&node.sums);
        for row in 0..self.rows {
            node.values.row_mut(row).iter_mut().zip(&node.slopes).for_each(|(entry, slope)| *entry *= slope);
        }
        self.rows += node.own_rows.len();
    }

    /// Adds an output, whose error is also known to lie in `bent`.
    fn push_output(&self, output: usize, bent: Interval, enclosure: &mut Enclosure) {
        let (layers, n) = (self.network.layers(), self.inputs.len());
        let (node, [centres, errors, _]) = (&self.nodes[layers.len()], self.balls.nodes[layers.len()].rows());
        // The backward pass rounds by a small share of the same terms without their signs, which the interval holds.
        let rounding = self.balls.gamma * layers.len() as f64 * errors[output];
        let cancelled = self.backward.errors[output] + rounding;
        let (mut constant, mut error) =
            (centres[output], cancelled.min(errors[output]) * (1.0 + self.balls.gamma));
        if bent.is_finite() && self.rows == n {
            let both = bent.widen(rounding).intersect(Interval::new(-error, error));
            (constant, error) = both
                .nonempty()
                .map_or((constant, error), |both| (both + Interval::point(constant)).centre_radius());
        }
        let row = (0..node.values.rows()).map(|row| node.values.row(row)[output]);
        let range = image(layers[layers.len() - 1].activations()[output], self.ranges[output]);
        enclosure.push((constant, error), row, range);
    }
}
