//! Linear plants between their samples.

use nalgebra::{DMatrix, dmatrix};

use super::*;

/// The plant with `[A B c]` of its derivative.
fn sampled(derivative: &DMatrix<f64>, period: f64) -> Linear {
    let (n, width) = derivative.shape();
    let hold = ZeroOrderHold::new(&derivative.columns(0, n).into_owned(), period).unwrap();
    let (a, b) = (hold.transition(), hold.input(&derivative.columns(n, width - n).into_owned()));
    let beside =
        |a: &DMatrix<f64>, b: &DMatrix<f64>| DMatrix::from_iterator(n, width, a.iter().chain(b).copied());
    let matrix = MatrixBall { centre: beside(&a.centre, &b.centre), radius: beside(&a.radius, &b.radius) };
    Linear::new(Dimensions::new(n, width - n - 1, 0), matrix).with_instants(derivative, period)
}

#[test]
fn sweeps_hold_the_traces_which_match_the_same_plant_as_an_ode() {
    let plant = sampled(&dmatrix![-0.5, 4.0, 0.0, 1.0; -3.0, 0.1, 2.0, 0.0], 1.5);
    assert!(plant.is_continuous());
    assert!(conformance::check(&plant, &[Interval::new(-3.0, 2.0); 3], 1e-12).unwrap() > 500);
    let (equations, mut ends) = (ode(&["-0.5*x + 4*y + 1", "-3*x + 0.1*y + 2*z"], 1, 1.5), [[0.0; 2]; 2]);
    for share in [0.0, 0.3, 0.999, 1.0] {
        plant.stepper().trace(&[1.0, 2.0, 3.0], share, &mut ends[0]);
        equations.stepper().trace(&[1.0, 2.0, 3.0], share, &mut ends[1]);
        assert!((0..2).all(|i| (ends[0][i] - ends[1][i]).abs() < 1e-8), "{ends:?}");
    }
}

#[test]
fn a_sweep_closes_in_on_a_wall_even_if_the_plant_is_stiff() {
    let oscillator = sampled(&dmatrix![0.0, 1.0, 0.0; -1.0, 0.0, 0.0], 3.0);
    let (stretch, range) = crossing(&oscillator, &[0.0, 1.0], 0.9, 30).unwrap();
    assert!(stretch.widen(1e-8).contains(0.9_f64.asin() / 3.0) && range.width() < 1e-8);
    // The first state follows the second within a microsecond, and peaks just below one.
    let stiff = sampled(&dmatrix![-1e6, 1e6, 0.0; 0.0, -1.0, 0.0], 1.0);
    assert!(conformance::check(&stiff, &[Interval::new(-3.0, 2.0); 2], 1e-9).is_ok());
    let (stretch, _) = crossing(&stiff, &[0.0, 1.0], 0.5, 40).unwrap();
    assert!(stretch.widen(1e-11).contains(2_f64.ln() / 1e6), "{stretch:?}");
    assert_eq!(crossing(&stiff, &[0.0, 1.0], 1.001, 40), None);
}

#[test]
fn the_check_notices_instants_that_belong_to_another_plant() {
    let plant = sampled(&dmatrix![-1.0, 0.0], 1.0).with_instants(&dmatrix![-0.5, 0.0], 1.0);
    assert!(
        conformance::check(&plant, &[Interval::new(1.0, 2.0)], 1e-12).unwrap_err().contains("`sweep` gives")
    );
}
