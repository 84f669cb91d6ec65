//! Narrows a tube's later boxes and its neurons' ranges with its own LP, which makes the next models tighter.

use backreach_numeric::Interval;
use backreach_relax::OpenNeuron;
use backreach_sets::Face;

use super::model::Stage;
use super::tube::Tube;
use crate::chain::Chain;
use crate::driver::Watch;

/// An LP is spent on a neuron if it might leave less than this share of the neuron's error.
const WORTH_AN_LP: f64 = 0.2;

/// A tube is modelled again if less than this share of its error is left.
const WORTH_A_ROUND: f64 = 0.7;

#[derive(Default)]
pub(crate) struct Tightener {
    /// The sum of each step's open neurons in turn, at the last optimum.
    sums: Vec<f64>,
    /// The values that each has taken at an optimum. No LP can narrow its range past them.
    seen: Vec<Interval>,
}

impl Tightener {
    pub(crate) fn begin(&mut self, stages: &[Stage]) {
        self.seen.clear();
        let open = stages.iter().map(|stage| stage.model.open.len()).sum();
        self.seen.resize(open, Interval::new(f64::INFINITY, f64::NEG_INFINITY));
    }

    pub(crate) fn sums(&self) -> &[f64] {
        &self.sums
    }

    /// Notes the last LP's optimum.
    pub(crate) fn see(&mut self, chain: &Chain<'_>, stages: &[Stage]) {
        let Some(point) = chain.lp.point() else { return };
        self.sums.clear();
        for (stage, link) in stages.iter().zip(chain.links()) {
            self.sums
                .extend(stage.model.open.iter().map(|neuron| chain.value(link.forms + neuron.form, point)));
        }
        self.seen.iter_mut().zip(&self.sums).for_each(|(seen, &sum)| *seen = seen.hull(Interval::point(sum)));
    }

    /// `None` if the tube is empty; else whether its error fell enough to be worth modelling it again.
    pub(crate) fn tighten(
        &mut self,
        chain: &mut Chain<'_>,
        stages: &mut [Stage],
        tube: &mut Tube,
        watch: &Watch,
    ) -> Option<bool> {
        let (mut before, mut after, mut number) = (0.0, 0.0, 0);
        for step in (0..stages.len()).take_while(|_| watch.stop().is_none()) {
            let looseness = stages[step].model.looseness;
            if looseness > 0.0 {
                before += looseness;
                after += looseness * self.tighten_box(chain, stages, step, tube)?;
            }
            for open in 0..stages[step].model.open.len() {
                let neuron = stages[step].model.open[open];
                before += neuron.influence;
                after += neuron.influence * self.tighten_neuron(chain, stages, step, neuron, number)?;
                number += 1;
            }
        }
        Some(after < WORTH_A_ROUND * before)
    }

    /// Returns about the share of the step's lumped error that is left.
    fn tighten_box(
        &mut self,
        chain: &mut Chain<'_>,
        stages: &mut [Stage],
        step: usize,
        tube: &mut Tube,
    ) -> Option<f64> {
        let (states, sides) = (tube.first().len(), tube.input_mut(stages.len() - step));
        // The first box has just been tightened.
        for face in Face::all(if step > 0 { states } else { 0 }) {
            chain.tighten(chain.state_at(step), face, sides, f64::NEG_INFINITY)?;
            self.see(chain, stages);
            stages[step].stale = true;
        }
        let model = &stages[step].model;
        let axes = model
            .error_shares
            .iter()
            .zip(&model.radii)
            .zip(&*sides)
            .filter(|((_, radius), _)| **radius > 0.0);
        let left: f64 = axes.map(|((smear, radius), side)| smear * 0.5 * side.width() / radius).sum();
        Some((left / model.error_shares.iter().sum::<f64>()).min(1.0).powi(2))
    }

    /// Returns the share of the neuron's error that is left.
    fn tighten_neuron(
        &mut self,
        chain: &mut Chain<'_>,
        stages: &mut [Stage],
        step: usize,
        neuron: OpenNeuron,
        number: usize,
    ) -> Option<f64> {
        let height = |[range]: [Interval; 1]| {
            let (below, above) = (neuron.kink - range.lower, range.upper - neuron.kink);
            if below > 0.0 && above > 0.0 { below * above / (below + above) } else { 0.0 }
        };
        let old = [stages[step].known[neuron.index]];
        let mut range = old;
        for face in Face::all(1) {
            let mut best = range;
            face.limit(&mut best, face.reach(&self.seen[number..]));
            if height(best) < WORTH_AN_LP * height(range) {
                let form = chain.links()[step].forms + neuron.form;
                chain.tighten(form, face, &mut range, face.sign() * neuron.kink)?;
                self.see(chain, stages);
            }
        }
        stages[step].known[neuron.index] = range[0];
        stages[step].stale |= range != old;
        Some(height(range) / height(old).max(f64::MIN_POSITIVE))
    }
}
