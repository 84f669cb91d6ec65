//! Sets on their own: proven boxes around polytopes, what counts as flat, and seeded samples.

mod enclose;
mod random;
mod scale;

use backreach_numeric::{Empty, Interval};
use backreach_sets::Aabb;
pub(crate) use enclose::{enclose, enclose_loosely};
pub(crate) use random::{Random, random, sample_box};
pub(crate) use scale::Scale;

/// The box with no member, from which a hull can grow.
pub(crate) fn nowhere(dimension: usize) -> Aabb {
    (0..dimension).map(|_| Interval::new(f64::INFINITY, f64::NEG_INFINITY)).collect()
}

/// Fails if the proven bounds on some axis have crossed.
pub(crate) fn nonempty(sides: &[Interval]) -> Result<(), Empty> {
    sides.iter().try_for_each(|side| side.nonempty().map(drop))
}

/// Shrinks proven bounds to their part within other proven bounds, on as many axes as both have.
pub(crate) fn restrict(sides: &mut [Interval], bounds: &[Interval]) -> Result<(), Empty> {
    sides.iter_mut().zip(bounds).for_each(|(side, &bound)| *side = side.intersect(bound));
    nonempty(sides)
}
