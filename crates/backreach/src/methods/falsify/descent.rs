//! One descent of a run's margin.

use std::ops::{Range, RangeInclusive};

use super::Counterexample;
use super::tuning::{CHORD_POINTS, GRADIENTS, OVERSHOOT, SECTIONS, STALLED};
use crate::closed_loop::{Adjoint, Depth, Ends, Replayer, Scenario, Uncertainty, Work};
use crate::methods::Job;

/// Where a run is first in a hazard, or else nearest to one.
#[derive(Clone)]
pub(super) struct Nearest {
    pub(super) margin: f64,
    pub(super) hazard: usize,
    pub(super) time: f64,
    state: Vec<f64>,
}

/// The hazards and the steps that a margin is measured over.
struct Window {
    hazards: Range<usize>,
    steps: RangeInclusive<usize>,
}

pub(super) struct Descent<'a> {
    job: Job<'a>,
    start: &'a Uncertainty,
    units: &'a [f64],
    adjoint: Adjoint<'a>,
    depth: Depth<'a>,
    replayer: Replayer<'a>,
    effort: u64,
}

impl<'a> Descent<'a> {
    pub(super) fn new(job: Job<'a>, start: &'a Uncertainty, units: &'a [f64]) -> Self {
        let system = job.system;
        Self {
            job,
            start,
            units,
            adjoint: Adjoint::new(system),
            depth: Depth::new(system),
            replayer: Replayer::new(system),
            effort: 0,
        }
    }

    /// Lowers a run's margin, near a hazard and a step if they are given. A counterexample that only grazes is
    /// returned if no better one follows.
    pub(super) fn descend(
        &mut self,
        mut run: Scenario,
        focus: Option<(usize, usize)>,
    ) -> Option<Counterexample> {
        let (mut nearest, mut grazing) = (self.nearest(&run, &self.window(focus)), None);
        for _ in 0..GRADIENTS {
            if let Some(found) = (nearest.margin <= 0.0).then(|| self.confirm(&run, &nearest)).flatten() {
                if !found.run.grazes {
                    return Some(found);
                }
                grazing = Some(found);
            }
            if !nearest.margin.is_finite() || self.job.watch.stop().is_some() {
                break;
            }
            let Some(better) = self.improve(&run, &nearest) else { break };
            (run, nearest) = better;
        }
        grazing
    }

    /// One step along the gradient, if that gains enough.
    fn improve(&mut self, run: &Scenario, nearest: &Nearest) -> Option<(Scenario, Nearest)> {
        let gradient = self.depth.gradient(nearest.hazard, &nearest.state, self.units);
        let downhill: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        let (vertex, gain) = self.adjoint.steepest(run, self.start, &downhill, nearest.time);
        let least = STALLED * nearest.margin.abs();
        (gain > least).then_some(())?;
        let window = self.window(Some((nearest.hazard, nearest.time.ceil() as usize)));
        let to_zero = (OVERSHOOT * nearest.margin.abs() / gain).clamp(1e-9, 0.4);
        [1.0, to_zero, 0.3 * to_zero, 0.05 * to_zero].into_iter().find_map(|share| {
            let mut trial = run.clone();
            trial.move_toward(&vertex, share);
            let reached = self.nearest(&trial, &window);
            (reached.margin < nearest.margin - least).then_some((trial, reached))
        })
    }

    fn window(&self, focus: Option<(usize, usize)>) -> Window {
        let system = self.job.system;
        match focus {
            None => Window { hazards: 0..system.hazards.len(), steps: 0..=system.horizon() },
            Some((hazard, step)) => Window {
                hazards: hazard..hazard + 1,
                steps: step - step / 4..=system.horizon().min(step + 1 + step / 4),
            },
        }
    }

    /// For a run with these states, end to end.
    pub(super) fn nearest_on(&mut self, states: &[f64]) -> Nearest {
        self.nearest_among(states, &self.window(None))
    }

    fn nearest(&mut self, run: &Scenario, window: &Window) -> Nearest {
        let (simulator, mut states) = (&mut self.adjoint.simulator, run.first.clone());
        simulator.state.copy_from_slice(&run.first);
        for step in 0..*window.steps.end() {
            if !self.job.system.region.contains(&simulator.state)
                || (step % 16 == 15 && self.job.watch.stop().is_some())
            {
                break;
            }
            simulator.step(run.at(step));
            states.extend(&simulator.state);
        }
        let nearest = self.nearest_among(&states, window);
        let is_between =
            self.job.system.every_instant && (nearest.margin > 0.0 || nearest.time.fract() > 0.0);
        if is_between && nearest.margin.is_finite() { self.refine(run, &states, nearest) } else { nearest }
    }

    /// Goes by the samples, and by straight lines between them where every instant counts.
    fn nearest_among(&mut self, states: &[f64], window: &Window) -> Nearest {
        let (system, n) = (self.job.system, self.job.system.states);
        let mut nearest =
            Nearest { margin: f64::INFINITY, hazard: 0, time: 0.0, state: states[..n].to_vec() };
        let mut point = vec![0.0; n];
        for (step, state) in states.chunks(n).enumerate().filter(|(step, _)| window.steps.contains(step)) {
            let points = if system.every_instant && step > 0 { CHORD_POINTS } else { 1 };
            for back in (0..points).map(|point| point as f64 / points as f64) {
                let earlier = &states[step.saturating_sub(1) * n..];
                point
                    .iter_mut()
                    .zip(state)
                    .zip(earlier)
                    .for_each(|((x, now), before)| *x = now + back * (before - now));
                let first = if back > 0.0 { step - 1 } else { step };
                for hazard in
                    window.hazards.clone().filter(|&hazard| system.hazards[hazard].applies(first, step))
                {
                    let margin = self.depth.margin(hazard, &point, self.units);
                    // The boundary of a way out is not part of it.
                    let margin = if margin == 0.0 && system.hazards[hazard].role.is_way_out() {
                        f64::EPSILON
                    } else {
                        margin
                    };
                    if margin < nearest.margin && (back == 0.0 || nearest.margin > 0.0) {
                        nearest = Nearest { margin, hazard, time: step as f64 - back, state: point.clone() };
                    }
                    self.effort += 100 * n as u64;
                }
            }
            if nearest.margin <= 0.0 {
                break;
            }
        }
        nearest
    }

    /// Finds the true nearest instant, in the periods that hold or touch the time which straight lines gave.
    fn refine(&mut self, run: &Scenario, states: &[f64], rough: Nearest) -> Nearest {
        let (system, n, hazard) = (self.job.system, self.job.system.states, rough.hazard);
        let periods = (rough.time.ceil() as usize).saturating_sub(1)
            ..(rough.time as usize + 1).min(states.len() / n - 1);
        let mut best = Nearest {
            margin: if rough.time.fract() > 0.0 { f64::INFINITY } else { rough.margin },
            ..rough.clone()
        };
        for period in periods.filter(|&period| system.hazards[hazard].applies(period, period + 1)) {
            let (simulator, mut state) = (&mut self.adjoint.simulator, vec![0.0; n]);
            simulator.state.copy_from_slice(&states[period * n..][..n]);
            simulator.step(run.at(period));
            let centre = rough.time - period as f64;
            golden_section((centre - 0.25).max(0.0), (centre + 0.25).min(1.0), |share| {
                simulator.trace(share, &mut state);
                let margin = self.depth.margin(hazard, &state, self.units);
                if margin < best.margin {
                    best = Nearest { margin, hazard, time: period as f64 + share, state: state.clone() };
                }
                margin
            });
        }
        best
    }

    /// Confirms the first violation of a run that is in a hazard at this time, or else that one.
    fn confirm(&mut self, run: &Scenario, nearest: &Nearest) -> Option<Counterexample> {
        let whole = Window { steps: 0..=nearest.time.ceil() as usize, ..self.window(None) };
        let first = self.nearest(run, &whole);
        [&first, nearest].into_iter().filter(|each| each.margin <= 0.0).find_map(
            |&Nearest { hazard, time, .. }| {
                let ends = Ends {
                    start: Some(&self.start.set),
                    hazard,
                    target: &self.job.system.hazards[hazard].set,
                };
                let mut run = run.shortened(time.ceil() as usize);
                let confirmed = match time.fract() {
                    0.0 => self.replayer.confirms(&mut run, ends),
                    share => self.replayer.confirms_between(&mut run, ends, share),
                };
                confirmed.then_some(Counterexample { run, hazard, time })
            },
        )
    }

    pub(super) fn take_work(&mut self) -> Work {
        let effort = std::mem::take(&mut self.effort)
            + self.adjoint.simulator.take_effort()
            + self.replayer.take_work().effort;
        Work { effort: effort + 1000, ..Work::default() }
    }
}

/// Evaluates a function at points that close in on its least value.
fn golden_section(mut low: f64, mut high: f64, mut function: impl FnMut(f64) -> f64) {
    const RATIO: f64 = 0.618_033_988_749_895;
    let mut inner = low + RATIO * (high - low);
    let mut least = function(inner);
    for _ in 0..SECTIONS {
        let other = high + RATIO * (low - high);
        match function(other) {
            value if value < least => (high, inner, least) = (inner, other, value),
            _ => (low, high) = (high, other),
        }
    }
}
