//! Files from real exporters, each beside what is expected of it.

use std::fs;
use std::path::{Path, PathBuf};

use backreach_network::{Activation, Network};
use backreach_numeric::Interval;
use backreach_onnx::Model;
use backreach_relax::{AlphaCrown, Crown, Ibp, Relaxer};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::build::{activations, assert_close};

pub(crate) fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)
}

pub(crate) fn models_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "onnx" || ending == "nnet"));
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

pub(crate) fn json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

pub(crate) fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Checks a model's refusal, or its outputs and the bounds of every relaxer.
pub(crate) fn check(path: &Path) {
    println!("{}", path.display());
    let expected = json(&path.with_extension("expected.json"));
    let result = Model::load(path, expected["output_name"].as_str());
    if let Some(causes) = expected["refusal"].as_str() {
        let message = result.unwrap_err().to_string();
        let said = message.strip_prefix(path.to_str().unwrap()).unwrap().to_lowercase();
        assert!(causes.split('|').any(|cause| said.contains(&cause.replace('\\', ""))), "{message}");
        assert!(said.contains("; "), "no cure follows the cause: {message}");
        return;
    }
    let network = result.unwrap().network;
    let [inputs, outputs] = ["inputs", "outputs"].map(|key| expected[key].as_array().unwrap());
    for (x, y) in inputs.iter().map(numbers).zip(outputs.iter().map(numbers)) {
        assert_close(&network.evaluate(&x), &y, expected["tolerance"].as_f64().unwrap());
        [0.0, 0.01, 1.0].into_iter().for_each(|radius| check_bounds(&network, &x, radius));
    }
}

fn check_bounds(network: &Network, centre: &[f64], radius: f64) {
    let sides: Vec<_> = centre.iter().map(|x| Interval::new(x - radius, x + radius / 3.0)).collect();
    let relaxers: [&dyn Relaxer; 3] = [&Ibp, &Crown::default(), &AlphaCrown::default()];
    let bounds = relaxers.map(|relaxer| relaxer.relax(network, &sides).outputs);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..20 {
        // Half of the coordinates land on a face of the box.
        let mut sample = |side: &Interval| side.lower + side.width() * random.random_range(-0.5..1.5);
        let x: Vec<_> = sides.iter().map(|side| sample(side).clamp(side.lower, side.upper)).collect();
        let y = network.evaluate(&x);
        for (range, &y) in bounds.iter().flat_map(|ranges| ranges.iter().zip(&y)) {
            assert!(range.is_finite() && range.contains(y), "{y} is not in {range:?}");
            assert!(radius > 0.0 || range.width() <= 1e-8 + 1e-5 * y.abs(), "{range:?} is wide for a point");
        }
    }
}

#[test]
fn exported_models_agree_with_their_frameworks() {
    models_in(&folder("exported")).iter().for_each(|path| check(path));
}

#[test]
fn bad_files_are_refused_with_cause_and_cure() {
    models_in(&folder("refuse")).iter().for_each(|path| check(path));
}

#[test]
fn exported_activations_take_one_layer_each() {
    use Activation::{Clip, Elu, Gelu, Identity, Mish, Relu, Silu, Softplus, Tanh};
    let softplus = Softplus { threshold: 20.0 };
    for (name, expected) in [
        ("legacy_gelu", [Gelu, Gelu, Identity]),
        ("legacy_silu", [Silu, Silu, Identity]),
        ("dynamo_softplus", [softplus, softplus, Identity]),
        ("legacy_clamp", [Relu, Relu, Clip { lower: -0.5, upper: 0.75 }]),
        ("legacy_sb3_sac", [Relu, Relu, Tanh]),
        ("legacy_net_minus_net0_dynamic", [Relu, Relu, Identity]),
        ("sklearn_scaler_mlp", [Relu, Relu, Identity]),
    ] {
        let model = Model::load(folder("exported").join(name).with_extension("onnx"), None).unwrap();
        assert_eq!(activations(&model), expected, "{name}");
    }
    for (name, expected) in [("jax_celu", Elu { alpha: 1.0 }), ("jax_mish", Mish)] {
        let model = Model::load(folder("exported").join(name).with_extension("onnx"), None).unwrap();
        assert_eq!(activations(&model), [expected, Identity], "{name}");
    }
}

#[test]
fn the_summary_tells_what_was_read() {
    let summary = Model::load(folder("exported/dynamo_sb3_ppo.onnx"), Some("view")).unwrap().summary;
    assert!(summary.producer.starts_with("pytorch 2.16"));
    assert_eq!(summary.opset, Some(20));
    assert_eq!([summary.inputs[0].to_string(), summary.output.to_string()], ["input [1, 3]", "view [1, 1]"]);
    assert_eq!(summary.other_outputs, ["linear_4", "sum_1"]);
    assert_eq!(summary.operators, [("Gemm".into(), 3), ("Tanh".into(), 2), ("Reshape".into(), 1)]);
    assert_eq!(summary.external_files, [folder("exported/dynamo_sb3_ppo.onnx.data").canonicalize().unwrap()]);
}
