//! Outward rounding against exact rationals.

use backreach_numeric::Interval;
use backreach_numeric::round::{add_down, add_up, gamma, mul_down, mul_up};
use num_rational::BigRational;
use num_traits::Signed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn exact(x: f64) -> BigRational {
    BigRational::from_float(x).unwrap()
}

fn number(rng: &mut ChaCha8Rng) -> f64 {
    rng.random_range(-1.0..1.0) * 2f64.powi(rng.random_range(-40..40))
}

#[test]
fn operations_bracket_the_exact_result() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..2000 {
        let (a, b) = (number(&mut rng), number(&mut rng));
        assert!((exact(add_down(a, b))..=exact(add_up(a, b))).contains(&(exact(a) + exact(b))));
        assert!((exact(mul_down(a, b))..=exact(mul_up(a, b))).contains(&(exact(a) * exact(b))));

        let ball = Interval::around(a, b.abs());
        assert!(
            exact(ball.lower) <= exact(a) - exact(b.abs()) && exact(a) + exact(b.abs()) <= exact(ball.upper)
        );
        let (centre, radius) = Interval::new(a.min(b), a.max(b)).centre_radius();
        assert!([a, b].iter().all(|&end| (exact(end) - exact(centre)).abs() <= exact(radius)));
    }
}

#[test]
fn gamma_covers_a_dot_product() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for length in 1..60 {
        let terms: Vec<_> = (0..length).map(|_| (number(&mut rng), number(&mut rng))).collect();
        let sum: f64 = terms.iter().map(|(a, b)| a * b).sum();
        let size: f64 = terms.iter().map(|(a, b)| (a * b).abs()).sum();
        let truth: BigRational = terms.iter().map(|&(a, b)| exact(a) * exact(b)).sum();
        assert!((truth - exact(sum)).abs() <= exact(gamma(length) * size));
    }
}

#[test]
fn overflow_and_nan_never_shrink_a_bound() {
    assert_eq!(add_down(f64::MAX, f64::MAX), f64::MAX);
    assert_eq!(add_up(-f64::MAX, -f64::MAX), -f64::MAX);
    assert_eq!(mul_down(f64::MAX, 2.0), f64::MAX);
    assert!(mul_up(1e-300, 1e-300) > 0.0);
    assert_eq!(Interval::around(f64::NAN, 1.0), Interval::ALL);
    assert_eq!(Interval::ALL.scale(0.0), Interval::point(0.0));
    assert!(!Interval::new(f64::NAN, 0.0).is_empty());
    assert_eq!(add_up(1.0, 0.5), 1.5);
}
