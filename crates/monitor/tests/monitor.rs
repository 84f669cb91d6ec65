//! The monitor against exact arithmetic, a scan and simulation.

use backreach::{
    Aabb, Activation, Analysis, Controller, Fingerprint, Fit, Halfspace, Interval, Network, Options, Plant,
    Polytope, Problem, Report, Role, Source, Step, TargetSet,
};
use backreach_monitor::{Answer, Monitor, StateError};
use nalgebra::{dmatrix, dvector};
use num_rational::BigRational;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn report(states: usize, steps: Vec<(Vec<Polytope>, Vec<Polytope>)>) -> Report {
    let mut report = Report::default();
    report.scene.state_names = (0..states).map(|i| i.to_string()).collect();
    for (cells, inner) in steps {
        let mut step = Step::default();
        (step.cells, step.inner) = (cells, inner);
        report.steps.push(step);
    }
    report
}

fn span(lower: f64, upper: f64) -> Vec<Polytope> {
    vec![Aabb::new(&[lower], &[upper]).into()]
}

fn line() -> Report {
    let mut report = report(1, vec![(span(2.0, 5.0), span(3.0, 4.0)), (span(4.0, 11.0), span(4.5, 7.0))]);
    report.scene.targets = [span(0.0, 1.0), span(20.0, 21.0)].concat();
    report.scene.region = span(-10.0, 10.0).pop();
    report
}

fn random_cells(rng: &mut ChaCha8Rng, states: usize, count: usize) -> Vec<Polytope> {
    let cell = |_| {
        let side = |_| match (rng.random_range(0..40), f64::from(rng.random_range(-40..40))) {
            (0, at) => Interval::new(f64::NEG_INFINITY, at - 30.0),
            (1, _) => Interval::new(35.0, f64::INFINITY),
            (width, at) => Interval::new(at, at + f64::from(width % 8)),
        };
        let bounds = (0..states).map(side).collect();
        let normal = (0..states).map(|_| f64::from(rng.random_range(-2..3))).collect();
        Polytope {
            bounds,
            cuts: rng.random_bool(0.5).then_some(Halfspace { normal, offset: 0.5 }).into_iter().collect(),
        }
    };
    (0..count).map(cell).collect()
}

#[test]
fn gives_each_kind_of_answer() {
    let monitor = Monitor::new(&line());
    for (x, answer, text) in [
        (-5.0, Answer::Clear, "clear for the whole horizon"),
        (2f64.next_down(), Answer::Clear, "clear for the whole horizon"),
        (2.0, Answer::May { steps: 1 }, "may reach a target in 1 step"),
        (10.0, Answer::May { steps: 2 }, "may reach a target in 2 steps"),
        (3.0, Answer::Will { steps: 1, earliest: 1 }, "will reach a target in 1 step"),
        (4.75, Answer::Will { steps: 2, earliest: 1 }, "will reach a target in 2 steps, and may in 1"),
        (1.0, Answer::Will { steps: 0, earliest: 0 }, "in a target now"),
        (20.5, Answer::Will { steps: 0, earliest: 0 }, "in a target now"),
        (10.5, Answer::OutsideRegion, "outside the region"),
    ] {
        assert_eq!(monitor.query(&[x]), Ok(answer), "at {x}");
        assert_eq!(answer.to_string(), text);
    }
    assert_eq!(monitor.horizon(), 2);
}

#[test]
fn under_disturbance_an_inner_cell_only_may_reach() {
    let mut report = line();
    report.scene.uncertain = true;
    let monitor = Monitor::new(&report);
    assert_eq!(monitor.query(&[3.5]), Ok(Answer::May { steps: 1 }));
    assert_eq!(monitor.query(&[0.5]), Ok(Answer::Will { steps: 0, earliest: 0 }));
}

#[test]
fn what_is_not_a_state_is_never_clear() {
    let monitor = Monitor::new(&line());
    assert_eq!(monitor.query(&[0.0, 1.0]), Err(StateError::Length { found: 2, expected: 1 }));
    for x in [f64::NAN, f64::INFINITY] {
        assert!(matches!(monitor.query(&[x]), Err(StateError::NotFinite { entry: 1, .. })));
    }
}

#[test]
fn agrees_with_a_scan_and_allocates_nothing() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut hits, mut misses) = (0, 0);
    for (states, count) in [(1, 0), (1, 1), (1, 3), (2, 50), (3, 1000), (5, 3000)] {
        let report =
            report(states, (0..3).map(|_| (random_cells(&mut rng, states, count), vec![])).collect());
        let monitor = Monitor::new(&report);
        for _ in 0..500 {
            // Whole numbers fall on faces often, and keep the scan exact.
            let x: Vec<f64> = (0..states).map(|_| f64::from(rng.random_range(-50..50))).collect();
            let first = report.steps.iter().position(|step| step.cells.iter().any(|cell| cell.contains(&x)));
            let expected = first.map_or(Answer::Clear, |index| Answer::May { steps: index + 1 });
            let mut answer = None;
            assert_eq!(allocation_counter::measure(|| answer = monitor.query(&x).ok()).count_total, 0);
            assert_eq!(answer, Some(expected));
            *(if first.is_some() { &mut hits } else { &mut misses }) += 1;
        }
    }
    assert!(hits > 300 && misses > 300, "{hits} hits, {misses} misses");
}

#[test]
fn rounding_gives_neither_clear_nor_will() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let exact = |x: f64| BigRational::from_float(x).unwrap();
    let mut misjudged_by_plain_arithmetic = 0;
    for _ in 0..1000 {
        let [normal, x]: [Vec<f64>; 2] =
            [(); 2].map(|()| (0..3).map(|_| rng.random_range(-1.0..1.0)).collect());
        let rounded: f64 = normal.iter().zip(&x).map(|(a, x)| a * x).sum();
        let offset = [rounded.next_down(), rounded, rounded.next_up()][rng.random_range(0..3)];
        let inside =
            normal.iter().zip(&x).map(|(&a, &x)| exact(a) * exact(x)).sum::<BigRational>() <= exact(offset);
        let set = Polytope { bounds: Aabb::everything(3), cuts: vec![Halfspace { normal, offset }] };
        misjudged_by_plain_arithmetic += usize::from(set.contains(&x) != inside);

        let as_cell = report(3, vec![(vec![set.clone()], vec![set.clone()])]);
        let mut as_target = report(3, vec![]);
        as_target.scene.targets.push(set.clone());
        for report in [as_cell, as_target] {
            match Monitor::new(&report).query(&x).unwrap() {
                Answer::Clear => assert!(!inside),
                Answer::Will { .. } => assert!(inside),
                _ => {}
            }
        }
        let mut as_region = report(3, vec![]);
        as_region.scene.region = Some(set);
        assert!(inside || Monitor::new(&as_region).query(&x) == Ok(Answer::OutsideRegion));
    }
    assert!(misjudged_by_plain_arithmetic > 50);
}

#[test]
fn overflow_is_not_clear() {
    let set = Polytope {
        bounds: Aabb::everything(2),
        cuts: vec![Halfspace { normal: vec![4.0, -4.0], offset: 0.0 }],
    };
    let monitor = Monitor::new(&report(2, vec![(vec![set], vec![])]));
    assert_eq!(monitor.query(&[1e308, 1e308]), Ok(Answer::May { steps: 1 }));
}

fn gain(position: f64) -> Network {
    Network::chain(vec![(dmatrix![position, -1.0], dvector![0.0], Activation::Identity)]).unwrap()
}

#[test]
fn knows_the_controller_that_was_analysed() {
    let mut report = line();
    report.scene.controller = Fingerprint::of_network(&gain(-0.5));
    let monitor = Monitor::new(&report);
    assert!(monitor.matches(&gain(-0.5)));
    assert!(!monitor.matches(&gain((-0.5f64).next_up())));
}

#[test]
fn answers_for_a_computed_result_agree_with_simulation() {
    let plant = Plant::new(dmatrix![1.0, 1.0; 0.0, 1.0], dmatrix![0.5; 1.0]);
    let target = Aabb::new(&[2.0, -1.0], &[4.0, 1.0]);
    let controller = Controller::new(gain(-0.25), Aabb::new(&[-1.0], &[1.0]));
    let problem = Problem::new(plant, controller, vec![target.clone().into()], 3);
    let mut options = Options::default();
    (options.fit, options.gap) = (Some(Fit::Union), Some(0.05));
    let monitor = Monitor::new(&Analysis::new(&options).run(&problem).unwrap());

    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let (mut clear, mut will) = (0, 0);
    for _ in 0..20_000 {
        let start = [rng.random_range(-6.0..10.0), rng.random_range(-4.0..4.0)];
        let next = |&[p, v]: &[f64; 2]| {
            let u = (-0.25 * p - v).clamp(-1.0, 1.0);
            Some([p + v + 0.5 * u, v + u])
        };
        let hits: Vec<_> =
            std::iter::successors(Some(start), next).take(4).map(|x| target.contains(&x)).collect();
        match monitor.query(&start).unwrap() {
            Answer::Clear => {
                assert!(!hits.contains(&true));
                clear += 1;
            }
            Answer::May { steps } => assert!(!hits[..steps].contains(&true)),
            Answer::Will { steps, earliest } => {
                assert!(hits[steps] && !hits[..earliest].contains(&true));
                will += usize::from(steps > 0);
            }
            Answer::OutsideRegion => panic!("there is no region"),
        }
    }
    assert!(clear > 1000 && will > 500, "{clear} clear, {will} will");
}

#[test]
fn conditions_ways_out_and_windows_are_told_from_plain_targets() {
    let mut report = line();
    report.scene.state_names = vec!["x (m)".into()];
    report.scene.targets = [span(-2.0, 1.0), span(9.0, f64::INFINITY)].concat();
    report.scene.roles = vec![Role::new(Source::Target(0), "the target"), Role::new(Source::Safe, "x > 9")];
    report.scene.roles[0].clause.conditions.push("x^2 <= 1".into());
    for step in &mut report.steps {
        step.targets = vec![TargetSet::default(); 2];
    }
    report.steps[0].targets[0].bounds = Some(Aabb::new(&[2.0], &[5.0]));
    report.steps[1].targets[1].bounds = Some(Aabb::new(&[4.0], &[11.0]));
    let said = |report: &Report, x: f64| {
        let monitor = Monitor::new(report);
        monitor.describe(&[x], monitor.query(&[x]).unwrap())
    };
    for (x, words) in [
        (-1.5, "clear for the whole horizon"),
        (-0.5, "in a target now (the target)"),
        (3.0, "will reach a target in 1 step (the target)"),
        (8.0, "may leave the safe set in 2 steps (x > 9)"),
        (9.0, "may be outside the safe set now (x > 9)"),
        (9.5, "outside the safe set now (x > 9)"),
    ] {
        assert_eq!(said(&report, x), words);
    }
    // The monitor does not know which step it is.
    report.scene.roles[0].clause.from = Some(7);
    assert!([-0.5, 3.0].iter().all(|&x| said(&report, x).starts_with("may")));
}

#[test]
fn a_region_is_a_caveat_and_forward_sets_are_refused() {
    let mut report = line();
    assert_eq!(Monitor::new(&report).caveats()[0].kind, "region");
    (report.scene.region, report.forward) = (None, true);
    let monitor = Monitor::new(&report);
    assert_eq!((monitor.caveats(), monitor.query(&[-5.0])), (&[][..], Err(StateError::Forward)));
}
