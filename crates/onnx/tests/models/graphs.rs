//! What becomes of a whole graph: its layers, its inputs and outputs, its functions and branches.

use backreach_network::{Activation, Network};
use backreach_onnx::{ErrorKind, Model};
use nalgebra::{DMatrix, DVector};
use onnx_protobuf::attribute_proto::AttributeType;
use onnx_protobuf::{AttributeProto, FunctionProto, GraphProto};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{Onnx, activations, assert_close, assert_refused, named, nodes};

#[test]
fn a_chain_keeps_its_weights_bit_for_bit() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let kinds = [("Relu", Activation::Relu), ("Tanh", Activation::Tanh), ("Sigmoid", Activation::Sigmoid)];
    for _ in 0..50 {
        let widths: Vec<usize> = (0..random.random_range(2..6)).map(|_| random.random_range(2..7)).collect();
        let (mut model, mut layers) =
            (Onnx::new(&[-1, widths[0] as i64]).nodes("h0 = Identity x"), Vec::new());
        for (i, pair) in widths.windows(2).enumerate() {
            let mut entry = |_, _| if random.random_bool(0.3) { 0.0 } else { random.random_range(-2.0..2.0) };
            let (weights, bias) =
                (DMatrix::from_fn(pair[1], pair[0], &mut entry), DVector::from_fn(pair[1], entry));
            let linear = i + 2 == widths.len() && random.random();
            let (name, activation) = if linear { ("Identity", Activation::Identity) } else { kinds[i % 3] };
            let product = match random.random() {
                true => format!("z{i} = Gemm h{i} w{i} b{i}"),
                false => format!("p{i} = MatMul h{i} w{i}; z{i} = Add b{i} p{i}"),
            };
            model = model
                .weights(&format!("w{i}"), &[pair[0] as i64, pair[1] as i64], weights.as_slice())
                .weights(&format!("b{i}"), &[pair[1] as i64], bias.as_slice())
                .nodes(&format!("{product}; h{} = {name} z{i}", i + 1));
            layers.push((weights, bias, activation));
        }
        assert_eq!(model.load().network, Network::chain(layers).unwrap());
    }
}

#[test]
fn a_skip_connection_is_a_second_term() {
    let model = Onnx::new(&[2]).weights("w", &[2, 2], &[1.0, -1.0, 1.0, 2.0]);
    let network = model.nodes("z = MatMul x w; h = Relu z; y = Sub h x").load().network;
    assert_eq!(network.layers().iter().map(|layer| layer.terms().len()).collect::<Vec<_>>(), [1, 2]);
    assert_eq!(network.evaluate(&[3.0, 1.0]), [1.0, -1.0]);
}

fn two_heads() -> Onnx {
    let model =
        Onnx::new(&[1]).input("unused", &[3]).input("goal", &[-1, 1]).input("gain", &[]).number("gain", 2.0);
    let nodes = "e = Sub goal x; u = Mul e gain; noise = RandomNormalLike unused; v = Add u noise";
    model.nodes(nodes).output("v").output("u")
}

#[test]
fn only_what_the_output_needs_is_judged() {
    let Model { network, summary, .. } = Model::from_bytes(&two_heads().bytes(), Some("u")).unwrap();
    assert_eq!(summary.inputs.iter().map(|port| port.name.as_str()).collect::<Vec<_>>(), ["x", "goal"]);
    assert_eq!((summary.unused_inputs, summary.other_outputs), (vec!["unused".into()], vec!["v".into()]));
    assert_eq!(summary.notes, ["Axis 0 of `goal` is dynamic and is taken as 1."]);
    assert_eq!(network.evaluate(&[1.0, 5.0]), [8.0]);
    assert_eq!(
        Model::from_bytes(&two_heads().bytes(), Some("e")).unwrap().network.evaluate(&[1.0, 5.0]),
        [4.0]
    );
}

#[test]
fn the_outputs_are_listed_when_one_must_be_chosen() {
    two_heads().refused(
        ErrorKind::Output,
        &["2 outputs", "--output", "`u`, of shape [1, 1]", "`v` cannot", "random"],
    );
    assert_refused(Model::from_bytes(&two_heads().bytes(), Some("w")), ErrorKind::Output, &["`w`", "`u`"]);
}

#[test]
fn an_input_that_gives_only_its_shape_is_no_input() {
    let model = Onnx::new(&[1]).input("like", &[2]).nodes("e = Exp like; s = Shape e; y = Expand x s").load();
    assert_eq!(model.network.evaluate(&[3.0]), [3.0, 3.0]);
}

#[test]
fn nodes_may_come_in_any_order() {
    let model = Onnx::new(&[1]).nodes("y = Relu a; a = Neg x").output("y").load();
    assert_eq!(model.network.evaluate(&[-3.0]), [3.0]);
}

pub(crate) fn function(name: &str, body: &str) -> FunctionProto {
    let [input, output, attribute] = ["a", "b", "leak"].map(|name| vec![name.into()]);
    FunctionProto {
        name: name.into(),
        domain: "own".into(),
        node: nodes(body),
        input,
        output,
        attribute,
        ..Default::default()
    }
}

#[test]
fn functions_are_written_out() {
    let mut model = Onnx::new(&[1]);
    model.0.functions = vec![
        function("Block", "n = Neg a; b = own:Leak n leak=@leak"),
        function("Leak", "b = Elu a alpha=@leak"),
    ];
    let twice = model.clone().nodes("n = own:Block x leak=0.5; y = own:Block n").load();
    assert_eq!(activations(&twice), [Activation::Elu { alpha: 0.5 }, Activation::Elu { alpha: 1.0 }]);
    assert_close(&twice.network.evaluate(&[-2.0]), &[(-2f64).exp_m1()], 1e-15);
    model.nodes("y = own:Block x other=1").refused(ErrorKind::Malformed, &["`other`"]);
}

/// PyTorch's squeeze of a dynamic axis.
fn squeeze_if(mut model: Onnx, condition: &str) -> Onnx {
    let branch = |name: &str, body| AttributeProto {
        name: name.into(),
        type_: AttributeType::GRAPH.into(),
        g: Some(GraphProto { node: nodes(body), output: vec![named("r")], ..Default::default() }).into(),
        ..Default::default()
    };
    model = model.list("one", &[1]).nodes(condition).nodes("y = If t");
    model.graph().node.last_mut().unwrap().attribute =
        vec![branch("then_branch", "r = Squeeze x one"), branch("else_branch", "r = Identity x")];
    model
}

#[test]
fn a_branch_on_a_constant_is_followed() {
    let on_shape = |shape| {
        squeeze_if(Onnx::new(shape), "n = Shape x start=1; t = Equal n one").load().summary.output.shape
    };
    assert_eq!((on_shape(&[3, 1]), on_shape(&[3, 2])), (vec![3], vec![3, 2]));
    squeeze_if(Onnx::new(&[1, 1]), "t = Greater x one").refused(ErrorKind::Unsupported, &["If", "condition"]);
}

/// The work of reading a residual network, for each of its weights.
fn work_for_each_weight(width: usize, blocks: usize) -> f64 {
    let weights = vec![0.01; width * width];
    let mut model =
        Onnx::new(&[1, width as i64]).weights("w", &[width as i64; 2], &weights).nodes("h0 = Identity x");
    for i in 0..blocks {
        model = model.nodes(&format!("z{i} = Gemm h{i} w; r{i} = Relu z{i}; h{} = Add h{i} r{i}", i + 1));
    }
    let model = model.load();
    let expected = (1.0 + 0.01 * width as f64).powi(blocks as i32);
    assert_close(&model.network.evaluate(&vec![1.0; width]), &vec![expected; width], 1e-11);
    model.summary.work as f64 / (blocks * width * width) as f64
}

#[test]
fn work_grows_no_faster_than_the_weights() {
    let usual = work_for_each_weight(16, 16);
    for (width, blocks) in [(160, 16), (16, 160)] {
        let larger = work_for_each_weight(width, blocks);
        assert!(larger <= 1.2 * usual, "{larger} against {usual}");
    }
}

#[test]
fn wide_linear_maps_are_not_folded_into_each_other() {
    let layers = |width: i64| {
        let model = Onnx::new(&[width]).weights("w", &[width; 2], &vec![0.5; (width * width) as usize]);
        let network = model.nodes("a = MatMul x w; y = MatMul a w").load().network;
        assert_eq!(network.evaluate(&vec![1.0; width as usize])[0], (width * width) as f64 / 4.0);
        network.layers().len()
    };
    assert_eq!((layers(20), layers(200)), (1, 2));
}
