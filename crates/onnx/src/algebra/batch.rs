//! Whether the rows of a batch are copies of one function.

use super::{Algebra, Scalar, Variable};
use crate::error::Result;

impl Algebra {
    /// Whether each row of `outputs` is made from its own row of inputs just as the first is from the first.
    /// `inputs` has the variables of each row.
    pub(crate) fn rows_agree(&mut self, inputs: &[Vec<usize>], outputs: &[Vec<Scalar>]) -> Result<bool> {
        // For each variable of the first row: the row that was last compared, and its counterpart there.
        let mut twins = vec![(0, 0); self.variables.len()];
        for row in 1..inputs.len() {
            inputs[0].iter().zip(&inputs[row]).for_each(|(&first, &other)| twins[first] = (row, other));
            let mut pending = Vec::new();
            let alike = |a: Scalar, b: Scalar, pending: &mut Vec<_>| match (a, b) {
                (Scalar::Affine(a), Scalar::Affine(b)) => {
                    pending.push((a.variable as usize, b.variable as usize));
                    (a.scale, a.offset) == (b.scale, b.offset)
                }
                _ => a == b,
            };
            let mut agree = outputs[0].len() == outputs[row].len()
                && outputs[0].iter().zip(&outputs[row]).all(|(&a, &b)| alike(a, b, &mut pending));
            while agree && let Some((first, other)) = pending.pop() {
                self.spend(1)?;
                if twins[first].0 == row {
                    agree = twins[first].1 == other;
                    continue;
                }
                twins[first] = (row, other);
                agree = match (&self.variables[first], &self.variables[other]) {
                    (
                        &Variable::Neuron { argument: a, activation: f, .. },
                        &Variable::Neuron { argument: b, activation: g, .. },
                    ) => f == g && alike(Scalar::Affine(a), Scalar::Affine(b), &mut pending),
                    (Variable::Sum(a), Variable::Sum(b)) => {
                        pending.extend(a.iter().zip(b).map(|(a, b)| (a.0 as usize, b.0 as usize)));
                        a.iter().map(|term| term.1).eq(b.iter().map(|term| term.1))
                    }
                    // Among these is an input of another row, which has no twin.
                    _ => false,
                };
            }
            if !agree {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
