//! One step of the loop: as a point, as a box, as affine forms, and as rows of an LP.
//!
//! This is the only folder that calls the plant. The methods see steps, and never which kind of plant made them.

mod boxes;
mod conditions;
mod corridor;
mod fleet;
mod gradient;
mod lp;
mod model;
mod policy;
mod replay;
mod scenario;
mod simulate;
mod uncertainty;
mod witness;
mod work;
mod zonotope;

use std::sync::Arc;

use backreach_numeric::Interval;
use backreach_plant::Dynamics;
use backreach_sets::{Aabb, Polytope};
pub(crate) use conditions::Depth;
pub(crate) use corridor::Corridor;
pub(crate) use fleet::{Fleet, Path};
pub(crate) use gradient::Adjoint;
pub(crate) use lp::{Optimum, Outer, Unrolled};
pub(crate) use model::{Modeller, StepModel};
use policy::Policy;
pub(crate) use replay::{Ends, Replayer};
pub(crate) use scenario::Scenario;
pub(crate) use simulate::Simulator;
pub(crate) use uncertainty::Uncertainty;
pub(crate) use witness::WitnessFinder;
pub(crate) use work::Work;
pub(crate) use zonotope::{Advancer, Gains, Gauge, Lost, Patch, Place, Shear, Stretch, View, Zonotope};

use crate::geometry::{Scale, enclose, random, sample_box};
use crate::problem::{Hazard, Problem, ProblemError, Source};

/// What is asked of a loop.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Question {
    /// Which states reach a target, or leave the safe set?
    Backward,
    /// Which states do runs from the initial set reach?
    Forward,
    /// Does one of those runs violate a property?
    Verdict,
}

/// A problem, prepared for analysis: its expressions compiled, and finite boxes around its sets.
pub(crate) struct ClosedLoop<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) question: Question,
    pub(crate) states: usize,
    plant: Arc<dyn Dynamics>,
    pub(crate) policy: Policy<'a>,
    pub(crate) noise: Uncertainty,
    pub(crate) disturbance: Uncertainty,
    pub(crate) hazards: Vec<Hazard>,
    /// Runs count for as long as they are in it.
    pub(crate) region: Polytope,
    pub(crate) scale: Scale,
    /// Whether hazards count between the samples too.
    pub(crate) every_instant: bool,
    /// The ranges of the controls over the region, then those of the disturbances.
    plant_inputs: Vec<Interval>,
}

impl<'a> ClosedLoop<'a> {
    pub(crate) fn new(problem: &'a Problem, question: Question) -> Result<Self, ProblemError> {
        problem.validate_shapes()?;
        let (plant, controller, states) = (&problem.plant, &problem.controller, problem.states());
        let noise = controller.observation.as_ref().and_then(|observation| observation.noise.as_ref());
        let (dynamics, policy, mut hazards) =
            (problem.dynamics()?, Policy::new(problem)?, problem.hazards()?);
        hazards.retain(|hazard| question == Question::Verdict || hazard.role.source != Source::Goal);
        let mut system = Self {
            problem,
            question,
            states,
            plant: dynamics,
            policy,
            noise: Uncertainty::new("noise", noise)?,
            disturbance: Uncertainty::new("disturbance", plant.disturbance.as_ref().map(|each| &each.set))?,
            scale: Scale::of(hazards.iter().map(|hazard| &hazard.set)),
            hazards,
            region: Polytope::default(),
            every_instant: question == Question::Verdict && plant.covers_every_instant(),
            plant_inputs: Vec::new(),
        };
        system.region = system.working_region();
        system.plant_inputs = system.plant_inputs_over(system.region.bounds.sides());
        Ok(system)
    }

    /// The region that results are for. Backward sets that have none end where a run first leaves the safe set.
    pub(crate) fn stated_region(&self) -> Option<&'a Polytope> {
        let safe = self.problem.safe.as_ref().filter(|_| self.question == Question::Backward);
        self.problem.region.as_ref().or(safe.map(|safe| &safe.set))
    }

    /// That region, with a tight box. A verdict need not follow a run that has left the safe set.
    fn working_region(&self) -> Polytope {
        let mut region =
            self.stated_region().cloned().unwrap_or_else(|| Aabb::everything(self.states).into());
        if let Some(safe) = self.problem.safe.as_ref().filter(|_| self.question == Question::Verdict)
            && (safe.clause.from, safe.clause.until) == (None, None)
        {
            region.bounds.restrict(safe.set.bounds.sides());
            region.cuts.extend(safe.set.cuts.iter().cloned());
        }
        if let Ok(bounds) = enclose(&region) {
            region.bounds = bounds;
        }
        region
    }

    pub(crate) fn horizon(&self) -> usize {
        self.problem.horizon
    }

    pub(crate) fn controls(&self) -> usize {
        self.policy.limits.len()
    }

    /// The number of values that the feedback depends on: the states, then the noises.
    pub(crate) fn inputs(&self) -> usize {
        self.states + self.noise.dimension()
    }

    /// The number of values that are chosen anew at each step: the noises, then the disturbances.
    pub(crate) fn uncertainties(&self) -> usize {
        self.noise.dimension() + self.disturbance.dimension()
    }

    /// The box of the feedback's inputs, given that of the states.
    pub(crate) fn input_box<'s>(&'s self, states: &'s [Interval]) -> impl Iterator<Item = Interval> {
        states.iter().chain(self.noise.sides()).copied()
    }

    /// Whether an LP can hold a step exactly once its neurons are decided, as it does in the paper's loops.
    pub(crate) fn suits_lps(&self) -> bool {
        let has_conditions = self.hazards.iter().any(|hazard| hazard.conditions.is_some());
        self.is_linear() && self.policy.sensor.is_none() && !self.policy.has_choices() && !has_conditions
    }

    /// The ranges of the controls over the region.
    pub(crate) fn control_ranges(&self) -> &[Interval] {
        &self.plant_inputs[..self.controls()]
    }

    /// The controls, if they are the same at states all over the region: a sign of a model that was misread. It
    /// samples, since weights can cancel in ways that no bound shows.
    pub(crate) fn constant_controls(&self) -> Option<Vec<f64>> {
        let (mut simulator, mut random) = (Simulator::new(self), random(0));
        let (nominal, mut first) = (Scenario::nominal(self, &[], 1), None);
        let known = self
            .problem
            .initial
            .iter()
            .chain(self.hazards.iter().take(4).map(|hazard| &hazard.set))
            .chain([&self.region]);
        let middle = |side: &Interval| {
            if side.is_finite() { side.middle() } else { 0.0_f64.max(side.lower).min(side.upper) }
        };
        for (set, size) in known.flat_map(|set| [1.0, 1e-2, 1e2, 1e4].map(|size| (set, size))) {
            let around = |(own, region): (&Interval, &Interval)| {
                let near = Interval::around(
                    middle(own),
                    size * if own.is_finite() { own.width().max(1e-3) } else { 1.0 },
                );
                Some(near.intersect(*region)).filter(|side| !side.is_empty()).unwrap_or(near)
            };
            let sides: Vec<Interval> =
                set.bounds.sides().iter().zip(self.region.bounds.sides()).map(around).collect();
            for _ in 0..8 {
                sample_box(&sides, &mut random, &mut simulator.state);
                simulator.decide(nominal.at(0));
                let near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * a.abs().max(1e-3);
                first
                    .get_or_insert_with(|| simulator.control().to_vec())
                    .iter()
                    .zip(simulator.control())
                    .all(near)
                    .then_some(())?;
            }
        }
        first
    }

    /// A state of the region that has no successor, if one of a few samples is such.
    pub(crate) fn undefined_state(&self) -> Option<Vec<f64>> {
        (!self.suits_lps() && self.region.bounds.is_finite() && self.policy.selector.is_none())
            .then_some(())?;
        let (mut simulator, mut random, mut state) =
            (Simulator::new(self), random(0), vec![0.0; self.states]);
        (0..(64 / self.states).max(2)).find_map(|_| {
            sample_box(self.region.bounds.sides(), &mut random, &mut state);
            simulator.is_undefined_from(&state, 1).then(|| state.clone())
        })
    }

    /// About how far a unit of control can move a state in one step.
    pub(crate) fn leverage(&self) -> f64 {
        let middle = |side: &Interval| if side.is_finite() { side.middle() } else { 0.0 };
        let arguments: Vec<f64> =
            self.region.bounds.sides().iter().chain(&self.plant_inputs).map(middle).collect();
        let mut jacobian = vec![0.0; self.states * arguments.len()];
        self.plant.stepper().jacobian(&arguments, &mut jacobian);
        let slopes = jacobian.chunks(arguments.len()).flat_map(|row| &row[self.states..][..self.controls()]);
        slopes.map(|slope| slope.abs()).fold(0.0, f64::max)
    }

    /// The ranges of the controls and the disturbances over a box of states whose sides may be infinite.
    fn plant_inputs_over(&self, states: &[Interval]) -> Vec<Interval> {
        [&self.policy.controls_over(states, self.noise.sides()), self.disturbance.sides()].concat()
    }

    /// About the effort of simulating one step.
    fn step_effort(&self) -> u64 {
        let plant = match (self.is_linear(), self.plant.is_continuous()) {
            (true, _) => 10 * self.states,
            (false, false) => 500,
            (false, true) => 10_000,
        };
        500 + 2 * self.policy.size() + (plant * self.states) as u64
    }
}
