//! Runs of the loop, in arithmetic that rounds to nearest.

use backreach_network::Evaluator;
use backreach_numeric::{Interval, Panel};
use backreach_sets::Polytope;
use rand::{RngExt, SeedableRng};

use super::System;
use crate::{Problem, ProblemError, Trajectory, Witness, limits};

pub(crate) type Random = rand_chacha::ChaCha8Rng;

pub(crate) fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub(crate) fn sample_box(sides: &[Interval], random: &mut Random, point: &mut [f64]) {
    for (x, side) in point.iter_mut().zip(sides) {
        *x = (side.lower + random.random::<f64>() * side.width()).min(side.upper);
    }
}

/// Steps the loop without allocating.
///
/// A *course* is all that decides a run, in one list: the first state, then each step's noise and disturbance.
pub(crate) struct Simulator<'a> {
    system: &'a System<'a>,
    evaluator: Evaluator<'a>,
    /// The last step's state and noise.
    input: Vec<f64>,
    /// The last step's state, control and disturbance.
    terms: Vec<f64>,
    chance: Vec<f64>,
    pub(crate) state: Vec<f64>,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(system: &'a System<'a>) -> Self {
        let n = system.states;
        Self {
            system,
            evaluator: Evaluator::new(&system.policy),
            input: vec![0.0; system.inputs()],
            terms: vec![0.0; system.dynamics(0).0.len()],
            chance: vec![0.0; system.chances()],
            state: vec![0.0; n],
        }
    }

    /// Advances the state under this noise, followed by this disturbance.
    pub(crate) fn step(&mut self, chance: &[f64]) {
        let (system, n) = (self.system, self.system.states);
        let (noise, disturbance) = chance.split_at(system.noise.dimension());
        self.input[..n].copy_from_slice(&self.state);
        self.input[n..].copy_from_slice(noise);
        let raw = self.evaluator.evaluate(&self.input);
        let controls = raw.iter().zip(system.limits).map(|(u, limit)| u.clamp(limit.lower, limit.upper));
        let values = self.state.iter().copied().chain(controls).chain(disturbance.iter().copied());
        self.terms.iter_mut().zip(values).for_each(|(term, value)| *term = value);
        for (i, x) in self.state.iter_mut().enumerate() {
            let (row, constant) = system.dynamics(i);
            *x = row.iter().zip(&self.terms).map(|(a, term)| a * term).sum::<f64>() + constant;
        }
    }

    /// The policy's input at the last step.
    pub(crate) fn input(&self) -> &[f64] {
        &self.input
    }

    /// The control at the last step.
    pub(crate) fn control(&self) -> &[f64] {
        &self.terms[self.system.states..][..self.system.limits.len()]
    }

    /// The sum of the sizes of the terms that made one state at the last step. A control that is near zero has
    /// come from larger numbers, which its limits hint at.
    pub(crate) fn size_of_terms(&self, axis: usize) -> f64 {
        let (row, constant) = self.system.dynamics(axis);
        let hidden = row[self.system.states..]
            .iter()
            .zip(self.system.limits)
            .map(|(a, limit)| a * limit.magnitude().min(1.0));
        row.iter()
            .zip(&self.terms)
            .map(|(a, term)| a * term)
            .chain(hidden)
            .fold(constant.abs(), |sum, term| sum + term.abs())
    }

    /// The policy's Jacobian at the last step, before saturation.
    pub(crate) fn jacobian(&mut self) -> &Panel {
        self.evaluator.jacobian()
    }

    /// Whether a run from the current state, under random noise and disturbance, stays in the region and is in
    /// one of `targets` after exactly `steps`.
    pub(crate) fn hits(&mut self, steps: usize, targets: &[Polytope], random: &mut Random) -> bool {
        let mut chance = std::mem::take(&mut self.chance);
        let stays = (0..steps).all(|_| {
            self.system.region.contains(&self.state) && {
                self.system.draw_chance(random, &mut chance);
                self.step(&chance);
                true
            }
        });
        self.chance = chance;
        stays && targets.iter().any(|target| target.contains(&self.state))
    }

    pub(crate) fn trajectory(&mut self, course: &[f64], steps: usize) -> Trajectory {
        let Witness { state, disturbances, noises } = self.system.witness(course, steps);
        self.state.copy_from_slice(&state);
        let mut run = Trajectory { states: vec![state], controls: Vec::new(), disturbances, noises };
        for step in 0..steps {
            self.step(self.system.chance(course, step));
            run.controls.push(self.control().to_vec());
            run.states.push(self.state.clone());
        }
        run
    }
}

impl System<'_> {
    /// The entries of a course for each step.
    pub(crate) fn chances(&self) -> usize {
        self.noise.dimension() + self.disturbance.dimension()
    }

    /// One step's part of a course.
    #[inline]
    pub(crate) fn chance<'c>(&self, course: &'c [f64], step: usize) -> &'c [f64] {
        &course[self.states + step * self.chances()..][..self.chances()]
    }

    pub(crate) fn draw_chance(&self, random: &mut Random, chance: &mut [f64]) {
        let (noise, disturbance) = chance.split_at_mut(self.noise.dimension());
        self.noise.sample(random, noise);
        self.disturbance.sample(random, disturbance);
    }

    pub(crate) fn witness(&self, course: &[f64], steps: usize) -> Witness {
        let noises = self.noise.dimension();
        let part = |range: std::ops::Range<usize>| {
            let steps = if range.is_empty() { 0 } else { steps };
            (0..steps).map(|step| self.chance(course, step)[range.clone()].to_vec()).collect()
        };
        let state = course[..self.states].to_vec();
        Witness { state, noises: part(0..noises), disturbances: part(noises..self.chances()) }
    }
}

impl Problem {
    /// The run from `start`, whether or not it stays in the region. Noise and disturbance take a value in the
    /// middle of their sets.
    ///
    /// # Errors
    /// If the problem is invalid, `start` has the wrong length, or `steps` is past the limit on the horizon.
    pub fn simulate(&self, start: &[f64], steps: usize) -> Result<Trajectory, ProblemError> {
        let system = System::new(self)?;
        if start.len() != system.states {
            let message = format!("has length {}, but the plant has {} states", start.len(), system.states);
            return Err(ProblemError::new("start", message));
        } else if steps > limits::HORIZON {
            return Err(ProblemError::new("steps", format!("is {steps}; give at most {}", limits::HORIZON)));
        }
        let chance = [system.noise.nominal.as_slice(), &system.disturbance.nominal].concat();
        Ok(Simulator::new(&system).trajectory(&[start, &chance.repeat(steps)].concat(), steps))
    }
}
