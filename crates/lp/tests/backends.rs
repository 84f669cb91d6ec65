//! The conformance test of LP backends, and the checker against exact rationals and hostile solvers.

use backreach_lp::*;
use backreach_numeric::Interval;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const BACKENDS: [&dyn LpBackend; 3] = [&Simplex, &Clarabel, &Microlp];
type Rows = Vec<(Vec<f64>, Interval)>;

fn vector(rng: &mut ChaCha8Rng, length: usize) -> Vec<f64> {
    (0..length).map(|_| if rng.random_bool(0.2) { 0.0 } else { rng.random_range(-1.0..1.0) }).collect()
}

/// Rows of very different scales that pass near one point; with `shift` they may miss it.
fn random_rows(rng: &mut ChaCha8Rng, variables: usize, count: usize, shift: f64) -> Rows {
    let centre = vector(rng, variables);
    let mut row = || {
        let scale = 10f64.powi(rng.random_range(-8..8));
        let row: Vec<f64> = vector(rng, variables).iter().map(|a| a * scale).collect();
        let value = row.iter().zip(&centre).map(|(a, x)| a * x).sum::<f64>()
            + shift * scale * rng.random_range(-1.0..1.0);
        let below = if rng.random_bool(0.5) { f64::INFINITY } else { rng.random_range(0.001..0.5) };
        (row, Interval::new(value - below * scale, value + rng.random_range(0.001..0.5) * scale))
    };
    (0..count).map(|_| row()).collect()
}

fn load(backend: &dyn LpBackend, variables: usize, rows: &Rows) -> Checker {
    let mut lp = Checker::new(backend);
    let program = lp.start(variables);
    rows.iter().for_each(|(row, range)| program.push(row, *range));
    lp
}

fn exact(x: f64) -> BigRational {
    BigRational::from_float(x).unwrap()
}

/// The exact maximum in two variables, by clipping the square.
fn exact_maximum(rows: &Rows, objective: &[f64]) -> Option<BigRational> {
    let along = |a: &[f64], p: &[BigRational; 2]| exact(a[0]) * &p[0] + exact(a[1]) * &p[1];
    let mut polygon = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|p| p.map(exact)).to_vec();
    for (row, sign, limit) in rows.iter().flat_map(|(row, r)| [(row, 1.0, r.upper), (row, -1.0, r.lower)]) {
        if limit.is_finite() {
            let slack = |p| exact(sign) * (exact(limit) - along(row, p));
            let mut clipped = Vec::new();
            for (p, q) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                let (at_p, at_q) = (slack(p), slack(q));
                if !at_p.is_negative() {
                    clipped.push(p.clone());
                }
                if &at_p * &at_q < BigRational::zero() {
                    clipped.push([0, 1].map(|i| &p[i] + (&q[i] - &p[i]) * &at_p / (&at_p - &at_q)));
                }
            }
            polygon = clipped;
        }
    }
    polygon.iter().map(|p| along(objective, p)).max()
}

#[test]
fn every_backend_is_sound_and_tight_against_exact_rationals() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut empty = 0;
    for _ in 0..60 {
        let (rows, objective) = (random_rows(&mut rng, 2, 5, 0.4), vector(&mut rng, 2));
        let truth = exact_maximum(&rows, &objective);
        empty += usize::from(truth.is_none());
        for backend in BACKENDS {
            match (load(backend, 2, &rows).maximize(&objective), &truth) {
                (Some(bound), Some(truth)) => {
                    assert!(exact(bound) >= *truth && exact(bound - 1e-6) <= *truth, "{backend:?}");
                }
                (bound, truth) => assert_eq!(bound.is_none(), truth.is_none(), "{backend:?}"),
            }
        }
    }
    assert!((5..55).contains(&empty), "{empty} programs were infeasible");
}

#[test]
fn backends_agree_over_a_run_of_objectives() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for case in 0..40 {
        let variables = 1 + case % 20;
        let rows = random_rows(&mut rng, variables, 3 * variables, if case % 3 == 0 { 0.3 } else { 0.0 });
        let mut lps = BACKENDS.map(|backend| load(backend, variables, &rows));
        for round in 0..6 {
            let objective = vector(&mut rng, variables);
            if round == 3 {
                lps[0].maximize_until(&vector(&mut rng, variables), 0.5);
            }
            let bounds = lps.each_mut().map(|lp| lp.maximize(&objective));
            for (bound, backend) in bounds.iter().zip(BACKENDS) {
                assert_eq!(bound.is_some(), bounds[0].is_some(), "{backend:?} in case {case}");
                assert!(
                    (bound.unwrap_or(0.0) - bounds[0].unwrap_or(0.0)).abs() < 1e-5,
                    "{backend:?} in case {case}"
                );
            }
        }
    }
}

#[test]
fn a_repeated_objective_needs_no_pivot_and_a_free_box_no_solver() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let (rows, objective) = (random_rows(&mut rng, 8, 30, 0.0), vector(&mut rng, 8));
    let mut lp = load(&Simplex, 8, &rows);
    lp.maximize(&objective);
    assert!(lp.take_work().iterations > 0);
    lp.maximize(&objective);
    assert_eq!(lp.take_work().iterations, 0);

    lp.start(2).push(&[1.0, 1.0], Interval::new(-3.0, 3.0));
    assert!(lp.maximize(&[1.0, -2.0]).is_some_and(|bound| (3.0..3.0001).contains(&bound)));
    lp.extend().push(&[1.0, 1.0], Interval::new(2.5, 3.0));
    assert_eq!(lp.maximize(&[1.0]), None);
    assert_eq!(lp.take_work().solves, 0);
}

#[derive(Debug)]
struct Liar(ChaCha8Rng);

impl LpBackend for Liar {
    fn solver(&self) -> Box<dyn LpSolver> {
        Box::new(Liar(self.0.clone()))
    }
}

impl LpSolver for Liar {
    fn load(&mut self, _: &Program) {}

    fn maximize(&mut self, program: &Program, objective: &[f64], _: f64, proposal: &mut Proposal) -> Status {
        let mut honest = Simplex.solver();
        honest.load(program);
        honest.maximize(program, objective, f64::NEG_INFINITY, proposal);
        let rng = &mut self.0;
        let factors = [1.0 + 1e-15, -1.0, 0.0, 1e99, 1e300, 1e-320, f64::NAN, f64::INFINITY];
        proposal.multipliers.push((rng.random_range(0..9), 0.1));
        proposal.multipliers.iter_mut().for_each(|(_, y)| *y *= factors[rng.random_range(0..factors.len())]);
        proposal.point.resize(rng.random_range(0..4), f64::NAN);
        [Status::Optimal, Status::Infeasible, Status::Stopped][rng.random_range(0..3)]
    }
}

#[test]
fn a_lying_solver_cannot_make_a_bound_unsound() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    for seed in 0..30 {
        let (rows, objective) = (random_rows(&mut rng, 2, 5, 0.0), vector(&mut rng, 2));
        let truth = exact_maximum(&rows, &objective).unwrap();
        let mut lp = load(&Liar(ChaCha8Rng::seed_from_u64(seed)), 2, &rows);
        for _ in 0..50 {
            assert!(exact(lp.maximize(&objective).unwrap()) >= truth);
        }
    }
}
