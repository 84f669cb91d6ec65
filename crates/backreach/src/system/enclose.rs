//! A proven finite box around a polytope whose own box may be infinite.

use backreach_lp::{Checker, Simplex};
use backreach_numeric::Interval;
use backreach_numeric::round::{TINY, gamma};
use backreach_sets::{Aabb, Face, Polytope};

/// The exponents of the powers of two that are tried as a first radius.
const RADII: [i32; 6] = [10, 24, 50, 100, 180, 280];

/// Rounds of tightening. Each gains about ten digits on a box that is far too large.
const ROUNDS: usize = 16;

pub(crate) enum Enclosure {
    Within(Aabb),
    Empty,
    /// No box was proven.
    Unbounded,
}

pub(crate) fn enclose(set: &Polytope) -> Enclosure {
    let mut bounds = set.bounds.clone();
    if bounds.is_empty() {
        return Enclosure::Empty;
    } else if set.cuts.is_empty() {
        return if bounds.is_finite() { Enclosure::Within(bounds) } else { Enclosure::Unbounded };
    }
    let mut lp = Checker::new(&Simplex);
    if !bounds.is_finite() {
        let mut radii = RADII.into_iter().map(|exponent| 2.0_f64.powi(exponent));
        let Some(radius) = radii.find(|&radius| stays_below(set, radius, &mut lp)) else {
            return Enclosure::Unbounded;
        };
        bounds.restrict(&vec![Interval::new(-radius, radius); set.dimension()]);
    }
    for _ in 0..ROUNDS {
        let before = bounds.clone();
        if bounds.is_empty() || tighten(set, &mut bounds, &mut lp).is_none() || bounds.is_empty() {
            return Enclosure::Empty;
        }
        if before.sides().iter().zip(bounds.sides()).all(|(old, new)| new.width() >= 0.01 * old.width()) {
            break;
        }
    }
    Enclosure::Within(bounds)
}

/// Whether every member is proven to have `‖x‖∞ < radius`, a power of two.
///
/// A member with `s = ‖x‖∞ ≥ radius` would give `z = x / s` and `τ = radius / s` in `[0, 1]` with
/// `G z ≤ τ h / radius`, and with `|zᵢ| = 1` on some axis. So it is enough to bound each `|zᵢ|` below 1.
fn stays_below(set: &Polytope, radius: f64, lp: &mut Checker) -> bool {
    let n = set.dimension();
    let unit = |face: Face| (0..n).map(move |axis| if axis == face.axis { face.sign() } else { 0.0 });
    let faces = Face::all(n).map(|face| (unit(face).collect(), face.reach(set.bounds.sides())));
    let cuts = set.cuts.iter().map(|cut| (cut.normal.clone(), cut.offset));
    let program = lp.start(n + 1);
    for (mut row, offset) in faces.chain(cuts).chain([(vec![0.0; n], radius)]) {
        row.push(-offset / radius);
        program.push(&row, Interval::new(f64::NEG_INFINITY, TINY));
    }
    Face::all(n).all(|face| lp.maximize(&unit(face).collect::<Vec<_>>()).is_none_or(|bound| bound < 0.99))
}

/// One LP for each face, scaled to the box. `None` if the set is proven empty.
fn tighten(set: &Polytope, bounds: &mut Aabb, lp: &mut Checker) -> Option<()> {
    let n = set.dimension();
    let (centre, radii): (Vec<f64>, Vec<f64>) =
        bounds.sides().iter().map(|side| side.centre_radius()).unzip();
    let middle = Aabb::point(&centre);
    let program = lp.start(n);
    for cut in &set.cuts {
        let row: Vec<f64> = cut.normal.iter().zip(&radii).map(|(a, radius)| a * radius).collect();
        let error = gamma(n) * row.iter().map(|a| a.abs()).sum::<f64>() + TINY;
        let allowed = Interval::new(f64::NEG_INFINITY, cut.offset);
        program.push(&row, (allowed - Interval::dot(&cut.normal, middle.sides())).widen(error));
    }
    for face in Face::all(n) {
        let mut objective = vec![0.0; n];
        objective[face.axis] = face.sign() * radii[face.axis];
        let reach = Interval::point(lp.maximize(&objective)?) + Interval::point(face.reach(middle.sides()));
        face.limit(bounds.sides_mut(), reach.upper);
    }
    Some(())
}
