//! Which relaxed neuron or box is to blame for a tube's bounds.
//!
//! A variable's reduced cost is the rate at which a bound falls as the variable is pulled back. Times its
//! distance from the neuron's true graph, that is about what a split would gain. Tightened boxes often take
//! the multipliers for themselves, so the variable's influence on the controls counts as well.

use backreach_partition::{Candidate, Quantity, Splitter};
use backreach_sets::Aabb;

use super::model::Stage;
use super::tube::{Next, Tube};
use crate::chain::Chain;
use crate::measure::{Scale, volume};
use crate::system::System;

/// An error within this many times the controls' rounding error is not worth a split.
const NEGLIGIBLE: f64 = 8.0;

/// The share of a step's error that halving its only side would remove.
const SIDE_GAIN: f64 = 0.7;

/// What a gain is worth one step later. Splitting an early step narrows all later ones, whereas the halves of a
/// late split each have to split the early steps again.
const DISCOUNT: f64 = 0.2;

/// The gain of splitting a cell that has no inner part, where no model is to blame.
const MISFIT_GAIN: f64 = 0.002;

pub(crate) struct Blame {
    /// How far a unit of control can move a state.
    leverage: f64,
    scale: Scale,
    /// The gain of each step's open neurons in turn.
    neurons: Vec<f64>,
    /// The gain of each step's other error.
    lumped: Vec<f64>,
    candidates: Vec<Candidate>,
}

impl Blame {
    pub(crate) fn new(system: &System<'_>) -> Self {
        let leverage = system.problem.plant.b.amax();
        Self {
            leverage,
            scale: system.scale,
            neurons: Vec::new(),
            lumped: Vec::new(),
            candidates: Vec::new(),
        }
    }

    pub(crate) fn begin(&mut self, stages: &[Stage]) {
        self.neurons.clear();
        self.neurons.resize(stages.iter().map(|stage| stage.model.open.len()).sum(), 0.0);
        self.lumped.clear();
        self.lumped.resize(stages.len(), 0.0);
    }

    /// Counts the last LP's optimum, at which the open neurons have these `sums`.
    pub(crate) fn add(&mut self, chain: &Chain<'_>, stages: &[Stage], sums: &[f64], weight: f64) {
        let Some(point) = chain.lp.point().filter(|_| weight > 0.0 && weight.is_finite()) else { return };
        let mut gains = self.neurons.iter_mut().zip(sums);
        for ((Stage { model, .. }, link), lumped) in stages.iter().zip(chain.links()).zip(&mut self.lumped) {
            for (neuron, (gain, &sum)) in model.open.iter().zip(&mut gains) {
                let column = link.shift + neuron.column;
                let rate = chain.lp.reduced_cost(column) + self.leverage * neuron.influence;
                *gain += weight * rate * neuron.violation(sum, point[column]);
            }
            let rate: f64 =
                model.lumped.clone().map(|column| chain.lp.reduced_cost(link.shift + column)).sum();
            *lumped += weight * (rate + self.leverage * model.looseness);
        }
    }

    /// Lists the splits that would tighten the models. Says instead if the models are outdated: tightening
    /// has decided their neurons, and left nothing to split.
    pub(crate) fn list(&mut self, stages: &[Stage], tube: &Tube) -> bool {
        self.candidates.clear();
        let (mut gains, mut decided, mut discount) = (self.neurons.iter(), false, 1.0);
        for (step, (Stage { model, known, .. }, &lumped)) in stages.iter().zip(&self.lumped).enumerate() {
            let (steps, negligible) = (stages.len() - step, NEGLIGIBLE * model.forms.get(0).error);
            let (mut total_gain, mut influence) = (lumped, model.looseness);
            for (neuron, &gain) in model.open.iter().zip(&mut gains) {
                let range = known[neuron.index];
                if range.upper <= neuron.kink || neuron.kink <= range.lower {
                    decided = true;
                } else if neuron.influence > negligible {
                    let mut candidate = Candidate::new(steps, Quantity::Neuron(neuron.index), range);
                    (candidate.at, candidate.gain, candidate.influence) =
                        (neuron.kink, discount * gain, neuron.influence);
                    self.candidates.push(candidate);
                    (total_gain, influence) = (total_gain + gain, influence + neuron.influence);
                }
            }
            // Halving a side narrows every neuron of its step a little.
            let smear = model.error_shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            for (axis, (&range, part)) in tube.input(steps).iter().zip(&model.error_shares).enumerate() {
                let share = SIDE_GAIN * part / smear;
                if range.width() > 1e-3 * self.scale.flat_width(range) && share * influence > negligible {
                    let mut candidate = Candidate::new(steps, Quantity::Side(axis), range);
                    (candidate.gain, candidate.influence) =
                        (discount * share * total_gain, share * influence);
                    self.candidates.push(candidate);
                }
            }
            discount *= DISCOUNT;
        }
        decided && self.candidates.is_empty()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.candidates.is_empty()
    }

    /// Lists a split of the first box, for the doubt that no model explains: the cell may be unable to take
    /// the set's shape, and the inner cell is for one value of the noise and the disturbance.
    pub(crate) fn list_misfit(&mut self, tube: &Tube, outer: &Aabb) {
        let first = tube.first();
        let share = |axis: usize| first[axis].width() / outer.sides()[axis].width();
        let axes = (0..first.len()).filter(|&axis| !self.scale.is_flat(first[axis]));
        if let Some(axis) = axes.max_by(|&a, &b| share(a).total_cmp(&share(b))) {
            let mut candidate = Candidate::new(tube.steps(), Quantity::Side(axis), first[axis]);
            let filled = tube.shape.inner.as_ref().map_or(0.0, volume) / volume(&tube.cell());
            candidate.gain = MISFIT_GAIN * (1.0 - filled).max(0.0);
            self.candidates.push(candidate);
        }
    }

    pub(crate) fn choose(&self, splitter: &dyn Splitter) -> Next {
        let split = (!self.is_empty()).then(|| splitter.choose(&self.candidates)).flatten();
        match split.and_then(|split| Some((*self.candidates.get(split.candidate)?, split.at))) {
            Some((Candidate { steps, quantity, range, .. }, at)) if range.lower < at && at < range.upper => {
                Next::Split { steps, quantity, range, at }
            }
            _ => Next::Rest,
        }
    }
}
