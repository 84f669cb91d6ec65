//! Runs of an ODE in ordinary floating point. No proof rests on them.

use crate::tape::{Points, Tape};

/// The Dormand–Prince pair: the weights of each later stage, of which the last is the step, and those of its error.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// The error of a step, relative to a state's size or, for one near zero, to this share of the largest.
const TOLERANCE: f64 = 1e-10;
const NEAR_ZERO: f64 = 1e-3;

/// The most tries at a step, and the shortest step as a share of the period.
const TRIES: usize = 20_000;
const SHORTEST: f64 = 1e-14;

/// A run that slides along a switch never meets the tolerance. After this many tries, it takes steps of this share of
/// the period as they come.
const PATIENCE: usize = 400;
const SLIDING: f64 = 1.0 / 4096.0;

/// The most steps for a Jacobian.
const JACOBIAN_STEPS: f64 = 256.0;

pub(super) struct Simulator<'a> {
    tape: &'a Tape,
    period: f64,
    has_switch: bool,
    points: Points,
    /// A row for each stage.
    rates: Vec<f64>,
    trial: Vec<f64>,
    /// The state, then its derivatives by the arguments.
    extended: Vec<f64>,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(tape: &'a Tape, period: f64, has_switch: bool) -> Self {
        let (rates, trial, extended) = Default::default();
        Self { tape, period, has_switch, points: Points::default(), rates, trial, extended }
    }

    /// Writes the state after this share of the period, or NaN if the run does not get there.
    pub(super) fn advance(&mut self, arguments: &[f64], share: f64, state: &mut [f64]) {
        let n = self.tape.outputs.len();
        let (inputs, mut left) = (&arguments[n..], share * self.period);
        let mut step = left;
        state.copy_from_slice(&arguments[..n]);
        self.rates.resize(ERROR.len() * n, 0.0);
        self.points.evaluate(self.tape, arguments.iter().copied());
        self.points.write_outputs(self.tape, &mut self.rates[..n]);
        for tries in 0..TRIES {
            if left <= 0.0 {
                return;
            }
            let least = self.period * if self.has_switch && tries > PATIENCE { SLIDING } else { SHORTEST };
            step = step.max(least).min(left);
            let excess = self.attempt(state, inputs, step);
            if excess <= 1.0 || (self.has_switch && step <= least && excess.is_finite()) {
                state.copy_from_slice(&self.trial);
                self.rates.copy_within(STAGES.len() * n.., 0);
                left -= step;
            } else if step <= least {
                break;
            }
            step *= (0.9 * libm::pow(excess, -0.2)).clamp(0.1, 5.0);
        }
        state.fill(f64::NAN);
    }

    /// Leaves the state after a step in `trial`, and returns the ratio of its error to the tolerance.
    fn attempt(&mut self, state: &[f64], inputs: &[f64], step: f64) -> f64 {
        let n = state.len();
        let mix = |rates: &[f64], weights: &[f64], i: usize| {
            step * weights
                .iter()
                .enumerate()
                .map(|(stage, weight)| weight * rates[stage * n + i])
                .sum::<f64>()
        };
        for weights in STAGES {
            self.trial.clear();
            self.trial.extend(state.iter().enumerate().map(|(i, x)| x + mix(&self.rates, weights, i)));
            self.points.evaluate(self.tape, self.trial.iter().chain(inputs).copied());
            self.points.write_outputs(self.tape, &mut self.rates[weights.len() * n..][..n]);
        }
        let largest = state.iter().chain(&self.trial).fold(1e-12, |largest: f64, x| largest.max(x.abs()));
        let excess = |i: usize| {
            let size = state[i].abs().max(self.trial[i].abs()).max(NEAR_ZERO * largest.min(1.0));
            let excess = mix(&self.rates, &ERROR, i).abs() / (TOLERANCE * size);
            if excess.is_nan() || !self.trial[i].is_finite() { f64::INFINITY } else { excess }
        };
        (0..n).map(excess).fold(0.0, f64::max)
    }

    /// Follows the variational equations with the classical Runge–Kutta method, in steps about as long as the plant's
    /// shortest time constant at the start.
    pub(super) fn jacobian(&mut self, arguments: &[f64], jacobian: &mut [f64]) {
        let (n, width) = (self.tape.outputs.len(), arguments.len());
        self.points.evaluate(self.tape, arguments.iter().copied());
        self.points.differentiate(self.tape, &[], jacobian);
        // The square root of a row's sum in |J|² depends less on the states' units than one in |J|.
        let sum = |i: usize| jacobian[i * width..][..n].iter().map(|a| a.abs()).sum::<f64>();
        let squared = |i: usize| (0..n).map(|j| jacobian[i * width + j].abs() * sum(j)).sum::<f64>();
        let steps = (1.5 * self.period * (0..n).map(squared).fold(0.0, f64::max).sqrt())
            .ceil()
            .clamp(1.0, JACOBIAN_STEPS);
        let step = self.period / steps;
        self.extended.clear();
        self.extended.extend(&arguments[..n]);
        self.extended.extend((0..n * width).map(|entry| f64::from(entry / width == entry % width)));
        let length = self.extended.len();
        self.rates.resize(2 * length, 0.0);
        let (rates, change) = self.rates.split_at_mut(length);
        for _ in 0..steps as usize {
            rates.fill(0.0);
            change.fill(0.0);
            for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                self.trial.clear();
                self.trial.extend(self.extended.iter().zip(&*rates).map(|(x, rate)| x + ahead * step * rate));
                self.points.evaluate(self.tape, self.trial[..n].iter().chain(&arguments[n..]).copied());
                self.points.write_outputs(self.tape, &mut rates[..n]);
                self.points.differentiate(self.tape, &self.trial[n..], &mut rates[n..]);
                change.iter_mut().zip(&*rates).for_each(|(sum, rate)| *sum += weight * step / 6.0 * rate);
            }
            self.extended.iter_mut().zip(&*change).for_each(|(x, change)| *x += change);
        }
        jacobian
            .iter_mut()
            .zip(&self.extended[n..])
            .for_each(|(entry, &a)| *entry = if a.is_finite() { a } else { 0.0 });
    }
}
