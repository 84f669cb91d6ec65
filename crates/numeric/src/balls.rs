use crate::round::{HUGE, TINY};
use crate::{Interval, Panel, Weights};

/// A long vector of forms that keep no symbols: each value is within a radius of a centre, and has a bound on its
/// size, which measures rounding error. It is what a layer of a network is bounded with.
#[derive(Clone, Debug, Default)]
pub struct Balls(Panel);

impl Balls {
    /// This many zeros.
    pub fn zeros(count: usize) -> Self {
        Self(Panel::zeros(3, count))
    }

    /// The centres, the radii and the sizes.
    #[inline]
    pub fn rows(&self) -> [&[f64]; 3] {
        [self.0.row(0), self.0.row(1), self.0.row(2)]
    }

    /// The sizes.
    #[inline]
    pub fn sizes(&self) -> &[f64] {
        self.0.row(2)
    }

    /// The centres, the radii and the sizes, to write.
    #[inline]
    pub fn rows_mut(&mut self) -> [&mut [f64]; 3] {
        self.0.first_rows_mut()
    }

    /// Sets the centre, radius and size of each value.
    #[inline]
    pub fn set(&mut self, balls: impl Iterator<Item = [f64; 3]>) {
        let [centres, radii, sizes] = self.rows_mut();
        for (((centre, radius), size), ball) in centres.iter_mut().zip(radii).zip(sizes).zip(balls) {
            [*centre, *radius, *size] = ball;
        }
    }

    /// Sets the range of each value.
    #[inline]
    pub fn set_ranges(&mut self, ranges: impl Iterator<Item = Interval>) {
        self.set(
            ranges
                .map(Interval::centre_radius)
                .map(|(centre, radius)| [centre, radius, centre.abs() + radius]),
        );
    }

    /// Becomes `Σ W h + b`, whose sizes are `Σ |W| |h| + |b|`. The radii gain `gamma` times those, which must cover
    /// the longest sum and a few roundings more. Says whether the numbers are small enough to be trusted.
    #[inline]
    #[must_use]
    pub fn set_sum<'a>(
        &mut self,
        terms: impl Iterator<Item = (&'a Weights, &'a Self)>,
        bias: &[f64],
        gamma: f64,
    ) -> bool {
        self.0.reset(3, bias.len());
        terms.for_each(|(weights, source)| weights.apply_ball(&source.0, &mut self.0));
        let [centres, radii, sizes] = self.rows_mut();
        let mut trusted = true;
        for (((centre, radius), size), bias) in centres.iter_mut().zip(radii).zip(sizes).zip(bias) {
            *centre += bias;
            *size += bias.abs();
            *radius += gamma * *size + TINY;
            trusted &= *size < HUGE;
        }
        trusted
    }

    /// The ranges of a sum, whose radii hold enough spare rounding error for this last addition.
    #[inline]
    pub fn ranges(&self) -> impl Iterator<Item = Interval> {
        let [centres, radii, _] = self.rows();
        centres.iter().zip(radii).map(|(centre, radius)| Interval::new(centre - radius, centre + radius))
    }
}
