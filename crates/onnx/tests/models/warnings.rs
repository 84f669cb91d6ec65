//! Models that load, but of which a user must know something.

use crate::build::{Onnx, assert_warns};

#[test]
fn the_highest_import_counts_and_an_unknown_one_warns() {
    for versions in [[6, 16], [16, 6]] {
        let mut model = Onnx::new(&[1, 2, 2]).weights("s", &[2], &[0.25, 0.5]).nodes("y = PRelu x s");
        model.0.opset_import.push(Default::default());
        model.0.opset_import.iter_mut().zip(versions).for_each(|(import, version)| import.version = version);
        let model = model.load();
        assert_eq!(model.network.evaluate(&[-1.0; 4]), [-0.25, -0.5, -0.25, -0.5]);
        assert_warns(&model, &[]);
    }
    assert_warns(&Onnx::new(&[1]).opset(99).nodes("y = Relu x").load(), &["Opset 99"]);
}

#[test]
fn forms_on_which_runtimes_differ_warn() {
    let model = |nodes| {
        let model = Onnx::new(&[1, 1, 8]).weights("w", &[1, 1, 1], &[1.0]).number("big", 300.0);
        let model = model.list("last", &[-1]).list("end", &[i64::MAX]).list("before", &[-20]);
        model.nodes(nodes).load()
    };
    for (nodes, form) in [
        ("y = Conv x w auto_pad=SAME_UPPER strides=[4]", "stride"),
        ("y = MaxPool x kernel_shape=[3] strides=[2] auto_pad=VALID ceil_mode=1", "VALID"),
        ("y = MaxPool x kernel_shape=[3] dilations=[2] auto_pad=SAME_LOWER", "dilations"),
        (
            "y = AveragePool x kernel_shape=[3] strides=[2] ceil_mode=1 count_include_pad=1",
            "count_include_pad",
        ),
        ("s = Slice x last end last last; y = Concat x s axis=2", "largest integer"),
        ("y = Slice x before before last last", "before the first"),
        ("i = Cast big to=2; c = Cast i to=1; y = Mul x c", "cast"),
        ("h = Cast big to=10; s = Add h h; c = Cast s to=1; y = Mul x c", "16-bit constants"),
    ] {
        assert_warns(&model(nodes), &[form]);
    }
    for nodes in [
        "y = Conv x w auto_pad=SAME_UPPER strides=[2]",
        "y = MaxPool x kernel_shape=[3] strides=[2] ceil_mode=1",
        "y = Slice x last before last last",
    ] {
        assert_warns(&model(nodes), &[]);
    }
}

#[test]
fn short_floats_warn_wherever_values_vary_in_them() {
    let mut half = Onnx::new(&[1]).nodes("y = Relu x");
    half.graph().input[0].type_.mut_or_insert_default().mut_tensor_type().elem_type = 10;
    assert_warns(&half.load(), &["`x` has 16-bit"]);
    let inside = Onnx::new(&[1]).nodes("h = Cast x to=16; r = Relu h; y = Cast r to=1");
    assert_warns(&inside.load(), &["`h` has 16-bit"]);
    let stored = Onnx::new(&[1]).number("w", 0.5).nodes("h = Cast w to=10; f = Cast h to=1; y = Mul x f");
    assert_warns(&stored.load(), &[]);
}

#[test]
fn a_dynamic_axis_warns_unless_it_is_the_batch() {
    assert_warns(&Onnx::new(&[-1, -1]).nodes("y = ReduceMean x").load(), &["Axis 1"]);
}

#[test]
fn a_constant_controller_warns() {
    let model = |nodes| {
        let model = Onnx::new(&[2]).weights("zeros", &[2, 2], &[0.0; 4]).number("one", 1.0);
        model.nodes(nodes).load()
    };
    for nodes in [
        "z = MatMul x zeros; y = Tanh z",
        "y = Sub x x",
        "y = Clip x one one",
        "s = Sigmoid x; z = Sub s one; y = Relu z",
    ] {
        assert_warns(&model(nodes), &["constant"]);
    }
    assert_warns(&model("s = Tanh x; y = Relu s"), &[]);
}
