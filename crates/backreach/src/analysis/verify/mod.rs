//! Can a run from the initial set enter a hazard?
//!
//! After a few runs, four methods share the time. The flow and the tubes each prove steps clear, the look backward
//! makes all later steps needless, and the falsifier and the tubes look for a counterexample.

mod aides;
mod look;
mod tuning;

use std::sync::atomic::{AtomicBool, Ordering};

use aides::{Aides, Decision};
use backreach_sets::{Aabb, Face};
use tuning::{
    ALL_TIME_EFFORT, ALL_TIME_FACTORS, EXIT_HORIZONS, EXIT_STEPS, LAST_LOOK_EFFORT, SHORT, TELLING,
};

use super::{backward, caveats, forward};
use crate::closed_loop::{ClosedLoop, Simulator, Uncertainty};
use crate::methods::falsify::{Counterexample, Samples, region_exit};
use crate::methods::flow::{self, Safety};
use crate::methods::{Job, TargetCell};
use crate::problem::ProblemError;
use crate::results::{AllTime, Scene, Stats, Trajectory, Verdict, Verification, Violation};
use crate::runtime::{Turn, side_by_side};

/// The methods at work on one verdict.
struct Methods<'a> {
    job: Job<'a>,
    start: &'a Uncertainty,
    /// About how far each state travels.
    units: &'a [f64],
    flow: Safety<'a>,
    aides: Aides<'a>,
}

pub(crate) fn run(job: Job<'_>) -> Result<Verification, ProblemError> {
    let system = job.system;
    let start = forward::start(system)?;
    if system.hazards.is_empty() {
        return Err(ProblemError::new(
            "target",
            "is missing, so there is nothing to verify; add a [[target]], or a [safe] or a [goal] that has a limit",
        ));
    }
    let samples = Samples::new(job, &start);
    let whole = system
        .hazards
        .iter()
        .enumerate()
        .map(|(target, hazard)| TargetCell { target, set: hazard.set.clone() });
    // The LP methods see the samples alone, and only on the paper's kind of loop do they gain on the flow.
    let (whole, finite): (Vec<_>, _) =
        (whole.collect(), system.suits_lps().then(|| backward::targets(system).ok()).flatten());
    let mut methods = Methods {
        job,
        start: &start,
        units: &samples.units,
        flow: Safety::new(job, &start.set, &samples.units),
        aides: Aides::new(job, &start, &samples, (&whole, finite.as_deref())),
    };
    let mut result = Verification::new(Verdict::Safe, system.horizon(), Scene::of_loop(system));
    match methods.decide() {
        Decision::Safe => methods.complete_safe(&mut result),
        Decision::Unsafe(found) => {
            (result.verdict, result.violation) =
                (Verdict::Unsafe(Trajectory::of(system, &found.run)), Some(violation(system, &found)))
        }
        Decision::Unknown(reason, step) => result.verdict = Verdict::unknown(reason, step),
    }
    if result.verdict != Verdict::Safe {
        methods.complete_other(&mut result);
    }
    let Methods { flow, aides, .. } = &methods;
    aides.work().into_iter().chain([flow.work]).for_each(|work| result.stats += Stats::of(work));
    result.runs = samples.trajectories(system);
    result.caveats.splice(..0, caveats::of_verdict(system, &result, flow.undefined.as_deref()));
    Ok(result)
}

impl Methods<'_> {
    fn decide(&mut self) -> Decision {
        let Self { job, flow, aides, .. } = self;
        // One pass is worth having even when the time is up, since it may settle everything.
        let mut passes = aides.falsifier.found.is_none().then(|| flow.passes(|| true));
        loop {
            if let Some(passes) = passes {
                let (cells, turn) = (flow.work.cells, flow.record(passes));
                aides.note(flow, turn);
                aides.report(flow, flow.work.cells - cells);
            }
            // The flow's next passes do not depend on the others, so they start at once. If the others decide, those
            // are dropped, which keeps the result the same on any number of threads.
            let is_open = AtomicBool::new(true);
            let (decision, next) = side_by_side(
                job.threads,
                || aides.catch_up(flow).inspect(|_| is_open.store(false, Ordering::Relaxed)),
                || flow.passes(|| is_open.load(Ordering::Relaxed)),
            );
            match decision {
                Some(decision) => return decision,
                None => passes = Some(next),
            }
        }
    }

    /// Adds what any other verdict comes with: boxes for as long as they say something, and runs that leave the region.
    fn complete_other(&mut self, result: &mut Verification) {
        let (job, units) = (self.job, self.units);
        let steps = result
            .violation
            .as_ref()
            .map_or(job.system.horizon(), |violation| violation.time.ceil() as usize);
        let telling = |bounds: &Aabb| {
            bounds.sides().iter().zip(units).all(|(side, unit)| side.width() <= TELLING * unit)
        };
        result.reachable = self.aides.take_envelope(steps).into_iter().take_while(telling).collect();
        // Runs are not followed once they have left the safe set.
        let safe = job.system.problem.safe.as_ref();
        let left = safe
            .and_then(|safe| result.reachable.iter().position(|bounds| !safe.set.encloses(bounds.sides())));
        result.reachable.truncate(left.map_or(usize::MAX, |step| step + 1));
        if job.watch.stop().is_none() {
            result.region_exit = region_exit(job, self.start, job.system.horizon());
        }
    }

    /// Adds what a safe verdict comes with: its boxes, whether it holds for all time, and runs that leave the region.
    fn complete_safe(&mut self, result: &mut Verification) {
        let (job, system) = (self.job, self.job.system);
        let by_flow = self.flow.reachable();
        let (keeps_region, is_by_flow) = (self.flow.keeps_region(), by_flow.is_some());
        let boxes = by_flow.unwrap_or_else(|| self.aides.take_envelope(system.horizon()));
        let all_leave = boxes.len() <= system.horizon() && boxes.iter().all(Aabb::is_finite);
        let clear =
            boxes.into_iter().enumerate().map(|(step, bounds)| clear_of_hazards(system, step, bounds));
        result.reachable = clear.take_while(|bounds| bounds.is_finite() && !bounds.is_empty()).collect();
        result.region_exit =
            (!keeps_region).then(|| region_exit(job, self.start, system.horizon())).flatten();
        let keeps_region_for_good;
        (result.all_time, keeps_region_for_good) = self.all_time(is_by_flow);
        // Once every run has left the region, any box holds those that are left.
        if let Some(last) = result.reachable.last().filter(|_| all_leave && result.all_time.is_none()) {
            result.reachable.resize(system.horizon() + 1, last.clone());
        }
        if result.all_time.is_some()
            && result.region_exit.is_none()
            && !(keeps_region && keeps_region_for_good)
        {
            let steps = (EXIT_HORIZONS * system.horizon()).max(EXIT_STEPS);
            result
                .caveats
                .extend(region_exit(job, self.start, steps).map(|exit| caveats::region_exit(system, &exit)));
        }
    }

    /// Why the verdict holds at every horizon, if that is found, and whether runs are proven never to leave the region.
    fn all_time(&mut self, is_by_flow: bool) -> (Option<AllTime>, bool) {
        let system = self.job.system;
        let outlasts = |until: Option<usize>| until.is_none_or(|until| until > system.horizon());
        if system.problem.goal.is_some()
            || !system.hazards.iter().any(|hazard| outlasts(hazard.role.clause.until))
        {
            return (None, false);
        }
        let efforts =
            ALL_TIME_FACTORS.map(|factor| ALL_TIME_EFFORT + (factor * self.flow.work.effort as f64) as u64);
        if system.horizon() <= SHORT {
            self.look_on(u64::MAX);
        }
        if let Some(trap) = (is_by_flow && self.found_by_look().is_none())
            .then(|| flow::trap(&mut self.flow, efforts))
            .flatten()
        {
            return (Some(AllTime::Returns { step: trap.step, period: trap.period }), !trap.leaks);
        }
        self.look_on(LAST_LOOK_EFFORT);
        (self.found_by_look(), false)
    }

    fn look_on(&mut self, effort: u64) {
        let before = self.aides.board.work.effort;
        while self.aides.board.work.effort - before < effort
            && self.job.watch.stop().is_none()
            && self.aides.look.advance(&mut self.aides.board) != Turn::Finished
        {}
    }

    /// What the look backward found, if the steps before that are within the horizon, and so are proven.
    fn found_by_look(&self) -> Option<AllTime> {
        self.aides.look.found.filter(|_| self.aides.look.needless_from() <= self.job.system.horizon() + 1)
    }
}

fn violation(system: &ClosedLoop<'_>, found: &Counterexample) -> Violation {
    let mut simulator = Simulator::new(system);
    simulator.state.copy_from_slice(&found.run.first);
    (0..found.run.steps).for_each(|step| simulator.step(found.run.at(step)));
    let mut state = simulator.state.clone();
    if found.time.fract() > 0.0 {
        simulator.trace(found.time.fract(), &mut state);
    }
    Violation { target: found.hazard, time: found.time, state, grazes: found.run.grazes }
}

/// Cuts off the part of a box that lies in a hazard, where that is one slab, since no run is there.
fn clear_of_hazards(system: &ClosedLoop<'_>, step: usize, mut bounds: Aabb) -> Aabb {
    let boxes = system.hazards.iter().filter(|hazard| {
        hazard.applies(step, step) && hazard.set.cuts.is_empty() && hazard.conditions.is_none()
    });
    for sides in boxes.map(|hazard| hazard.set.bounds.sides()) {
        let mut faces =
            Face::all(system.states).filter(|face| face.reach(bounds.sides()) > face.reach(sides));
        if let (Some(face), None) = (faces.next(), faces.next()) {
            face.opposite().limit(bounds.sides_mut(), -face.reach(sides));
        }
    }
    bounds
}
