//! One step of a zonotope: through the sensor and the network, into a branch for each choice, and through the plant.

use backreach_numeric::round::HUGE;
use backreach_numeric::{Empty, Form, Forms, Interval, Reducer};
use backreach_plant::{Look, Stepper, Undefined};
use backreach_relax::{Modelled, Propagator, saturate};

use super::causes::Stage;
use super::subdivide::Subdivider;
use super::{Gauge, View, Zonotope};
use crate::closed_loop::{ClosedLoop, Work};

/// An error that is more than this share of its form gets a symbol, so that later steps map it exactly.
const WORTH_A_SYMBOL: f64 = 1e-6;

/// For each control, the neurons whose errors the controls share as symbols.
const SHARED_ERRORS: usize = 2;

/// Symbols then arrive faster, and a parallelotope fits them worse, so this many times as many are kept.
const MORE_WHEN_SHARED: usize = 4;

/// The steps after which the causes of errors are found anew, and after which a single run's errors get symbols.
const PERIOD: usize = 4;

/// The most effort, about a fifth of a second, that one step spends on parts of its inputs.
const LONGEST_STEP: u64 = 1_000_000_000;

/// Why a zonotope cannot be followed further.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Lost {
    /// It has grown past all use.
    Overflow,
    /// The loop may have no next state somewhere in it, for this reason.
    Undefined(String),
}

impl From<Undefined> for Lost {
    fn from(undefined: Undefined) -> Self {
        Self::Undefined(undefined.to_string())
    }
}

/// Is shown the states during a stretch of the period, and says whether it wants to see the two halves too.
pub(crate) type Stretch<'s> = dyn FnMut(View<'_>, Interval) -> bool + 's;

/// Steps zonotopes, in buffers that it reuses.
pub(crate) struct Advancer<'a> {
    system: &'a ClosedLoop<'a>,
    propagators: Vec<Propagator<'a>>,
    /// Whether the controls keep the largest errors of the neurons in common.
    shares_errors: bool,
    sensor: Option<Box<dyn Stepper + 'a>>,
    plant: Box<dyn Stepper + 'a>,
    gauge: Gauge<'a>,
    reducer: Reducer,
    subdivider: Subdivider,
    /// The enclosures that the network gets at each step, over parts of its inputs.
    pub(crate) enclosures: usize,
    inputs: Vec<Form>,
    outputs: Vec<Form>,
    parts: Vec<f64>,
    work: Work,
}

impl<'a> Advancer<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        let policy = &system.policy;
        let propagators: Vec<_> =
            policy.models.iter().map(|model| Propagator::new(model.network())).collect();
        Self {
            system,
            shares_errors: !policy.has_choices() && policy.limits.len() > 1 && propagators[0].skips_neurons(),
            propagators,
            sensor: system.policy.sensor.as_ref().map(|sensor| sensor.stepper()),
            plant: system.plant.stepper(),
            gauge: Gauge::new(system),
            reducer: Reducer::default(),
            subdivider: Subdivider::default(),
            enclosures: 1,
            inputs: Vec::new(),
            outputs: Vec::new(),
            parts: Vec::new(),
            work: Work::default(),
        }
    }

    /// Appends the parts of a zonotope under each choice that is possible, each with its control.
    pub(crate) fn branch(
        &mut self,
        runs: Zonotope,
        noise: &[Interval],
        branches: &mut Vec<Zonotope>,
    ) -> Result<(), Lost> {
        let policy = &self.system.policy;
        let models = policy.models_picked(|axis| runs.range(axis)).ok_or_else(|| {
            let name = self.system.problem.state_name(policy.selector.unwrap_or_default());
            Lost::Undefined(format!("`{name}` may pick none of the {} models", policy.models.len()))
        })?;
        for (model, mut runs) in models.clone().zip(std::iter::repeat_n(runs, models.len())) {
            if policy.picking(model).is_none_or(|(axis, side)| runs.confine_axis(axis, side).is_ok()) {
                self.enclose_outputs(&mut runs, model, noise)?;
                self.choose(runs, branches);
            }
        }
        Ok(())
    }

    fn enclose_outputs(&mut self, runs: &mut Zonotope, model: usize, noise: &[Interval]) -> Result<(), Lost> {
        self.inputs.clear();
        if let Some(sensor) = &mut self.sensor {
            sensor.enclose(&mut runs.forms, &runs.state, &mut self.inputs)?;
            if runs.blame_is_due() {
                let weights = inverse_spreads(&runs.forms, &self.inputs);
                let parts = cleared(&mut self.parts, runs.forms.symbols());
                sensor.blame(&mut runs.forms, &runs.state, &weights, parts);
                runs.causes.blame(Stage::Controller, &self.parts);
            }
        } else {
            self.inputs.extend(&runs.state);
        }
        runs.push_uncertain(noise, &mut self.inputs);
        self.outputs.clear();
        let propagator = &mut self.propagators[model];
        // Parts of the inputs bound each output's error on its own.
        let shares = self.shares_errors && self.enclosures == 1;
        propagator.shared_errors = if shares { SHARED_ERRORS * self.system.policy.limits.len() } else { 0 };
        if propagator.enclose(&mut runs.forms, &self.inputs, &mut self.outputs) == Modelled::Overflow {
            return Err(Lost::Overflow);
        }
        if runs.blame_is_due() {
            let parts = cleared(&mut self.parts, runs.forms.symbols());
            propagator.blame(parts);
            // A control that may saturate adds an error of its own.
            for (&output, limit) in self.outputs.iter().zip(&self.system.policy.output_limits) {
                let (range, form) = (runs.forms.range(output), runs.forms.get(output));
                let beyond = 1.0 - range.intersect(*limit).width() / range.width();
                let share = if beyond > 0.0 && beyond < 1.0 { beyond * (1.0 - beyond) } else { 0.0 };
                parts.iter_mut().zip(form.coefficients).for_each(|(part, a)| *part += share * a.abs());
            }
            runs.causes.blame(Stage::Controller, parts);
        }
        if self.enclosures > 1 {
            let network = self.system.policy.models[model].network();
            let enclosures = self
                .enclosures
                .min((LONGEST_STEP / self.system.policy.size() / self.inputs.len() as u64) as usize);
            self.subdivider.tighten(
                (network, propagator),
                &mut runs.forms,
                (&self.inputs, &mut self.outputs),
                enclosures,
            );
        }
        self.work += Work { relaxations: 1, effort: propagator.take_effort(), ..Work::default() };
        Ok(())
    }

    /// Turns the outputs into controls.
    fn choose(&mut self, mut runs: Zonotope, branches: &mut Vec<Zonotope>) {
        let policy = &self.system.policy;
        runs.controls.clear();
        if policy.actions.is_empty() {
            for (&output, &limit) in self.outputs.iter().zip(policy.limits) {
                runs.controls.push(saturate(&mut runs.forms, output, limit));
            }
            return branches.push(runs);
        }
        let may_win =
            |&action: &usize| policy.may_win(action, |contrast| runs.forms.range(self.outputs[contrast]));
        let actions: Vec<usize> = (0..policy.actions.len()).filter(may_win).collect();
        self.work.effort += runs.forms.take_effort();
        for (&action, mut branch) in actions.iter().zip(std::iter::repeat_n(runs, actions.len())) {
            if actions.len() == 1 || self.require_winner(&mut branch, action).is_ok() {
                let controls = policy.actions[action]
                    .iter()
                    .map(|&control| branch.forms.constant(Interval::point(control)));
                branch.controls.extend(controls);
                branches.push(branch);
            }
        }
    }

    /// Keeps the runs on which no score is above that of this action.
    fn require_winner(&mut self, runs: &mut Zonotope, action: usize) -> Result<(), Empty> {
        for (contrast, sign) in self.system.policy.rivals(action) {
            if runs.forms.range(self.outputs[contrast]).scale(sign).upper > 0.0 {
                let slack = runs.forms.linear(0.0, [(self.outputs[contrast], sign)].into_iter());
                runs.constrain(slack)?;
            }
        }
        self.gauge.check(&runs.view())
    }

    /// Takes a branch through the plant. `stretch` is shown the states between the samples.
    pub(crate) fn advance(
        &mut self,
        runs: &mut Zonotope,
        disturbance: &[Interval],
        stretch: Option<&mut Stretch<'_>>,
    ) -> Result<(), Lost> {
        self.inputs.clear();
        self.inputs.extend(runs.state.iter().chain(&runs.controls));
        runs.name_errors(&self.inputs[runs.state.len()..], Stage::Controller)?;
        runs.push_uncertain(disturbance, &mut self.inputs);
        if runs.blame_is_due() && !self.system.is_linear() {
            let (weights, parts) =
                (inverse_spreads(&runs.forms, &runs.state), cleared(&mut self.parts, runs.forms.symbols()));
            self.plant.blame(&mut runs.forms, &self.inputs, &weights, parts);
            runs.causes.blame(Stage::Plant, parts);
        }
        self.outputs.clear();
        let Zonotope { forms, constraints, first, causes, .. } = runs;
        let enclosed = match stretch {
            None => self.plant.enclose(forms, &self.inputs, &mut self.outputs),
            Some(stretch) => {
                self.plant.sweep(forms, &self.inputs, &mut self.outputs, &mut |forms, state, during| {
                    let closer = stretch(View { forms, state, constraints, first, causes }, during);
                    if closer { Look::Closer } else { Look::Onward }
                })
            }
        };
        self.work.effort += runs.forms.take_effort();
        enclosed?;
        runs.name_errors(&self.outputs, Stage::Plant)?;
        runs.state.copy_from_slice(&self.outputs);
        runs.steps += 1;
        self.tidy(runs);
        Ok(())
    }

    /// Drops the forms that have served, the weakest constraints and the least symbols, so that a step's cost
    /// does not grow with the horizon.
    fn tidy(&mut self, runs: &mut Zonotope) {
        let (n, axes, forms) = (runs.state.len(), runs.first.len(), &mut runs.forms);
        // The share of a constraint's range that it cuts off.
        let strength = |&slack: &Form| {
            let range = forms.get(slack).range();
            range.upper / range.width()
        };
        runs.constraints.retain(|slack| strength(slack) > 0.0);
        if runs.constraints.len() > most_constraints(n) {
            runs.constraints.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
            runs.constraints.truncate(most_constraints(n));
        }
        self.outputs.extend(&runs.constraints);
        forms.retain(&mut self.outputs);
        runs.state.copy_from_slice(&self.outputs[..n]);
        runs.constraints.copy_from_slice(&self.outputs[n..]);
        let room = most_symbols(n) * if self.shares_errors { MORE_WHEN_SHARED } else { 1 };
        let (most, kept) = if axes == 0 { (3 * n, 0) } else { (room + runs.constraints.len(), room / 2) };
        if forms.symbols() > axes + most {
            self.reducer.reduce(forms, axes, kept);
            runs.causes.reduce(&self.reducer, forms.symbols());
        }
        self.work.effort += 2000 + forms.take_effort();
    }

    /// Makes the next steps independent of the earlier ones, to the last bit.
    pub(crate) fn restart(&mut self) {
        self.propagators.iter_mut().for_each(Propagator::restart);
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        self.work += self.gauge.take_work();
        std::mem::take(&mut self.work)
    }
}

/// The most symbols past the axes, for this many states.
fn most_symbols(states: usize) -> usize {
    (10 * states + 24).min(3 * states + 160)
}

fn most_constraints(states: usize) -> usize {
    2 * states + 8
}

impl Zonotope {
    fn blame_is_due(&self) -> bool {
        self.causes.are_kept() && self.steps.is_multiple_of(PERIOD)
    }

    /// Makes a form for each entry of the noise or the disturbance.
    fn push_uncertain(&mut self, sides: &[Interval], forms: &mut Vec<Form>) {
        let form = |&side: &Interval| {
            if side.width() > 0.0 { self.forms.variable(side) } else { self.forms.constant(side) }
        };
        forms.extend(sides.iter().map(form));
        self.causes.add_uncertain(self.forms.symbols());
    }

    fn name_errors(&mut self, values: &[Form], stage: Stage) -> Result<(), Lost> {
        let due = self.causes.are_kept() || (self.steps + 1).is_multiple_of(PERIOD);
        for &value in values {
            let (form, spread) = (self.forms.get(value), self.forms.spread(value));
            if !(0.0..HUGE).contains(&(form.constant.abs() + spread + form.error)) {
                return Err(Lost::Overflow);
            } else if due && form.error > WORTH_A_SYMBOL * spread && self.forms.range(value).width() > 0.0 {
                self.forms.name_error(value);
            }
        }
        self.causes.add_errors(self.forms.symbols(), stage);
        Ok(())
    }
}

/// Weights that make the errors of some values count as shares of their sizes.
fn inverse_spreads(forms: &Forms, values: &[Form]) -> Vec<f64> {
    let largest = values.iter().map(|&value| forms.spread(value)).fold(f64::MIN_POSITIVE, f64::max);
    values.iter().map(|&value| 1.0 / forms.spread(value).max(1e-2 * largest)).collect()
}

fn cleared(parts: &mut Vec<f64>, symbols: usize) -> &mut [f64] {
    parts.clear();
    parts.resize(symbols, 0.0);
    parts
}
