//! Gaps and volumes. These round to nearest: they describe a result, and no set depends on them.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Polygon, Polytope};
use rand::RngExt;

use super::{Step, UnionVolumes, Witness};
use crate::geometry::{Random, Scale, random, sample_box};

/// Samples of a union's volume in more than two states.
const SAMPLES: usize = 40_000;

impl Step {
    /// Sets the gap of a backward set, and that of each target, from their boxes and the witnesses.
    pub(crate) fn measure_gaps(&mut self, scale: Scale) {
        self.gap = gap(scale, self.bounds.as_ref(), &self.witnesses);
        let mut own = vec![Vec::new(); self.targets.len()];
        self.witnesses
            .iter()
            .for_each(|witness| own.get_mut(witness.target).into_iter().for_each(|list| list.push(witness)));
        self.targets
            .iter_mut()
            .zip(own)
            .for_each(|(set, witnesses)| set.gap = gap(scale, set.bounds.as_ref(), witnesses));
    }
}

/// The gap between a box and that of some witnesses. A proven empty set has none.
pub(crate) fn gap<'a>(
    scale: Scale,
    bounds: Option<&Aabb>,
    witnesses: impl IntoIterator<Item = &'a Witness>,
) -> Option<f64> {
    let Some(bounds) = bounds else { return Some(0.0) };
    scale.box_gap(bounds.sides(), Aabb::around(witnesses.into_iter().map(|witness| &*witness.state))?.sides())
}

/// The volume of one cell: exact in one or two states, else from a few samples.
pub(crate) fn volume(cell: &Polytope) -> f64 {
    const FEW: usize = 256;
    match cell.dimension() {
        _ if cell.cuts.is_empty() => cell.bounds.volume(),
        1 | 2 => polygon(cell).area(),
        n => {
            let (mut random, mut point) = (random(0), vec![0.0; n]);
            let hits = (0..FEW).filter(|_| {
                sample_box(cell.bounds.sides(), &mut random, &mut point);
                cell.contains(&point)
            });
            cell.bounds.volume() * (hits.count() as f64 + 0.1) / FEW as f64
        }
    }
}

/// A cell of one or two states in the plane; an interval becomes a strip of height one.
fn polygon(cell: &Polytope) -> Polygon {
    let sides = cell.bounds.sides();
    let rectangle = Polygon::rectangle(sides[0], sides.get(1).copied().unwrap_or(Interval::new(0.0, 1.0)));
    cell.cuts.iter().fold(rectangle, |polygon, cut| polygon.clip(cut))
}

pub(crate) fn union_volumes<'a>(
    outer: impl Iterator<Item = &'a Polytope>,
    inner: impl Iterator<Item = &'a Polytope>,
) -> UnionVolumes {
    let (outer, inner): (Vec<_>, Vec<_>) = (outer.collect(), inner.collect());
    if let ([cell], []) = (outer.as_slice(), inner.as_slice())
        && cell.cuts.is_empty()
    {
        UnionVolumes { outer: cell.bounds.volume().min(f64::INFINITY), inner: 0.0, exact: true }
    } else if outer.first().is_none_or(|cell| cell.dimension() <= 2) {
        UnionVolumes { outer: union_area(&outer), inner: union_area(&inner), exact: true }
    } else {
        sampled_volumes(&outer, &inner)
    }
}

fn union_area(cells: &[&Polytope]) -> f64 {
    Polygon::union_area(cells.iter().map(|cell| polygon(cell)).collect())
}

/// Draws points from the boxes of some cells, in proportion to their volumes.
pub(crate) struct Sampler<'a> {
    cells: &'a [&'a Polytope],
    /// The running total of the volumes.
    ends: Vec<f64>,
}

impl<'a> Sampler<'a> {
    /// There must be at least one cell.
    pub(crate) fn new(cells: &'a [&'a Polytope]) -> Self {
        let add = |total: &mut f64, cell: &&Polytope| {
            *total += cell.bounds.volume().max(f64::MIN_POSITIVE);
            Some(*total)
        };
        Self { cells, ends: cells.iter().scan(0.0, add).collect() }
    }

    fn total(&self) -> f64 {
        self.ends[self.ends.len() - 1]
    }

    /// Draws a point, and returns the cell that it was drawn for if it is in that cell.
    pub(crate) fn draw(&self, random: &mut Random, point: &mut [f64]) -> Option<usize> {
        let draw = self.total() * random.random::<f64>();
        let index = self.ends.partition_point(|&end| end < draw).min(self.ends.len() - 1);
        sample_box(self.cells[index].bounds.sides(), random, point);
        self.cells[index].contains(point).then_some(index)
    }
}

/// Karp and Luby's estimate: draw from the cells' boxes, and count a point for its first cell alone.
fn sampled_volumes(outer: &[&Polytope], inner: &[&Polytope]) -> UnionVolumes {
    let (sampler, mut random, mut point) = (Sampler::new(outer), random(0), vec![0.0; outer[0].dimension()]);
    let mut hits: Vec<_> =
        (0..SAMPLES).filter_map(|_| Some((sampler.draw(&mut random, &mut point)?, point.clone()))).collect();
    let cells: Vec<_> = outer.iter().chain(inner).copied().enumerate().collect();
    let [in_outer, in_inner] = count_firsts(&mut hits, &cells, outer.len(), 0);
    // With no hit at all, the estimate is that of half a hit, so that it never claims an empty union.
    let share = sampler.total() / SAMPLES as f64;
    UnionVolumes { outer: share * in_outer.max(0.5), inner: share * in_inner, exact: false }
}

/// Counts the hits that are in no earlier cell than their own, and those of them that are in a cell numbered
/// from `inner` on. Halving the hits along each axis in turn leaves few cells for each to be tried against.
fn count_firsts(
    hits: &mut [(usize, Vec<f64>)],
    cells: &[(usize, &Polytope)],
    inner: usize,
    axis: usize,
) -> [f64; 2] {
    let Some(frame) = Aabb::around(hits.iter().map(|(_, point)| point.as_slice())) else { return [0.0; 2] };
    let meets = |cell: &Polytope| {
        cell.bounds.sides().iter().zip(frame.sides()).all(|(a, &b)| !a.intersect(b).is_empty())
    };
    let cells: Vec<_> = cells.iter().copied().filter(|(_, cell)| meets(cell)).collect();
    if let [(own, point)] = hits {
        let holders = || cells.iter().filter(|(_, cell)| cell.contains(point)).map(|&(index, _)| index);
        let first = holders().next() == Some(*own);
        return [first, first && holders().any(|index| index >= inner)]
            .map(|counts| f64::from(u8::from(counts)));
    }
    hits.select_nth_unstable_by(hits.len() / 2, |a, b| a.1[axis].total_cmp(&b.1[axis]));
    let (below, above) = hits.split_at_mut(hits.len() / 2);
    let [a, b] = [below, above].map(|half| count_firsts(half, &cells, inner, (axis + 1) % frame.dimension()));
    [a[0] + b[0], a[1] + b[1]]
}
