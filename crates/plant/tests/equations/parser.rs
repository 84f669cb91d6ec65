//! What the parser reads, and what it says of the rest.

use std::f64::consts::{E, PI};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

fn pendulum() -> Names {
    let variables = ["x", "angle", "θ₁", "cart position"].map(String::from).to_vec();
    Names { variables, parameters: vec![("mass".into(), 0.5)] }
}

#[test]
fn usual_spellings_are_read() {
    for (text, truth) in [
        ("-x^2", -9.0),
        ("2**x**2", 512.0),
        ("2^-x*4", 0.5),
        ("x - 2 - 1 + +angle", 2.0),
        ("x/2/mass", 3.0),
        ("1/2 + .5e1 + 2.E-1", 5.7),
        ("−x² × θ₁ · π ÷ angle⁻¹", -72.0 * PI),
        ("np.sin(math.pi/2) + Sin(0) + numpy.arctan(1)", 1.0 + PI / 4.0),
        ("Abs(-x) + Min(x, angle, 7) + Max(x, θ₁) + E + ln(np.e)", 10.0 + E),
        ("pow(x, 4/2) + x^20/x^19 + θ₁^(1/2) + 8^(1/3)", 16.0),
        ("if(x ≥ 3, 1, 2)\n + clip(x, 0, angle)", 3.0),
    ] {
        let mut value = [0.0];
        Formulas::parse(&[text.into()], &pendulum())
            .unwrap()
            .stepper()
            .step(&[3.0, 2.0, 4.0, 0.0], &mut value);
        assert!((value[0] - truth).abs() < 1e-12, "{text}: {value:?}");
    }
}

#[test]
fn a_mistake_has_its_place_and_its_cure() {
    for (text, place, cure) in [
        ("θ₁ + sin(angel)", "angel", "has the unknown name `angel`; did you mean `angle`?"),
        ("Mass*x", "Mass", "did you mean `mass`?"),
        ("speed", "speed", "the names here are `x`, `angle`, `θ₁`, `mass`"),
        ("cart position + 1", "cart", "`cart position` cannot stand in an expression"),
        ("1 + 2x", "x", "write `2*x`"),
        ("x(1 + x)", "x", "write `x*(…)`"),
        ("sin x", "sin", "write `sin(…)`"),
        ("sqr(x)", "sqr", "did you mean `sqrt`?"),
        ("Piecewise((1, (x > 0) & (x < 1)), (0, True))", "Piecewise", "write `if(a <= b, x, y)`"),
        ("1 if x < 0 else 2", "if", "write `if(a <= b, x, y)`"),
        ("1 + clip(x, 1)", "clip(x, 1)", "write `clip(x, low, high)`"),
        ("clip(x, 1, -1)", "clip(x, 1, -1)", "swap them"),
        ("if(x + 1, 1, 2)", "x + 1", "write `a <= b`"),
        ("if(0 < x <= 1, 1, 2)", "<=", "chains two comparisons"),
        ("if(x == 1, 1, 2)", "==", "compare with `<=` or `>=`"),
        ("x <= 1", "<=", "no comparison can stand"),
        ("2*(x + 1", "(", "never closed"),
        ("x + 1)", ")", "closes nothing"),
        ("x * / 2", "/", "where a value belongs"),
        ("x +", "+", "add a value"),
        (" ", " ", "is empty"),
        ("0,5*x", ",", "with a point"),
        ("x[0]", "[", "round brackets"),
        ("1.2.3", "1.2.3", "one decimal point"),
        ("x + 1e999", "1e999", "not a finite number"),
        ("30°", "°", "radians"),
    ] {
        let error = Formulas::parse(&["x".into(), text.into()], &pendulum()).unwrap_err();
        assert!(
            error.index == 1 && &text[error.span.clone()] == place && error.message.contains(cure),
            "{text}: {error:?}"
        );
    }
    assert!(Formulas::parse_conditions(&["x".into()], &pendulum()).unwrap_err().message.contains("`a <= b`"));
}

#[test]
fn length_and_nesting_have_limits() {
    let parse = |text: String| Formulas::parse(&[text], &names(1)).map(|_| ()).map_err(|error| error.message);
    assert_eq!(parse("x+".repeat(4999) + "x "), Ok(()));
    assert!(parse("x+".repeat(5000) + "x").unwrap_err().contains("longer than 10000"));
    assert_eq!(parse("sin(".repeat(100) + "x" + &")".repeat(100)), Ok(()));
    for opening in ["(", "-", "x^", "sin("] {
        assert!(parse(opening.repeat(101) + "x").unwrap_err().contains("more than 100 deep"), "{opening}");
    }
}

#[test]
fn names_lose_their_units_and_must_differ() {
    assert_eq!(
        ["angle (rad)", "v [m/s]", "a (m/(s s))", "x", "(x)"].map(bare_name),
        ["angle", "v", "a", "x", "(x)"]
    );
    assert_eq!(pendulum().check(), Ok(()));
    for (name, clash) in [("x", "already taken"), ("pi", "a constant"), ("tanh", "a function")] {
        let (index, message) =
            Names { parameters: vec![(name.into(), 1.0)], ..pendulum() }.check().unwrap_err();
        assert!(index == 4 && message.contains(clash), "{message}");
    }
    let formulas = formulas(&["x + 0*y", "if(1 < 2, 3, z)"], 3);
    assert_eq!([0, 1, 2, 3].map(|variable| formulas.uses(variable)), [true, false, false, false]);
}

#[test]
fn mutated_texts_are_read_or_refused_at_a_place_in_them() {
    let pieces = [
        "(", ")", ",", "^", "-", "²", "⁻", "−", "<=", ".", "e", "1e308", "0", "/", "np.", "if", "é", "\0",
        " ",
    ];
    let (mut random, mut counts) = (ChaCha8Rng::seed_from_u64(1), [0; 2]);
    for _ in 0..10_000 {
        let mut text = random::expression(&mut random, 3, 24);
        for _ in 0..random.random_range(1..3) {
            let start = text.floor_char_boundary(random.random_range(0..=text.len()));
            let end = text.ceil_char_boundary(start + random.random_range(0..3));
            text.replace_range(start..end, pieces[random.random_range(0..pieces.len())]);
        }
        let outcome = Formulas::parse(std::slice::from_ref(&text), &names(3));
        counts[usize::from(outcome.is_ok())] += 1;
        match outcome {
            Err(error) => assert!(text.get(error.span.clone()).is_some(), "{text}: {error:?}"),
            Ok(formulas) => {
                let mut value = [0.0];
                formulas.stepper().step(&[0.5, 1.5, -2.0], &mut value);
                let ranges = enclose(formulas.stepper(), &[(0.4, 0.6), (1.0, 2.0), (-2.0, -2.0)]);
                let holds = |range: Interval| {
                    !value[0].is_finite() || range.widen(1e-9 * value[0].abs()).contains(value[0])
                };
                assert!(
                    ranges.clone().map_or(true, |ranges| holds(ranges[0])),
                    "{text}: {value:?} {ranges:?}"
                );
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 300), "{counts:?}");
}
