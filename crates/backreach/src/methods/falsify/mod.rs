//! The search for a counterexample: a few runs, and then descent along the gradient from those that come nearest.
//!
//! A run's *margin* is its distance from a hazard at the time when it is nearest. Each descent goes toward the
//! vertex of the initial set and of the noises and disturbances that is best to first order (Frank–Wolfe).

mod descent;
mod samples;
mod tuning;

use descent::Descent;
use rand::RngExt;
pub(crate) use samples::{Samples, region_exit};
use tuning::GUESSES;

use super::{Guess, Job};
use crate::closed_loop::{Scenario, Uncertainty, Work};
use crate::geometry::{Random, random};
use crate::runtime::Turn;

/// A run that is confirmed to be in a hazard.
pub(crate) struct Counterexample {
    /// It ends at the first sample from that time on.
    pub(crate) run: Scenario,
    pub(crate) hazard: usize,
    /// Counted in steps.
    pub(crate) time: f64,
}

pub(crate) struct Falsifier<'a> {
    job: Job<'a>,
    start: &'a Uncertainty,
    descent: Descent<'a>,
    /// The sampled runs that have not had their descent, the nearest last.
    samples: Vec<Scenario>,
    /// Where the flow last could not tell, the latest last.
    guesses: Vec<Guess>,
    random: Random,
    turns: u64,
    pub(crate) found: Option<Counterexample>,
    pub(crate) work: Work,
}

impl<'a> Falsifier<'a> {
    /// Looks at the sampled runs, one of which may be a counterexample already.
    pub(crate) fn new(job: Job<'a>, start: &'a Uncertainty, samples: &'a Samples) -> Self {
        let mut descent = Descent::new(job, start, &samples.units);
        let runs = samples.scenarios.iter().zip(&samples.paths);
        let mut ranked: Vec<_> =
            runs.map(|(run, path)| (descent.nearest_on(&path.states), run.clone())).collect();
        let key = |nearest: &descent::Nearest| {
            if nearest.margin <= 0.0 { (0, nearest.time) } else { (1, nearest.margin) }
        };
        ranked.sort_by(|a, b| key(&b.0).partial_cmp(&key(&a.0)).unwrap_or(std::cmp::Ordering::Equal));
        let hits = ranked.iter().rev().take_while(|(nearest, _)| nearest.margin <= 0.0);
        let found = hits.take(3).find_map(|(nearest, run)| {
            descent.descend(run.clone(), Some((nearest.hazard, nearest.time.ceil() as usize)))
        });
        let samples = ranked.into_iter().map(|(_, run)| run).collect();
        Self {
            job,
            start,
            descent,
            samples,
            guesses: Vec::new(),
            random: random(1),
            turns: 0,
            found,
            work: Work::default(),
        }
    }

    pub(crate) fn suggest(&mut self, guesses: impl IntoIterator<Item = Guess>) {
        self.guesses.extend(guesses);
        self.guesses.drain(..self.guesses.len().saturating_sub(GUESSES));
    }

    /// One descent: from a guess and from a sampled run in turn.
    pub(crate) fn advance(&mut self) -> Turn {
        let (system, horizon) = (self.job.system, self.job.system.horizon());
        self.turns += 1;
        let (run, focus) = match self.guesses.pop_if(|_| !self.turns.is_multiple_of(3)) {
            Some(Guess { mut first, hazard, step }) => {
                self.start.pull_in(&mut first);
                (Scenario::nominal(system, &first, horizon), Some((hazard, step)))
            }
            None => match self.samples.pop() {
                Some(run) => (run, None),
                None => {
                    let focus = (
                        self.random.random_range(0..system.hazards.len()),
                        self.random.random_range(0..=horizon),
                    );
                    (
                        samples::draw(system, self.start, &mut self.random, true),
                        self.random.random_bool(0.5).then_some(focus),
                    )
                }
            },
        };
        self.found = self.descent.descend(run, focus);
        let work = self.descent.take_work();
        self.work += work;
        Turn::Worked(work.effort)
    }
}
