use std::fmt;

/// What can become of a state. Zero steps means that it is in a target now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Answer {
    /// Proven: no run from here enters a target within the horizon, for as long as it stays in the region.
    Clear,
    /// Reaching a target is not ruled out.
    May {
        /// The fewest steps in which it could happen.
        steps: usize,
    },
    /// Proven: the run from here enters a target.
    Will {
        /// The run is in a target after this many steps.
        steps: usize,
        /// It is in none before this many.
        earliest: usize,
    },
    /// The state is outside the region, or within rounding of that, where the sets say nothing.
    OutsideRegion,
}

impl Answer {
    /// `clear`, `may`, `will` or `outside`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Clear => "clear",
            Self::May { .. } => "may",
            Self::Will { .. } => "will",
            Self::OutsideRegion => "outside",
        }
    }

    /// The number of steps after which the state may, or will, be in a target.
    pub fn steps(self) -> Option<usize> {
        match self {
            Self::May { steps } | Self::Will { steps, .. } => Some(steps),
            Self::Clear | Self::OutsideRegion => None,
        }
    }

    /// The answer in words, where what is at stake is a target, a way out of the safe set, or either.
    pub(crate) fn words(self, target: bool, way_out: bool) -> String {
        let (reach, within) = match (target, way_out) {
            (_, false) => ("reach a target", "in a target"),
            (false, true) => ("leave the safe set", "outside the safe set"),
            (true, true) => ("reach a target or leave the safe set", "in a target or outside the safe set"),
        };
        let unit = if self.steps() == Some(1) { "step" } else { "steps" };
        match self {
            Self::Clear => "clear for the whole horizon".into(),
            Self::May { steps: 0 } => format!("may be {within} now"),
            Self::May { steps } => format!("may {reach} in {steps} {unit}"),
            Self::Will { steps: 0, .. } => format!("{within} now"),
            Self::Will { steps, earliest } if earliest < steps => {
                format!("will {reach} in {steps} {unit}, and may in {earliest}")
            }
            Self::Will { steps, .. } => format!("will {reach} in {steps} {unit}"),
            Self::OutsideRegion => "outside the region".into(),
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.words(true, false))
    }
}

/// Why a query has no answer.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum StateError {
    #[error("the state has length {found}, but the result has {expected} states; give a number for each")]
    Length { found: usize, expected: usize },
    #[error("the state has {value} in entry {entry}; give finite numbers")]
    NotFinite { entry: usize, value: f64 },
    #[error(
        "the result holds forward sets, which do not say what a state can reach; give one of backward sets"
    )]
    Forward,
}
