//! The whole feedback: what it sees, its networks, and the choices that they make.

use std::borrow::Cow;
use std::ops::Range;

use backreach_network::{Activation, Layer, Network};
use backreach_numeric::Interval;
use backreach_plant::Formulas;
use backreach_relax::output_ranges;
use nalgebra::{DMatrix, DVector};

use crate::problem::{Controller, Problem, ProblemError};

/// The greatest score is clear of a tie if it leads by this share of the scores' size: 32 steps of a float32.
const CLEAR_LEAD: f64 = 4e-6;

/// One model, with the linear observation before it and the scaling after it as layers, which rounds nothing.
pub(crate) struct Model<'a> {
    /// From what is seen and the noise to the controls before saturation, or to the scores.
    pub(super) plain: Cow<'a, Network>,
    /// For scores: the same, with an output for each *contrast*, the lead of one score over a later one. What the
    /// scores share cancels there.
    contrasts: Option<Network>,
}

impl Model<'_> {
    /// The network whose outputs are bounded.
    pub(crate) fn network(&self) -> &Network {
        self.contrasts.as_ref().unwrap_or(&self.plain)
    }
}

/// A *choice* is a model with one of its actions. They are numbered model by model.
pub(crate) struct Policy<'a> {
    /// What is seen of the state, where that is not linear.
    pub(super) sensor: Option<Formulas>,
    pub(crate) models: Vec<Model<'a>>,
    /// The state that picks the model.
    pub(super) selector: Option<usize>,
    /// The controls of each action, within the limits. There are none if the outputs are the controls.
    pub(super) actions: Vec<Vec<f64>>,
    /// Where the controls saturate.
    pub(crate) limits: &'a [Interval],
    /// The same for the outputs that are bounded.
    pub(super) output_limits: Vec<Interval>,
}

impl<'a> Policy<'a> {
    pub(super) fn new(problem: &'a Problem) -> Result<Self, ProblemError> {
        let (controller, limits) = (&problem.controller, problem.controller.limits.sides());
        let model = |network: &'a Network| {
            let plain = wired(controller, network)?;
            let contrasts = controller.actions.is_some().then(|| plain.then(&contrasts(plain.outputs())?));
            Ok(Model { plain, contrasts: contrasts.transpose()? })
        };
        let models: Result<Vec<_>, backreach_network::NetworkError> =
            controller.networks().map(model).collect();
        let models = models
            .map_err(|error| ProblemError::new("controller", format!("does not fit the loop: {error}")))?;
        let rows = controller.actions.iter().flat_map(|rows| rows.row_iter());
        let actions: Vec<Vec<f64>> =
            rows.map(|row| row.iter().zip(limits).map(|(&u, &limit)| clip(u, limit)).collect()).collect();
        let outputs = models[0].network().outputs();
        Ok(Self {
            sensor: problem.sensor()?,
            models,
            selector: controller.selection.as_ref().map(|selection| selection.state),
            output_limits: if actions.is_empty() { limits.to_vec() } else { vec![Interval::ALL; outputs] },
            actions,
            limits,
        })
    }

    /// The number of the networks' inputs: what is seen, then the noises.
    pub(crate) fn inputs(&self) -> usize {
        self.models[0].plain.inputs()
    }

    /// The number of outputs that are bounded.
    pub(crate) fn outputs(&self) -> usize {
        self.output_limits.len()
    }

    /// The most neurons of a model.
    pub(crate) fn neurons(&self) -> usize {
        self.models.iter().map(|model| model.network().neurons()).max().unwrap_or(0)
    }

    /// The effort of one pass over the weights of a model.
    pub(super) fn size(&self) -> u64 {
        let terms = self.models[0].network().layers().iter().flat_map(|layer| layer.terms());
        terms.map(|term| (term.weights.rows() * (term.weights.columns() + 64)) as u64).sum()
    }

    /// Whether an activation jumps by more than rounding, as a softplus with a low threshold does.
    pub(super) fn has_jumps(&self) -> bool {
        let layers = self.models.iter().flat_map(|model| model.plain.layers());
        let jumps = |f: &Activation| matches!(*f, Activation::Softplus { threshold } if f.value(threshold) > threshold + 1e-6);
        layers.flat_map(Layer::activations).any(jumps)
    }

    /// Whether it picks an action or a model, so that sets branch.
    pub(crate) fn has_choices(&self) -> bool {
        self.selector.is_some() || !self.actions.is_empty()
    }

    pub(crate) fn choices(&self) -> Range<usize> {
        0..self.models.len() * self.choices_per_model()
    }

    pub(super) fn choices_per_model(&self) -> usize {
        self.actions.len().max(1)
    }

    /// The model and the action of a choice.
    pub(crate) fn parts_of(&self, choice: usize) -> (usize, usize) {
        (choice / self.choices_per_model(), choice % self.choices_per_model())
    }

    /// The models that some states may pick, given their range on each axis. `None` if one may pick none.
    pub(super) fn models_picked(&self, range: impl FnOnce(usize) -> Interval) -> Option<Range<usize>> {
        let Some(Interval { lower, upper }) = self.selector.map(range) else { return Some(0..1) };
        (lower > -1.0 && upper < self.models.len() as f64).then_some(lower as usize..upper as usize + 1)
    }

    /// The selector, with a range around the values of it that pick this model.
    pub(crate) fn picking(&self, model: usize) -> Option<(usize, Interval)> {
        let lower = if model == 0 { -1.0 } else { model as f64 };
        self.selector.map(|axis| (axis, Interval::new(lower, model as f64 + 1.0)))
    }

    /// For each rival of an action: their contrast, and the sign that makes it at most zero where the action may win.
    pub(super) fn rivals(&self, action: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let index = |earlier: usize, later: usize| later * (later - 1) / 2 + earlier;
        let rival = move |other| {
            if other < action { (index(other, action), 1.0) } else { (index(action, other), -1.0) }
        };
        (0..self.actions.len()).filter(move |&other| other != action).map(rival)
    }

    /// Whether an action may win, given the range of each contrast.
    pub(super) fn may_win(&self, action: usize, range: impl Fn(usize) -> Interval) -> bool {
        !self.rivals(action).any(|(contrast, sign)| range(contrast).scale(sign).lower > 0.0)
    }

    /// The range of one control over some choices.
    pub(super) fn control_over(&self, choices: impl Iterator<Item = usize>, control: usize) -> Interval {
        let values = choices.map(|choice| Interval::point(self.actions[self.parts_of(choice).1][control]));
        values.reduce(Interval::hull).unwrap_or(self.limits[control])
    }

    /// The ranges of the controls over a box of states and noises, whose sides may be infinite.
    pub(super) fn controls_over(&self, states: &[Interval], noise: &[Interval]) -> Vec<Interval> {
        let controls = 0..self.limits.len();
        if !self.actions.is_empty() {
            return controls.map(|control| self.control_over(0..self.actions.len(), control)).collect();
        }
        let unknown = |_| vec![Interval::ALL; self.inputs() - noise.len()];
        let mut input = self
            .sensor
            .as_ref()
            .map_or(states.to_vec(), |sensor| sensor.ranges(states).unwrap_or_else(unknown));
        input.extend(noise);
        let ranges: Vec<_> = self.models.iter().map(|model| output_ranges(&model.plain, &input)).collect();
        let hull = |control: usize| {
            ranges.iter().map(|each| saturated(each[control], self.limits[control])).reduce(Interval::hull)
        };
        controls.filter_map(hull).collect()
    }

    /// Writes the controls that these outputs give. Returns the action, and whether it is clear of a tie.
    pub(super) fn decide(&self, outputs: &[f64], controls: &mut [f64]) -> (usize, bool) {
        if self.actions.is_empty() {
            controls
                .iter_mut()
                .zip(outputs)
                .zip(self.limits)
                .for_each(|((u, &output), &limit)| *u = clip(output, limit));
            return (0, true);
        }
        let best = (0..outputs.len())
            .fold(0, |best, action| if outputs[action] > outputs[best] { action } else { best });
        controls.copy_from_slice(&self.actions[best]);
        let lead = CLEAR_LEAD * outputs.iter().fold(0.0, |size: f64, score| size.max(score.abs()));
        (
            best,
            outputs.iter().enumerate().all(|(action, score)| action == best || outputs[best] - score > lead),
        )
    }
}

fn clip(value: f64, limit: Interval) -> f64 {
    value.clamp(limit.lower, limit.upper)
}

/// The range of a control, given that of its output.
pub(super) fn saturated(output: Interval, limit: Interval) -> Interval {
    let Interval { lower, upper } = output.intersect(Interval::ALL);
    Interval::new(clip(lower, limit), clip(upper, limit))
}

type Built<T> = Result<T, backreach_network::NetworkError>;

fn affine(matrix: DMatrix<f64>, offset: DVector<f64>) -> Built<Network> {
    Network::new(matrix.ncols(), vec![Layer::new(vec![(0, matrix)], offset, Activation::Identity)])
}

fn wired<'a>(controller: &Controller, network: &'a Network) -> Built<Cow<'a, Network>> {
    let mut wired = Cow::Borrowed(network);
    if let Some(observation) = &controller.observation {
        let inputs = network.inputs();
        let matrix = if observation.expressions.is_empty() {
            observation.matrix.clone()
        } else {
            DMatrix::identity(inputs, inputs)
        };
        let (seen, noises) = (matrix.ncols(), if observation.noise.is_some() { inputs } else { 0 });
        let mut matrix = matrix.resize_horizontally(seen + noises, 0.0);
        matrix.columns_mut(seen, noises).fill_diagonal(1.0);
        wired = Cow::Owned(affine(matrix, observation.offset.clone())?.then(&wired)?);
    }
    if controller.scale.is_some() || controller.offset.is_some() {
        let or_all = |given: &Option<DVector<f64>>, default: f64| {
            given.clone().unwrap_or_else(|| DVector::from_element(network.outputs(), default))
        };
        let actuator =
            affine(DMatrix::from_diagonal(&or_all(&controller.scale, 1.0)), or_all(&controller.offset, 0.0))?;
        wired = Cow::Owned(wired.then(&actuator)?);
    }
    Ok(wired)
}

/// The two scores of each contrast, in order.
pub(super) fn pairs(scores: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..scores).flat_map(|later| (0..later).map(move |earlier| (earlier, later)))
}

fn contrasts(scores: usize) -> Built<Network> {
    let mut matrix = DMatrix::zeros(pairs(scores).count(), scores);
    for (row, (earlier, later)) in pairs(scores).enumerate() {
        (matrix[(row, earlier)], matrix[(row, later)]) = (1.0, -1.0);
    }
    let offset = DVector::zeros(matrix.nrows());
    affine(matrix, offset)
}
