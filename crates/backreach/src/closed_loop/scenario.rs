//! All that decides one run.

use super::ClosedLoop;
use crate::geometry::Random;

/// A first state, and the noise and the disturbance of each step.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Scenario {
    pub(crate) first: Vec<f64>,
    /// For each step in turn, the noise and then the disturbance.
    pub(crate) uncertainties: Vec<f64>,
    pub(crate) steps: usize,
    /// Whether its replay came too near a boundary to be a proof.
    pub(crate) grazes: bool,
}

impl Scenario {
    /// The run in which noise and disturbance stay in the middle of their sets.
    pub(crate) fn nominal(system: &ClosedLoop<'_>, first: &[f64], steps: usize) -> Self {
        let nominal = [system.noise.nominal.as_slice(), &system.disturbance.nominal].concat();
        Self { first: first.to_vec(), uncertainties: nominal.repeat(steps), steps, grazes: false }
    }

    /// Draws the noise and the disturbance anew.
    pub(crate) fn redraw(&mut self, system: &ClosedLoop<'_>, random: &mut Random) {
        for values in self.uncertainties.chunks_mut(system.uncertainties().max(1)) {
            let (noise, disturbance) = values.split_at_mut(system.noise.dimension());
            system.noise.sample(random, noise);
            system.disturbance.sample(random, disturbance);
        }
    }

    /// The noise and the disturbance of one step.
    #[inline]
    pub(crate) fn at(&self, step: usize) -> &[f64] {
        let width = self.uncertainties.len() / self.steps;
        &self.uncertainties[step * width..][..width]
    }

    /// Goes this share of the way to another run of the same length.
    pub(crate) fn move_toward(&mut self, other: &Self, share: f64) {
        let others = other.first.iter().chain(&other.uncertainties);
        self.first
            .iter_mut()
            .chain(&mut self.uncertainties)
            .zip(others)
            .for_each(|(x, &other)| *x = (*x + share * (other - *x)).max(x.min(other)).min(x.max(other)));
    }

    /// The same run over this many steps. Further ones are nominal.
    pub(crate) fn resized(&self, system: &ClosedLoop<'_>, steps: usize) -> Self {
        let mut run = Self::nominal(system, &self.first, steps);
        run.uncertainties.iter_mut().zip(&self.uncertainties).for_each(|(x, own)| *x = *own);
        run
    }

    /// The first `steps` steps.
    pub(crate) fn shortened(&self, steps: usize) -> Self {
        let width = self.uncertainties.len() / self.steps.max(1);
        Self {
            first: self.first.clone(),
            uncertainties: self.uncertainties[..steps * width].to_vec(),
            steps,
            grazes: false,
        }
    }
}
