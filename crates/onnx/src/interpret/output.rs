//! From the output tensor to the network: the scores before a head, and one row of a batch.

use backreach_network::Network;

use super::Run;
use crate::algebra::Scalar;
use crate::error::{Result, quoted, unsupported};
use crate::tensor::Tensor;
use crate::{Head, Port};

impl Run<'_> {
    /// The network for the first of `rows` in the tensor of this name, and the head that is left out.
    pub(super) fn network(
        &mut self,
        inputs: &[Port],
        name: &str,
        tensor: &Tensor,
        rows: usize,
        scores_wanted: bool,
    ) -> Result<(Network, Option<Head>)> {
        let values: Vec<_> = tensor.scalars().collect();
        let (mut head, mut outputs) = (None, Vec::new());
        for row in values.chunks((values.len() / rows).max(1)) {
            let scores;
            (head, scores) = self.row(row, scores_wanted)?;
            self.algebra.spend(scores.len())?;
            outputs.push(scores);
        }
        if inputs.is_empty() || values.is_empty() {
            let cause = if inputs.is_empty() { "depends on no input" } else { "holds no values" };
            return Err(unsupported(format!(
                "{} {cause}; choose the output that is the control",
                quoted(name)
            )));
        }
        let variables = variables_by_row(inputs, rows);
        if values.len() % rows != 0 || !self.algebra.rows_agree(&variables, &outputs)? {
            return Err(unsupported(format!(
                "the {rows} rows of its batch are not each the same function of their own inputs; export the \
                 model for a batch of 1"
            )));
        }
        Ok((self.algebra.network(&variables[0], &outputs[0])?, head))
    }

    /// The outputs of the network for these values: the scores, if they come from a head.
    fn row(&mut self, values: &[Scalar], scores_wanted: bool) -> Result<(Option<Head>, Vec<Scalar>)> {
        let Some(refusal) = values.iter().find_map(|&x| self.algebra.refusal(x)) else {
            return Ok((None, values.to_vec()));
        };
        match self.algebra.scores(values) {
            Some((head, scores)) if scores_wanted => Ok((Some(head), scores)),
            Some((head, scores)) => Err(self.needs_actions(head, scores.len(), refusal.origin)),
            None => Err(self.explain(refusal)),
        }
    }
}

/// The length of a first axis that all inputs share beside further axes, or else 1.
pub(super) fn batch(inputs: &[Port]) -> usize {
    let rows = |port: &Port| if let [rows, _, ..] = port.shape[..] { rows } else { 1 };
    inputs.iter().map(rows).reduce(|a, b| if a == b { a } else { 1 }).unwrap_or(1)
}

/// The variables that stand for each row of the inputs.
fn variables_by_row(inputs: &[Port], rows: usize) -> Vec<Vec<usize>> {
    let (mut variables, mut next) = (vec![Vec::new(); rows], 0..);
    for port in inputs {
        let width = port.shape.iter().product::<usize>() / rows;
        variables.iter_mut().for_each(|row| row.extend(next.by_ref().take(width)));
    }
    variables
}

/// Gives the ports the shapes of one of their `rows`.
pub(super) fn keep_one_row(rows: usize, inputs: &mut [Port], output: &mut Port) {
    for port in inputs.iter_mut().chain([output]).filter(|_| rows > 1) {
        match port.shape.first_mut() {
            Some(first) if *first == rows => *first = 1,
            _ => port.shape = vec![port.shape.iter().product::<usize>() / rows],
        }
    }
}
