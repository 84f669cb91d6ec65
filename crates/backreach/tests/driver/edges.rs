//! Empty, flat, singular and unbounded problems, and settings out of range.

use backreach::nalgebra::{DMatrix, dmatrix, dvector};
use backreach::*;

use crate::loops::*;

const METHODS: [&str; 3] = ["tsp=2 brsp=guided:4", "brsp=uniform:2 set=rotated", "gap=0.01"];
const INFINITY: f64 = f64::INFINITY;

fn check_all(problem: &Problem, label: &str) {
    let truth = true_states(problem);
    for words in METHODS {
        let report = run(problem, words);
        assert!(check(problem, &report, &truth, label) > 0);
        assert!(matches!(report.stop, Stop::Finished | Stop::GapReached), "{label}, {words}");
    }
}

fn error(problem: &Problem, words: &str) -> ProblemError {
    Analysis::new(&options(words)).run(problem).unwrap_err()
}

#[test]
fn an_empty_set_is_a_result() {
    let mut problem = relu(0, 2, 3);
    problem.region = Some(cube(&[50.0, 50.0], 1.0).into());
    for words in METHODS.into_iter().chain(["fit=union"]) {
        let report = run(&problem, words);
        assert!(
            report
                .steps
                .iter()
                .all(|step| step.bounds.is_none() && step.cells.is_empty() && step.gap == Some(0.0))
        );
        assert!(report.steps.len() == 3 && matches!(report.stop, Stop::Finished | Stop::GapReached));
    }
}

#[test]
fn a_singular_plant_needs_a_region_only_along_its_kernel() {
    let mut problem = relu(0, 2, 3);
    problem.plant.a = dmatrix![0.5, 0.5; 0.25, 0.25];
    problem.targets = vec![cube(&[0.0, 0.0], 0.5).into()];
    for words in METHODS {
        let error = error(&problem, words);
        assert!(error.key == "region" && error.message.contains("unbounded"), "{error}");
    }
    problem.region = Some(Aabb::new(&[-INFINITY, -2.0], &[INFINITY, 2.0]).into());
    check_all(&problem, "a strip");
    problem.region = Some(Polytope::from_inequalities(&dmatrix![1.0, -1.0; -1.0, 1.0], &dvector![3.0, 3.0]));
    check_all(&problem, "an oblique strip");
}

#[test]
fn sets_may_be_given_by_inequalities_alone_or_be_unbounded() {
    let mut problem = relu(1, 2, 3);
    let diamond = dmatrix![1.0, 1.0; 1.0, -1.0; -1.0, 1.0; -1.0, -1.0];
    problem.targets = vec![Polytope::from_inequalities(&diamond, &dvector![1.0, 0.5, 0.5, 0.0])];
    check_all(&problem, "a diamond");
    problem.targets = vec![Polytope::from_inequalities(&dmatrix![-1.0, -0.5], &dvector![-0.5])];
    assert_eq!(error(&problem, "").key, "region");
    problem.region = Some(cube(&[0.0, 0.0], 2.0).into());
    check_all(&problem, "a wall");
}

#[test]
fn controls_need_no_limits_where_something_else_bounds_them() {
    let mut problem = relu(0, 2, 2);
    problem.controller.limits = Aabb::everything(1);
    assert!(error(&problem, "").message.contains("control limits"));
    problem.region = Some(cube(&[0.0, 0.0], 3.0).into());
    check_all(&problem, "a region");
    let mut squashed = plain(0, 2, [Activation::Tanh; 2], 2);
    squashed.controller.limits = Aabb::everything(1);
    check_all(&squashed, "tanh");
}

#[test]
fn point_targets_and_flat_sides_reach_the_gap() {
    for (seed, activation) in (0..8).zip([Activation::Relu, Activation::Tanh].into_iter().cycle()) {
        let mut problem = plain(seed, 2, [activation; 2], 2);
        let end = problem.simulate(&[0.25, -0.5], 2).unwrap().states.remove(2);
        for width in [0.0, 0.3] {
            problem.targets = vec![Aabb::new(&[end[0], end[1] - width], &[end[0], end[1] + width]).into()];
            for words in METHODS {
                let report = run(&problem, words);
                check(&problem, &report, &[Vec::new(), Vec::new()], words);
                let bounds: Aabb = report.steps[1]
                    .bounds
                    .iter()
                    .flat_map(Aabb::sides)
                    .map(|side| side.widen(1e-12))
                    .collect();
                assert!(bounds.dimension() == 2 && bounds.contains(&[0.25, -0.5]));
                assert!(
                    matches!(report.stop, Stop::Finished | Stop::GapReached),
                    "seed {seed}, width {width}"
                );
            }
        }
    }
}

#[test]
fn a_long_horizon_keeps_its_precision() {
    // A rotation, whose absolute values would magnify rounding errors 10¹² times over this horizon.
    let mut problem = relu(0, 2, 80);
    let half = 0.5_f64.sqrt();
    problem.plant = Plant::new(dmatrix![half, -half; half, half], DMatrix::zeros(2, 1));
    problem.controller.network =
        Network::chain(vec![(dmatrix![1.0, 1.0], dvector![0.0], Activation::Identity)]).unwrap();
    problem.controller.limits = Aabb::new(&[-9.0], &[9.0]);
    problem.targets = vec![cube(&[1.0, 0.0], 0.5).into()];
    let report = run(&problem, "gap=0.01");
    assert!((report.steps[79].bounds.as_ref().unwrap().volume() - 1.0).abs() < 1e-8);
}

#[test]
fn sampling_a_continuous_plant_gives_the_known_matrices() {
    let mut plant = Plant::new(dmatrix![0.0, 1.0; -1.0, 0.0], dmatrix![0.0; 1.0]);
    plant.c = dvector![0.0, 2.0];
    let (sampled, (sin, cos)) = (plant.discretize(0.3).unwrap(), 0.3_f64.sin_cos());
    assert!((sampled.a - dmatrix![cos, sin; -sin, cos]).amax() < 1e-14);
    assert!(
        (&sampled.b - dmatrix![1.0 - cos; sin]).amax() < 1e-14
            && (sampled.c - 2.0 * sampled.b).amax() < 1e-14
    );
}

#[test]
fn settings_out_of_range_are_refused_by_name() {
    let problem = relu(0, 6, 2);
    for (words, key) in [
        ("tsp=1000", "tsp"),
        ("tsp=2x2", "tsp"),
        ("brsp=uniform:1000", "brsp"),
        ("gap=0", "gap"),
        ("gap=NaN", "gap"),
        ("time=-1", "time_limit"),
        ("threads=0", "threads"),
        ("memory=0", "memory_limit"),
    ] {
        assert_eq!(error(&problem, words).key, format!("analysis.{key}"));
    }
    let mut endless = problem;
    endless.horizon = 1_000_000_000;
    assert_eq!(error(&endless, "").key, "horizon");
}

#[test]
fn a_limit_never_makes_a_bounded_problem_an_error() {
    let mut problem = relu(0, 2, 1);
    problem.horizon = 1000;
    problem.plant = Plant::new(dmatrix![0.7, -0.7; 0.7, 0.7], DMatrix::zeros(2, 1));
    for words in ["time=0", "time=0 fit=union", "time=0 tsp=2"] {
        let report = run(&problem, words);
        assert!(
            report.stop == Stop::TimeLimit && report.steps[999].bounds == Some(Aabb::everything(2)),
            "{words}"
        );
    }
}

#[test]
fn small_units_change_nothing() {
    let problem = relu(2, 2, 3);
    let mut tiny = problem.clone();
    tiny.plant.b *= 1e-12;
    tiny.plant.c *= 1e-12;
    tiny.controller.observation = Some(Observation::new(DMatrix::identity(2, 2) * 1e12));
    tiny.targets[0].bounds.sides_mut().iter_mut().for_each(|side| *side = side.scale(1e-12));
    let [usual, small] =
        [problem, tiny].map(|each| run(&each, "").steps[2].bounds.as_ref().unwrap().volume());
    assert!((small * 1e24 / usual - 1.0).abs() < 0.011);
}
