//! A list of expressions in the same variables.

use backreach_numeric::{Empty, Form, Forms, Interval};

use crate::parse::{Goal, parse};
use crate::tape::{Blame, Enclosure, Points, Ranges, Tape};
use crate::{ExpressionError, Names, Stepper, Undefined};

/// Expressions that share their subexpressions. Their *arguments* are the variables, in order.
#[derive(Clone, Debug)]
pub struct Formulas {
    pub(crate) tape: Tape,
    /// The texts and the names, which say all about it.
    pub(crate) identity: String,
    used: Vec<bool>,
}

impl Formulas {
    /// Reads an expression from each text.
    ///
    /// # Errors
    /// The first mistake, with its place.
    pub fn parse(texts: &[String], names: &Names) -> Result<Self, ExpressionError> {
        Self::read(texts, names, Goal::Value)
    }

    /// Reads a condition `a <= b` from each text, whose output `a − b` is at most zero where it holds. `>=` may stand
    /// there too, and `<` and `>` mean the same.
    ///
    /// # Errors
    /// The first mistake, with its place.
    pub fn parse_conditions(texts: &[String], names: &Names) -> Result<Self, ExpressionError> {
        Self::read(texts, names, Goal::Condition)
    }

    fn read(texts: &[String], names: &Names, goal: Goal) -> Result<Self, ExpressionError> {
        let tape = parse(texts, names, goal)?;
        let identity = format!("{texts:?} in {:?} with {:?}", names.variables, names.parameters);
        Ok(Self { used: tape.used()[..tape.arguments].to_vec(), tape, identity })
    }

    /// The number of outputs.
    pub fn len(&self) -> usize {
        self.tape.outputs.len()
    }

    /// Whether there is no output.
    pub fn is_empty(&self) -> bool {
        self.tape.outputs.is_empty()
    }

    /// Whether some output depends on this variable.
    pub fn uses(&self, variable: usize) -> bool {
        self.used.get(variable) == Some(&true)
    }

    /// A stepper whose "next states" are the outputs.
    pub fn stepper(&self) -> Box<dyn Stepper + '_> {
        Box::new(Evaluator {
            tape: &self.tape,
            points: Points::default(),
            enclosure: Enclosure::default(),
            blame: Blame::default(),
        })
    }

    /// The range of each output over a box, by interval arithmetic. Sides of either may be infinite.
    ///
    /// # Errors
    /// If an output may be undefined somewhere in the box.
    pub fn ranges(&self, arguments: &[Interval]) -> Result<Vec<Interval>, Undefined> {
        let mut ranges = Ranges::default();
        ranges.evaluate(&self.tape.nodes, &arguments[..self.tape.arguments]);
        match ranges.fault(&self.tape) {
            Some(node) => Err(self.tape.undefined(node)),
            None => Ok(self.tape.outputs.iter().map(|&output| ranges.values[output]).collect()),
        }
    }

    /// Narrows a box, keeping each point whose outputs lie in `outputs`. Sides of either may be infinite. A box on which
    /// an output may be undefined stays as it is.
    ///
    /// # Errors
    /// If it is proven that there is no such point.
    pub fn contract(&self, outputs: &[Interval], arguments: &mut [Interval]) -> Result<(), Empty> {
        self.tape.contract(outputs, &mut arguments[..self.tape.arguments])
    }
}

struct Evaluator<'a> {
    tape: &'a Tape,
    points: Points,
    enclosure: Enclosure,
    blame: Blame,
}

impl Stepper for Evaluator<'_> {
    fn step(&mut self, arguments: &[f64], next: &mut [f64]) {
        self.points.evaluate(self.tape, arguments[..self.tape.arguments].iter().copied());
        self.points.write_outputs(self.tape, next);
    }

    fn enclose(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
    ) -> Result<(), Undefined> {
        self.enclosure.evaluate(&self.tape.nodes, forms, &arguments[..self.tape.arguments]);
        if let Some(node) = self.enclosure.ranges.fault(self.tape) {
            return Err(self.tape.undefined(node));
        }
        // Each output gets a form of its own, even if it equals an argument or another output.
        next.extend(self.tape.outputs.iter().map(|&output| forms.duplicate(self.enclosure.forms[output])));
        Ok(())
    }

    fn blame(&mut self, forms: &mut Forms, arguments: &[Form], weights: &[f64], parts: &mut [f64]) {
        let scratch = forms.upcoming();
        self.blame.weigh(self.tape, forms, &arguments[..self.tape.arguments], weights);
        self.blame.share(self.tape, forms, parts);
        forms.discard_from(scratch);
    }

    fn jacobian(&mut self, arguments: &[f64], jacobian: &mut [f64]) {
        self.points.evaluate(self.tape, arguments.iter().copied());
        self.points.differentiate(self.tape, &[], jacobian);
    }
}
