use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable};

use crate::{LpBackend, LpSolver, Program, Proposal, Status};

/// A row this close to a limit at the optimum counts as active.
const ACTIVE: f64 = 1e-6;

/// Smaller coefficients are hidden from microlp, whose pivots they upset. The checker still counts them.
const NEGLIGIBLE: f64 = 1e-11;

/// The microlp simplex, through good_lp. It gives no duals, so a second, smaller LP recovers them from the
/// active rows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Microlp;

impl LpBackend for Microlp {
    fn solver(&self) -> Box<dyn LpSolver> {
        Box::new(Self)
    }
}

impl LpSolver for Microlp {
    fn load(&mut self, _: &Program) {}

    fn maximize(
        &mut self,
        program: &Program,
        objective: &[f64],
        _enough: f64,
        proposal: &mut Proposal,
    ) -> Status {
        let rows = 0..program.ranges().len();
        let Some(point) = primal(program, objective) else {
            // A proof of infeasibility can be scaled, so its multipliers may be capped at 1.
            proposal.multipliers = dual(program, &vec![0.0; objective.len()], rows.collect(), 1.0);
            return Status::Infeasible;
        };
        let is_active = |&row: &usize| {
            let value: f64 = program.matrix().row(row).iter().zip(&point).map(|(g, x)| g * x).sum();
            let range = program.ranges()[row];
            (value - range.lower).min(range.upper - value) <= ACTIVE
        };
        proposal.multipliers = dual(program, objective, rows.filter(is_active).collect(), f64::INFINITY);
        proposal.point = point;
        Status::Optimal
    }
}

fn linear(terms: impl Iterator<Item = (f64, Variable)>) -> Expression {
    terms.filter(|(a, _)| a.abs() > NEGLIGIBLE).map(|(a, x)| a * x).sum()
}

fn primal(program: &Program, objective: &[f64]) -> Option<Vec<f64>> {
    let mut variables = ProblemVariables::new();
    let x = variables.add_vector(variable().min(-1).max(1), program.variables());
    let along = |coefficients: &[f64]| linear(coefficients.iter().copied().zip(x.iter().copied()));
    let mut model = variables.maximise(along(objective)).using(microlp);
    for (row, range) in program.ranges().iter().enumerate() {
        if range.upper < 1.0 {
            model.add_constraint(along(program.matrix().row(row)).leq(range.upper));
        }
        if range.lower > -1.0 {
            model.add_constraint(along(program.matrix().row(row)).geq(range.lower));
        }
    }
    let solution = model.solve().ok()?;
    Some(x.iter().map(|&each| solution.value(each)).collect())
}

/// The multipliers of `rows`, up to `cap`, that minimise the checker's bound; none on failure.
fn dual(program: &Program, objective: &[f64], rows: Vec<usize>, cap: f64) -> Vec<(usize, f64)> {
    let mut variables = ProblemVariables::new();
    let [above, below] = [(); 2].map(|()| variables.add_vector(variable().min(0).max(cap), rows.len()));
    let [excess, deficit] = [(); 2].map(|()| variables.add_vector(variable().min(0), objective.len()));
    let signed = |upper: &dyn Fn(usize) -> f64, lower: &dyn Fn(usize) -> f64| {
        linear(
            rows.iter().enumerate().flat_map(|(i, &row)| [(upper(row), above[i]), (-lower(row), below[i])]),
        )
    };
    let limits = signed(&|row| program.ranges()[row].upper, &|row| program.ranges()[row].lower);
    let residual: Expression = excess.iter().chain(&deficit).sum();
    let mut model = variables.minimise(limits + residual).using(microlp);
    for (j, &c) in objective.iter().enumerate() {
        let entry = |row: usize| program.matrix().row(row)[j];
        model.add_constraint((signed(&entry, &entry) + excess[j] - deficit[j]).eq(c));
    }
    let Ok(solution) = model.solve() else { return Vec::new() };
    rows.iter()
        .enumerate()
        .map(|(i, &row)| (row, solution.value(above[i]) - solution.value(below[i])))
        .collect()
}
