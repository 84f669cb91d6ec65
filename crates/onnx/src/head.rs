//! The last step of a policy with discrete actions.

use std::fmt::{self, Display};

/// How a model turns its scores into its output. The greatest score marks the action under each of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Head {
    /// The probability of each action.
    Softmax,
    /// The logarithms of the probabilities.
    LogSoftmax,
    /// The index of the greatest score, from 0.
    ArgMax,
    /// The index of the least cost, from 0. The scores are the costs with their signs changed.
    ArgMin,
}

impl Head {
    /// Whether the output is the index of one action, rather than a number for each.
    pub fn gives_index(self) -> bool {
        matches!(self, Self::ArgMax | Self::ArgMin)
    }

    /// The model's own output for these scores. At a tie, the index is the first.
    pub fn output(self, scores: &[f64]) -> Vec<f64> {
        let greatest = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let shifted = || scores.iter().map(move |score| score - greatest);
        let total: f64 = shifted().map(libm::exp).sum();
        match self {
            Self::Softmax => shifted().map(|score| libm::exp(score) / total).collect(),
            Self::LogSoftmax => shifted().map(|score| score - libm::log(total)).collect(),
            Self::ArgMax | Self::ArgMin => {
                Vec::from_iter(scores.iter().position(|&score| score == greatest).map(|index| index as f64))
            }
        }
    }
}

impl Display for Head {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Softmax => "Softmax",
            Self::LogSoftmax => "LogSoftmax",
            Self::ArgMax => "ArgMax",
            Self::ArgMin => "ArgMin",
        })
    }
}
