//! The condensed tableau: the objective and the basic variables as functions of the non-basic ones.

use backreach_numeric::{Interval, Panel};

use super::TOLERANCE;
use crate::{Program, Proposal};

/// The tableau row of the reduced costs.
pub(super) const OBJECTIVE: usize = 0;

/// With at most this many rows, admitting them lazily costs more than it saves.
const FEW_ROWS: usize = 12;

/// A variable of the program, or the value of one of its rows.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    /// Variables come first, then rows.
    id: usize,
    pub(super) range: Interval,
}

#[derive(Default)]
pub(super) struct Tableau {
    pub(super) entries: Panel,
    /// The variable of each tableau row, and its value.
    pub(super) basic: Vec<Variable>,
    pub(super) values: Vec<f64>,
    /// The variable of each column, and in one row the bound at which it stands.
    pub(super) nonbasic: Vec<Variable>,
    pub(super) position: Panel,
    /// For each column, +1 at its lower bound and -1 at its upper: the way that it can move.
    pub(super) freedom: Vec<f64>,
    /// Whether the basis satisfies every row.
    pub(super) at_vertex: bool,
    /// Candidates for a pivot: a score, a rate and a column or row.
    pub(super) candidates: Vec<(f64, f64, usize)>,
    /// The entries of the column that is moving.
    pub(super) column: Vec<f64>,
    everything: Vec<f64>,
    admitted: Vec<bool>,
    waiting: usize,
    activity: Vec<f64>,
    scratch: Panel,
}

impl Tableau {
    pub(super) fn reset(&mut self, program: &Program) {
        let (variables, rows) = (program.variables(), program.ranges().len());
        self.entries.reset(1, variables);
        self.basic.clear();
        self.basic.push(Variable { id: usize::MAX, range: Interval::ALL });
        self.nonbasic.clear();
        self.nonbasic.extend((0..variables).map(|id| Variable { id, range: Interval::new(-1.0, 1.0) }));
        self.position.reset(1, variables);
        self.position.row_mut(0).fill(-1.0);
        self.freedom.clear();
        self.freedom.resize(variables, 1.0);
        self.at_vertex = false;
        self.admitted.clear();
        self.admitted.resize(rows, false);
        self.activity.resize(rows, 0.0);
        self.waiting = rows;
        if rows <= FEW_ROWS {
            for (row, &range) in program.ranges().iter().enumerate() {
                self.entries.push_row().copy_from_slice(program.matrix().row(row));
                self.basic.push(Variable { id: variables + row, range });
            }
            self.waiting = 0;
        }
        self.values.resize(self.basic.len(), 0.0);
    }

    /// Writes a linear function of the program's variables to `scratch`, in terms of the non-basic ones.
    fn express(&mut self, coefficients: &[f64]) {
        self.scratch.reset(1, self.nonbasic.len());
        for (entry, variable) in self.scratch.row_mut(0).iter_mut().zip(&self.nonbasic) {
            *entry = coefficients.get(variable.id).copied().unwrap_or(0.0);
        }
        let terms = self
            .basic
            .iter()
            .enumerate()
            .filter_map(|(row, basic)| Some((row, *coefficients.get(basic.id)?)));
        self.scratch.add_rows(0, &self.entries, terms.filter(|&(_, factor)| factor != 0.0));
    }

    pub(super) fn set_objective(&mut self, objective: &[f64]) {
        self.express(objective);
        self.entries.row_mut(OBJECTIVE).copy_from_slice(self.scratch.row(0));
    }

    pub(super) fn objective_value(&self) -> f64 {
        self.values[OBJECTIVE]
    }

    /// Moves each non-basic variable to the bound that its reduced cost prefers.
    pub(super) fn make_dual_feasible(&mut self) {
        for column in 0..self.nonbasic.len() {
            if self.entries.row(OBJECTIVE)[column] * self.freedom[column] > TOLERANCE {
                self.flip(column);
            }
        }
        self.refresh_values();
    }

    /// Moves a non-basic variable to its other bound, leaving the basic values stale.
    pub(super) fn flip(&mut self, column: usize) {
        self.place(column, self.freedom[column] > 0.0);
    }

    fn place(&mut self, column: usize, at_upper: bool) {
        let range = self.nonbasic[column].range;
        self.position.row_mut(0)[column] = [range.lower, range.upper][usize::from(at_upper)];
        self.freedom[column] = [1.0, -1.0][usize::from(at_upper)];
    }

    pub(super) fn refresh_values(&mut self) {
        self.entries.dots(&self.position, &mut self.values);
    }

    /// Moves a non-basic variable, whose entries are in `column`, to its other bound.
    pub(super) fn cross(&mut self, column: usize) {
        self.shift_values(self.freedom[column] * self.nonbasic[column].range.width());
        self.flip(column);
    }

    fn shift_values(&mut self, step: f64) {
        self.values.iter_mut().zip(&self.column).for_each(|(value, entry)| *value += step * entry);
    }

    /// Swaps a basic variable, which goes to one of its bounds, with a non-basic one whose entries are in
    /// `column`.
    pub(super) fn pivot(&mut self, row: usize, column: usize, at_upper: bool) {
        let range = self.basic[row].range;
        let step = ([range.lower, range.upper][usize::from(at_upper)] - self.values[row]) / self.column[row];
        self.shift_values(step);
        self.values[row] = self.position.row(0)[column] + step;
        self.entries.exchange(row, column);
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        self.place(column, at_upper);
    }

    /// Writes the program's variables to `scratch`.
    fn gather_point(&mut self) {
        let variables = self.nonbasic.len();
        // Writing the rows' values as well spares a branch for each.
        self.everything.resize(variables + self.admitted.len(), 0.0);
        for (variable, &value) in self.basic.iter().zip(&self.values).skip(1) {
            self.everything[variable.id] = value;
        }
        for (variable, &value) in self.nonbasic.iter().zip(self.position.row(0)) {
            self.everything[variable.id] = value;
        }
        self.scratch.row_mut(0).copy_from_slice(&self.everything[..variables]);
    }

    /// Adds the worst of the rows that the current point violates, and says whether there were any.
    pub(super) fn admit_violated_rows(&mut self, program: &Program) -> bool {
        if self.waiting == 0 {
            return false;
        }
        self.gather_point();
        program.matrix().dots(&self.scratch, &mut self.activity);
        let mut worst = 0.0_f64;
        for ((value, range), &admitted) in self.activity.iter_mut().zip(program.ranges()).zip(&self.admitted)
        {
            let violation = (*value - range.middle()).abs() - 0.5 * range.width();
            *value = violation * f64::from(u8::from(!admitted));
            worst = if *value > worst { *value } else { worst };
        }
        if worst <= TOLERANCE {
            return false;
        }
        for (row, &range) in program.ranges().iter().enumerate() {
            if self.activity[row] >= 0.3 * worst {
                self.express(program.matrix().row(row));
                self.entries.push_row().copy_from_slice(self.scratch.row(0));
                self.basic.push(Variable { id: self.nonbasic.len() + row, range });
                self.admitted[row] = true;
                self.waiting -= 1;
            }
        }
        self.values.resize(self.basic.len(), 0.0);
        self.refresh_values();
        true
    }

    pub(super) fn write_point(&mut self, proposal: &mut Proposal) {
        // The search for violated rows has just gathered it, if there was one.
        if self.waiting == 0 {
            self.gather_point();
        }
        proposal.point.extend_from_slice(self.scratch.row(0));
    }

    pub(super) fn write_multipliers(&self, proposal: &mut Proposal) {
        self.write_row(OBJECTIVE, 1.0, proposal);
    }

    /// The row reads `0 = Σ aⱼ vⱼ - basic`, and times `sign` its right side stays below zero.
    pub(super) fn write_infeasibility(&self, row: usize, sign: f64, proposal: &mut Proposal) {
        self.write_row(row, sign, proposal);
        proposal
            .multipliers
            .extend(self.basic[row].id.checked_sub(self.nonbasic.len()).map(|index| (index, -sign)));
    }

    fn write_row(&self, row: usize, sign: f64, proposal: &mut Proposal) {
        let (variables, multipliers) = (self.nonbasic.len(), &mut proposal.multipliers);
        multipliers.resize(variables, (0, 0.0));
        let mut count = 0;
        for (variable, &entry) in self.nonbasic.iter().zip(self.entries.row(row)) {
            multipliers[count] = (variable.id.wrapping_sub(variables), sign * entry);
            count += usize::from((variable.id >= variables) & (entry != 0.0));
        }
        multipliers.truncate(count);
    }
}
