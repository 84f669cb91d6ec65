//! The network as affine forms, with a fresh variable for each neuron that is not one line.
//!
//! Decided neurons leave no variable behind, so the model shrinks as a cell is refined, and is exact once
//! every neuron is decided.

mod emit;

use backreach_network::Network;
use backreach_numeric::round::HUGE;
use backreach_numeric::{Empty, Interval, Panel, Product, Strip};

use crate::envelope::straight;
use crate::ibp::NodeBalls;
use crate::strip::strip;
use crate::{LinearModel, Modelled};

/// The inputs that a model is to cover.
pub struct Domain<'a> {
    /// A finite box around them.
    pub input: &'a [Interval],
    /// Ranges known to hold of each neuron's sum, then of each output before saturation. They may also
    /// restrict the inputs, as a split does. Lifting tightens them.
    pub known: &'a mut [Interval],
    /// For inputs that fill only part of the box: the range of a linear function of `x - centre` over them.
    #[allow(clippy::type_complexity, reason = "an alias would hide the signature")]
    pub range_of: Option<&'a mut dyn FnMut(&[f64]) -> Interval>,
}

/// A neuron whose strip has a variable.
#[derive(Clone, Copy)]
struct Fresh {
    neuron: usize,
    column: usize,
    strip: Strip,
}

/// A piecewise linear neuron whose form alone does not decide it.
#[derive(Clone, Copy)]
struct Undecided {
    node: usize,
    neuron: usize,
    constant: f64,
    error: f64,
    state: State,
}

#[derive(Clone, Copy)]
enum State {
    /// Known to stay on this stretch, which the model must then require.
    Held(Interval),
    Open(Fresh),
}

#[derive(Default)]
struct Node {
    /// The coefficients of the sums, on the inputs and the variables of earlier layers.
    sums: Panel,
    /// Those of the values, less the node's own variables.
    values: Panel,
    live: Vec<u32>,
    fresh: Vec<Fresh>,
    /// The constant, error and size of each value.
    balls: Vec<[f64; 3]>,
}

/// Builds linear models of a saturated network, in buffers that it reuses.
pub struct Lifter<'a> {
    network: &'a Network,
    limits: &'a [Interval],
    nodes: Vec<Node>,
    /// The constants and errors of the forms.
    constants: NodeBalls<'a>,
    intervals: NodeBalls<'a>,
    indices: Vec<u32>,
    /// The greatest size of each column's variable.
    radii: Vec<f64>,
    weights: Panel,
    spread: Vec<f64>,
    undecided: Vec<Undecided>,
    undecided_outputs: Vec<usize>,
    plan: emit::Plan,
}

impl<'a> Lifter<'a> {
    /// A lifter of `clip(network, limits)`.
    pub fn new(network: &'a Network, limits: &'a [Interval]) -> Self {
        let nodes = 0..=network.layers().len();
        Self {
            network,
            limits,
            nodes: nodes.clone().map(|_| Node::default()).collect(),
            constants: NodeBalls::new(network),
            intervals: NodeBalls::new(network),
            indices: (0..nodes.map(|node| network.width(node)).max().unwrap_or(0) as u32).collect(),
            radii: Vec::new(),
            weights: Panel::default(),
            spread: Vec::new(),
            undecided: Vec::new(),
            undecided_outputs: Vec::new(),
            plan: emit::Plan::default(),
        }
    }

    /// Writes a model with variables for at most `budget` neurons; the error of the rest is lumped.
    ///
    /// # Errors
    /// If the domain is proven empty.
    pub fn lift(
        &mut self,
        mut domain: Domain<'_>,
        budget: usize,
        model: &mut LinearModel,
    ) -> Result<Modelled, Empty> {
        if !domain.input.iter().all(|side| side.lower.abs() < HUGE && side.upper.abs() < HUGE) {
            return Ok(Modelled::Overflow);
        }
        self.set_input(domain.input);
        for index in 0..self.network.layers().len() {
            if !(self.constants.sum(index) && self.intervals.sum(index)) {
                return Ok(Modelled::Overflow);
            }
            self.multiply(index);
            self.activate(index, &mut domain)?;
        }
        self.emit(&mut domain, budget, model)?;
        Ok(Modelled::Yes)
    }

    /// The neurons and outputs of the last model whose sides the box alone does not decide. Of the known
    /// ranges, only theirs are worth keeping for a smaller box.
    pub fn undecided(&self) -> impl Iterator<Item = usize> {
        let number = |neuron: &Undecided| self.network.neurons_of(neuron.node - 1).start + neuron.neuron;
        self.undecided.iter().map(number).chain(self.undecided_outputs.iter().copied())
    }

    fn set_input(&mut self, input: &[Interval]) {
        let (n, node) = (input.len(), &mut self.nodes[0]);
        node.values.reset(n, n);
        (0..n).for_each(|i| node.values.row_mut(i)[i] = 1.0);
        node.live.clear();
        node.live.extend(0..n as u32);
        let balls = || input.iter().map(|side| side.centre_radius());
        self.radii.clear();
        self.radii.extend(balls().map(|(_, radius)| radius));
        self.constants.nodes[0].set(balls().map(|(centre, radius)| [centre, 0.0, centre.abs() + radius]));
        self.intervals.nodes[0].set_ranges(input.iter().copied());
        self.undecided.clear();
        self.undecided_outputs.clear();
    }

    /// Computes the coefficients of a layer's sums, and how far they spread.
    fn multiply(&mut self, index: usize) {
        let layer = &self.network.layers()[index];
        let (earlier, [node, ..]) = self.nodes.split_at_mut(index + 1) else { return };
        node.sums.reset(layer.width(), self.radii.len());
        for term in layer.terms() {
            let source = &earlier[term.source];
            let part =
                Product { rows: &self.indices[..layer.width()], inner: &source.live, accumulate: true };
            term.weights.multiply(&source.values, &mut node.sums, part);
            for j in (0..layer.width()).filter(|_| !source.fresh.is_empty()) {
                let (row, weights) = (node.sums.row_mut(j), term.weights.row(j));
                source
                    .fresh
                    .iter()
                    .for_each(|fresh| row[fresh.column] += weights[fresh.neuron] * fresh.strip.radius);
            }
        }
        self.weights.reset(1, self.radii.len());
        self.weights.row_mut(0).copy_from_slice(&self.radii);
        self.spread.resize(layer.width(), 0.0);
        node.sums.absolute_dots(&self.weights, &mut self.spread);
    }

    /// Replaces each neuron of a layer by its line, or by a strip with a new variable.
    fn activate(&mut self, index: usize, domain: &mut Domain<'_>) -> Result<(), Empty> {
        let (layer, gamma, inputs) =
            (&self.network.layers()[index], self.constants.gamma, self.network.inputs());
        let known = &mut domain.known[self.network.neurons_of(index)];
        let node = &mut self.nodes[index + 1];
        node.live.clear();
        node.fresh.clear();
        node.balls.clear();
        for (j, (interval, &activation)) in self.intervals.sums.ranges().zip(layer.activations()).enumerate()
        {
            let [constant, error, size] = self.constants.sums.rows().map(|row| row[j]);
            let reach = self.spread[j] + error + gamma * size;
            let free = Interval::new(constant - reach, constant + reach);
            let mut range = known[j].intersect(free).intersect(interval);
            if let (Some(range_of), None) = (&mut domain.range_of, straight(activation, range)) {
                let (linear, rest) = node.sums.row(j).split_at(inputs);
                let reach = rest.iter().map(|a| a.abs()).sum::<f64>() + error + gamma * size;
                range = range.intersect(range_of(linear) + Interval::around(constant, reach));
            }
            known[j] = range.nonempty()?;
            let (strip, state) = match straight(activation, range) {
                Some((line, stretch)) => {
                    let strip = Strip { slope: line.slope, middle: line.intercept, radius: 0.0 };
                    (strip, (!stretch.encloses(free)).then_some(State::Held(stretch)))
                }
                None => {
                    let fresh =
                        Fresh { neuron: j, column: self.radii.len(), strip: strip(activation, range) };
                    self.radii.push(1.0);
                    node.fresh.push(fresh);
                    (fresh.strip, activation.is_piecewise_linear().then_some(State::Open(fresh)))
                }
            };
            self.undecided.extend(state.map(|state| Undecided {
                node: index + 1,
                neuron: j,
                constant,
                error,
                state,
            }));
            node.balls.push(strip.apply([constant, error, reach + constant.abs()]));
            self.spread[j] = strip.slope;
            if strip.slope != 0.0 {
                node.live.push(j as u32);
            }
        }
        node.values.clone_from(&node.sums);
        node.values.scale_rows(self.spread.iter().copied().enumerate().filter(|&(_, slope)| slope != 1.0));
        self.constants.nodes[index + 1].set(node.balls.iter().copied());
        self.intervals.activate(index, known);
        Ok(())
    }
}
