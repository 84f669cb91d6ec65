use backreach_numeric::{Panel, Product};

use crate::Network;

const SUM: usize = 0;
const VALUE: usize = 1;

/// Evaluates a network, and its Jacobian, in buffers that it reuses.
#[derive(Clone, Debug)]
pub struct Evaluator<'a> {
    network: &'a Network,
    /// For each node, its sum before the activation and its value.
    nodes: Vec<Panel>,
    tangents: Vec<Panel>,
    indices: Vec<u32>,
}

impl<'a> Evaluator<'a> {
    /// An evaluator of `network`.
    pub fn new(network: &'a Network) -> Self {
        let widths = (0..=network.layers().len()).map(|node| network.width(node));
        Self {
            network,
            nodes: widths.clone().map(|width| Panel::zeros(2, width)).collect(),
            tangents: widths.clone().map(|_| Panel::default()).collect(),
            indices: (0..widths.max().unwrap_or(0) as u32).collect(),
        }
    }

    /// The output for one input.
    ///
    /// # Panics
    /// If `input` has the wrong length.
    pub fn evaluate(&mut self, input: &[f64]) -> &[f64] {
        self.nodes[0].row_mut(VALUE).copy_from_slice(input);
        for (index, layer) in self.network.layers().iter().enumerate() {
            let (earlier, later) = self.nodes.split_at_mut(index + 1);
            let node = &mut later[0];
            node.row_mut(SUM).copy_from_slice(layer.bias());
            for term in layer.terms() {
                term.weights.apply(earlier[term.source].row(VALUE), node, SUM);
            }
            let [sums, values] = node.first_rows_mut();
            for ((value, &sum), activation) in values.iter_mut().zip(&*sums).zip(layer.activations()) {
                *value = activation.value(sum);
            }
        }
        self.nodes[self.nodes.len() - 1].row(VALUE)
    }

    /// The outputs for each row of `inputs`, as one product for each layer, which is several times as fast.
    #[doc(hidden)]
    pub fn evaluate_rows(&mut self, inputs: &Panel) -> &Panel {
        self.indices.extend(self.indices.len() as u32..inputs.rows() as u32);
        let (rows, batches) = (&self.indices[..inputs.rows()], &mut self.tangents);
        batches[0].clone_from(inputs);
        for (index, layer) in self.network.layers().iter().enumerate() {
            let (earlier, later) = batches.split_at_mut(index + 1);
            let batch = &mut later[0];
            batch.reset(rows.len(), layer.width());
            for term in layer.terms() {
                let part = Product { rows, inner: &self.indices[..term.weights.columns()], accumulate: true };
                term.weights.map_rows(&earlier[term.source], batch, part);
            }
            for row in 0..rows.len() {
                let neurons = batch.row_mut(row).iter_mut().zip(layer.bias()).zip(layer.activations());
                neurons.for_each(|((value, bias), activation)| *value = activation.value(*value + bias));
            }
        }
        &batches[batches.len() - 1]
    }

    /// The Jacobian at the input last evaluated, with a row for each output.
    pub fn jacobian(&mut self) -> &Panel {
        let inputs = self.network.inputs();
        self.tangents[0].reset(inputs, inputs);
        (0..inputs).for_each(|i| self.tangents[0].row_mut(i)[i] = 1.0);
        for (index, layer) in self.network.layers().iter().enumerate() {
            let (earlier, later) = self.tangents.split_at_mut(index + 1);
            let tangent = &mut later[0];
            tangent.reset(layer.width(), inputs);
            for term in layer.terms() {
                let (rows, inner) = (&self.indices[..layer.width()], &self.indices[..term.weights.columns()]);
                term.weights.multiply(
                    &earlier[term.source],
                    tangent,
                    Product { rows, inner, accumulate: true },
                );
            }
            let sums = self.nodes[index + 1].row(SUM);
            tangent
                .scale_rows(layer.activations().iter().zip(sums).map(|(f, &z)| f.derivative(z)).enumerate());
        }
        &self.tangents[self.tangents.len() - 1]
    }
}
