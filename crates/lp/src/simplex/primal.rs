//! The primal step: keeps the point feasible and raises the objective.

use super::tableau::{OBJECTIVE, Tableau};
use super::{LEAST_PIVOT, Move, TOLERANCE};

impl Tableau {
    pub(super) fn primal_step(&mut self) -> Move {
        let (mut entering, mut best) = (None, TOLERANCE);
        for (column, (cost, freedom)) in self.entries.row(OBJECTIVE).iter().zip(&self.freedom).enumerate() {
            if cost * freedom > best {
                (entering, best) = (Some(column), cost * freedom);
            }
        }
        let Some(column) = entering else { return Move::None };
        let (mut leaving, mut step) = (None, self.nonbasic[column].range.width());
        for (row, (basic, &value)) in self.basic.iter().zip(&self.values).enumerate().skip(1) {
            let rate = self.entries.row(row)[column] * self.freedom[column];
            let room = if rate > 0.0 { basic.range.upper - value } else { value - basic.range.lower };
            // Harris's slack: among near ties, it puts the largest pivot first.
            let room = room.max(0.0) + 0.1 * TOLERANCE;
            if room < step * rate.abs() && rate.abs() > LEAST_PIVOT {
                (leaving, step) = (Some((row, rate > 0.0)), room / rate.abs());
            }
        }
        if let Some((row, at_upper)) = leaving {
            self.pivot(row, column, at_upper);
        } else {
            self.flip(column);
            self.refresh_values();
        }
        Move::Made
    }
}
