//! Activations, whole and in pieces, against their formulas.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2};

use backreach_network::Activation::{
    self, Clip, Elu, Gelu, GeluTanh, HardSwish, Identity, LeakyRelu, Mish, Relu, Sigmoid, Silu, Softplus,
    Softsign,
};
use backreach_onnx::ErrorKind;

use crate::build::{Onnx, activations, assert_close};

const INFINITY: f64 = f64::INFINITY;

/// `z = x₀ - 2 x₁ + 0.25`, then these nodes. Any input that reads as a number is that constant.
fn after_a_layer(nodes: &str) -> Onnx {
    let model = Onnx::new(&[1, 2]).weights("w", &[2, 1], &[1.0, -2.0]).number("bias", 0.25);
    let mut constants: Vec<_> = nodes.split([' ', ';']).filter(|word| word.parse::<f64>().is_ok()).collect();
    constants.sort_unstable();
    constants.dedup();
    let model = constants.into_iter().fold(model, |model, word| model.number(word, word.parse().unwrap()));
    model.nodes("z = Gemm x w bias").nodes(nodes)
}

/// Checks the function, and the layers apart from a linear one that scales the output.
#[track_caller]
fn check(nodes: &str, layers: &[Activation], formula: impl Fn(f64) -> f64) {
    let model = after_a_layer(nodes).load();
    let found = activations(&model);
    assert_eq!(found.strip_suffix(&[Identity]).unwrap_or(&found), layers);
    for z in (-100..=100).map(|step| f64::from(step) / 8.0) {
        assert_close(&model.network.evaluate(&[z + 1.75, 1.0]), &[formula(z)], 1e-12);
    }
}

fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

fn elu(alpha: f64, z: f64) -> f64 {
    if z > 0.0 { z } else { alpha * z.exp_m1() }
}

#[test]
fn single_operators() {
    let slope = f64::from(0.01f32);
    check("y = LeakyRelu z", &[LeakyRelu { slope }], |z| z.max(slope * z));
    check("y = PRelu z 0.25", &[LeakyRelu { slope: 0.25 }], |z| z.max(z / 4.0));
    check("y = Abs z", &[LeakyRelu { slope: -1.0 }], f64::abs);
    check("y = Elu z alpha=0.5", &[Elu { alpha: 0.5 }], |z| elu(0.5, z));
    check("y = Selu z alpha=1.5 gamma=2.0", &[Elu { alpha: 1.5 }], |z| 2.0 * elu(1.5, z));
    check("y = Celu z alpha=2.0", &[Elu { alpha: 1.0 }], |z| {
        z.max(0.0) + (2.0 * (z / 2.0).exp_m1()).min(0.0)
    });
    check("y = Swish z alpha=2.0", &[Silu], |z| z * sigmoid(2.0 * z));
    check("y = Softplus z", &[Softplus { threshold: INFINITY }], |z| z.exp().ln_1p());
    check("y = HardSigmoid z alpha=0.25", &[Clip { lower: 0.0, upper: 1.0 }], |z| {
        (z / 4.0 + 0.5).clamp(0.0, 1.0)
    });
}

#[test]
fn every_form_of_a_clip_is_one_layer() {
    for nodes in [
        "y = Clip z -1 2",
        "y = Clip z min=-1.0 max=2.0",
        "a = Max z -1; y = Min a 2",
        "a = Min 2 z; y = Max -1 a",
        "a = Clip z -3 2; y = Clip a -1 _",
        "t = Less z -1; a = Where t -1 z; u = Greater a 2; y = Where u 2 a",
        "t = Less z -1; a = Where t -1 z; u = GreaterOrEqual z 2; y = Where u 2 a",
    ] {
        check(nodes, &[Clip { lower: -1.0, upper: 2.0 }], |z| z.clamp(-1.0, 2.0));
    }
    check("a = Relu z; y = Min a 6", &[Clip { lower: 0.0, upper: 6.0 }], |z| z.clamp(0.0, 6.0));
    check("y = Clip z _ 1", &[Clip { lower: -INFINITY, upper: 1.0 }], |z| z.min(1.0));
    check("y = Clip z 0 inf", &[Relu], |z| z.max(0.0));
    check("y = Clip z min=0.0 max=3.4028235e38", &[Relu], |z| z.max(0.0));
    check("y = Clip z", &[], |z| z);
    check("n = IsNaN z; i = IsInf z; p = Greater z 0; a = And i p; o = Or n a; y = Where o 9 z", &[], |z| z);
    check("y = Clip z 2 1", &[], |_| 1.0);
}

#[test]
fn relu_and_leaky_relu_in_pieces() {
    check("t = Greater z 0; m = Cast t to=1; y = Mul z m", &[Relu], |z| z.max(0.0));
    check("a = Neg z; y = Max z a", &[LeakyRelu { slope: -1.0 }], f64::abs);
    for nodes in [
        "a = Mul z 0.25; y = Max a z",
        "a = Mul z 0.25; t = Greater z 0; y = Where t z a",
        "a = Mul z 0.25; t = LessOrEqual z 0; n = Not t; y = Where n z a",
    ] {
        check(nodes, &[LeakyRelu { slope: 0.25 }], |z| z.max(z / 4.0));
    }
    check("a = Mul z 0.25; y = Min a z", &[LeakyRelu { slope: 0.25 }], |z| z.min(z / 4.0));
}

#[test]
fn silu_and_sigmoid_in_pieces() {
    check("s = Sigmoid z; y = Mul s z", &[Silu], |z| z * sigmoid(z));
    check("a = Mul z 1.702; s = Sigmoid a; y = Mul z s", &[Silu], |z| z * sigmoid(1.702 * z));
    check("s = Sigmoid z; a = Add s 1; y = Mul z a", &[Silu], |z| z * (sigmoid(z) + 1.0));
    check("n = Neg z; e = Exp n; d = Add e 1; y = Div z d", &[Silu], |z| z * sigmoid(z));
    check("e = Exp z; d = Add e 3; y = Reciprocal d", &[Sigmoid], |z| 1.0 / (z.exp() + 3.0));
}

#[test]
fn gelu_in_pieces() {
    let gelu = |z: f64| 0.5 * z * (1.0 + libm::erf(z / SQRT_2));
    check(&format!("a = Div z {SQRT_2}; e = Erf a; b = Add e 1; c = Mul z b; y = Mul c 0.5"), &[Gelu], gelu);
    check(
        &format!("a = Mul z {FRAC_1_SQRT_2}; e = Erf a; b = Sum 1 e; h = Mul 0.5 z; y = Mul h b"),
        &[Gelu],
        gelu,
    );
    check(
        &format!("a = Div z {SQRT_2}; e = Erf a; h = Mul e 0.5; g = Add h 0.5; y = Mul g z"),
        &[Gelu],
        gelu,
    );

    let root = (2.0 / PI).sqrt();
    let approximate = |z: f64| 0.5 * z * (1.0 + (root * (z + 0.044715 * z.powi(3))).tanh());
    let rest = format!("u = Mul p {root}; t = Tanh u; g = Add t 1; h = Mul z g; y = Mul h 0.5");
    for cubic in [
        "c = Pow z 3; k = Mul c 0.044715; p = Add z k",
        "s = Mul z z; c = Mul z s; k = Mul 0.044715 c; p = Add k z",
        "k = Mul z 0.044715; s = Mul k z; o = Add s 1; p = Mul z o",
    ] {
        check(&format!("{cubic}; {rest}"), &[GeluTanh], approximate);
    }
    after_a_layer(&format!("c = Pow z 3; k = Mul c 0.045; p = Add z k; {rest}"))
        .refused(ErrorKind::Unsupported, &["Pow"]);
}

#[test]
fn softplus_and_elu_in_pieces() {
    check("e = Exp z; a = Add e 2; y = Log a", &[Softplus { threshold: INFINITY }], |z| (z.exp() + 2.0).ln());
    check(
        "a = Mul z 2; s = Softplus a; d = Div s 2; t = Greater a 5; y = Where t z d",
        &[Softplus { threshold: 5.0 }],
        |z| if z > 2.5 { z } else { (2.0 * z).exp().ln_1p() / 2.0 },
    );
    check("s = Sigmoid z; y = Log s", &[Softplus { threshold: INFINITY }], |z| sigmoid(z).ln());
    let exponential = "e = Exp z; a = Sub e 1; b = Mul a 0.5; t = Greater z 0; y = Where t z b";
    check(exponential, &[Elu { alpha: 0.5 }], |z| elu(0.5, z));

    // Keras writes an ELU with another alpha this way.
    let model = after_a_layer("e = Elu z; b = Mul e 0.5; t = Greater z 0; y = Where t e b").load();
    for z in [-3.0, 0.0, 2.0] {
        assert_close(&model.network.evaluate(&[z - 0.25, 0.0]), &[elu(0.5, z)], 1e-14);
    }
}

/// JAX's `logaddexp(z, 0)`, as `s`.
const JAX_SOFTPLUS: &str = "m = Max z 0; d = Sub z 0; q = Equal d d; n = Not q; p = Add z 0; a = Abs d; \
                            g = Neg a; e = Exp g; o = Add e 1; l = Log o; r = Add m l; s = Where n p r";

#[test]
fn activations_as_jax_writes_them() {
    let guarded = "t = Greater z 0; n = Where t 0 z; e = Exp n; a = Sub e 1; b = Mul 1.5 a; u = Where t z b";
    check(guarded, &[Elu { alpha: 1.5 }], |z| elu(1.5, z));
    check(&format!("{guarded}; y = Mul 2 u"), &[Elu { alpha: 1.5 }], |z| 2.0 * elu(1.5, z));
    for nodes in [
        "p = Max z 0; n = Min z 0; d = Div n 2; e = Exp d; a = Sub e 1; b = Mul 2 a; y = Add p b",
        "p = Relu z; d = Div z 2; e = Expm1 d; b = Mul 2 e; n = Min 0 b; y = Add n p",
        "p = Relu z; m = Neg z; n = Relu m; d = Div n -2; e = Expm1 d; b = Mul 2 e; y = Sum p b",
    ] {
        check(nodes, &[Elu { alpha: 1.0 }], |z| 2.0 * elu(1.0, z / 2.0));
    }
    check(JAX_SOFTPLUS, &[Softplus { threshold: INFINITY }], |z| z.exp().ln_1p());
    check("e = Exp z; y = Log1p e", &[Softplus { threshold: INFINITY }], |z| z.exp().ln_1p());
}

#[test]
fn mish_hard_swish_and_softsign_whole_and_in_pieces() {
    let jax = format!("{JAX_SOFTPLUS}; t = Tanh s; y = Mul z t");
    let torch = "p = Softplus z; g = Greater z 20; s = Where g z p; t = Tanh s; y = Mul t z";
    for nodes in ["y = Mish z", "s = Softplus z; t = Tanh s; y = Mul z t", &jax, torch] {
        check(nodes, &[Mish], |z| z * z.exp().ln_1p().tanh());
    }
    for nodes in ["y = HardSwish z", "a = Add z 3; c = Clip a 0 6; d = Div c 6; y = Mul z d"] {
        check(nodes, &[HardSwish], |z| z * (z + 3.0).clamp(0.0, 6.0) / 6.0);
    }
    check("g = HardSigmoid z alpha=0.25; y = Mul g z", &[HardSwish], |z| z * (z / 4.0 + 0.5).clamp(0.0, 1.0));
    check("c = Clip z -1 1; y = Mul z c", &[HardSwish], |z| z * z.clamp(-1.0, 1.0));
    for nodes in ["y = Softsign z", "a = Abs z; d = Add a 1; y = Div z d"] {
        check(nodes, &[Softsign], |z| z / (1.0 + z.abs()));
    }
    check("a = Abs z; d = Add a 4; y = Div z d", &[Softsign], |z| z / (4.0 + z.abs()));
}

#[test]
fn near_misses_are_refused() {
    for (nodes, word) in [
        ("a = Add z 1; s = Sigmoid a; y = Mul z s", "Mul"),
        ("s = Tanh z; y = Mul z s", "product"),
        ("y = Mul z z", "product"),
        ("c = Clip z 0 6; y = Mul z c", "product"),
        ("a = Abs z; d = Sub a 1; y = Div z d", "divides"),
        ("a = Add z 1; p = Relu a; n = Min z 0; e = Exp n; y = Add p e", "Exp"),
        ("n = Min z 0; e = Expm1 n; t = Greater z 1; y = Where t z e", "discontinuous"),
        ("a = Add z 1; t = Equal z a; y = Where t z a", "Equal"),
        ("y = Div 1 z", "divides"),
        ("y = Erf z", "Erf"),
        ("e = Exp z; y = Add e 1", "Exp"),
        ("e = Exp z; a = Sub e 1; y = Log a", "Exp"),
        ("t = Greater z 1; y = Where t z 0", "discontinuous"),
        ("t = Greater z 0; y = Where t 1 -1", "discontinuous"),
        ("t = Greater z 0; y = Cast t to=1", "discontinuous"),
        ("s = Softplus z; a = Mul z 2; t = Greater z 20; y = Where t a s", "discontinuous"),
        ("s = Softplus z; t = Greater z 20; y = Where t s z", "discontinuous"),
        ("e = Exp z; t = Greater z 0; y = Where t z e", "discontinuous"),
        ("i = Cast z to=7; y = Cast i to=1", "Cast"),
        ("y = Sign z", "Sign"),
        ("y = Sin z", "Sin"),
        ("y = Celu z alpha=-1.0", "alpha"),
    ] {
        after_a_layer(nodes).refused(ErrorKind::Unsupported, &[word]);
    }
}

#[test]
fn a_jump_keeps_its_side_at_the_threshold() {
    let softplus = |z: f64| z.exp().ln_1p();
    for (test, strict) in [
        ("t = Greater z 1; y = Where t z s", true),
        ("t = LessOrEqual z 1; y = Where t s z", true),
        ("u = GreaterOrEqual 1 z; t = Not u; y = Where t z s", true),
        ("t = GreaterOrEqual z 1; y = Where t z s", false),
        ("t = Less z 1; y = Where t s z", false),
        ("u = Less z 1; t = Not u; y = Where t z s", false),
    ] {
        let threshold = if strict { 1.0 } else { 1f64.next_down() };
        check(&format!("s = Softplus z; {test}"), &[Softplus { threshold }], |z| {
            if z > 1.0 || (z == 1.0 && !strict) { z } else { softplus(z) }
        });
    }
}

#[test]
fn extremes_survive_a_huge_mask() {
    for mask in ["1e9", "3.4028234e38", "inf"] {
        for nodes in [
            format!("d = Mul z 2; m = Sub d {mask}; y = Max z m"),
            format!("d = Mul z 2; m = Sub d {mask}; y = Max m z"),
            format!("t = Tanh z; m = Add t {mask}; y = Min z m"),
            format!("t = Tanh z; m = Sub t {mask}; c = Concat m m z m axis=1; y = ReduceMax c"),
            format!("t = Tanh z; m = Min t -{mask}; y = Max z m"),
        ] {
            assert_eq!(after_a_layer(&nodes).load().network.evaluate(&[0.1, 0.0]), [0.35], "{nodes}");
        }
    }
    for nodes in [
        "h = Mul z 2; a = Add h 1e15; t = Greater z -1e15; y = Where t z a",
        "h = Mul z 2; a = Sub h 1e15; t = Less z 1e15; y = Where t z a",
    ] {
        assert_eq!(after_a_layer(nodes).load().network.evaluate(&[0.1, 0.0]), [0.35], "{nodes}");
    }
}
