//! Gaps and volumes. These round to nearest: they describe a result, and no set depends on them.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Polygon, Polytope};
use rand::RngExt;

use crate::system::{random, sample_box};
use crate::{Step, UnionVolumes};

/// Samples of a union's volume in more than two states.
const SAMPLES: usize = 40_000;

/// The width, at most, that rounding alone accounts for on this side.
pub(crate) fn flat_width(side: Interval) -> f64 {
    1e-10 * side.magnitude().max(1.0)
}

/// The volume of `outer` over that of `inner`, minus one, over the axes along which `outer` is not flat.
pub(crate) fn box_gap(outer: &[Interval], inner: &[Interval]) -> Option<f64> {
    let axes = outer.iter().zip(inner).filter(|(outer, _)| outer.width() > flat_width(**outer));
    let ratio: f64 = axes.map(|(outer, inner)| outer.width() / inner.width()).product();
    ratio.is_finite().then_some((ratio - 1.0).max(0.0))
}

pub(crate) fn step_gap(step: &Step) -> Option<f64> {
    let Some(bounds) = &step.bounds else { return Some(0.0) };
    box_gap(bounds.sides(), Aabb::around(step.witnesses.iter().map(|witness| &*witness.state))?.sides())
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
    if outer.first().is_none_or(|cell| cell.dimension() <= 2) {
        UnionVolumes { outer: union_area(&outer), inner: union_area(&inner), exact: true }
    } else {
        sampled_volumes(&outer, &inner)
    }
}

fn union_area(cells: &[&Polytope]) -> f64 {
    Polygon::union_area(cells.iter().map(|cell| polygon(cell)).collect())
}

/// Karp and Luby's estimate: draw from the cells' boxes by volume, and count a point for its first cell alone.
fn sampled_volumes(outer: &[&Polytope], inner: &[&Polytope]) -> UnionVolumes {
    let mut total = 0.0;
    let ends: Vec<f64> = outer
        .iter()
        .map(|cell| {
            total += cell.bounds.volume();
            total
        })
        .collect();
    let (mut random, mut point) = (random(0), vec![0.0; outer[0].dimension()]);
    let (mut in_outer, mut in_inner) = (0.0, 0.0);
    for _ in 0..SAMPLES {
        let draw = total * random.random::<f64>();
        let index = ends.partition_point(|&end| end < draw).min(outer.len() - 1);
        sample_box(outer[index].bounds.sides(), &mut random, &mut point);
        let holds = |cell: &&Polytope| cell.contains(&point);
        if holds(&outer[index]) && !outer[..index].iter().any(holds) {
            in_outer += 1.0;
            in_inner += f64::from(u8::from(inner.iter().any(holds)));
        }
    }
    // With no hit at all, the estimate is that of half a hit, so that it never claims an empty union.
    let share = total / SAMPLES as f64;
    UnionVolumes { outer: share * f64::max(in_outer, 0.5), inner: share * in_inner, exact: false }
}
