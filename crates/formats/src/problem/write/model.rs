//! A network as a standard ONNX model in double precision.

use backreach::{Activation, Layer, Network};
use onnx_protobuf::attribute_proto::AttributeType;
use onnx_protobuf::tensor_proto::DataType;
use onnx_protobuf::tensor_shape_proto::Dimension;
use onnx_protobuf::{
    AttributeProto, GraphProto, ModelProto, NodeProto, OperatorSetIdProto, TensorProto, ValueInfoProto,
};
use protobuf::Message;

/// The first versions that have Gelu.
const OPSET: i64 = 20;
const IR_VERSION: i64 = 9;

/// The bytes of the model, or why there are none.
pub(super) fn onnx(network: &Network) -> Result<Vec<u8>, String> {
    let mut graph = Graph(GraphProto { name: "controller".into(), ..Default::default() });
    let mut nodes = vec!["input".to_owned()];
    for layer in network.layers() {
        let sums = graph.sums(layer, &nodes);
        nodes.push(graph.activate(&sums, layer.activations())?);
    }
    graph.node("Identity", &[&nodes[nodes.len() - 1]]);
    graph.last().output = vec!["output".into()];
    graph.0.input.push(port("input", network.inputs()));
    graph.0.output.push(port("output", network.outputs()));
    let model = ModelProto {
        ir_version: IR_VERSION,
        producer_name: "backreach".into(),
        opset_import: vec![OperatorSetIdProto { version: OPSET, ..Default::default() }],
        graph: Some(graph.0).into(),
        ..Default::default()
    };
    model.write_to_bytes().map_err(|error| format!("the controller does not fit in an ONNX file ({error})"))
}

fn port(name: &str, width: usize) -> ValueInfoProto {
    let mut port = ValueInfoProto { name: name.into(), ..Default::default() };
    let tensor = port.type_.mut_or_insert_default().mut_tensor_type();
    tensor.elem_type = DataType::DOUBLE as i32;
    for length in [1, width] {
        let mut axis = Dimension::new();
        axis.set_dim_value(length as i64);
        tensor.shape.mut_or_insert_default().dim.push(axis);
    }
    port
}

/// Its methods return the name of the tensor that they add. Each value of the network is a row.
struct Graph(GraphProto);

impl Graph {
    fn sums(&mut self, layer: &Layer, nodes: &[String]) -> String {
        let mut sums = self.doubles(&[layer.width()], layer.bias().iter().copied());
        for term in layer.terms() {
            let shape = [term.weights.rows(), term.weights.columns()];
            let weights = self.doubles(&shape, (0..shape[0]).flat_map(|row| term.weights.row(row)).copied());
            sums = self.node("Gemm", &[&nodes[term.source], &weights, &sums]);
            self.attribute("transB", AttributeType::INT).i = 1;
        }
        sums
    }

    /// Neurons that one operator can serve are gathered, and put back in their order afterwards.
    fn activate(&mut self, sums: &str, activations: &[Activation]) -> Result<String, String> {
        let leaky = activations.iter().any(|each| matches!(each, Activation::LeakyRelu { .. }));
        let mut groups: Vec<(Vec<usize>, Vec<Activation>)> = Vec::new();
        for (neuron, &activation) in activations.iter().enumerate() {
            let activation = match activation {
                Activation::Relu if leaky => Activation::LeakyRelu { slope: 0.0 },
                other => other,
            };
            match groups.iter_mut().find(|(_, members)| share_operator(members[0], activation)) {
                Some((neurons, members)) => {
                    neurons.push(neuron);
                    members.push(activation);
                }
                None => groups.push((vec![neuron], vec![activation])),
            }
        }
        if let [(_, members)] = &groups[..] {
            return self.operator(sums, members);
        }
        let (mut parts, mut places) = (Vec::new(), vec![0; activations.len()]);
        for (neurons, members) in &groups {
            let own = self.gather(sums, neurons);
            parts.push(self.operator(&own, members)?);
        }
        let joined = self.node("Concat", &parts.iter().map(String::as_str).collect::<Vec<_>>());
        self.attribute("axis", AttributeType::INT).i = 1;
        for (place, &neuron) in groups.iter().flat_map(|(neurons, _)| neurons).enumerate() {
            places[neuron] = place;
        }
        Ok(self.gather(&joined, &places))
    }

    fn operator(&mut self, z: &str, members: &[Activation]) -> Result<String, String> {
        Ok(match members[0] {
            Activation::Identity => z.into(),
            Activation::Relu => self.node("Relu", &[z]),
            Activation::Tanh => self.node("Tanh", &[z]),
            Activation::Sigmoid => self.node("Sigmoid", &[z]),
            Activation::Mish => self.node("Mish", &[z]),
            Activation::HardSwish => self.node("HardSwish", &[z]),
            Activation::Softsign => self.node("Softsign", &[z]),
            Activation::Gelu => self.node("Gelu", &[z]),
            Activation::GeluTanh => {
                let gelu = self.node("Gelu", &[z]);
                self.attribute("approximate", AttributeType::STRING).s = b"tanh".into();
                gelu
            }
            Activation::Silu => {
                let gate = self.node("Sigmoid", &[z]);
                self.node("Mul", &[z, &gate])
            }
            // The slope of LeakyRelu is an attribute, and so has single precision.
            Activation::LeakyRelu { .. } => {
                let slopes = self.parameters(members, 0);
                self.node("PRelu", &[z, &slopes])
            }
            Activation::Clip { .. } => {
                let [lower, upper] = [0, 1].map(|index| self.parameters(members, index));
                let floored = self.node("Max", &[z, &lower]);
                self.node("Min", &[&floored, &upper])
            }
            Activation::Elu { alpha } => self.elu(z, alpha),
            Activation::Softplus { threshold } => {
                let smooth = self.node("Softplus", &[z]);
                if threshold == f64::INFINITY { smooth } else { self.linear_above(z, threshold, &smooth) }
            }
            other => return Err(format!("the activation {} cannot be saved", other.name())),
        })
    }

    fn elu(&mut self, z: &str, alpha: f64) -> String {
        if f64::from(alpha as f32) == alpha {
            let elu = self.node("Elu", &[z]);
            self.attribute("alpha", AttributeType::FLOAT).f = alpha as f32;
            return elu;
        }
        let [one, alpha] = [1.0, alpha].map(|number| self.doubles(&[], [number]));
        let power = self.node("Exp", &[z]);
        let shifted = self.node("Sub", &[&power, &one]);
        let below = self.node("Mul", &[&shifted, &alpha]);
        self.linear_above(z, 0.0, &below)
    }

    fn linear_above(&mut self, z: &str, threshold: f64, below: &str) -> String {
        let threshold = self.doubles(&[], [threshold]);
        let is_above = self.node("Greater", &[z, &threshold]);
        self.node("Where", &[&is_above, z, below])
    }

    fn parameters(&mut self, members: &[Activation], index: usize) -> String {
        self.doubles(&[members.len()], members.iter().filter_map(|&each| Some(per_neuron(each)?[index])))
    }

    fn gather(&mut self, row: &str, places: &[usize]) -> String {
        let bytes = places.iter().flat_map(|&place| (place as i64).to_le_bytes()).collect();
        let places = self.constant(DataType::INT64, &[places.len()], bytes);
        let gathered = self.node("Gather", &[row, &places]);
        self.attribute("axis", AttributeType::INT).i = 1;
        gathered
    }

    fn doubles(&mut self, shape: &[usize], values: impl IntoIterator<Item = f64>) -> String {
        self.constant(DataType::DOUBLE, shape, values.into_iter().flat_map(f64::to_le_bytes).collect())
    }

    fn constant(&mut self, kind: DataType, shape: &[usize], raw_data: Vec<u8>) -> String {
        let name = format!("constant{}", self.0.initializer.len());
        self.0.initializer.push(TensorProto {
            name: name.clone(),
            dims: shape.iter().map(|&length| length as i64).collect(),
            data_type: kind as i32,
            raw_data,
            ..Default::default()
        });
        name
    }

    fn node(&mut self, operator: &str, inputs: &[&str]) -> String {
        let name = format!("{}{}", operator.to_lowercase(), self.0.node.len());
        self.0.node.push(NodeProto {
            op_type: operator.into(),
            input: inputs.iter().map(|&input| input.into()).collect(),
            output: vec![name.clone()],
            ..Default::default()
        });
        name
    }

    fn last(&mut self) -> &mut NodeProto {
        self.0.node.last_mut().expect("a node was just added")
    }

    /// A new attribute of the last node, for the caller to give its value.
    fn attribute(&mut self, name: &str, kind: AttributeType) -> &mut AttributeProto {
        let attribute = AttributeProto { name: name.into(), type_: kind.into(), ..Default::default() };
        self.last().attribute.push_mut(attribute)
    }
}

/// The parameters that an operator takes for each neuron, where it does.
fn per_neuron(activation: Activation) -> Option<[f64; 2]> {
    match activation {
        Activation::LeakyRelu { slope } => Some([slope; 2]),
        Activation::Clip { lower, upper } => Some([lower, upper]),
        _ => None,
    }
}

fn share_operator(a: Activation, b: Activation) -> bool {
    a == b || per_neuron(a).is_some() && std::mem::discriminant(&a) == std::mem::discriminant(&b)
}
