//! Elementary functions and nonlinear operations on forms, against arithmetic with 256 bits.

use backreach_numeric::{Form, Forms, Function, Interval};
use dashu_float::FBig;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn big(x: f64) -> FBig {
    FBig::try_from(x).unwrap().with_precision(256).value()
}

fn holds(range: Interval, x: &FBig) -> bool {
    (range.lower == f64::NEG_INFINITY || big(range.lower) <= *x)
        && (range.upper == f64::INFINITY || *x <= big(range.upper))
}

fn truth(function: Function, x: f64) -> FBig {
    let x = big(x);
    match function {
        Function::Sin => x.sin(),
        Function::Cos => x.cos(),
        Function::Tan => x.tan(),
        Function::Atan => x.atan(),
        Function::Tanh => x.tanh(),
        Function::Exp => x.exp(),
        Function::Log => x.ln(),
        Function::Sqrt => x.sqrt(),
        Function::Reciprocal => big(1.0) / x,
        Function::Power(n) => x.powi(n.into()),
        Function::RealPower(p) => x.powf(&big(p.lower)),
    }
}

/// Each function, with the largest power of ten of its arguments.
const FUNCTIONS: [(Function, f64); 15] = [
    (Function::Sin, 22.0),
    (Function::Cos, 22.0),
    (Function::Tan, 12.0),
    (Function::Atan, 20.0),
    (Function::Tanh, 2.0),
    (Function::Exp, 2.9),
    (Function::Log, 30.0),
    (Function::Sqrt, 30.0),
    (Function::Reciprocal, 30.0),
    (Function::Power(2), 30.0),
    (Function::Power(3), 30.0),
    (Function::Power(4), 9.0),
    (Function::Power(7), 9.0),
    (Function::RealPower(Interval::point(1.5)), 9.0),
    (Function::RealPower(Interval::point(0.3)), 9.0),
];

/// Mostly near one in size, and of any width from a few units in the last place on.
fn some_range(random: &mut ChaCha8Rng, largest: f64) -> Interval {
    let power = if random.random_bool(0.6) {
        random.random_range(-1.0..1.0)
    } else {
        random.random_range(-12.0..largest)
    };
    let centre = 10_f64.powf(power) * if random.random_bool(0.6) { 1.0 } else { -1.0 };
    let least = if random.random_bool(0.6) { -1.5 } else { -16.0 };
    Interval::around(centre, centre.abs() * 10_f64.powf(random.random_range(least..0.4)))
}

#[test]
fn ranges_strips_and_preimages_hold_the_true_values() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (function, largest) in FUNCTIONS {
        let mut checked = 0;
        for _ in 0..120 {
            let x = some_range(&mut random, largest);
            let Some(y) = function.range(x) else { continue };
            let strip = y.is_finite().then(|| function.strip(x, y)).filter(|strip| strip.radius.is_finite());
            for share in [0.0, 0.21, 0.5, 0.79, 1.0, random.random()] {
                let z = (x.lower + share * x.width()).min(x.upper);
                let (value, at_point) = (truth(function, z), function.range(Interval::point(z)).unwrap());
                assert!(holds(y, &value) && holds(at_point, &value), "{function:?} at {z} in {x:?}");
                assert!(
                    function.preimage(x, at_point.intersect(y)).contains(z),
                    "{function:?} back to {z} in {x:?}"
                );
                if let Some(strip) = strip {
                    let offset = value - big(strip.slope) * big(z) - big(strip.middle);
                    assert!(
                        holds(Interval::new(-strip.radius, strip.radius), &offset),
                        "{function:?} at {z} in {x:?}"
                    );
                    checked += 1;
                }
            }
        }
        assert!(checked > 200, "{function:?}: {checked}");
    }
}

#[test]
fn libm_keeps_well_within_its_allowance() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let near_zeros = (1..40).map(|k| f64::from(k * k * k) * std::f64::consts::FRAC_PI_2);
    for (function, largest) in
        FUNCTIONS.into_iter().filter(|(function, _)| !matches!(function, Function::Power(_)))
    {
        let points: Vec<f64> = (0..200).map(|_| some_range(&mut random, largest).lower).collect();
        for x in points.into_iter().chain(near_zeros.clone()).filter(|&x| function.value(x).is_normal()) {
            let value = function.value(x);
            let allowed = Interval::around(value, 0.0);
            assert!(holds(allowed, &truth(function, x)), "{function:?} at {x}");
        }
    }
}

#[test]
fn strips_are_nearly_as_thin_as_they_can_be() {
    for (function, _) in FUNCTIONS {
        for x in [Interval::new(-0.3, 0.3), Interval::new(0.8, 1.0), Interval::new(-1.2, -1.1)] {
            let Some(y) = function.range(x) else { continue };
            let strip = function.strip(x, y);
            let points = (0..=100).map(|i| x.lower + x.width() * f64::from(i) / 100.0);
            let offsets = points.map(|z| Interval::point(function.value(z) - strip.slope * z));
            let least = offsets.reduce(Interval::hull).unwrap().width() / 2.0;
            assert!(strip.radius <= 1.5 * least, "{function:?} on {x:?}: {} for {least}", strip.radius);
        }
    }
}

#[test]
fn poles_and_the_edges_of_domains_have_no_range() {
    let pole = std::f64::consts::FRAC_PI_2;
    for (function, lower, upper) in [
        (Function::Tan, pole, pole.next_up()),
        (Function::Tan, -4.8, -4.7),
        (Function::Tan, 0.0, f64::INFINITY),
        (Function::Log, 0.0, 1.0),
        (Function::Sqrt, -1e-300, 1.0),
        (Function::Reciprocal, -1.0, 0.0),
    ] {
        assert_eq!(function.range(Interval::new(lower, upper)), None, "{function:?}");
    }
    assert_eq!(Function::Sqrt.range(Interval::new(0.0, 4.0)), Some(Interval::new(0.0, 2.0)));
    assert_eq!(Function::Sin.range(Interval::ALL), Some(Interval::new(-1.0, 1.0)));
    assert_eq!(Function::Exp.range(Interval::ALL), Some(Interval::new(0.0, f64::INFINITY)));
}

#[test]
fn products_and_quotients_of_intervals_round_outward_and_keep_whole_numbers() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..2000 {
        let [a, b] = [(); 2].map(|()| some_range(&mut random, 200.0));
        let short = Interval::point(f64::from(a.lower as f32).clamp(-1e30, 1e30));
        for (x, y) in [(a.lower, b.lower), (a.lower, b.upper), (a.upper, b.lower), (a.upper, b.upper)] {
            assert!(
                holds(a.times(b), &(big(x) * big(y))) && holds(a.over(b), &(big(x) / big(y))),
                "{a:?} {b:?}"
            );
            assert!(holds(short.times(b), &(big(short.lower) * big(y))));
            assert!(holds(short.over(b), &(big(short.lower) / big(y))));
        }
    }
    assert_eq!(Interval::new(-3.0, 5.0).times(Interval::point(60.0)), Interval::new(-180.0, 300.0));
    assert_eq!(Interval::point(6.0).over(Interval::point(3.0)), Interval::point(2.0));
}

/// A form's exact value at a corner, where its error takes this sign.
fn exactly(forms: &Forms, form: Form, symbols: &[f64], sign: f64) -> FBig {
    let affine = forms.get(form);
    let terms = affine.coefficients.iter().zip(symbols).map(|(&a, &x)| big(a) * big(x));
    terms.fold(big(affine.constant) + big(sign * affine.error), |sum, term| sum + term)
}

#[test]
fn products_and_joins_of_forms_hold_the_exact_results() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for _ in 0..300 {
        let mut forms = Forms::default();
        let variables = [(); 3].map(|()| forms.variable(some_range(&mut random, 6.0)));
        let [a, b] = [(); 2].map(|()| {
            let form =
                forms.sum(0.0, variables.map(|form| (form, random.random_range(-1.0..1.0))).into_iter());
            forms.widen(form, forms.spread(form) * random.random_range(-1.0..0.5_f64).max(0.0));
            form
        });
        let results = [
            forms.product(a, b, Interval::ALL),
            forms.sum_of_products(&[(a, b, 0.75), (b, b, -2.0)]),
            forms.join(a, b),
        ];
        for _ in 0..8 {
            let symbols = [(); 5].map(|()| random.random_range(-2.0..2.0_f64).clamp(-1.0, 1.0));
            let (x, y) = (exactly(&forms, a, &symbols, symbols[3]), exactly(&forms, b, &symbols, symbols[4]));
            let values = [&x * &y, big(0.75) * &x * &y - big(2.0) * &y * &y, x.clone(), y.clone()];
            for (form, value) in [0, 1, 2, 2].map(|i| results[i]).into_iter().zip(values) {
                assert!(
                    exactly(&forms, form, &symbols, -1.0) <= value
                        && value <= exactly(&forms, form, &symbols, 1.0)
                );
            }
        }
    }
}
