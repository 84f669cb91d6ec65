//! The multi-step LP: the runs that start in a box and follow a linear model at each step.
//!
//! The dynamics are eliminated. Every state is an affine form in variables that lie in `[-1, 1]`: the first state
//! scaled to its box, then each step's noise, model variables and disturbance. So the LP has no equalities.
//!
//! An [`Outer`] LP holds every true run, and gives bounds and proofs of emptiness. An [`Inset`] one is shrunken, and
//! gives only points to try.

mod inset;
mod optimum;
mod outer;

use backreach_lp::{Checker, LpBackend};
use backreach_numeric::{Affine, Empty, Form, Forms, Interval};
use backreach_plant::Stepper;
use backreach_sets::Halfspace;
pub(crate) use inset::{Inset, NoPoint};
pub(crate) use optimum::Optimum;
pub(crate) use outer::Outer;

use super::{ClosedLoop, Corridor, Ends, StepModel, Work};

/// Error bounds grow with `|A| + |B| |K|`, even where the loop contracts. After this many steps they become
/// variables, which the later steps then map exactly.
const ERROR_PERIOD: usize = 6;

/// Which way an LP errs.
pub(crate) trait Margin {
    /// What an LP with no solution shows.
    type Failure: From<Empty>;

    /// The range that a form's linear part is held to, for a value that is to lie in `range`. `spread` is that
    /// part's 1-norm.
    fn allowed(&self, form: Affine<'_>, spread: f64, range: Interval) -> Interval;
}

/// Where one step's forms and variables stand.
#[derive(Clone, Copy)]
struct Layout {
    noise: Form,
    /// The first of the controller's forms, which begin with its outputs.
    controller: Form,
    disturbance: Form,
    /// The first of the controller's variables, and of the plant's.
    controller_symbols: usize,
    plant_symbols: usize,
    /// The first of the controls.
    controls: Form,
}

/// The loop, unrolled over some steps.
pub(crate) struct Unrolled<'a, M> {
    system: &'a ClosedLoop<'a>,
    plant: Box<dyn Stepper + 'a>,
    margin: M,
    lp: Checker,
    forms: Forms,
    /// The forms of each step's state, end to end.
    states: Vec<Form>,
    layouts: Vec<Layout>,
    arguments: Vec<Form>,
    objective: Vec<f64>,
    /// The entries of the rows that were made since the last count.
    entries: u64,
}

impl<'a, M: Margin> Unrolled<'a, M> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>, backend: &dyn LpBackend, margin: M) -> Self {
        Self {
            system,
            plant: system.plant.stepper(),
            margin,
            lp: Checker::new(backend),
            forms: Forms::default(),
            states: Vec::new(),
            layouts: Vec::new(),
            arguments: Vec::new(),
            objective: Vec::new(),
            entries: 0,
        }
    }

    /// Builds the LP of the runs that keep to a corridor and the region, follow these models, and have these ends.
    pub(crate) fn follow<'m>(
        &mut self,
        corridor: &Corridor,
        models: impl Iterator<Item = &'m StepModel> + Clone,
        ends: Ends<'_>,
    ) -> Result<(), M::Failure> {
        self.begin(corridor.first(), corridor.steps(), models.clone().map(StepModel::variables).sum());
        self.require_cuts(ends.start.map_or(&[], |start| &start.cuts));
        for (step, model) in models.enumerate() {
            self.confine(corridor.at(step), &self.system.region.cuts)?;
            self.advance(model, &corridor.at(step)[self.system.states..])?;
        }
        let last = corridor.at(corridor.steps());
        self.require_cuts(&self.system.outer_cuts(ends.hazard, last));
        self.confine(last, &ends.target.cuts)
    }

    /// Starts from a finite box of states, with room for `steps` whose models have `extras` variables in all.
    pub(crate) fn begin(&mut self, first: &[Interval], steps: usize, extras: usize) {
        let n = self.system.states;
        let variables =
            n + extras + steps * self.system.uncertainties() + n * (steps.saturating_sub(1) / ERROR_PERIOD);
        self.lp.start(variables);
        self.forms.reset(variables);
        self.layouts.clear();
        self.states.clear();
        self.states.extend(first[..n].iter().map(|&side| self.forms.variable(side)));
    }

    /// The number of its entries, which is the least effort of solving it.
    pub(crate) fn size(&self) -> usize {
        self.lp.program().ranges().len() * self.lp.program().variables()
    }

    /// The steps so far.
    pub(crate) fn steps(&self) -> usize {
        self.layouts.len()
    }

    /// Requires the current state to lie in a box and some half-spaces.
    pub(crate) fn confine(&mut self, sides: &[Interval], cuts: &[Halfspace]) -> Result<(), M::Failure> {
        // The first state's variables already keep it in its box.
        if self.steps() > 0 {
            (0..self.system.states)
                .for_each(|axis| self.require(self.state(self.steps())[axis], sides[axis]));
        }
        self.require_cuts(cuts);
        Ok(self.lp.program().check()?)
    }

    /// Requires the current state to lie in some half-spaces.
    pub(crate) fn require_cuts(&mut self, cuts: &[Halfspace]) {
        for cut in cuts {
            let value = self.combine_state(self.steps(), &cut.normal);
            self.require_once(value, Interval::new(f64::NEG_INFINITY, cut.offset));
        }
    }

    /// Takes one step under `model`, with the noise in this box and the disturbance anywhere in its set.
    pub(crate) fn advance(&mut self, model: &StepModel, noise: &[Interval]) -> Result<(), M::Failure> {
        let system = self.system;
        let sides = noise.iter().chain(system.disturbance.sides()).copied();
        let layout = self.push_inputs(model, sides, model.controller.forms.len());
        for (first, set) in [(layout.noise, &system.noise.set), (layout.disturbance, &system.disturbance.set)]
        {
            for cut in &set.cuts {
                let value = self.forms.sum(0.0, first.run(cut.normal.len()).zip(cut.normal.iter().copied()));
                self.require_once(value, Interval::new(f64::NEG_INFINITY, cut.offset));
            }
        }
        for constraint in &model.controller.constraints {
            let value = self
                .forms
                .sum(0.0, [(layout.controller.later(constraint.form), constraint.factor)].into_iter());
            if let Some((column, weight)) = constraint.variable {
                self.forms.add_symbol(
                    value,
                    layout.controller_symbols + column - model.controller.centre.len(),
                    weight,
                );
            }
            self.require_once(value, constraint.range);
        }
        if let [choice] = model.choices[..] {
            self.require_choice(choice, layout);
        }
        self.push_next_state(model, layout);
        Ok(self.lp.program().check()?)
    }

    /// Requires the current state to pick the model of a choice, and its action to have the greatest score.
    fn require_choice(&mut self, choice: usize, layout: Layout) {
        let policy = &self.system.policy;
        let (model, action) = policy.parts_of(choice);
        if let Some((axis, side)) = policy.picking(model) {
            self.require(self.state(self.steps())[axis], side);
        }
        for (contrast, sign) in policy.rivals(action) {
            self.require(
                layout.controller.later(contrast),
                Interval::new(f64::NEG_INFINITY, 0.0).scale(sign),
            );
        }
    }

    /// Makes the forms of a step's noise, its first `rows` of the controller, and its disturbance.
    fn push_inputs(
        &mut self,
        model: &StepModel,
        mut sides: impl Iterator<Item = Interval>,
        rows: usize,
    ) -> Layout {
        let (system, forms, controller) = (self.system, &mut self.forms, &model.controller);
        let state = &self.states[self.states.len() - system.states..];
        if !self.layouts.is_empty() && self.layouts.len().is_multiple_of(ERROR_PERIOD) {
            state.iter().for_each(|&form| forms.name_error(form));
        }
        let (seen, sensor_symbols) = (forms.upcoming(), forms.new_symbols(model.sensor.variables()));
        for row in 0..model.sensor.rows.len() {
            forms.image(
                model.sensor.rows.get(row),
                state.iter().copied(),
                &model.sensor.origin,
                sensor_symbols,
            );
        }
        let noise = forms.upcoming();
        sides.by_ref().take(system.noise.dimension()).for_each(|side| _ = forms.variable(side));
        let inputs = &mut self.arguments;
        inputs.clear();
        inputs.extend(if system.policy.sensor.is_some() { &[] } else { state });
        inputs.extend(seen.run(model.sensor.rows.len() + system.noise.dimension()));
        let (first, controller_symbols) = (forms.upcoming(), forms.new_symbols(controller.variables()));
        for row in 0..rows {
            forms.image(
                controller.forms.get(row),
                inputs.iter().copied(),
                &controller.centre,
                controller_symbols,
            );
        }
        let controls = if system.policy.actions.is_empty() { first } else { forms.upcoming() };
        for control in (0..system.controls()).filter(|_| !system.policy.actions.is_empty()) {
            let range = system.policy.control_over(model.choices.iter().copied(), control);
            _ = if model.free_controls > 0 { forms.variable(range) } else { forms.constant(range) };
        }
        let disturbance = forms.upcoming();
        sides.for_each(|side| _ = forms.variable(side));
        let plant_symbols = forms.new_symbols(model.plant.variables());
        Layout { noise, controller: first, disturbance, controller_symbols, plant_symbols, controls }
    }

    fn push_next_state(&mut self, model: &StepModel, layout: Layout) {
        let (system, arguments) = (self.system, &mut self.arguments);
        arguments.clear();
        arguments.extend_from_slice(&self.states[self.states.len() - system.states..]);
        for (control, &limit) in layout.controls.run(system.controls()).zip(system.policy.limits) {
            self.forms.assume(control, limit);
            arguments.push(control);
        }
        arguments.extend(layout.disturbance.run(system.disturbance.dimension()));
        if system.is_linear() {
            let enclosed = self.plant.enclose(&mut self.forms, arguments, &mut self.states);
            debug_assert!(enclosed.is_ok(), "a linear plant is defined everywhere");
        } else {
            let (map, arguments) = (&model.plant, arguments.iter().copied());
            let next =
                |i| self.forms.image(map.rows.get(i), arguments.clone(), &map.origin, layout.plant_symbols);
            self.states.extend((0..system.states).map(next));
        }
        self.layouts.push(layout);
    }

    #[inline]
    fn state(&self, step: usize) -> &[Form] {
        &self.states[step * self.system.states..][..self.system.states]
    }

    /// A new form for `factors · state`.
    fn combine_state(&mut self, step: usize, factors: &[f64]) -> Form {
        let state = &self.states[step * self.system.states..][..self.system.states];
        self.forms.sum(0.0, state.iter().copied().zip(factors.iter().copied()))
    }

    #[inline]
    fn require(&mut self, form: Form, range: Interval) {
        let value = self.forms.get(form);
        self.lp.extend().push(value.coefficients, self.margin.allowed(value, self.forms.spread(form), range));
        self.entries += value.coefficients.len() as u64;
    }

    /// As [`require`](Self::require), for the latest form, which is of no further use.
    #[inline]
    fn require_once(&mut self, form: Form, range: Interval) {
        self.require(form, range);
        self.forms.discard_from(form);
    }

    /// Solves the LP for the greatest `sign · form`, and returns the checker's bound on it. Any bound below
    /// `enough` will do.
    fn solve(&mut self, form: Form, sign: f64, enough: f64) -> Result<f64, Empty> {
        let Affine { constant, coefficients, error } = self.forms.get(form);
        self.objective.clear();
        self.objective.extend(coefficients.iter().map(|a| sign * a));
        let bound = self.lp.bound(&self.objective, enough - sign * constant - 2.0 * error)?;
        let bound = (Interval::point(bound) + Interval::around(sign * constant, error)).upper;
        Ok(if bound.is_nan() { f64::INFINITY } else { bound })
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        let work = self.lp.take_work();
        let effort =
            work.effort + 1000 * (work.solves + work.iterations) + 8 * std::mem::take(&mut self.entries);
        Work { lps: work.solves, pivots: work.iterations, effort, ..Work::default() }
    }
}
