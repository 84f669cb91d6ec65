//! Arithmetic on integer constants, which is exact and wraps around in their type.
//!
//! It is done modulo 2¹²⁸, of which the modulus of every type is a factor.

use crate::algebra::Scalar;
use crate::element::Element;

/// An operation on two integers; `None` where it has no integer result.
pub(super) type Exact = fn(i128, i128) -> Option<i128>;

pub(super) const ADD: Exact = |a, b| Some(a.wrapping_add(b));
pub(super) const SUBTRACT: Exact = |a, b| Some(a.wrapping_sub(b));
pub(super) const MULTIPLY: Exact = |a, b| Some(a.wrapping_mul(b));
pub(super) const DIVIDE: Exact = i128::checked_div;
pub(super) const POWER: Exact = |a, b| Some(a.wrapping_pow(b.try_into().ok()?));

/// `operation` on all values from left to right, if they are constants of an integer type.
pub(super) fn fold(
    element: Element,
    operation: Exact,
    values: impl IntoIterator<Item = Scalar>,
) -> Option<Scalar> {
    let mut values = element.is_integer().then(|| values.into_iter().map(Scalar::whole))?;
    let first = values.next()??;
    let result = values.try_fold(first, |result, value| operation(result, value?))?;
    Some(Scalar::integer(element.wrap(result)))
}

/// The sum of the products, if they are of constants of an integer type.
pub(super) fn dot(element: Element, pairs: impl Iterator<Item = (Scalar, Scalar)>) -> Option<Scalar> {
    let mut pairs = element.is_integer().then_some(pairs)?;
    let sum = pairs.try_fold(0, |sum, (a, b)| ADD(sum, MULTIPLY(a.whole()?, b.whole()?)?))?;
    Some(Scalar::integer(element.wrap(sum)))
}
