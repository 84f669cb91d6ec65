//! Can a run from the initial set enter a hazard?
//!
//! After a few runs, four methods share the time. The flow and the tubes each prove steps clear, the look backward
//! makes all later steps needless, and the falsifier and the tubes look for a counterexample.

mod look;
mod tuning;

use backreach_sets::{Aabb, Face};
use look::Look;
use tuning::{
    ALL_TIME_EFFORT, ALL_TIME_FACTORS, DELAY, DELAY_PER_ENTRY, EXIT_HORIZONS, EXIT_STEPS, FALSIFIER_SHARE,
    LAST_DESCENTS, LAST_LOOK_EFFORT, LOOK_SHARE, SHORT, SIDE_SHARE, TELLING,
};

use super::{backward, caveats, forward};
use crate::closed_loop::{ClosedLoop, Simulator, Uncertainty, Work};
use crate::methods::falsify::{Counterexample, Falsifier, Samples, region_exit};
use crate::methods::flow::{self, Safety};
use crate::methods::tubes::WitnessSearch;
use crate::methods::{Board, Job, TargetCell};
use crate::problem::ProblemError;
use crate::results::{AllTime, Scene, Stats, Trajectory, Verdict, Verification, Violation};
use crate::runtime::{Progress, Scheduler, Stop, Turn};

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Flow,
    Falsifier,
    Look,
    Tubes,
}

/// The methods at work on one verdict.
struct Methods<'a> {
    job: Job<'a>,
    start: &'a Uncertainty,
    /// About how far each state travels.
    units: &'a [f64],
    flow: Safety<'a>,
    falsifier: Falsifier<'a>,
    look: Look<'a>,
    tubes: WitnessSearch<'a>,
    board: Board<'a>,
    /// Boxes around all runs, made when they are first needed.
    envelope: Option<Vec<Aabb>>,
    work: Work,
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
        falsifier: Falsifier::new(job, &start, &samples),
        look: Look::new(job, finite.as_deref().filter(|_| !system.every_instant)),
        tubes: WitnessSearch::new(job, &start.set, &whole),
        board: Board::new(system, finite.as_ref().unwrap_or(&whole), Vec::new()),
        envelope: None,
        work: Work::default(),
    };
    let mut result = Verification::new(Verdict::Safe, system.horizon(), Scene::of_loop(system));
    match methods.decide() {
        Ok(()) => methods.complete_safe(&mut result),
        Err(NotSafe::Unsafe(found)) => {
            (result.verdict, result.violation) =
                (Verdict::Unsafe(Trajectory::of(system, &found.run)), Some(violation(system, &found)))
        }
        Err(NotSafe::Unknown(reason, step)) => result.verdict = Verdict::unknown(reason, step),
    }
    if result.verdict != Verdict::Safe {
        methods.complete_other(&mut result);
    }
    let Methods { flow, tubes, board, falsifier, work, .. } = &methods;
    [flow.work, tubes.work, board.work, falsifier.work, *work]
        .into_iter()
        .for_each(|work| result.stats += Stats::of(work));
    result.runs = samples.trajectories(system);
    result.caveats.splice(..0, caveats::of_verdict(system, &result, flow.undefined.as_deref()));
    Ok(result)
}

enum NotSafe {
    Unsafe(Counterexample),
    /// With the first step that is undecided.
    Unknown(Stop, usize),
}

impl Methods<'_> {
    fn decide(&mut self) -> Result<(), NotSafe> {
        let (job, mut scheduler, mut descents_left) = (self.job, self.schedule(), LAST_DESCENTS);
        // One pass is worth having even when the time is up, since it may settle everything.
        if self.falsifier.found.is_none() {
            scheduler.record(Method::Flow, self.advance(Method::Flow));
        }
        loop {
            if let Some(found) = self.counterexample() {
                return Err(NotSafe::Unsafe(found));
            }
            self.tubes.skip_to(self.flow.first_undecided());
            let step = self.tubes.first_undecided();
            if step > job.system.horizon() || step >= self.look.needless_from() {
                return Ok(());
            } else if let Some(stop) = job.watch.stop_with(self.flow.bytes() + self.tubes.bytes()) {
                return Err(NotSafe::Unknown(stop, step));
            }
            descents_left -= usize::from(scheduler.only(Method::Falsifier));
            let Some(method) = scheduler.next().filter(|_| descents_left > 0) else {
                return Err(NotSafe::Unknown(
                    if self.flow.undefined.is_some() { Stop::Exhausted } else { Stop::Precision },
                    step,
                ));
            };
            let cells = self.cells();
            scheduler.record(method, self.advance(method));
            job.watch.report(self.cells() - cells, || Progress {
                step: Some(step),
                done: Some(self.flow.proven),
                ..Progress::default()
            });
        }
    }

    fn schedule(&self) -> Scheduler<Method> {
        let (system, mut scheduler) = (self.job.system, Scheduler::default());
        let share = if system.horizon() <= SHORT { 1.0 } else { SIDE_SHARE };
        let delay = DELAY + DELAY_PER_ENTRY * (system.horizon() * system.states).pow(2) as u64;
        scheduler.add(Method::Flow, 1.0, 0);
        scheduler.add(Method::Falsifier, FALSIFIER_SHARE, 0);
        scheduler.add(Method::Look, LOOK_SHARE * share, 200 * DELAY);
        if system.suits_lps() && !system.every_instant {
            scheduler.add(Method::Tubes, share, delay);
        }
        scheduler
    }

    fn advance(&mut self, method: Method) -> Turn {
        match method {
            Method::Flow => {
                let turn = self.flow.advance();
                self.falsifier.suggest(self.flow.guesses.drain(..));
                turn
            }
            Method::Falsifier => self.falsifier.advance(),
            Method::Look => self.look.advance(&mut self.board),
            Method::Tubes => {
                let envelope = self.envelope.get_or_insert_with(|| {
                    flow::envelope(
                        self.job,
                        &self.start.set,
                        self.job.system.horizon(),
                        self.units,
                        &mut self.work,
                    )
                });
                self.tubes.advance(envelope, &self.board)
            }
        }
    }

    fn cells(&self) -> u64 {
        self.flow.work.cells + self.tubes.work.cells + self.board.work.cells
    }

    fn counterexample(&mut self) -> Option<Counterexample> {
        let of_tubes = self.tubes.witness.take().map(|(hazard, run)| Counterexample {
            hazard,
            time: run.steps as f64,
            run,
        });
        self.falsifier.found.take().or(of_tubes)
    }

    fn take_envelope(&mut self, steps: usize) -> Vec<Aabb> {
        self.envelope
            .take()
            .unwrap_or_else(|| flow::envelope(self.job, &self.start.set, steps, self.units, &mut self.work))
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
        result.reachable = self.take_envelope(steps).into_iter().take_while(telling).collect();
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
        let boxes = by_flow.unwrap_or_else(|| self.take_envelope(system.horizon()));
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
        let before = self.board.work.effort;
        while self.board.work.effort - before < effort
            && self.job.watch.stop().is_none()
            && self.look.advance(&mut self.board) != Turn::Finished
        {}
    }

    /// What the look backward found, if the steps before that are within the horizon, and so are proven.
    fn found_by_look(&self) -> Option<AllTime> {
        self.look.found.filter(|_| self.look.needless_from() <= self.job.system.horizon() + 1)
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
