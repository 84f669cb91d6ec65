//! Writes a perceptron as ONNX. The messages hold just the fields that this needs, under the tags of the
//! specification; a singular field stands for a repeated one with one entry.

use prost::Message;

use super::perceptron::{Activation, Perceptron};

const FLOAT: i32 = 1;

/// The model as a chain of `Gemm` nodes and activations in single precision, from `state` to `control`.
pub(super) fn onnx(network: &Perceptron, name: &str) -> Vec<u8> {
    let (mut nodes, mut initializers, mut value) = (Vec::new(), Vec::new(), "state".to_owned());
    let last = network.layers.len() - 1;
    for (index, layer) in network.layers.iter().enumerate() {
        let (inputs, outputs) = (layer[0].len() - 1, layer.len());
        let columns = |range: std::ops::Range<usize>| {
            range.flat_map(|column| layer.iter().map(move |neuron| neuron[column] as f32)).collect()
        };
        let [weights, bias, sum, hidden] =
            ["weights", "bias", "sum", "hidden"].map(|kind| format!("{kind}{index}"));
        initializers.push(Tensor::new(&weights, &[inputs, outputs], columns(0..inputs)));
        initializers.push(Tensor::new(&bias, &[outputs], columns(inputs..inputs + 1)));
        let output = if index == last { "control".to_owned() } else { sum.clone() };
        nodes.push(Node { inputs: vec![value, weights, bias], output, operator: "Gemm".into() });
        if index < last {
            let operator = match network.activation {
                Activation::Relu => "Relu",
                Activation::Tanh => "Tanh",
            };
            nodes.push(Node { inputs: vec![sum], output: hidden.clone(), operator: operator.into() });
        }
        value = hidden;
    }
    let input = Some(Value::row("state", network.layers[0][0].len() - 1));
    let output = Some(Value::row("control", network.layers[last].len()));
    let graph = Some(Graph { nodes, name: name.into(), initializers, input, output });
    Model { ir_version: 7, producer: "backreach".into(), graph, opset: Some(Opset { version: 13 }) }
        .encode_to_vec()
}

#[derive(Message)]
struct Model {
    #[prost(int64, tag = 1)]
    ir_version: i64,
    #[prost(string, tag = 2)]
    producer: String,
    #[prost(message, tag = 7)]
    graph: Option<Graph>,
    #[prost(message, tag = 8)]
    opset: Option<Opset>,
}

#[derive(Message)]
struct Opset {
    #[prost(int64, tag = 2)]
    version: i64,
}

#[derive(Message)]
struct Graph {
    #[prost(message, repeated, tag = 1)]
    nodes: Vec<Node>,
    #[prost(string, tag = 2)]
    name: String,
    #[prost(message, repeated, tag = 5)]
    initializers: Vec<Tensor>,
    #[prost(message, tag = 11)]
    input: Option<Value>,
    #[prost(message, tag = 12)]
    output: Option<Value>,
}

#[derive(Message)]
struct Node {
    #[prost(string, repeated, tag = 1)]
    inputs: Vec<String>,
    #[prost(string, tag = 2)]
    output: String,
    #[prost(string, tag = 4)]
    operator: String,
}

#[derive(Message)]
struct Tensor {
    #[prost(int64, repeated, packed = "false", tag = 1)]
    shape: Vec<i64>,
    #[prost(int32, tag = 2)]
    element: i32,
    #[prost(float, repeated, tag = 4)]
    data: Vec<f32>,
    #[prost(string, tag = 8)]
    name: String,
}

impl Tensor {
    fn new(name: &str, shape: &[usize], data: Vec<f32>) -> Self {
        Self {
            shape: shape.iter().map(|&size| size as i64).collect(),
            element: FLOAT,
            data,
            name: name.into(),
        }
    }
}

#[derive(Message)]
struct Value {
    #[prost(string, tag = 1)]
    name: String,
    #[prost(message, tag = 2)]
    kind: Option<Kind>,
}

impl Value {
    /// A tensor of shape `[1, width]`.
    fn row(name: &str, width: usize) -> Self {
        let shape = Some(Shape { axes: vec![Axis { size: 1 }, Axis { size: width as i64 }] });
        Self { name: name.into(), kind: Some(Kind { tensor: Some(TensorKind { element: FLOAT, shape }) }) }
    }
}

#[derive(Message)]
struct Kind {
    #[prost(message, tag = 1)]
    tensor: Option<TensorKind>,
}

#[derive(Message)]
struct TensorKind {
    #[prost(int32, tag = 1)]
    element: i32,
    #[prost(message, tag = 2)]
    shape: Option<Shape>,
}

#[derive(Message)]
struct Shape {
    #[prost(message, repeated, tag = 1)]
    axes: Vec<Axis>,
}

#[derive(Message)]
struct Axis {
    #[prost(int64, tag = 1)]
    size: i64,
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn a_written_model_computes_the_same() {
        for activation in [Activation::Relu, Activation::Tanh] {
            let network =
                Perceptron::random(&[2, 7, 5, 3], activation, &mut rand_chacha::ChaCha8Rng::seed_from_u64(1));
            let read = backreach_onnx::Model::from_bytes(&onnx(&network, "test"), None).unwrap().network;
            let (found, expected) =
                (read.evaluate(&[0.4, -1.3]), network.values(&[0.4, -1.3]).pop().unwrap());
            assert_eq!(found.len(), 3);
            assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-5), "{found:?} {expected:?}");
        }
    }
}
