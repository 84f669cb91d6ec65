//! Merges zonotopes that lie close together, so that their number does not grow with time.
//!
//! Those that are merged get one parallelotope along their principal axes. Its sides are proven bounds on each of
//! them, constraints included, so the axes themselves need not be exact.

use std::collections::BTreeMap;

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Polytope};
use nalgebra::{DMatrix, DVector};

use crate::closed_loop::{Gauge, Zonotope};
use crate::geometry::{nonempty, nowhere};

/// The factor by which the grid that groups the zonotopes is made coarser, until there are few enough groups.
const COARSER: f64 = 1.3;

/// Merges until there are at most `most`, and returns the effort.
pub(super) fn down_to(pieces: &mut Vec<Zonotope>, most: usize, gauge: &mut Gauge<'_>) -> u64 {
    let boxes: Vec<Aabb> = pieces.iter().map(|piece| piece.ranges().collect()).collect();
    let (n, hull) = (boxes[0].dimension(), Aabb::hull(&boxes).unwrap_or_default());
    let mean_width =
        |axis: usize| boxes.iter().map(|each| each.sides()[axis].width()).sum::<f64>() / boxes.len() as f64;
    let units: Vec<f64> = (0..n)
        .map(|axis| mean_width(axis).max(1e-6 * hull.sides()[axis].width()).max(f64::MIN_POSITIVE))
        .collect();
    let (mut spacing, mut effort) = (0.05, 0);
    let groups = loop {
        let mut groups = BTreeMap::<Vec<i64>, Vec<usize>>::new();
        for (index, each) in boxes.iter().enumerate() {
            let axes = each.sides().iter().zip(hull.sides()).zip(&units);
            let place =
                axes.map(|((side, all), unit)| ((side.middle() - all.lower) / (spacing * unit)) as i64);
            groups.entry(place.collect()).or_default().push(index);
        }
        effort += 2000 * boxes.len() as u64;
        if groups.len() <= most {
            break groups;
        }
        spacing *= COARSER * (groups.len() as f64 / most as f64).powf(0.5 / n as f64);
    };
    let mut old: Vec<_> = pieces.drain(..).map(Some).collect();
    for members in groups.into_values() {
        let mut members: Vec<Zonotope> = members.into_iter().filter_map(|index| old[index].take()).collect();
        if members.len() == 1 {
            pieces.append(&mut members);
        } else {
            effort += (members.len() * n * n * (1000 + 40 * members[0].form(0).coefficients.len())) as u64;
            pieces.extend(enclose(&mut members, gauge));
        }
    }
    effort
}

/// One zonotope around what their constraints leave of one or several.
pub(super) fn enclose(members: &mut [Zonotope], gauge: &mut Gauge<'_>) -> Result<Zonotope, Empty> {
    let (n, frame) = (members[0].first().len(), Frame::of(members));
    let (mut along, mut bounds, mut first) = (nowhere(n), nowhere(n), nowhere(n));
    for member in members {
        let mut measure = || {
            let mut view = member.view();
            gauge.focus(&view)?;
            let units = (0..n).map(|axis| (0..n).map(|other| f64::from(other == axis)).collect());
            let directions = frame.coordinates.iter().cloned().chain(units);
            directions
                .map(|direction: Vec<f64>| gauge.range_along(&mut view, &direction))
                .collect::<Result<Vec<_>, Empty>>()
        };
        if let Ok(ranges) = measure() {
            along.include(&ranges[..n]);
            bounds.include(&ranges[n..]);
            first.include(member.first());
        }
    }
    nonempty(bounds.sides())?;
    let mut joined =
        Zonotope::parallelotope(first.sides(), &frame.basis, along.sides(), &frame.remainder(bounds.sides()));
    joined.confine(&Polytope::from(bounds))?;
    Ok(joined)
}

/// Coordinates `y = R x`, and a basis `B` that is about the inverse of `R`.
struct Frame {
    /// The rows of `R`.
    coordinates: Vec<Vec<f64>>,
    /// The columns of `B`.
    basis: Vec<Vec<f64>>,
}

impl Frame {
    /// The principal axes of the members' generators and centres, with each state scaled to their spread.
    fn of(members: &[Zonotope]) -> Self {
        let n = members[0].first().len();
        let centre = |member: &Zonotope| DVector::from_iterator(n, member.ranges().map(Interval::middle));
        let mean = members.iter().map(centre).sum::<DVector<f64>>() / members.len() as f64;
        let mut scatter = DMatrix::zeros(n, n);
        for member in members {
            let offset = centre(member) - &mean;
            let dot = |i: usize, j: usize| {
                member
                    .form(i)
                    .coefficients
                    .iter()
                    .zip(member.form(j).coefficients)
                    .map(|(a, b)| a * b)
                    .sum::<f64>()
            };
            scatter += DMatrix::from_fn(n, n, |i, j| dot(i, j) + offset[i] * offset[j]);
        }
        let scales = scatter.diagonal().map(|square: f64| square.sqrt().max(1e-150));
        let scaled = DMatrix::from_fn(n, n, |i, j| scatter[(i, j)] / scales[i] / scales[j]);
        let eigen = scaled
            .iter()
            .all(|entry| entry.is_finite())
            .then(|| scaled.try_symmetric_eigen(1e-9, 100 * n))
            .flatten();
        let axes = eigen.map_or_else(|| DMatrix::identity(n, n), |eigen| eigen.eigenvectors);
        Self {
            coordinates: axes
                .column_iter()
                .map(|axis| axis.component_div(&scales).as_slice().to_vec())
                .collect(),
            basis: axes.column_iter().map(|axis| axis.component_mul(&scales).as_slice().to_vec()).collect(),
        }
    }

    /// A box around `(I − B R) x` for the `x` of a box.
    fn remainder(&self, sides: &[Interval]) -> Vec<Interval> {
        let entry = |i: usize, j: usize| {
            let terms = self
                .basis
                .iter()
                .zip(&self.coordinates)
                .map(|(column, row)| Interval::point(column[i]).scale(row[j]));
            terms.fold(Interval::point(f64::from(i == j)), |rest, term| rest - term).magnitude()
        };
        let sizes: Vec<Interval> = sides.iter().map(|side| Interval::around(0.0, side.magnitude())).collect();
        (0..sides.len())
            .map(|i| Interval::dot(&(0..sides.len()).map(|j| entry(i, j)).collect::<Vec<_>>(), &sizes))
            .collect()
    }
}
