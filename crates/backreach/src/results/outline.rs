//! From a set that is known through an LP to a polytope in the chosen representation.

use backreach_lp::{Checker, Simplex};
use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Halfspace, Polygon, Polytope, Polytopes, SetRepresentation, Support};

/// Proves a bound on `direction · x` over a set and writes a point near it, or proves the set empty.
pub(crate) type Reach<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<f64, Empty> + 'a;

struct Oracle<'a, 'b> {
    bounds: &'a Aabb,
    reach: &'a mut Reach<'b>,
    /// Each direction so far, with its proven bound.
    answers: Vec<Halfspace>,
    empty: Option<Empty>,
}

impl Support for Oracle<'_, '_> {
    fn bounds(&self) -> &Aabb {
        self.bounds
    }

    fn extreme(&mut self, direction: &[f64]) -> Vec<f64> {
        let sides = self.bounds.sides();
        let corner = |(side, &a): (&Interval, &f64)| if a > 0.0 { side.upper } else { side.lower };
        let mut point: Vec<f64> =
            sides.iter().zip(direction.iter().chain(std::iter::repeat(&0.0))).map(corner).collect();
        if direction.len() == sides.len() && direction.iter().all(|a| a.abs() < 1e30) && self.empty.is_none()
        {
            match (self.reach)(direction, &mut point) {
                Ok(offset) => self.answers.push(Halfspace { normal: direction.to_vec(), offset }),
                Err(empty) => self.empty = Some(empty),
            }
        }
        point.iter_mut().zip(sides).for_each(|(x, side)| *x = x.max(side.lower).min(side.upper));
        point
    }
}

/// The proven cuts of `bounds` along the representation's normals.
pub(crate) fn cuts(
    representation: &dyn SetRepresentation,
    bounds: &Aabb,
    reach: &mut Reach<'_>,
) -> Result<Vec<Halfspace>, Empty> {
    let mut oracle = Oracle { bounds, reach, answers: Vec::new(), empty: None };
    let mut cuts = Vec::new();
    for normal in representation.normals(&mut oracle) {
        if !oracle.answers.iter().any(|answer| answer.normal == normal) {
            oracle.extreme(&normal);
        }
        let answer = oracle.answers.iter().find(|answer| answer.normal == normal);
        let range = Interval::dot(&normal, bounds.sides());
        cuts.extend(answer.filter(|cut| cut.offset < range.upper - 1e-9 * range.width()).cloned());
    }
    oracle.empty.map_or(Ok(cuts), Err)
}

/// Points whose hull is a cell in two states, and close to it in any other number.
pub(crate) fn corners(cell: &Polytope) -> Vec<Vec<f64>> {
    let sides = cell.bounds.sides();
    if sides.len() == 2 {
        return Polygon::of(cell).vertices().iter().map(|corner| corner.to_vec()).collect();
    }
    let middle: Vec<f64> = sides.iter().map(|side| side.middle()).collect();
    let scaled =
        |normal: &[f64]| normal.iter().zip(sides).map(|(a, side)| 0.5 * a * side.width()).collect::<Vec<_>>();
    let mut lp = Checker::new(&Simplex);
    let program = lp.start(sides.len());
    for cut in &cell.cuts {
        program.push(&scaled(&cut.normal), Interval::new(f64::NEG_INFINITY, cut.slack(&middle)));
    }
    let mut points = Vec::new();
    let _ = cuts(&Polytopes, &cell.bounds, &mut |direction, point| {
        lp.bound(&scaled(direction), f64::NEG_INFINITY)?;
        for (i, step) in lp.point().unwrap_or_default().iter().enumerate() {
            point[i] = middle[i] + 0.5 * sides[i].width() * step;
        }
        points.push(point.to_vec());
        Ok(f64::INFINITY)
    });
    points
}
