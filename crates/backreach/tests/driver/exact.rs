//! The exact sets of a ReLU loop in two states, by cutting polygons in rational arithmetic.

use backreach::*;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::actions::choosing;
use crate::loops::{relu, run};

type Exact = BigRational;

/// A corner of a piece: its first state, and the values that the loop has computed from it so far.
#[derive(Clone)]
struct Corner {
    start: Vec<Exact>,
    state: Vec<Exact>,
    values: Vec<Exact>,
}

type Piece = Vec<Corner>;

fn exact(x: f64) -> Exact {
    Exact::from_float(x).unwrap()
}

/// The part of a piece where an affine function of its corners is at least zero.
fn clip(piece: &Piece, function: impl Fn(&Corner) -> Exact) -> Option<Piece> {
    let mut part = Vec::new();
    for (p, q) in piece.iter().zip(piece.iter().cycle().skip(1)) {
        let (at_p, at_q) = (function(p), function(q));
        part.extend((!at_p.is_negative()).then(|| p.clone()));
        if (&at_p * &at_q).is_negative() {
            let share = &at_p / (&at_p - &at_q);
            let mix = |a: &[Exact], b: &[Exact]| a.iter().zip(b).map(|(a, b)| a + &share * (b - a)).collect();
            let [start, state, values] =
                [mix(&p.start, &q.start), mix(&p.state, &q.state), mix(&p.values, &q.values)];
            part.push(Corner { start, state, values });
        }
    }
    (part.len() >= 3).then_some(part)
}

/// Replaces a value by the greater of it and `floor` (for a sign of 1) or the lesser (for -1).
fn hinge(pieces: Vec<Piece>, index: usize, floor: f64, sign: f64) -> Vec<Piece> {
    let excess = |corner: &Corner| exact(sign) * (&corner.values[index] - exact(floor));
    let mut parts = Vec::new();
    for piece in pieces {
        if piece.iter().all(|corner| !excess(corner).is_negative()) {
            parts.push(piece);
            continue;
        }
        parts.extend(clip(&piece, excess));
        let mut flat = clip(&piece, |corner| -excess(corner)).unwrap();
        flat.iter_mut().for_each(|corner| corner.values[index] = exact(floor));
        parts.push(flat);
    }
    parts
}

/// For each action, the part of a piece where no score is above its own, with its control as the value.
fn choose(piece: &Piece, controls: &[f64]) -> Vec<Piece> {
    let won_by = |(action, &control): (usize, &f64)| {
        let mut part = (0..controls.len()).try_fold(piece.clone(), |part, rival| {
            clip(&part, |corner| &corner.values[action] - &corner.values[rival])
        })?;
        part.iter_mut().for_each(|corner| corner.values = vec![exact(control)]);
        Some(part)
    };
    controls.iter().enumerate().filter_map(won_by).collect()
}

fn dot(row: impl Iterator<Item = f64>, values: &[Exact]) -> Exact {
    row.zip(values).map(|(a, x)| exact(a) * x).sum()
}

fn advance(problem: &Problem, mut pieces: Vec<Piece>) -> Vec<Piece> {
    pieces.iter_mut().flatten().for_each(|corner| corner.values = corner.state.clone());
    for layer in problem.controller.network.layers() {
        let weights = &layer.terms()[0].weights;
        for corner in pieces.iter_mut().flatten() {
            let sum = |j: usize| dot(weights.row(j).iter().copied(), &corner.values) + exact(layer.bias()[j]);
            corner.values = (0..layer.width()).map(sum).collect();
        }
        for j in (0..layer.width()).filter(|_| !layer.is_linear()) {
            pieces = hinge(pieces, j, 0.0, 1.0);
        }
    }
    if let Some(actions) = &problem.controller.actions {
        pieces = pieces.iter().flat_map(|piece| choose(piece, actions.as_slice())).collect();
    }
    for (i, limit) in problem.controller.limits.sides().iter().enumerate() {
        pieces = hinge(hinge(pieces, i, limit.lower, 1.0), i, limit.upper, -1.0);
    }
    let Plant { a, b, c, .. } = &problem.plant;
    for corner in pieces.iter_mut().flatten() {
        let next = |i: usize| {
            dot(a.row(i).iter().copied(), &corner.state)
                + dot(b.row(i).iter().copied(), &corner.values)
                + exact(c[i])
        };
        corner.state = (0..2).map(next).collect();
    }
    pieces
}

/// For each step, the polygons of the states in the region's box that are then in the first target.
fn true_sets(problem: &Problem) -> Vec<Vec<Vec<Vec<Exact>>>> {
    let within = |pieces: &[Piece], bounds: &Aabb| -> Vec<Piece> {
        let cut = |piece: &Piece| {
            bounds.sides().iter().enumerate().try_fold(piece.clone(), |piece, (i, side)| {
                let above = clip(&piece, |corner| &corner.state[i] - exact(side.lower))?;
                clip(&above, |corner| exact(side.upper) - &corner.state[i])
            })
        };
        pieces.iter().filter_map(cut).collect()
    };
    let region = &problem.region.as_ref().unwrap().bounds;
    let corner = |corner: &[f64; 2]| {
        let start = corner.map(exact).to_vec();
        Corner { state: start.clone(), start, values: Vec::new() }
    };
    let mut pieces = vec![sets::Polygon::of(&region.clone().into()).vertices().iter().map(corner).collect()];
    let step = |_| {
        pieces = advance(problem, within(&pieces, region));
        let hits = within(&pieces, &problem.targets[0].bounds);
        hits.into_iter().map(|piece| piece.into_iter().map(|corner| corner.start).collect()).collect()
    };
    (0..problem.horizon).map(step).collect()
}

fn holds(cell: &Polytope, point: &[Exact]) -> bool {
    cell.bounds.sides().iter().zip(point).all(|(side, x)| exact(side.lower) <= *x && *x <= exact(side.upper))
        && cell.cuts.iter().all(|cut| dot(cut.normal.iter().copied(), point) <= exact(cut.offset))
}

fn rounded(point: &[Exact]) -> Vec<f64> {
    point.iter().map(|x| x.to_f64().unwrap()).collect()
}

fn area(polygon: &[Vec<Exact>]) -> f64 {
    let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
    edges.fold(Exact::zero(), |sum, (p, q)| sum + &p[0] * &q[1] - &p[1] * &q[0]).to_f64().unwrap() / 2.0
}

/// The loop with short numbers, which keeps the rationals small, in a region around its target.
fn small_loop(mut problem: Problem) -> Problem {
    let short = |x: f64| (x * 64.0).round() / 64.0;
    let layer = |layer: &Layer| {
        let weights = &layer.terms()[0].weights;
        let matrix =
            nalgebra::DMatrix::from_fn(weights.rows(), weights.columns(), |i, j| short(weights.row(i)[j]));
        (matrix, nalgebra::DVector::from_column_slice(layer.bias()).map(short), layer.activations()[0])
    };
    problem.controller.network =
        Network::chain(problem.controller.network.layers().iter().map(layer).collect()).unwrap();
    let plant = &mut problem.plant;
    plant.a.iter_mut().chain(&mut plant.b).chain(&mut plant.c).for_each(|x| *x = short(*x));
    let around = |side: &Interval| Interval::new(short(side.middle() - 1.0), short(side.middle() + 1.0));
    problem.region = Some(problem.targets[0].bounds.sides().iter().map(around).collect::<Aabb>().into());
    problem
}

#[test]
fn every_method_holds_the_exact_corners_and_refinement_closes_on_them() {
    check_against_exact_sets(|seed| relu(seed, 2, 2));
}

#[test]
fn so_it_is_under_discrete_actions() {
    check_against_exact_sets(|seed| choosing(seed, 3));
}

fn check_against_exact_sets(random_loop: impl Fn(u64) -> Problem) {
    let mut corners = 0;
    for seed in 0..6 {
        let problem = small_loop(random_loop(seed));
        let truth = true_sets(&problem);
        for words in ["tsp=2 brsp=guided:5", "brsp=uniform:3 set=rotated", "gap=0.001", "gap=0.002 fit=union"]
        {
            for (step, polygons) in run(&problem, words).steps.iter().zip(&truth) {
                let points: Vec<_> = polygons.iter().flatten().map(|corner| rounded(corner)).collect();
                for (corner, point) in polygons.iter().flatten().zip(&points) {
                    let mut close = step.cells.iter().filter(|cell| cell.bounds.contains(point));
                    assert!(close.any(|cell| holds(cell, corner)), "seed {seed}, {words}: {point:?}");
                    corners += 1;
                }
                if words.starts_with("gap") {
                    let volume = |bounds: Option<&Aabb>| bounds.map_or(0.0, Aabb::volume);
                    let true_box = Aabb::around(points.iter().map(Vec::as_slice));
                    assert!(
                        volume(step.bounds.as_ref()) <= 1.002 * volume(true_box.as_ref()),
                        "seed {seed}, {words}"
                    );
                }
                if let Some(union) = step.union {
                    let area: f64 = polygons.iter().map(|polygon| area(polygon)).sum();
                    assert!(
                        union.exact
                            && union.inner <= area * (1.0 + 1e-6)
                            && area <= union.outer * (1.0 + 1e-6)
                    );
                    assert!(union.outer <= 1.002 * union.inner, "seed {seed}: {union:?}");
                }
            }
        }
    }
    assert!(corners > 500, "{corners}");
}
