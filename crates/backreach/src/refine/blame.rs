//! Which relaxed neuron or box is to blame for a tube's bounds.
//!
//! A variable's reduced cost is the rate at which the bound falls as the variable is pulled back. Times its
//! distance from the neuron's true graph, that is about what a split would gain.

use backreach_partition::{Candidate, Quantity};

use super::knob;
use super::model::Stage;
use super::tube::{Next, Tube};
use crate::chain::Chain;
use crate::driver::Job;
use crate::measure::{flat_width, volume};

/// An error within this many times the controls' rounding error is not worth a split.
const NEGLIGIBLE: f64 = 8.0;

#[derive(Default)]
pub(crate) struct Blame {
    /// The gain of each step's open neurons in turn.
    neurons: Vec<f64>,
    /// For each step, the gain of its lumped error, and the least influence that matters.
    steps: Vec<(f64, f64)>,
    candidates: Vec<Candidate>,
}

impl Blame {
    pub(crate) fn begin(&mut self, stages: &[Stage], chain: &Chain<'_>) {
        self.neurons.clear();
        self.neurons.resize(stages.iter().map(|stage| stage.model.open.len()).sum(), 0.0);
        self.steps.clear();
        let _ = chain;
        self.steps.extend(stages.iter().map(|stage| (0.0, NEGLIGIBLE * stage.model.forms.get(0).error)));
    }

    /// Counts the last LP's optimum, at which the open neurons have these `sums`.
    pub(crate) fn add(&mut self, chain: &Chain<'_>, stages: &[Stage], sums: &[f64], weight: f64) {
        let Some(point) = chain.lp.point().filter(|_| weight > 0.0 && weight.is_finite()) else { return };
        let mut gains = self.neurons.iter_mut().zip(sums);
        for ((stage, link), (lumped, _)) in stages.iter().zip(chain.links()).zip(&mut self.steps) {
            for (neuron, (gain, &sum)) in stage.model.open.iter().zip(&mut gains) {
                let column = link.shift + neuron.column;
                let rate = chain.lp.reduced_cost(column) + 1e-6 * neuron.influence;
                *gain += weight * rate * neuron.violation(sum, point[column]);
            }
            let rates = stage.model.lumped.clone().map(|column| chain.lp.reduced_cost(link.shift + column));
            *lumped += weight * rates.sum::<f64>();
        }
    }

    /// The tube's next split. With `union`, its first box may also be split to fit the cell to the set.
    pub(crate) fn choose(&mut self, job: Job<'_>, stages: &[Stage], tube: &Tube, union: bool) -> Next {
        self.candidates.clear();
        let mut gains = self.neurons.iter();
        for (step, (stage, &(lumped, negligible))) in stages.iter().zip(&self.steps).enumerate() {
            let (steps, model) = (stages.len() - step, &stage.model);
            for (neuron, &gain) in model.open.iter().zip(&mut gains) {
                let range = stage.known[neuron.index];
                if range.lower < neuron.kink && neuron.kink < range.upper && neuron.influence > negligible {
                    let mut candidate = Candidate::new(steps, Quantity::Neuron(neuron.index), range);
                    (candidate.at, candidate.gain, candidate.influence) =
                        (neuron.kink, gain, neuron.influence);
                    self.candidates.push(candidate);
                }
            }
            let size =
                |(control, column): (usize, usize)| model.forms.get(control).coefficients[column].abs();
            let influence: f64 = model.lumped.clone().enumerate().map(size).sum();
            let total: f64 = model.smear.iter().sum();
            for (axis, (&range, smear)) in tube.input(steps).iter().zip(&model.smear).enumerate() {
                let share = if total > 0.0 { smear / total } else { 0.0 };
                if range.width() > 1e-3 * flat_width(range) && share * influence > negligible {
                    let mut candidate = Candidate::new(steps, Quantity::Side(axis), range);
                    (candidate.gain, candidate.influence) =
                        (knob("SIDE", 1.0) * share * lumped, share * influence);
                    self.candidates.push(candidate);
                }
            }
        }
        if union {
            self.add_first_sides(job, tube);
        }
        let split = (!self.candidates.is_empty()).then(|| job.splitter.choose(&self.candidates)).flatten();
        let chosen = split.and_then(|split| Some((*self.candidates.get(split.candidate)?, split.at)));
        match chosen {
            Some((Candidate { steps, quantity, range, .. }, at)) if range.lower < at && at < range.upper => {
                Next::Split { steps, quantity, range, at }
            }
            _ => Next::Rest,
        }
    }

    /// Even an exact tube needs splitting where its cell cannot take its shape, or where its inner cell is for
    /// one value of the noise and the disturbance.
    fn add_first_sides(&mut self, job: Job<'_>, tube: &Tube) {
        let _ = volume;
        let (first, whole) = (tube.first(), job.system.problem.targets[0].bounds.sides());
        let _ = whole;
        let Some(axis) = (0..first.len()).max_by(|&a, &b| first[a].width().total_cmp(&first[b].width()))
        else {
            return;
        };
        if first[axis].width() > flat_width(first[axis]) {
            self.candidates.push(Candidate::new(tube.steps(), Quantity::Side(axis), first[axis]));
        }
    }
}
