//! The dual step: keeps the bound valid and works toward feasibility.

use super::tableau::{OBJECTIVE, Tableau};
use super::{LEAST_PIVOT, Move, TOLERANCE, greatest};

impl Tableau {
    pub(super) fn dual_step(&mut self) -> Move {
        let Some((row, sign, mut violation)) = self.most_violated() else { return Move::None };
        self.candidates.resize(self.freedom.len(), (0.0, 0.0, 0));
        let mut count = 0;
        let columns = self.entries.row(row).iter().zip(self.entries.row(OBJECTIVE)).zip(&self.freedom);
        for (column, ((&entry, &cost), &freedom)) in columns.enumerate() {
            let rate = sign * entry * freedom;
            // Harris's slack: among near ties, it puts the largest pivot first.
            self.candidates[count] = (rate / (cost.abs() + 0.1 * TOLERANCE), rate, column);
            count += usize::from(rate > LEAST_PIVOT);
        }
        self.candidates.truncate(count);
        // The long step: a variable that cannot mend the row alone just moves to its other bound.
        while let Some(next) = greatest(self.candidates.iter().map(|candidate| candidate.0), 0.0) {
            let (_, rate, column) = self.candidates.swap_remove(next);
            violation -= rate * self.nonbasic[column].range.width();
            self.entries.read_column(column, &mut self.column);
            if violation <= TOLERANCE {
                self.pivot(row, column, sign < 0.0);
                return Move::Made;
            }
            self.cross(column);
        }
        Move::Blocked(row, sign)
    }

    /// The row to mend, the sign in which it must move, and by how much.
    fn most_violated(&mut self) -> Option<(usize, f64, f64)> {
        self.candidates.resize(self.basic.len(), (0.0, 0.0, 0));
        let mut count = 0;
        for (row, (basic, value)) in self.basic.iter().zip(&self.values).enumerate().skip(1) {
            let offset = basic.range.middle() - value;
            let violation = offset.abs() - 0.5 * basic.range.width();
            self.candidates[count] = (violation, 1.0_f64.copysign(offset), row);
            count += usize::from(violation > TOLERANCE);
        }
        // The steepest edge: the violation as a distance in the space of the non-basic variables.
        let distance = |&(violation, _, row): &(f64, f64, usize)| {
            violation * violation / (1.0 + squared_norm(self.entries.row(row)))
        };
        let chosen =
            if count == 1 { 0 } else { greatest(self.candidates[..count].iter().map(distance), 0.0)? };
        let (violation, sign, row) = self.candidates[chosen];
        Some((row, sign, violation))
    }
}

fn squared_norm(row: &[f64]) -> f64 {
    let (blocks, rest) = row.as_chunks::<4>();
    let sums = blocks.iter().fold([0.0; 4], |sums, a| std::array::from_fn(|i| sums[i] + a[i] * a[i]));
    sums.iter().sum::<f64>() + rest.iter().map(|a| a * a).sum::<f64>()
}
