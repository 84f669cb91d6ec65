use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::{LpBackend, LpSolver, Program, Proposal, Status};

/// Clarabel's interior-point method. It starts cold for every objective.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clarabel;

impl LpBackend for Clarabel {
    fn solver(&self) -> Box<dyn LpSolver> {
        Box::new(Inequalities { matrix: CscMatrix::zeros((0, 0)), limits: Vec::new(), origins: Vec::new() })
    }
}

/// The program as `A x ≤ b`: the sides that can bind, then the box.
struct Inequalities {
    matrix: CscMatrix<f64>,
    limits: Vec<f64>,
    /// The row and the sign that each side came from.
    origins: Vec<(usize, f64)>,
}

impl LpSolver for Inequalities {
    fn load(&mut self, program: &Program) {
        self.origins.clear();
        self.limits.clear();
        for (row, range) in program.ranges().iter().enumerate() {
            for (sign, limit) in [(1.0, range.upper), (-1.0, -range.lower)] {
                if limit < 1.0 {
                    self.origins.push((row, sign));
                    self.limits.push(limit);
                }
            }
        }
        let (sides, variables) = (self.origins.len(), program.variables());
        self.limits.resize(sides + 2 * variables, 1.0);
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for j in 0..variables {
            let general =
                self.origins.iter().map(|&(row, sign)| sign * program.matrix().row(row)[j]).enumerate();
            for (row, value) in general.chain([(sides + 2 * j, 1.0), (sides + 2 * j + 1, -1.0)]) {
                if value != 0.0 {
                    rows.push(row);
                    values.push(value);
                }
            }
            starts.push(rows.len());
        }
        self.matrix = CscMatrix::new(self.limits.len(), variables, starts, rows, values);
    }

    fn maximize(&mut self, _: &Program, objective: &[f64], _enough: f64, proposal: &mut Proposal) -> Status {
        let cost: Vec<f64> = objective.iter().map(|c| -c).collect();
        let cones = [SupportedConeT::NonnegativeConeT(self.limits.len())];
        let settings =
            DefaultSettings { verbose: false, presolve_enable: false, ..DefaultSettings::default() };
        let quadratic = CscMatrix::zeros((cost.len(), cost.len()));
        let Ok(mut solver) =
            DefaultSolver::new(&quadratic, &cost, &self.matrix, &self.limits, &cones, settings)
        else {
            return Status::Stopped;
        };
        solver.solve();
        let solution = solver.solution;
        proposal.iterations = solution.iterations.into();
        proposal
            .multipliers
            .extend(self.origins.iter().zip(&solution.z).map(|(&(row, sign), z)| (row, sign * z)));
        proposal.point = solution.x;
        match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Status::Optimal,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Status::Infeasible,
            _ => Status::Stopped,
        }
    }
}
