//! Writes small ONNX files.

use backreach_network::Activation;
use backreach_onnx::{ErrorKind, Model, ModelError};
use onnx_protobuf::attribute_proto::AttributeType;
use onnx_protobuf::tensor_shape_proto::dimension;
use onnx_protobuf::{
    AttributeProto, GraphProto, Message, ModelProto, NodeProto, TensorProto, ValueInfoProto,
};

pub(crate) const FLOAT: i32 = 1;
pub(crate) const INT64: i32 = 7;
pub(crate) const DOUBLE: i32 = 11;

/// A model whose output is its last node's, unless outputs are named.
#[derive(Clone)]
pub(crate) struct Onnx(pub(crate) ModelProto);

impl Onnx {
    /// A model of opset 20 with the input `x`. A length of -1 is dynamic.
    pub(crate) fn new(shape: &[i64]) -> Self {
        let mut model = ModelProto { ir_version: 9, ..Default::default() };
        model.opset_import.push(Default::default());
        Self(model).opset(20).input("x", shape)
    }

    pub(crate) fn graph(&mut self) -> &mut GraphProto {
        self.0.graph.mut_or_insert_default()
    }

    pub(crate) fn opset(mut self, version: i64) -> Self {
        self.0.opset_import[0].version = version;
        self
    }

    pub(crate) fn input(mut self, name: &str, shape: &[i64]) -> Self {
        let mut input = named(name);
        let tensor = input.type_.mut_or_insert_default().mut_tensor_type();
        tensor.elem_type = FLOAT;
        let axes = &mut tensor.shape.mut_or_insert_default().dim;
        for &length in shape {
            axes.push(Default::default());
            axes.last_mut().unwrap().value = Some(match length {
                -1 => dimension::Value::DimParam("batch".into()),
                _ => dimension::Value::DimValue(length),
            });
        }
        self.graph().input.push(input);
        self
    }

    pub(crate) fn output(mut self, name: &str) -> Self {
        self.graph().output.push(named(name));
        self
    }

    pub(crate) fn tensor(mut self, name: &str, tensor: TensorProto) -> Self {
        self.graph().initializer.push(TensorProto { name: name.into(), ..tensor });
        self
    }

    pub(crate) fn weights(self, name: &str, shape: &[i64], values: &[f64]) -> Self {
        self.tensor(name, TensorProto { double_data: values.into(), ..empty(DOUBLE, shape) })
    }

    pub(crate) fn floats(self, name: &str, shape: &[i64], values: &[f32]) -> Self {
        self.tensor(name, TensorProto { float_data: values.into(), ..empty(FLOAT, shape) })
    }

    pub(crate) fn number(self, name: &str, value: f64) -> Self {
        self.weights(name, &[], &[value])
    }

    pub(crate) fn indices(self, name: &str, shape: &[i64], values: &[i64]) -> Self {
        self.tensor(name, TensorProto { int64_data: values.into(), ..empty(INT64, shape) })
    }

    pub(crate) fn list(self, name: &str, values: &[i64]) -> Self {
        self.indices(name, &[values.len() as i64], values)
    }

    /// Adds nodes, written as [`nodes`] takes them.
    pub(crate) fn nodes(mut self, text: &str) -> Self {
        self.graph().node.extend(nodes(text));
        self
    }

    pub(crate) fn bytes(mut self) -> Vec<u8> {
        if self.graph().output.is_empty() {
            let last = self.graph().node.last().unwrap().output[0].clone();
            self = self.output(&last);
        }
        self.0.write_to_bytes().unwrap()
    }

    #[track_caller]
    pub(crate) fn load(self) -> Model {
        Model::from_bytes(&self.bytes(), None).unwrap()
    }

    #[track_caller]
    pub(crate) fn refused(self, kind: ErrorKind, words: &[&str]) {
        assert_refused(Model::from_bytes(&self.bytes(), None), kind, words);
    }
}

pub(crate) fn named(name: &str) -> ValueInfoProto {
    ValueInfoProto { name: name.into(), ..Default::default() }
}

pub(crate) fn empty(data_type: i32, shape: &[i64]) -> TensorProto {
    TensorProto { data_type, dims: shape.into(), ..Default::default() }
}

/// Parses `a b = domain:Op x _ name=value; ...`, where `_` is an input that is left out.
pub(crate) fn nodes(text: &str) -> Vec<NodeProto> {
    let node = |line: &str| {
        let (outputs, call) = line.split_once(" = ").unwrap();
        let mut words = call.split_whitespace();
        let operator = words.next().unwrap();
        let (domain, operator) = operator.split_once(':').unwrap_or(("", operator));
        let mut node = NodeProto { domain: domain.into(), op_type: operator.into(), ..Default::default() };
        node.output = outputs.split_whitespace().map(Into::into).collect();
        for word in words {
            match word.split_once('=') {
                Some((name, value)) => node.attribute.push(attribute(name, value)),
                None => node.input.push(if word == "_" { "" } else { word }.into()),
            }
        }
        node
    };
    text.split(';').map(node).collect()
}

/// Parses `1`, `0.5`, `[1,2]`, `[0.5,2.0]`, `@reference` or text.
fn attribute(name: &str, value: &str) -> AttributeProto {
    let mut attribute = AttributeProto { name: name.into(), ..Default::default() };
    let items = || value.trim_matches(['[', ']']).split(',');
    let kind = if let Some(reference) = value.strip_prefix('@') {
        attribute.ref_attr_name = reference.into();
        AttributeType::FLOAT
    } else if let Ok(int) = value.parse() {
        attribute.i = int;
        AttributeType::INT
    } else if let Ok(float) = value.parse() {
        attribute.f = float;
        AttributeType::FLOAT
    } else if !value.starts_with('[') {
        attribute.s = value.into();
        AttributeType::STRING
    } else if value.contains('.') {
        attribute.floats = items().map(|item| item.parse().unwrap()).collect();
        AttributeType::FLOATS
    } else {
        attribute.ints = items().map(|item| item.parse().unwrap()).collect();
        AttributeType::INTS
    };
    AttributeProto { type_: kind.into(), ..attribute }
}

/// The activation of the first neuron of each layer.
pub(crate) fn activations(model: &Model) -> Vec<Activation> {
    model.network.layers().iter().map(|layer| layer.activations()[0]).collect()
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * (1.0 + b.abs()));
    assert!(close && found.len() == expected.len(), "{found:?}, not {expected:?}");
}

/// Checks that the model has one warning for each of these phrases, and no other.
#[track_caller]
pub(crate) fn assert_warns(model: &Model, phrases: &[&str]) {
    let warnings = &model.summary.warnings;
    let said = warnings.iter().zip(phrases).all(|(warning, phrase)| warning.contains(phrase));
    assert!(said && warnings.len() == phrases.len(), "{warnings:?}, not {phrases:?}");
    assert!(warnings.iter().all(|warning| model.summary.notes.contains(warning)));
}

#[track_caller]
pub(crate) fn assert_refused(result: Result<Model, ModelError>, kind: ErrorKind, words: &[&str]) {
    let error = result.map(|model| model.summary).unwrap_err();
    let message = error.to_string();
    assert_eq!(error.kind(), kind, "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} not in: {message}");
}
