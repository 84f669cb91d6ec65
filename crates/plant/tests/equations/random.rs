//! Random equations against their own simulation.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Patterns whose `#` are subexpressions. The last may jump or be undefined.
const PATTERNS: [&str; 24] = [
    "(# + #)",
    "(# - #)",
    "#*#",
    "#*#",
    "(#)^2",
    "(#)^3",
    "sin(3*#)",
    "cos(#)",
    "atan(#)",
    "tanh(#)",
    "exp(-(#)^2)",
    "#/(2 + cos(#))",
    "sqrt(1 + (#)^2)",
    "log(2 + sin(#))",
    "tan(sin(#))",
    "(1.5 + sin(#))^0.7",
    "abs(#)",
    "min(#, #)",
    "clip(#, -0.5, 0.8)",
    "if(z <= 0.2, #, #)",
    "if(# < #, #, #)",
    "#/#",
    "sqrt(#)",
    "abs(#)^(#)",
];

pub(super) fn expression(random: &mut ChaCha8Rng, depth: usize, patterns: usize) -> String {
    if depth == 0 || random.random_bool(0.15) {
        return ["x", "y", "z", "x", "y", "0.3", "(-1.7)", "pi"][random.random_range(0..8)].into();
    }
    let parts = PATTERNS[random.random_range(0..patterns)].split('#').map(String::from);
    parts.reduce(|text, part| text + &expression(random, depth - 1, patterns) + &part).unwrap()
}

/// Checks plants of two states and a control, and returns how many could be enclosed.
fn conforming(
    count: u64,
    patterns: usize,
    tolerance: f64,
    plant: impl Fn(Formulas) -> Box<dyn Dynamics>,
) -> usize {
    let conforms = |&seed: &u64| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let texts = [(); 2].map(|()| expression(&mut random, 3, patterns));
        let plant = plant(Formulas::parse(&texts, &names(3)).unwrap());
        let outcome = conformance::check(&*plant, &[Interval::new(-1.1, 1.3); 3], tolerance);
        assert!(
            outcome.as_ref().err().is_none_or(|error| error.contains("every box")),
            "{texts:?}: {outcome:?}"
        );
        outcome.is_ok()
    };
    (0..count).filter(conforms).count()
}

#[test]
fn random_maps_conform() {
    assert!(
        conforming(300, PATTERNS.len(), 1e-9, |next| Box::new(Map::new(Dimensions::new(2, 1, 0), next)))
            > 250
    );
}

#[test]
fn random_odes_conform() {
    let ode = |derivative| Box::new(Ode::new(Dimensions::new(2, 1, 0), derivative, 0.1)) as _;
    assert!(conforming(24, PATTERNS.len() - 4, 1e-7, ode) > 20);
}

#[test]
fn contraction_keeps_every_point_that_meets_the_outputs() {
    let (mut random, mut narrowed) = (ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..3000 {
        let texts = [(); 2].map(|()| expression(&mut random, 3, PATTERNS.len()));
        let formulas = Formulas::parse(&texts, &names(3)).unwrap();
        let point = [(); 3].map(|()| random.random_range(-2.0..2.0));
        let Ok(outputs) = formulas.ranges(&point.map(Interval::point)) else { continue };
        let whole = point.map(|x| {
            Interval::new(x - random.random::<f64>(), x + 1.0 / random.random_range(-0.2..1.0_f64).max(0.0))
        });
        let mut sides = whole;
        assert!(formulas.contract(&outputs, &mut sides).is_ok(), "{texts:?} at {point:?}");
        assert!(
            sides.iter().zip(point).all(|(side, x)| side.contains(x)),
            "{texts:?} at {point:?}: {sides:?}"
        );
        narrowed += usize::from(sides != whole);
    }
    assert!(narrowed > 1000, "{narrowed}");
}
