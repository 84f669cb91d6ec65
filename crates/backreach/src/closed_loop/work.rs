//! Counts of work. They never depend on a clock, so schedules that follow them are repeatable.

use std::ops::AddAssign;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub(crate) cells: u64,
    pub(crate) relaxations: u64,
    pub(crate) lps: u64,
    pub(crate) pivots: u64,
    /// All of it, in units of about a tenth of a nanosecond.
    pub(crate) effort: u64,
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.cells += other.cells;
        self.relaxations += other.relaxations;
        self.lps += other.lps;
        self.pivots += other.pivots;
        self.effort += other.effort;
    }
}
