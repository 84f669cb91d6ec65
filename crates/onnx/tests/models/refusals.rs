//! Nothing in a file is ignored, and each refusal names its cause.

use backreach_onnx::ErrorKind::{Io, Malformed, Unsupported};
use backreach_onnx::Model;
use onnx_protobuf::TensorProto;

use crate::build::{FLOAT, Onnx, assert_refused, empty};

fn model() -> Onnx {
    Onnx::new(&[1, 2]).weights("w", &[2, 2], &[1.0; 4]).weights("v", &[2], &[1.0; 2]).number("yes", 1.0)
}

#[test]
fn attributes_are_never_ignored() {
    for (nodes, word) in [
        ("y = Relu x alpha=0.5", "`alpha`"),
        ("y = Gemm x w activation=Relu", "`activation`"),
        ("y = Add x v broadcast=1 axis=1", "`broadcast`"),
        ("y = Elu x alpha=1.0 alpha=2.0", "`alpha`"),
        ("y = Clip x yes min=0.0", "`min`"),
        ("y = Gelu x approximate=sigmoid", "`sigmoid`"),
        ("y = ai.onnx.ml:LinearRegressor x coefficients=[1.0,1] post_transform=LOGISTIC", "`LOGISTIC`"),
    ] {
        model().nodes(nodes).refused(Unsupported, &[word, "not understood"]);
    }
    model().nodes("y = Elu x alpha=1").refused(Malformed, &["`alpha`", "wrong type"]);
    model().nodes("y = Gemm x w transB=2").refused(Malformed, &["`transB`"]);
}

#[test]
fn unsupported_operators_are_named_with_a_cure() {
    for (nodes, words) in [
        ("z = Gemm x w; y = Softmax z", ["Softmax", "choose `z`"]),
        ("p = Hardmax x; y = TopK p", ["Hardmax", "Also not supported: TopK"]),
        ("p = Softmax x; y = ArgMax p axis=1", ["ArgMax", "actions"]),
        ("y = GRU x w w", ["GRU", "recurrent"]),
        ("y = LayerNormalization x v", ["LayerNormalization", "BatchNorm"]),
        ("y = DequantizeLinear x yes", ["quantized", "floating point"]),
        ("y = Shrink x", ["Shrink", "activation"]),
        ("y = com.example:Relu x", ["`com.example`", "standard operators"]),
        ("y = Det w; z = Mul x y", ["Det", "gives `y`"]),
        ("y = Einsum x x equation=bi,bi->b", ["Einsum", "product"]),
        ("e = Exp x; n = RandomUniformLike x; y = Mul e n", ["random", "deterministic"]),
        ("y = BatchNormalization x v v v v training_mode=1", ["training", "eval()"]),
        ("y mean variance = BatchNormalization x v v v v", ["training", "eval()"]),
        ("y = Dropout x _ yes", ["training", "eval()"]),
        ("a mask = Dropout x; y = Mul a mask", ["Dropout", "output number 2"]),
        ("y = Gemm x x transB=1", ["product", "export_params"]),
        ("y = Gather w x", ["`x`", "constant"]),
        ("y = Neg w", ["`y`", "depends on no input"]),
    ] {
        model().nodes(nodes).refused(Unsupported, &words);
    }
    model().opset(6).nodes("y = Dropout x").refused(Unsupported, &["training"]);
    model().opset(5).nodes("y = Relu x").refused(Unsupported, &["opset 5"]);
}

#[test]
fn broken_graphs_are_refused() {
    for (nodes, words) in [
        ("a = Neg y; y = Add a x", &["cycle"][..]),
        ("y = Add x lost", &["`lost`"]),
        ("y = Neg x; y = Relu x", &["two tensors", "`y`"]),
        ("y = Relu x x", &["input number 2"]),
        ("y = Add x", &["input number 2", "missing"]),
        ("y = MatMul w x", &["[2, 2]", "[1, 2]"]),
        ("y = Flatten x axis=3", &["axis 3"]),
        ("z = Sub v v; y = Div x z", &["Div", "not finite"]),
        ("n = Neg v; r = Sqrt n; y = Max x r", &["Sqrt", "not finite"]),
    ] {
        model().nodes(nodes).refused(Malformed, words);
    }
}

#[test]
fn bad_weights_are_refused_by_name() {
    let with = |tensor| Onnx::new(&[2]).tensor("w", tensor).nodes("y = MatMul x w");
    let floats = |values: &[f32]| with(TensorProto { float_data: values.into(), ..empty(FLOAT, &[2, 2]) });
    floats(&[0.0, 0.0, f32::NAN, 0.0]).refused(Malformed, &["`w`", "[1, 0]", "NaN"]);
    floats(&[0.0, 0.0, f32::INFINITY, 0.0]).refused(Malformed, &["MatMul", "not finite"]);
    floats(&[0.0; 3]).refused(Malformed, &["`w`", "needs 4 values", "has 3"]);
    with(TensorProto { raw_data: vec![0; 17], ..empty(FLOAT, &[2, 2]) }).refused(Malformed, &["16 bytes"]);
    with(TensorProto { double_data: vec![0.0; 4], ..empty(FLOAT, &[2, 2]) }).refused(Malformed, &["type"]);
    with(empty(FLOAT, &[-2, 2])).refused(Malformed, &["negative"]);
    with(empty(14, &[2, 2])).refused(Unsupported, &["data type 14"]);
}

#[test]
fn other_files_are_recognised() {
    for (bytes, word) in [
        (&b"\x89HDF\r\n\x1a\n"[..], "Keras"),
        (b"\x80\x04\x95", "pickle"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\n\n<!DOCTYPE html>", "HTML"),
        (b"horizon = 5\n", "ONNX"),
        (b"\x08\x09", "incomplete"),
    ] {
        assert_refused(Model::from_bytes(bytes, None), Malformed, &[word]);
    }
    assert_refused(Model::load("no such.onnx", None), Io, &["no such.onnx", "cannot read"]);
    assert_refused(Model::load(".", None), Io, &["cannot read"]);
}

#[test]
fn names_in_messages_stay_text() {
    model().nodes("y = Add x \u{1b}[2J").refused(Malformed, &["`\\u{1b}[2J`"]);
}
