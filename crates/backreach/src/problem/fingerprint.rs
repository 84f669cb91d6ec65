use std::fmt;
use std::str::FromStr;

use backreach_network::{Activation, Network};
use backreach_sets::{Aabb, Polytope};
use nalgebra::{DMatrix, DVector};
use sha2::{Digest, Sha256};

use super::plant::Kind;
use super::{Clause, Equations, ParseError, Problem};

/// The SHA-256 of the numbers that define a problem or a network, whatever file they came from.
///
/// Stored results hold these, so the bytes that are hashed never change for what can be expressed today.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fingerprint(pub [u8; 32]);

impl Fingerprint {
    /// The fingerprint of a network's weights, structure and activations.
    pub fn of_network(network: &Network) -> Self {
        let mut hash = Hasher::default();
        hash.network(network);
        hash.finish()
    }

    /// The fingerprint of all that decides a problem's sets: not its initial set, and its names only where
    /// expressions use them.
    pub fn of_problem(problem: &Problem) -> Self {
        let (plant, controller) = (&problem.plant, &problem.controller);
        let mut hash = Hasher::default();
        hash.count(problem.horizon);
        hash.matrix(&plant.a);
        hash.matrix(&plant.b);
        hash.vector(&plant.c);
        hash.each(plant.disturbance.as_slice(), |hash, disturbance| {
            hash.matrix(&disturbance.matrix);
            hash.set(&disturbance.set);
        });
        hash.network(&controller.network);
        hash.sides(&controller.limits);
        hash.each(controller.observation.as_slice(), |hash, observation| {
            hash.matrix(&observation.matrix);
            hash.vector(&observation.offset);
            hash.each(observation.noise.as_slice(), Hasher::set);
        });
        hash.each(controller.scale.as_slice(), Hasher::vector);
        hash.each(controller.offset.as_slice(), Hasher::vector);
        hash.each(&problem.targets, Hasher::set);
        hash.each(problem.region.as_slice(), Hasher::set);
        hash.additions(problem);
        hash.finish()
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(formatter, "{byte:02x}"))
    }
}

impl FromStr for Fingerprint {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let digits: Option<Vec<u32>> = text.chars().map(|digit| digit.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len() == 64);
        let digits = digits.ok_or_else(|| ParseError::new(text, "64 hexadecimal digits"))?;
        Ok(Self(std::array::from_fn(|i| (16 * digits[2 * i] + digits[2 * i + 1]) as u8)))
    }
}

/// Hashes lists with their lengths, so that different structures never give the same bytes.
#[derive(Default)]
struct Hasher(Sha256);

impl Hasher {
    fn finish(self) -> Fingerprint {
        Fingerprint(self.0.finalize().into())
    }

    /// What format 1 could not state. Each part is hashed, under its name, only if the problem has it.
    fn additions(&mut self, problem: &Problem) {
        let (plant, controller) = (&problem.plant, &problem.controller);
        match &plant.kind {
            Kind::Linear => {}
            Kind::Custom(dynamics) => self.texts("custom", &[dynamics.identity()]),
            Kind::Equations(Equations::Next(texts)) => self.texts("next", texts),
            Kind::Equations(Equations::Derivative(texts)) => {
                self.texts("derivative", texts);
                self.numbers(plant.sample_time.as_slice());
            }
        }
        let sensor = controller.observation.as_ref().map_or(&[][..], |observation| &observation.expressions);
        self.texts("y", sensor);
        if let Some(actions) = &controller.actions {
            self.text("actions");
            self.matrix(actions);
        }
        if let Some(selection) = &controller.selection {
            self.text("select");
            self.count(selection.state);
            self.each(&selection.others, Self::network);
        }
        let mut has_expressions = plant.equations().is_some() || !sensor.is_empty();
        for (index, clause) in
            problem.target_clauses.iter().enumerate().filter(|(_, each)| **each != Clause::default())
        {
            self.clause(&format!("target {index}"), clause);
            has_expressions |= !clause.conditions.is_empty();
        }
        for (name, requirement) in [("safe", &problem.safe), ("goal", &problem.goal)] {
            if let Some(requirement) = requirement {
                self.clause(name, &requirement.clause);
                self.set(&requirement.set);
                has_expressions |= !requirement.clause.conditions.is_empty();
            }
        }
        if has_expressions {
            let mut names = problem.names_of_arguments();
            self.texts("names", &names.variables);
            names.parameters.sort_by(|a, b| a.0.cmp(&b.0));
            self.each(&names.parameters, |hash, (name, value)| {
                hash.text(name);
                hash.numbers(&[*value]);
            });
        }
    }

    fn clause(&mut self, name: &str, clause: &Clause) {
        self.text(name);
        for step in [clause.from, clause.until] {
            self.each(step.as_slice(), |hash, &step| hash.count(step));
        }
        self.each(&clause.conditions, |hash, text| hash.text(text));
    }

    fn texts(&mut self, name: &str, texts: &[String]) {
        if !texts.is_empty() {
            self.text(name);
            self.each(texts, |hash, text| hash.text(text));
        }
    }

    fn text(&mut self, text: &str) {
        self.count(text.len());
        self.0.update(text);
    }

    fn count(&mut self, count: usize) {
        self.0.update((count as u64).to_le_bytes());
    }

    fn each<T>(&mut self, items: &[T], add: impl Fn(&mut Self, &T)) {
        self.count(items.len());
        items.iter().for_each(|item| add(self, item));
    }

    fn numbers(&mut self, numbers: &[f64]) {
        // Adding zero turns -0 into 0.
        self.each(numbers, |hash, number| hash.0.update((number + 0.0).to_le_bytes()));
    }

    fn vector(&mut self, vector: &DVector<f64>) {
        self.numbers(vector.as_slice());
    }

    fn matrix(&mut self, matrix: &DMatrix<f64>) {
        self.count(matrix.nrows());
        self.numbers(matrix.as_slice());
    }

    fn sides(&mut self, bounds: &Aabb) {
        self.each(bounds.sides(), |hash, side| hash.numbers(&[side.lower, side.upper]));
    }

    fn set(&mut self, set: &Polytope) {
        self.sides(&set.bounds);
        self.each(&set.cuts, |hash, cut| {
            hash.numbers(&cut.normal);
            hash.numbers(&[cut.offset]);
        });
    }

    fn network(&mut self, network: &Network) {
        self.count(network.inputs());
        self.each(network.layers(), |hash, layer| {
            hash.numbers(layer.bias());
            hash.each(layer.activations(), Self::activation);
            hash.each(layer.terms(), |hash, term| {
                hash.count(term.source);
                (0..term.weights.rows()).for_each(|row| hash.numbers(term.weights.row(row)));
            });
        });
    }

    fn activation(&mut self, activation: &Activation) {
        self.text(activation.name());
        match *activation {
            Activation::LeakyRelu { slope: parameter }
            | Activation::Elu { alpha: parameter }
            | Activation::Softplus { threshold: parameter } => self.numbers(&[parameter]),
            Activation::Clip { lower, upper } => self.numbers(&[lower, upper]),
            _ => self.numbers(&[]),
        }
    }
}
