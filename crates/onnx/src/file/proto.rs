//! The one module that knows the protobuf types.

use onnx_protobuf::attribute_proto::AttributeType;
use onnx_protobuf::tensor_shape_proto::{Dimension, dimension};
use onnx_protobuf::{
    AttributeProto, FunctionProto, GraphProto, ModelProto, NodeProto, OperatorSetIdProto, TensorProto,
    ValueInfoProto, type_proto,
};
use protobuf::Message;

use super::stored::{Payload, Stored};
use super::{Document, Function, Graph, Input, Node, Operator, Value, wire};
use crate::error::{Result, malformed, unsupported};

const OLDEST_OPSET: i64 = 6;

pub(crate) fn decode(bytes: &[u8]) -> Result<Document> {
    wire::scan(bytes)?;
    let model = ModelProto::parse_from_bytes(bytes)
        .map_err(|error| malformed(format!("this is not an ONNX model, or it is corrupt ({error})")))?;
    let of_functions = || model.functions.iter().flat_map(|function| &function.opset_import);
    let highest = |matches: fn(&str) -> bool| {
        let version = |import: &OperatorSetIdProto| matches(&import.domain).then_some(import.version);
        model
            .opset_import
            .iter()
            .filter_map(version)
            .max()
            .or_else(|| of_functions().filter_map(version).max())
    };
    // A model of classical operators alone need not import the standard ones.
    let opset = highest(is_standard).or(highest(|_| true).map(|_| OLDEST_OPSET));
    let classical_opset = highest(|domain| domain == "ai.onnx.ml");
    let (Some(main), Some(opset)) = (model.graph.into_option(), opset) else {
        return Err(malformed(
            "the file is incomplete, or is no ONNX model: it lacks the graph or the opset",
        ));
    };
    if opset < OLDEST_OPSET {
        return Err(unsupported(format!(
            "opset {opset} is older than {OLDEST_OPSET}; export the model again, or use \
             onnx.version_converter"
        )));
    }
    Ok(Document {
        producer: format!("{} {}", model.producer_name, model.producer_version).trim().to_owned(),
        opset,
        classical_opset,
        graph: graph(main),
        functions: model.functions.into_iter().map(function).collect(),
    })
}

fn is_standard(domain: &str) -> bool {
    matches!(domain, "" | "ai.onnx")
}

fn operator(domain: String, name: String, overload: String) -> Operator {
    Operator { domain: if is_standard(&domain) { String::new() } else { domain }, name, overload }
}

fn graph(graph: GraphProto) -> Graph {
    let sparse = graph.sparse_initializer.into_iter().filter_map(|tensor| tensor.values.into_option());
    let sparse = sparse.map(|values| Stored { payload: Payload::Sparse, ..stored(values) });
    Graph {
        nodes: graph.node.into_iter().map(node).collect(),
        initializers: graph.initializer.into_iter().map(stored).chain(sparse).collect(),
        inputs: graph.input.into_iter().map(input).collect(),
        outputs: graph.output.into_iter().map(|output| output.name).collect(),
    }
}

fn function(function: FunctionProto) -> Function {
    Function {
        operator: operator(function.domain, function.name, function.overload),
        inputs: function.input,
        outputs: function.output,
        attributes: function.attribute,
        defaults: function.attribute_proto.into_iter().map(attribute).collect(),
        nodes: function.node.into_iter().map(node).collect(),
    }
}

fn input(input: ValueInfoProto) -> Input {
    let Some(type_proto::Value::TensorType(tensor)) = &input.type_.value else {
        return Input { name: input.name, data_type: 0, shape: None };
    };
    let length = |axis: &Dimension| match axis.value {
        // Some exporters write 0 or -1 for a dynamic axis.
        Some(dimension::Value::DimValue(length)) if length > 0 => Some(length),
        _ => None,
    };
    let shape = tensor.shape.as_ref().map(|shape| shape.dim.iter().map(length).collect());
    Input { data_type: tensor.elem_type, shape, name: input.name }
}

fn node(node: NodeProto) -> Node {
    Node {
        name: node.name,
        operator: operator(node.domain, node.op_type, node.overload),
        inputs: node.input,
        outputs: node.output,
        attributes: node.attribute.into_iter().map(attribute).collect(),
    }
}

fn attribute(attribute: AttributeProto) -> (String, Value) {
    let value = match attribute.type_.enum_value() {
        _ if !attribute.ref_attr_name.is_empty() => Value::Reference(attribute.ref_attr_name),
        Ok(AttributeType::FLOAT) => Value::Float(attribute.f),
        Ok(AttributeType::INT) => Value::Int(attribute.i),
        Ok(AttributeType::STRING) => Value::Text(String::from_utf8_lossy(&attribute.s).into_owned()),
        Ok(AttributeType::FLOATS) => Value::Floats(attribute.floats),
        Ok(AttributeType::INTS) => Value::Ints(attribute.ints),
        Ok(AttributeType::TENSOR) => Value::Tensor(Box::new(stored(attribute.t.unwrap_or_default()))),
        Ok(AttributeType::GRAPH) => Value::Graph(Box::new(graph(attribute.g.unwrap_or_default()))),
        _ => Value::Other,
    };
    (attribute.name, value)
}

fn stored(tensor: TensorProto) -> Stored {
    let payload = if tensor.segment.is_some() {
        Payload::Sparse
    } else if tensor.data_location.value() != 0 {
        Payload::External(tensor.external_data.into_iter().map(|entry| (entry.key, entry.value)).collect())
    } else if !tensor.raw_data.is_empty() {
        Payload::Raw(tensor.raw_data)
    } else if !tensor.float_data.is_empty() {
        Payload::Floats(tensor.float_data)
    } else if !tensor.double_data.is_empty() {
        Payload::Doubles(tensor.double_data)
    } else if !tensor.int32_data.is_empty() {
        Payload::Narrow(tensor.int32_data)
    } else if !tensor.uint64_data.is_empty() {
        Payload::Unsigned(tensor.uint64_data)
    } else {
        Payload::Wide(tensor.int64_data)
    };
    Stored { name: tensor.name, dims: tensor.dims, data_type: tensor.data_type, payload }
}
