//! The plant `x⁺ = A x + B u + E w + c`.

mod instants;
mod inverse;

use std::sync::OnceLock;

use backreach_numeric::round::{TINY, gamma};
use backreach_numeric::{Form, Forms, Interval};
use instants::{Instants, Sweeper};
use inverse::Inverse;
use nalgebra::DMatrix;

use crate::{Dimensions, Dynamics, MatrixBall, Stepper, Undefined};

/// A linear plant. Its matrices have a radius if they were sampled, and every enclosure covers it.
#[derive(Debug)]
pub struct Linear {
    dimensions: Dimensions,
    /// `[A B E c]`.
    matrix: MatrixBall,
    rows: Vec<Row>,
    inverse: OnceLock<Option<Inverse>>,
    instants: Option<Instants>,
}

#[derive(Debug)]
struct Row {
    /// The arguments that have a factor, with it.
    terms: Vec<(usize, f64)>,
    constant: f64,
    /// The radius of each argument's factor, then of the constant; nothing if all are exact.
    radii: Vec<f64>,
}

impl Row {
    /// The most by which the true row differs from this one, for arguments of these sizes.
    #[inline]
    fn slack(&self, sizes: impl Iterator<Item = f64>) -> f64 {
        let terms = self.radii.iter().zip(sizes.chain([1.0])).filter(|(radius, _)| **radius > 0.0);
        terms.map(|(radius, size)| radius * size).sum::<f64>() * (1.0 + gamma(self.radii.len())) + TINY
    }
}

impl Linear {
    /// The plant with this matrix `[A B E c]`.
    ///
    /// # Panics
    /// If its shape does not fit.
    pub fn new(dimensions: Dimensions, matrix: MatrixBall) -> Self {
        let width = dimensions.arguments();
        assert_eq!(matrix.centre.shape(), (dimensions.states, width + 1));
        let row = |i: usize| {
            let radii = matrix.radius.row(i);
            Row {
                terms: (0..width).map(|j| (j, matrix.centre[(i, j)])).filter(|&(_, a)| a != 0.0).collect(),
                constant: matrix.centre[(i, width)],
                radii: if radii.amax() > 0.0 { radii.iter().copied().collect() } else { Vec::new() },
            }
        };
        let rows = (0..dimensions.states).map(row).collect();
        Self { dimensions, rows, matrix, inverse: OnceLock::new(), instants: None }
    }

    /// The same plant with states between its samples, given `[A B E c]` of the derivative that was sampled.
    ///
    /// # Panics
    /// If its shape does not fit.
    #[must_use]
    pub fn with_instants(self, continuous: &DMatrix<f64>, period: f64) -> Self {
        assert_eq!(continuous.shape(), self.matrix.centre.shape());
        Self { instants: Some(Instants::new(continuous.clone(), period)), ..self }
    }

    /// `[A B E c]`.
    pub fn matrix(&self) -> &MatrixBall {
        &self.matrix
    }
}

impl Dynamics for Linear {
    fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    fn stepper(&self) -> Box<dyn Stepper + '_> {
        match &self.instants {
            Some(instants) => Box::new(Sweeper::new(self, instants)),
            None => Box::new(self),
        }
    }

    fn identity(&self) -> String {
        let instants = self.instants.as_ref().map(Instants::identity).unwrap_or_default();
        format!("linear {:?} {:?}{instants}", self.dimensions, self.matrix.centre.as_slice())
    }

    fn image(&self, arguments: &[Interval]) -> Vec<Interval> {
        let side = |row: &Row| {
            let terms = row.terms.iter().map(|&(j, a)| arguments[j].scale(a));
            let sum =
                terms.fold(Interval::point(0.0), |sum, term| sum + term) + Interval::point(row.constant);
            if row.radii.is_empty() {
                sum
            } else {
                sum.widen(row.slack(arguments.iter().map(|a| a.magnitude())))
            }
        };
        self.rows.iter().map(side).collect()
    }

    fn preimage(&self, next: &[Interval], inputs: &[Interval]) -> Option<Vec<Interval>> {
        self.inverse.get_or_init(|| Inverse::new(&self.matrix)).as_ref()?.preimage(next, inputs)
    }

    fn is_continuous(&self) -> bool {
        self.instants.is_some()
    }

    fn linear(&self) -> Option<&Linear> {
        Some(self)
    }
}

impl Stepper for &Linear {
    fn step(&mut self, arguments: &[f64], next: &mut [f64]) {
        for (x, row) in next.iter_mut().zip(&self.rows) {
            *x = row.terms.iter().map(|&(j, a)| a * arguments[j]).sum::<f64>() + row.constant;
        }
    }

    fn enclose(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
    ) -> Result<(), Undefined> {
        for row in &self.rows {
            let terms = row.terms.iter().map(|&(j, a)| (arguments[j], a));
            // A state that stores a value, as a delay does, keeps that value's exact range.
            let form = if row.terms.len() <= 1 {
                forms.linear(row.constant, terms)
            } else {
                forms.sum(row.constant, terms)
            };
            if !row.radii.is_empty() {
                let slack = row.slack(arguments.iter().map(|&argument| forms.range(argument).magnitude()));
                forms.widen(form, slack);
            }
            next.push(form);
        }
        Ok(())
    }

    fn jacobian(&mut self, arguments: &[f64], jacobian: &mut [f64]) {
        jacobian.fill(0.0);
        for (slopes, row) in jacobian.chunks_mut(arguments.len()).zip(&self.rows) {
            row.terms.iter().for_each(|&(j, a)| slopes[j] = a);
        }
    }
}
