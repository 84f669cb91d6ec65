//! The zero-order hold against closed forms.

use backreach_plant::{MatrixBall, SamplingError, ZeroOrderHold};
use nalgebra::{DMatrix, dmatrix};

/// The closed forms are themselves good to a few units in the last place.
fn assert_holds(ball: &MatrixBall, truth: &DMatrix<f64>, digits: i32) {
    for ((centre, radius), truth) in ball.centre.iter().zip(&ball.radius).zip(truth) {
        assert!(
            (centre - truth).abs() <= radius + 4.0 * f64::EPSILON * truth.abs(),
            "{centre} ± {radius}: {truth}"
        );
        assert!(*radius <= 10_f64.powi(-digits) * truth.abs().max(1.0), "{centre} ± {radius} is loose");
    }
}

#[test]
fn an_oscillator_over_many_turns() {
    for (angle, digits) in [(0.125_f64, 14), (3.0, 12), (1000.0, 8)] {
        let hold = ZeroOrderHold::new(&dmatrix![0.0, angle; -angle, 0.0], 1.0).unwrap();
        let (sin, cos) = angle.sin_cos();
        assert_holds(hold.transition(), &dmatrix![cos, sin; -sin, cos], digits);
        let lift = 2.0 * (0.5 * angle).sin().powi(2);
        assert_holds(&hold.input(&dmatrix![0.0; 1.0]), &(dmatrix![lift; sin] / angle), digits);
    }
}

#[test]
fn stiff_and_badly_scaled_plants_lose_few_digits() {
    let hold = ZeroOrderHold::new(&dmatrix![-1e10, 0.0; 0.0, -1.0], 1.0).unwrap();
    assert_holds(hold.transition(), &dmatrix![0.0, 0.0; 0.0, (-1.0_f64).exp()], 6);
    let hold = ZeroOrderHold::new(&dmatrix![-1.0, 1e11; 0.0, -1.0], 1.0).unwrap();
    assert_holds(hold.transition(), &(dmatrix![1.0, 1e11; 0.0, 1.0] * (-1.0_f64).exp()), 6);
}

#[test]
fn large_entries_that_cancel_are_refused() {
    for size in [1e6, 2e11, 1e12] {
        let nilpotent = dmatrix![size - 1.0, size; -size, -size - 1.0];
        assert!(ZeroOrderHold::new(&nilpotent, 1.0).is_err(), "{size}");
    }
    assert_eq!(ZeroOrderHold::new(&dmatrix![100.0], 1.0).unwrap_err(), SamplingError::Overflow);
}
