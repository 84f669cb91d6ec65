//! What makes a result mean less than it may seem to. `docs/results.md` lists the kinds.

use backreach_numeric::Interval;

use crate::closed_loop::{ClosedLoop, Question};
use crate::geometry::enclose;
use crate::problem::{Hazard, Source, key};
use crate::results::{Caveat, RegionExit, Report, Verdict, Verification};

pub(super) fn of_verdict(
    system: &ClosedLoop<'_>,
    result: &Verification,
    undefined: Option<&str>,
) -> Vec<Caveat> {
    let mut caveats = of_loop(system);
    if result.verdict == Verdict::Safe {
        caveats.extend(sample_times(system));
    }
    caveats.extend(result.region_exit.as_ref().map(|exit| region_exit(system, exit)));
    for hazard in firsts_of_sources(system)
        .filter(|hazard| hazard.role.clause.from.is_some_and(|from| from > system.horizon()))
    {
        let message = format!(
            "`{}` applies only after the horizon of {} steps, so it was not checked",
            key(hazard.role.source),
            system.horizon()
        );
        caveats.push(Caveat::new("window", message));
    }
    if result.violation.as_ref().is_some_and(|violation| violation.grazes) {
        let message = "the counterexample comes within rounding of a boundary: simulation shows it, and no enclosure proves it";
        caveats.push(Caveat::new("grazing", message));
    }
    caveats
        .extend(undefined.filter(|_| matches!(result.verdict, Verdict::Unknown { .. })).map(undefined_loop));
    caveats
}

pub(super) fn region_exit(system: &ClosedLoop<'_>, exit: &RegionExit) -> Caveat {
    let step = exit.example.states.len() - 1;
    let message = format!(
        "{:.0}% of {} sampled runs leave the region, the first at step {step}{}; the verdict covers a run only inside it",
        (100.0 * exit.fraction).max(1.0),
        exit.samples,
        if step >= system.horizon() { ", past the horizon" } else { "" },
    );
    Caveat::new("region-exit", message)
}

pub(super) fn of_sets(system: &ClosedLoop<'_>, report: &Report, undefined: Option<&str>) -> Vec<Caveat> {
    let mut caveats = of_loop(system);
    caveats.extend(sample_times(system));
    let timed = |hazard: &&Hazard| (hazard.role.clause.from, hazard.role.clause.until) != (None, None);
    for hazard in firsts_of_sources(system).filter(timed).filter(|_| !report.forward) {
        let message = format!(
            "backward sets do not know the time, so `{}` counts at every step, whatever its `from` and `until`",
            key(hazard.role.source)
        );
        caveats.push(Caveat::new("window", message));
    }
    if system.problem.goal.is_some() && !report.forward {
        caveats.push(Caveat::new("unused-part", "`goal` plays no role in backward sets; `verify` checks it"));
    }
    if system.problem.region.is_none() && system.stated_region().is_some() {
        let message = "with no [region], these sets cover runs only until they first leave `safe`; give a [region] to \
                       follow them further";
        caveats.push(Caveat::new("region", message));
    }
    caveats.extend(grazing(report));
    let sampled = || (!report.forward).then(|| system.undefined_state()).flatten();
    let reason =
        undefined.map(str::to_owned).or_else(|| sampled().map(|state| format!("it has none from {state:?}")));
    caveats.extend(reason.as_deref().map(undefined_loop));
    caveats
}

/// The caveat of witnesses that only graze, if a report has some.
pub(super) fn grazing(report: &Report) -> Option<Caveat> {
    let count = report.steps.iter().flat_map(|step| &step.witnesses).filter(|witness| witness.grazes).count();
    let message = format!(
        "{count} of the witnesses come within rounding of a boundary, so the gaps that they set rest on simulation"
    );
    (count > 0).then(|| Caveat::new("grazing", message))
}

/// Those that every question has.
fn of_loop(system: &ClosedLoop<'_>) -> Vec<Caveat> {
    let (problem, plant) = (system.problem, &system.problem.plant);
    let mut caveats: Vec<_> =
        problem.controller.notes.iter().map(|note| Caveat::new("model", note)).collect();
    if plant.continuous().is_some()
        && plant.disturbance.as_ref().is_some_and(|each| each.continuous.is_none())
    {
        let message = "the disturbance was not sampled with the plant: E w is added once to each next state. If it belongs to the \
                       derivative, give [disturbance] `continuous = true`; `continuous = false` says that this is meant";
        caveats.push(Caveat::new("disturbance", message));
    }
    let is_target = |hazard: &&Hazard| {
        matches!(hazard.role.source, Source::Target(_)) && system.question != Question::Forward
    };
    for hazard in system.hazards.iter().filter(is_target).filter(|hazard| is_empty(hazard)).take(10) {
        let message = format!(
            "`{}` is empty, so the result says nothing of it; check its half-spaces and conditions",
            key(hazard.role.source)
        );
        caveats.push(Caveat::new("empty-target", message));
    }
    if let Some(controls) = system.constant_controls() {
        let message = format!(
            "the controller is the constant {controls:?}, whatever the state; check the model's weights and input limits, and the control limits"
        );
        caveats.push(Caveat::new("constant-controller", message));
    }
    caveats
}

/// Whether it has no member within a million times the size of its own numbers. No proof rests on this.
fn is_empty(hazard: &Hazard) -> bool {
    let mut set = hazard.set.clone();
    let ends = set.bounds.sides().iter().flat_map(|side| [side.lower, side.upper]);
    let offsets = set.cuts.iter().flat_map(|cut| cut.normal.iter().map(|a| cut.offset / a));
    let size =
        ends.chain(offsets).filter(|end| end.is_finite()).fold(1.0, |size: f64, end| size.max(end.abs()));
    if !set.cuts.is_empty() {
        set.bounds.restrict(&vec![Interval::around(0.0, 1e6 * size); set.dimension()]);
    }
    let Ok(mut bounds) = enclose(&set) else { return true };
    hazard.conditions.as_ref().is_some_and(|conditions| {
        let met = vec![Interval::new(f64::NEG_INFINITY, 0.0); conditions.len()];
        conditions.contract(&met, bounds.sides_mut()).is_err()
    })
}

fn sample_times(system: &ClosedLoop<'_>) -> Option<Caveat> {
    let plant = &system.problem.plant;
    let cure = if system.question == Question::Verdict {
        "; `between_samples = true` in [plant] covers every instant"
    } else {
        ""
    };
    let period = plant.sample_time.map_or(String::new(), |seconds| format!(", every {seconds} s"));
    let message = format!(
        "this covers the sample times only{period}, and a run may pass through a target between two of them{cure}"
    );
    let acknowledged = plant.between_samples == Some(false) && system.question != Question::Verdict;
    (plant.is_continuous() && !system.every_instant && !acknowledged)
        .then(|| Caveat::new("sample-times", message))
}

fn undefined_loop(reason: &str) -> Caveat {
    Caveat::new("undefined", format!("the loop may have no next state: {reason}"))
}

/// One hazard for each table of the problem.
fn firsts_of_sources<'s>(system: &'s ClosedLoop<'_>) -> impl Iterator<Item = &'s Hazard> {
    system.hazards.chunk_by(|a, b| a.role.source == b.role.source).map(|hazards| &hazards[0]).take(10)
}
