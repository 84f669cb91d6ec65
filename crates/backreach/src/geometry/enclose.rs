//! A proven finite box around a polytope whose own box may be infinite.

use backreach_lp::{Checker, Simplex};
use backreach_numeric::round::{TINY, add_up, gamma, mul_up};
use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Face, Polytope};

use super::nonempty;

/// The exponents of the powers of two that are tried as a first radius.
const RADII: [i32; 6] = [10, 24, 50, 100, 180, 280];

/// Rounds of tightening. Each gains about ten digits on a box that is far too large.
const ROUNDS: usize = 16;

/// A proven box around a polytope. It keeps infinite sides if no finite box was proven.
pub(crate) fn enclose(set: &Polytope) -> Result<Aabb, Empty> {
    enclose_loosely(set, 0.0)
}

/// As [`enclose`], for the points `x` of the box that miss no half-space by more than `slack · ‖x‖∞`.
pub(crate) fn enclose_loosely(set: &Polytope, slack: f64) -> Result<Aabb, Empty> {
    let mut bounds = set.bounds.clone();
    nonempty(bounds.sides())?;
    if set.cuts.is_empty() {
        return Ok(bounds);
    }
    let mut lp = Checker::new(&Simplex);
    if !bounds.is_finite() {
        propagate(set, slack, &mut bounds)?;
    }
    if !bounds.is_finite() {
        let known = Polytope { bounds: bounds.clone(), cuts: set.cuts.clone() };
        let mut radii = RADII.into_iter().map(|exponent| 2.0_f64.powi(exponent));
        let Some(radius) = radii.find(|&radius| stays_below(&known, slack, radius, &mut lp)) else {
            return Ok(bounds);
        };
        bounds.restrict(&vec![Interval::new(-radius, radius); set.dimension()]);
    }
    for _ in 0..ROUNDS {
        let before = bounds.clone();
        nonempty(bounds.sides())?;
        tighten(set, slack, &mut bounds, &mut lp)?;
        nonempty(bounds.sides())?;
        if before.sides().iter().zip(bounds.sides()).all(|(old, new)| new.width() >= 0.01 * old.width()) {
            break;
        }
    }
    Ok(bounds)
}

/// The most by which a point of the box may miss a half-space.
fn leeway(slack: f64, bounds: &Aabb) -> f64 {
    mul_up(slack, bounds.sides().iter().map(|side| side.magnitude()).fold(0.0, f64::max))
}

/// Bounds each axis by the half-spaces in which all other axes are bounded. Unlike an LP, this does not mind axes
/// of very different scales.
fn propagate(set: &Polytope, slack: f64, bounds: &mut Aabb) -> Result<(), Empty> {
    let unbounded = |bounds: &Aabb| {
        Face::all(set.dimension()).filter(|face| face.reach(bounds.sides()).is_infinite()).count()
    };
    loop {
        let (before, leeway) = (unbounded(bounds), leeway(slack, bounds));
        for cut in &set.cuts {
            let least = |axis: usize| bounds.sides()[axis].scale(cut.normal[axis]).lower;
            let mut open = (0..set.dimension()).filter(|&axis| least(axis).is_infinite());
            let (Some(axis), None) = (open.next(), open.next()) else { continue };
            let others = (0..set.dimension()).filter(|&other| other != axis);
            let room = others.fold(add_up(cut.offset, leeway), |room, other| add_up(room, -least(other)));
            let face = Face { axis, upper: cut.normal[axis] > 0.0 };
            face.limit(bounds.sides_mut(), (room / cut.normal[axis].abs()).next_up());
        }
        nonempty(bounds.sides())?;
        if unbounded(bounds) == before {
            return Ok(());
        }
    }
}

/// Whether every member is proven to have `‖x‖∞ < radius`, a power of two.
///
/// A member with `s = ‖x‖∞ ≥ radius` would give `z = x / s` and `τ = radius / s` in `[0, 1]` with
/// `G z ≤ τ h / radius + slack`, and with `|zᵢ| = 1` on some axis. So it is enough to bound each `|zᵢ|` below 1.
fn stays_below(set: &Polytope, slack: f64, radius: f64, lp: &mut Checker) -> bool {
    let n = set.dimension();
    let unit = |face: Face| (0..n).map(move |axis| if axis == face.axis { face.sign() } else { 0.0 });
    let faces = Face::all(n).map(|face| (unit(face).collect(), face.reach(set.bounds.sides())));
    let cuts = set.cuts.iter().map(|cut| (cut.normal.clone(), cut.offset));
    let program = lp.start(n + 1);
    for (mut row, offset) in faces.chain(cuts).chain([(vec![0.0; n], radius)]) {
        row.push(-offset / radius);
        program.push(&row, Interval::new(f64::NEG_INFINITY, add_up(slack, TINY)));
    }
    Face::all(n).all(|face| lp.maximize(&unit(face).collect::<Vec<_>>()).is_none_or(|bound| bound < 0.99))
}

/// One LP for each face, scaled to the box.
fn tighten(set: &Polytope, slack: f64, bounds: &mut Aabb, lp: &mut Checker) -> Result<(), Empty> {
    let (n, leeway) = (set.dimension(), leeway(slack, bounds));
    let (centre, radii): (Vec<f64>, Vec<f64>) =
        bounds.sides().iter().map(|side| side.centre_radius()).unzip();
    let middle = Aabb::point(&centre);
    let program = lp.start(n);
    for cut in &set.cuts {
        let row: Vec<f64> = cut.normal.iter().zip(&radii).map(|(a, radius)| a * radius).collect();
        let error = gamma(n) * row.iter().map(|a| a.abs()).sum::<f64>() + TINY;
        let allowed = Interval::new(f64::NEG_INFINITY, add_up(cut.offset, leeway));
        program.push(&row, (allowed - Interval::dot(&cut.normal, middle.sides())).widen(error));
    }
    for face in Face::all(n) {
        let mut objective = vec![0.0; n];
        objective[face.axis] = face.sign() * radii[face.axis];
        let reach = Interval::point(lp.bound(&objective, f64::NEG_INFINITY)?)
            + Interval::point(face.reach(middle.sides()));
        face.limit(bounds.sides_mut(), reach.upper);
    }
    Ok(())
}
