//! The primal step: keeps the point feasible and raises the objective.

use super::tableau::{OBJECTIVE, Tableau, Variable};
use super::{LEAST_PIVOT, Move, TOLERANCE, greatest};

impl Tableau {
    pub(super) fn primal_step(&mut self) -> Move {
        let costs = self.entries.row(OBJECTIVE).iter().zip(&self.freedom);
        let Some(column) = greatest(costs.map(|(cost, freedom)| cost * freedom), TOLERANCE) else {
            return Move::None;
        };
        self.entries.read_column(column, &mut self.column);
        let freedom = self.freedom[column];
        // The row that blocks first has the greatest rate for its room.
        let urgency = |((basic, value), entry): ((&Variable, &f64), &f64)| {
            let rate = entry * freedom;
            let room = 0.5 * basic.range.width() + 1.0_f64.copysign(rate) * (basic.range.middle() - value);
            // Harris's slack: among near ties, it puts the largest pivot first.
            (rate.abs() - LEAST_PIVOT) / (if room > 0.0 { room } else { 0.0 } + 0.1 * TOLERANCE)
        };
        let rows = self.basic.iter().zip(&self.values).zip(&self.column).skip(1);
        match greatest(rows.map(urgency), 1.0 / self.nonbasic[column].range.width()) {
            Some(row) => self.pivot(row + 1, column, self.column[row + 1] * freedom > 0.0),
            None => self.cross(column),
        }
        Move::Made
    }
}
