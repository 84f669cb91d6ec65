//! Which split would shrink each symbol. No proof rests on any of this.
//!
//! A step's error grows with the spread of its arguments, and each symbol has a part in that. So the error's own
//! symbol inherits their causes, down to the axes and to *chance*: the noise, the disturbance and the merging of
//! sets, which no split of the first states can reduce.

use backreach_numeric::{Affine, Reducer};

/// What each kind of split would take off some value's error.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gains {
    /// For each axis, the error that is due to its width.
    pub(crate) errors: Vec<f64>,
    /// For each axis, the value's own change along it.
    pub(crate) slopes: Vec<f64>,
    /// The error that is due to chance.
    pub(crate) chance: f64,
}

impl Gains {
    pub(crate) fn new(axes: usize) -> Self {
        Self { errors: vec![0.0; axes], slopes: vec![0.0; axes], chance: 0.0 }
    }

    pub(crate) fn total(&self) -> f64 {
        self.errors.iter().sum::<f64>() + self.chance
    }

    /// Adds the gains on another value.
    pub(crate) fn include(&mut self, other: &Self, weight: f64) {
        let own = self.errors.iter_mut().chain(&mut self.slopes).chain([&mut self.chance]);
        let others = other.errors.iter().chain(&other.slopes).chain([&other.chance]);
        own.zip(others).for_each(|(gain, other)| *gain += weight * other);
    }
}

/// The source of a step's error.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Controller,
    Plant,
}

/// A *cause* is a share for each axis, a share for chance, and last the share of the symbol that is error at all.
#[derive(Clone, Default)]
pub(super) struct Causes {
    /// None are kept for a single run, which has no axes.
    axes: usize,
    /// The cause of each symbol past the axes, end to end.
    rows: Vec<f32>,
    /// The cause of the latest error of each stage.
    latest: [Vec<f32>; 2],
}

impl Causes {
    pub(super) fn new(axes: usize) -> Self {
        let mut unknown = vec![0.0; axes + 2];
        unknown[axes + 1] = 1.0;
        Self { axes, rows: Vec::new(), latest: [unknown.clone(), unknown] }
    }

    pub(super) fn are_kept(&self) -> bool {
        self.axes > 0
    }

    fn row(&self, symbol: usize) -> &[f32] {
        &self.rows[(symbol - self.axes) * (self.axes + 2)..][..self.axes + 2]
    }

    /// The number of symbols, out of these many, that have no cause yet.
    fn missing(&self, symbols: usize) -> usize {
        if self.are_kept() { symbols - self.axes - self.rows.len() / (self.axes + 2) } else { 0 }
    }

    fn add_chance(&mut self, symbols: usize, error: f32) {
        for _ in 0..self.missing(symbols) {
            self.rows.extend(std::iter::repeat_n(0.0, self.axes).chain([1.0, error]));
        }
    }

    /// The new symbols, of these many in all, are noise or disturbance.
    pub(super) fn add_uncertain(&mut self, symbols: usize) {
        self.add_chance(symbols, 0.0);
    }

    /// They are the sides of a merged set.
    pub(super) fn add_merged(&mut self, symbols: usize) {
        self.add_chance(symbols, 1.0);
    }

    /// They are the latest errors of a stage.
    pub(super) fn add_errors(&mut self, symbols: usize, stage: Stage) {
        for _ in 0..self.missing(symbols) {
            self.rows.extend_from_slice(&self.latest[stage as usize]);
        }
    }

    /// The cause of an error in which each symbol has this part, unless none has any.
    fn of_parts(&self, parts: &[f64]) -> Option<Vec<f32>> {
        let total = Some(parts.iter().sum::<f64>()).filter(|total| total.is_normal())?;
        let mut cause: Vec<f32> =
            parts[..self.axes].iter().map(|part| (part / total) as f32).chain([0.0, 1.0]).collect();
        for (row, part) in self.rows.chunks(self.axes + 2).zip(&parts[self.axes..]) {
            cause
                .iter_mut()
                .zip(&row[..=self.axes])
                .for_each(|(share, own)| *share += (part / total) as f32 * own);
        }
        Some(cause)
    }

    /// Notes each symbol's part in the latest error of a stage.
    pub(super) fn blame(&mut self, stage: Stage, parts: &[f64]) {
        if let Some(cause) = self.of_parts(parts) {
            self.latest[stage as usize] = cause;
        }
    }

    /// Follows a reduction that left these many symbols.
    pub(super) fn reduce(&mut self, reducer: &Reducer, symbols: usize) {
        if !self.are_kept() {
            return;
        }
        let total = reducer.replaced().map(|(_, weight)| weight).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut mean = vec![0.0; self.axes + 2];
        for (symbol, weight) in reducer.replaced() {
            mean.iter_mut()
                .zip(self.row(symbol))
                .for_each(|(share, own)| *share += (weight / total) as f32 * own);
        }
        self.rows = reducer.kept().flat_map(|symbol| self.row(symbol)).copied().collect();
        (0..self.missing(symbols)).for_each(|_| self.rows.extend_from_slice(&mean));
    }

    /// Adds the gains on a value.
    pub(super) fn add_gains(&self, form: Affine<'_>, weight: f64, gains: &mut Gains) {
        let (slopes, others) = form.coefficients.split_at(self.axes);
        gains.slopes.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += weight * slope.abs());
        for (row, size) in self.rows.chunks(self.axes + 2).zip(others) {
            self.add_cause(row, weight * size.abs(), gains);
        }
        self.add_cause(&self.latest[Stage::Plant as usize], weight * form.error, gains);
    }

    /// Adds the gains on an error of this size, in which each symbol has this part.
    pub(super) fn add_gains_by_parts(&self, parts: &[f64], size: f64, gains: &mut Gains) {
        self.of_parts(parts).inspect(|cause| self.add_cause(cause, size, gains));
    }

    fn add_cause(&self, cause: &[f32], size: f64, gains: &mut Gains) {
        let error = size * f64::from(cause[self.axes + 1]);
        if error.is_finite() {
            let each = gains.errors.iter_mut().chain([&mut gains.chance]);
            each.zip(cause).for_each(|(gain, &share)| *gain += error * f64::from(share));
        }
    }
}
