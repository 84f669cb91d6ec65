//! Slanted coordinates for first states.
//!
//! A loop that settles forgets its first state faster along some directions than along others, and those are seldom
//! axes. A box in coordinates that follow them can be far larger than an upright one, for the same error.

use backreach_numeric::{Empty, Interval};
use backreach_sets::Aabb;
use nalgebra::DMatrix;

use super::Zonotope;
use crate::geometry::{nowhere, restrict};

/// The coordinates `y` of the states `x = B y`. In some order of the axes `B` is triangular with ones on its diagonal,
/// so each state has coordinates, whatever the other entries are.
#[derive(Clone)]
pub(crate) struct Shear {
    /// The rows of `B`.
    rows: Vec<Vec<f64>>,
    /// The axes whose row has other entries, each only in the columns that are not listed before it.
    slanted: Vec<usize>,
}

/// The states that lie in one box, and whose coordinates lie in another.
#[derive(Clone)]
pub(crate) struct Patch {
    pub(crate) states: Aabb,
    pub(crate) coordinates: Aabb,
}

impl Patch {
    pub(crate) fn nowhere(states: usize) -> Self {
        Self { states: nowhere(states), coordinates: nowhere(states) }
    }

    pub(crate) fn include(&mut self, other: &Self) {
        self.states.include(other.states.sides());
        self.coordinates.include(other.coordinates.sides());
    }

    pub(crate) fn restrict(&mut self, other: &Self) -> Result<(), Empty> {
        restrict(self.states.sides_mut(), other.states.sides())?;
        restrict(self.coordinates.sides_mut(), other.coordinates.sides())
    }

    pub(crate) fn encloses(&self, other: &Self) -> bool {
        self.states.encloses(other.states.sides()) && self.coordinates.encloses(other.coordinates.sides())
    }
}

impl Shear {
    /// The states are their own coordinates.
    pub(crate) fn upright(states: usize) -> Self {
        let row = |i: usize| (0..states).map(|j| f64::from(i == j)).collect();
        Self { rows: (0..states).map(row).collect(), slanted: Vec::new() }
    }

    /// Coordinates whose directions are orthogonal in a metric, by Gram–Schmidt from the longest side of a box with
    /// these widths. A side that is shorter than `least` in the metric is not slanted.
    pub(crate) fn orthogonal(metric: &DMatrix<f64>, widths: &[f64], least: f64) -> Self {
        let n = widths.len();
        let (mut basis, mut left, mut slanted) = (DMatrix::identity(n, n), Vec::from_iter(0..n), Vec::new());
        let inner =
            |basis: &DMatrix<f64>, i: usize, j: usize| basis.column(i).dot(&(metric * basis.column(j)));
        while left.len() > 1 {
            let length = |&axis: &usize| inner(&basis, axis, axis).sqrt() * widths[axis];
            let longer = left.iter().copied().filter(|axis| length(axis) > least);
            let Some(pivot) = longer.max_by(|a, b| length(a).total_cmp(&length(b))) else { break };
            left.retain(|&axis| axis != pivot);
            slanted.push(pivot);
            for &axis in &left {
                let factor = inner(&basis, pivot, axis) / inner(&basis, pivot, pivot);
                slanted.iter().for_each(|&row| basis[(row, axis)] -= factor * basis[(row, pivot)]);
            }
        }
        if !basis.iter().all(|entry| entry.is_finite()) {
            return Self::upright(n);
        }
        Self { rows: basis.row_iter().map(|row| row.iter().copied().collect()).collect(), slanted }
    }

    /// How one state depends on the coordinates.
    pub(crate) fn row(&self, axis: usize) -> &[f64] {
        &self.rows[axis]
    }

    /// Whether a state differs from its coordinate.
    pub(crate) fn slants(&self, axis: usize) -> bool {
        self.slanted.contains(&axis)
    }

    /// The state with these coordinates, rounded to nearest.
    pub(crate) fn point(&self, coordinates: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| row.iter().zip(coordinates).map(|(b, y)| b * y).sum()).collect()
    }

    /// All states of a box.
    pub(crate) fn patch(&self, states: Aabb) -> Patch {
        let mut coordinates = states.clone();
        for &axis in self.slanted.iter().rev() {
            coordinates.sides_mut()[axis] = states.sides()[axis] - self.slant(axis, coordinates.sides());
        }
        Patch { states, coordinates }
    }

    /// Shrinks each box of a patch to what the other allows.
    pub(crate) fn tighten(&self, patch: &mut Patch) -> Result<(), Empty> {
        let (states, coordinates) = (patch.states.sides_mut(), patch.coordinates.sides_mut());
        for axis in (0..states.len()).filter(|&axis| !self.slants(axis)) {
            coordinates[axis] = coordinates[axis].intersect(states[axis]).nonempty()?;
            states[axis] = coordinates[axis];
        }
        for &axis in self.slanted.iter().rev() {
            let slant = self.slant(axis, coordinates);
            coordinates[axis] = coordinates[axis].intersect(states[axis] - slant).nonempty()?;
            states[axis] = states[axis].intersect(coordinates[axis] + slant).nonempty()?;
        }
        Ok(())
    }

    /// The range of a state less its own coordinate.
    fn slant(&self, axis: usize, coordinates: &[Interval]) -> Interval {
        let row = &self.rows[axis];
        Interval::dot(&row[..axis], &coordinates[..axis])
            + Interval::dot(&row[axis + 1..], &coordinates[axis + 1..])
    }

    /// The runs that start in a finite patch. The zonotope's axes are the coordinates.
    pub(crate) fn runs(&self, patch: &Patch) -> Result<Zonotope, Empty> {
        let mut runs = Zonotope::new(patch.coordinates.sides());
        let coordinates = runs.state.clone();
        for &axis in &self.slanted {
            runs.state[axis] =
                runs.forms.sum(0.0, coordinates.iter().copied().zip(self.rows[axis].iter().copied()));
        }
        for &axis in &self.slanted {
            runs.confine_axis(axis, patch.states.sides()[axis])?;
        }
        Ok(runs)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// With entries and coordinates that are multiples of 1/8, each state is exact.
    #[test]
    fn a_patch_keeps_every_state_that_is_in_both_of_its_boxes() {
        let (mut rng, mut slanted) = (ChaCha8Rng::seed_from_u64(1), 0);
        for case in 0..300 {
            let (n, mut number) = (2 + case % 3, || f64::from(rng.random_range(-16..=16)) / 8.0);
            let root = DMatrix::from_fn(n + 2, n, |_, _| number());
            let mut shear = Shear::orthogonal(&root.tr_mul(&root), &vec![1.0; n], 2.0);
            shear.rows.iter_mut().flatten().for_each(|entry| *entry = (8.0 * *entry).round() / 8.0);
            slanted += shear.slanted.len();
            let coordinates: Vec<f64> = (0..n).map(|_| number()).collect();
            let state = shear.point(&coordinates);
            let mut around = |point: &[f64]| -> Aabb {
                point.iter().map(|x| Interval::new(x - number().max(0.0), x + number().max(0.0))).collect()
            };
            let mut patch = shear.patch(around(&state));
            assert!(patch.coordinates.contains(&coordinates), "case {case}");
            patch.coordinates.restrict(around(&coordinates).sides());
            shear.tighten(&mut patch).unwrap();
            assert!(patch.states.contains(&state) && patch.coordinates.contains(&coordinates), "case {case}");
            let runs = shear.runs(&patch).unwrap();
            assert!(Aabb::from(runs.first()).contains(&coordinates), "case {case}");
            assert!(runs.ranges().collect::<Aabb>().contains(&state), "case {case}");
        }
        assert!(slanted > 300, "{slanted}");
    }
}
