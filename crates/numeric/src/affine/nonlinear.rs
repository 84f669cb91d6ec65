//! Products, functions and joins of forms. What is not affine in the symbols joins the error.

use super::{Form, Forms, Summary};
use crate::round::{TINY, gamma};
use crate::{Function, Interval};

/// Is added to the radius of a factor, so that the product of two radii covers any underflow.
const LEAST_RADIUS: f64 = 1e-150;

impl Summary {
    #[inline]
    fn radius(&self) -> f64 {
        self.spread + self.error + LEAST_RADIUS
    }
}

/// For backreach's own crates.
#[doc(hidden)]
impl Forms {
    /// As [`sum`](Self::sum), where the constant and the factors are only known to lie in ranges.
    #[inline]
    pub fn combine(
        &mut self,
        constant: Interval,
        terms: impl Iterator<Item = (Form, Interval)> + Clone,
    ) -> Form {
        let (centre, mut slack) = constant.centre_radius();
        let mut count = 0;
        for (form, factor) in terms.clone().filter(|(_, factor)| !factor.is_point()) {
            let summary = &self.summaries[form.0];
            slack += factor.centre_radius().1 * (summary.constant.abs() + summary.radius());
            count += 1;
        }
        let sum = self.sum(centre, terms.map(|(form, factor)| (form, factor.middle())));
        let error = &mut self.summaries[sum.0].error;
        *error = (*error + slack) * (1.0 + gamma(count + 2));
        sum
    }

    /// `Σ weight · a · b`, for terms `(a, b, weight)` whose weights may have been rounded twice.
    #[inline]
    pub fn sum_of_products(&mut self, terms: &[(Form, Form, f64)]) -> Form {
        let radii = |&(a, b, weight): &(Form, Form, f64)| {
            weight.abs() * (self.summaries[a.0].radius() * self.summaries[b.0].radius())
        };
        let quadratic = terms.iter().map(radii).sum();
        self.linearise(terms, 0.0, quadratic)
    }

    /// `a b`, which is known to lie in `values`.
    #[inline]
    pub fn product(&mut self, a: Form, b: Form, values: Interval) -> Form {
        let deviations = |form: Form| self.range(form) - Interval::point(self.summaries[form.0].constant);
        let quadratic = deviations(a).times(deviations(b)).intersect(self.polarised(a, b));
        let (shift, radius) = quadratic.centre_radius();
        let underflow = LEAST_RADIUS * (self.summaries[a.0].radius() + self.summaries[b.0].radius());
        let product = self.linearise(&[(a, b, 1.0)], shift, radius.abs() + underflow);
        self.at_most_as_loose_as(product, values)
    }

    /// The range of `(a − a₀)(b − b₀)`. With both scaled to radius one, `4 a b = (a + b)² − (a − b)²`.
    #[inline]
    fn polarised(&mut self, a: Form, b: Form) -> Interval {
        let (left, right) = (&self.summaries[a.0], &self.summaries[b.0]);
        let (size, scales) = (left.radius() * right.radius(), [1.0 / left.radius(), 1.0 / right.radius()]);
        if !(TINY..1e100).contains(&size) {
            return Interval::ALL;
        }
        let (mut sums, mut differences) = ([0.0; 4], [0.0; 4]);
        let rows = [a, b].map(|form| self.coefficients.padded(form.0).as_chunks::<4>().0);
        for (x, y) in rows[0].iter().zip(rows[1]) {
            for lane in 0..4 {
                let (x, y) = (x[lane] * scales[0], y[lane] * scales[1]);
                sums[lane] += (x + y).abs();
                differences[lane] += (x - y).abs();
            }
        }
        let own = left.error * scales[0] + right.error * scales[1] + 2.0 * gamma(self.symbols + 8);
        let [above, below] = [sums, differences].map(|lanes| lanes.iter().sum::<f64>() + own);
        self.effort += 200 + 5 * self.coefficients.width() as u64;
        Interval::new(-below * below, above * above).scale(0.25 * size * (1.0 + gamma(6)))
    }

    /// `Σ weight · a · b`, where `Σ weight · (a − a₀)(b − b₀)` is within `quadratic` of `shift`.
    #[inline]
    fn linearise(&mut self, terms: &[(Form, Form, f64)], shift: f64, quadratic: f64) -> Form {
        let (mut constant, mut error, mut size) = (shift, quadratic, shift.abs() + quadratic);
        let summaries = &self.summaries;
        for &(a, b, weight) in terms {
            let (a, b) = (&summaries[a.0], &summaries[b.0]);
            constant += weight * (a.constant * b.constant);
            error += weight.abs() * (a.constant.abs() * b.error + b.constant.abs() * a.error);
            size += weight.abs() * ((a.constant.abs() + a.radius()) * (b.constant.abs() + b.radius()));
        }
        let rows = (0..2 * terms.len()).map(|index| {
            let (a, b, weight) = terms[index / 2];
            let (row, other) = if index % 2 == 0 { (a, b) } else { (b, a) };
            (row.0, weight * summaries[other.0].constant)
        });
        let norm = self.coefficients.push_sum(rows);
        self.effort += ((2 * terms.len() + 1) * (40 + 2 * self.coefficients.width())) as u64;
        self.finish(Summary {
            constant,
            error: error + gamma(2 * terms.len() + 8) * size + TINY,
            spread: norm * (1.0 + gamma(self.symbols)),
            known: Interval::ALL,
        })
    }

    /// A function of a form whose value lies in `x`, over which the function's range is `y`.
    #[inline]
    pub fn apply(&mut self, function: Function, form: Form, x: Interval, y: Interval) -> Form {
        if x.lower < x.upper && x.is_finite() && y.is_finite() {
            self.through(form, function.strip(x, y), y)
        } else {
            self.constant(y)
        }
    }

    /// Any value between `a` and `b`.
    #[inline]
    pub fn join(&mut self, a: Form, b: Form) -> Form {
        let gap = self.linear(0.0, [(a, 0.5), (b, -0.5)].into_iter());
        let reach = self.range(gap).magnitude();
        self.discard_from(gap);
        let middle = self.sum(0.0, [(a, 0.5), (b, 0.5)].into_iter());
        self.widen(middle, reach);
        middle
    }
}
