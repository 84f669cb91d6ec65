//! Narrows a tube's later boxes and its neurons' ranges with its own LP, which makes the next models tighter.

use backreach_numeric::Interval;
use backreach_sets::Face;

use super::knob;
use super::model::Stage;
use super::tube::Tube;
use crate::chain::Chain;
use crate::driver::Watch;

#[derive(Default)]
pub(crate) struct Tightener {
    /// The sum of each step's open neurons in turn, at the last optimum.
    sums: Vec<f64>,
    /// The values that each has taken at an optimum. No LP can narrow its range past them.
    seen: Vec<Interval>,
}

/// The height of the triangle over a range with a kink at zero.
fn height(range: Interval) -> f64 {
    if range.lower < 0.0 && range.upper > 0.0 { -range.lower * range.upper / range.width() } else { 0.0 }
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
        let (steps, states) = (stages.len(), tube.first().len());
        let (mut before, mut after, mut number) = (0.0, 0.0, 0);
        let total: f64 =
            stages.iter().flat_map(|stage| &stage.model.open).map(|neuron| neuron.influence).sum();
        for step in 0..steps {
            let link = chain.links()[step];
            let model = &stages[step].model;
            let lumped: f64 = model.looseness;
            let sides = tube.input_mut(steps - step);
            if step > 0 && (lumped > 0.0 || model.open.len() >= knob("BOXES", 1.0) as usize) {
                for face in Face::all(states) {
                    chain.tighten(link.input, face, sides, f64::NEG_INFINITY)?;
                    self.see(chain, stages);
                }
                stages[step].stale = true;
            }
            let model = &stages[step].model;
            if lumped > 0.0 {
                let share = |(axis, smear): (usize, &f64)| {
                    let old = 2.0 * model.radii[axis];
                    if old > 0.0 { smear * sides[axis].width() / old } else { 0.0 }
                };
                let ratio =
                    model.smear.iter().enumerate().map(share).sum::<f64>() / model.smear.iter().sum::<f64>();
                before += lumped;
                after += lumped * ratio.min(1.0).powi(2);
            }
            for open in 0..stages[step].model.open.len() {
                let neuron = stages[step].model.open[open];
                let (old, kink) = (stages[step].known[neuron.index], Interval::point(neuron.kink));
                let mut range = [old];
                if watch.stop().is_none() && neuron.influence >= knob("SHARE", 0.0) * total {
                    for face in Face::all(1) {
                        let hoped = range[0].intersect(Interval::ALL);
                        let mut best = [hoped];
                        face.limit(&mut best, face.reach(&self.seen[number..]));
                        if height(best[0] - kink) < knob("HOPE", 0.8) * height(hoped - kink) {
                            chain.tighten(
                                link.forms + neuron.form,
                                face,
                                &mut range,
                                face.sign() * neuron.kink,
                            )?;
                            self.see(chain, stages);
                        }
                    }
                }
                if range[0] != old {
                    (stages[step].known[neuron.index], stages[step].stale) = (range[0], true);
                }
                before += neuron.influence;
                after +=
                    neuron.influence * height(range[0] - kink) / height(old - kink).max(f64::MIN_POSITIVE);
                number += 1;
            }
        }
        Some(after < knob("AGAIN", 0.7) * before)
    }
}
