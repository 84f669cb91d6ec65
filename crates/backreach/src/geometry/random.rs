//! Seeded samples.

use backreach_numeric::Interval;
use rand::{RngExt, SeedableRng};

pub(crate) type Random = rand_chacha::ChaCha8Rng;

pub(crate) fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub(crate) fn sample_box(sides: &[Interval], random: &mut Random, point: &mut [f64]) {
    for (x, side) in point.iter_mut().zip(sides) {
        *x = (side.lower + random.random::<f64>() * side.width()).min(side.upper);
    }
}
