//! Which way to change a run so that its state at some step moves along a direction.

use super::{ClosedLoop, Scenario, Simulator, Uncertainty};

/// Runs a scenario, and finds its gradient by the adjoint recurrence `λₖ = Jₖᵀ λₖ₊₁`.
pub(crate) struct Adjoint<'a> {
    system: &'a ClosedLoop<'a>,
    pub(crate) simulator: Simulator<'a>,
    jacobians: Vec<f64>,
}

impl<'a> Adjoint<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        Self { system, simulator: Simulator::new(system), jacobians: Vec::new() }
    }

    /// The scenario from `start` that is best to first order, and what it gains to that order. The objective is
    /// `direction · x` at `time`, which is counted in steps and may have a fraction.
    pub(crate) fn steepest(
        &mut self,
        run: &Scenario,
        start: &Uncertainty,
        direction: &[f64],
        time: f64,
    ) -> (Scenario, f64) {
        let (system, n, steps) = (self.system, self.system.states, time.ceil() as usize);
        let width = n + system.uncertainties();
        self.simulator.state.copy_from_slice(&run.first);
        self.jacobians.clear();
        for step in 0..steps {
            self.simulator.step(run.at(step));
            self.simulator.append_jacobian(&mut self.jacobians);
        }
        // Between two samples the state is taken to move in a straight line.
        let earlier = steps as f64 - time;
        let mut adjoint: Vec<f64> = direction.iter().map(|a| (1.0 - earlier) * a).collect();
        let (mut best, mut gain, mut slopes) = (run.clone(), 0.0, vec![0.0; width]);
        for (step, jacobian) in self.jacobians.chunks(n * width).enumerate().rev() {
            slopes.fill(0.0);
            for (row, weight) in jacobian.chunks(width).zip(&adjoint) {
                slopes.iter_mut().zip(row).for_each(|(sum, slope)| *sum += weight * slope);
            }
            let values = &mut best.uncertainties[step * (width - n)..][..width - n];
            let (noise, disturbance) = values.split_at_mut(system.noise.dimension());
            let (by_noise, by_disturbance) = slopes[n..].split_at(noise.len());
            gain += system.noise.go_furthest(by_noise, noise)
                + system.disturbance.go_furthest(by_disturbance, disturbance);
            let own = if step + 1 == steps { earlier } else { 0.0 };
            adjoint
                .iter_mut()
                .zip(&slopes)
                .zip(direction)
                .for_each(|((weight, slope), a)| *weight = slope + own * a);
        }
        gain += start.go_furthest(&adjoint, &mut best.first);
        (best, gain)
    }
}
