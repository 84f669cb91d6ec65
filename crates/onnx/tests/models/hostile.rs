//! Small files that ask for a lot, and damaged ones.

use std::fs;

use backreach_onnx::ErrorKind::{Malformed, TooLarge};
use backreach_onnx::{Model, limits};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{FLOAT, Onnx, assert_refused, empty};
use crate::files::{folder, models_in};
use crate::graphs::function;

/// A length-delimited protobuf field.
fn field(number: u8, content: &[u8]) -> Vec<u8> {
    let (mut bytes, mut length) = (vec![number << 3 | 2], content.len());
    while length >= 0x80 {
        bytes.push(length as u8 | 0x80);
        length >>= 7;
    }
    [&bytes, &[length as u8][..], content].concat()
}

fn with_graph(graph: &[u8]) -> Vec<u8> {
    [&[0x08, 9][..], &field(7, graph)].concat()
}

#[test]
fn groups_and_deep_nesting_never_reach_the_parser() {
    let groups = vec![15 << 3 | 3; 1_000_000];
    for graph in [groups.clone(), field(1, &field(5, &field(5, &groups)))] {
        assert_refused(Model::from_bytes(&with_graph(&graph), None), Malformed, &["group"]);
    }
    let nested = (0..1000).fold(Vec::new(), |graph, _| field(1, &field(5, &field(6, &graph))));
    assert_refused(Model::from_bytes(&with_graph(&nested), None), TooLarge, &["nested"]);
    let empty_nodes = field(1, &[]).repeat(limits::FIELDS + 1);
    assert_refused(Model::from_bytes(&with_graph(&empty_nodes), None), TooLarge, &["fields"]);
}

#[test]
fn declared_sizes_are_checked_before_allocating() {
    const HUGE: i64 = 1 << 40;
    let model = || Onnx::new(&[1, 1, 1]).list("huge", &[1, HUGE, HUGE]).list("pads", &[HUGE; 6]);
    for model in [
        model().tensor("w", empty(FLOAT, &[HUGE, HUGE])).nodes("y = MatMul x w"),
        model().tensor("w", empty(FLOAT, &[0, HUGE])).nodes("y = MatMul x w"),
        model().nodes("y = Expand x huge"),
        model().nodes("y = Tile x huge"),
        model().nodes("y = Pad x pads"),
        model().nodes("c = ConstantOfShape huge; y = Add x c"),
        model().number("one", 1.0).number("end", 1e18).nodes("r = Range one end one; y = Add x r"),
        model().nodes("y = MaxPool x kernel_shape=[4000000] pads=[4000000,4000000]"),
        Onnx::new(&[HUGE]).nodes("y = Relu x"),
    ] {
        model.refused(TooLarge, &["limit"]);
    }
    Onnx::new(&[1; 9]).nodes("y = Relu x").refused(TooLarge, &["axes"]);
    Onnx::new(&[100_000]).nodes("y = Relu x").refused(TooLarge, &["inputs"]);
    Onnx::new(&[50_000]).nodes("y = Relu x").refused(TooLarge, &["weights"]);
}

fn repeated(model: Onnx, operator: &str, count: usize) -> Onnx {
    (0..count).fold(model.nodes("h0 = Identity x"), |model, i| {
        model.nodes(&format!("h{} = {operator} h{i}", i + 1))
    })
}

#[test]
fn long_graphs_load_up_to_the_limits() {
    assert_eq!(
        repeated(Onnx::new(&[1]), "Tanh", limits::LAYERS).load().network.layers().len(),
        limits::LAYERS
    );
    repeated(Onnx::new(&[1]), "Tanh", limits::LAYERS + 1).refused(TooLarge, &["layers"]);
    assert_eq!(repeated(Onnx::new(&[1]), "Neg", limits::NODES - 1).load().network.evaluate(&[2.0]), [-2.0]);
    repeated(Onnx::new(&[1]), "Neg", limits::NODES).refused(TooLarge, &["nodes"]);
}

#[test]
fn many_modest_steps_add_up_to_a_refusal() {
    let model = Onnx::new(&[1]).list("side", &[1000, 1000]);
    model.nodes("c = ConstantOfShape side; p = MatMul c c; y = Add x p").refused(TooLarge, &["work"]);
}

#[test]
fn functions_cannot_multiply_without_end() {
    let mut model = Onnx::new(&[1]).nodes("y = own:F0 x");
    model.0.functions = vec![function("F0", "b = own:F0 a")];
    model.clone().refused(TooLarge, &["nested"]);
    let doubling = |i| function(&format!("F{i}"), &format!("m = own:F{0} a; b = own:F{0} m", i + 1));
    model.0.functions = (0..40).map(doubling).collect();
    model.refused(TooLarge, &["nodes"]);
}

#[test]
fn a_file_past_the_limit_is_not_read() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(limits::FILE_BYTES as u64 + 1).unwrap();
    assert_refused(Model::load(file.path(), None), TooLarge, &["bytes"]);
}

#[test]
fn every_prefix_of_a_file_is_refused() {
    let bytes = fs::read(folder("exported/legacy_gelu.onnx")).unwrap();
    for end in 1..bytes.len() {
        let error = Model::from_bytes(&bytes[..end], None).unwrap_err().to_string();
        assert!(error.contains("truncated") || error.contains("incomplete"), "{end}: {error}");
    }
}

#[test]
fn damaged_files_load_or_are_refused() {
    let mut seeds: Vec<_> =
        models_in(&folder("exported")).iter().map(|path| fs::read(path).unwrap()).collect();
    seeds.push(crate::nnet::FILE.into());
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let (mut loaded, mut refused) = (0, 0);
    for seed in seeds.iter().cycle().take(20_000) {
        let mut bytes = seed.clone();
        for _ in 0..random.random_range(1..4) {
            let (at, other) = (random.random_range(0..bytes.len()), random.random_range(0..bytes.len()));
            match random.random_range(0..8) {
                0 => drop(bytes.remove(at)),
                1 => bytes[at] = random.random(),
                2 | 3 => bytes[at] = bytes[other],
                _ => bytes[at] ^= 1 << random.random_range(0..7),
            }
        }
        match Model::from_bytes(&bytes, None) {
            Ok(Model { network, summary, .. }) => {
                let outputs = network.evaluate(&vec![0.5; network.inputs()]).len();
                assert_eq!(outputs, summary.output.shape.iter().product::<usize>());
                loaded += 1;
            }
            Err(error) => {
                assert!(
                    !error.to_string().contains(|letter: char| letter.is_control() && letter != '\n'),
                    "{error:?}"
                );
                refused += 1;
            }
        }
    }
    assert!(loaded > 1000 && refused > 1000, "{loaded} loaded and {refused} refused");
}
