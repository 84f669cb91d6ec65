use backreach_numeric::round::{HUGE, TINY, gamma};
use backreach_numeric::{Empty, Interval, Panel};

/// The constraints `lower ≤ G x ≤ upper` on variables that all lie in `[-1, 1]`.
///
/// Rows are scaled so that `|G x| ≤ 1` on that box, which lets solvers use absolute tolerances however thin
/// a cell is. A side that cannot bind is stored as ±1.
#[derive(Clone, Debug, Default)]
pub struct Program {
    matrix: Panel,
    ranges: Vec<Interval>,
    contradiction: Option<Empty>,
}

impl Program {
    pub(crate) fn reset(&mut self, variables: usize) {
        self.matrix.reset(0, variables);
        self.ranges.clear();
        self.contradiction = None;
    }

    /// Requires `coefficients · x` to lie in `range`. Missing coefficients are zero.
    ///
    /// A row that the box implies is dropped, and so is one that is not finite.
    ///
    /// # Panics
    /// If there are more coefficients than variables.
    #[inline]
    pub fn push(&mut self, coefficients: &[f64], range: Interval) {
        let reach = norm_up(coefficients);
        if !(0.0..HUGE).contains(&reach) || range.encloses(Interval::new(-reach, reach)) {
            return;
        }
        if let Err(empty) = range.intersect(Interval::new(-reach, reach)).nonempty() {
            self.contradiction = Some(empty);
        } else if reach > 1.0 / HUGE {
            // A power of two scales exactly, but for underflow, which the checker allows for.
            let scale = power_of_two_below(1.0 / reach);
            self.matrix.push_row()[..coefficients.len()]
                .iter_mut()
                .zip(coefficients)
                .for_each(|(g, a)| *g = a * scale);
            let lower = if range.lower > -reach { range.lower * scale } else { -1.0 };
            let upper = if range.upper < reach { range.upper * scale } else { 1.0 };
            self.ranges.push(Interval::new(lower, upper));
        }
    }

    /// The number of variables.
    #[inline]
    pub fn variables(&self) -> usize {
        self.matrix.width()
    }

    /// The matrix `G`.
    #[inline]
    pub fn matrix(&self) -> &Panel {
        &self.matrix
    }

    /// The range of each row.
    #[inline]
    pub fn ranges(&self) -> &[Interval] {
        &self.ranges
    }

    /// Whether a single row has already shown that there is no solution.
    #[inline]
    pub fn is_contradictory(&self) -> bool {
        self.contradiction.is_some()
    }

    /// Fails if the program [is contradictory](Self::is_contradictory).
    #[inline]
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Empty> {
        self.contradiction.map_or(Ok(()), Err)
    }
}

/// An upper bound on the 1-norm, with room for one more rounding.
#[inline]
pub(crate) fn norm_up(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum::<f64>() * (1.0 + gamma(values.len())) + TINY
}

/// The greatest power of two that is at most `value`, a positive normal number.
#[inline]
pub(crate) fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & (0x7ff << 52))
}
