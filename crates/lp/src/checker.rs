//! The one place where a solver's word becomes a proof (Neumaier and Shcherbina, 2004).

use backreach_numeric::round::{HUGE, TINY, gamma, mul_up};
use backreach_numeric::{Empty, Interval, Panel};

use crate::program::{norm_up, power_of_two_below};
use crate::{LpBackend, LpSolver, Program, Proposal, Status};

/// A proven bound further than this from the solver's optimum means that its warm start has drifted.
const DRIFT: f64 = 1e-6;

/// Counts of a checker's work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Calls of the solver.
    pub solves: u64,
    /// Its pivots or iterations.
    pub iterations: u64,
    /// The iterations and solves, each weighted by the number of entries in its program.
    pub effort: u64,
}

/// A program with a solver, giving only proven answers.
pub struct Checker {
    solver: Box<dyn LpSolver>,
    program: Program,
    loaded: bool,
    proposal: Proposal,
    objective: Vec<f64>,
    scale: f64,
    residual: Panel,
    work: Work,
}

impl Checker {
    /// A checker over a solver of `backend`.
    pub fn new(backend: &dyn LpBackend) -> Self {
        Self {
            solver: backend.solver(),
            program: Program::default(),
            loaded: false,
            proposal: Proposal::default(),
            objective: Vec::new(),
            scale: 1.0,
            residual: Panel::default(),
            work: Work::default(),
        }
    }

    /// Begins a new program, to which the caller adds rows.
    pub fn start(&mut self, variables: usize) -> &mut Program {
        self.program.reset(variables);
        self.extend()
    }

    /// The program, to add more rows to.
    pub fn extend(&mut self) -> &mut Program {
        self.loaded = false;
        &mut self.program
    }

    /// The program.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// A proven upper bound on `objective · x`, or `None` if the program is proven to have no solution.
    /// Missing coefficients are zero.
    pub fn maximize(&mut self, objective: &[f64]) -> Option<f64> {
        self.maximize_until(objective, f64::NEG_INFINITY)
    }

    /// As [`maximize`](Self::maximize), but any bound below `enough` will do.
    pub fn maximize_until(&mut self, objective: &[f64], enough: f64) -> Option<f64> {
        self.bound(objective, enough).ok()
    }

    /// As [`maximize_until`](Self::maximize_until), with the proof that there is no solution.
    #[doc(hidden)]
    pub fn bound(&mut self, objective: &[f64], enough: f64) -> Result<f64, Empty> {
        self.program.check()?;
        let reach = norm_up(objective);
        let usable = (0.0..HUGE).contains(&reach);
        self.scale = if usable { power_of_two_below(1.0 / reach.max(1.0 / HUGE)) } else { 0.0 };
        self.objective.clear();
        self.objective.extend(objective.iter().map(|c| if usable { c * self.scale } else { 0.0 }));
        self.objective.resize(self.program.variables(), 0.0);
        self.proposal.point.clear();
        if !usable || reach < enough || self.program.ranges().is_empty() {
            self.residual.reset(1, self.objective.len());
            self.residual.row_mut(0).copy_from_slice(&self.objective);
            if self.program.ranges().is_empty() {
                self.proposal
                    .point
                    .extend(self.objective.iter().map(|&c| if c == 0.0 { 0.0 } else { c.signum() }));
            }
            return Ok(if usable { reach } else { f64::INFINITY });
        }
        let warm = self.loaded;
        let (mut bound, trusted) = self.attempt(enough * self.scale)?;
        if warm && !trusted {
            self.loaded = false;
            bound = bound.min(self.attempt(enough * self.scale)?.0);
        }
        Ok(mul_up(bound, 1.0 / self.scale).min(reach))
    }

    /// One call of the solver: the bound that it proves, and whether that agrees with its claim.
    fn attempt(&mut self, enough: f64) -> Result<(f64, bool), Empty> {
        if !self.loaded {
            self.solver.load(&self.program);
            self.loaded = true;
        }
        let proposal = &mut self.proposal;
        proposal.multipliers.clear();
        proposal.point.clear();
        proposal.iterations = 0;
        let status = self.solver.maximize(&self.program, &self.objective, enough, proposal);
        let entries = self.program.ranges().len() * self.program.variables();
        self.work.solves += 1;
        self.work.iterations += proposal.iterations;
        self.work.effort += (proposal.iterations + 1) * entries as u64;
        if status != Status::Optimal || proposal.point.len() != self.objective.len() {
            proposal.point.clear();
        }
        if status == Status::Infeasible {
            // Farkas: the objective zero has an upper bound below zero.
            Interval::new(0.0, self.certify(false)).nonempty()?;
            self.proposal.multipliers.clear();
        }
        let bound = self.certify(true);
        let claim =
            self.point().map(|point| point.iter().zip(&self.objective).map(|(x, c)| x * c).sum::<f64>());
        Ok((bound, claim.map_or(bound <= enough + DRIFT, |claim| bound <= claim + DRIFT)))
    }

    /// For any `y` and any feasible `x`, `c·x = y·Gx + (c - Gᵀy)·x ≤ Σ max(yᵢ lᵢ, yᵢ uᵢ) + ‖c - Gᵀy‖₁`.
    fn certify(&mut self, with_objective: bool) -> f64 {
        let (ranges, multipliers) = (self.program.ranges(), &mut self.proposal.multipliers);
        multipliers.retain(|&(row, y)| row < ranges.len() && y.abs() < HUGE);
        self.residual.reset(1, self.objective.len());
        if with_objective {
            self.residual.row_mut(0).copy_from_slice(&self.objective);
        }
        self.residual.add_rows(0, self.program.matrix(), multipliers.iter().map(|&(row, y)| (row, -y)));
        let (mut sum, mut weight) = (0.0, 0.0);
        for &(row, y) in multipliers.iter() {
            sum += y * if y > 0.0 { ranges[row].upper } else { ranges[row].lower };
            weight += y.abs();
        }
        // Each row's norm and range are at most 1, so the terms of both sums add up to at most `size`.
        let size = 2.0 * weight + f64::from(u8::from(with_objective));
        sum + norm_up(self.residual.row(0)) + gamma(multipliers.len() + 3) * size + TINY
    }

    /// The solver's optimal point for the last objective, if it gave one. It is a hint, not a proof.
    pub fn point(&self) -> Option<&[f64]> {
        (!self.proposal.point.is_empty()).then_some(&self.proposal.point)
    }

    /// How much of the last bound comes from the range of one variable.
    pub fn reduced_cost(&self, variable: usize) -> f64 {
        self.residual.row(0)[variable].abs() / self.scale
    }

    /// The work since the last call of this method.
    pub fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.work)
    }
}
