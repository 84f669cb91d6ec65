//! The methods that work on a verdict beside the flow, and their turns.

use backreach_sets::Aabb;

use super::look::Look;
use super::tuning::{DELAY, DELAY_PER_ENTRY, FALSIFIER_SHARE, LAST_DESCENTS, LOOK_SHARE, SHORT, SIDE_SHARE};
use crate::closed_loop::{ClosedLoop, Uncertainty, Work};
use crate::methods::falsify::{Counterexample, Falsifier, Samples};
use crate::methods::flow::{self, Safety};
use crate::methods::tubes::WitnessSearch;
use crate::methods::{Board, Job, TargetCell};
use crate::runtime::{Progress, Scheduler, Stop, Turn};

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Flow,
    Falsifier,
    Look,
    Tubes,
}

pub(super) enum Decision {
    Safe,
    Unsafe(Counterexample),
    /// With the first step that is undecided.
    Unknown(Stop, usize),
}

pub(super) struct Aides<'a> {
    job: Job<'a>,
    start: &'a Uncertainty,
    /// About how far each state travels.
    units: &'a [f64],
    scheduler: Scheduler<Method>,
    pub(super) falsifier: Falsifier<'a>,
    /// The turns that it has left once every method of proof has given up.
    descents_left: usize,
    pub(super) look: Look<'a>,
    tubes: WitnessSearch<'a>,
    pub(super) board: Board<'a>,
    /// Boxes around all runs, made when they are first needed.
    envelope: Option<Vec<Aabb>>,
    envelope_work: Work,
}

impl<'a> Aides<'a> {
    /// `whole` has a cell for each hazard, and `finite` has the same within finite boxes.
    pub(super) fn new(
        job: Job<'a>,
        start: &'a Uncertainty,
        samples: &'a Samples,
        (whole, finite): (&'a [TargetCell], Option<&'a [TargetCell]>),
    ) -> Self {
        Self {
            job,
            start,
            units: &samples.units,
            scheduler: schedule(job.system),
            falsifier: Falsifier::new(job, start, samples),
            descents_left: LAST_DESCENTS,
            look: Look::new(job, finite.filter(|_| !job.system.every_instant)),
            tubes: WitnessSearch::new(job, &start.set, whole),
            board: Board::new(job.system, finite.unwrap_or(whole), Vec::new()),
            envelope: None,
            envelope_work: Work::default(),
        }
    }

    /// Notes a turn of the flow, and takes its guesses at a counterexample.
    pub(super) fn note(&mut self, flow: &mut Safety<'_>, turn: Turn) {
        self.scheduler.record(Method::Flow, turn);
        self.falsifier.suggest(flow.guesses.drain(..));
    }

    /// Takes turns until the verdict is decided, or else until it is the flow's turn.
    pub(super) fn catch_up(&mut self, flow: &Safety<'_>) -> Option<Decision> {
        loop {
            if let Some(found) = self.counterexample() {
                return Some(Decision::Unsafe(found));
            }
            self.tubes.skip_to(flow.first_undecided());
            let step = self.tubes.first_undecided();
            if step > self.job.system.horizon() || step >= self.look.needless_from() {
                return Some(Decision::Safe);
            } else if let Some(stop) = self.job.watch.stop_with(flow.bytes() + self.tubes.bytes()) {
                return Some(Decision::Unknown(stop, step));
            }
            self.descents_left -= usize::from(self.scheduler.only(Method::Falsifier));
            let Some(method) = self.scheduler.next().filter(|_| self.descents_left > 0) else {
                let stop = if flow.undefined.is_some() { Stop::Exhausted } else { Stop::Precision };
                return Some(Decision::Unknown(stop, step));
            };
            let cells = self.tubes.work.cells + self.board.work.cells;
            let turn = self.advance(method)?;
            self.scheduler.record(method, turn);
            self.report(flow, self.tubes.work.cells + self.board.work.cells - cells);
        }
    }

    /// Tells whoever watches that this many more cells are bounded.
    pub(super) fn report(&self, flow: &Safety<'_>, cells: u64) {
        self.job.watch.report(cells, || Progress {
            step: Some(self.tubes.first_undecided()),
            done: Some(flow.proven),
            ..Progress::default()
        });
    }

    /// One turn, unless it is the flow's.
    fn advance(&mut self, method: Method) -> Option<Turn> {
        match method {
            Method::Flow => None,
            Method::Falsifier => Some(self.falsifier.advance()),
            Method::Look => Some(self.look.advance(&mut self.board)),
            Method::Tubes => {
                let envelope = self.take_envelope(self.job.system.horizon());
                Some(self.tubes.advance(self.envelope.insert(envelope), &self.board))
            }
        }
    }

    fn counterexample(&mut self) -> Option<Counterexample> {
        let of_tubes = self.tubes.witness.take().map(|(hazard, run)| Counterexample {
            hazard,
            time: run.steps as f64,
            run,
        });
        self.falsifier.found.take().or(of_tubes)
    }

    /// Boxes around all runs, for at least this many steps.
    pub(super) fn take_envelope(&mut self, steps: usize) -> Vec<Aabb> {
        let (known, work) = (self.envelope.take(), &mut self.envelope_work);
        known.unwrap_or_else(|| flow::envelope(self.job, &self.start.set, steps, self.units, work))
    }

    pub(super) fn work(&self) -> [Work; 4] {
        [self.tubes.work, self.board.work, self.falsifier.work, self.envelope_work]
    }
}

fn schedule(system: &ClosedLoop<'_>) -> Scheduler<Method> {
    let mut scheduler = Scheduler::default();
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
