//! Directed rounding, and bounds on the error of arithmetic that rounds to nearest.

/// An absolute allowance that covers underflow in sums whose factors stay below [`HUGE`].
pub const TINY: f64 = 1e-200;

/// The magnitude past which a computation gives up and reports no bound.
pub const HUGE: f64 = 1e100;

/// A bound on the relative error after `operations` roundings, in any order, fused or not.
///
/// The textbook factor is `n u / (1 - n u)` with `u = 2⁻⁵³`. This is about twice that, which also
/// covers the rounding made while the error bound itself is summed.
#[inline]
pub fn gamma(operations: usize) -> f64 {
    (operations + 2) as f64 * f64::EPSILON
}

/// The least float that is at least `a + b`.
#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    // Knuth's two-sum recovers the rounding error, so exact sums stay exact.
    let sum = a + b;
    let from_b = sum - a;
    let error = (a - (sum - from_b)) + (b - from_b);
    if error <= 0.0 || a.is_infinite() || b.is_infinite() { sum } else { sum.next_up() }
}

/// The greatest float that is at most `a + b`.
#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    -add_up(-a, -b)
}

/// A float that is at least `a b`. Zero times infinity is zero.
#[inline]
pub fn mul_up(a: f64, b: f64) -> f64 {
    let product = a * b;
    if a == 0.0 || b == 0.0 {
        0.0
    } else if a.abs() == 1.0 || a.is_infinite() || b.is_infinite() {
        product
    } else {
        product.next_up()
    }
}

/// A float that is at most `a b`. Zero times infinity is zero.
#[inline]
pub fn mul_down(a: f64, b: f64) -> f64 {
    -mul_up(-a, b)
}
