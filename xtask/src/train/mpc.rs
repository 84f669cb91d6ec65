//! Model predictive control with a quadratic cost and limits on the control.

use anyhow::ensure;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use nalgebra::{DMatrix, DVector};

const HORIZON: usize = 10;

/// Minimises `Σ xᵀ Q x + r |u|²` over the horizon, with the states eliminated: the cost of a plan `U` from
/// the state `x` is `Uᵀ H U + 2 (F x)ᵀ U` plus a constant.
pub(super) struct Mpc {
    hessian: CscMatrix<f64>,
    coupling: DMatrix<f64>,
    /// The rows of `±U ≤ limit`.
    sides: CscMatrix<f64>,
    limit: f64,
    controls: usize,
}

impl Mpc {
    /// The controller of `x⁺ = A x + B u` with `|u| ≤ limit`, where `q` is the diagonal of `Q`.
    pub(super) fn new(a: &DMatrix<f64>, b: &DMatrix<f64>, q: &DVector<f64>, r: f64, limit: f64) -> Self {
        let (states, controls) = b.shape();
        let (size, weight) = (HORIZON * controls, DMatrix::from_diagonal(q));
        let (mut hessian, mut coupling) = (DMatrix::identity(size, size) * r, DMatrix::zeros(size, states));
        // Each predicted state is `free x + forced U`.
        let (mut free, mut forced) = (DMatrix::identity(states, states), DMatrix::zeros(states, size));
        for step in 0..HORIZON {
            (free, forced) = (a * free, a * forced);
            forced.columns_mut(step * controls, controls).copy_from(b);
            hessian += forced.transpose() * &weight * &forced;
            coupling += forced.transpose() * &weight * &free;
        }
        let side = |row: usize, column| if row / 2 == column { [1.0, -1.0][row % 2] } else { 0.0 };
        let sides = sparse(&DMatrix::from_fn(2 * size, size, side));
        Self { hessian: sparse(&hessian.upper_triangle()), coupling, sides, limit, controls }
    }

    /// The first control of the best plan.
    pub(super) fn control(&self, state: &[f64]) -> anyhow::Result<Vec<f64>> {
        let cost = &self.coupling * DVector::from_column_slice(state);
        let limits = vec![self.limit; self.sides.m];
        let cones = [SupportedConeT::NonnegativeConeT(limits.len())];
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let mut solver =
            DefaultSolver::new(&self.hessian, cost.as_slice(), &self.sides, &limits, &cones, settings)?;
        solver.solve();
        let status = solver.solution.status;
        ensure!(status == SolverStatus::Solved, "the MPC problem at {state:?} ended as {status:?}");
        Ok(solver.solution.x[..self.controls].to_vec())
    }
}

fn sparse(matrix: &DMatrix<f64>) -> CscMatrix<f64> {
    let rows: Vec<Vec<f64>> = matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
    CscMatrix::from(&rows)
}

#[cfg(test)]
mod tests {
    use nalgebra::{dmatrix, dvector};

    use super::*;

    #[test]
    fn is_the_linear_quadratic_regulator_until_it_saturates() {
        let mpc = Mpc::new(&dmatrix![1.0], &dmatrix![1.0], &dvector![1.0], 1.0, 1.0);
        // The Riccati equation of this plant gives the reciprocal of the golden ratio as the gain.
        let gain = (5f64.sqrt() - 1.0) / 2.0;
        assert!((mpc.control(&[0.5]).unwrap()[0] + 0.5 * gain).abs() < 1e-6);
        assert!((mpc.control(&[-9.0]).unwrap()[0] - 1.0).abs() < 1e-6);
    }
}
