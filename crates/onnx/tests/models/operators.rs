//! Affine and layout operators on the input 1, 2, 3, ..., against results worked out from the specification.

use onnx_protobuf::TensorProto;

use crate::build::{Onnx, assert_close, empty};

#[track_caller]
fn check(model: Onnx, nodes: &str, shape: &[usize], expected: &[impl Into<f64> + Copy]) {
    let model = model.nodes(nodes).load();
    let x: Vec<f64> = (1..=model.network.inputs()).map(|i| i as f64).collect();
    let expected: Vec<f64> = expected.iter().map(|&y| y.into()).collect();
    assert_eq!(model.summary.output.shape, shape);
    assert_close(&model.network.evaluate(&x), &expected, 1e-14);
}

/// `[[1, 2, 3], [4, 5, 6]]`.
fn matrix() -> Onnx {
    Onnx::new(&[2, 3])
}

#[test]
fn gemm_with_all_its_attributes() {
    let model =
        || matrix().weights("w", &[2, 2], &[1.0, 10.0, -1.0, 0.0]).weights("c", &[3, 1], &[1.0, 2.0, 3.0]);
    check(model(), "y = Gemm x w transA=1", &[3, 2], &[-3, 10, -3, 20, -3, 30]);
    check(
        model(),
        "y = Gemm x w c transA=1 transB=1 alpha=2.0 beta=-1.0",
        &[3, 2],
        &[81, -3, 102, -6, 123, -9],
    );
    check(model(), "y = Gemm w x x", &[2, 3], &[42, 54, 66, 3, 3, 3]);
    let legacy =
        Onnx::new(&[1, 1, 1, 2]).opset(6).weights("w", &[1, 2], &[3.0, 4.0]).weights("c", &[1], &[1.0]);
    check(legacy, "y = Gemm x w c broadcast=1 transB=1", &[1, 1, 1, 1], &[12]);
}

#[test]
fn matmul_of_vectors_and_batches() {
    check(matrix().weights("v", &[3], &[1.0, 0.0, -2.0]), "y = MatMul x v", &[2], &[-5, -8]);
    check(matrix().weights("v", &[2], &[1.0, 2.0]), "y = MatMul v x", &[3], &[9, 12, 15]);
    check(Onnx::new(&[2]).weights("v", &[2], &[3.0, 4.0]), "y = MatMul x v", &[], &[11]);
    let stack = matrix().weights("w", &[2, 1, 2], &[1.0, 0.0, 1.0, 1.0]);
    check(stack, "y = MatMul w x", &[2, 1, 3], &[1, 2, 3, 5, 7, 9]);
}

#[test]
fn einsum_with_constant_factors() {
    let model = || {
        Onnx::new(&[2, 2]).weights("w", &[2, 2], &[1.0, 10.0, 100.0, 1000.0]).weights("v", &[2], &[2.0, 3.0])
    };
    for equation in ["bi,ij->bj", "bi,ij", "...i,ij->...j", "...i,ij"] {
        check(model(), &format!("y = Einsum x w equation={equation}"), &[2, 2], &[201, 2010, 403, 4030]);
    }
    check(model(), "y = Einsum w x equation=ji,bi->jb", &[2, 2], &[21, 43, 2100, 4300]);
    check(model(), "y = Einsum v x w equation=b,bi,ij->j", &[2], &[1611, 16110]);
    check(model(), "y = Einsum x equation=ba", &[2, 2], &[1, 3, 2, 4]);
    check(model(), "y = Einsum x equation=ii", &[], &[5]);
    check(model(), "y = Einsum x v equation=ii,i->i", &[2], &[2, 12]);
    for equation in ["bi", "bi,i", "bi,ij->bk", "bi,ij->bb", "b1,1j", "b..,ij"] {
        let model = model().nodes(&format!("y = Einsum x w equation={equation}"));
        model.refused(backreach_onnx::ErrorKind::Malformed, &[equation, "[[2, 2], [2, 2]]"]);
    }
}

#[test]
fn arithmetic_broadcasts() {
    let model = || matrix().weights("row", &[3], &[1.0, 2.0, 4.0]).weights("pair", &[2], &[10.0, 20.0]);
    check(model(), "y = Div x row", &[2, 3], &[1.0, 1.0, 0.75, 4.0, 2.5, 1.5]);
    check(model(), "y = Sub row x", &[2, 3], &[0, 0, 1, -3, -3, -2]);
    check(model(), "y = Sum x row x", &[2, 3], &[3, 6, 10, 9, 12, 16]);
    check(model(), "y = Mean x row", &[2, 3], &[1.0, 2.0, 3.5, 2.5, 3.5, 5.0]);
    check(model().opset(6), "y = Add x pair broadcast=1 axis=0", &[2, 3], &[11, 12, 13, 24, 25, 26]);
}

#[test]
fn normalisations() {
    let statistics = [("s", [2.0, 1.0]), ("b", [0.0, 5.0]), ("m", [1.0, 4.0]), ("v", [3.5, 0.5])];
    let model =
        statistics.iter().fold(Onnx::new(&[1, 2, 2]), |model, (name, pair)| model.weights(name, &[2], pair));
    check(model, "y = BatchNormalization x s b m v epsilon=0.5 momentum=0.9", &[1, 2, 2], &[0, 1, 4, 5]);
    check(
        matrix(),
        "y = ai.onnx.ml:Scaler x offset=[1.0,2.0,4.0] scale=[2.0]",
        &[2, 3],
        &[0, 0, -2, 6, 6, 4],
    );
    let regressor =
        "y = ai.onnx.ml:LinearRegressor x coefficients=[1.0,1,1,0,0,2] intercepts=[1.0,0] targets=2";
    check(matrix(), regressor, &[2, 2], &[7, 6, 16, 12]);
    check(matrix().number("ratio", 0.5), "y mask = Dropout x ratio seed=3", &[2, 3], &[1, 2, 3, 4, 5, 6]);
}

#[test]
fn convolutions() {
    let line = || Onnx::new(&[1, 1, 5]).weights("w", &[1, 1, 2], &[1.0, 10.0]).weights("b", &[1], &[100.0]);
    check(line(), "y = Conv x w b", &[1, 1, 4], &[121, 132, 143, 154]);
    check(line(), "y = Conv x w pads=[1,0] strides=[2]", &[1, 1, 3], &[10, 32, 54]);
    check(line(), "y = Conv x w dilations=[3]", &[1, 1, 2], &[41, 52]);
    check(line(), "y = Conv x w auto_pad=SAME_UPPER", &[1, 1, 5], &[21, 32, 43, 54, 5]);
    check(line(), "y = Conv x w auto_pad=SAME_LOWER", &[1, 1, 5], &[10, 21, 32, 43, 54]);
    let image = || Onnx::new(&[1, 2, 2, 2]);
    let filters = [1.0, -1.0, 2.0, 0.0];
    check(
        image().weights("w", &[2, 1, 2, 1], &filters),
        "y = Conv x w group=2",
        &[1, 2, 1, 2],
        &[-2, -2, 10, 12],
    );
    check(
        image().weights("w", &[1, 2, 1, 2], &filters),
        "y = Conv x w kernel_shape=[1,2]",
        &[1, 1, 2, 1],
        &[9, 13],
    );
}

#[test]
fn pools_and_reductions() {
    let line = || Onnx::new(&[1, 1, 5]);
    check(line(), "y = MaxPool x kernel_shape=[2] strides=[2] ceil_mode=1", &[1, 1, 3], &[2, 4, 5]);
    check(line(), "y = AveragePool x kernel_shape=[2] strides=[2] pads=[1,0]", &[1, 1, 3], &[1.0, 2.5, 4.5]);
    let padded = "y = AveragePool x kernel_shape=[2] strides=[2] pads=[1,0] count_include_pad=1";
    check(line(), padded, &[1, 1, 3], &[0.5, 2.5, 4.5]);
    check(line(), "y = GlobalAveragePool x", &[1, 1, 1], &[3]);
    check(line(), "n = Neg x; y = GlobalMaxPool n", &[1, 1, 1], &[-1]);
    check(matrix().list("a", &[-1]), "y = ReduceSum x a keepdims=0", &[2], &[6, 15]);
    check(matrix(), "y = ReduceMean x axes=[0]", &[1, 3], &[2.5, 3.5, 4.5]);
    check(matrix().indices("a", &[], &[1]), "y = CumSum x a", &[2, 3], &[1, 3, 6, 4, 9, 15]);
    check(
        matrix().indices("a", &[], &[-1]),
        "y = CumSum x a exclusive=1 reverse=1",
        &[2, 3],
        &[5, 3, 0, 11, 6, 0],
    );
    check(matrix(), "y = ReduceMax x", &[1, 1], &[6]);
    check(matrix(), "y = ReduceMin x axes=[1]", &[2, 1], &[1, 4]);
    check(matrix(), "y = ReduceSum x noop_with_empty_axes=1", &[2, 3], &[1, 2, 3, 4, 5, 6]);
}

#[test]
fn shapes_change() {
    let all = [1, 2, 3, 4, 5, 6];
    check(matrix().list("s", &[0, -1, 1]), "y = Reshape x s", &[2, 3, 1], &all);
    check(matrix(), "y = Flatten x axis=2", &[6, 1], &all);
    check(matrix().list("a", &[-1, 0]), "y = Unsqueeze x a", &[1, 2, 3, 1], &all);
    check(Onnx::new(&[1, 6, 1]), "y = Squeeze x", &[6], &all);
    check(Onnx::new(&[1, 6, 1]), "y = Squeeze x axes=[-1]", &[1, 6], &all);
    check(Onnx::new(&[1, 2, 3]), "y = Transpose x perm=[2,0,1]", &[3, 1, 2], &[1, 4, 2, 5, 3, 6]);
    check(
        matrix(),
        "a b = Split x axis=1 num_outputs=2; y = Concat b a axis=-1",
        &[2, 3],
        &[3, 1, 2, 6, 4, 5],
    );
    check(matrix().list("s", &[1, 2]), "a b = Split x s axis=1; y = Identity b", &[2, 2], &[2, 3, 5, 6]);
    check(Onnx::new(&[2, 1]).list("s", &[1, 2]), "y = Expand x s", &[2, 2], &[1, 1, 2, 2]);
    check(Onnx::new(&[2]).list("r", &[2]), "y = Tile x r", &[4], &[1, 2, 1, 2]);
}

#[test]
fn slices_and_pads() {
    let slice = |start, end, step| Onnx::new(&[5]).list("s", &[start]).list("e", &[end]).list("d", &[step]);
    check(slice(1, i64::MAX, 2), "y = Slice x s e _ d", &[2], &[2, 4]);
    check(slice(-1, i64::MIN, -2), "y = Slice x s e _ d", &[3], &[5, 3, 1]);
    check(slice(-9, -3, 1), "y = Slice x s e", &[2], &[1, 2]);
    check(matrix().opset(9), "y = Slice x starts=[1] ends=[2] axes=[1]", &[2, 1], &[2, 5]);
    let pad = || Onnx::new(&[3]).list("p", &[2, 1]).number("fill", 9.0);
    check(pad(), "y = Pad x p fill", &[6], &[9, 9, 1, 2, 3, 9]);
    check(pad(), "y = Pad x p mode=edge", &[6], &[1, 1, 1, 2, 3, 3]);
    check(pad(), "y = Pad x p mode=reflect", &[6], &[3, 2, 1, 2, 3, 2]);
    check(pad(), "y = Pad x p mode=wrap", &[6], &[2, 3, 1, 2, 3, 1]);
    check(pad().opset(9), "y = Pad x pads=[-1,1] value=7.0", &[3], &[2, 3, 7]);
}

#[test]
fn gathers_and_scatters() {
    let model = || matrix().indices("i", &[2, 2], &[1, -1, 0, 1]);
    check(model(), "y = Gather x i axis=1", &[2, 2, 2], &[2, 3, 1, 2, 5, 6, 4, 5]);
    check(matrix().indices("i", &[], &[1]), "y = Gather x i", &[3], &[4, 5, 6]);
    check(model(), "y = GatherElements x i axis=1", &[2, 2], &[2, 3, 4, 5]);
    let scatter = "g = GatherElements x i axis=1; n = Neg g; y = ScatterElements x i n axis=1";
    check(model(), scatter, &[2, 3], &[1, -2, -3, -4, -5, 6]);
    check(matrix(), "y = Trilu x upper=0", &[2, 3], &[1, 0, 0, 4, 5, 0]);
    check(matrix().indices("k", &[], &[1]), "y = Trilu x k", &[2, 3], &[0, 2, 3, 0, 0, 6]);
    check(model(), "y = GatherND x i", &[2], &[6, 2]);
    check(model(), "g = GatherND x i; n = Neg g; y = ScatterND x i n", &[2, 3], &[1, -2, 3, 4, 5, -6]);
    check(matrix().list("i", &[2, 0]), "y = ai.onnx.ml:ArrayFeatureExtractor x i", &[2, 2], &[3, 1, 6, 4]);
}

#[test]
fn shape_arithmetic_folds() {
    let model = || Onnx::new(&[-1, 7]).list("two", &[2]).list("zero", &[0]).indices("one", &[], &[1]);
    check(model(), "n = Shape x start=1; half = Div n two; y = Slice x zero half one", &[1, 3], &[1, 2, 3]);
    check(model(), "n = Size x; r = Mod n two; y = Gather x r axis=1", &[1, 1], &[2]);
    check(
        model(),
        "s = Shape x; n = ReduceProd s; i = Range one n two; y = Gather x i axis=1",
        &[1, 3],
        &[2, 4, 6],
    );
    let expand = "s = Shape x; t = Equal s one; u = Where t two one; z = ConstantOfShape u; \
                  a = ReduceSum x; y = Add a z";
    check(model(), expand, &[2, 1], &[28, 28]);
}

#[test]
fn stored_types_widen_exactly_and_casts_round() {
    let ones = |tensor| {
        Onnx::new(&[1])
            .tensor("w", tensor)
            .nodes("c = CastLike w w; y = Mul x c")
            .load()
            .network
            .evaluate(&[1.0])
    };
    let halves = [0x3c00, 0xc100, 0x7bff, 0x0001];
    let expected = [1.0, -2.5, 65504.0, 2f64.powi(-24)];
    assert_eq!(ones(TensorProto { int32_data: halves.into(), ..empty(10, &[4]) }), expected);
    let raw_data = halves.iter().flat_map(|&bits| (bits as u16).to_le_bytes()).collect();
    assert_eq!(ones(TensorProto { raw_data, ..empty(10, &[4]) }), expected);
    assert_eq!(ones(TensorProto { raw_data: vec![0x20, 0xc0], ..empty(16, &[1]) }), [-2.5]);
    assert_eq!(ones(TensorProto { float_data: vec![0.1], ..empty(1, &[1]) }), [f64::from(0.1f32)]);
    assert_eq!(ones(TensorProto { raw_data: vec![0xfe, 0xff], ..empty(5, &[1]) }), [-2.0]);

    let model = || Onnx::new(&[1]).weights("w", &[2], &[0.1, -2.7]);
    check(model(), "c = Cast w to=10; y = Mul x c", &[2], &[1638.0 / 16384.0, -1382.0 / 512.0]);
    check(model(), "c = CastLike w x; y = Mul x c", &[2], &[0.1f32, -2.7f32]);
    check(model(), "c = Cast w to=6; y = Mul x c", &[2], &[0, -2]);
}
