//! Affine arithmetic that covers its own rounding.
//!
//! A *form* stands for one real number, `c + Σ aᵢ εᵢ + e`. The *symbols* `εᵢ` are unknowns in `[-1, 1]` that all
//! forms of a batch share, which keeps values correlated. `e` is the form's own, and at most its error.
//!
//! An operation computes `c` and `a` rounding to nearest. A sum of `n` products errs by at most `γ(n)` times the
//! sum of their sizes, and that joins the error. An overflow leaves a form whose range is every number.

mod nonlinear;
mod reduce;
mod transfer;
mod view;

pub use reduce::Reducer;
pub use view::Affine;

use crate::round::{TINY, gamma};
use crate::{Interval, Panel, Strip};

/// A form in a batch of [`Forms`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Form(usize);

impl Form {
    /// The form that was made `count` after this one.
    #[inline]
    #[doc(hidden)]
    #[must_use]
    pub fn later(self, count: usize) -> Self {
        Self(self.0 + count)
    }

    /// This form and those made after it, `count` in all.
    #[inline]
    #[doc(hidden)]
    pub fn run(self, count: usize) -> impl Iterator<Item = Self> + Clone {
        (self.0..self.0 + count).map(Self)
    }
}

/// All of a form but its coefficients.
#[derive(Clone, Copy, Debug)]
struct Summary {
    constant: f64,
    error: f64,
    /// At least the 1-norm of the coefficients.
    spread: f64,
    /// What else is known of the value.
    known: Interval,
}

/// A batch of affine forms over the same symbols. Each operation adds a form that encloses its exact result.
#[derive(Clone, Debug)]
pub struct Forms {
    /// A row for each form. It may be wider than the number of symbols, and is zero there.
    coefficients: Panel,
    summaries: Vec<Summary>,
    symbols: usize,
    /// The work since the last count, in units of about a tenth of a nanosecond.
    effort: u64,
}

impl Default for Forms {
    fn default() -> Self {
        Self { coefficients: Panel::zeros(0, 0), summaries: Vec::new(), symbols: 0, effort: 0 }
    }
}

impl Forms {
    /// Removes all forms and symbols, and makes room for this many symbols. More only cost a copy.
    #[inline]
    pub fn reset(&mut self, room: usize) {
        self.coefficients.reshape(0, room);
        self.summaries.clear();
        self.symbols = 0;
    }

    /// A form for any value in a finite range, with a symbol of its own.
    #[inline]
    pub fn variable(&mut self, range: Interval) -> Form {
        let ((constant, spread), symbol) = (range.centre_radius(), self.new_symbols(1));
        self.coefficients.push_row()[symbol] = spread;
        self.finish(Summary { constant, error: 0.0, spread, known: range })
    }

    /// A form for a number that is known to lie in `range`, which may be infinite. It gets no symbol.
    #[inline]
    pub fn constant(&mut self, range: Interval) -> Form {
        let (constant, error) = if range.is_finite() { range.centre_radius() } else { (0.0, f64::INFINITY) };
        self.coefficients.push_row();
        self.finish(Summary { constant, error, spread: 0.0, known: range })
    }

    /// `constant + Σ factor · form`, for terms `(form, factor)`.
    #[inline]
    pub fn linear(&mut self, constant: f64, terms: impl Iterator<Item = (Form, f64)> + Clone) -> Form {
        let term = |(form, factor): (Form, f64)| self.range(form).scale(factor);
        let known = terms.clone().map(term).fold(Interval::point(constant), |sum, term| sum + term);
        let sum = self.sum(constant, terms);
        self.assume(sum, known);
        sum
    }

    /// The values that a form can take.
    #[inline]
    pub fn range(&self, form: Form) -> Interval {
        let Summary { constant, error, spread, known } = self.summaries[form.0];
        Interval::around(constant, spread + error).intersect(known)
    }

    /// Records that a form's value is known to lie in `range`.
    #[inline]
    pub fn assume(&mut self, form: Form, range: Interval) {
        let known = &mut self.summaries[form.0].known;
        *known = known.intersect(range);
    }

    /// Adds `error` to the most by which a form's value may differ from it, as for a term that was left out.
    #[inline]
    pub fn widen(&mut self, form: Form, error: f64) {
        let summary = &mut self.summaries[form.0];
        summary.error = (summary.error + error) * (1.0 + gamma(0));
        summary.known = summary.known.widen(error);
    }

    #[inline]
    fn finish(&mut self, summary: Summary) -> Form {
        self.summaries.push(summary);
        Form(self.summaries.len() - 1)
    }
}

/// For backreach's own crates.
#[doc(hidden)]
impl Forms {
    /// The number of symbols.
    #[inline]
    pub fn symbols(&self) -> usize {
        self.symbols
    }

    /// The form that will be made next.
    #[inline]
    pub fn upcoming(&self) -> Form {
        Form(self.summaries.len())
    }

    /// Removes this form and all that were made after it.
    #[inline]
    pub fn discard_from(&mut self, form: Form) {
        self.coefficients.truncate(form.0);
        self.summaries.truncate(form.0);
    }

    /// A form's constant, coefficients and error.
    #[inline]
    pub fn get(&self, form: Form) -> Affine<'_> {
        let Summary { constant, error, .. } = self.summaries[form.0];
        Affine { constant, coefficients: &self.coefficients.row(form.0)[..self.symbols], error }
    }

    /// At least the 1-norm of a form's coefficients.
    #[inline]
    pub fn spread(&self, form: Form) -> f64 {
        self.summaries[form.0].spread
    }

    /// Makes symbols that no form has yet, and returns the first.
    #[inline]
    pub fn new_symbols(&mut self, count: usize) -> usize {
        self.symbols += count;
        if self.symbols > self.coefficients.width() {
            self.coefficients.widen(self.symbols);
        }
        self.symbols - count
    }

    /// As [`linear`](Self::linear), without interval arithmetic beside it.
    #[inline]
    pub fn sum(&mut self, constant: f64, terms: impl Iterator<Item = (Form, f64)> + Clone) -> Form {
        self.sum_about(constant, terms.filter(|&(_, factor)| factor != 0.0).map(|(form, a)| (form, a, 0.0)))
    }

    /// `constant + Σ factor · (form - origin)`, for terms `(form, factor, origin)`.
    #[inline]
    fn sum_about(&mut self, constant: f64, terms: impl Iterator<Item = (Form, f64, f64)> + Clone) -> Form {
        let (mut sum, mut size, mut error, mut spread, mut count) = (constant, constant.abs(), 0.0, 0.0, 1);
        for (form, factor, origin) in terms.clone() {
            let summary = &self.summaries[form.0];
            let term = factor * (summary.constant - origin);
            (sum, size, count) = (sum + term, size + term.abs(), count + 1);
            error += factor.abs() * summary.error;
            spread += factor.abs() * summary.spread;
        }
        self.effort += (count * (60 + 2 * self.coefficients.width())) as u64;
        let norm = self.coefficients.push_sum(terms.map(|(form, factor, _)| (form.0, factor)));
        self.finish(Summary {
            constant: sum,
            error: error + gamma(count) * (size + spread + error) + TINY,
            spread: norm * (1.0 + gamma(self.symbols)),
            known: Interval::ALL,
        })
    }

    /// One row of a map whose variables are each argument less its `origin`, then the symbols from `first_symbol`.
    /// No argument has those symbols.
    #[inline]
    pub fn image(
        &mut self,
        row: Affine<'_>,
        arguments: impl Iterator<Item = Form> + Clone,
        origin: &[f64],
        first_symbol: usize,
    ) -> Form {
        let (slopes, own) = row.coefficients.split_at(origin.len());
        let terms = arguments.zip(slopes).zip(origin).map(|((form, &slope), &origin)| (form, slope, origin));
        let form = self.sum_about(row.constant, terms);
        // These coefficients were zero, so writing them rounds nothing.
        self.coefficients.row_mut(form.0)[first_symbol..][..own.len()].copy_from_slice(own);
        let summary = &mut self.summaries[form.0];
        summary.error = (summary.error + row.error) * (1.0 + gamma(0));
        summary.spread = (summary.spread + Affine { coefficients: own, ..row }.spread()) * (1.0 + gamma(0));
        form
    }

    /// The value of a function whose graph over the form's range lies in `strip`, and whose values lie in `values`.
    #[inline]
    pub fn through(&mut self, form: Form, strip: Strip, values: Interval) -> Form {
        let image = self.sum(strip.middle, [(form, strip.slope)].into_iter());
        self.widen(image, strip.radius);
        self.at_most_as_loose_as(image, values)
    }

    /// Records that the latest form lies in `values`, or makes it that constant if its error alone is wider.
    #[inline]
    pub fn at_most_as_loose_as(&mut self, form: Form, values: Interval) -> Form {
        if 2.0 * self.summaries[form.0].error <= values.width() {
            self.assume(form, values);
            return form;
        }
        self.discard_from(form);
        self.constant(values)
    }

    /// Keeps only these forms, which become the first.
    #[inline]
    pub fn retain(&mut self, kept: &mut [Form]) {
        // A form whose place is taken before its turn moves out of the way first.
        for (_, form) in kept.iter_mut().enumerate().filter(|(index, form)| form.0 < *index) {
            self.coefficients.push_row();
            self.coefficients.copy_row(form.0, self.summaries.len());
            *form = self.finish(self.summaries[form.0]);
        }
        for (index, form) in kept.iter_mut().enumerate() {
            self.coefficients.copy_row(form.0, index);
            self.summaries[index] = self.summaries[form.0];
            *form = Form(index);
        }
        self.discard_from(Form(kept.len()));
    }

    /// Lets a symbol that stood for a variable in `old` stand for the same variable in `new`, which is part of it.
    pub fn narrow_symbol(&mut self, symbol: usize, old: Interval, new: Interval) {
        let ((old_centre, old_radius), (centre, radius)) = (old.centre_radius(), new.centre_radius());
        let (shift, share) = ((centre - old_centre) / old_radius, radius / old_radius);
        for (index, summary) in self.summaries.iter_mut().enumerate() {
            let row = self.coefficients.row_mut(index);
            let size = row[symbol].abs() * (shift.abs() + share);
            summary.constant += row[symbol] * shift;
            row[symbol] *= share;
            summary.error += gamma(2) * (size + summary.constant.abs() + summary.error) + TINY;
            summary.spread = Affine { constant: 0.0, coefficients: row, error: 0.0 }.spread();
        }
    }

    /// The work since the last call, in units of about a tenth of a nanosecond.
    pub fn take_effort(&mut self) -> u64 {
        std::mem::take(&mut self.effort)
    }

    /// Adds `weight` times a symbol to a form.
    #[inline]
    pub fn add_symbol(&mut self, form: Form, symbol: usize, weight: f64) {
        let (entry, summary) = (&mut self.coefficients.row_mut(form.0)[symbol], &mut self.summaries[form.0]);
        *entry += weight;
        summary.error += f64::EPSILON * (entry.abs() + summary.error);
        summary.spread = (summary.spread + weight.abs()) * (1.0 + gamma(0));
        summary.known = Interval::ALL;
    }

    /// Gives a form's error a symbol, so that later forms share it instead of each adding its size to theirs.
    #[inline]
    pub fn name_error(&mut self, form: Form) {
        let (symbol, summary) = (self.new_symbols(1), &mut self.summaries[form.0]);
        self.coefficients.row_mut(form.0)[symbol] = summary.error;
        (summary.spread, summary.error) = ((summary.spread + summary.error).next_up(), 0.0);
    }
}
