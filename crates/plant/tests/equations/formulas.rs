//! Enclosures, contraction and blame of expressions.

use super::*;

const INFINITY: f64 = f64::INFINITY;

fn range(text: &str, ends: &[(f64, f64)]) -> Result<Interval, String> {
    enclose(formulas(&[text], ends.len()).stepper(), ends).map(|ranges| ranges[0])
}

#[test]
fn whole_numbers_and_limits_stay_exact() {
    let ends = [(25.0, 25.0), (3.0, 3.0), (-7.0, 9.0)];
    for (text, lower, upper) in [
        ("x - 1", 24.0, 24.0),
        ("y", 3.0, 3.0),
        ("60*x*y/4", 1125.0, 1125.0),
        ("if(abs(y - 3) <= 0.5, 1, z)", 1.0, 1.0),
        (
            "if(y <= 3, 1, 2) + if(y < 3, 10, 20) + if(y >= 3, 100, 200) + if(y > 3, 1000, 2000)",
            2121.0,
            2121.0,
        ),
        ("clip(z + sin(z), -0.07, 0.07)", -0.07, 0.07),
        ("z^2", 0.0, 81.0),
        ("z*z", 0.0, 81.0),
        ("z^3", -343.0, 729.0),
        ("sqrt(81 - z^2)", 0.0, 9.0),
        ("abs(z)", 0.0, 9.0),
        ("sin(z) - sin(z)", 0.0, 0.0),
    ] {
        assert_eq!(range(text, &ends), Ok(Interval::new(lower, upper)), "{text}");
    }
}

#[test]
fn forms_keep_what_intervals_lose() {
    assert_tight(range("x*(1 - x)", &[(0.0, 1.0)]).unwrap(), (0.0, 0.25), 1e-12);
    assert_tight(range("sin(x) - x", &[(-0.1, 0.1)]).unwrap(), (0.1_f64.sin() - 0.0999999999, 1.6e-4), 1e-4);
    assert_tight(range("max(x, 0) - x", &[(-1.0, 1.0)]).unwrap(), (0.0, 1.0), 0.5001);
}

#[test]
fn what_may_be_undefined_is_named() {
    for (text, message) in [
        ("1 + y/x", "`y/x` may divide by zero"),
        ("x^-2", "`x^-2` may divide by zero"),
        ("0*log(x)", "`log(x)` may have an argument of at most zero"),
        ("min(5, sqrt(x) - sqrt(x))", "`sqrt(x)` may take the root of a negative number"),
        ("tanh(tan(y))", "`tan(y)` may have an argument at a pole"),
        ("x^1.5", "`x^1.5` may have a negative base"),
        ("x^y", "`x^y` may have a base of at most zero"),
        ("if(x <= 0, 1, log(x))^0", "`log(x)` may have an argument of at most zero"),
        ("y/(2 - 2)", "`y/(2 - 2)` may divide by zero"),
    ] {
        let ends = [(-1.0, 1.0), (1.0, 2.0)];
        assert_eq!(range(text, &ends), Err(message.into()));
        assert_eq!(formulas(&[text], 2).ranges(&sides(&ends)).unwrap_err().to_string(), message);
    }
    assert!(
        range("if(y <= 0, log(x), 1) + sqrt(x^2 + y^2) + abs(x)^1.5", &[(-1.0, 1.0), (1.0, 2.0)]).is_ok()
    );
    let mut values = [0.0; 4];
    formulas(&["1/x", "max(1, log(x))", "if(sqrt(x - 1) <= 0, 1, 2)", "if(x <= 0, 7, 1/x)"], 1)
        .stepper()
        .step(&[0.0], &mut values);
    assert!(values[..3].iter().all(|value| value.is_nan()) && values[3] == 7.0, "{values:?}");
}

#[test]
fn unbounded_and_overflowing_values_stay_sound() {
    let map = Map::new(Dimensions::new(3, 0, 0), formulas(&["tanh(x*y)", "exp(z)*z - x^2", "max(x, 0)"], 3));
    let image = map.image(&sides(&[(-INFINITY, INFINITY), (0.0, INFINITY), (0.0, 1e300)]));
    assert_eq!(image, sides(&[(-1.0, 1.0), (-INFINITY, INFINITY), (0.0, INFINITY)]));
}

#[test]
fn contraction_bounds_a_disc_and_spares_undefined_points() {
    let contracted = |text: &str, ends: &[(f64, f64)]| {
        let (conditions, mut sides) =
            (Formulas::parse_conditions(&[text.into()], &names(2)).unwrap(), sides(ends));
        conditions.contract(&[Interval::new(-INFINITY, 0.0)], &mut sides).ok().map(|()| sides)
    };
    let (all, square) = ([(-INFINITY, INFINITY); 2], [(-2.0, 2.0); 2]);
    assert_eq!(contracted("x^2 + y^2 <= 0.25", &all), Some(sides(&[(-0.5, 0.5); 2])));
    assert_eq!(contracted("1 > sqrt((x - 3)^2 + y^2)", &all), Some(sides(&[(2.0, 4.0), (-1.0, 1.0)])));
    assert_eq!(contracted("max(abs(x), abs(y)) <= 1", &all), Some(sides(&[(-1.0, 1.0); 2])));
    assert_eq!(contracted("x^2 + y^2 >= 9", &square), None);
    assert_eq!(contracted("sqrt(x) + y <= -5", &square), Some(sides(&square)));
    assert_eq!(contracted("if(y <= 5, y, sqrt(x)) <= 0", &square), Some(sides(&[(-2.0, 2.0), (-2.0, 0.0)])));
}

#[test]
fn a_map_has_a_preimage_where_contraction_proves_one() {
    let map = |texts: &[&str]| Map::new(Dimensions::new(2, 1, 0), formulas(texts, 3));
    let (next, inputs) = (sides(&[(0.0, 1.0), (0.0, 1.0)]), sides(&[(-1.0, 1.0)]));
    let before = map(&["x + y/2", "y + sin(3*x) + z"]).preimage(&next, &inputs);
    assert_eq!(before, Some(sides(&[(-1.5, 2.0), (-2.0, 3.0)])));
    assert_eq!(map(&["sin(x)", "y"]).preimage(&next, &inputs), None);
}

#[test]
fn blame_falls_on_the_symbols_that_cause_error() {
    let blame = |mut stepper: Box<dyn Stepper + '_>, weights: &[f64]| {
        let ((mut forms, arguments), mut parts) =
            (variables(&[(-9.0, 9.0), (0.5, 1.5), (0.9, 1.1)]), [0.0; 3]);
        stepper.blame(&mut forms, &arguments, weights, &mut parts);
        parts
    };
    let texts = ["x + 4*y^2", "z^2", "0"];
    let [x, y, z] = blame(formulas(&texts, 3).stepper(), &[1.0, 2.0, 0.0]);
    assert!(x == 0.0 && (y - 0.5).abs() < 1e-9 && (z - 0.01).abs() < 1e-9, "{x} {y} {z}");
    let [x, y, z] = blame(ode(&texts, 0, 0.01).stepper(), &[1.0, 0.0, 0.0]);
    assert!(x == 0.0 && (y - 0.005).abs() < 1e-4 && z < 1e-4, "{x} {y} {z}");
    assert_eq!(blame(formulas(&["y^2/x"], 3).stepper(), &[1.0]).map(|part| part > 0.0), [true, false, false]);
}

#[test]
fn jacobians_match_differences() {
    let texts = ["y*tanh(x) + atan(z)/y", "sqrt(y)*cos(x) - exp(z)*tan(x) + abs(x)^2.5 + log(y)^3"];
    let (map, ode) = (formulas(&texts, 3), ode(&texts, 1, 0.1));
    for mut stepper in [map.stepper(), ode.stepper()] {
        let (point, mut jacobian) = ([0.3, 1.2, -0.7], [0.0; 6]);
        stepper.jacobian(&point, &mut jacobian);
        for j in 0..3 {
            let [below, above] = [-1e-4, 1e-4].map(|shift| {
                let (mut moved, mut next) = (point, [0.0; 2]);
                moved[j] += shift;
                stepper.step(&moved, &mut next);
                next
            });
            (0..2).for_each(|i| assert!((jacobian[3 * i + j] - (above[i] - below[i]) / 2e-4).abs() < 1e-4));
        }
    }
}
