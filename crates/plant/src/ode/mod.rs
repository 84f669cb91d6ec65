//! The plant `ẋ = f(x, u, w)` under inputs that are held for a period, given as expressions.

mod field;
mod integrate;
mod rough;
mod series;
mod simulate;
mod substep;

use backreach_numeric::{Form, Forms, Interval};
use field::Field;
use integrate::Integrator;
use simulate::Simulator;

use crate::tape::{Blame, Builder, Sum, ZERO};
use crate::{Dimensions, Dynamics, Formulas, Stepper, Undefined, Visit};

/// The most substeps in a period, and in a period backward, which is only worth a short try.
const SUBSTEPS: usize = 4096;
const BACKWARD_SUBSTEPS: usize = 128;

/// A plant with an expression for each state's derivative in time.
#[derive(Clone, Debug)]
pub struct Ode {
    dimensions: Dimensions,
    derivative: Formulas,
    forward: Field,
    /// `−f`, whose runs are those of `f` in reverse.
    backward: Field,
}

impl Ode {
    /// The plant with these derivatives, sampled at a positive `period`.
    ///
    /// # Panics
    /// If their number, or that of their variables, does not fit.
    pub fn new(dimensions: Dimensions, derivative: Formulas, period: f64) -> Self {
        let tape = &derivative.tape;
        assert_eq!((derivative.len(), tape.arguments), (dimensions.states, dimensions.arguments()));
        let mut builder = Builder::extending(tape.clone());
        let negated = tape.outputs.iter().map(|&output| builder.node(Sum::of(output).negated())).collect();
        let backward = Field::new(builder.finish(negated), period, BACKWARD_SUBSTEPS);
        Self { dimensions, forward: Field::new(tape.clone(), period, SUBSTEPS), backward, derivative }
    }

    /// A box around the ends of the runs from a box. A state that no derivative reads may be unbounded.
    fn flow(&self, field: &Field, sides: &[Interval]) -> Option<Vec<Interval>> {
        let (mut forms, mut arguments, mut ends) = (Forms::default(), Vec::new(), Vec::new());
        for (i, &side) in sides.iter().enumerate() {
            let side = if self.derivative.uses(i) { side } else { ZERO };
            arguments.push(side.is_finite().then(|| forms.variable(side))?);
        }
        Integrator::new(field).run(&mut forms, &arguments, &mut ends, None).ok()?;
        let start = |i: usize| if self.derivative.uses(i) { ZERO } else { sides[i] };
        Some(ends.iter().enumerate().map(|(i, &end)| start(i) + forms.range(end)).collect())
    }
}

impl Dynamics for Ode {
    fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    fn stepper(&self) -> Box<dyn Stepper + '_> {
        let has_switch = self.forward.switch_guards().next().is_some();
        Box::new(Solver {
            ode: self,
            integrator: Integrator::new(&self.forward),
            simulator: Simulator::new(&self.derivative.tape, self.forward.period, has_switch),
            blame: Blame::default(),
            midway: Vec::new(),
            weights: Vec::new(),
        })
    }

    fn identity(&self) -> String {
        format!("ode {:?} {} over {:?}", self.dimensions, self.derivative.identity, self.forward.period)
    }

    fn image(&self, arguments: &[Interval]) -> Vec<Interval> {
        self.flow(&self.forward, arguments).unwrap_or_else(|| vec![Interval::ALL; self.dimensions.states])
    }

    fn preimage(&self, next: &[Interval], inputs: &[Interval]) -> Option<Vec<Interval>> {
        self.flow(&self.backward, &[next, inputs].concat())
    }

    fn is_continuous(&self) -> bool {
        true
    }
}

struct Solver<'a> {
    ode: &'a Ode,
    integrator: Integrator<'a>,
    simulator: Simulator<'a>,
    blame: Blame,
    midway: Vec<Form>,
    weights: Vec<f64>,
}

impl Stepper for Solver<'_> {
    fn step(&mut self, arguments: &[f64], next: &mut [f64]) {
        self.simulator.advance(arguments, 1.0, next);
    }

    fn enclose(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
    ) -> Result<(), Undefined> {
        self.integrator.run(forms, arguments, next, None)
    }

    fn sweep(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
        visit: &mut Visit<'_>,
    ) -> Result<(), Undefined> {
        self.integrator.run(forms, arguments, next, Some(visit))
    }

    fn trace(&mut self, arguments: &[f64], share: f64, state: &mut [f64]) {
        self.simulator.advance(arguments, share, state);
    }

    /// The derivative's error at about half the period stands for all of it. Error in one state reaches the others for
    /// half the period on average.
    fn blame(&mut self, forms: &mut Forms, arguments: &[Form], weights: &[f64], parts: &mut [f64]) {
        let (tape, period, scratch) = (&self.ode.derivative.tape, self.ode.forward.period, forms.upcoming());
        self.blame.weigh(tape, forms, arguments, weights);
        if self.blame.enclosure.ranges.fault(tape).is_none() {
            self.midway.clear();
            self.midway.extend(arguments);
            for (state, &output) in self.midway.iter_mut().zip(&tape.outputs) {
                *state = forms.sum(
                    0.0,
                    [(*state, 1.0), (self.blame.enclosure.forms[output], period / 2.0)].into_iter(),
                );
            }
            let passed_on = weights.iter().zip(&self.blame.influences);
            self.weights.clear();
            self.weights.extend(
                passed_on.map(|(weight, influence)| period * (weight.abs() + influence * period / 2.0)),
            );
            self.blame.weigh(tape, forms, &self.midway, &self.weights);
        }
        self.blame.share(tape, forms, parts);
        forms.discard_from(scratch);
    }

    fn jacobian(&mut self, arguments: &[f64], jacobian: &mut [f64]) {
        self.simulator.jacobian(arguments, jacobian);
    }
}
