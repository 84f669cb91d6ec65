//! The plant `x⁺ = f(x, u, w)`, given as expressions.

use backreach_numeric::Interval;

use crate::{Dimensions, Dynamics, Formulas, Stepper};

/// A plant with an expression for each next state.
#[derive(Clone, Debug)]
pub struct Map {
    dimensions: Dimensions,
    next: Formulas,
}

impl Map {
    /// The plant with these next states.
    ///
    /// # Panics
    /// If their number, or that of their variables, does not fit.
    pub fn new(dimensions: Dimensions, next: Formulas) -> Self {
        assert_eq!((next.len(), next.tape.arguments), (dimensions.states, dimensions.arguments()));
        Self { dimensions, next }
    }
}

impl Dynamics for Map {
    fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    fn stepper(&self) -> Box<dyn Stepper + '_> {
        self.next.stepper()
    }

    fn identity(&self) -> String {
        format!("map {:?} {}", self.dimensions, self.next.identity)
    }

    fn preimage(&self, next: &[Interval], inputs: &[Interval]) -> Option<Vec<Interval>> {
        let mut sides = [&vec![Interval::ALL; next.len()], inputs].concat();
        self.next.contract(next, &mut sides).ok()?;
        sides.truncate(next.len());
        sides.iter().all(|side| side.is_finite()).then_some(sides)
    }
}
