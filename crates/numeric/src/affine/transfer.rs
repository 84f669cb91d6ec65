//! Moves forms within a batch and between batches.

use super::{Form, Forms, Summary};

/// For backreach's own crates.
#[doc(hidden)]
impl Forms {
    /// A form of another batch, whose first symbols are the first `shared` of this one. Its others join the error.
    #[inline]
    pub fn import(&mut self, source: &Self, form: Form, shared: usize) -> Form {
        let (affine, summary) = (source.get(form).leading(shared), source.summaries[form.0]);
        if !affine.offset().is_finite() || !summary.spread.is_finite() {
            return self.constant(source.range(form));
        }
        self.coefficients.push_row()[..shared].copy_from_slice(affine.coefficients);
        self.effort += 100 + 4 * source.symbols as u64;
        let spread = if shared == source.symbols { summary.spread } else { affine.spread() };
        self.finish(Summary { error: affine.error, spread, ..summary })
    }

    /// Another form for the same value.
    #[inline]
    pub fn duplicate(&mut self, form: Form) -> Form {
        let copy = self.upcoming();
        self.coefficients.push_row();
        self.coefficients.copy_row(form.0, copy.0);
        self.effort += 60 + 2 * self.coefficients.width() as u64;
        self.finish(self.summaries[form.0])
    }

    /// Lets `target` stand for the value of `source` from now on.
    #[inline]
    pub fn overwrite(&mut self, target: Form, source: Form) {
        self.coefficients.copy_row(source.0, target.0);
        self.summaries[target.0] = self.summaries[source.0];
    }

    /// Counts work that was done beside the forms, in the units of [`take_effort`](Self::take_effort).
    #[inline]
    pub fn add_effort(&mut self, effort: u64) {
        self.effort += effort;
    }
}
