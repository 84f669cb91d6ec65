//! Safe sets, goals and windows, the caveats of a verdict, and sets that have no volume.

use backreach::nalgebra::{dmatrix, dvector};
use backreach::*;
use rand::RngExt;

use crate::loops::*;

/// `x⁺ = x / 2` from `[4, 8]`.
fn halving(horizon: usize) -> Problem {
    let mut problem =
        Problem::new(Plant::new(dmatrix![1.0], dmatrix![1.0]), feedback(&[-0.5]), Vec::new(), horizon);
    problem.initial = Some(slab(1, 0, 4.0, 8.0));
    problem
}

fn window(from: Option<usize>, until: Option<usize>) -> Clause {
    let mut clause = Clause::default();
    (clause.from, clause.until) = (from, until);
    clause
}

/// What an unsafe verdict violates, and when. A safe one gives nothing.
fn violated(problem: &Problem) -> Option<(Source, f64)> {
    let result = verdict(problem);
    assert_eq!(result.verdict == Verdict::Safe, result.violation.is_none(), "{:?}", result.verdict);
    result.violation.map(|violation| (result.scene.role(violation.target).source, violation.time))
}

#[test]
fn a_safe_set_holds_between_its_steps() {
    let mut problem = halving(6);
    let mut within = |lower: f64, upper: f64, clause: Clause| {
        let mut safe = Requirement::new(slab(1, 0, lower, upper));
        safe.clause = clause;
        problem.safe = Some(safe);
        violated(&problem)
    };
    assert_eq!(within(0.06, 8.0, Clause::default()), None);
    assert_eq!(within(0.07, 8.0, Clause::default()), Some((Source::Safe, 6.0)));
    assert_eq!(within(0.07, 8.0, window(None, Some(5))), None);
    assert_eq!(within(0.0, 1.9, window(Some(2), None)), Some((Source::Safe, 2.0)));
    assert_eq!(within(0.0, 1.9, window(Some(3), None)), None);
}

#[test]
fn a_goal_counts_at_the_last_step_and_never_for_all_time() {
    let mut problem = halving(3);
    problem.goal = Some(Requirement::new(slab(1, 0, 0.49, 1.01)));
    let result = verdict(&problem);
    assert_eq!((result.verdict, result.all_time), (Verdict::Safe, None));
    problem.goal = Some(Requirement::new(slab(1, 0, 0.49, 0.99)));
    assert_eq!(violated(&problem), Some((Source::Goal, 3.0)));
}

#[test]
fn a_target_counts_only_in_its_window() {
    let mut problem = halving(6);
    problem.targets = vec![slab(1, 0, 1.2, 1.8)];
    assert_eq!(violated(&problem), Some((Source::Target(0), 2.0)));
    for clause in [window(Some(3), None), window(None, Some(1))] {
        problem.target_clauses = vec![clause];
        assert_eq!(violated(&problem), None);
    }
}

#[test]
fn each_way_out_of_a_safe_set_has_its_own_backward_set() {
    let mut problem = halving(2);
    (problem.safe, problem.region) =
        (Some(Requirement::new(slab(1, 0, -1.0, 2.0))), Some(slab(1, 0, -10.0, 10.0)));
    let step = &run(&problem, "").steps[1];
    let mut sides: Vec<_> = step.targets.iter().map(|set| set.bounds.as_ref().unwrap().sides()[0]).collect();
    sides.sort_by(|a, b| a.lower.total_cmp(&b.lower));
    for (side, exact) in sides.iter().zip([Interval::new(-10.0, -4.0), Interval::new(8.0, 10.0)]) {
        assert!(side.encloses(exact) && side.width() <= 1.01 * exact.width(), "{sides:?}");
    }
    assert_eq!(sides.len(), 2);
}

#[test]
fn a_verdict_names_what_weakens_it() {
    let mut problem = halving(3);
    problem.targets = vec![slab(1, 0, 20.0, 30.0)];
    assert_eq!(verdict(&problem).caveats, []);
    let draws = |kind: &str, change: &dyn Fn(&mut Problem)| {
        let mut changed = problem.clone();
        change(&mut changed);
        let result = verdict(&changed);
        assert!(result.verdict == Verdict::Safe && has_caveat(&result.caveats, kind), "{kind}: {result:?}");
    };
    draws("sample-times", &|problem| {
        problem.plant = Plant::new(dmatrix![0.0], dmatrix![1.0]).discretize(0.1).unwrap()
    });
    draws("constant-controller", &|problem| problem.controller.limits = Aabb::new(&[0.0], &[0.0]));
    draws("empty-target", &|problem| {
        problem.targets[0].cuts.push(Halfspace { normal: vec![1.0], offset: 0.0 })
    });
    draws("model", &|problem| problem.controller.notes.push("the weights are float16".into()));
    draws("region-exit", &|problem| problem.region = Some(slab(1, 0, 0.01, 10.0)));
}

/// A cart whose control acts a step late, so that its third state is a saturated control.
fn delayed(seed: u64) -> Problem {
    let random = &mut random(seed);
    let layers = vec![
        (matrix(random, 6, 3, 2.0), vector(random, 6, 1.0), Activation::Relu),
        (matrix(random, 1, 6, 2.0), dvector![0.0], Activation::Identity),
    ];
    let controller = Controller::new(Network::chain(layers).unwrap(), cube(&[0.0], 1.0));
    let plant = Plant::new(dmatrix![1.0, 0.2, 0.02; 0.0, 1.0, 0.2; 0.0, 0.0, 0.0], dmatrix![0.0; 0.0; 1.0]);
    let mut problem = Problem::new(plant, controller, Vec::new(), random.random_range(2..8));
    let initial = Aabb::new(&[-1.0, -1.0, 0.0], &[1.0, 1.0, 0.0]);
    let mut start = Witness::default();
    start.state = point_in(random, &initial);
    let end = states_of(&problem, &start, problem.horizon).pop().unwrap();
    let target = Aabb::new(&[end[0] - 0.01, end[1] - 0.01, -1.0], &[end[0] + 0.01, end[1] + 0.01, 1.0]);
    (problem.targets, problem.initial) = (vec![target.into()], Some(initial.into()));
    problem
}

#[test]
fn runs_that_lie_on_a_face_are_found() {
    for seed in 0..200 {
        let result = verdict(&delayed(seed));
        assert!(matches!(result.verdict, Verdict::Unsafe(_)), "seed {seed}: {:?}", result.verdict);
    }
}

#[test]
fn a_union_is_within_the_boxes_and_stops_on_a_set_with_no_volume() {
    for seed in 0..6 {
        let problem = relu(seed, 2, 3);
        for (union, boxes) in
            run(&problem, "fit=union gap=0.05").steps.iter().zip(run(&problem, "gap=0.05").steps)
        {
            let outer = boxes.bounds.unwrap();
            assert!(union.cells.iter().all(|cell| outer.encloses(cell.bounds.sides())), "seed {seed}");
        }
    }
    let mut flat = relu(0, 2, 2);
    (flat.plant.a, flat.plant.b, flat.plant.c) =
        (dmatrix![1.0, 0.1; 0.0, 1.0], dmatrix![0.1; 0.0], dvector![0.0, 0.0]);
    flat.targets = vec![Aabb::new(&[0.0, 0.5], &[1.0, 0.5]).into()];
    let mut slanted = flat.clone();
    slanted.targets = vec![Aabb::new(&[0.5, 0.0], &[0.5, 1.0]).into()];
    for report in [flat, slanted].map(|problem| run(&problem, "fit=union")) {
        assert!(
            report.stop == Stop::Finished && has_caveat(&report.caveats, "no-volume"),
            "{:?}",
            report.stop
        );
        assert!(report.stats.cells < 500, "{:?}", report.stats);
    }
}

#[test]
fn boxes_of_a_verdict_hold_the_runs_for_as_many_steps_as_they_list() {
    let mut problem = halving(6);
    problem.safe = Some(Requirement::new(slab(1, 0, 1.5, 8.0)));
    for (bounds, step) in verdict(&problem).reachable.iter().zip(0..) {
        assert!(bounds.sides()[0].encloses(Interval::new(4.0, 8.0).scale(0.5_f64.powi(step))), "step {step}");
    }
    problem.safe = None;
    (problem.region, problem.goal) =
        (Some(slab(1, 0, 3.0, 9.0)), Some(Requirement::new(slab(1, 0, 3.0, 9.0))));
    assert_eq!(verdict(&problem).reachable.len(), 7);
}

#[test]
fn the_boundary_of_a_safe_set_is_no_way_out() {
    let mut problem = crate::actions::choosing(0, 1);
    problem.plant = Plant::new(dmatrix![0.5, 0.0; 0.0, 0.0], dmatrix![0.1; 2.0]);
    (problem.targets, problem.safe) = (Vec::new(), Some(Requirement::new(cube(&[0.0, 0.0], 1.0).into())));
    let report = run(&problem, "fit=union time=2");
    assert!(report.steps[0].inner.is_empty() && report.steps[0].witnesses.is_empty());
    assert!(has_caveat(&report.caveats, "region"));
}

#[test]
fn a_run_that_sits_on_the_jump_of_an_activation_is_a_grazing_counterexample() {
    let mut problem = halving(1);
    let layer = |weight: f64, f| (dmatrix![weight], dvector![0.0], f);
    let jump = Activation::Softplus { threshold: 0.0_f64.next_down() };
    problem.controller.network =
        Network::chain(vec![layer(-1.0, Activation::Relu), layer(1.0, jump)]).unwrap();
    (problem.initial, problem.targets) = (Some(slab(1, 0, 4.0, 4.1)), vec![slab(1, 0, 0.9, 1.2)]);
    problem.plant.c = dvector![-3.0];
    assert!(verdict(&problem).violation.unwrap().grazes);
}
