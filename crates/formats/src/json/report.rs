//! The JSON of a run.

use backreach::{
    Aabb, Caveat, Estimate, Polytope, Report, Scene, Stats, Step, TargetSet, UnionVolumes, Witness,
};
use serde::{Deserialize, Serialize};

use super::wire::{Lazy, List, Number, Wire, list, one};
use crate::format;
use crate::stored::{Fault, require, stop_name, stop_named};

#[derive(Serialize, Deserialize)]
pub(super) struct ReportForm<'a> {
    format: u32,
    horizon: usize,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    forward: bool,
    stop: String,
    #[serde(default)]
    caveats: List<'a, Caveat>,
    stats: Lazy<'a, Stats>,
    problem: Lazy<'a, Scene>,
    steps: Vec<StepForm<'a>>,
}

impl Wire for Report {
    type Form<'a> = ReportForm<'a>;

    fn to_wire(&self) -> ReportForm<'_> {
        ReportForm {
            format: format::of_report(self),
            forward: self.forward,
            caveats: list(&self.caveats),
            horizon: self.steps.len(),
            stop: stop_name(self.stop),
            stats: one(&self.stats),
            problem: one(&self.scene),
            steps: self
                .steps
                .iter()
                .zip(times(self.forward))
                .map(|(step, t)| StepForm::new(t, step))
                .collect(),
        }
    }

    fn from_wire(form: ReportForm<'_>) -> Result<Self, Fault> {
        let in_order = form.steps.iter().zip(times(form.forward)).all(|(step, t)| step.t == t);
        require(in_order && form.steps.len() == form.horizon, || "a step is missing or out of order".into())?;
        let mut report = Self::default();
        report.steps = form.steps.into_iter().map(StepForm::into_step).collect::<Result<_, _>>()?;
        report.stop = stop_named(&form.stop)?;
        report.scene = form.problem.get();
        report.stats = form.stats.get();
        (report.forward, report.caveats) = (form.forward, form.caveats.get());
        Ok(report)
    }
}

fn times(forward: bool) -> impl Iterator<Item = i64> {
    (1..).map(move |steps| if forward { steps } else { -steps })
}

/// The values of a disturbance or of noise at each step of one run.
type Sequence<'a> = List<'a, Vec<f64>>;

#[derive(Serialize, Deserialize)]
struct StepForm<'a> {
    t: i64,
    // The key is required, since null means proven empty.
    #[serde(deserialize_with = "Option::deserialize")]
    bounds: Option<Lazy<'a, Aabb>>,
    gap: Option<Number>,
    /// Keeps `gap` a number or null, which is what scripts compare.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    gap_infinite: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    union: Option<Lazy<'a, UnionVolumes>>,
    cells: List<'a, Polytope>,
    #[serde(default, skip_serializing_if = "List::is_empty")]
    inner: List<'a, Polytope>,
    witnesses: Vec<List<'a, f64>>,
    #[serde(default, skip_serializing_if = "all_empty")]
    witness_disturbances: Vec<Sequence<'a>>,
    #[serde(default, skip_serializing_if = "all_empty")]
    witness_noises: Vec<Sequence<'a>>,
    #[serde(default, skip_serializing_if = "all_default")]
    witness_targets: Vec<usize>,
    #[serde(default, skip_serializing_if = "all_default")]
    witness_grazes: Vec<bool>,
    #[serde(default, skip_serializing_if = "List::is_empty")]
    targets: List<'a, TargetSet>,
    #[serde(default, skip_serializing_if = "List::is_empty")]
    partition: List<'a, Aabb>,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimate: Option<Lazy<'a, Estimate>>,
}

fn all_empty(sequences: &[Sequence<'_>]) -> bool {
    sequences.iter().all(List::is_empty)
}

fn all_default<T: Default + PartialEq>(values: &[T]) -> bool {
    values.iter().all(|value| *value == T::default())
}

impl<'a> StepForm<'a> {
    fn new(t: i64, step: &'a Step) -> Self {
        let gap_infinite = step.gap == Some(f64::INFINITY);
        Self {
            t,
            bounds: step.bounds.as_ref().map(one),
            gap: step.gap.filter(|_| !gap_infinite).map(Number),
            gap_infinite,
            union: step.union.as_ref().map(one),
            cells: list(&step.cells),
            inner: list(&step.inner),
            witnesses: step.witnesses.iter().map(|witness| list(&witness.state)).collect(),
            witness_disturbances: step.witnesses.iter().map(|witness| list(&witness.disturbances)).collect(),
            witness_noises: step.witnesses.iter().map(|witness| list(&witness.noises)).collect(),
            witness_targets: step.witnesses.iter().map(|witness| witness.target).collect(),
            witness_grazes: step.witnesses.iter().map(|witness| witness.grazes).collect(),
            targets: list(&step.targets),
            partition: list(&step.partition),
            estimate: step.estimate.as_ref().map(one),
        }
    }

    fn into_step(self) -> Result<Step, Fault> {
        let lengths = [
            self.witness_disturbances.len(),
            self.witness_noises.len(),
            self.witness_targets.len(),
            self.witness_grazes.len(),
        ];
        let agree = lengths.iter().all(|&length| length == 0 || length == self.witnesses.len());
        require(agree, || format!("step t = {} lacks the values of some witnesses", self.t))?;
        let (mut disturbances, mut noises) =
            (self.witness_disturbances.into_iter(), self.witness_noises.into_iter());
        let (mut targets, mut grazes) = (self.witness_targets.into_iter(), self.witness_grazes.into_iter());
        let witness = |state: List<'_, f64>| {
            let mut witness = Witness::default();
            witness.state = state.get();
            witness.disturbances = disturbances.next().unwrap_or_default().get();
            witness.noises = noises.next().unwrap_or_default().get();
            (witness.target, witness.grazes) = (targets.next().unwrap_or(0), grazes.next().unwrap_or(false));
            witness
        };
        let mut step = Step::default();
        step.bounds = self.bounds.map(Lazy::get);
        step.gap = if self.gap_infinite { Some(f64::INFINITY) } else { self.gap.map(|gap| gap.0) };
        step.union = self.union.map(Lazy::get);
        step.cells = self.cells.get();
        step.inner = self.inner.get();
        step.witnesses = self.witnesses.into_iter().map(witness).collect();
        step.partition = self.partition.get();
        step.estimate = self.estimate.map(Lazy::get);
        step.targets = self.targets.get();
        Ok(step)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct TargetSetForm<'a> {
    #[serde(deserialize_with = "Option::deserialize")]
    bounds: Option<Lazy<'a, Aabb>>,
    gap: Option<Number>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    gap_infinite: bool,
}

impl Wire for TargetSet {
    type Form<'a> = TargetSetForm<'a>;

    fn to_wire(&self) -> TargetSetForm<'_> {
        let gap_infinite = self.gap == Some(f64::INFINITY);
        let gap = self.gap.filter(|_| !gap_infinite).map(Number);
        TargetSetForm { bounds: self.bounds.as_ref().map(one), gap, gap_infinite }
    }

    fn from_wire(form: TargetSetForm<'_>) -> Result<Self, Fault> {
        let mut set = Self::default();
        set.bounds = form.bounds.map(Lazy::get);
        set.gap = if form.gap_infinite { Some(f64::INFINITY) } else { form.gap.map(|gap| gap.0) };
        Ok(set)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct UnionForm {
    outer: Number,
    inner: Number,
    exact: bool,
    #[serde(skip_deserializing)]
    gap: Option<Number>,
}

impl Wire for UnionVolumes {
    type Form<'a> = UnionForm;

    fn to_wire(&self) -> UnionForm {
        UnionForm {
            outer: Number(self.outer),
            inner: Number(self.inner),
            exact: self.exact,
            gap: self.gap().map(Number),
        }
    }

    fn from_wire(form: UnionForm) -> Result<Self, Fault> {
        let mut volumes = Self::default();
        (volumes.outer, volumes.inner, volumes.exact) = (form.outer.0, form.inner.0, form.exact);
        Ok(volumes)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct EstimateForm<'a> {
    hits: usize,
    box_error: Option<Number>,
    rotated_error: Option<Number>,
    states: List<'a, Vec<f64>>,
}

impl Wire for Estimate {
    type Form<'a> = EstimateForm<'a>;

    fn to_wire(&self) -> EstimateForm<'_> {
        EstimateForm {
            hits: self.hits,
            box_error: self.box_error.map(Number),
            rotated_error: self.rotated_error.map(Number),
            states: list(&self.states),
        }
    }

    fn from_wire(form: EstimateForm<'_>) -> Result<Self, Fault> {
        let mut estimate = Self::default();
        estimate.hits = form.hits;
        estimate.box_error = form.box_error.map(|error| error.0);
        estimate.rotated_error = form.rotated_error.map(|error| error.0);
        estimate.states = form.states.get();
        Ok(estimate)
    }
}
