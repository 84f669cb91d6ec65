//! The dual step: keeps the bound valid and works toward feasibility.

use super::tableau::{OBJECTIVE, Tableau};
use super::{LEAST_PIVOT, Move, TOLERANCE};

impl Tableau {
    pub(super) fn dual_step(&mut self) -> Move {
        let Some((row, sign, mut violation)) = self.most_violated() else { return Move::None };
        self.candidates.clear();
        let columns = self.entries.row(row).iter().zip(self.entries.row(OBJECTIVE)).zip(&self.freedom);
        for (column, ((&entry, &cost), &freedom)) in columns.enumerate() {
            let rate = sign * entry * freedom;
            if rate > LEAST_PIVOT {
                // Harris's slack: among near ties, it puts the largest pivot first.
                self.candidates.push((((-cost * freedom).max(0.0) + 0.1 * TOLERANCE) / rate, rate, column));
            }
        }
        // The long step: a variable that cannot mend the row alone just moves to its other bound.
        while let Some(next) = least(&self.candidates) {
            let (_, rate, column) = self.candidates.swap_remove(next);
            violation -= rate * self.nonbasic[column].range.width();
            if violation <= TOLERANCE {
                self.pivot(row, column, sign < 0.0);
                return Move::Made;
            }
            self.flip(column);
        }
        Move::Blocked(row, sign)
    }

    /// The row to mend, the sign in which it must move, and by how much.
    fn most_violated(&self) -> Option<(usize, f64, f64)> {
        let (mut chosen, mut best) = (None, 0.0);
        for (row, (basic, &value)) in self.basic.iter().zip(&self.values).enumerate() {
            let (below, above) = (basic.range.lower - value, value - basic.range.upper);
            if below > TOLERANCE || above > TOLERANCE {
                // The steepest edge: the violation as a distance in the space of the non-basic variables.
                let violation = below.max(above);
                let score = violation * violation / (1.0 + squared_norm(self.entries.row(row)));
                if score > best {
                    (chosen, best) = (Some((row, if below > above { 1.0 } else { -1.0 }, violation)), score);
                }
            }
        }
        chosen
    }
}

fn squared_norm(row: &[f64]) -> f64 {
    let (blocks, rest) = row.as_chunks::<4>();
    let sums = blocks.iter().fold([0.0; 4], |sums, a| std::array::from_fn(|i| sums[i] + a[i] * a[i]));
    sums.iter().sum::<f64>() + rest.iter().map(|a| a * a).sum::<f64>()
}

fn least(candidates: &[(f64, f64, usize)]) -> Option<usize> {
    let (mut chosen, mut best) = (0, candidates.first()?.0);
    for (index, &(ratio, ..)) in candidates.iter().enumerate() {
        if ratio < best {
            (chosen, best) = (index, ratio);
        }
    }
    Some(chosen)
}
