//! The product of two layers across the ReLUs between them, kept up to date as those switch.

use backreach_network::Layer;
use backreach_numeric::{Panel, Product, Weights, list_where};

use super::rows::{FLOOR, Map};

/// The product is made anew after this many switches for each neuron, which bounds its rounding error.
pub(super) const SWITCHES: usize = 2;

/// What the sizes are multiplied by. An undecided neuron counts once in the product, once in the change of its slope,
/// and once for its strip, whose height is at most the size of its sum.
const COUNTED: f64 = 3.0;

/// With `S = W₁ y + b₁` for the sums of the first layer: the map `y ↦ W₂ diag(on) S + b₂`.
pub(super) struct Anchor<'a> {
    /// Its sizes count every neuron, so they also bound each partial sum that the updates go through.
    pub(super) map: Map,
    /// One for each neuron that the map counts, and else zero.
    pub(super) on: Vec<f64>,
    pub(super) weights: &'a Weights,
    bias: &'a [f64],
    /// The switches since the map was made anew.
    switches: usize,
    switched: Vec<u32>,
    /// The first layer's entries for those neurons, negated where they go off.
    changes: Panel,
    rows: Vec<u32>,
}

impl<'a> Anchor<'a> {
    pub(super) fn new(first: &Map, second: &'a Layer) -> Self {
        let (weights, rows) = (&second.terms()[0].weights, first.entries.rows());
        let mut sizes = Panel::zeros(rows, second.width());
        for row in 0..rows {
            for (neuron, size) in first.sizes.row(row).iter().enumerate() {
                let sums = sizes.row_mut(row).iter_mut().zip(weights.column(neuron));
                sums.for_each(|(sum, weight)| *sum += COUNTED * size * weight.abs());
            }
        }
        sizes
            .row_mut(rows - 1)
            .iter_mut()
            .zip(second.bias())
            .for_each(|(size, bias)| *size += bias.abs() + FLOOR);
        let mut anchor = Self {
            map: Map { entries: sizes.clone(), sizes },
            on: vec![0.0; weights.columns()],
            weights,
            bias: second.bias(),
            switches: 0,
            switched: Vec::new(),
            changes: first.entries.clone(),
            rows: (0..rows as u32).collect(),
        };
        anchor.restart();
        anchor
    }

    /// Switches every neuron off, exactly.
    pub(super) fn restart(&mut self) {
        self.map.entries.reset(self.rows.len(), self.bias.len());
        self.map.entries.row_mut(self.rows.len() - 1).copy_from_slice(self.bias);
        self.on.fill(0.0);
        self.switches = 0;
    }

    /// Switches the neurons whose slope is now the opposite of what the map counts. Returns how many.
    pub(super) fn follow(&mut self, first: &Map, slopes: &[f64]) -> usize {
        self.list_switches(slopes);
        if self.switches + self.switched.len() > SWITCHES * self.on.len() {
            self.restart();
            self.list_switches(slopes);
        }
        for neuron in self.switched.iter().map(|&neuron| neuron as usize) {
            let sign = 1.0 - 2.0 * self.on[neuron];
            (0..self.rows.len())
                .for_each(|row| self.changes.row_mut(row)[neuron] = sign * first.entries.row(row)[neuron]);
            self.on[neuron] += sign;
        }
        if !self.switched.is_empty() {
            let part = Product { rows: &self.rows, inner: &self.switched, accumulate: true };
            self.weights.map_rows(&self.changes, &mut self.map.entries, part);
        }
        self.switches += self.switched.len();
        self.switched.len()
    }

    fn list_switches(&mut self, slopes: &[f64]) {
        list_where(
            slopes.iter().zip(&self.on).map(|(slope, on)| (slope - on).abs() >= 1.0),
            &mut self.switched,
        );
    }
}
