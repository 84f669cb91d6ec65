//! Well-formed ONNX files with arbitrary graphs, which reach further into the operators than raw bytes do.

#![no_main]

use backreach_onnx::{Model, Reader};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use onnx_protobuf::attribute_proto::AttributeType;
use onnx_protobuf::{
    AttributeProto, GraphProto, Message, ModelProto, NodeProto, TensorProto, ValueInfoProto,
};

/// Each entry lists operators, which start with a capital, then attributes that they may take.
const OPERATORS: [&str; 17] = [
    "Gemm MatMul alpha beta transA transB",
    "Conv MaxPool AveragePool kernel_shape strides pads dilations group ceil_mode auto_pad count_include_pad",
    "Add Sub Mul Div Pow Mod Greater Less Equal And PRelu broadcast axis",
    "Relu Tanh Sigmoid Abs Softplus Gelu Neg Exp Log Erf Reciprocal Sqrt Not IsNaN Where",
    "LeakyRelu Elu Selu Celu Swish HardSigmoid alpha",
    "Mish HardSwish Softsign Expm1 Log1p",
    "Einsum equation",
    "Softmax LogSoftmax ArgMax ArgMin ReduceLogSumExp axis keepdims",
    "Clip Max Min Sum Mean min max",
    "ReduceSum ReduceMean ReduceMax ReduceMin ReduceProd GlobalMaxPool Squeeze Unsqueeze axes keepdims",
    "Reshape Expand Tile Transpose allowzero perm",
    "Flatten Concat Split Gather GatherElements ScatterElements axis",
    "Slice Pad mode pads",
    "GatherND ScatterND BatchNormalization Dropout Trilu CumSum reverse",
    "Shape Size Range ConstantOfShape start end",
    "Cast CastLike to",
    "Scaler LinearRegressor ArrayFeatureExtractor offset scale coefficients targets",
];
const INTEGERS: [i64; 16] = [1, 0, 2, -1, 3, 1, 0, 2, -2, 4, 7, 10, 40, 1 << 32, i64::MAX, i64::MIN];
const FLOATS: [f32; 12] =
    [1.0, 0.0, -1.0, 0.5, 2.0, 3.0, -0.25, 0.044715, 1e-40, 1e30, f32::MIN, f32::INFINITY];

fn list<T: Copy>(source: &mut Unstructured<'_>, length: usize, choices: &[T]) -> Result<Vec<T>> {
    (0..length).map(|_| source.choose(choices).copied()).collect()
}

fn shape(source: &mut Unstructured<'_>) -> Result<Vec<i64>> {
    let rank = source.int_in_range(0..=4)?;
    list(source, rank, &[1, 2, 1, 2, 3, 4, 0])
}

fn constant(source: &mut Unstructured<'_>, name: String) -> Result<TensorProto> {
    let mut tensor = TensorProto { name, dims: shape(source)?, ..Default::default() };
    let count = tensor.dims.iter().product::<i64>() as usize;
    if source.arbitrary()? {
        (tensor.data_type, tensor.int64_data) = (7, list(source, count, &INTEGERS)?);
    } else {
        (tensor.data_type, tensor.float_data) = (1, list(source, count, &FLOATS)?);
    }
    Ok(tensor)
}

fn attribute(source: &mut Unstructured<'_>, name: &str) -> Result<AttributeProto> {
    let kind = match name {
        "alpha" | "beta" | "min" | "max" => AttributeType::FLOAT,
        "offset" | "scale" | "coefficients" => AttributeType::FLOATS,
        "kernel_shape" | "strides" | "pads" | "dilations" | "axes" | "perm" => AttributeType::INTS,
        "auto_pad" | "mode" | "equation" => AttributeType::STRING,
        _ => AttributeType::INT,
    };
    let mut attribute = AttributeProto { name: name.into(), type_: kind.into(), ..Default::default() };
    let length = source.int_in_range(0..=4)?;
    match kind {
        AttributeType::FLOAT => attribute.f = *source.choose(&FLOATS)?,
        AttributeType::FLOATS => attribute.floats = list(source, length, &FLOATS)?,
        AttributeType::INTS => attribute.ints = list(source, length, &INTEGERS)?,
        AttributeType::STRING if name == "equation" => {
            attribute.s = ["...i,ij->...j", "ii", "...,...", "ab,bc,cd", "...a->a"][length].into()
        }
        AttributeType::STRING => {
            attribute.s = ["SAME_UPPER", "SAME_LOWER", "edge", "reflect", "wrap"][length].into()
        }
        _ => attribute.i = *source.choose(&INTEGERS)?,
    }
    Ok(attribute)
}

/// Adds node `index`, which gives the tensor `index + 1` from earlier tensors and new constants.
fn add_node(source: &mut Unstructured<'_>, graph: &mut GraphProto, index: usize) -> Result<()> {
    let entry = *source.choose(&OPERATORS)?;
    let (operators, attributes): (Vec<_>, Vec<_>) =
        entry.split(' ').partition(|word| word.starts_with(char::is_uppercase));
    let mut node = NodeProto { op_type: (*source.choose(&operators)?).into(), ..Default::default() };
    if entry.starts_with("Scaler") {
        node.domain = "ai.onnx.ml".into();
    }
    node.output.push((index + 1).to_string());
    node.output.extend((node.op_type == "Split").then(|| format!("rest {index}")));
    for slot in 0..*source.choose(&[1, 2, 1, 2, 2, 3, 3, 4, 5])? {
        if source.arbitrary()? {
            node.input.push(format!("constant {index} {slot}"));
            graph.initializer.push(constant(source, node.input[slot].clone())?);
        } else {
            node.input.push((index - source.int_in_range(0..=index)?).to_string());
        }
    }
    for name in attributes {
        if source.arbitrary()? {
            node.attribute.push(attribute(source, name)?);
        }
    }
    graph.node.push(node);
    Ok(())
}

fn model(source: &mut Unstructured<'_>) -> Result<ModelProto> {
    let mut model =
        ModelProto { ir_version: 9, opset_import: vec![Default::default()], ..Default::default() };
    model.opset_import[0].version = *source.choose(&[20, 6])?;
    let graph = model.graph.mut_or_insert_default();
    graph.input.push(ValueInfoProto { name: "0".into(), ..Default::default() });
    let input = graph.input[0].type_.mut_or_insert_default().mut_tensor_type();
    input.elem_type = 1;
    let axes = &mut input.shape.mut_or_insert_default().dim;
    for (axis, length) in shape(source)?.into_iter().enumerate() {
        axes.push(Default::default());
        axes[axis].set_dim_value(length);
    }
    while !source.is_empty() {
        add_node(source, graph, graph.node.len())?;
    }
    graph.output.push(ValueInfoProto { name: graph.node.len().to_string(), ..Default::default() });
    Ok(model)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(model) = model(&mut Unstructured::new(bytes)) else { return };
    let reader = Reader::new().scores(true).one_row(bytes.len() % 2 == 0);
    if let Ok(Model { network, summary, .. }) = reader.parse(&model.write_to_bytes().unwrap()) {
        let outputs = network.evaluate(&vec![0.5; network.inputs()]);
        let length = if summary.head.is_some_and(|head| head.gives_index()) { 1 } else { outputs.len() };
        assert_eq!(length, summary.output.shape.iter().product::<usize>());
    }
});
