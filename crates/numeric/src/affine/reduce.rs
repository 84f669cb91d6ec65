//! Keeps the number of symbols bounded, by putting a parallelotope around the least of them.
//!
//! Let `G` hold the coefficients that go, and the errors. For any basis `B` and any `R`, `G ε = B (R ε) + (G − B R) ε`.
//! Each entry of `R ε` is at most the 1-norm of its row, and gets one new symbol; the last term joins the errors. So
//! `B` and `R` may come from inexact arithmetic. They come from Gram–Schmidt on the longest columns, which keeps a
//! thin set thin where a box would not.

use super::{Affine, Forms};
use crate::round::{TINY, gamma};

/// What is left of a column, as a share of the longest, when it counts as lying in the basis so far.
const SPANNED: f64 = 1e-9;

/// Reduces batches of forms, in buffers that it reuses.
#[derive(Debug, Default)]
pub struct Reducer {
    /// The length of each symbol's column, with the symbol: first those that stay, in order, then those that go.
    ranked: Vec<(f64, usize)>,
    staying: usize,
    /// What each form is divided by, so that units play no part.
    scales: Vec<f64>,
    /// The scaled columns that go, less their parts along the basis so far.
    remainders: Vec<f64>,
    basis: Vec<f64>,
    /// `R`, row by row.
    weights: Vec<f64>,
    row: Vec<f64>,
}

impl Reducer {
    /// Keeps the first `fixed` symbols and the `kept` longest others, and adds at most one for each form.
    pub fn reduce(&mut self, forms: &mut Forms, fixed: usize, kept: usize) {
        self.rank(forms, fixed, kept);
        self.find_basis(forms);
        let n = forms.summaries.len();
        (0..n).for_each(|index| self.rewrite(forms, index, fixed));
        forms.effort +=
            (8 * n * n * (forms.symbols + n - fixed - self.staying) + 40 * n * forms.symbols) as u64;
        forms.symbols = fixed;
        forms.new_symbols(self.staying + self.basis.len() / n);
    }

    /// The symbols past the fixed ones that the last reduction kept, in their new order.
    pub fn kept(&self) -> impl Iterator<Item = usize> {
        self.ranked[..self.staying].iter().map(|&(_, symbol)| symbol)
    }

    /// The symbols that it replaced, each with its weight.
    pub fn replaced(&self) -> impl Iterator<Item = (usize, f64)> {
        self.ranked[self.staying..].iter().map(|&(square, symbol)| (symbol, square.sqrt()))
    }

    fn rank(&mut self, forms: &mut Forms, fixed: usize, kept: usize) {
        self.scales.clear();
        self.ranked.clear();
        self.ranked.extend((fixed..forms.symbols).map(|symbol| (0.0, symbol)));
        for (index, summary) in forms.summaries.iter().enumerate() {
            let row = &forms.coefficients.row(index)[fixed..forms.symbols];
            let scale = (row.iter().map(|a| a.abs()).sum::<f64>() + summary.error).max(TINY);
            self.ranked.iter_mut().zip(row).for_each(|((square, _), a)| *square += (a / scale).powi(2));
            self.scales.push(scale);
        }
        self.staying = kept.min(self.ranked.len());
        if self.staying < self.ranked.len() {
            self.ranked.select_nth_unstable_by(kept, |a, b| b.0.total_cmp(&a.0));
        }
        self.ranked[..self.staying].sort_unstable_by_key(|&(_, symbol)| symbol);
        forms.coefficients.widen(fixed + self.staying + forms.summaries.len());
    }

    /// One form's entries of `G`.
    fn going(&self, forms: &Forms, index: usize) -> impl Iterator<Item = f64> {
        let (row, error) = (forms.coefficients.row(index), forms.summaries[index].error);
        let errors = (0..forms.summaries.len()).map(move |other| if other == index { error } else { 0.0 });
        self.ranked[self.staying..].iter().map(|&(_, symbol)| row[symbol]).chain(errors)
    }

    fn find_basis(&mut self, forms: &Forms) {
        let (n, mut remainders) = (forms.summaries.len(), std::mem::take(&mut self.remainders));
        remainders.clear();
        (0..n).for_each(|index| remainders.extend(self.going(forms, index).map(|a| a / self.scales[index])));
        let (width, mut first_length) = (remainders.len() / n, 0.0_f64);
        self.basis.clear();
        self.weights.clear();
        for _ in 0..n {
            self.row.clear();
            self.row.resize(width, 0.0);
            remainders
                .chunks(width)
                .for_each(|row| self.row.iter_mut().zip(row).for_each(|(square, a)| *square += a * a));
            let pivot = (0..width).max_by(|&a, &b| self.row[a].total_cmp(&self.row[b])).unwrap_or(0);
            let length = self.row[pivot].sqrt();
            first_length = first_length.max(length);
            if length <= SPANNED * first_length || length.is_nan() {
                break;
            }
            let (direction, start) = (self.basis.len(), self.weights.len());
            self.basis.extend(remainders.chunks(width).map(|row| row[pivot] / length));
            self.weights.resize(start + width, 0.0);
            let (direction, weights) = (&self.basis[direction..], &mut self.weights[start..]);
            for (row, q) in remainders.chunks(width).zip(direction) {
                weights.iter_mut().zip(row).for_each(|(weight, a)| *weight += q * a);
            }
            for (row, q) in remainders.chunks_mut(width).zip(direction) {
                row.iter_mut().zip(&*weights).for_each(|(a, weight)| *a -= q * weight);
            }
        }
        self.remainders = remainders;
    }

    fn rewrite(&mut self, forms: &mut Forms, index: usize, fixed: usize) {
        let (n, mut residual) = (forms.summaries.len(), std::mem::take(&mut self.row));
        residual.clear();
        residual.extend(self.going(forms, index));
        let norm = |coefficients: &[f64]| Affine { constant: 0.0, coefficients, error: 0.0 }.spread();
        let (row, mut size) = (forms.coefficients.row_mut(index), norm(&residual));
        self.kept().enumerate().for_each(|(place, symbol)| row[fixed + place] = row[symbol]);
        row[fixed + self.staying..].fill(0.0);
        for (k, weights) in self.weights.chunks(residual.len()).enumerate() {
            let entry = self.basis[k * n + index] * self.scales[index];
            residual.iter_mut().zip(weights).for_each(|(a, weight)| *a -= entry * weight);
            row[fixed + self.staying + k] = entry * norm(weights);
            size += row[fixed + self.staying + k].abs();
        }
        let summary = &mut forms.summaries[index];
        (summary.error, summary.spread) = (norm(&residual) + gamma(n + 2) * size + TINY, norm(row));
        self.row = residual;
    }
}
