use std::fmt;

/// Why an analysis ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The fixed partitions were all bounded.
    #[default]
    Finished,
    /// Every step is within the gap.
    GapReached,
    /// The time limit passed.
    TimeLimit,
    /// The memory budget was used up.
    MemoryLimit,
    /// The caller cancelled.
    Cancelled,
    /// What is left is too thin to split in double precision.
    Precision,
    /// No further split would help, because disturbance, noise or the equations themselves leave the doubt.
    Exhausted,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Finished => "finished",
            Self::GapReached => "gap reached",
            Self::TimeLimit => "time limit",
            Self::MemoryLimit => "memory budget",
            Self::Cancelled => "interrupted",
            Self::Precision => "limit of double precision",
            Self::Exhausted => "nothing left to split",
        })
    }
}
