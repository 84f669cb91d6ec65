//! Linear models of one step over a box, from which LPs are built.

use backreach_numeric::{AffineMap, Empty, Form, Forms, Interval};
use backreach_plant::Stepper;
use backreach_relax::{Domain, Lifter, LinearModel, Modelled, Relaxation, Relaxer, RelaxerWorker};

use super::{ClosedLoop, Work};

/// What one step does to the states and noises of a box.
#[derive(Clone, Default)]
pub(crate) struct StepModel {
    pub(crate) controller: LinearModel,
    /// Nothing for a linear plant, which is its own model.
    pub(super) plant: LocalMap,
}

impl StepModel {
    /// The number of variables that it adds to an LP.
    pub(crate) fn variables(&self) -> usize {
        self.controller.variables() + self.plant.variables()
    }
}

impl ClosedLoop<'_> {
    /// The most variables of a model that has none for neurons. Each control needs one for its error and one for
    /// its saturation, and each state of a nonlinear plant one for its error.
    pub(crate) fn fewest_variables(&self) -> usize {
        2 * self.controls() + if self.is_linear() { 0 } else { self.states }
    }
}

/// A function on a box, as affine in its arguments less `origin`, then in variables for its errors.
#[derive(Clone, Default)]
pub(super) struct LocalMap {
    pub(super) origin: Vec<f64>,
    pub(super) rows: AffineMap,
}

impl LocalMap {
    pub(super) fn variables(&self) -> usize {
        self.rows.width() - self.origin.len()
    }

    /// Becomes the map with these values, which are forms in the variables of the box `sides`.
    fn set(&mut self, forms: &Forms, values: &[Form], sides: &[Interval]) -> Modelled {
        self.origin.clear();
        self.origin.extend(sides.iter().map(|side| side.middle()));
        self.rows.reset(sides.len() + values.len());
        for (i, &value) in values.iter().enumerate() {
            let form = forms.get(value).leading(sides.len());
            let row = self.rows.push(form.constant, 0.0);
            row[sides.len() + i] = form.write_slopes(sides, row);
            if !(form.constant.is_finite() && row.iter().all(|entry| entry.is_finite())) {
                return Modelled::Overflow;
            }
        }
        Modelled::Yes
    }
}

/// Makes step models, in buffers that it reuses.
pub(crate) struct Modeller<'a> {
    system: &'a ClosedLoop<'a>,
    relaxer: Box<dyn RelaxerWorker + 'a>,
    relaxation: Relaxation,
    lifter: Lifter<'a>,
    plant: Box<dyn Stepper + 'a>,
    forms: Forms,
    /// The effort of one relaxation.
    cost: u64,
    work: Work,
}

impl<'a> Modeller<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>, relaxer: &dyn Relaxer) -> Self {
        let terms = system.policy.layers().iter().flat_map(|layer| layer.terms());
        Self {
            system,
            relaxer: relaxer.worker(&system.policy),
            relaxation: Relaxation::default(),
            lifter: Lifter::new(&system.policy, system.limits),
            plant: system.plant.stepper(),
            forms: Forms::default(),
            cost: terms.map(|term| (8 * term.weights.rows() * (term.weights.columns() + 64)) as u64).sum(),
            work: Work::default(),
        }
    }

    /// Bounds the policy over a box of states and noises, with the chosen relaxer.
    pub(crate) fn relax(&mut self, input: &[Interval]) -> &Relaxation {
        self.count_relaxation();
        self.relaxation.reset(&self.system.policy);
        self.relaxer.relax(input, &mut self.relaxation);
        &self.relaxation
    }

    /// Models the step with the two lines of the last [relaxation](Self::relax), which was over this box.
    pub(crate) fn by_lines(&mut self, input: &[Interval], model: &mut StepModel) -> Modelled {
        match model.controller.set_relaxation(input, &self.relaxation, self.system.limits) {
            Modelled::Yes => {
                let outputs = std::mem::take(&mut self.relaxation.outputs);
                let modelled = self.model_plant(input, &outputs, model);
                self.relaxation.outputs = outputs;
                modelled
            }
            Modelled::Overflow => Modelled::Overflow,
        }
    }

    /// Models the step under any control within the limits.
    pub(crate) fn by_limits(&mut self, input: &[Interval], model: &mut StepModel) -> Modelled {
        self.relaxation.reset(&self.system.policy);
        self.by_lines(input, model)
    }

    /// Models the step with a variable for each of at most `budget` undecided neurons.
    pub(crate) fn by_neurons(
        &mut self,
        domain: Domain<'_>,
        budget: usize,
        model: &mut StepModel,
    ) -> Result<Modelled, Empty> {
        self.count_relaxation();
        let Domain { input, known, range_of } = domain;
        let range_of = range_of.map(|range_of| range_of as &mut dyn FnMut(&[f64]) -> Interval);
        Ok(match self.lifter.lift(Domain { input, known, range_of }, budget, &mut model.controller)? {
            Modelled::Yes => self.model_plant(input, &known[self.system.policy.neurons()..], model),
            Modelled::Overflow => Modelled::Overflow,
        })
    }

    /// The neurons and outputs of the last model [by neurons](Self::by_neurons) that its box alone does not decide.
    pub(crate) fn undecided(&self) -> impl Iterator<Item = usize> {
        self.lifter.undecided()
    }

    /// Linearises the plant over the states of `input` and the controls that these outputs give.
    fn model_plant(&mut self, input: &[Interval], outputs: &[Interval], model: &mut StepModel) -> Modelled {
        let system = self.system;
        if system.is_linear() {
            return Modelled::Yes;
        }
        let mut sides = input[..system.states].to_vec();
        sides.extend(system.saturated(outputs).chain(system.disturbance.sides().iter().copied()));
        self.forms.reset(sides.len());
        let (arguments, mut next): (Vec<Form>, _) =
            (sides.iter().map(|&side| self.forms.variable(side)).collect(), Vec::new());
        match self.plant.enclose(&mut self.forms, &arguments, &mut next) {
            Ok(()) => model.plant.set(&self.forms, &next, &sides),
            Err(_) => Modelled::Overflow,
        }
    }

    fn count_relaxation(&mut self) {
        self.work += Work { relaxations: 1, effort: self.cost, ..Work::default() };
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.work)
    }
}
