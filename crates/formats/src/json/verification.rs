//! The JSON of a verdict.

use backreach::{
    Aabb, AllTime, Caveat, RegionExit, Scene, Stats, Trajectory, Verdict, Verification, Violation,
};
use serde::{Deserialize, Serialize};

use super::wire::{Lazy, List, Number, Wire, list, one};
use crate::format;
use crate::stored::{Fault, stop_name, stop_named};

#[derive(Serialize, Deserialize)]
pub(super) struct VerificationForm<'a> {
    format: u32,
    verdict: String,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    warning: Option<String>,
    #[serde(default)]
    caveats: List<'a, Caveat>,
    horizon: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    violation: Option<ViolationForm<'a>>,
    #[serde(flatten)]
    counterexample: RunForm<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    undecided_step: Option<usize>,
    all_time: Option<AllTimeForm>,
    region_exit: Option<Lazy<'a, RegionExit>>,
    stats: Lazy<'a, Stats>,
    problem: Lazy<'a, Scene>,
    reachable: List<'a, Aabb>,
    runs: List<'a, Trajectory>,
}

impl Wire for Verification {
    type Form<'a> = VerificationForm<'a>;

    fn to_wire(&self) -> VerificationForm<'_> {
        let (verdict, counterexample, undecided) = match &self.verdict {
            Verdict::Safe => ("safe", RunForm::default(), None),
            Verdict::Unsafe(run) => ("unsafe", run.to_wire(), None),
            &Verdict::Unknown { reason, step, .. } => ("unknown", RunForm::default(), Some((reason, step))),
        };
        let warning = |exit: &RegionExit| {
            format!(
                "{:.1}% of the sampled runs leave the region, and the verdict covers only runs that stay in it; \
                 region_exit has an example",
                100.0 * exit.fraction
            )
        };
        VerificationForm {
            format: format::of_verification(self),
            caveats: list(&self.caveats),
            violation: self.violation.as_ref().map(|violation| ViolationForm::new(violation, &self.scene)),
            verdict: verdict.into(),
            warning: self.region_exit.as_ref().map(warning),
            horizon: self.horizon,
            counterexample,
            reason: undecided.map(|(reason, _)| stop_name(reason)),
            undecided_step: undecided.map(|(_, step)| step),
            all_time: self.all_time.and_then(|all_time| match all_time {
                AllTime::Empty(steps) => Some(AllTimeForm::Empty { steps }),
                AllTime::InsideTarget(steps) => Some(AllTimeForm::InsideTarget { steps }),
                AllTime::Returns { step, period } => Some(AllTimeForm::Returns { steps: step, period }),
                _ => None,
            }),
            region_exit: self.region_exit.as_ref().map(one),
            stats: one(&self.stats),
            problem: one(&self.scene),
            reachable: list(&self.reachable),
            runs: list(&self.runs),
        }
    }

    fn from_wire(form: VerificationForm<'_>) -> Result<Self, Fault> {
        let verdict = match (form.verdict.as_str(), form.reason, form.undecided_step) {
            ("safe", ..) => Verdict::Safe,
            ("unsafe", ..) => Verdict::Unsafe(Trajectory::from_wire(form.counterexample)?),
            ("unknown", Some(reason), Some(step)) => Verdict::unknown(stop_named(&reason)?, step),
            _ => return Err("its verdict is not safe, unsafe, or unknown with a reason and a step".into()),
        };
        let mut verification = Self::new(verdict, form.horizon, form.problem.get());
        verification.all_time = form.all_time.map(|all_time| match all_time {
            AllTimeForm::Empty { steps } => AllTime::Empty(steps),
            AllTimeForm::InsideTarget { steps } => AllTime::InsideTarget(steps),
            AllTimeForm::Returns { steps, period } => AllTime::Returns { step: steps, period },
        });
        verification.region_exit = form.region_exit.map(Lazy::get);
        verification.stats = form.stats.get();
        verification.reachable = form.reachable.get();
        verification.runs = form.runs.get();
        verification.caveats = form.caveats.get();
        verification.violation = form.violation.map(ViolationForm::into_violation);
        Ok(verification)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "reason", rename_all = "kebab-case")]
enum AllTimeForm {
    Empty { steps: usize },
    InsideTarget { steps: usize },
    Returns { steps: usize, period: usize },
}

#[derive(Serialize, Deserialize)]
struct ViolationForm<'a> {
    target: usize,
    #[serde(skip_deserializing)]
    label: String,
    step: Number,
    #[serde(skip_deserializing)]
    seconds: Option<Number>,
    state: List<'a, f64>,
    grazes: bool,
}

impl<'a> ViolationForm<'a> {
    fn new(violation: &'a Violation, scene: &Scene) -> Self {
        Self {
            target: violation.target,
            label: scene.role(violation.target).label,
            step: Number(violation.time),
            seconds: scene.sample_time.map(|period| Number(period * violation.time)),
            state: list(&violation.state),
            grazes: violation.grazes,
        }
    }

    fn into_violation(self) -> Violation {
        let mut violation = Violation::default();
        (violation.target, violation.time) = (self.target, self.step.0);
        (violation.state, violation.grazes) = (self.state.get(), self.grazes);
        violation
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RunForm<'a> {
    #[serde(skip_serializing_if = "List::is_empty")]
    trajectory: List<'a, Vec<f64>>,
    #[serde(skip_serializing_if = "List::is_empty")]
    controls: List<'a, Vec<f64>>,
    #[serde(skip_serializing_if = "List::is_empty")]
    disturbances: List<'a, Vec<f64>>,
    #[serde(skip_serializing_if = "List::is_empty")]
    noises: List<'a, Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    actions: Vec<usize>,
}

impl Wire for Trajectory {
    type Form<'a> = RunForm<'a>;

    fn to_wire(&self) -> RunForm<'_> {
        RunForm {
            trajectory: list(&self.states),
            controls: list(&self.controls),
            disturbances: list(&self.disturbances),
            noises: list(&self.noises),
            actions: self.actions.clone(),
        }
    }

    fn from_wire(form: RunForm<'_>) -> Result<Self, Fault> {
        let mut run = Self::default();
        (run.states, run.controls) = (form.trajectory.get(), form.controls.get());
        (run.disturbances, run.noises) = (form.disturbances.get(), form.noises.get());
        run.actions = form.actions;
        Ok(run)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct RegionExitForm<'a> {
    samples: usize,
    fraction: Number,
    earliest_fraction: Number,
    example: Lazy<'a, Trajectory>,
}

impl Wire for RegionExit {
    type Form<'a> = RegionExitForm<'a>;

    fn to_wire(&self) -> RegionExitForm<'_> {
        RegionExitForm {
            samples: self.samples,
            fraction: Number(self.fraction),
            earliest_fraction: Number(self.earliest_fraction),
            example: one(&self.example),
        }
    }

    fn from_wire(form: RegionExitForm<'_>) -> Result<Self, Fault> {
        let mut exit = Self::default();
        (exit.samples, exit.example) = (form.samples, form.example.get());
        (exit.fraction, exit.earliest_fraction) = (form.fraction.0, form.earliest_fraction.0);
        Ok(exit)
    }
}
