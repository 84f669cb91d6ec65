//! Which relaxed neuron or box is to blame for a tube's bounds.
//!
//! A variable's reduced cost is the rate at which a bound falls as the variable is pulled back. Times its
//! distance from the neuron's true graph, that is about what a split would gain. Tightened boxes often take
//! the multipliers for themselves, so the variable's influence on the controls counts as well.

use backreach_numeric::Interval;
use backreach_partition::{Candidate, Quantity, Splitter};
use backreach_sets::Aabb;

use super::stages::Stage;
use super::tube::{Next, Tube};
use super::tuning::{CHOICE_GAIN, CURVE_GAIN, DISCOUNT, MISFIT_GAIN, NEGLIGIBLE, SIDE_GAIN, THINNEST};
use crate::closed_loop::{ClosedLoop, Optimum};
use crate::geometry::Scale;
use crate::results::measure::volume;

/// What a look at a tube's models shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Models {
    /// Some split would tighten them.
    Loose,
    /// Tightening has decided their neurons since they were made, and left nothing to split.
    Outdated,
    Exact,
}

pub(super) struct Blame {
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
    pub(super) fn new(system: &ClosedLoop<'_>) -> Self {
        let leverage = system.leverage();
        Self {
            leverage,
            scale: system.scale,
            neurons: Vec::new(),
            lumped: Vec::new(),
            candidates: Vec::new(),
        }
    }

    pub(super) fn begin(&mut self, stages: &[Stage]) {
        self.neurons.clear();
        self.neurons.resize(stages.iter().map(|stage| stage.model.controller.open.len()).sum(), 0.0);
        self.lumped.clear();
        self.lumped.resize(stages.len(), 0.0);
    }

    /// Counts an optimum, at which the open neurons have these `sums`.
    pub(super) fn add(&mut self, optimum: Optimum<'_>, stages: &[Stage], sums: &[f64], weight: f64) {
        if !(weight > 0.0 && weight.is_finite()) {
            return;
        }
        let mut gains = self.neurons.iter_mut().zip(sums);
        for (step, (Stage { model, .. }, lumped)) in stages.iter().zip(&mut self.lumped).enumerate() {
            for (neuron, (gain, &sum)) in model.controller.open.iter().zip(&mut gains) {
                let (variable, rate) = optimum.variable(step, model, neuron.column);
                *gain += weight * (rate + self.leverage * neuron.influence) * neuron.violation(sum, variable);
            }
            let rate: f64 =
                model.controller.lumped.clone().map(|column| optimum.variable(step, model, column).1).sum();
            *lumped += weight
                * (rate + optimum.plant_error(step, model) + self.leverage * model.controller.looseness);
        }
    }

    /// Lists the splits that would tighten the models.
    pub(super) fn list(&mut self, stages: &[Stage], tube: &Tube) -> Models {
        self.candidates.clear();
        let (mut gains, mut decided, mut discount) = (self.neurons.iter(), false, 1.0);
        for (step, (Stage { model, known, .. }, &lumped)) in stages.iter().zip(&self.lumped).enumerate() {
            let (steps, choices, model) = (stages.len() - step, &model.choices, &model.controller);
            let negligible = if model.forms.is_empty() { 0.0 } else { NEGLIGIBLE * model.forms.get(0).error };
            if let [first, .., last] = choices[..] {
                let mut candidate =
                    Candidate::new(steps, Quantity::Choice, Interval::new(first as f64, last as f64));
                (candidate.gain, candidate.influence) = (discount * CHOICE_GAIN, CHOICE_GAIN);
                self.candidates.push(candidate);
            }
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
            let shares = model.error_shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            for (axis, (&range, part)) in tube.corridor.at(step).iter().zip(&model.error_shares).enumerate() {
                let share = SIDE_GAIN * part / shares;
                if range.width() > THINNEST * self.scale.flat_width(range) && share * influence > negligible {
                    let mut candidate = Candidate::new(steps, Quantity::Side(axis), range);
                    (candidate.gain, candidate.influence) =
                        (discount * share * total_gain, share * influence);
                    self.candidates.push(candidate);
                }
            }
            discount *= DISCOUNT;
        }
        match (self.candidates.is_empty(), decided) {
            (false, _) => Models::Loose,
            (true, true) => Models::Outdated,
            (true, false) => Models::Exact,
        }
    }

    /// Lists a split of the first box, for the doubt that no model explains: the cell may be unable to take
    /// the set's shape, and the inner cell is for one value of the noise and the disturbance.
    pub(super) fn list_misfit(&mut self, tube: &Tube, outer: &Aabb) {
        let first = tube.first();
        let share = |axis: usize| first[axis].width() / outer.sides()[axis].width();
        let axes = (0..first.len()).filter(|&axis| !self.scale.is_flat(first[axis]));
        if let Some(axis) = axes.max_by(|&a, &b| share(a).total_cmp(&share(b))) {
            let mut candidate = Candidate::new(tube.steps(), Quantity::Side(axis), first[axis]);
            let filled = tube.inner.as_ref().map_or(0.0, volume) / volume(&tube.outer());
            candidate.gain = MISFIT_GAIN * (1.0 - filled).max(0.0);
            self.candidates.push(candidate);
        }
    }

    /// Lists a split of the box at a step, along the side that is widest against `whole`.
    pub(super) fn list_widest(
        &mut self,
        tube: &Tube,
        step: usize,
        whole: &[Interval],
        axes: impl Iterator<Item = usize>,
    ) {
        let sides = tube.corridor.at(step);
        let share =
            |axis: usize| sides[axis].width() / whole[axis].width().min(1e3 * sides[axis].magnitude());
        let axes = axes.filter(|&axis| !self.scale.is_flat(sides[axis]));
        if let Some(axis) = axes.max_by(|&a, &b| share(a).total_cmp(&share(b))) {
            let mut candidate = Candidate::new(tube.steps() - step, Quantity::Side(axis), sides[axis]);
            candidate.gain = CURVE_GAIN * share(axis).powi(2);
            self.candidates.push(candidate);
        }
    }

    /// Forgets the splits that were listed.
    pub(super) fn clear(&mut self) {
        self.candidates.clear();
    }

    pub(super) fn choose(&self, tube: &Tube, splitter: &dyn Splitter) -> Next {
        let split = (!self.candidates.is_empty()).then(|| splitter.choose(&self.candidates)).flatten();
        match split.and_then(|split| Some((*self.candidates.get(split.candidate)?, split.at))) {
            Some((Candidate { steps, quantity, range, .. }, at)) if range.lower < at && at < range.upper => {
                Next::Split { step: tube.steps() - steps, quantity, range, at }
            }
            _ => Next::Rest,
        }
    }
}
