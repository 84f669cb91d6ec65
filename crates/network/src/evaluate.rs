use backreach_numeric::{Panel, Product, list_where, tanh_each};

use crate::{Activation, Network};

const SUM: usize = 0;
const VALUE: usize = 1;
const SLOPE: usize = 2;

/// Evaluates a network, and its Jacobian, in buffers that it reuses.
#[derive(Clone, Debug)]
pub struct Evaluator<'a> {
    network: &'a Network,
    /// For each node, its sum before the activation, its value and its slope.
    nodes: Vec<Panel>,
    /// For each node, the entries whose slope is not zero.
    live: Vec<Vec<u32>>,
    tangents: Vec<Panel>,
    indices: Vec<u32>,
}

impl<'a> Evaluator<'a> {
    /// An evaluator of `network`.
    pub fn new(network: &'a Network) -> Self {
        let widths = (0..=network.layers().len()).map(|node| network.width(node));
        Self {
            network,
            nodes: widths.clone().map(|width| Panel::zeros(3, width)).collect(),
            live: widths.clone().map(|width| (0..width as u32).collect()).collect(),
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
            values.copy_from_slice(sums);
            activate(layer.activations(), values);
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
                batch.row_mut(row).iter_mut().zip(layer.bias()).for_each(|(sum, bias)| *sum += bias);
                activate(layer.activations(), batch.row_mut(row));
            }
        }
        &batches[batches.len() - 1]
    }

    /// The Jacobian at the input last evaluated, with a row for each output.
    pub fn jacobian(&mut self) -> &Panel {
        let (layers, outputs, rates) = (self.network.layers(), self.network.outputs(), &mut self.tangents);
        rates.iter_mut().enumerate().for_each(|(node, rates)| rates.reset(outputs, self.network.width(node)));
        (0..outputs).for_each(|output| rates[layers.len()].row_mut(output)[output] = 1.0);
        for ((layer, node), live) in layers.iter().zip(&mut self.nodes[1..]).zip(&mut self.live[1..]) {
            let [sums, values, slopes] = node.first_rows_mut();
            for (j, &activation) in layer.activations().iter().enumerate() {
                slopes[j] = match activation {
                    Activation::Relu => Activation::Relu.derivative(sums[j]),
                    Activation::Tanh if values[j].abs() < 0.99 => 1.0 - values[j] * values[j],
                    _ => activation.derivative(sums[j]),
                };
            }
            list_where(slopes[..layer.width()].iter().map(|&slope| slope != 0.0), live);
        }
        // From the outputs back, since a controller has fewer of them than inputs.
        for (index, layer) in layers.iter().enumerate().rev() {
            let (earlier, [own, ..]) = rates.split_at_mut(index + 1) else { break };
            for output in 0..outputs {
                let slopes = self.nodes[index + 1].row(SLOPE);
                own.row_mut(output).iter_mut().zip(slopes).for_each(|(rate, slope)| *rate *= slope);
            }
            for term in layer.terms() {
                let part = Product {
                    rows: &self.indices[..outputs],
                    inner: &self.live[index + 1],
                    accumulate: true,
                };
                term.weights.map_back_onto(own, &self.live[term.source], &mut earlier[term.source], part);
            }
        }
        &self.tangents[0]
    }
}

/// Turns a layer's sums into its values.
#[inline]
fn activate(activations: &[Activation], values: &mut [f64]) {
    if activations.iter().all(|activation| matches!(activation, Activation::Tanh)) {
        tanh_each(values);
    } else if activations.iter().all(|activation| matches!(activation, Activation::Relu)) {
        values.iter_mut().for_each(|value| *value = Activation::Relu.value(*value));
    } else {
        for (value, activation) in values.iter_mut().zip(activations) {
            *value = match activation {
                Activation::Identity => *value,
                Activation::Relu => Activation::Relu.value(*value),
                _ => activation.value(*value),
            };
        }
    }
}
