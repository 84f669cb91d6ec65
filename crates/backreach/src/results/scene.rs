//! What a result keeps of its problem.

use backreach_numeric::Interval;
use backreach_sets::{Face, Polytope};

use crate::closed_loop::ClosedLoop;
use crate::problem::{Fingerprint, Hazard, Problem, ProblemError, Requirement, Role, names_of};

/// The parts of a problem that travel with its result, so that it can be drawn and queried alone.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scene {
    /// A name for each state: the problem's, or `x1`, `x2` and so on.
    pub state_names: Vec<String>,
    /// The targets, then the ways out of the safe set and, for a verdict, of the goal.
    pub targets: Vec<Polytope>,
    /// The operating region.
    pub region: Option<Polytope>,
    /// The initial set.
    pub initial: Option<Polytope>,
    /// Whether there is disturbance or noise, so that a true state can reach a target but need not.
    pub uncertain: bool,
    /// Identifies the problem, its controller included.
    pub problem: Fingerprint,
    /// Identifies the controller's network alone.
    pub controller: Fingerprint,
    /// What each of `targets` stands for; nothing if all are plain targets. [`role`](Self::role) serves either way.
    pub roles: Vec<Role>,
    /// The set to stay in.
    pub safe: Option<Requirement>,
    /// The set to end in.
    pub goal: Option<Requirement>,
    /// The numbers that conditions may name.
    pub parameters: Vec<(String, f64)>,
    /// The seconds between two steps, where they are known.
    pub sample_time: Option<f64>,
    /// Whether a verdict covers every instant, and not only the samples.
    pub between_samples: bool,
}

impl Scene {
    /// The scene of a problem.
    pub fn of(problem: &Problem) -> Self {
        Self::with_hazards(
            problem,
            &problem.validate_shapes().and_then(|()| problem.hazards()).unwrap_or_default(),
        )
    }

    /// The scene of the question that a loop was prepared for.
    pub(crate) fn of_loop(system: &ClosedLoop<'_>) -> Self {
        Self {
            region: system.stated_region().cloned(),
            ..Self::with_hazards(system.problem, &system.hazards)
        }
    }

    fn with_hazards(problem: &Problem, hazards: &[Hazard]) -> Self {
        let (targets, roles) = if hazards.iter().all(Hazard::is_plain) {
            (problem.targets.clone(), Vec::new())
        } else {
            hazards.iter().map(|hazard| (hazard.set.clone(), hazard.role.clone())).unzip()
        };
        let noisy =
            problem.controller.observation.as_ref().is_some_and(|observation| observation.noise.is_some());
        Self {
            state_names: (0..problem.states()).map(|axis| problem.state_name(axis)).collect(),
            targets,
            region: problem.region.clone(),
            initial: problem.initial.clone(),
            uncertain: noisy || problem.plant.disturbance.is_some(),
            problem: Fingerprint::of_problem(problem),
            controller: Fingerprint::of_network(&problem.controller.network),
            roles,
            safe: problem.safe.clone(),
            goal: problem.goal.clone(),
            parameters: problem.parameters.clone(),
            sample_time: problem.plant.sample_time,
            between_samples: problem.plant.covers_every_instant(),
        }
    }

    /// What one of the targets stands for.
    pub fn role(&self, target: usize) -> Role {
        self.roles.get(target).cloned().unwrap_or_else(|| Role::of_target(target, self.targets.len()))
    }

    /// The targets with their conditions compiled.
    ///
    /// # Errors
    /// If a condition is not a valid expression.
    pub fn shapes(&self) -> Result<Shapes, ProblemError> {
        let names = names_of(self.state_names.iter().cloned(), &self.parameters);
        let hazard = |(target, set): (usize, &Polytope)| Hazard::new(set.clone(), self.role(target), &names);
        self.targets.iter().enumerate().map(hazard).collect::<Result<_, _>>().map(Shapes)
    }
}

/// The targets of a [`Scene`], to try boxes against.
#[derive(Debug)]
pub struct Shapes(Vec<Hazard>);

/// Where a box lies, as far as that is proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// None of it is in the set.
    Outside,
    /// It may be partly in the set.
    Unknown,
    /// All of it is in the set.
    Inside,
}

impl Shapes {
    /// Where a box of states lies against one target, conditions included. The boundary of a way out is neither in nor outside it.
    pub fn overlap(&self, target: usize, sides: &[Interval]) -> Overlap {
        let hazard @ Hazard { set, conditions, role } = &self.0[target];
        let values = conditions.as_ref().map_or(Ok(Vec::new()), |conditions| conditions.ranges(sides));
        let values = values.unwrap_or_else(|_| vec![Interval::ALL]);
        // Each of these is at most zero in the target.
        let faces = Face::all(sides.len()).filter(|face| face.reach(set.bounds.sides()).is_finite());
        let slacks: Vec<Interval> = faces
            .map(|face| sides[face.axis].scale(face.sign()) - Interval::point(face.reach(set.bounds.sides())))
            .chain(set.cuts.iter().map(|cut| Interval::dot(&cut.normal, sides) - Interval::point(cut.offset)))
            .chain(values.iter().map(|value| value.scale(hazard.sign())))
            .collect();
        if slacks.iter().any(|slack| slack.lower > 0.0) {
            Overlap::Outside
        } else if slacks.iter().all(|slack| slack.upper < 0.0 || (slack.upper == 0.0 && !role.is_way_out())) {
            Overlap::Inside
        } else {
            Overlap::Unknown
        }
    }
}
