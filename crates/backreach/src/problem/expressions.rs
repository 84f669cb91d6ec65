//! A problem's expressions, compiled with its names.

use std::sync::Arc;

use backreach_plant::{Dimensions, Dynamics, ExpressionError, Formulas, Map, Names, Ode, bare_name};

use super::plant::Kind;
use super::{Equations, Problem, ProblemError};

impl Problem {
    /// The step that analyses take, for a problem whose shapes are valid.
    pub(crate) fn dynamics(&self) -> Result<Arc<dyn Dynamics>, ProblemError> {
        let equations = match &self.plant.kind {
            Kind::Linear => return Ok(Arc::new(self.plant.linear())),
            Kind::Custom(dynamics) => return Ok(dynamics.clone()),
            Kind::Equations(equations) => equations,
        };
        let disturbances = self.plant.disturbance.as_ref().map_or(0, |each| each.set.dimension());
        let dimensions = Dimensions::new(self.states(), self.controls(), disturbances);
        Ok(match equations {
            Equations::Next(texts) => Arc::new(Map::new(dimensions, self.equations("plant.next", texts)?)),
            Equations::Derivative(texts) => {
                let period = self.plant.sample_time.unwrap_or_default();
                Arc::new(Ode::new(dimensions, self.equations("plant.derivative", texts)?, period))
            }
        })
    }

    /// The observation's expressions, if it has any.
    pub(crate) fn sensor(&self) -> Result<Option<Formulas>, ProblemError> {
        let observation = self.controller.observation.as_ref().filter(|each| !each.expressions.is_empty());
        let compile = |texts: &[String]| {
            let names = checked(self.names_of_states(), self.states(), 0)?;
            Formulas::parse(texts, &names).map_err(|error| located("observation.y", error))
        };
        observation.map(|observation| compile(&observation.expressions)).transpose()
    }

    /// What an expression in the states alone may name.
    pub(crate) fn names_of_states(&self) -> Names {
        names_of((0..self.states()).map(|axis| self.state_name(axis)), &self.parameters)
    }

    /// What the plant's equations may name. A disturbance with no names gets some that no user would choose.
    pub(super) fn names_of_arguments(&self) -> Names {
        let control =
            |index: usize| self.control_names.get(index).cloned().unwrap_or(format!("u{}", index + 1));
        let disturbances = self.plant.disturbance.iter().flat_map(|each| {
            (0..each.set.dimension()).map(|index| each.names.get(index).cloned().unwrap_or(unnamed(index)))
        });
        let states = (0..self.states()).map(|axis| self.state_name(axis));
        names_of(states.chain((0..self.controls()).map(control)).chain(disturbances), &self.parameters)
    }

    /// Compiles the plant's equations. A disturbance with no names is added to them as `E w`.
    fn equations(&self, key: &str, texts: &[String]) -> Result<Formulas, ProblemError> {
        let names = checked(self.names_of_arguments(), self.states(), self.controls())?;
        let as_given = Formulas::parse(texts, &names).map_err(|error| located(key, error))?;
        let Some(disturbance) = self.plant.disturbance.as_ref().filter(|each| each.names.is_empty()) else {
            return Ok(as_given);
        };
        let disturbed = |(row, text): (usize, &String)| {
            let factors = disturbance.matrix.row(row);
            let terms = factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0);
            terms.fold(format!("({text})"), |sum, (index, factor)| {
                format!("{sum} + ({factor:e})*{}", unnamed(index))
            })
        };
        let texts: Vec<String> = texts.iter().enumerate().map(disturbed).collect();
        Formulas::parse(&texts, &names).map_err(|error| ProblemError { span: None, ..located(key, error) })
    }
}

/// Compiles the conditions of the set with this key.
pub(crate) fn conditions(key: &str, texts: &[String], states: &Names) -> Result<Formulas, ProblemError> {
    let names = checked(states.clone(), states.variables.len(), 0)?;
    Formulas::parse_conditions(texts, &names).map_err(|error| located(&format!("{key}.where"), error))
}

/// The names of variables with these labels, which may have units.
pub(crate) fn names_of(labels: impl Iterator<Item = String>, parameters: &[(String, f64)]) -> Names {
    Names {
        variables: labels.map(|label| bare_name(&label).to_owned()).collect(),
        parameters: parameters.to_vec(),
    }
}

fn unnamed(index: usize) -> String {
    format!("disturbance_entry_{}", index + 1)
}

/// Refuses names that clash. The variables are these many states and controls, then disturbances.
fn checked(names: Names, states: usize, controls: usize) -> Result<Names, ProblemError> {
    let Err((index, message)) = names.check() else { return Ok(names) };
    let key = match index.checked_sub(names.variables.len()) {
        Some(parameter) => format!("plant.parameters.{}", names.parameters[parameter].0),
        None if index < states => "plant.states".into(),
        None if index < states + controls => "plant.controls".into(),
        None => "disturbance.names".into(),
    };
    Err(ProblemError::new(key, message))
}

fn located(key: &str, error: ExpressionError) -> ProblemError {
    ProblemError {
        span: Some(error.span),
        ..ProblemError::new(format!("{key}[{}]", error.index), error.message)
    }
}
