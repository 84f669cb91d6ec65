use backreach_numeric::Weights;
use nalgebra::{DMatrix, DVector};

use crate::{Activation, Evaluator};

/// One matrix product in a layer's sum.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The node that is read: 0 for the input, `k + 1` for layer `k`.
    pub source: usize,
    /// The matrix that multiplies it.
    pub weights: Weights,
}

/// The map `σ(Σ W h + b)` of earlier nodes `h`.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    terms: Vec<Term>,
    bias: Vec<f64>,
    activations: Vec<Activation>,
}

impl Layer {
    /// A layer with one activation for all its neurons. Each term is a source node and its matrix.
    pub fn new(terms: Vec<(usize, DMatrix<f64>)>, bias: DVector<f64>, activation: Activation) -> Self {
        let term = |(source, matrix): (usize, DMatrix<f64>)| Term {
            source,
            weights: Weights::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]),
        };
        Self {
            terms: terms.into_iter().map(term).collect(),
            activations: vec![activation; bias.len()],
            bias: bias.as_slice().to_vec(),
        }
    }

    /// The same layer with an activation for each neuron.
    #[must_use]
    pub fn with_activations(self, activations: Vec<Activation>) -> Self {
        Self { activations, ..self }
    }

    /// The number of neurons.
    #[inline]
    pub fn width(&self) -> usize {
        self.bias.len()
    }

    /// The products that are summed.
    #[inline]
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The constant that is added.
    #[inline]
    pub fn bias(&self) -> &[f64] {
        &self.bias
    }

    /// Each neuron's activation.
    #[inline]
    pub fn activations(&self) -> &[Activation] {
        &self.activations
    }

    /// Whether no neuron has an activation.
    pub fn is_linear(&self) -> bool {
        self.activations.iter().all(|&activation| activation == Activation::Identity)
    }
}

/// Why layers do not form a network. Layers count from 1 in the messages.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum NetworkError {
    #[error("a network needs at least one input and one layer, and a neuron in every layer")]
    Empty,
    #[error("layer {layer} reads node {node}, which does not come before it")]
    Order { layer: usize, node: usize },
    #[error("layer {layer} has a {}x{} matrix where {}x{} is needed", found.0, found.1, expected.0, expected.1)]
    Shape { layer: usize, found: (usize, usize), expected: (usize, usize) },
    #[error("layer {layer} has a weight or bias that is not finite; train or export the model again")]
    NotFinite { layer: usize },
    #[error("layer {layer} needs one activation for each neuron, with finite and ordered parameters")]
    Activation { layer: usize },
}

/// A feed-forward network whose output is the value of its last layer.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    inputs: usize,
    layers: Vec<Layer>,
    starts: Vec<usize>,
}

impl Network {
    /// Joins layers, given in the order of evaluation.
    ///
    /// # Errors
    /// If a shape does not fit, a layer reads a later one, or a number is not finite.
    pub fn new(inputs: usize, layers: Vec<Layer>) -> Result<Self, NetworkError> {
        if inputs == 0 || layers.is_empty() || layers.iter().any(|layer| layer.width() == 0) {
            return Err(NetworkError::Empty);
        }
        let mut starts = vec![0];
        for layer in &layers {
            starts.push(starts[starts.len() - 1] + layer.width());
        }
        let network = Self { inputs, layers, starts };
        (0..network.layers.len()).try_for_each(|index| network.check_layer(index))?;
        Ok(network)
    }

    /// A network in which each layer reads the one before it.
    ///
    /// # Errors
    /// As [`Network::new`].
    pub fn chain(layers: Vec<(DMatrix<f64>, DVector<f64>, Activation)>) -> Result<Self, NetworkError> {
        let inputs = layers.first().map_or(0, |(weights, ..)| weights.ncols());
        let layer =
            |(source, (weights, bias, activation))| Layer::new(vec![(source, weights)], bias, activation);
        Self::new(inputs, layers.into_iter().enumerate().map(layer).collect())
    }

    /// The network that feeds this one's output to `next`.
    ///
    /// # Errors
    /// If `next` takes another number of inputs.
    pub fn then(&self, next: &Self) -> Result<Self, NetworkError> {
        let mut layers = self.layers.clone();
        for mut layer in next.layers.iter().cloned() {
            layer.terms.iter_mut().for_each(|term| term.source += self.layers.len());
            layers.push(layer);
        }
        Self::new(self.inputs, layers)
    }

    fn check_layer(&self, index: usize) -> Result<(), NetworkError> {
        let (this, layer) = (&self.layers[index], index + 1);
        let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        for Term { source, weights } in &this.terms {
            if *source > index {
                return Err(NetworkError::Order { layer, node: *source });
            }
            let (found, expected) =
                ((weights.rows(), weights.columns()), (this.width(), self.width(*source)));
            if found != expected {
                return Err(NetworkError::Shape { layer, found, expected });
            }
            if !(0..weights.rows()).all(|row| finite(weights.row(row))) {
                return Err(NetworkError::NotFinite { layer });
            }
        }
        if !finite(&this.bias) {
            return Err(NetworkError::NotFinite { layer });
        }
        if this.activations.len() != this.width() || !this.activations.iter().all(|each| each.is_valid()) {
            return Err(NetworkError::Activation { layer });
        }
        Ok(())
    }

    /// The number of inputs.
    #[inline]
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of outputs.
    #[inline]
    pub fn outputs(&self) -> usize {
        self.width(self.layers.len())
    }

    /// The layers in the order of evaluation.
    #[inline]
    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// The number of values in a node.
    #[inline]
    pub fn width(&self, node: usize) -> usize {
        node.checked_sub(1).map_or(self.inputs, |layer| self.layers[layer].width())
    }

    /// The number of neurons in all layers.
    #[inline]
    pub fn neurons(&self) -> usize {
        self.starts[self.layers.len()]
    }

    /// Where a layer's neurons stand when all are numbered layer by layer.
    #[inline]
    pub fn neurons_of(&self, layer: usize) -> std::ops::Range<usize> {
        self.starts[layer]..self.starts[layer + 1]
    }

    /// The output for one input. An [`Evaluator`] does this without allocating.
    ///
    /// # Panics
    /// If `input` has the wrong length.
    pub fn evaluate(&self, input: &[f64]) -> Vec<f64> {
        Evaluator::new(self).evaluate(input).to_vec()
    }
}
