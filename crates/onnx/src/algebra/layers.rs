//! From symbols to a network: the neurons that one operation made become one layer.

use std::collections::BTreeMap;

use backreach_network::{Activation, Layer, Network};
use nalgebra::{DMatrix, DVector};

use super::{Affine, Algebra, Scalar, Variable};
use crate::error::{Result, too_large};
use crate::{ErrorKind, ModelError, limits};

/// A neuron's argument and activation.
type Row = (Scalar, Activation);

/// The node of the network that holds a variable, and its place there.
type Place = (usize, usize);

impl Algebra {
    /// The network that computes `outputs`, none of which has a [`refusal`](Self::refusal), from the
    /// variables `inputs`, which are all that they read.
    pub(crate) fn network(&mut self, inputs: &[usize], outputs: &[Scalar]) -> Result<Network> {
        let mut places: Vec<Place> = vec![(0, 0); self.variables.len()];
        inputs.iter().enumerate().for_each(|(i, &variable)| places[variable] = (0, i));
        let inputs = inputs.len();
        let groups = self.groups(outputs)?;
        let mut rows: Vec<Vec<Row>> = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            group
                .iter()
                .enumerate()
                .for_each(|(i, neuron)| places[neuron.variable as usize] = (index + 1, i));
            let neurons = group.iter().filter_map(|&neuron| self.neuron_of(neuron));
            rows.push(neurons.map(|(activation, argument)| (Scalar::Affine(argument), activation)).collect());
        }
        if !groups
            .last()
            .is_some_and(|last| last.iter().copied().map(Scalar::Affine).eq(outputs.iter().copied()))
        {
            rows.push(outputs.iter().map(|&output| (output, Activation::Identity)).collect());
        }
        if rows.len() > limits::LAYERS {
            return Err(too_large("layers", limits::LAYERS));
        }

        let width = |node: usize| node.checked_sub(1).map_or(inputs, |layer| rows[layer].len());
        let sources: Vec<Vec<usize>> = rows.iter().map(|rows| self.nodes_read(rows, &places)).collect();
        let sizes = rows
            .iter()
            .zip(&sources)
            .flat_map(|(rows, read)| read.iter().map(|&node| (rows.len(), width(node))));
        let weights =
            sizes.fold(0, |sum: usize, (rows, columns)| sum.saturating_add(rows.saturating_mul(columns)));
        if weights > limits::WEIGHTS {
            return Err(too_large("weights", limits::WEIGHTS));
        }
        self.spend(weights)?;
        let layer = |(rows, read): (&Vec<Row>, &Vec<usize>)| {
            self.layer(
                rows,
                read.iter().map(|&node| (node, DMatrix::zeros(rows.len(), width(node)))).collect(),
                &places,
            )
        };
        Network::new(inputs, rows.iter().zip(&sources).map(layer).collect())
            .map_err(|error| ModelError::new(ErrorKind::Malformed, error))
    }

    /// Visits the weight of each input and neuron in `x`.
    fn each_term(&self, x: Scalar, mut visit: impl FnMut(usize, f64)) {
        let Scalar::Affine(x) = x else { return };
        match &self.variables[x.variable as usize] {
            Variable::Sum(terms) => {
                terms.iter().for_each(|&(term, weight)| visit(term as usize, x.scale * weight))
            }
            _ => visit(x.variable as usize, x.scale),
        }
    }

    /// The neurons that `outputs` need, in layers.
    fn groups(&mut self, outputs: &[Scalar]) -> Result<Vec<Vec<Affine>>> {
        let mut needed = vec![false; self.variables.len()];
        let mut pending = outputs.to_vec();
        while let Some(x) = pending.pop() {
            self.spend(self.length(x) / 4)?;
            self.each_term(x, |term, _| {
                if !std::mem::replace(&mut needed[term], true)
                    && let Variable::Neuron { argument, .. } = self.variables[term]
                {
                    pending.push(Scalar::Affine(argument));
                }
            });
        }
        // An operation whose neurons read each other, such as a maximum of many values, takes several rounds.
        let mut keys: Vec<Option<(usize, usize)>> = vec![None; self.variables.len()];
        let mut groups = BTreeMap::<_, Vec<Affine>>::new();
        for (index, variable) in self.variables.iter().enumerate() {
            let &Variable::Neuron { argument, origin, .. } = variable else { continue };
            if needed[index] {
                let mut key = (origin, 0);
                self.each_term(Scalar::Affine(argument), |term, _| {
                    key = keys[term].map_or(key, |(origin, round)| key.max((origin, round + 1)));
                });
                keys[index] = Some(key);
                groups.entry(key).or_default().push(Affine {
                    variable: index as u32,
                    scale: 1.0,
                    offset: 0.0,
                });
            }
        }
        Ok(groups.into_values().collect())
    }

    /// The nodes that a layer reads, in order. A constant layer reads the input, with zeros.
    fn nodes_read(&self, rows: &[Row], places: &[Place]) -> Vec<usize> {
        let mut read = [false; limits::LAYERS + 1];
        rows.iter()
            .for_each(|&(argument, _)| self.each_term(argument, |term, _| read[places[term].0] = true));
        let nodes: Vec<usize> = (0..read.len()).filter(|&node| read[node]).collect();
        if nodes.is_empty() { vec![0] } else { nodes }
    }

    fn layer(&self, rows: &[Row], mut terms: Vec<(usize, DMatrix<f64>)>, places: &[Place]) -> Layer {
        for (i, &(argument, _)) in rows.iter().enumerate() {
            self.each_term(argument, |term, weight| {
                let (node, j) = places[term];
                let matrix = terms.partition_point(|&(source, _)| source < node);
                terms[matrix].1[(i, j)] = weight;
            });
        }
        let bias = rows.iter().map(|&(argument, _)| match argument {
            Scalar::Number(offset) | Scalar::Affine(Affine { offset, .. }) => offset,
            Scalar::Large(integer) => integer as f64,
            Scalar::Piece(_) | Scalar::Refused(_) => f64::NAN,
        });
        Layer::new(terms, DVector::from_iterator(rows.len(), bias), Activation::Identity)
            .with_activations(rows.iter().map(|&(_, activation)| activation).collect())
    }
}
