//! Turns the forms of all layers into a model: chooses the variables to keep, and saturates the outputs.

use backreach_network::Activation;
use backreach_numeric::round::gamma;
use backreach_numeric::{Empty, Interval, Panel, Strip};

use super::{Domain, Fresh, Lifter, State};
use crate::envelope::{central_kink, hull_sides, image, straight};
use crate::strip::strip;
use crate::{Constraint, LinearModel, OpenNeuron};

/// What an error in a required range counts for, against one in a control. It must count for something: a model
/// is only exact once its requirements are.
const HELD_WEIGHT: f64 = 0.02;

/// Buffers for the choice of variables.
#[derive(Default)]
pub(super) struct Plan {
    /// The outputs before saturation, on all columns.
    outputs: Panel,
    influence: Vec<f64>,
    ranked: Vec<usize>,
    /// The model's column for each column that is kept.
    columns: Vec<Option<usize>>,
    raw: Vec<f64>,
}

impl Plan {
    /// Copies the kept coefficients, and returns the sum of the others' sizes.
    fn compact(&self, coefficients: &[f64], row: &mut [f64]) -> f64 {
        let mut lumped = 0.0;
        for (&coefficient, column) in coefficients.iter().zip(&self.columns) {
            match column {
                Some(column) => row[*column] = coefficient,
                None => lumped += coefficient.abs(),
            }
        }
        lumped * (1.0 + gamma(coefficients.len()))
    }
}

impl Lifter<'_> {
    pub(super) fn emit(
        &mut self,
        domain: &mut Domain<'_>,
        budget: usize,
        model: &mut LinearModel,
    ) -> Result<(), Empty> {
        let (inputs, controls) = (self.network.inputs(), self.limits.len());
        let kept = self.choose_variables(budget);
        let lumped = if kept < self.radii.len() { controls } else { 0 };
        let saturating = self.bound_outputs(domain)?;
        model.reset(domain.input, kept - inputs + lumped + saturating);
        model.lumped = kept..kept + lumped;
        for _ in 0..controls {
            model.forms.push(0.0, 0.0);
        }
        self.emit_neurons(domain.known, model);
        self.emit_controls(domain.known, model);
        self.emit_error_shares(model);
        Ok(())
    }

    /// Keeps the inputs and the open neurons that move the outputs most, and returns their number.
    fn choose_variables(&mut self, budget: usize) -> usize {
        let (plan, last, columns) = (&mut self.plan, &self.nodes[self.nodes.len() - 1], self.radii.len());
        plan.outputs.reset(self.limits.len(), columns);
        (0..self.limits.len()).for_each(|i| plan.outputs.add_rows(i, &last.values, [(i, 1.0)].into_iter()));
        last.fresh
            .iter()
            .for_each(|fresh| plan.outputs.row_mut(fresh.neuron)[fresh.column] = fresh.strip.radius);
        plan.influence.clear();
        plan.influence.extend(
            (0..columns).map(|c| (0..self.limits.len()).map(|i| plan.outputs.row(i)[c].abs()).sum::<f64>()),
        );
        for neuron in self.undecided.iter().filter(|neuron| matches!(neuron.state, State::Held(_))) {
            let coefficients = self.nodes[neuron.node].sums.row(neuron.neuron);
            plan.influence.iter_mut().zip(coefficients).for_each(|(sum, a)| *sum += HELD_WEIGHT * a.abs());
        }
        plan.ranked.clear();
        plan.ranked.extend(self.undecided.iter().filter_map(|neuron| match neuron.state {
            State::Open(fresh) => Some(fresh.column),
            State::Held(_) => None,
        }));
        if plan.ranked.len() > budget {
            plan.ranked
                .select_nth_unstable_by(budget, |&a, &b| plan.influence[b].total_cmp(&plan.influence[a]));
            plan.ranked.truncate(budget);
            plan.ranked.sort_unstable();
        }
        plan.columns.clear();
        plan.columns.resize(columns, None);
        let inputs = self.network.inputs();
        for (new, old) in (0..inputs).chain(plan.ranked.iter().copied()).enumerate() {
            plan.columns[old] = Some(new);
        }
        inputs + plan.ranked.len()
    }

    fn clip(&self, control: usize) -> Activation {
        Activation::Clip { lower: self.limits[control].lower, upper: self.limits[control].upper }
    }

    /// The range of an output's form over the box, and the form's constant, error and size.
    fn output_form(&self, control: usize) -> (Interval, [f64; 3]) {
        let ball @ [constant, error, size] = self.nodes[self.nodes.len() - 1].balls[control];
        let spread: f64 =
            self.plan.outputs.row(control).iter().zip(&self.radii).map(|(a, radius)| a.abs() * radius).sum();
        (Interval::around(constant, spread + error + self.constants.gamma * size), ball)
    }

    /// Tightens the ranges of the outputs, and counts those that may or may not saturate.
    fn bound_outputs(&self, domain: &mut Domain<'_>) -> Result<usize, Empty> {
        let last = self.network.layers().len() - 1;
        let (neurons, outputs) = domain.known.split_at_mut(self.network.neurons());
        let sums =
            self.network.layers()[last].activations().iter().zip(&neurons[self.network.neurons_of(last)]);
        let mut saturating = 0;
        for (i, (range, (&activation, &sum))) in outputs.iter_mut().zip(sums).enumerate() {
            let (free, [constant, error, size]) = self.output_form(i);
            *range = range.intersect(free).intersect(image(activation, sum));
            if let (Some(range_of), None) = (&mut domain.range_of, straight(self.clip(i), *range)) {
                let (linear, rest) = self.plan.outputs.row(i).split_at(self.network.inputs());
                let reach = rest.iter().map(|a| a.abs()).sum::<f64>() + error + self.constants.gamma * size;
                *range = range.intersect(range_of(linear) + Interval::around(constant, reach));
            }
            range.nonempty()?;
            saturating += usize::from(straight(self.clip(i), *range).is_none());
        }
        Ok(saturating)
    }

    fn emit_neurons(&mut self, known: &[Interval], model: &mut LinearModel) {
        let plan = &mut self.plan;
        for neuron in &self.undecided {
            if matches!(neuron.state, State::Open(fresh) if plan.columns[fresh.column].is_none()) {
                continue;
            }
            let form = model.forms.len();
            let lumped =
                plan.compact(self.nodes[neuron.node].sums.row(neuron.neuron), model.forms.push(0.0, 0.0));
            model.forms.set_constant(form, neuron.constant, (neuron.error + lumped).next_up());
            match neuron.state {
                State::Held(range) => {
                    model.looseness += HELD_WEIGHT * lumped;
                    model.constraints.push(Constraint { form, factor: 1.0, variable: None, range })
                }
                State::Open(Fresh { column, strip, .. }) => {
                    let index = self.network.neurons_of(neuron.node - 1).start + neuron.neuron;
                    let activation = self.network.layers()[neuron.node - 1].activations()[neuron.neuron];
                    let (influence, column) =
                        (plan.influence[column], plan.columns[column].unwrap_or_default());
                    model.push_open(
                        OpenNeuron { index, form, column, kink: 0.0, influence, strip, activation },
                        known[index],
                    );
                }
            }
        }
    }

    fn emit_controls(&mut self, known: &[Interval], model: &mut LinearModel) {
        let mut column = model.lumped.end;
        let mut raw = std::mem::take(&mut self.plan.raw);
        for control in 0..self.limits.len() {
            let (activation, index) = (self.clip(control), self.network.neurons() + control);
            let (free, ball @ [constant, error, _]) = self.output_form(control);
            raw.clear();
            raw.resize(model.forms.width(), 0.0);
            let lumped = self.plan.compact(self.plan.outputs.row(control), &mut raw);
            if !model.lumped.is_empty() {
                raw[model.lumped.start + control] = lumped;
            }
            let line = straight(activation, known[index]);
            let form = model.forms.len();
            let held = line.is_none_or(|(_, stretch)| !stretch.encloses(free));
            if held {
                self.undecided_outputs.push(index);
                model.forms.push(constant, error).copy_from_slice(&raw);
                model.constraints.extend(line.map(|(_, range)| Constraint {
                    form,
                    factor: 1.0,
                    variable: None,
                    range,
                }));
            }
            let strip = match line {
                Some((line, _)) => Strip { slope: line.slope, middle: line.intercept, radius: 0.0 },
                None => strip(activation, known[index]),
            };
            let [constant, error, _] = strip.apply(ball);
            model.forms.set_constant(control, constant, error);
            model.looseness += if held { strip.slope.max(HELD_WEIGHT) } else { strip.slope } * lumped;
            let row = model.forms.coefficients_mut(control);
            row.iter_mut().zip(&raw).for_each(|(entry, a)| *entry = strip.slope * a);
            if line.is_none() {
                row[column] = strip.radius;
                let neuron =
                    OpenNeuron { index, form, column, kink: 0.0, influence: strip.radius, strip, activation };
                model.push_open(neuron, known[index]);
                column += 1;
            }
        }
        self.plan.raw = raw;
    }

    /// Shares each relaxed neuron's influence among the inputs, by how much of its range each accounts for.
    fn emit_error_shares(&self, model: &mut LinearModel) {
        model.error_shares.resize(self.network.inputs(), 0.0);
        for node in &self.nodes {
            for fresh in &node.fresh {
                let radii = &self.radii[..model.error_shares.len()];
                let parts = node.sums.row(fresh.neuron).iter().zip(radii).map(|(a, radius)| a.abs() * radius);
                let share =
                    self.plan.influence[fresh.column] / parts.clone().sum::<f64>().max(f64::MIN_POSITIVE);
                model.error_shares.iter_mut().zip(parts).for_each(|(total, part)| *total += share * part);
            }
        }
    }
}

impl LinearModel {
    /// Adds a neuron with the sides of its convex hull that the strip does not already give.
    fn push_open(&mut self, mut neuron: OpenNeuron, range: Interval) {
        let OpenNeuron { form, column, strip, activation, .. } = neuron;
        if activation == Activation::Relu {
            for slope in [0.0, 1.0] {
                self.push_side(form, column, strip, range, slope, Interval::new(0.0, f64::INFINITY));
            }
        } else {
            neuron.kink = central_kink(activation, range).unwrap_or(range.middle());
            hull_sides(activation, range, |slope, offsets| {
                if slope != strip.slope {
                    self.push_side(form, column, strip, range, slope, offsets);
                }
            });
        }
        self.open.push(neuron);
    }
}
