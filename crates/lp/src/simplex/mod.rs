//! A dense simplex for small programs that are solved for many objectives.
//!
//! Every variable and row is bounded on both sides, so any basis can be made dual feasible by moving
//! non-basic variables to their other bound, and there is no first phase. A new objective continues from
//! the last vertex with primal steps. Rows enter the tableau only once they are violated, and dual steps
//! then restore feasibility.

mod dual;
mod primal;
mod tableau;

use tableau::Tableau;

use crate::{LpBackend, LpSolver, Program, Proposal, Status};

/// A violation or a reduced cost below this counts as zero.
const TOLERANCE: f64 = 1e-10;

/// No smaller entry is used as a pivot.
const LEAST_PIVOT: f64 = 1e-10;

/// The default backend: a dense simplex that starts each objective from the last basis.
#[derive(Clone, Copy, Debug, Default)]
pub struct Simplex;

impl LpBackend for Simplex {
    fn solver(&self) -> Box<dyn LpSolver> {
        Box::<Tableau>::default()
    }
}

/// The outcome of one iteration.
enum Move {
    Made,
    /// There is nothing left for this kind of step to do.
    None,
    /// This tableau row cannot be moved, in the direction of this sign, into its range.
    Blocked(usize, f64),
}

/// The place of the greatest value, if that is above `floor`, which is not negative.
///
/// Which value wins cannot be predicted, so this does not branch: positive floats order as their bits do, and
/// the place rides in the last of them.
#[inline(always)]
fn greatest(values: impl Iterator<Item = f64>, floor: f64) -> Option<usize> {
    const PLACE: i64 = (1 << 24) - 1;
    let floor = floor.to_bits() as i64 | PLACE;
    let best = values
        .zip(0..PLACE)
        .fold(floor, |best, (value, place)| best.max(value.to_bits() as i64 & !PLACE | place));
    (best > floor).then_some((best & PLACE) as usize)
}

impl LpSolver for Tableau {
    fn load(&mut self, program: &Program) {
        self.reset(program);
    }

    fn maximize(
        &mut self,
        program: &Program,
        objective: &[f64],
        enough: f64,
        proposal: &mut Proposal,
    ) -> Status {
        let budget = 50 + 5 * (program.variables() + program.ranges().len()) as u64;
        self.set_objective(objective);
        if self.at_vertex {
            while proposal.iterations < budget / 2 && matches!(self.primal_step(), Move::Made) {
                proposal.iterations += 1;
            }
        }
        self.make_dual_feasible();
        self.at_vertex = false;
        while self.objective_value() >= enough - TOLERANCE && proposal.iterations < budget {
            match self.dual_step() {
                Move::Made => proposal.iterations += 1,
                Move::Blocked(row, sign) => {
                    self.write_infeasibility(row, sign, proposal);
                    return Status::Infeasible;
                }
                Move::None if self.admit_violated_rows(program) => {}
                Move::None => {
                    self.at_vertex = true;
                    self.write_point(proposal);
                    break;
                }
            }
        }
        self.write_multipliers(proposal);
        if self.at_vertex { Status::Optimal } else { Status::Stopped }
    }
}
