//! Choices among discrete actions: values that stand for the scores from which they were made.

use super::pieces::Piece;
use super::{Algebra, Cause, Scalar};
use crate::Head;

/// What a value tells of a choice.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    /// `exp(score) / Σ exp(scores)`.
    Probability(Scalar),
    /// `score - ln Σ exp(scores)`.
    LogProbability(Scalar),
    /// `ln Σ exp(scores)`.
    Normaliser,
    Greatest,
    Least,
}

impl Algebra {
    /// The outputs of a head on these values.
    pub(crate) fn head(&mut self, head: Head, values: &[Scalar]) -> Vec<Scalar> {
        // Probabilities keep the order of their scores, and their logarithms keep the differences too.
        let choice = match self.chosen(values) {
            Some((Head::LogSoftmax, choice)) => Some(choice),
            Some((Head::Softmax, choice)) if head.gives_index() => Some(choice),
            _ => self.choice(values),
        };
        let Some(choice) = choice else {
            return vec![
                self.refuse(values, Cause::Discrete);
                if head.gives_index() { 1 } else { values.len() }
            ];
        };
        let scores = self.choices[choice].iter().copied();
        let parts = match head {
            Head::Softmax => scores.map(Part::Probability).collect(),
            Head::LogSoftmax => scores.map(Part::LogProbability).collect(),
            Head::ArgMax => vec![Part::Greatest],
            Head::ArgMin => vec![Part::Least],
        };
        parts.into_iter().map(|part| self.store(Piece::Choice(choice, part), &values[..1])).collect()
    }

    pub(crate) fn log_sum_exp(&mut self, values: &[Scalar]) -> Scalar {
        match self.choice(values) {
            Some(choice) => self.store(Piece::Choice(choice, Part::Normaliser), &[]),
            None => self.refuse(values, Cause::Discrete),
        }
    }

    /// A new choice, if a network can hold these scores.
    fn choice(&mut self, scores: &[Scalar]) -> Option<usize> {
        scores.iter().all(|&score| self.refusal(score).is_none()).then(|| {
            self.choices.push(scores.into());
            self.choices.len() - 1
        })
    }

    /// `x` as another part of the same choice, if it is a part that `change` knows.
    pub(super) fn change_part(
        &mut self,
        x: Scalar,
        change: impl FnOnce(Part) -> Option<Part>,
    ) -> Option<Scalar> {
        let Piece::Choice(choice, part) = self.piece(x)? else { return None };
        Some(self.store(Piece::Choice(choice, change(part)?), &[x]))
    }

    /// The head and the choice of which these values are the whole output.
    fn chosen(&self, values: &[Scalar]) -> Option<(Head, usize)> {
        let Piece::Choice(choice, first) = self.piece(*values.first()?)? else { return None };
        let (head, part): (_, fn(Scalar) -> Part) = match (first, values.len()) {
            (Part::Greatest, 1) => return Some((Head::ArgMax, choice)),
            (Part::Least, 1) => return Some((Head::ArgMin, choice)),
            (Part::Probability(_), _) => (Head::Softmax, Part::Probability),
            (Part::LogProbability(_), _) => (Head::LogSoftmax, Part::LogProbability),
            _ => return None,
        };
        let scores = &self.choices[choice];
        let stands_for = |(&x, &score)| matches!(self.piece(x), Some(Piece::Choice(own, found)) if own == choice && found == part(score));
        (values.len() == scores.len() && values.iter().zip(scores).all(stands_for)).then_some((head, choice))
    }

    /// The head that these values are the whole output of, and scores of which the greatest is the action.
    pub(crate) fn scores(&mut self, values: &[Scalar]) -> Option<(Head, Vec<Scalar>)> {
        let (head, choice) = self.chosen(values)?;
        let (scores, sign) = (self.choices[choice].clone(), if head == Head::ArgMin { -1.0 } else { 1.0 });
        Some((head, scores.into_iter().map(|score| self.scale(score, sign, 0.0)).collect()))
    }

    pub(crate) fn is_action(&self, x: Scalar) -> bool {
        matches!(self.piece(x), Some(Piece::Choice(_, Part::Greatest | Part::Least)))
    }
}
