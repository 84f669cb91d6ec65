//! How much each neuron's error moves the outputs, with signs, and which symbols are to blame.

use backreach_numeric::{Panel, Product};

use super::Dense;

#[derive(Default)]
pub(super) struct Backward {
    /// For each node, a row for each output: its rate of change with each value, along the strips.
    pub(super) rates: Vec<Panel>,
    /// The same for the sums of the layer in hand.
    of_sums: Panel,
    /// For each output, the effect of the errors that have no row.
    pub(super) errors: Vec<f64>,
    part: Vec<f64>,
    weights: Panel,
}

/// What a backward pass starts from, in its layer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Sums,
    Values,
}

impl Dense<'_> {
    /// The pass from one layer, whose neurons count as the outputs.
    pub(super) fn pass_backward(&mut self, last: usize, start: Start) {
        let (layers, outputs) = (&self.network.layers()[..=last], self.network.width(last + 1));
        let Backward { rates, of_sums, errors, part, .. } = &mut self.backward;
        rates.resize_with(self.nodes.len(), Panel::default);
        rates[..=layers.len()]
            .iter_mut()
            .enumerate()
            .for_each(|(node, rates)| rates.reset(outputs, self.network.width(node)));
        (0..outputs).for_each(|output| rates[layers.len()].row_mut(output)[output] = 1.0);
        errors.clear();
        errors.resize(outputs, 0.0);
        part.resize(outputs, 0.0);
        for (index, layer) in layers.iter().enumerate().rev() {
            let (node, mut live) = (&self.nodes[index + 1], &self.indices[..outputs]);
            of_sums.clone_from(&rates[index + 1]);
            if index < last || start == Start::Values {
                rates[index + 1].absolute_dots(&node.errors, part);
                errors.iter_mut().zip(&*part).for_each(|(error, part)| *error += part);
                for output in 0..outputs {
                    of_sums
                        .row_mut(output)
                        .iter_mut()
                        .zip(&node.slopes)
                        .for_each(|(rate, slope)| *rate *= slope);
                }
                live = &node.live;
            }
            for term in layer.terms().iter().filter(|term| term.source > 0) {
                let part = Product { rows: &self.indices[..outputs], inner: live, accumulate: true };
                term.weights.map_back_onto(
                    of_sums,
                    &self.nodes[term.source].nonzero,
                    &mut rates[term.source],
                    part,
                );
                self.effort += (2 * (outputs + 1) * live.len() * term.weights.columns()) as u64;
            }
        }
    }

    pub(in crate::propagate) fn blame(&mut self, parts: &mut [f64]) {
        let Backward { rates, weights, .. } = &mut self.backward;
        for (node, rates) in
            self.nodes.iter().zip(&*rates).filter(|(node, _)| node.looseness.iter().any(|&share| share > 0.0))
        {
            weights.reset(1, rates.width());
            weights.add_absolute_rows(0, rates, (0..rates.rows()).map(|output| (output, 1.0)));
            weights.row_mut(0).iter_mut().zip(&node.looseness).for_each(|(weight, share)| *weight *= share);
            weights.weigh_product(0, &self.generators, &node.sums, &mut parts[..self.generators.rows()]);
        }
    }
}
