//! Constants fold in their own type.

use backreach_onnx::ErrorKind;

use crate::build::{DOUBLE, FLOAT, INT64, Onnx};

const UINT8: i32 = 2;
const INT8: i32 = 3;
const INT32: i32 = 6;
const HALF: i32 = 10;
const UINT64: i32 = 13;

/// `x` times the constant `c`, which these nodes make. Any input that reads as a number is one of this type.
fn model(element: i32, nodes: &str) -> Onnx {
    let mut numbers: Vec<_> = nodes.split([' ', ';']).filter(|word| word.parse::<f64>().is_ok()).collect();
    numbers.sort_unstable();
    numbers.dedup();
    let with = |model: Onnx, word: &str| {
        let name = format!("stored{word}");
        match word.parse() {
            Ok(integer) => model.list(&name, &[integer]),
            Err(_) => model.weights(&name, &[1], &[word.parse().unwrap()]),
        }
        .nodes(&format!("{word} = Cast {name} to={element}"))
    };
    let model = numbers.into_iter().fold(Onnx::new(&[1]), with);
    model.nodes(nodes).nodes(&format!("wide = Cast c to={DOUBLE}; y = Mul wide x"))
}

#[track_caller]
fn check(element: i32, nodes: &str, expected: f64) {
    assert_eq!(model(element, nodes).load().network.evaluate(&[1.0]), [expected], "{nodes}");
}

#[test]
fn floats_are_rounded_after_each_operation() {
    for product in ["p = Mul 10 0.7", "q = Mul 10 0.7; p = Flatten q", "p = MatMul 10 0.7"] {
        check(FLOAT, &format!("{product}; c = Floor p"), 7.0);
        check(FLOAT, &format!("{product}; c = Cast p to={INT32}"), 7.0);
        check(FLOAT, &format!("{product}; c = GreaterOrEqual p 7"), 1.0);
    }
    check(FLOAT, "a = Concat x 0.7 axis=0; p = Mul a 10; f = Floor p; b c = Split f", 7.0);
    check(FLOAT, "s = Add 1e8 1; c = Sub s 1e8", 0.0);
    check(FLOAT, "c = Sum 1e8 1 -1e8", 0.0);
    check(FLOAT, "s = Sum 16777216 7 7; c = Sub s 16777216", 16.0);
    check(FLOAT, "s = Concat 1e8 1 -1e8 axis=0; c = ReduceSum s", 0.0);
    check(FLOAT, "p = Mul 1e30 1e30; c = IsInf p", 1.0);
    check(FLOAT, "p = Mul 1e-30 1e-30; c = Sign p", 0.0);
    check(DOUBLE, "s = Add 1e8 1; c = Sub s 1e8", 1.0);
    check(HALF, "c = Add 2048 1", 2048.0);
    check(HALF, "c = Div 1 3", 1365.0 / 4096.0);
    model(HALF, "s = Sum 1 1e-4; c = Log s").refused(ErrorKind::Unsupported, &["Sum", "precision"]);
    model(HALF, "c = Mul 60000 2").refused(ErrorKind::Malformed, &["not finite"]);
}

#[test]
fn a_network_less_its_value_at_zero_is_zero_there() {
    let model = Onnx::new(&[1, 1]).floats("w", &[1, 1], &[0.3]).floats("b", &[1], &[0.7]).floats(
        "o",
        &[1, 1],
        &[0.0],
    );
    let model = model.nodes("z = Gemm x w b; h = Tanh z; k = Gemm o w b; g = Tanh k; y = Sub h g");
    assert_eq!(model.load().network.evaluate(&[0.0]), [0.0]);
}

#[test]
fn integers_wrap() {
    check(UINT8, "c = Sub 100 200", 156.0);
    check(UINT8, "c = Mul 20 13", 4.0);
    check(UINT8, "c = Sum 200 100 1", 45.0);
    check(INT8, "c = Neg -128", -128.0);
    check(INT8, "c = Abs -128", -128.0);
    check(INT32, "c = Add 2147483647 1", -2147483648.0);
    check(INT32, "c = Mul 2147483647 2147483647", 1.0);
    check(INT32, "c = MatMul 2147483647 2147483647", 1.0);
    check(INT32, "c = Pow 3 21", 3i32.wrapping_pow(21).into());
    check(INT32, "c = Div -7 2", -3.0);
    check(INT32, "c = Mod -7 3", 2.0);
    check(INT32, "c = Mod -7 3 fmod=1", -1.0);
    check(UINT64, "a = Sub 0 1; c = Mod a 10", 5.0);
    model(INT32, "c = Div 1 0").refused(ErrorKind::Malformed, &["Div", "not finite"]);
}

#[test]
fn integers_past_the_reach_of_float64_are_exact() {
    let (even, odd) = (1i64 << 53, (1i64 << 53) + 1);
    for (nodes, expected) in [
        (format!("c = Sub {odd} {even}"), 1.0),
        (format!("a = Add {even} 1; c = Mod a 2"), 1.0),
        (format!("c = Equal {odd} {even}"), 0.0),
        (format!("c = Greater {odd} {even}"), 1.0),
        (format!("a = Max {even} {odd}; c = Cast a to={UINT8}"), 1.0),
        (format!("a = Concat {odd} -{even} axis=0; c = ReduceSum a"), 1.0),
        (format!("a = Constant value_int={odd}; c = Sub a {even}"), 1.0),
        (format!("a = Range {even} {odd} 1; c = Size a"), 1.0),
        (format!("a = Add {} 1; c = Sign a", i64::MAX), -1.0),
    ] {
        check(INT64, &nodes, expected);
    }
}
