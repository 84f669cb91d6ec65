//! Runs as affine forms: a zonotope, cut by constraints.
//!
//! The state is a form in symbols that lie in `[-1, 1]`. The first symbols, the *axes*, are the run's first state or
//! its [slanted coordinates](shear), scaled to their box. The others stand for noise, disturbance and the errors of earlier steps. For each run that a
//! zonotope holds, some values of the symbols put the state in its forms and each constraint at or below zero.

mod advance;
mod causes;
mod gauge;
mod shear;
mod subdivide;

pub(crate) use advance::{Advancer, Lost, Stretch};
use backreach_numeric::round::add_up;
use backreach_numeric::{Affine, Empty, Form, Forms, Interval};
use backreach_sets::{Face, Halfspace, Polytope};
use causes::Causes;
pub(crate) use causes::Gains;
pub(crate) use gauge::{Gauge, Place};
pub(crate) use shear::{Patch, Shear};

const AT_MOST_ZERO: Interval = Interval::new(f64::NEG_INFINITY, 0.0);
const WHOLE: Interval = Interval::new(-1.0, 1.0);

/// A symbol is narrowed if that leaves less than this share of it.
const WORTH_NARROWING: f64 = 0.97;

#[derive(Clone, Default)]
pub(crate) struct Zonotope {
    forms: Forms,
    state: Vec<Form>,
    /// From when the control is known until the step is taken.
    controls: Vec<Form>,
    constraints: Vec<Form>,
    /// The box that the axes stand for.
    first: Vec<Interval>,
    causes: Causes,
    steps: usize,
}

/// The states of a zonotope at one instant, or during a stretch of time.
pub(crate) struct View<'z> {
    forms: &'z mut Forms,
    state: &'z [Form],
    constraints: &'z [Form],
    first: &'z [Interval],
    causes: &'z Causes,
}

impl View<'_> {
    /// A box around the states, whatever the constraints say.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Interval> {
        self.state.iter().map(|&form| self.forms.range(form))
    }
}

impl Zonotope {
    /// The runs that start in a finite box.
    pub(crate) fn new(first: &[Interval]) -> Self {
        let mut forms = Forms::default();
        let state = first.iter().map(|&side| forms.variable(side)).collect();
        Self { forms, state, first: first.to_vec(), causes: Causes::new(first.len()), ..Self::default() }
    }

    /// The run from one state. Its size is that of the rounding errors.
    pub(crate) fn point(first: &[f64]) -> Self {
        let mut forms = Forms::default();
        let state = first.iter().map(|&x| forms.constant(Interval::point(x))).collect();
        Self { forms, state, ..Self::default() }
    }

    /// The states `centre + Σ yₖ basis[k] + r`, with each `yₖ` and the remainder `r` in these ranges. They have
    /// forgotten how they depend on their first states, which lie in `first`.
    pub(crate) fn parallelotope(
        first: &[Interval],
        basis: &[Vec<f64>],
        along: &[Interval],
        rest: &[Interval],
    ) -> Self {
        let mut joined = Self::new(first);
        let coordinates: Vec<Form> = along.iter().map(|&range| joined.forms.variable(range)).collect();
        for (axis, &rest) in rest.iter().enumerate() {
            let terms = coordinates.iter().zip(basis).map(|(&y, direction)| (y, direction[axis]));
            let (offset, error) = rest.centre_radius();
            joined.state[axis] = joined.forms.sum(offset, terms);
            joined.forms.widen(joined.state[axis], error);
        }
        joined.causes.add_merged(joined.forms.symbols());
        joined
    }

    #[inline]
    pub(crate) fn range(&self, axis: usize) -> Interval {
        self.forms.range(self.state[axis])
    }

    /// A box around its states, whatever the constraints say.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Interval> {
        self.state.iter().map(|&form| self.forms.range(form))
    }

    /// The form of one state.
    #[inline]
    pub(crate) fn form(&self, axis: usize) -> Affine<'_> {
        self.forms.get(self.state[axis])
    }

    /// How far the symbols can move one state.
    #[inline]
    pub(crate) fn spread(&self, axis: usize) -> f64 {
        self.forms.spread(self.state[axis])
    }

    /// The steps that it has taken since it was made.
    pub(crate) fn age(&self) -> usize {
        self.steps
    }

    /// A box around the first states of its runs.
    pub(crate) fn first(&self) -> &[Interval] {
        &self.first
    }

    /// The number of constraints that cut it.
    pub(crate) fn constraints(&self) -> usize {
        self.constraints.len()
    }

    pub(crate) fn is_constrained(&self) -> bool {
        !self.constraints.is_empty()
    }

    pub(crate) fn view(&mut self) -> View<'_> {
        let Self { forms, state, constraints, first, causes, .. } = self;
        View { forms, state, constraints, first, causes }
    }

    /// Keeps the runs whose state is in `set`. Returns whether that may leave some out.
    pub(crate) fn confine(&mut self, set: &Polytope) -> Result<bool, Empty> {
        let mut cut = false;
        for (axis, &side) in set.bounds.sides().iter().enumerate() {
            cut |= self.confine_axis(axis, side)?;
        }
        for Halfspace { normal, offset } in &set.cuts {
            cut |= self.confine_along(normal, *offset)?;
        }
        Ok(cut)
    }

    /// As [`confine`](Self::confine), for one side of a box.
    #[inline]
    pub(crate) fn confine_axis(&mut self, axis: usize, side: Interval) -> Result<bool, Empty> {
        let (form, range) = (self.state[axis], self.range(axis));
        if side.encloses(range) {
            return Ok(false);
        }
        for end in Face::all(1).filter(|end| end.reach(&[range]) > end.reach(&[side])) {
            let slack = self.forms.linear(-end.reach(&[side]), [(form, end.sign())].into_iter());
            self.constrain(slack)?;
        }
        self.forms.assume(form, side);
        Ok(true)
    }

    /// As [`confine`](Self::confine), for the half-space `normal · x ≤ offset`.
    pub(crate) fn confine_along(&mut self, normal: &[f64], offset: f64) -> Result<bool, Empty> {
        let slack = self.forms.linear(-offset, self.state.iter().copied().zip(normal.iter().copied()));
        let cuts = self.forms.range(slack).upper > 0.0;
        if cuts {
            self.constrain(slack)?
        } else {
            self.forms.discard_from(slack)
        }
        Ok(cuts)
    }

    /// Keeps the runs on which a form is at most zero.
    fn constrain(&mut self, slack: Form) -> Result<(), Empty> {
        self.forms.range(slack).intersect(AT_MOST_ZERO).nonempty()?;
        for symbol in 0..self.forms.symbols() {
            let allowed = allowed_values(self.forms.get(slack), self.forms.spread(slack), symbol);
            if allowed.width() < 2.0 * WORTH_NARROWING {
                self.narrow(symbol, allowed)?;
            }
        }
        self.constraints.push(slack);
        Ok(())
    }

    /// Lets a symbol stand for this part of what it stood for.
    fn narrow(&mut self, symbol: usize, part: Interval) -> Result<(), Empty> {
        let old = self.first.get(symbol).copied().unwrap_or(WHOLE);
        let mut new = part_of(old, part.nonempty()?);
        if let Some(side) = self.first.get_mut(symbol) {
            new = new.intersect(old).nonempty()?;
            *side = new;
        }
        self.forms.narrow_symbol(symbol, old, new);
        Ok(())
    }

    /// What splitting would gain on its size, with each state's error as a share of this unit.
    pub(crate) fn gains(&self, units: &[f64]) -> Gains {
        let mut gains = Gains::new(self.first.len());
        (0..units.len())
            .for_each(|axis| self.causes.add_gains(self.form(axis), 1.0 / units[axis], &mut gains));
        gains
    }

    /// What splitting would gain on one state.
    pub(crate) fn gains_on(&self, axis: usize) -> Gains {
        let mut gains = Gains::new(self.first.len());
        self.causes.add_gains(self.form(axis), 1.0, &mut gains);
        gains
    }

    /// The first state at which a form's part in the axes is greatest along `sign`.
    pub(crate) fn corner(&self, axis: usize, sign: f64) -> Vec<f64> {
        corner(&self.first, self.form(axis), sign)
    }
}

/// The values that a symbol can take where a form, whose coefficients have this 1-norm, is at most zero.
#[inline]
fn allowed_values(form: Affine<'_>, spread: f64, symbol: usize) -> Interval {
    let a = form.coefficients[symbol];
    // a ε ≤ room + (spread - |a|), since the other terms are at least minus their sizes.
    let most = add_up(form.necessary(AT_MOST_ZERO).upper, (spread - a.abs()).next_up());
    if a == 0.0 || most.is_nan() || most >= a.abs() {
        return WHOLE;
    }
    let limit = (most / a.abs()).next_up();
    if a > 0.0 { Interval::new(-1.0, limit) } else { Interval::new(-limit, 1.0) }
}

/// The values of the variable of `side` when its symbol lies in `part`.
fn part_of(side: Interval, part: Interval) -> Interval {
    let (centre, radius) = side.centre_radius();
    Interval::point(centre) + part.scale(radius)
}

fn corner(first: &[Interval], form: Affine<'_>, sign: f64) -> Vec<f64> {
    let end = |(side, a): (&Interval, &f64)| match (sign * a).partial_cmp(&0.0) {
        Some(std::cmp::Ordering::Greater) => side.upper,
        Some(std::cmp::Ordering::Less) => side.lower,
        _ => side.middle(),
    };
    first.iter().zip(form.coefficients).map(end).collect()
}
