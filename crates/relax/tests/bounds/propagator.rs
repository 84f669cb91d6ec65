//! Affine forms through a network.

use backreach_network::{Activation, Network};
use backreach_numeric::{Form, Forms, Interval};
use backreach_relax::*;
use nalgebra::{DMatrix, DVector};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::networks::*;

#[test]
fn propagated_forms_hold_the_outputs_at_every_value_of_their_symbols() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let mixes = [&LINEAR[..1], &LINEAR[..], &SMOOTH[..2], &[&LINEAR[..], &SMOOTH[..]].concat()];
    for case in 0..200 {
        let network = random_network(&mut rng, mixes[case % 4], if case % 4 < 2 { 5 } else { 30 });
        let (sides, mut forms, mut outputs) = (random_box(&mut rng, 4), Forms::default(), Vec::new());
        let variables: Vec<_> = sides.iter().map(|&side| forms.variable(side)).collect();
        let rows: Vec<Vec<f64>> =
            (0..network.inputs()).map(|_| (0..4).map(|_| rng.random_range(-1.0..1.0)).collect()).collect();
        let inputs: Vec<_> = rows
            .iter()
            .map(|row| forms.linear(0.0, variables.iter().copied().zip(row.iter().copied())))
            .collect();
        assert_eq!(Propagator::new(&network).enclose(&mut forms, &inputs, &mut outputs), Modelled::Yes);
        for _ in 0..6 {
            let point = random_point(&mut rng, &sides);
            let symbol = |(&x, side): (&f64, &Interval)| match side.centre_radius() {
                (_, 0.0) => exact(0.0),
                (centre, radius) => (exact(x) - exact(centre)) / exact(radius),
            };
            let symbols: Vec<_> = point.iter().zip(&sides).map(symbol).collect();
            let point: Vec<_> = point.into_iter().map(exact).collect();
            let input: Vec<_> = rows.iter().map(|row| exact_dot(row, &point)).collect();
            let (values, slack) = if case % 4 < 2 {
                (exact_run(&network, &input).1, 0.0)
            } else {
                let input: Vec<_> = input.iter().map(|x| x.to_f64().unwrap()).collect();
                (network.evaluate(&input).into_iter().map(exact).collect(), 1e-13)
            };
            for (&output, value) in outputs.iter().zip(&values) {
                let form = forms.get(output);
                let distance = exact(form.constant) + exact_dot(form.coefficients, &symbols) - value;
                assert!(distance.abs() <= exact(form.error + slack), "case {case}");
                assert!(holds(forms.range(output).widen(slack), value), "case {case}");
                assert!(sides[0].width() > 0.0 || form.error < 1e-8, "case {case}: {form:?}");
            }
        }
    }
}

/// A shallow network with many inputs, whose error is bounded as a quadratic form. Corners and the middle are where
/// such a form is extreme.
#[test]
fn the_bends_of_smooth_neurons_cancel_and_still_hold_the_outputs() {
    let (mut rng, mut closest) = (ChaCha8Rng::seed_from_u64(9), 0.0_f64);
    for case in 0..120 {
        let (n, activation) = (rng.random_range(5..9), [Activation::Tanh, Activation::Sigmoid][case % 2]);
        let (symbols, size) = ([1, n, 4 * n][case % 3], [0.003, 0.05, 0.2, 1.5][case / 6 % 4]);
        let mut matrix =
            |rows, columns, size: f64| DMatrix::from_fn(rows, columns, |_, _| rng.random_range(-size..size));
        let mut layer =
            |rows, columns, f| (matrix(rows, columns, 0.7), matrix(rows, 1, 1.0).column(0).into_owned(), f);
        let last = if case % 5 == 0 { activation } else { Activation::Identity };
        let network =
            Network::chain(vec![layer(12, n, activation), layer(10, 12, activation), layer(2, 10, last)])
                .unwrap();
        let generators = matrix(n, symbols, size / symbols as f64);
        let (mut forms, mut outputs) = (Forms::default(), Vec::new());
        let variables: Vec<_> = (0..symbols).map(|_| forms.variable(Interval::new(-1.0, 1.0))).collect();
        let input = |i: usize| {
            forms.linear(0.0, variables.iter().zip(0..).map(|(&form, k)| (form, generators[(i, k)])))
        };
        let inputs: Vec<_> = (0..n).map(input).collect();
        assert_eq!(Propagator::new(&network).enclose(&mut forms, &inputs, &mut outputs), Modelled::Yes);
        for trial in 0..100 {
            let point = DVector::from_fn(symbols, |_, _| {
                (f64::from(trial % 10) * rng.random_range(-0.5..0.5_f64)).clamp(-1.0, 1.0)
            });
            for (&output, value) in outputs.iter().zip(network.evaluate((&generators * &point).as_slice())) {
                let form = forms.get(output);
                let distance =
                    (form.constant + point.dot(&DVector::from_column_slice(form.coefficients)) - value).abs();
                assert!(distance <= form.error + 1e-14, "case {case}: {distance} against {}", form.error);
                closest = closest.max(distance / form.error);
            }
        }
    }
    assert!(closest > 0.95, "{closest}");
}

/// A chain of ReLUs, with a linear layer before it and a clip after it in some cases.
fn shallow_policy(rng: &mut ChaCha8Rng, case: usize) -> Network {
    let (inputs, outputs) = (1 + case % 3, 1 + case / 2 % 3);
    let mut shapes = vec![(inputs, Activation::Identity); case % 2];
    shapes.extend(vec![(14, Activation::Relu); 1 + case / 3 % 2]);
    shapes.push((outputs, [Activation::Identity, LINEAR[5]][case / 4 % 2]));
    let mut columns = inputs;
    let layer = |(rows, activation)| {
        let mut number = || f64::from(rng.random_range(-1.0..1.0_f32)) / 3.0;
        let weights = DMatrix::from_fn(rows, std::mem::replace(&mut columns, rows), |_, _| 2.0 * number());
        (weights, DVector::from_fn(rows, |_, _| number()), activation)
    };
    Network::chain(shapes.into_iter().map(layer).collect()).unwrap()
}

/// Inputs that mix three symbols, around a random centre.
fn random_inputs(rng: &mut ChaCha8Rng, forms: &mut Forms, inputs: usize, size: f64) -> Vec<Form> {
    let variables = [(); 3].map(|()| forms.variable(Interval::new(-1.0, 1.0)));
    let input = |_| {
        let terms = variables.map(|form| (form, size * rng.random_range(-1.0..1.0)));
        forms.linear(rng.random_range(-2.0..2.0), terms.into_iter())
    };
    (0..inputs).map(input).collect()
}

/// Each enclosure is far from the last, so that neurons switch all the time and rounding could pile up. Sums and
/// differences of the outputs show whether the symbols that they share hold them together.
#[test]
fn a_shallow_policy_holds_its_exact_outputs_after_any_number_of_switches() {
    let (mut rng, mut shared) = (ChaCha8Rng::seed_from_u64(11), 0);
    for case in 0..24 {
        let network = shallow_policy(&mut rng, case);
        let mut propagator = Propagator::new(&network);
        assert!(propagator.skips_neurons(), "case {case}");
        propagator.shared_errors = 4;
        for step in 0..60 {
            let (mut forms, mut outputs) = (Forms::default(), Vec::new());
            let size = [0.0, 1e-9, 0.05, 0.5][step / 12 % 4];
            let inputs = random_inputs(&mut rng, &mut forms, network.inputs(), size);
            assert_eq!(propagator.enclose(&mut forms, &inputs, &mut outputs), Modelled::Yes);
            shared += forms.symbols() - 3;
            if step % 6 < 5 {
                continue;
            }
            let symbols: Vec<_> =
                random_point(&mut rng, &[Interval::new(-1.0, 1.0); 3]).into_iter().map(exact).collect();
            let affine_part = |&form: &Form| {
                exact(forms.get(form).constant) + exact_dot(forms.get(form).coefficients, &symbols)
            };
            let values = exact_run(&network, &inputs.iter().map(affine_part).collect::<Vec<_>>()).1;
            let rests: Vec<_> = values.iter().zip(&outputs).map(|(y, form)| y - affine_part(form)).collect();
            for signs in [[1.0, 0.0, 0.0], [1.0, 1.0, -1.0], [1.0, -1.0, 0.0], [0.0, 1.0, 1.0]] {
                let column = |symbol: usize| -> Vec<_> {
                    outputs.iter().map(|&form| exact(forms.get(form).coefficients[symbol])).collect()
                };
                let errors: Vec<_> = outputs.iter().map(|&form| exact(forms.get(form).error)).collect();
                let by_symbols = (3..forms.symbols()).map(|symbol| exact_dot(&signs, &column(symbol)).abs());
                let room = by_symbols.sum::<BigRational>() + exact_dot(&signs.map(f64::abs), &errors);
                assert!(exact_dot(&signs, &rests).abs() <= room, "case {case}, step {step}");
                assert!(size > 0.0 || room < exact(1e-10), "case {case}, step {step}");
            }
        }
    }
    assert!(shared > 100, "{shared}");
}

#[test]
fn skipping_neurons_loses_no_tightness_and_a_restart_forgets_the_past() {
    let (mut rng, mut errors) = (ChaCha8Rng::seed_from_u64(12), [0.0; 2]);
    for case in 0..24 {
        let network = shallow_policy(&mut rng, case);
        let mut used = Propagator::new(&network);
        for _ in 0..10 {
            let mut forms = Forms::default();
            let inputs = random_inputs(&mut rng, &mut forms, network.inputs(), 0.2);
            used.restart();
            let all = [&mut used, &mut Propagator::new(&network), &mut Propagator::dense(&network)];
            let [again, fresh, dense] = all.map(|propagator| {
                let mut outputs = Vec::new();
                assert_eq!(propagator.enclose(&mut forms, &inputs, &mut outputs), Modelled::Yes);
                let form = forms.get(outputs[0]);
                (form.constant, form.coefficients.to_vec(), form.error)
            });
            assert_eq!(again, fresh, "case {case}");
            errors = [errors[0] + fresh.2, errors[1] + dense.2];
        }
    }
    assert!(0.0 < errors[0] && errors[0] <= 1.001 * errors[1], "{errors:?}");
}
