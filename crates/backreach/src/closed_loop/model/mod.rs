//! Linear models of one step over a box, from which LPs are built.

mod errors;
mod local_map;

use std::ops::Range;

use backreach_numeric::{Empty, Interval};
use backreach_plant::Stepper;
use backreach_relax::{Domain, Lifter, LinearModel, Modelled, Relaxation, Relaxer, RelaxerWorker};
use local_map::Lineariser;
pub(super) use local_map::LocalMap;

use super::policy::saturated;
use super::{ClosedLoop, Work};

/// What one step does to the states and noises of a box.
#[derive(Clone, Default)]
pub(crate) struct StepModel {
    /// Nothing for a linear observation, which is part of the network.
    pub(super) sensor: LocalMap,
    pub(crate) controller: LinearModel,
    /// The choices that are possible, if the policy has any.
    pub(crate) choices: Vec<usize>,
    /// The number of controls that need a variable, because several actions are possible.
    pub(super) free_controls: usize,
    /// Nothing for a linear plant, which is its own model.
    pub(super) plant: LocalMap,
}

impl StepModel {
    /// The number of variables that it adds to an LP.
    pub(crate) fn variables(&self) -> usize {
        self.sensor.variables() + self.controller.variables() + self.free_controls + self.plant.variables()
    }
}

impl ClosedLoop<'_> {
    /// The most variables of a model that has none for neurons. Each output needs one for its error and one for
    /// its saturation, and each value of a nonlinear sensor or plant one for its error.
    pub(crate) fn fewest_variables(&self) -> usize {
        let sensor = self.policy.sensor.as_ref().map_or(0, |sensor| sensor.len());
        sensor + 2 * self.policy.outputs() + if self.is_linear() { 0 } else { self.states }
    }
}

/// What is known of the network before a step is modelled.
#[derive(Clone, Copy, PartialEq)]
enum Sight {
    /// This one model is in use, and its inputs have a box.
    Model(usize),
    /// Nothing, so the control is any that the limits or the actions allow.
    Blind,
    /// There may be no control at all.
    Undefined,
}

/// Makes step models, in buffers that it reuses.
pub(crate) struct Modeller<'a> {
    system: &'a ClosedLoop<'a>,
    relaxers: Vec<Box<dyn RelaxerWorker + 'a>>,
    must_stop: Box<dyn Fn() -> bool + Send + 'a>,
    lifters: Vec<Lifter<'a>>,
    relaxation: Relaxation,
    sensor: Option<Box<dyn Stepper + 'a>>,
    plant: Box<dyn Stepper + 'a>,
    lineariser: Lineariser,
    /// The choices that the step is held to, and those of them that its box leaves.
    allowed: Range<usize>,
    possible: Range<usize>,
    sight: Sight,
    /// The box of the network's inputs, with the sensor's model.
    seen: Vec<Interval>,
    sensor_map: LocalMap,
    errors: errors::Errors,
    /// The effort of one relaxation.
    cost: u64,
    work: Work,
}

impl<'a> Modeller<'a> {
    pub(crate) fn new(
        system: &'a ClosedLoop<'a>,
        relaxer: &dyn Relaxer,
        must_stop: impl Fn() -> bool + Send + 'a,
    ) -> Self {
        let policy = &system.policy;
        Self {
            system,
            relaxers: policy.models.iter().map(|model| relaxer.worker(model.network())).collect(),
            must_stop: Box::new(must_stop),
            lifters: policy
                .models
                .iter()
                .map(|model| Lifter::new(model.network(), &policy.output_limits))
                .collect(),
            relaxation: Relaxation::default(),
            sensor: policy.sensor.as_ref().map(|sensor| sensor.stepper()),
            plant: system.plant.stepper(),
            lineariser: Lineariser::default(),
            allowed: policy.choices(),
            possible: policy.choices(),
            sight: Sight::Blind,
            seen: Vec::new(),
            sensor_map: LocalMap::default(),
            errors: errors::Errors::default(),
            cost: 8 * policy.size(),
            work: Work::default(),
        }
    }

    /// Models only the runs that make one of these choices, from now on.
    pub(crate) fn allow(&mut self, choices: Range<usize>) {
        self.allowed = choices;
    }

    /// Finds the model that a box of states and noises picks, and the box of its inputs.
    fn observe(&mut self, input: &[Interval]) {
        let (policy, (states, noise)) = (&self.system.policy, input.split_at(self.system.states));
        self.seen.clear();
        let sensed = match &mut self.sensor {
            Some(sensor) => self.lineariser.linearise(&mut **sensor, states, &mut self.sensor_map),
            None => Modelled::Yes,
        };
        if self.sensor.is_some() {
            self.seen.extend(self.lineariser.ranges())
        } else {
            self.seen.extend(states)
        }
        self.seen.extend(noise);
        let Some(models) = policy.models_picked(|axis| states[axis]).filter(|_| sensed == Modelled::Yes)
        else {
            return self.sight = Sight::Undefined;
        };
        let (each, allowed) = (policy.choices_per_model(), &self.allowed);
        // If none is left, one stays for the LP to refute.
        let start = (models.start * each).clamp(allowed.start, allowed.end - 1);
        self.possible = start..(models.end * each).clamp(start + 1, allowed.end);
        let model = start / each;
        self.sight = if (self.possible.end - 1) / each == model { Sight::Model(model) } else { Sight::Blind };
    }

    /// Bounds the policy over a box of states and noises, with the chosen relaxer. Returns the number of its
    /// network with the bounds, unless the box leaves that open.
    pub(crate) fn relax(&mut self, input: &[Interval]) -> Option<(usize, &Relaxation)> {
        self.observe(input);
        let Sight::Model(model) = self.sight else { return None };
        self.count_relaxation();
        self.relaxation.reset(self.system.policy.models[model].network());
        self.relaxers[model].relax_until(&self.seen, &mut self.relaxation, &self.must_stop);
        Some((model, &self.relaxation))
    }

    /// Models the step with the two lines of the last [relaxation](Self::relax), which was over this box.
    pub(crate) fn by_lines(&mut self, input: &[Interval], model: &mut StepModel) -> Modelled {
        let (policy, mut limits) = (&self.system.policy, &self.system.policy.output_limits[..]);
        match self.sight {
            Sight::Undefined => return Modelled::Overflow,
            Sight::Blind if !policy.actions.is_empty() => {
                (self.relaxation, limits) = (Relaxation::default(), &[])
            }
            Sight::Blind => {
                self.relaxation.reset(policy.models[0].network());
                if !limits.iter().all(|limit| limit.is_finite()) && !self.system.suits_lps() {
                    let (states, noise) = input.split_at(self.system.states);
                    self.relaxation.outputs = policy.controls_over(states, noise);
                }
            }
            Sight::Model(_) => {}
        }
        if model.controller.set_relaxation(&self.seen, &self.relaxation, limits) == Modelled::Overflow {
            return Modelled::Overflow;
        }
        let outputs = std::mem::take(&mut self.relaxation.outputs);
        let modelled = self.complete(input, &outputs, model);
        self.relaxation.outputs = outputs;
        modelled
    }

    /// Models the step under any control within the limits.
    pub(crate) fn by_limits(&mut self, input: &[Interval], model: &mut StepModel) -> Modelled {
        self.observe(input);
        if self.sight != Sight::Undefined {
            self.sight = Sight::Blind;
        }
        self.by_lines(input, model)
    }

    /// Models the step with a variable for each of at most `budget` undecided neurons.
    pub(crate) fn by_neurons(
        &mut self,
        domain: Domain<'_>,
        budget: usize,
        model: &mut StepModel,
    ) -> Result<Modelled, Empty> {
        let Domain { input, known, range_of } = domain;
        self.observe(input);
        let Sight::Model(picked) = self.sight else { return Ok(self.by_lines(input, model)) };
        self.count_relaxation();
        let neurons = self.system.policy.models[picked].network().neurons();
        let known = &mut known[..neurons + self.system.policy.outputs()];
        // What is known of the states says nothing linear of a nonlinear sensor's values.
        let range_of = range_of.filter(|_| self.sensor.is_none());
        let range_of = range_of.map(|range_of| range_of as &mut dyn FnMut(&[f64]) -> Interval);
        Ok(
            match self.lifters[picked].lift(
                Domain { input: &self.seen, known, range_of },
                budget,
                &mut model.controller,
            )? {
                Modelled::Yes => self.complete(input, &known[neurons..], model),
                Modelled::Overflow => Modelled::Overflow,
            },
        )
    }

    /// The neurons and outputs of the last model [by neurons](Self::by_neurons) that its box alone does not decide.
    pub(crate) fn undecided(&self) -> impl Iterator<Item = usize> {
        let lifter = if let Sight::Model(model) = self.sight { Some(&self.lifters[model]) } else { None };
        lifter.into_iter().flat_map(Lifter::undecided)
    }

    /// Adds the sensor, the choices and the plant to a model whose network has outputs in these ranges.
    fn complete(&mut self, input: &[Interval], outputs: &[Interval], model: &mut StepModel) -> Modelled {
        let (system, policy) = (self.system, &self.system.policy);
        if self.sensor.is_some() {
            model.sensor.clone_from(&self.sensor_map);
        }
        if policy.has_choices() {
            self.list_choices(outputs, model);
        }
        if system.is_linear() {
            return Modelled::Yes;
        }
        let control = |control: usize| match policy.actions.is_empty() {
            true => saturated(outputs[control], policy.limits[control]),
            false => policy.control_over(model.choices.iter().copied(), control),
        };
        let mut sides = input[..system.states].to_vec();
        sides.extend((0..system.controls()).map(control).chain(system.disturbance.sides().iter().copied()));
        self.lineariser.linearise(&mut *self.plant, &sides, &mut model.plant)
    }

    /// Drops the actions that cannot win, given the ranges of the contrasts.
    fn list_choices(&self, contrasts: &[Interval], model: &mut StepModel) {
        let policy = &self.system.policy;
        let may_win = |&choice: &usize| {
            contrasts.is_empty() || policy.may_win(policy.parts_of(choice).1, |index| contrasts[index])
        };
        model.choices.clear();
        model.choices.extend(self.possible.clone().filter(may_win));
        if model.choices.is_empty() {
            model.choices.push(self.possible.start);
        }
        model.free_controls =
            if policy.actions.is_empty() || model.choices.len() == 1 { 0 } else { self.system.controls() };
    }

    fn count_relaxation(&mut self) {
        self.work += Work { relaxations: 1, effort: self.cost, ..Work::default() };
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        self.work.effort += self.lineariser.take_effort();
        std::mem::take(&mut self.work)
    }
}
