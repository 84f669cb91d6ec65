//! The method for the commonest policies: one or two wide layers of ReLUs, with narrow layers around them.
//!
//! Over a small set most ReLUs are decided, and few switch from one step to the next. So the product across the first
//! wide layer is [kept](anchor), and only its undecided neurons are added to it. Each of those gets a row, so that
//! their errors cancel with their signs.
//!
//! Given the strips, each entry is a sum of products of the weights, the slopes and the inputs. No term of it goes
//! through more than [`Folded::roundings`] roundings, so one share of the sizes bounds the error at every layer.

mod anchor;
mod rows;
mod screen;

use anchor::{Anchor, SWITCHES};
use backreach_network::{Activation, Layer, Network};
use backreach_numeric::round::{HUGE, TINY, gamma};
use backreach_numeric::{Form, Forms, Panel, Product, Weights};
use rows::{CENTRE, FLOOR, Map, SIZE, SLOPES};
use screen::Screen;

use super::{Enclosure, Input};
use crate::envelope::image;

/// The most neurons of a layer after the second, and the most values that the first has as arguments.
const NARROW: usize = 12;
const MOST_ARGUMENTS: usize = 64;

/// With no more layers than this and no larger weights, no slope overflows.
const MOST_LAYERS: usize = 8;
const LARGEST_WEIGHT: f64 = 1e12;

/// The sizes count neurons that are off. That costs no precision unless some are this many times larger than most.
const OUTSIZED: f64 = 1e3;

pub(super) struct Folded<'a> {
    /// The linear layers before the first wide one, and that one.
    head: Vec<Map>,
    first: Map,
    anchor: Anchor<'a>,
    /// The first wide layer and all after it, each with whether its neurons may be skipped.
    layers: Vec<(&'a Layer, bool)>,
    /// What follows the last layer: the identity, and no bias.
    readout: (Weights, Vec<f64>),
    /// The most roundings that a term goes through, apart from the sum over the symbols.
    roundings: usize,
    screen: Screen,
    arguments: Panel,
    sums: Panel,
    next: Panel,
    scaled: Panel,
    transposed: Panel,
    indices: Vec<u32>,
    pub(super) effort: u64,
}

impl<'a> Folded<'a> {
    /// For a network that suits it.
    pub(super) fn new(network: &'a Network) -> Option<Self> {
        let (all, outputs) = (network.layers(), network.outputs());
        let (head, layers @ [first, second, later @ ..]) =
            all.split_at(all.iter().position(|layer| !layer.is_linear())?)
        else {
            return None;
        };
        let suits = all.len() <= MOST_LAYERS
            && all.iter().enumerate().all(|(index, layer)| follows_plainly(layer, index))
            && (0..=head.len()).all(|node| (1..=MOST_ARGUMENTS).contains(&network.width(node)))
            && are_relus(first)
            && (second.width() <= NARROW || are_relus(second))
            && later.iter().all(|layer| layer.width() <= NARROW)
            && outputs <= NARROW
            && !has_outsized_neuron(first, second)
            && later.first().is_none_or(|third| !has_outsized_neuron(second, third));
        let first = suits.then(|| Map::of(first))?;
        // A switch rounds at most three times, and the sizes count the anchor's terms three times.
        let switching = SWITCHES * layers[0].width();
        Some(Self {
            head: head.iter().map(Map::of).collect(),
            anchor: Anchor::new(&first, second),
            first,
            layers: layers
                .iter()
                .zip(1..)
                .map(|(layer, count)| (layer, count < layers.len() && are_relus(layer)))
                .collect(),
            readout: (
                Weights::from_fn(outputs, outputs, |i, j| f64::from(u8::from(i == j))),
                vec![0.0; outputs],
            ),
            roundings: switching + 2 * (network.neurons() + network.inputs()) + 8 * all.len(),
            screen: Screen::default(),
            arguments: Panel::default(),
            sums: Panel::default(),
            next: Panel::default(),
            scaled: Panel::default(),
            transposed: Panel::default(),
            indices: (0..(SLOPES + network.inputs() + network.neurons()) as u32).collect(),
            effort: 0,
        })
    }

    pub(super) fn restart(&mut self) {
        self.anchor.restart();
    }

    /// Says whether the numbers were small enough to be trusted.
    pub(super) fn enclose(
        &mut self,
        forms: &Forms,
        inputs: &[Form],
        known: &[Input],
        enclosure: &mut Enclosure,
    ) -> bool {
        let rounding = gamma(self.roundings + forms.symbols());
        self.screen.start(forms, inputs);
        if !self.sum_first_layer(known) {
            return false;
        }
        for index in 0..self.layers.len() {
            let (layer, are_relus) = self.layers[index];
            let Some(effort) = self.screen.fit((layer.activations(), are_relus), &self.sums, known, rounding)
            else {
                return false;
            };
            let products = if index == 0 { self.cross_first_layer() } else { self.cross_later_layer(index) };
            self.effort += (3000 + effort + 2 * products) as u64;
            std::mem::swap(&mut self.sums, &mut self.next);
        }
        let (values, (last, _)) = (&self.sums, self.layers[self.layers.len() - 1]);
        for (output, (&activation, &range)) in last.activations().iter().zip(&self.screen.ranges).enumerate()
        {
            let offset = (values.row(CENTRE)[output], rounding * values.row(SIZE)[output] + TINY);
            enclosure.push(
                offset,
                (SLOPES..values.rows()).map(|row| values.row(row)[output]),
                image(activation, range),
            );
        }
        are_trusted(values)
    }

    fn sum_first_layer(&mut self, inputs: &[Input]) -> bool {
        self.arguments.reset(SLOPES + inputs.len(), inputs.len());
        for (i, input) in inputs.iter().enumerate() {
            self.arguments.row_mut(SIZE)[i] = input.origin.abs() + input.size;
            self.arguments.row_mut(CENTRE)[i] = input.origin;
            self.arguments.row_mut(SLOPES + i)[i] = 1.0;
        }
        for map in &self.head {
            map.apply(&self.arguments, &mut self.next);
            std::mem::swap(&mut self.arguments, &mut self.next);
        }
        self.first.apply(&self.arguments, &mut self.sums);
        are_trusted(&self.arguments)
    }

    /// Computes the second layer's sums, and returns the number of products.
    fn cross_first_layer(&mut self) -> usize {
        let (Screen { slopes, bent, strips, .. }, rows) = (&self.screen, self.sums.rows());
        let switches = self.anchor.follow(&self.first, slopes);
        self.anchor.map.apply(&self.arguments, &mut self.next);
        // What an undecided neuron adds to the anchor's map takes the place of its sum.
        for (j, strip) in bent.iter().map(|&j| j as usize).zip(strips) {
            let change = strip.slope - self.anchor.on[j];
            (CENTRE..rows).for_each(|row| self.sums.row_mut(row)[j] *= change);
            self.sums.row_mut(CENTRE)[j] += strip.middle;
        }
        if !bent.is_empty() {
            let part = Product { rows: &self.indices[CENTRE..rows], inner: bent, accumulate: true };
            self.anchor.weights.map_rows(&self.sums, &mut self.next, part);
        }
        for (&j, strip) in bent.iter().zip(strips) {
            let entries = self.next.push_row().iter_mut().zip(self.anchor.weights.column(j as usize));
            entries.for_each(|(entry, weight)| *entry = weight * strip.radius);
        }
        self.next.width() * (rows * (switches + bent.len() + 8) + 2 * bent.len())
    }

    /// Computes the sums of the narrow layer after this one, and returns the number of products.
    fn cross_later_layer(&mut self, index: usize) -> usize {
        let (weights, bias) = match self.layers.get(index + 1) {
            Some((layer, _)) => (&layer.terms()[0].weights, layer.bias()),
            None => (&self.readout.0, &self.readout.1[..]),
        };
        let (Screen { slopes, bent, strips, .. }, rows, next) =
            (&self.screen, self.sums.rows(), &mut self.next);
        self.scaled.reset(0, self.sums.width());
        for neuron in 0..bias.len() {
            let entries = self.scaled.push_row().iter_mut().zip(weights.row(neuron)).zip(slopes);
            entries.for_each(|((entry, weight), slope)| *entry = weight * slope);
        }
        self.transposed.reset(bias.len(), rows);
        self.transposed.add_dots(&self.scaled, &self.sums, &self.indices[CENTRE..rows]);
        next.reset(rows, bias.len());
        self.scaled.absolute_dots(&self.sums, next.row_mut(SIZE));
        for (neuron, bias) in bias.iter().enumerate() {
            (CENTRE..rows).for_each(|row| next.row_mut(row)[neuron] = self.transposed.row(neuron)[row]);
            next.row_mut(CENTRE)[neuron] += bias;
            next.row_mut(SIZE)[neuron] += bias.abs() + FLOOR;
        }
        for (&j, strip) in bent.iter().zip(strips) {
            let (column, [sizes, centres]) = (weights.column(j as usize), next.first_rows_mut());
            for ((size, centre), weight) in sizes.iter_mut().zip(centres).zip(column) {
                *size += weight.abs() * (strip.middle.abs() + strip.radius);
                *centre += weight * strip.middle;
            }
            if strip.radius != 0.0 {
                next.push_row()
                    .iter_mut()
                    .zip(column)
                    .for_each(|(entry, weight)| *entry = weight * strip.radius);
            }
        }
        bias.len() * (rows + 4) * (self.sums.width() + 20)
    }

    pub(super) fn blame(&mut self, parts: &mut [f64]) {
        let Screen { loose, coefficients, .. } = &self.screen;
        let first = self.sums.rows() - loose.rows();
        let effect = |strip: usize| self.sums.row(first + strip).iter().map(|entry| entry.abs()).sum::<f64>();
        self.scaled.clone_from(loose);
        self.scaled.scale_rows((0..loose.rows()).map(|strip| (strip, effect(strip))));
        self.next.reset(1, coefficients.width());
        self.next.set_product_norms(0, &self.scaled, coefficients);
        parts.iter_mut().zip(self.next.row(0)).for_each(|(part, own)| *part += own);
    }
}

fn are_trusted(values: &Panel) -> bool {
    values.row(SIZE).iter().all(|&size| size < HUGE)
}

fn are_relus(layer: &Layer) -> bool {
    layer.activations().iter().all(|&activation| activation == Activation::Relu)
}

/// Whether a layer reads the node before it and no other, with weights of an ordinary size.
fn follows_plainly(layer: &Layer, index: usize) -> bool {
    let [term] = layer.terms() else { return false };
    let is_ordinary =
        |neuron: usize| term.weights.row(neuron).iter().all(|weight| weight.abs() < LARGEST_WEIGHT);
    term.source == index && layer.width() > 0 && (0..layer.width()).all(is_ordinary)
}

/// Whether some neuron of a layer can move the next one far more than the median of those that move it at all.
fn has_outsized_neuron(layer: &Layer, next: &Layer) -> bool {
    let norm = |weights: &[f64]| weights.iter().map(|weight| weight.abs()).sum::<f64>();
    let size = |j: usize| {
        (norm(layer.terms()[0].weights.row(j)) + layer.bias()[j].abs())
            * norm(next.terms()[0].weights.column(j))
    };
    let mut sizes: Vec<f64> = (0..layer.width()).map(size).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.last().is_some_and(|&largest| largest > OUTSIZED * sizes[sizes.len() / 2])
}
