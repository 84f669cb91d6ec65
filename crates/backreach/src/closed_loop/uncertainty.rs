//! The sets of disturbance and of noise.

use backreach_lp::{Checker, Simplex};
use backreach_numeric::Interval;
use backreach_sets::{Face, Polytope};
use rand::RngExt;

use crate::geometry::{Random, enclose, sample_box};
use crate::problem::ProblemError;

/// A bounded set of inputs that may take any value at each step. An absent one has no dimensions.
#[derive(Default)]
pub(crate) struct Uncertainty {
    pub(crate) set: Polytope,
    /// A point well inside.
    pub(crate) nominal: Vec<f64>,
}

impl Uncertainty {
    pub(crate) fn new(key: &str, set: Option<&Polytope>) -> Result<Self, ProblemError> {
        let Some(set) = set else { return Ok(Self::default()) };
        let bounds = enclose(set).map_err(|_| ProblemError::new(key, "is empty; check its `A` and `b`"))?;
        if !bounds.is_finite() {
            return Err(ProblemError::new(key, "is unbounded; give it a finite `lower` and `upper`"));
        }
        Ok(Self::within(Polytope { bounds, cuts: set.cuts.clone() }))
    }

    /// For a set with a finite box.
    pub(crate) fn within(set: Polytope) -> Self {
        let sides = set.bounds.sides();
        let mut nominal: Vec<f64> = sides.iter().map(|side| side.middle()).collect();
        if !set.cuts.is_empty() {
            // The last variable is a margin to every side, as a share of its reach over the box.
            let (n, mut lp) = (sides.len(), Checker::new(&Simplex));
            let unit = |face: Face| (0..n).map(|i| if i == face.axis { face.sign() } else { 0.0 }).collect();
            let cuts = set.cuts.iter().map(|cut| {
                let row = cut.normal.iter().zip(sides).map(|(a, side)| 0.5 * a * side.width());
                (row.collect::<Vec<_>>(), cut.slack(&nominal))
            });
            let program = lp.start(n + 1);
            for (mut row, slack) in Face::all(n).map(|face| (unit(face), 1.0)).chain(cuts) {
                row.push(row.iter().map(|a| a.abs()).sum());
                program.push(&row, Interval::new(f64::NEG_INFINITY, slack));
            }
            lp.maximize(&[vec![0.0; n], vec![1.0]].concat());
            for ((x, side), step) in nominal.iter_mut().zip(sides).zip(lp.point().unwrap_or_default()) {
                *x += 0.5 * side.width() * step;
            }
        }
        Self { set, nominal }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.nominal.len()
    }

    pub(crate) fn sides(&self) -> &[Interval] {
        self.set.bounds.sides()
    }

    /// Moves a member to about the furthest along `direction`, and returns how much further that is.
    pub(crate) fn go_furthest(&self, direction: &[f64], point: &mut [f64]) -> f64 {
        let end = |((side, &a), &x): ((&Interval, &f64), &f64)| {
            if a > 0.0 {
                side.upper
            } else if a < 0.0 {
                side.lower
            } else {
                x
            }
        };
        let mut furthest: Vec<f64> = self.sides().iter().zip(direction).zip(&*point).map(end).collect();
        if !self.set.contains(&furthest) {
            self.write_vertex(direction, &mut furthest);
            self.pull_in(&mut furthest);
        }
        let gain = direction.iter().zip(&furthest).zip(&*point).map(|((a, new), old)| a * (new - old)).sum();
        point.copy_from_slice(&furthest);
        gain
    }

    fn write_vertex(&self, direction: &[f64], point: &mut [f64]) {
        let (sides, mut lp) = (self.sides(), Checker::new(&Simplex));
        let middle: Vec<f64> = sides.iter().map(|side| side.middle()).collect();
        let scaled =
            |row: &[f64]| row.iter().zip(sides).map(|(a, side)| 0.5 * a * side.width()).collect::<Vec<_>>();
        let program = lp.start(sides.len());
        for cut in &self.set.cuts {
            program.push(&scaled(&cut.normal), Interval::new(f64::NEG_INFINITY, cut.slack(&middle)));
        }
        lp.maximize(&scaled(direction));
        for ((x, side), step) in point.iter_mut().zip(sides).zip(lp.point().unwrap_or_default()) {
            *x = side.middle() + 0.5 * side.width() * step;
        }
    }

    /// Moves a point toward the nominal one until it is a member.
    pub(crate) fn pull_in(&self, point: &mut [f64]) {
        for share in [1e-9, 1e-6, 1e-3, 0.03, 0.1, 0.2, 0.3, 0.5, 0.5, 1.0] {
            point.iter_mut().zip(self.sides()).for_each(|(x, side)| *x = x.max(side.lower).min(side.upper));
            if self.set.surely_contains(point) {
                return;
            }
            point.iter_mut().zip(&self.nominal).for_each(|(x, nominal)| *x += share * (nominal - *x));
        }
    }

    /// Draws a member. Where the set fills little of its box, draws lean toward the nominal point.
    pub(crate) fn sample(&self, random: &mut Random, point: &mut [f64]) {
        for _ in 0..32 {
            sample_box(self.sides(), random, point);
            if self.set.contains(point) {
                return;
            }
        }
        for _ in 0..32 {
            let share: f64 = random.random();
            point.iter_mut().zip(&self.nominal).for_each(|(x, nominal)| *x += share * (nominal - *x));
            if self.set.contains(point) {
                return;
            }
        }
        point.copy_from_slice(&self.nominal);
    }
}
