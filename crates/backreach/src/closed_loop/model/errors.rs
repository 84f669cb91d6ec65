//! Which side of its box a step's model owes its error to. This guides splits, and no proof rests on it.

use backreach_network::Network;
use backreach_numeric::Interval;

use super::{Modeller, Sight, StepModel};

/// What does not change from step to step, found when it is first needed.
#[derive(Default)]
pub(super) struct Errors {
    /// How strongly the outputs can depend on each input.
    gains: Vec<f64>,
    /// How far a unit of control can move a state.
    leverage: f64,
}

impl Modeller<'_> {
    /// Makes the looseness, the radii and the error shares of the last model's controller those of the whole step,
    /// over its box of states and noises.
    pub(crate) fn share_errors(&mut self, input: &[Interval], model: &mut StepModel) {
        let (system, n) = (self.system, self.system.states);
        if self.errors.gains.is_empty() {
            let leverage = if system.is_linear() { 1.0 } else { system.leverage().max(1e-6) };
            self.errors = Errors { gains: gains(system.policy.models[0].network()), leverage };
        }
        let controller = &mut model.controller;
        if controller.error_shares.is_empty() {
            controller
                .error_shares
                .extend(self.seen.iter().zip(&self.errors.gains).map(|(side, gain)| side.width() * gain));
        }
        if self.sensor.is_some() {
            let noise = controller.error_shares.split_off(model.sensor.rows.len());
            let mut shares = vec![0.0; n];
            for (row, share) in controller.error_shares.iter().enumerate() {
                let parts = || {
                    model
                        .sensor
                        .rows
                        .get(row)
                        .coefficients
                        .iter()
                        .zip(&input[..n])
                        .map(|(a, side)| a.abs() * side.width())
                };
                let total = parts().sum::<f64>().max(f64::MIN_POSITIVE);
                shares.iter_mut().zip(parts()).for_each(|(own, part)| *own += share * part / total);
            }
            controller.error_shares = [shares, noise].concat();
            controller.radii = input.iter().map(|side| 0.5 * side.width()).collect();
            controller.looseness += model.sensor.error();
        }
        if !system.is_linear() && self.sight != Sight::Undefined {
            let (plant, error) =
                (self.lineariser.shares(&mut *self.plant), model.plant.error() / self.errors.leverage);
            // The controls are as wide as the states make them.
            let own = controller.looseness + error * plant[n..][..system.controls()].iter().sum::<f64>();
            let total = controller.error_shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            controller.error_shares.iter_mut().for_each(|share| *share *= own / total);
            controller
                .error_shares
                .iter_mut()
                .zip(&plant[..n])
                .for_each(|(share, part)| *share += error * part);
            controller.looseness += error;
        }
    }
}

/// The column sums of the product of the weights' absolute values, up to a common factor.
fn gains(network: &Network) -> Vec<f64> {
    let mut nodes: Vec<_> = (0..=network.layers().len()).map(|node| vec![0.0; network.width(node)]).collect();
    nodes[network.layers().len()].fill(1.0);
    for (index, layer) in network.layers().iter().enumerate().rev() {
        let values = std::mem::take(&mut nodes[index + 1]);
        // Scaling keeps a deep network from overflowing.
        let scale = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        for term in layer.terms() {
            for (j, gain) in nodes[term.source].iter_mut().enumerate() {
                *gain += term
                    .weights
                    .column(j)
                    .iter()
                    .zip(&values)
                    .map(|(w, value)| w.abs() * value / scale)
                    .sum::<f64>();
            }
        }
    }
    nodes.swap_remove(0)
}
