//! Carries forms through a period, in substeps that are the period halved some number of times.
//!
//! The work is done in a batch of its own. There the errors of each substep get symbols, so that they turn and fade
//! with the flow instead of piling up. Those symbols join the errors again on the way out.

use backreach_numeric::{Form, Forms, Interval, Reducer};

use super::field::Field;
use super::rough::Failure;
use super::substep::Substep;
use crate::dynamics::halves;
use crate::{Look, Undefined, Visit};

/// The shortest substep, as a share of the period.
const SHORTEST: f64 = 1.0 / (1_u64 << 32) as f64;

/// A substep of the first order is taken as it comes once it is this short. The first few of a period may be shorter,
/// so that a thin set crosses a kink nearly unharmed.
const KINKED: f64 = 1.0 / 1024.0;
const FIRST_KINKED: f64 = 1.0 / (1 << 26) as f64;
const FIRST_FEW: usize = 16;

/// A smooth substep this short whose series does not converge may do better at the first order.
const STUBBORN: f64 = 1.0 / 64.0;

/// After a substep of at most this order, the next may be twice as long.
const EASY_ORDER: usize = 9;

/// An error gets a symbol once it is this share of its form's spread.
const NAMED: f64 = 1e-6;

/// The most effort for each of a period's substeps on average, so that no period takes much more than half a second.
const EFFORT_PER_SUBSTEP: u64 = 400_000;

pub(super) struct Integrator<'a> {
    field: &'a Field,
    /// Its first forms are the arguments at the start of the substep.
    forms: Forms,
    arguments: Vec<Form>,
    substep: Substep<'a>,
    reducer: Reducer,
    ends: Vec<Form>,
    shown: Vec<Form>,
}

/// A substep that was taken.
struct Taken {
    /// Its length, as a share of the period.
    share: f64,
    /// Whether the next may be longer.
    easy: bool,
    kinked: bool,
}

impl<'a> Integrator<'a> {
    pub(super) fn new(field: &'a Field) -> Self {
        Self {
            field,
            forms: Forms::default(),
            arguments: Vec::new(),
            substep: Substep::new(field),
            reducer: Reducer::default(),
            ends: Vec::new(),
            shown: Vec::new(),
        }
    }

    /// Appends the states after a period to `next`, and shows `visit` those on the way.
    pub(super) fn run(
        &mut self,
        outer: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
        visit: Option<&mut Visit<'_>>,
    ) -> Result<(), Undefined> {
        let shared = outer.symbols();
        self.forms.reset(shared);
        self.forms.new_symbols(shared);
        self.arguments.clear();
        self.arguments.extend(arguments.iter().map(|&form| self.forms.import(outer, form, shared)));
        let outcome = self.integrate(outer, visit);
        outer.add_effort(self.forms.take_effort());
        outcome.map_err(|failure| match failure {
            Failure::Fault(node) => self.field.tape.undefined(node),
            Failure::Grows => Undefined::new(format!(
                "the ODE cannot be followed through a period in the time of {} substeps, so it may be stiff or escape to infinity; \
                 shorten the sample time, or replace its fastest states by their steady values",
                self.field.most_substeps
            )),
        })?;
        next.extend(self.ends.iter().map(|&end| outer.import(&self.forms, end, shared)));
        Ok(())
    }

    fn integrate(&mut self, outer: &mut Forms, mut visit: Option<&mut Visit<'_>>) -> Result<(), Failure> {
        // Shares of the period are short binary fractions, so they add up exactly.
        let (mut done, mut share, mut kinked, scratch) = (0.0, 1.0, 0, self.forms.upcoming());
        let mut effort_left = EFFORT_PER_SUBSTEP * self.field.most_substeps as u64;
        for _ in 0..self.field.most_substeps {
            let effort = self.forms.take_effort();
            outer.add_effort(effort);
            effort_left = effort_left.checked_sub(effort).ok_or(Failure::Grows)?;
            self.name_errors(outer.symbols())?;
            let taken = self.take(share, if kinked < FIRST_FEW { FIRST_KINKED } else { KINKED })?;
            self.ends.clear();
            self.substep.at(
                &mut self.forms,
                Interval::point(self.field.period * taken.share),
                &mut self.ends,
            );
            let whole = Interval::new(done, done + taken.share);
            if let Some(visit) = &mut visit {
                self.show(outer, whole, whole, visit);
            }
            if whole.upper == 1.0 {
                return Ok(());
            }
            self.arguments.iter().zip(&self.ends).for_each(|(&state, &end)| self.forms.overwrite(state, end));
            self.forms.discard_from(scratch);
            (done, kinked) = (whole.upper, kinked + usize::from(taken.kinked));
            share =
                if taken.easy && done % (2.0 * taken.share) == 0.0 { 2.0 * taken.share } else { taken.share };
        }
        Err(Failure::Grows)
    }

    /// Gives the arguments' errors symbols, and keeps the number of those past the `shared` ones bounded.
    fn name_errors(&mut self, shared: usize) -> Result<(), Failure> {
        let (forms, states) = (&mut self.forms, self.field.states());
        if !self.arguments[..states].iter().all(|&state| forms.get(state).range().is_finite()) {
            return Err(Failure::Grows);
        }
        let is_finite = |form: &Form| forms.get(*form).range().is_finite();
        if forms.symbols() > shared + 4 * states + self.arguments.len()
            && self.arguments.iter().all(is_finite)
        {
            self.reducer.reduce(forms, shared, 2 * states);
        }
        for &form in &self.arguments {
            let error = forms.get(form).error;
            if error > NAMED * forms.spread(form) + 1e-100 && error.is_finite() {
                forms.name_error(form);
            }
        }
        Ok(())
    }

    /// Takes the longest good substep of at most this share of the period. One of the first order that is no longer than
    /// `kinked` counts as good.
    fn take(&mut self, longest: f64, kinked: f64) -> Result<Taken, Failure> {
        let (forms, substep, mut share) = (&mut self.forms, &mut self.substep, longest);
        substep.start(forms, &self.arguments)?;
        loop {
            let length = self.field.period * share;
            let mut attempt = || {
                let smooth = substep.bound(forms, length)?;
                if let Some(order) = smooth.then(|| substep.expand(forms, length)).flatten() {
                    return Ok(Some(Taken { share, easy: order <= EASY_ORDER, kinked: false }));
                }
                let good =
                    (!smooth || share <= STUBBORN) && (substep.bridge(forms, length)? || share <= kinked);
                Ok(good.then_some(Taken { share, easy: true, kinked: true }))
            };
            match attempt() {
                Ok(Some(taken)) => return Ok(Taken { easy: taken.easy && share == longest, ..taken }),
                Err(failure) if share <= SHORTEST => return Err(failure),
                _ => share /= 2.0,
            }
        }
    }

    /// Shows a stretch of the substep `whole`: the states at its middle, widened by how far they move from there.
    fn show(&mut self, outer: &mut Forms, whole: Interval, stretch: Interval, visit: &mut Visit<'_>) {
        let time = |shares: Interval| shares.times(Interval::point(self.field.period));
        let (begin, marks) = (Interval::point(whole.lower), (self.forms.upcoming(), outer.upcoming()));
        let (times, middle) = (time(stretch - begin), Interval::point(stretch.middle()));
        let (from_middle, from_end) = (time(stretch - middle), time(stretch - Interval::point(whole.upper)));
        self.shown.clear();
        self.substep.at(&mut self.forms, time(middle - begin), &mut self.shown);
        for (state, form) in self.shown.iter_mut().enumerate() {
            let movement = self.substep.rate_during(&self.forms, state, times).times(from_middle);
            let before_end = self.forms.range(self.ends[state]) + self.substep.rate(state).times(from_end);
            *form = outer.import(&self.forms, *form, outer.symbols());
            outer.widen(*form, movement.magnitude());
            outer.assume(*form, self.substep.reach(state, times).intersect(before_end));
        }
        outer.add_effort(1500 * self.shown.len() as u64);
        let look = visit(outer, &self.shown, stretch);
        self.forms.discard_from(marks.0);
        outer.discard_from(marks.1);
        if let (Look::Closer, Some(halves)) = (look, halves(stretch)) {
            halves.into_iter().for_each(|half| self.show(outer, whole, half, visit));
        }
    }
}
