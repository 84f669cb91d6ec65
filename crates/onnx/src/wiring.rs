//! Joins a model to a loop: which state feeds each input, and which entries of the output are the controls.

use backreach_network::{Layer, Network};
use nalgebra::{DMatrix, DVector};

use crate::error::{Result, quoted, unsupported};
use crate::{ErrorKind, Model, ModelError, Port};

impl Model {
    /// The model whose output is these entries of the flattened output, counted from 1.
    ///
    /// # Errors
    /// If there is no entry, or the output does not have one of them.
    pub fn with_entries(mut self, entries: &[usize]) -> Result<Self> {
        self.network = entries_of(&self.network, entries)?;
        self.summary.output.shape = vec![entries.len()];
        self.summary.remark_on_network(&self.network);
        Ok(self)
    }

    /// Whether it takes several rows of this many inputs.
    #[doc(hidden)]
    pub fn is_batch_of(&self, inputs: usize) -> bool {
        let total = self.network.inputs();
        let has_rows =
            |shape: &[usize]| matches!(*shape, [rows, _, ..] if rows > 1 && rows * inputs == total);
        self.summary.inputs.iter().all(|port| has_rows(&port.shape))
    }

    /// The model that takes these states in their order, if its inputs are named as they are. Otherwise it is
    /// unchanged.
    ///
    /// Case and a unit in brackets do not count. An input `position` of two values is fed from `position_x` and
    /// `position_y`.
    ///
    /// # Errors
    /// If only some inputs are named as states, and one of those would be fed another state.
    pub fn fed_by_name(mut self, states: &[String]) -> Result<Self> {
        let ports = &self.summary.inputs;
        let stems: Vec<_> = states.iter().map(|state| stem(state)).collect();
        // For each state, the input that has its name, and the place in the network's input.
        let (mut feeds, mut start) = (vec![None; states.len()], 0);
        for port in ports {
            for (i, state) in named_states(port, states, &stems).into_iter().enumerate() {
                feeds[state].get_or_insert((port, start + i));
            }
            start += size(port);
        }
        let inputs = self.network.inputs();
        let all_named = feeds.iter().flatten().count() == inputs
            && inputs + self.summary.unused_inputs.len() >= states.len();
        let misplaced = |(state, feed): (usize, &Option<_>)| feed.filter(|&(_, place)| place != state);
        if all_named && (inputs < states.len() || feeds.iter().enumerate().find_map(misplaced).is_some()) {
            let columns: Vec<_> = feeds.iter().map(|feed| feed.map(|(_, place)| place)).collect();
            let layer = |layer: &Layer| rebuilt(layer, &Vec::from_iter(0..layer.width()), &columns);
            let layers = self.network.layers().iter().map(layer).collect();
            self.summary.inputs =
                states.iter().map(|name| Port { name: name.clone(), shape: vec![1] }).collect();
            return self.with_layers(states.len(), layers);
        }
        if let Some((port, place)) =
            feeds.iter().enumerate().find_map(misplaced).filter(|_| inputs == states.len())
        {
            let (input, state) = (quoted(&port.name), quoted(&states[place]));
            // Numbers may count from 0 on one side and from 1 on the other.
            if size(port) == 1 && !stem(&port.name).ends_with(char::is_numeric) {
                return Err(unsupported(format!(
                    "in the order of the graph, the input {input} would be fed the state {state}; name every \
                     state as its input, or put the states in that order"
                )));
            }
            self.summary.warn(format!(
                "Only some inputs are named as states, so they are fed in the order of the graph: {input} gets \
                 {state}."
            ));
        }
        Ok(self)
    }

    fn with_layers(&self, inputs: usize, layers: Vec<Layer>) -> Result<Self> {
        let network =
            Network::new(inputs, layers).map_err(|error| ModelError::new(ErrorKind::Malformed, error))?;
        let mut summary = self.summary.clone();
        summary.remark_on_network(&network);
        Ok(Self { network, summary })
    }
}

/// As [`Model::with_entries`], for a network alone.
#[doc(hidden)]
pub fn entries_of(network: &Network, entries: &[usize]) -> Result<Network> {
    let outputs = network.outputs();
    let stray = entries.iter().find(|entry| !(1..=outputs).contains(entry));
    if stray.is_some() || entries.is_empty() {
        let cause =
            stray.map_or("no entry is chosen".to_owned(), |entry| format!("there is no entry {entry}"));
        let message = format!("{cause}; choose entries of the output from 1 to {outputs}");
        return Err(ModelError::new(ErrorKind::Output, message));
    }
    let mut layers = network.layers().to_vec();
    let (last, rows) = (layers.len() - 1, Vec::from_iter(entries.iter().map(|entry| entry - 1)));
    layers[last] = rebuilt(&layers[last], &rows, &Vec::from_iter((0..network.inputs()).map(Some)));
    Network::new(network.inputs(), layers).map_err(|error| ModelError::new(ErrorKind::Malformed, error))
}

/// These rows of a layer. Its weights on the network's input are taken from these columns, or are zero.
fn rebuilt(layer: &Layer, rows: &[usize], columns: &[Option<usize>]) -> Layer {
    let terms = layer.terms().iter().map(|term| {
        let row = |i: usize| term.weights.row(rows[i]);
        let matrix = match term.source {
            0 => DMatrix::from_fn(rows.len(), columns.len(), |i, j| columns[j].map_or(0.0, |j| row(i)[j])),
            _ => DMatrix::from_fn(rows.len(), term.weights.columns(), |i, j| row(i)[j]),
        };
        (term.source, matrix)
    });
    let bias = DVector::from_iterator(rows.len(), rows.iter().map(|&row| layer.bias()[row]));
    Layer::new(terms.collect(), bias, layer.activations()[0])
        .with_activations(rows.iter().map(|&row| layer.activations()[row]).collect())
}

fn size(port: &Port) -> usize {
    port.shape.iter().product()
}

/// A state for each value of an input, by the strictest rule that gives that many; or none.
fn named_states(port: &Port, states: &[String], stems: &[String]) -> Vec<usize> {
    let name = stem(&port.name);
    let is_component = |state: &str| {
        state.strip_prefix(&name).is_some_and(|rest| rest.starts_with(|letter: char| !letter.is_alphabetic()))
    };
    let rules: [&dyn Fn(&usize) -> bool; 3] =
        [&|&state| states[state] == port.name, &|&state| stems[state] == name, &|&state| {
            size(port) > 1 && is_component(&stems[state])
        }];
    let matches = rules.into_iter().map(|rule| Vec::from_iter((0..states.len()).filter(rule)));
    matches.into_iter().find(|states| states.len() == size(port)).unwrap_or_default()
}

/// A name in lower case with `_` between its words, without a unit in brackets or TensorFlow's `:0`.
fn stem(name: &str) -> String {
    let name = name.strip_suffix(":0").unwrap_or(name);
    let unit = name.find(['[', '(']).filter(|&at| !name[at + 1..].starts_with(char::is_numeric));
    name[..unit.unwrap_or(name.len())].trim().to_lowercase().replace([' ', '-'], "_")
}
