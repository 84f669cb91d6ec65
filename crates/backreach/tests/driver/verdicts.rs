//! Verification.

use backreach::nalgebra::{dmatrix, dvector};
use backreach::*;

use crate::loops::*;

fn verify(problem: &Problem, initial: impl Into<Polytope>, words: &str) -> Verification {
    let mut problem = problem.clone();
    problem.initial = Some(initial.into());
    let result = Analysis::new(&options(words)).verify(&problem).unwrap();
    if let Verdict::Unsafe(run) = &result.verdict {
        let mut witness = Witness::default();
        witness.state = run.states[0].clone();
        (witness.noises, witness.disturbances) = (run.noises.clone(), run.disturbances.clone());
        let steps = run.controls.len();
        assert!(steps <= problem.horizon && reaches(&problem, &witness, steps, 1e-10));
        assert!(problem.initial.unwrap().contains(&run.states[0]));
    }
    result
}

/// `x⁺ = a x + c`, with the target `[-1, 1]`.
fn line(a: f64, c: f64, horizon: usize) -> Problem {
    let network = Network::chain(vec![(dmatrix![0.0], dvector![c], Activation::Identity)]).unwrap();
    let controller = Controller::new(network, Aabb::new(&[-9.0], &[9.0]));
    Problem::new(Plant::new(dmatrix![a], dmatrix![1.0]), controller, vec![cube(&[0.0], 1.0).into()], horizon)
}

#[test]
fn an_initial_set_a_hair_from_the_true_sets_gets_the_right_verdict() {
    for seed in 0..30 {
        let problem = rich(seed, 3);
        let report = run(&problem, "gap=0.0002");
        // Everything beyond the state that reaches furthest along the first axis, at any step.
        let targets = problem.targets.iter().map(|target| &target.bounds);
        let all = Aabb::hull(report.steps.iter().flat_map(|step| &step.bounds).chain(targets)).unwrap();
        let beyond = |from: f64| {
            let mut initial: Aabb = all.sides().iter().map(|side| side.widen(1.0)).collect();
            initial.sides_mut()[0].lower = from;
            initial
        };
        let safe = verify(&problem, beyond(all.sides()[0].upper + 1e-3), "");
        assert_eq!(safe.verdict, Verdict::Safe, "seed {seed}");
        let witnesses = report.steps.iter().flat_map(|step| &step.witnesses);
        if let Some(furthest) = witnesses.map(|witness| witness.state[0]).reduce(f64::max) {
            let result = verify(&problem, beyond(furthest - 1e-3), "");
            assert!(matches!(result.verdict, Verdict::Unsafe(_)), "seed {seed}: {:?}", result.verdict);
        }
    }
}

#[test]
fn step_zero_counts_even_outside_the_region() {
    let mut problem = line(1.0, 5.0, 2);
    problem.region = Some(Aabb::new(&[3.0], &[4.0]).into());
    let Verdict::Unsafe(run) = verify(&problem, Aabb::new(&[1.0 - 1e-7], &[2.0]), "").verdict else {
        panic!()
    };
    assert_eq!(run.states.len(), 1);
}

#[test]
fn a_verdict_holds_for_all_time_only_with_a_reason() {
    let initial = Aabb::new(&[20.0], &[21.0]);
    assert_eq!(verify(&line(2.0, 0.0, 3), initial.clone(), "").all_time, Some(AllTime::InsideTarget(1)));
    let mut drifting = line(1.0, -2.0, 4);
    let result = verify(&drifting, initial.clone(), "");
    assert_eq!((result.verdict, result.all_time), (Verdict::Safe, None));
    drifting.region = Some(Aabb::new(&[-5.0], &[4.5]).into());
    assert_eq!(verify(&drifting, initial, "").all_time, Some(AllTime::Empty(3)));
}

#[test]
fn runs_that_leave_the_region_are_reported() {
    let mut problem = line(1.0, 1.0, 3);
    problem.region = Some(Aabb::new(&[0.0], &[10.0]).into());
    assert_eq!(verify(&problem, Aabb::new(&[2.0], &[3.0]), "").region_exit, None);
    let exit = verify(&problem, Aabb::new(&[6.0], &[10.0]), "").region_exit.unwrap();
    assert!((exit.fraction - 0.5).abs() < 0.06 && (exit.earliest_fraction - 0.25).abs() < 0.06, "{exit:?}");
    assert!(exit.example.states.len() == 2 && exit.example.states[1][0] > 10.0);
}

#[test]
fn unbounded_backward_sets_do_not_stop_a_verdict() {
    assert_eq!(verify(&line(0.0, 2.0, 3), Aabb::new(&[5.0], &[6.0]), "").verdict, Verdict::Safe);
    let mut wall = line(1.0, 1.0, 3);
    wall.targets = vec![Aabb::new(&[10.0], &[f64::INFINITY]).into()];
    assert_eq!(verify(&wall, Aabb::new(&[0.0], &[6.999]), "").verdict, Verdict::Safe);
    assert!(matches!(verify(&wall, Aabb::new(&[0.0], &[7.0001]), "").verdict, Verdict::Unsafe(_)));
}

#[test]
fn no_time_gives_unknown_and_never_safe() {
    let result = verify(&line(1.0, 1.0, 3), Aabb::new(&[-100.0], &[-4.0 + 1e-6]), "time=0");
    assert_eq!(result.verdict, Verdict::unknown(Stop::TimeLimit, 3));
}

#[test]
fn a_missing_initial_set_is_an_error() {
    assert_eq!(Analysis::default().verify(&line(1.0, 1.0, 3)).unwrap_err().key, "initial");
}

#[test]
fn a_large_state_does_not_widen_the_target_on_another_axis() {
    // x₂⁺ = tanh(x₂) + tanh(1 - x₂) is at most 0.92424.
    let hidden = (dmatrix![0.0, 1.0; 0.0, -1.0], dvector![0.0, 1.0], Activation::Tanh);
    let network =
        Network::chain(vec![hidden, (dmatrix![1.0, 1.0], dvector![0.0], Activation::Identity)]).unwrap();
    let plant = Plant::new(dmatrix![1.0, 0.0; 0.0, 0.0], dmatrix![0.0; 1.0]);
    let target = Aabb::new(&[0.0, 0.93], &[2e12, 0.94]).into();
    let problem = Problem::new(plant, Controller::new(network, cube(&[0.0], 9.0)), vec![target], 1);
    assert_eq!(verify(&problem, Aabb::new(&[1e12, -1.0], &[1e12, 0.9]), "").verdict, Verdict::Safe);
}

#[test]
fn late_steps_that_overflow_do_not_hide_an_early_counterexample() {
    let mut problem = line(2.0, 0.0, 400);
    problem.targets =
        vec![Aabb::new(&[-8.0], &[-8.0 + 1e-6]).into(), Aabb::new(&[f64::NEG_INFINITY], &[-1e30]).into()];
    let Verdict::Unsafe(run) = verify(&problem, Aabb::new(&[-1.0], &[1e6]), "").verdict else { panic!() };
    assert_eq!(run.controls.len(), 3);
}
