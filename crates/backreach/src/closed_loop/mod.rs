//! One step of the loop: as a point, as a box, and as rows of an LP.
//!
//! This is the only folder that calls the plant. The methods see steps, and never which kind of plant made them.

mod boxes;
mod corridor;
mod lp;
mod model;
mod policy;
mod replay;
mod scenario;
mod simulate;
mod uncertainty;
mod witness;
mod work;

use std::borrow::Cow;
use std::sync::Arc;

use backreach_network::Network;
use backreach_numeric::Interval;
use backreach_plant::Dynamics;
use backreach_relax::output_ranges;
use backreach_sets::{Aabb, Polytope};
pub(crate) use corridor::Corridor;
pub(crate) use lp::{Optimum, Outer, Unrolled};
pub(crate) use model::{Modeller, StepModel};
pub(crate) use replay::{Ends, Replayer};
pub(crate) use scenario::Scenario;
pub(crate) use simulate::Simulator;
pub(crate) use uncertainty::Uncertainty;
pub(crate) use witness::WitnessFinder;
pub(crate) use work::Work;

use crate::geometry::{Scale, enclose};
use crate::problem::{Problem, ProblemError};

/// A problem, prepared for analysis: one network for the whole feedback, and finite boxes around its sets.
pub(crate) struct ClosedLoop<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) states: usize,
    plant: Arc<dyn Dynamics>,
    /// From the state and the noise to the control before saturation.
    pub(crate) policy: Cow<'a, Network>,
    pub(crate) limits: &'a [Interval],
    pub(crate) noise: Uncertainty,
    pub(crate) disturbance: Uncertainty,
    pub(crate) region: Polytope,
    pub(crate) scale: Scale,
    /// The ranges of the controls over the region, then those of the disturbances.
    plant_inputs: Vec<Interval>,
}

impl<'a> ClosedLoop<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Result<Self, ProblemError> {
        problem.validate()?;
        let (plant, controller, states) = (&problem.plant, &problem.controller, problem.states());
        let noise = controller.observation.as_ref().and_then(|observation| observation.noise.as_ref());
        let mut region = problem.region.clone().unwrap_or_else(|| Aabb::everything(states).into());
        if let Ok(bounds) = enclose(&region) {
            region.bounds = bounds;
        }
        let mut system = Self {
            problem,
            states,
            plant: plant.dynamics(),
            policy: policy::policy(controller, states)?,
            limits: controller.limits.sides(),
            noise: Uncertainty::new("noise", noise)?,
            disturbance: Uncertainty::new("disturbance", plant.disturbance.as_ref().map(|each| &each.set))?,
            region,
            scale: Scale::of(&problem.targets),
            plant_inputs: Vec::new(),
        };
        system.plant_inputs = system.plant_inputs_over(system.region.bounds.sides());
        Ok(system)
    }

    pub(crate) fn controls(&self) -> usize {
        self.limits.len()
    }

    /// The number of the feedback's inputs: the states, then the noises.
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
        let input: Vec<_> = self.input_box(states).collect();
        self.saturated(&output_ranges(&self.policy, &input))
            .chain(self.disturbance.sides().iter().copied())
            .collect()
    }

    /// The ranges of the controls, given those of the policy's outputs.
    fn saturated<'s>(&'s self, outputs: &'s [Interval]) -> impl Iterator<Item = Interval> {
        outputs.iter().zip(self.limits).map(|(output, limit)| {
            let Interval { lower, upper } = output.intersect(Interval::ALL);
            Interval::new(lower.clamp(limit.lower, limit.upper), upper.clamp(limit.lower, limit.upper))
        })
    }
}
