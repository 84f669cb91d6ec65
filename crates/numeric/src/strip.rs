use crate::round::TINY;
use crate::{Interval, kernels};

/// The points within `radius` of the line `slope · z + middle`, which hold a function's graph over some range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Strip {
    /// The coefficient of `z`.
    pub slope: f64,
    /// The line's value at zero.
    pub middle: f64,
    /// Half of the height.
    pub radius: f64,
}

impl Strip {
    /// The strip between two lines of one slope.
    #[inline]
    pub fn between(slope: f64, offsets: Interval) -> Self {
        let (middle, radius) = offsets.centre_radius();
        Self { slope, middle, radius }
    }

    /// Writes the thinnest strip around tanh over each finite range.
    #[inline]
    pub fn around_tanh(ranges: &[Interval], strips: &mut [Self]) {
        kernels::tanh_strips(ranges, strips);
    }

    /// The centre, error and size of a form after the line maps it. The strip's radius is not in that error.
    #[inline]
    pub fn apply(self, [centre, error, size]: [f64; 3]) -> [f64; 3] {
        let size = self.slope.abs() * size + self.middle.abs() + self.radius;
        [self.slope * centre + self.middle, self.slope.abs() * error + 4.0 * f64::EPSILON * size + TINY, size]
    }
}
