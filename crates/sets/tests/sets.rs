//! The conformance test of set representations, and the geometry under them.

use backreach_sets::*;
use num_rational::BigRational;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

struct Cloud {
    points: Vec<Vec<f64>>,
    bounds: Aabb,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Support for Cloud {
    fn bounds(&self) -> &Aabb {
        &self.bounds
    }

    fn extreme(&mut self, direction: &[f64]) -> Vec<f64> {
        self.points.iter().max_by(|p, q| dot(p, direction).total_cmp(&dot(q, direction))).unwrap().clone()
    }
}

/// Points along the main diagonal, scattered across it by `thickness`.
fn cloud(rng: &mut ChaCha8Rng, n: usize, count: usize, thickness: f64) -> Cloud {
    let mut point = || {
        let along = rng.random_range(2.0..4.0);
        (0..n).map(|_| along + thickness * rng.random_range(-1.0..1.0)).collect()
    };
    let points: Vec<Vec<f64>> = (0..count).map(|_| point()).collect();
    Cloud { bounds: Aabb::around(points.iter().map(Vec::as_slice)).unwrap(), points }
}

fn enclose(representation: &dyn SetRepresentation, cloud: &mut Cloud) -> Polytope {
    let normals = representation.normals(cloud);
    let cut = |normal: Vec<f64>| Halfspace { offset: dot(&cloud.extreme(&normal), &normal), normal };
    Polytope { cuts: normals.into_iter().map(cut).collect(), bounds: cloud.bounds.clone() }
}

#[test]
fn the_area_of_a_union_counts_overlaps_once() {
    // Diamonds of area 2 on a grid of pitch 1 cover their grid's square, and a zigzag of 3/4 for each unit of its rim.
    for count in [2, 5, 80] {
        let diamond = |i: usize| {
            let (x, y) = ((i % count) as f64, (i / count) as f64);
            backreach_sets::Polygon::hull(vec![[x - 1.0, y], [x, y - 1.0], [x + 1.0, y], [x, y + 1.0]])
        };
        let (area, side) = (
            backreach_sets::Polygon::union_area((0..count * count).map(diamond).collect()),
            count as f64 - 1.0,
        );
        assert!((area - (side * side + 3.0 * side + 2.0)).abs() < 1e-9, "{count}: {area}");
    }
}

#[test]
fn every_representation_conforms() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for representation in [&Boxes as &dyn SetRepresentation, &RotatedRectangles, &Polytopes] {
        for n in 1..6 {
            for (count, thickness) in [(1, 0.0), (2, 0.1), (30, 0.0), (30, 0.05)] {
                let mut cloud = cloud(&mut rng, n, count, thickness);
                let set = enclose(representation, &mut cloud);
                assert_eq!(set, enclose(representation, &mut cloud), "{representation:?} is deterministic");
                assert!(set.cuts.iter().all(|cut| cut.normal.len() == n && cut.offset.is_finite()));
                assert!(!representation.is_box() || set.cuts.is_empty());
                if n > 1 && count > 1 {
                    let mut corner: Vec<_> = cloud.bounds.lower().iter().copied().collect();
                    corner[0] = cloud.bounds.upper()[0];
                    assert_eq!(set.contains(&corner), representation.is_box(), "{representation:?} in {n}");
                }
            }
        }
    }
}

#[test]
fn no_angle_beats_the_rectangle_in_two_dimensions() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..20 {
        let mut cloud = cloud(&mut rng, 2, 12, 0.7);
        let area = RotatedRectangle::around(&cloud.points).unwrap().volume();
        let faces = enclose(&RotatedRectangles, &mut cloud).cuts;
        let fitted = (faces[0].offset + faces[1].offset) * (faces[2].offset + faces[3].offset);
        assert!((fitted / area - 1.0).abs() < 1e-9);
        for step in 0..500 {
            let (sin, cos) = (f64::from(step) * std::f64::consts::PI / 1000.0).sin_cos();
            let mut width =
                |d: [f64; 2]| dot(&cloud.extreme(&d), &d) - dot(&cloud.extreme(&d.map(|a| -a)), &d);
            assert!(area <= width([cos, sin]) * width([-sin, cos]) * (1.0 + 1e-12));
        }
    }
}

#[test]
fn rectangles_hold_their_points_in_exact_arithmetic() {
    let exact = |x: f64| BigRational::from_float(x).unwrap();
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for n in 1..6 {
        let cloud = cloud(&mut rng, n, 20, 0.01);
        let rectangle = RotatedRectangle::around(&cloud.points).unwrap();
        assert!(rectangle.volume() <= cloud.bounds.volume() * (1.0 + 1e-12));
        for (cut, point) in
            rectangle.to_polytope().cuts.iter().flat_map(|c| cloud.points.iter().map(move |p| (c, p)))
        {
            let along: BigRational = cut.normal.iter().zip(point).map(|(&a, &x)| exact(a) * exact(x)).sum();
            assert!(along <= exact(cut.offset));
        }
    }
}

#[test]
fn a_polytope_in_two_dimensions_is_the_hull() {
    let mut cloud = cloud(&mut ChaCha8Rng::seed_from_u64(4), 2, 40, 0.5);
    let hull = Polygon::hull(cloud.points.iter().map(|p| [p[0], p[1]]).collect());
    assert!((Polygon::of(&enclose(&Polytopes, &mut cloud)).area() / hull.area() - 1.0).abs() < 1e-9);
}

#[test]
fn membership_on_a_face_is_rounded_both_ways() {
    // In floats 0.1 + 0.2 exceeds 0.3 by less than the rounding of their sum.
    let cut = Halfspace { normal: vec![1.0, 1.0], offset: 0.3 };
    let set = Polytope { bounds: Aabb::everything(2), cuts: vec![cut] };
    assert!(set.may_contain(&[0.1, 0.2]) && !set.surely_contains(&[0.1, 0.2]));
    assert!(set.surely_contains(&[0.1, 0.1]) && !set.may_contain(&[0.2, 0.2]));
    let triangle = Polytope { bounds: Aabb::new(&[0.0; 2], &[1.0; 2]), ..set };
    assert!((Polygon::of(&triangle).area() - 0.045).abs() < 1e-15);
}
