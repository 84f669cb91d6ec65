//! Long horizons, limits and curved sets.

use std::f64::consts::PI;

use backreach::{Aabb, Requirement, Role, Scene, Source, Trajectory, Verdict, Verification};
use backreach_plot::{Figure, Kind, Layer};

use crate::{INF, area, block, draw, legend, report, shapes};

fn covers(layers: &[Layer], label: &str, [x, y]: [f64; 2]) -> bool {
    let holds = |shape: &Vec<[f64; 2]>| {
        let mut edges = shape.iter().zip(shape.iter().cycle().skip(1));
        area(shape) > 0.0 && edges.all(|(p, q)| (q[0] - p[0]) * (y - p[1]) >= (q[1] - p[1]) * (x - p[0]))
    };
    let named =
        layers.iter().filter(|layer| layer.kind == Kind::Polygons && layer.label.as_deref() == Some(label));
    named.flat_map(|layer| &layer.shapes).any(holds)
}

/// A safe verdict whose boxes reach from 0 to 2 in every state.
fn safe(scene: Scene, horizon: usize) -> Verification {
    let states = scene.state_names.len();
    let mut answer = Verification::new(Verdict::Safe, horizon, scene);
    answer.reachable = vec![Aabb::new(&vec![0.0; states], &vec![2.0; states]); horizon + 1];
    answer
}

fn disc() -> Scene {
    let mut scene = report(block(&[-INF; 3], &[INF; 3]), vec![]).scene;
    scene.roles.push(Role::new(Source::Target(0), "the target"));
    scene.roles[0].clause.conditions.push("x1^2 + x2^2 <= 1".into());
    scene
}

#[test]
fn each_state_has_a_panel_with_its_own_limits() {
    let mut scene = report(block(&[-INF, 3.0, -INF], &[INF; 3]), vec![]).scene;
    scene.roles.push(Role::new(Source::Safe, "x2 > 3"));
    scene.roles[0].clause.until = Some(50);
    scene.goal = Some(Requirement::new(block(&[-INF, -INF, 0.5], &[INF, INF, 2.5])));
    scene.sample_time = Some(0.02);
    let figure = Figure::of_verification(&safe(scene, 100), None).unwrap();
    roxmltree::Document::parse(&figure.svg()).unwrap();
    assert_eq!([&figure.x.label, &figure.y.label, &figure.panels[1].y.label], ["time (s)", "x1", "x3"]);
    assert!(figure.title.contains("at the samples"));
    let (second, third) = (&figure.panels[0], &figure.panels[1]);
    assert!(covers(&second.layers, "bounds on all runs", [1.99, 1.9]) && second.y.range.contains(3.0));
    let outside = |layers, point| covers(layers, "outside the safe set", point);
    assert!(
        outside(&second.layers, [0.9, 3.1])
            && !outside(&second.layers, [1.1, 3.1])
            && !outside(&third.layers, [0.9, 3.1])
    );
    assert!(covers(&third.layers, "goal", [2.0, 1.0]) && !covers(&third.layers, "goal", [1.9, 1.0]));
}

#[test]
fn a_safe_picture_shows_nothing_inside_a_target() {
    // The boxes overlap a corner, and the line between two samples cuts it.
    let mut answer = safe(report(block(&[1.0, 1.0], &[3.0, 3.0]), vec![]).scene, 3);
    answer.runs.push_mut(Trajectory::default()).states = vec![vec![0.0, 0.0], vec![0.9, 2.0], vec![2.0, 0.9]];
    let figure = Figure::of_verification(&answer, None).unwrap();
    assert!(
        covers(&figure.layers, "reachable boxes", [0.5, 1.5]) && covers(&figure.layers, "target", [1.5, 1.5])
    );
    assert!(!covers(&figure.layers, "reachable boxes", [1.5, 1.5]));
    assert_eq!(shapes(&figure, "sampled runs").iter().map(Vec::len).max(), Some(2));

    // Against time, that corner is only a shadow.
    let figure = Figure::of_verification(&answer, Some([0, 0])).unwrap();
    assert!(
        !covers(&figure.layers, "target", [1.0, 1.5])
            && covers(&figure.layers, "bounds on all runs", [1.0, 1.5])
    );
    assert!(legend(&figure).contains(&"limit, for some values of other states"));

    let figure = Figure::of_verification(&safe(disc(), 3), Some([0, 1])).unwrap();
    assert!(
        !covers(&figure.layers, "reachable boxes", [0.6, 0.6])
            && covers(&figure.layers, "reachable boxes", [0.8, 0.8])
    );
}

#[test]
fn a_disc_is_round() {
    let mut sets = report(block(&[0.0; 3], &[1.0; 3]), vec![vec![block(&[-2.0; 3], &[2.0; 3])]]);
    sets.scene = disc();
    let figure = draw(&sets, None);
    let total: f64 = shapes(&figure, "target").iter().map(|piece| area(piece)).sum();
    assert!((total / PI - 1.0).abs() < 0.002, "{total}");
    assert!(
        shapes(&figure, "target: outline").concat().iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 0.001)
    );
}

#[test]
fn each_of_a_hundred_nested_steps_is_in_sight() {
    for grows in [true, false] {
        let size = |step: u32| f64::from(if grows { step } else { 101 - step });
        let steps = (1..=100).map(|step| vec![block(&[0.0; 2], &[size(step); 2])]).collect();
        let figure = draw(&report(block(&[-2.0; 2], &[-1.0; 2]), steps), None);
        let bar = figure.colour_bar.as_ref().unwrap();
        for step in 1..=100 {
            let holds = |layer: &&Layer| {
                layer.style.fill > 0.0
                    && covers(
                        std::slice::from_ref(layer),
                        layer.label.as_ref().unwrap(),
                        [size(step) - 0.5; 2],
                    )
            };
            let top = figure.layers.iter().rfind(holds).unwrap();
            assert_eq!(top.label, Some(format!("t = −{step}: cells")));
            assert_eq!((top.style.fill, top.style.colour), (1.0, bar.colours[100 - step as usize]));
        }
    }
}

#[test]
fn forward_sets_are_drawn_against_time() {
    let steps = (1..=20).map(|step| vec![block(&[f64::from(step); 2], &[f64::from(step + 1); 2])]).collect();
    let mut sets = report(block(&[50.0; 2], &[60.0; 2]), steps);
    sets.forward = true;
    let figure = draw(&sets, None);
    assert!(covers(&figure.panels[0].layers, "bounds on all runs", [7.0, 7.5]));
    assert!(!covers(&figure.panels[0].layers, "bounds on all runs", [7.0, 8.5]));
    assert!(covers(&draw(&sets, Some([0, 1])).layers, "t = 7: cells", [7.5, 7.5]));
}
