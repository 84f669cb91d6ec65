//! Narrows a tube's later boxes and its neurons' ranges with its own LP, which makes the next models tighter.

use backreach_numeric::{Empty, Interval};
use backreach_relax::OpenNeuron;
use backreach_sets::Face;

use super::stages::Stage;
use super::tube::Tube;
use super::tuning::WORTH_AN_LP;
use crate::closed_loop::{Optimum, Outer, Unrolled};
use crate::runtime::Watch;

#[derive(Default)]
pub(super) struct Tightener {
    /// The sum of each step's open neurons in turn, at the last optimum.
    sums: Vec<f64>,
    /// The values that each has taken at an optimum. No LP can narrow its range past them.
    seen: Vec<Interval>,
}

impl Tightener {
    pub(super) fn begin(&mut self, stages: &[Stage]) {
        self.seen.clear();
        let open = stages.iter().map(|stage| stage.model.controller.open.len()).sum();
        self.seen.resize(open, Interval::new(f64::INFINITY, f64::NEG_INFINITY));
    }

    /// Notes an optimum, and returns the sums of the open neurons there.
    pub(super) fn see(&mut self, optimum: Optimum<'_>, stages: &[Stage]) -> &[f64] {
        self.sums.clear();
        for (step, stage) in stages.iter().enumerate() {
            self.sums.extend(stage.model.controller.open.iter().map(|neuron| optimum.sum(step, neuron)));
        }
        self.seen.iter_mut().zip(&self.sums).for_each(|(seen, &sum)| *seen = seen.hull(Interval::point(sum)));
        &self.sums
    }

    /// Returns about the share of the tube's error that is left, which is NaN if it had none.
    pub(super) fn tighten(
        &mut self,
        lp: &mut Unrolled<'_, Outer>,
        stages: &mut [Stage],
        tube: &mut Tube,
        watch: &Watch,
    ) -> Result<f64, Empty> {
        let (mut before, mut after, mut number) = (0.0, 0.0, 0);
        for step in (0..stages.len()).take_while(|_| watch.stop().is_none()) {
            let looseness = stages[step].model.controller.looseness;
            if looseness > 0.0 {
                before += looseness;
                after += looseness * self.tighten_box(lp, stages, step, tube, watch)?;
            }
            for open in 0..stages[step].model.controller.open.len() {
                let neuron = stages[step].model.controller.open[open];
                before += neuron.influence;
                after += neuron.influence * self.tighten_neuron(lp, stages, step, neuron, number)?;
                number += 1;
            }
        }
        Ok(after / before)
    }

    /// Returns about the share of the step's lumped error that is left.
    fn tighten_box(
        &mut self,
        lp: &mut Unrolled<'_, Outer>,
        stages: &mut [Stage],
        step: usize,
        tube: &mut Tube,
        watch: &Watch,
    ) -> Result<f64, Empty> {
        let (states, sides) = (tube.first().len(), tube.corridor.at_mut(step));
        // The first box has just been tightened.
        let size = lp.size();
        for face in Face::all(if step > 0 { states } else { 0 }).take_while(|_| !watch.interrupts(size)) {
            lp.tighten(step, face, sides, f64::NEG_INFINITY)?;
            lp.optimum().inspect(|&optimum| _ = self.see(optimum, stages));
            stages[step].stale = true;
        }
        let model = &stages[step].model.controller;
        let axes = model
            .error_shares
            .iter()
            .zip(&model.radii)
            .zip(&*sides)
            .filter(|((_, radius), _)| **radius > 0.0);
        let left: f64 = axes.map(|((share, radius), side)| share * 0.5 * side.width() / radius).sum();
        Ok((left / model.error_shares.iter().sum::<f64>()).min(1.0).powi(2))
    }

    /// Returns the share of the neuron's error that is left.
    fn tighten_neuron(
        &mut self,
        lp: &mut Unrolled<'_, Outer>,
        stages: &mut [Stage],
        step: usize,
        neuron: OpenNeuron,
        number: usize,
    ) -> Result<f64, Empty> {
        let height = |range: Interval| {
            let (below, above) = (neuron.kink - range.lower, range.upper - neuron.kink);
            if below > 0.0 && above > 0.0 { below * above / (below + above) } else { 0.0 }
        };
        let old = stages[step].known[neuron.index];
        let mut range = old;
        for end in Face::all(1) {
            let mut best = [range];
            end.limit(&mut best, end.reach(&self.seen[number..]));
            if height(best[0]) < WORTH_AN_LP * height(range) {
                lp.tighten_neuron(step, &neuron, end, &mut range)?;
                lp.optimum().inspect(|&optimum| _ = self.see(optimum, stages));
            }
        }
        stages[step].known[neuron.index] = range;
        stages[step].stale |= range != old;
        Ok(height(range) / height(old).max(f64::MIN_POSITIVE))
    }
}
