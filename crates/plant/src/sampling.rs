//! A proven zero-order hold: `ẋ = A x + v` with constant `v` gives `x(T) = Φ x + G v`, where `Φ = exp(A T)` and
//! `G = ∫₀ᵀ exp(A s) ds`.
//!
//! A Taylor series encloses both over a short time, which is then doubled. The doubling works on `Y = Φ - I`, so
//! that the early rounding errors are relative to the small `Y`, and do not double with it.

use backreach_numeric::round::{TINY, gamma};
use nalgebra::DMatrix;

/// The series is summed where `‖A h‖∞` is at most this.
const SHORT: f64 = 1.0 / 16.0;

/// Its terms. What they leave out is below 10⁻²⁴.
const TERMS: usize = 12;

/// An error past this share of the numbers around it would spoil an analysis.
const TOLERANCE: f64 = 1e-6;

/// The largest entry of `A T`, and of `Φ` on the way.
const LARGEST_RATE: f64 = 1e12;
const LARGEST_ENTRY: f64 = 1e30;

/// The matrices within `radius` of `centre`, entry by entry.
#[derive(Clone, Debug, PartialEq)]
pub struct MatrixBall {
    /// The matrix that stands for them.
    pub centre: DMatrix<f64>,
    /// The most by which each entry differs.
    pub radius: DMatrix<f64>,
}

impl MatrixBall {
    /// The ball that holds `centre` alone.
    pub fn exact(centre: DMatrix<f64>) -> Self {
        Self { radius: DMatrix::zeros(centre.nrows(), centre.ncols()), centre }
    }

    /// Rounds up a `radius` that came from sums of this many products.
    fn rounded(centre: DMatrix<f64>, radius: DMatrix<f64>, products: usize) -> Self {
        Self { centre, radius: radius.map(|entry| entry * (1.0 + gamma(products + 4)) + TINY) }
    }

    fn times(&self, other: &Self) -> Self {
        let (n, size) = (self.centre.ncols(), other.centre.abs());
        let radius =
            self.centre.abs() * (&other.radius + &size * gamma(n)) + &self.radius * (size + &other.radius);
        Self::rounded(&self.centre * &other.centre, radius, n)
    }

    /// `factor · self + diagonal · I`, for a `factor` that is itself rounded.
    fn affine(&self, factor: f64, diagonal: f64) -> Self {
        let centre = shifted(&self.centre * factor, diagonal);
        let radius = (&self.radius + self.centre.abs() * gamma(0)) * factor + centre.abs() * f64::EPSILON;
        Self::rounded(centre, radius, 0)
    }

    /// The same matrices and more, around `centre` if that is about as good as the present one.
    fn preferring(self, centre: DMatrix<f64>) -> Self {
        let moved = Self::rounded(centre.clone(), (centre - &self.centre).abs() + &self.radius, 0);
        if moved.is_tight() { moved } else { self }
    }

    /// Whether each error is small beside one, or beside an entry of its row or its column.
    fn is_tight(&self) -> bool {
        let rows: Vec<f64> = self.centre.row_iter().map(|row| row.amax()).collect();
        self.centre.column_iter().zip(self.radius.column_iter()).all(|(centres, radii)| {
            let column = centres.amax().max(1.0);
            radii.iter().zip(&rows).all(|(radius, row)| *radius <= TOLERANCE * row.max(column))
        })
    }
}

fn shifted(mut matrix: DMatrix<f64>, diagonal: f64) -> DMatrix<f64> {
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += diagonal);
    matrix
}

/// Why a plant cannot be sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SamplingError {
    /// The sampled matrices are too large.
    Overflow,
    /// They cannot be enclosed tightly, because large entries of `A` cancel.
    IllConditioned,
}

/// A continuous plant's response over one period.
#[derive(Clone, Debug)]
pub struct ZeroOrderHold {
    transition: MatrixBall,
    integral: MatrixBall,
    /// `G` by a Padé approximant, which is where the centres come from whenever the enclosure confirms them.
    /// Stored fingerprints depend on their last bits.
    approximate_integral: DMatrix<f64>,
}

impl ZeroOrderHold {
    /// Samples the finite, square matrix `a` over a positive `period`.
    ///
    /// # Errors
    /// If the result overflows, or is not known to about six digits.
    pub fn new(a: &DMatrix<f64>, period: f64) -> Result<Self, SamplingError> {
        let (n, rates) = (a.nrows(), a * period);
        if rates.amax() > LARGEST_RATE {
            return Err(SamplingError::Overflow);
        }
        let (transition, mean) = enclose(&rates)?;
        // exp([A T, I; 0, 0]) = [Φ, G / T; 0, I]. It can hang on the matrices that were refused above.
        let mut block = DMatrix::zeros(2 * n, 2 * n);
        block.view_mut((0, 0), (n, n)).copy_from(&rates);
        block.view_mut((0, n), (n, n)).fill_diagonal(1.0);
        let approximate = block.exp();
        Ok(Self {
            transition: transition.preferring(approximate.view((0, 0), (n, n)).into_owned()),
            integral: mean.affine(period, 0.0),
            approximate_integral: approximate.view((0, n), (n, n)) * period,
        })
    }

    /// `Φ`.
    pub fn transition(&self) -> &MatrixBall {
        &self.transition
    }

    /// `G B`, for an input that enters through `B` and is held.
    pub fn input(&self, b: &DMatrix<f64>) -> MatrixBall {
        self.integral.times(&MatrixBall::exact(b.clone())).preferring(&self.approximate_integral * b)
    }
}

/// `Φ` and `G / T`, given `A T` as rounded.
fn enclose(rates: &DMatrix<f64>) -> Result<(MatrixBall, MatrixBall), SamplingError> {
    let norm = rates.row_iter().map(|row| row.abs().sum()).fold(0.0, f64::max);
    let doublings = (1.01 * norm / SHORT).log2().ceil().max(0.0) as i32;
    let short = MatrixBall::exact(rates.clone()).affine(0.5_f64.powi(doublings), 0.0);
    let mut mean = mean_of_exponential(&short);
    let mut change = short.times(&mean);
    for _ in 0..doublings {
        (change, mean) = doubled(&change, &mean);
        if !change.centre.iter().all(|entry| entry.abs() <= LARGEST_ENTRY) {
            return Err(if change.is_tight() {
                SamplingError::Overflow
            } else {
                SamplingError::IllConditioned
            });
        }
    }
    let transition = change.affine(1.0, 1.0);
    if transition.is_tight() && mean.is_tight() {
        Ok((transition, mean))
    } else {
        Err(SamplingError::IllConditioned)
    }
}

/// `Σ Mᵏ / (k + 1)!` for `‖M‖∞ ≤ SHORT`.
fn mean_of_exponential(m: &MatrixBall) -> MatrixBall {
    let n = m.centre.nrows();
    let mut sum = MatrixBall::exact(DMatrix::identity(n, n));
    for k in (2..=TERMS).rev() {
        sum = m.times(&sum).affine(1.0 / k as f64, 1.0);
    }
    // The rest is M^TERMS / (TERMS + 1)! times a matrix with no entry above 1.1.
    let size = m.centre.abs() + &m.radius;
    let tail = (2..=TERMS + 1).fold(DMatrix::repeat(n, 1, 2.0), |tail, k| &size * tail / k as f64);
    let radius = DMatrix::from_fn(n, n, |i, j| sum.radius[(i, j)] + tail[i]);
    MatrixBall::rounded(sum.centre, radius, 0)
}

/// `Y` and `Ψ = G / h` over twice the time: `2 Y + Y²` and `Ψ + Y Ψ / 2`.
fn doubled(change: &MatrixBall, mean: &MatrixBall) -> (MatrixBall, MatrixBall) {
    let (y, n) = (&change.centre, change.centre.nrows());
    let (size, error, rounding) = (y.abs(), &change.radius, gamma(n + 1));
    // (Φ + Δ)² - Φ² = Φ Δ + Δ Φ + Δ², which fades with Φ on a fast stable mode.
    let transition = shifted(y.clone(), 1.0).abs();
    let radius =
        &transition * error + error * (&transition + error) + (&size * 2.0 + &size * &size) * rounding;
    let next_change = MatrixBall::rounded(y * 2.0 + y * y, radius, n);

    let (half, mean_size) = (y * 0.5, mean.centre.abs());
    let radius = shifted(half.clone(), 1.0).abs() * &mean.radius
        + error * (&mean_size + &mean.radius) * 0.5
        + (&mean_size + size * &mean_size) * rounding;
    (next_change, MatrixBall::rounded(&mean.centre + half * &mean.centre, radius, n))
}
