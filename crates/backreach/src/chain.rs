//! The multi-step LP: the runs that start in a box and follow a linear model of the controller at each step.
//!
//! The dynamics are eliminated. Every state is an affine form, with a bound on its rounding error, in
//! variables that lie in `[-1, 1]`: the first state scaled to its box, then each step's noise, model variables
//! and disturbance.

use backreach_lp::{Checker, LpBackend};
use backreach_numeric::round::{TINY, gamma};
use backreach_numeric::{Interval, Panel};
use backreach_relax::LinearModel;
use backreach_sets::{Face, Halfspace};

use crate::Stats;
use crate::system::System;

/// Error bounds grow with `|A| + |B| |K|`, even where the loop contracts. After this many steps they become
/// variables, which the later steps then map exactly.
const ERROR_PERIOD: usize = 6;

/// All of a form but its coefficients.
#[derive(Clone, Copy)]
pub(crate) struct Ball {
    pub(crate) constant: f64,
    pub(crate) error: f64,
    /// At least the 1-norm of the coefficients.
    spread: f64,
}

/// Where one step's forms and variables stand.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    /// The first form of the state, which the noise follows.
    pub(crate) input: usize,
    /// The first of the model's forms.
    pub(crate) forms: usize,
    /// The first form of the disturbance.
    disturbance: usize,
    /// What to add to a column of the model to get the chain's.
    pub(crate) shift: usize,
}

/// What becomes of a step's constraints and uncertain inputs.
#[derive(Clone, Copy)]
pub(crate) enum Passage<'p> {
    /// The constraints are required. The noise ranges over these sides, and the disturbance over its set.
    Constrained(&'p [Interval]),
    /// The constraints are left out, and the noise and disturbance are fixed at these values.
    Free(&'p [f64]),
}

pub(crate) struct Chain<'a> {
    system: &'a System<'a>,
    pub(crate) lp: Checker,
    /// The share by which every requirement is made stricter. Only a search for points may set it.
    pub(crate) inset: f64,
    forms: Panel,
    balls: Vec<Ball>,
    scratch: Panel,
    /// The first form of the current state.
    state: usize,
    /// The variables used so far.
    columns: usize,
    links: Vec<Link>,
    entries: u64,
}

impl<'a> Chain<'a> {
    pub(crate) fn new(system: &'a System<'a>, backend: &dyn LpBackend) -> Self {
        Self {
            system,
            lp: Checker::new(backend),
            inset: 0.0,
            forms: Panel::default(),
            balls: Vec::new(),
            scratch: Panel::default(),
            state: 0,
            columns: 0,
            links: Vec::new(),
            entries: 0,
        }
    }

    /// Starts from a finite box of states, with room for `steps` whose models have `extras` variables in all.
    pub(crate) fn begin(&mut self, first: &[Interval], steps: usize, extras: usize) {
        let n = self.system.states;
        let variables =
            n + extras + steps * self.system.chances() + n * (steps.saturating_sub(1) / ERROR_PERIOD);
        self.lp.start(variables);
        self.forms.reset(0, variables);
        self.scratch.reset(1, variables);
        self.balls.clear();
        self.links.clear();
        (self.state, self.columns) = (0, 0);
        self.push_box(first[..n].iter().copied());
    }

    /// The steps so far.
    pub(crate) fn links(&self) -> &[Link] {
        &self.links
    }

    /// The first form of the state after this many steps.
    pub(crate) fn state_at(&self, step: usize) -> usize {
        self.links.get(step).map_or(self.state, |link| link.input)
    }

    /// Requires the current state to lie in a box and some half-spaces. `None` if it plainly cannot.
    pub(crate) fn confine(&mut self, sides: &[Interval], cuts: &[Halfspace]) -> Option<()> {
        // The first state's variables already keep it in its box.
        if self.state > 0 {
            (0..self.system.states).for_each(|i| self.require(self.state + i, sides[i]));
        }
        self.require_cuts(cuts);
        self.feasible()
    }

    /// Requires the current state to lie in some half-spaces.
    pub(crate) fn require_cuts(&mut self, cuts: &[Halfspace]) {
        self.cut(self.state, cuts);
    }

    /// Takes one step under `model`. `None` if its constraints plainly cannot hold.
    pub(crate) fn advance(&mut self, model: &LinearModel, passage: Passage<'_>) -> Option<()> {
        let (system, noises) = (self.system, self.system.noise.dimension());
        if !self.links.is_empty() && self.links.len().is_multiple_of(ERROR_PERIOD) {
            self.absorb_errors();
        }
        match passage {
            Passage::Constrained(noise) => self.push_box(noise.iter().copied()),
            Passage::Free(chance) => self.push_box(chance[..noises].iter().copied().map(Interval::point)),
        }
        let (input, forms, shift) = (self.state, self.balls.len(), self.columns - system.inputs());
        self.columns += model.variables();
        let constrained = matches!(passage, Passage::Constrained(_));
        for index in 0..if constrained { model.forms.len() } else { system.limits.len() } {
            self.push_model_form(model, index, shift);
        }
        let link = Link { input, forms, disturbance: self.balls.len(), shift };
        if let Passage::Free(chance) = passage {
            self.push_box(chance[noises..].iter().copied().map(Interval::point));
        } else {
            self.push_box(system.disturbance.sides().iter().copied());
            self.cut(input + system.states, &system.noise.set.cuts);
            self.cut(link.disturbance, &system.disturbance.set.cuts);
            self.require_model(model, link);
        }
        self.links.push(link);
        self.push_next_state(link);
        self.feasible()
    }

    fn feasible(&self) -> Option<()> {
        (!self.lp.program().is_contradictory()).then_some(())
    }

    fn push_box(&mut self, sides: impl Iterator<Item = Interval>) {
        for side in sides {
            let (constant, spread) = side.centre_radius();
            self.forms.push_row()[self.columns] = spread;
            self.balls.push(Ball { constant, error: 0.0, spread });
            self.columns += 1;
        }
    }

    fn absorb_errors(&mut self) {
        for form in self.state..self.state + self.system.states {
            let ball = &mut self.balls[form];
            self.forms.row_mut(form)[self.columns] = ball.error;
            (ball.spread, ball.error) = ((ball.spread + ball.error).next_up(), 0.0);
            self.columns += 1;
        }
    }

    /// The ball of `constant + Σ factor · (form - origin)`, for terms `(form, factor, origin)`.
    #[inline]
    fn combine(&self, constant: f64, terms: impl Iterator<Item = (usize, f64, f64)>) -> Ball {
        let (mut sum, mut size, mut count) = (Ball { constant, error: 0.0, spread: 0.0 }, constant.abs(), 1);
        for (form, factor, origin) in terms {
            let Ball { constant, error, spread } = self.balls[form];
            sum.constant += factor * (constant - origin);
            sum.error += factor.abs() * error;
            sum.spread += factor.abs() * spread;
            size += (factor * (constant - origin)).abs();
            count += 1;
        }
        let gamma = gamma(count);
        let error = sum.error + gamma * (size + sum.spread + sum.error) + TINY;
        Ball { error, spread: sum.spread * (1.0 + gamma), ..sum }
    }

    fn push_model_form(&mut self, model: &LinearModel, index: usize, shift: usize) {
        let (form, inputs) = (model.forms.get(index), model.centre.len());
        let (linear, extras) = form.coefficients.split_at(inputs);
        let terms = (self.state..).zip(linear.iter().copied());
        let mut ball =
            self.combine(form.constant, terms.clone().zip(&model.centre).map(|((i, a), &x)| (i, a, x)));
        // No earlier form has these columns, so copying them rounds nothing.
        self.forms.push_sum(terms);
        self.forms.row_mut(self.balls.len())[shift + inputs..][..extras.len()].copy_from_slice(extras);
        ball.error = (ball.error + form.error) * (1.0 + gamma(0));
        ball.spread =
            (ball.spread + extras.iter().map(|a| a.abs()).sum::<f64>()) * (1.0 + gamma(extras.len()));
        self.balls.push(ball);
    }

    fn push_next_state(&mut self, link: Link) {
        let (system, n, m) = (self.system, self.system.states, self.system.limits.len());
        let sources =
            (link.input..link.input + n).chain(link.forms..link.forms + m).chain(link.disturbance..);
        self.state = self.balls.len();
        for i in 0..n {
            let (row, constant) = system.dynamics(i);
            let terms = sources.clone().zip(row.iter().copied()).filter(|&(_, a)| a != 0.0);
            let ball = self.combine(constant, terms.clone().map(|(form, a)| (form, a, 0.0)));
            let norm = self.forms.push_sum(terms);
            self.balls.push(Ball { spread: norm * (1.0 + gamma(self.columns)), ..ball });
        }
    }

    fn require(&mut self, form: usize, range: Interval) {
        let range = self.shifted(self.balls[form], range);
        self.lp.extend().push(&self.forms.row(form)[..self.columns], range);
        self.entries += self.columns as u64;
    }

    fn require_scratch(&mut self, ball: Ball, range: Interval) {
        let range = self.shifted(ball, range);
        self.lp.extend().push(&self.scratch.row(0)[..self.columns], range);
        self.entries += self.columns as u64;
    }

    /// The range that a form's linear part must lie in.
    #[inline]
    fn shifted(&self, ball: Ball, range: Interval) -> Interval {
        if self.inset > 0.0 {
            let margin = (self.inset * ball.spread.min(range.width()) + ball.error).min(0.25 * range.width());
            return Interval::new(range.lower + margin - ball.constant, range.upper - margin - ball.constant);
        }
        // Each margin exceeds the two roundings that follow it. An end that is not a number binds nothing.
        let margin = |end: f64| ball.error + 4.0 * f64::EPSILON * (ball.error + (end - ball.constant).abs());
        let (lower, upper) = (
            range.lower - ball.constant - margin(range.lower),
            range.upper - ball.constant + margin(range.upper),
        );
        Interval::ALL.intersect(Interval::new(lower, upper))
    }

    fn require_model(&mut self, model: &LinearModel, link: Link) {
        for constraint in &model.constraints {
            let mut ball = self.blend(link.forms + constraint.form, &[constraint.factor]);
            if let Some((column, weight)) = constraint.variable {
                let entry = &mut self.scratch.row_mut(0)[link.shift + column];
                *entry += weight;
                ball.error += f64::EPSILON * (entry.abs() + ball.error);
            }
            self.require_scratch(ball, constraint.range);
        }
    }

    fn cut(&mut self, first: usize, cuts: &[Halfspace]) {
        for cut in cuts {
            let ball = self.blend(first, &cut.normal);
            self.require_scratch(ball, Interval::new(f64::NEG_INFINITY, cut.offset));
        }
    }

    /// Forms a combination of consecutive forms, whose coefficients [`blended`](Self::blended) then gives.
    pub(crate) fn blend(&mut self, first: usize, factors: &[f64]) -> Ball {
        let terms = (first..).zip(factors.iter().copied()).filter(|&(_, a)| a != 0.0);
        self.scratch.row_mut(0).fill(0.0);
        self.scratch.add_rows(0, &self.forms, terms.clone());
        self.combine(0.0, terms.map(|(form, a)| (form, a, 0.0)))
    }

    pub(crate) fn blended(&self) -> &[f64] {
        self.scratch.row(0)
    }

    /// A proven bound on a combination of consecutive forms, or `None` if there is no run at all. Any bound
    /// below `enough` will do.
    pub(crate) fn maximize(&mut self, first: usize, factors: &[f64], enough: f64) -> Option<f64> {
        let Ball { constant, error, .. } = self.blend(first, factors);
        let bound = self.lp.maximize_until(self.scratch.row(0), enough - constant - 2.0 * error)?;
        let bound = (Interval::point(bound) + Interval::around(constant, error)).upper;
        Some(if bound.is_nan() { f64::INFINITY } else { bound })
    }

    /// The proven range of a combination of consecutive forms.
    pub(crate) fn range(&mut self, first: usize, factors: &[f64]) -> Option<Interval> {
        let Ball { constant, error, .. } = self.blend(first, factors);
        let upper = self.lp.maximize(self.scratch.row(0))?;
        self.scratch.row_mut(0).iter_mut().for_each(|a| *a = -*a);
        Some(
            Interval::new(-self.lp.maximize(self.scratch.row(0))?, upper) + Interval::around(constant, error),
        )
    }

    /// Pulls in one face of a box around the consecutive forms from `first`.
    pub(crate) fn tighten(
        &mut self,
        first: usize,
        face: Face,
        sides: &mut [Interval],
        enough: f64,
    ) -> Option<()> {
        face.limit(sides, self.maximize(first + face.axis, &[face.sign()], enough)?);
        (!sides[face.axis].is_empty()).then_some(())
    }

    /// Pulls in every face.
    pub(crate) fn tighten_all(&mut self, first: usize, sides: &mut [Interval]) -> Option<()> {
        Face::all(sides.len()).try_for_each(|face| self.tighten(first, face, sides, f64::NEG_INFINITY))
    }

    /// The value of a form at a point of the LP.
    #[inline]
    pub(crate) fn value(&self, form: usize, point: &[f64]) -> f64 {
        self.balls[form].constant + self.forms.row(form).iter().zip(point).map(|(a, x)| a * x).sum::<f64>()
    }

    /// Writes the first state of the last LP's optimum, if it had one.
    pub(crate) fn write_first_state(&self, state: &mut [f64]) {
        if let Some(point) = self.lp.point() {
            state.iter_mut().enumerate().for_each(|(form, x)| *x = self.value(form, point));
        }
    }

    /// Appends the course that a point of the LP stands for.
    pub(crate) fn write_course(&self, point: &[f64], course: &mut Vec<f64>) {
        let (n, system) = (self.system.states, self.system);
        let chances = self.links.iter().flat_map(|link| {
            let disturbance = link.disturbance..link.disturbance + system.disturbance.dimension();
            (link.input + n..link.input + system.inputs()).chain(disturbance)
        });
        course.extend((0..n).chain(chances).map(|form| self.value(form, point)));
    }

    /// Adds the work since the last call to `stats`, and returns it in units of about one multiplication.
    pub(crate) fn take_work(&mut self, stats: &mut Stats) -> u64 {
        let work = self.lp.take_work();
        stats.lps += work.solves;
        stats.pivots += work.iterations;
        work.effort + 1000 * (work.solves + work.iterations) + 8 * std::mem::take(&mut self.entries)
    }
}
