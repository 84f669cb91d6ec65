//! One substep: a polynomial in time with forms for coefficients, which holds the states at each of its instants.
//!
//! Where the derivative is smooth, `x(t) ∈ Σ x[k] tᵏ + x[p](B) tᵖ` by Taylor's theorem, with the last coefficient taken
//! over the rough box `B`. Elsewhere `x(t) ∈ x(0) + t F`, where the form `F` holds the derivative throughout.

use backreach_numeric::{Form, Forms, Interval};

use super::field::Field;
use super::rough::{Failure, Rough};
use super::series::{Ball, Balls, HIGHEST_ORDER, Series};
use crate::tape::{Enclosure, ONE, ZERO};

/// A remainder may be the sum of: this share of a state's radius in each period,
const OF_RADIUS: f64 = 1e-4;
/// this share of the error that the forms make anyway,
const OF_ERROR: f64 = 0.03;
/// this share of the state's size,
const OF_SIZE: f64 = 1e-12;
/// and this share of the largest state's, for one that stays at zero.
const OF_LARGEST: f64 = 1e-20;

/// The first two shares for a substep of the first order, which gains less from being shorter.
const KINKED_OF_RADIUS: f64 = 0.02;
const KINKED_OF_ERROR: f64 = 0.25;

/// How large the terms of a state's polynomial are at the end of the substep.
#[derive(Clone, Copy, Debug, Default)]
struct Scale {
    size: f64,
    radius: f64,
    error: f64,
}

impl Scale {
    fn add(&mut self, forms: &Forms, term: Form, power: f64) {
        let affine = forms.get(term);
        self.size += power * affine.constant.abs();
        self.radius += power * (forms.spread(term) + affine.error);
        self.error += power * affine.error;
    }
}

pub(super) struct Substep<'a> {
    field: &'a Field,
    /// The nodes at the start, and during a substep of the first order.
    start: Enclosure,
    during: Enclosure,
    rough: Rough,
    terms: Series<Form>,
    remainders: Series<Ball>,
    /// The order of the remainder, or nothing for a substep of the first order.
    order: Option<usize>,
    scales: Vec<Scale>,
    moved: Vec<Form>,
}

impl<'a> Substep<'a> {
    pub(super) fn new(field: &'a Field) -> Self {
        Self {
            field,
            start: Enclosure::default(),
            during: Enclosure::default(),
            rough: Rough::default(),
            terms: Series::default(),
            remainders: Series::default(),
            order: None,
            scales: Vec::new(),
            moved: Vec::new(),
        }
    }

    /// Starts from these arguments, unless a node may be undefined there. Tries at several lengths may follow.
    pub(super) fn start(&mut self, forms: &mut Forms, arguments: &[Form]) -> Result<(), Failure> {
        self.start.evaluate(&self.field.tape.nodes, forms, arguments);
        self.terms.start(self.start.forms.iter().copied());
        self.start.ranges.fault(&self.field.tape).map_or(Ok(()), |node| Err(Failure::Fault(node)))
    }

    /// Finds the rough box for this length, and says whether the derivative is smooth on it.
    pub(super) fn bound(&mut self, forms: &mut Forms, length: f64) -> Result<bool, Failure> {
        self.rough.find(self.field, &self.start.ranges, length, forms)?;
        Ok(self.rough.is_smooth(self.field))
    }

    /// Raises the order until the remainder is small, and returns it; nothing if a shorter substep would do better.
    pub(super) fn expand(&mut self, forms: &mut Forms, length: f64) -> Option<usize> {
        let (field, ranges, mut balls) = (self.field, &self.rough.ranges.values, Balls::default());
        self.remainders.start(ranges.iter().map(|&range| Ball::around(range)));
        self.scales.clear();
        for &state in &self.start.forms[..field.states()] {
            let mut scale = Scale::default();
            scale.add(forms, state, 1.0);
            self.scales.push(Scale { error: 0.0, ..scale });
        }
        let (mut power, mut excesses) = (1.0, [f64::INFINITY; 2]);
        self.order = None;
        for order in 1..=HIGHEST_ORDER {
            power *= length;
            self.remainders.extend(field, ranges, order, &mut balls);
            let excess = self.excess(order, power, length / field.period);
            // At the rate of the last two orders, where would the highest get to?
            let forecast =
                excess * (excess / excesses[order % 2]).sqrt().powi((HIGHEST_ORDER - order) as i32);
            if excess <= 1.0 {
                self.order = Some(order);
                break;
            } else if !excess.is_finite() || (order > 4 && forecast > 1e2) {
                break;
            }
            excesses[order % 2] = excess;
            self.terms.extend(field, ranges, order, forms);
            for (state, scale) in
                self.scales.iter_mut().enumerate().filter(|(i, _)| field.degrees[*i] >= order)
            {
                scale.add(forms, self.terms.get(state, order), power);
            }
        }
        forms.add_effort(25 * balls.products);
        self.order
    }

    /// The greatest ratio of a remainder to what it may be.
    fn excess(&self, order: usize, power: f64, share: f64) -> f64 {
        let largest =
            self.scales.iter().fold(1e-60, |largest: f64, scale| largest.max(scale.size + scale.radius));
        let ratio = |(state, scale): (usize, &Scale)| {
            let allowed = OF_RADIUS * share * scale.radius + OF_ERROR * scale.error + OF_SIZE * scale.size;
            let ratio = self.remainders.get(state, order).radius * power / (allowed + OF_LARGEST * largest);
            if ratio.is_nan() { f64::INFINITY } else { ratio }
        };
        let moving = self.scales.iter().enumerate().filter(|(state, _)| self.field.degrees[*state] >= order);
        moving.map(ratio).fold(0.0, f64::max)
    }

    /// Takes a substep of the first order, and says whether the states' movement adds little to its error.
    pub(super) fn bridge(&mut self, forms: &mut Forms, length: f64) -> Result<bool, Failure> {
        let (field, times) = (self.field, Interval::new(0.0, length));
        self.moved.clear();
        self.moved.extend(&self.start.forms[..field.tape.arguments]);
        for (state, form) in self.moved.iter_mut().enumerate().take(field.states()) {
            *form = forms.combine(self.rough.rate(field, state).times(times), [(*form, ONE)].into_iter());
            forms.assume(*form, self.rough.ranges.values[state]);
        }
        self.during.evaluate(field.own_nodes(), forms, &self.moved);
        self.order = None;
        if let Some(node) = self.during.ranges.fault(&field.tape) {
            return Err(Failure::Fault(node));
        }
        // A jump's error does not show how long the substep is, but the movement of its guard does.
        let (before, during) = (&self.start.ranges.values, &self.during.ranges.values);
        let outruns = |guard: usize| {
            during[guard].contains(0.0)
                && during[guard].width() > (1.0 + KINKED_OF_ERROR) * before[guard].width()
        };
        if field.switch_guards().any(outruns) {
            return Ok(false);
        }
        Ok(field.tape.outputs.iter().enumerate().all(|(state, &output)| {
            let mut scale = Scale::default();
            scale.add(forms, self.start.forms[state], 1.0);
            scale.add(forms, self.start.forms[output], length);
            let [before, during] =
                [&self.start, &self.during].map(|at| length * forms.get(at.forms[output]).error);
            let allowed = KINKED_OF_RADIUS * length / field.period * scale.radius + OF_SIZE * scale.size;
            during <= (1.0 + KINKED_OF_ERROR) * before + allowed + 1e-80
        }))
    }

    /// A state's coefficients that are forms, and the range of the one that follows.
    fn polynomial(
        &self,
        state: usize,
    ) -> (impl DoubleEndedIterator<Item = Form> + ExactSizeIterator + Clone, Interval) {
        let degree = self.field.degrees[state];
        let (count, last) = match self.order {
            Some(order) if order <= degree => (order, self.remainders.get(state, order).range()),
            Some(_) => (degree + 1, ZERO),
            None => (2, ZERO),
        };
        let term = move |k: usize| match self.order {
            None if k == 1 => self.during.forms[self.field.tape.outputs[state]],
            _ => self.terms.get(state, k),
        };
        ((0..count).map(term), last)
    }

    /// Appends a form for each state, at an instant that lies in the narrow range `time`.
    pub(super) fn at(&self, forms: &mut Forms, time: Interval, states: &mut Vec<Form>) {
        let mut powers = [ONE; HIGHEST_ORDER + 1];
        (1..=self.order.unwrap_or(2)).for_each(|k| powers[k] = powers[k - 1].times(time));
        forms.add_effort(300 * (self.field.states() * (2 + self.order.unwrap_or(2))) as u64);
        for state in 0..self.field.states() {
            let (terms, last) = self.polynomial(state);
            let form = forms.combine(last.times(powers[terms.len()]), terms.zip(powers.iter().copied()));
            states.push(forms.at_most_as_loose_as(form, self.reach(state, time)));
        }
    }

    /// The range of a state at these times, from the rough box alone.
    pub(super) fn reach(&self, state: usize, times: Interval) -> Interval {
        self.start.ranges.values[state] + self.rate(state).times(times)
    }

    /// The range of a state's derivative during the substep.
    pub(super) fn rate(&self, state: usize) -> Interval {
        self.rough.rate(self.field, state)
    }

    /// Its range at these times. Taylor's theorem for the derivative has the same coefficients.
    pub(super) fn rate_during(&self, forms: &Forms, state: usize, times: Interval) -> Interval {
        let (terms, last) = self.polynomial(state);
        let horner =
            |sum: Interval, (k, term): (usize, Form)| sum.times(times) + forms.range(term).scale(k as f64);
        let top = last.scale(terms.len() as f64);
        terms.enumerate().skip(1).rev().fold(top, horner).intersect(self.rate(state))
    }
}
