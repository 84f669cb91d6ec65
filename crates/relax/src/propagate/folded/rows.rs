//! How a layer's sums or values are held: a column for each neuron, and these rows.

use backreach_network::Layer;
use backreach_numeric::Panel;

/// At least the sum of the sizes of all terms that went into the neuron, which measures its rounding error.
pub(super) const SIZE: usize = 0;
pub(super) const CENTRE: usize = 1;
/// The first row of `J`. After those comes a row for each earlier neuron whose strip has a height.
pub(super) const SLOPES: usize = 2;

/// Each layer adds this to the sizes, so that a share of them also covers underflow.
pub(super) const FLOOR: f64 = 1e-180;

/// An affine map: a row for each argument, and last one for the constant.
pub(super) struct Map {
    pub(super) entries: Panel,
    pub(super) sizes: Panel,
}

impl Map {
    /// From the source of a layer with one term to its sums.
    pub(super) fn of(layer: &Layer) -> Self {
        let (weights, mut entries) = (&layer.terms()[0].weights, Panel::zeros(0, layer.width()));
        (0..weights.columns()).for_each(|column| entries.push_row().copy_from_slice(weights.column(column)));
        let mut sizes = Panel::zeros(0, layer.width());
        entries.push_row().copy_from_slice(layer.bias());
        for row in 0..entries.rows() {
            let floor = if row == weights.columns() { FLOOR } else { 0.0 };
            sizes
                .push_row()
                .iter_mut()
                .zip(entries.row(row))
                .for_each(|(size, entry)| *size = entry.abs() + floor);
        }
        Self { entries, sizes }
    }

    #[inline]
    pub(super) fn apply(&self, values: &Panel, sums: &mut Panel) {
        sums.reset(values.rows(), self.entries.width());
        for row in 0..values.rows() {
            let factors = values.row(row).iter().copied().chain([f64::from(u8::from(row < SLOPES))]);
            let source = if row == SIZE { &self.sizes } else { &self.entries };
            sums.add_rows(row, source, factors.enumerate().filter(|&(_, factor)| factor != 0.0));
        }
    }
}
