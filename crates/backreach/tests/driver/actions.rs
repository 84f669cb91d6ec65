//! Policies with discrete actions. `exact.rs` has their exact sets.

use backreach::nalgebra::{DMatrix, dmatrix, dvector};
use backreach::*;

use crate::loops::*;

/// A random loop in two states whose three scores each pick a control.
pub(crate) fn choosing(seed: u64, horizon: usize) -> Problem {
    let (mut problem, random) = (relu(2 * seed, 2, horizon), &mut random(seed));
    let layers = vec![
        (matrix(random, 4, 2, 1.0), vector(random, 4, 0.5), Activation::Relu),
        (matrix(random, 3, 4, 1.0), vector(random, 3, 0.1), Activation::Identity),
    ];
    problem.controller.network = Network::chain(layers).unwrap();
    problem.controller.actions = Some(dmatrix![-0.5; 0.0; 0.5]);
    problem
}

/// A heater that is on below zero and off above it: `x⁺ = 0.9 x ± 0.2`.
fn thermostat(horizon: usize) -> Problem {
    let scores =
        Network::chain(vec![(dmatrix![-1.0; 1.0], dvector![0.0, 0.0], Activation::Identity)]).unwrap();
    let mut controller = Controller::new(scores, Aabb::everything(1));
    controller.actions = Some(dmatrix![0.2; -0.2]);
    let mut problem = Problem::new(Plant::new(dmatrix![0.9], dmatrix![1.0]), controller, Vec::new(), horizon);
    problem.initial = Some(slab(1, 0, -1.0, -0.5));
    problem
}

#[test]
fn sets_hold_the_simulated_runs_both_ways() {
    let (mut backward, mut forward) = (0, 0);
    for seed in 0..8 {
        let mut problem = choosing(seed, 3);
        let truth = true_states(&problem);
        for words in ["gap=0.05", "tsp=2 brsp=uniform:3"] {
            backward += check(&problem, &run(&problem, words), &truth, &format!("seed {seed}, {words}"));
        }
        (problem.horizon, problem.initial) = (12, Some(cube(&[0.0, 0.0], 0.5).into()));
        let report = Analysis::new(&options("time=0.1")).forward(&problem).unwrap();
        forward += check_forward(&report, &sampled_runs(&problem, 100, 12), 1e-13, &format!("seed {seed}"));
    }
    assert!(backward > 5000 && forward > 5000, "{backward}, {forward}");
}

#[test]
fn work_does_not_grow_with_the_sequences_of_actions() {
    let mut problem = thermostat(300);
    problem.targets = vec![slab(1, 0, 0.21, f64::INFINITY)];
    let result = verdict(&problem);
    assert!(result.verdict == Verdict::Safe && result.stats.relaxations < 100 * 300, "{:?}", result.stats);
}

#[test]
fn a_counterexample_lists_its_actions_and_stays_clear_of_ties() {
    let mut problem = thermostat(30);
    problem.targets = vec![slab(1, 0, 0.19, f64::INFINITY)];
    let Verdict::Unsafe(run) = verdict(&problem).verdict else { panic!() };
    assert_eq!(run.actions.len() + 1, run.states.len());
    for (state, &action) in run.states.iter().zip(&run.actions) {
        assert!(state[0].abs() > 1e-7 && action == usize::from(state[0] > 0.0), "{run:?}");
    }
}

#[test]
fn either_action_may_be_taken_at_a_tie() {
    let mut problem = thermostat(1);
    problem.initial = Some(slab(1, 0, 0.0, 0.0));
    let report = Analysis::new(&options("time=0")).forward(&problem).unwrap();
    assert!(report.steps[0].bounds.as_ref().unwrap().sides()[0].encloses(Interval::new(-0.2, 0.2)));
    for wall in [slab(1, 0, 0.1, 1.0), slab(1, 0, -1.0, -0.1)] {
        problem.targets = vec![wall];
        assert_ne!(verdict(&problem).verdict, Verdict::Safe);
    }
}

#[test]
fn a_state_selects_the_model() {
    // Model 0 goes right until x is 2, and then hands over to model 1, which goes left for good.
    let scores = |slope: f64, bias: f64| {
        Network::chain(vec![(dmatrix![0.0, 0.0; slope, 0.0], dvector![0.0, bias], Activation::Identity)])
            .unwrap()
    };
    let mut controller = Controller::new(scores(1.0, -2.0), Aabb::everything(2));
    controller.selection = Some(Selection::new(1, vec![scores(0.0, 1.0)]));
    controller.actions = Some(dmatrix![1.0, 0.0; -1.0, 1.0]);
    let plant = Plant::new(dmatrix![1.0, 0.0; 0.0, 0.0], DMatrix::identity(2, 2));
    let mut problem = Problem::new(plant, controller, vec![slab(2, 0, f64::NEG_INFINITY, -1.0)], 5);
    problem.initial = Some(Aabb::new(&[0.2, 0.0], &[0.4, 0.0]).into());
    assert_eq!(verdict(&problem).verdict, Verdict::Safe);
    problem.horizon = 6;
    let Verdict::Unsafe(run) = verdict(&problem).verdict else { panic!() };
    assert_eq!(run.actions, [0, 0, 1, 1, 1, 1]);
}
