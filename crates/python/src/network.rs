use std::path::PathBuf;

use backreach::{Activation, Fingerprint, Layer, Network};
use backreach_onnx::{Model, ModelError, Reader, entries_of};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::convert::{
    MatrixIn, MatrixOut, VectorIn, VectorOut, error_of_kind, matrix, rows_out, table, value_error, vector,
};

/// An activation's name and its parameters, which may be left out.
type Spelled = (String, Vec<f64>);

/// The terms of a layer as node and matrix, its bias, and an activation for each neuron.
type LayerIn<'py> = (Vec<(usize, MatrixIn<'py>)>, VectorIn<'py>, Vec<Spelled>);
type LayerOut<'py> = (Vec<(usize, MatrixOut<'py>)>, VectorOut<'py>, Vec<Spelled>);

/// A model, serialised or as a file.
#[derive(FromPyObject)]
pub enum Source {
    Bytes(PyBackedBytes),
    Path(PathBuf),
}

impl Source {
    pub fn read(&self, reader: Reader<'_>) -> Result<Model, ModelError> {
        match self {
            Self::Bytes(bytes) => reader.parse(bytes),
            Self::Path(path) => reader.load(path),
        }
    }

    pub fn error(&self, error: ModelError) -> PyErr {
        let absent = if let Self::Path(path) = self { path.metadata().err() } else { None };
        error_of_kind(error, absent.map(|error| error.kind()))
    }

    /// The network of a model, with its warnings.
    fn outcome(&self, model: Result<Model, ModelError>) -> PyResult<(PyNetwork, Vec<String>)> {
        let Model { network, summary, .. } = model.map_err(|error| self.error(error))?;
        let name = if let Self::Path(path) = self { format!("{}: ", path.display()) } else { String::new() };
        Ok((PyNetwork(network), summary.warnings.iter().map(|warning| format!("{name}{warning}")).collect()))
    }
}

#[pyclass(name = "Network", module = "backreach._native", frozen)]
pub struct PyNetwork(pub Network);

#[pymethods]
impl PyNetwork {
    #[new]
    fn new(inputs: usize, layers: Vec<LayerIn<'_>>) -> PyResult<Self> {
        let layer = |(terms, bias, activations): &LayerIn<'_>| {
            let terms = terms.iter().map(|(source, weights)| (*source, matrix(weights))).collect();
            let activations = activations.iter().map(activation).collect::<PyResult<_>>()?;
            Ok(Layer::new(terms, vector(bias), Activation::Identity).with_activations(activations))
        };
        Network::new(inputs, layers.iter().map(layer).collect::<PyResult<_>>()?)
            .map(Self)
            .map_err(value_error)
    }

    /// The arguments that make this network again, for `pickle`.
    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(usize, Vec<LayerOut<'py>>)> {
        let layer = |layer: &Layer| {
            let terms = layer.terms().iter().map(|term| {
                let shape = (term.weights.rows(), term.weights.columns());
                (term.source, table(py, shape, |i, j| term.weights.row(i)[j]))
            });
            let activations = layer.activations().iter().map(spell).collect::<PyResult<_>>()?;
            Ok((terms.collect(), PyArray1::from_slice(py, layer.bias()), activations))
        };
        Ok((self.0.inputs(), self.0.layers().iter().map(layer).collect::<PyResult<_>>()?))
    }

    #[staticmethod]
    fn read(
        py: Python<'_>,
        source: Source,
        output: Option<&str>,
        scores: bool,
    ) -> PyResult<(Self, Vec<String>)> {
        source.outcome(py.detach(|| source.read(Reader::new().output(output).scores(scores))))
    }

    /// Reads a model as a problem file does, for a loop that gives it `inputs` values, which may have `names`.
    #[staticmethod]
    fn read_for_loop(
        py: Python<'_>,
        source: Source,
        scores: bool,
        inputs: usize,
        names: Vec<String>,
    ) -> PyResult<(Self, Vec<String>)> {
        source.outcome(py.detach(|| {
            let reader = Reader::new().scores(scores);
            let whole = reader.whole_or_row(|reader| source.read(reader))?;
            let model = if whole.is_batch_of(inputs) { source.read(reader.one_row(true))? } else { whole };
            if names.len() == inputs { model.fed_by_name(&names) } else { Ok(model) }
        }))
    }

    fn with_entries(&self, entries: Vec<usize>) -> PyResult<Self> {
        entries_of(&self.0, &entries)
            .map(Self)
            .map_err(|error| value_error(format!("`entries` does not fit: {error}")))
    }

    fn shape(&self) -> (usize, usize) {
        (self.0.inputs(), self.0.outputs())
    }

    fn fingerprint(&self) -> String {
        Fingerprint::of_network(&self.0).to_string()
    }

    fn evaluate<'py>(&self, py: Python<'py>, inputs: MatrixIn<'py>) -> PyResult<MatrixOut<'py>> {
        let inputs = inputs.as_array().to_owned();
        let (found, expected) = (inputs.ncols(), self.0.inputs());
        if found != expected {
            return Err(value_error(format!(
                "the input has length {found}, but the network takes {expected}"
            )));
        }
        let evaluate =
            || inputs.outer_iter().map(|input| self.0.evaluate(&input.to_vec())).collect::<Vec<_>>();
        Ok(rows_out(py, &py.detach(evaluate), self.0.outputs()))
    }
}

const PLAIN: [(&str, Activation); 10] = [
    ("identity", Activation::Identity),
    ("relu", Activation::Relu),
    ("tanh", Activation::Tanh),
    ("sigmoid", Activation::Sigmoid),
    ("silu", Activation::Silu),
    ("gelu", Activation::Gelu),
    ("gelu_tanh", Activation::GeluTanh),
    ("mish", Activation::Mish),
    ("hardswish", Activation::HardSwish),
    ("softsign", Activation::Softsign),
];

/// Parameters that are left out take PyTorch's defaults.
fn activation((name, parameters): &Spelled) -> PyResult<Activation> {
    let only = |default| parameters.first().copied().unwrap_or(default);
    let found = match (name.as_str(), &parameters[..]) {
        ("leaky_relu", [] | [_]) => Some(Activation::LeakyRelu { slope: only(0.01) }),
        ("elu", [] | [_]) => Some(Activation::Elu { alpha: only(1.0) }),
        ("softplus", [] | [_]) => Some(Activation::Softplus { threshold: only(20.0) }),
        ("clip", &[lower, upper]) => Some(Activation::Clip { lower, upper }),
        (name, []) => PLAIN.iter().find(|(known, _)| *known == name).map(|&(_, activation)| activation),
        _ => None,
    };
    found.ok_or_else(|| {
        value_error(format!(
            "{name:?} with {} parameters is not an activation; give one of {}, leaky_relu, elu, softplus, \
             or (\"clip\", lower, upper)",
            parameters.len(),
            PLAIN.map(|(name, _)| name).join(", ")
        ))
    })
}

fn spell(activation: &Activation) -> PyResult<Spelled> {
    let (name, parameters) = match *activation {
        Activation::LeakyRelu { slope } => ("leaky_relu", vec![slope]),
        Activation::Elu { alpha } => ("elu", vec![alpha]),
        Activation::Softplus { threshold } => ("softplus", vec![threshold]),
        Activation::Clip { lower, upper } => ("clip", vec![lower, upper]),
        other => {
            let plain = PLAIN.iter().find(|(_, known)| *known == other);
            (plain.ok_or_else(|| value_error(format!("{} cannot be pickled", other.name())))?.0, vec![])
        }
    };
    Ok((name.into(), parameters))
}
