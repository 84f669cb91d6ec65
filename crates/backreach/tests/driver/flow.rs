//! Long horizons: forward sets, verdicts, the proof for all time and backward sets, against simulation.

use backreach::nalgebra::{DMatrix, dmatrix, dvector};
use backreach::*;

use crate::loops::*;

/// A loop with every feature whose plant contracts, and an initial set.
fn settling(seed: u64, horizon: usize) -> Problem {
    let mut problem = rich(seed, horizon);
    let (plant, n) = (&mut problem.plant, 1 + seed as usize % 3);
    plant.a = (DMatrix::identity(n, n) * 3.0 + &plant.a) * 0.21;
    plant.b *= 0.2;
    problem.initial = Some(cube(vector(&mut random(seed), n, 0.8).as_slice(), 0.2).into());
    problem
}

fn forward(problem: &Problem, words: &str) -> Report {
    Analysis::new(&options(words)).forward(problem).unwrap()
}

/// A cart under `u = −tanh(2 x + 2 v)`, sampled every 50 ms.
fn cart(horizon: usize) -> Problem {
    let layers = vec![
        (dmatrix![2.0, 2.0], dvector![0.0], Activation::Tanh),
        (dmatrix![-1.0], dvector![0.0], Activation::Identity),
    ];
    let controller = Controller::new(Network::chain(layers).unwrap(), cube(&[0.0], 1.0));
    let plant = Plant::new(dmatrix![1.0, 0.05; 0.0, 1.0], dmatrix![0.00125; 0.05]);
    let mut problem = Problem::new(plant, controller, vec![slab(2, 0, f64::NEG_INFINITY, -0.4)], horizon);
    problem.initial = Some(Aabb::new(&[0.5, -0.2], &[1.0, 0.2]).into());
    problem
}

#[test]
fn forward_sets_hold_every_run_and_their_witnesses_are_reached() {
    let (mut checked, mut witnesses) = (0, 0);
    for seed in 0..28 {
        let problem = settling(seed, 30);
        let runs = sampled_runs(&problem, 60, 30);
        for words in ["time=0", "time=0.05"] {
            let report = forward(&problem, words);
            assert!(report.forward && report.steps.len() == 30);
            checked += check_forward(&report, &runs, 1e-13, &format!("seed {seed}, {words}"));
            for step in &report.steps {
                let inside = |each: &Witness| step.cells.iter().any(|cell| near(cell, &each.state, 1e-9));
                assert!(step.witnesses.iter().all(inside), "seed {seed}");
                witnesses += step.witnesses.len();
            }
        }
    }
    assert!(checked > 80_000 && witnesses > 2000, "{checked}, {witnesses}");
}

#[test]
fn forward_sets_of_a_linear_loop_are_its_exact_boxes() {
    let (gains, radius) = ([-2.0, -0.5], dvector![0.25, 0.2]);
    let mut problem = cart(300);
    problem.controller = feedback(&gains);
    let closed = &problem.plant.a + &problem.plant.b * DMatrix::from_row_slice(1, 2, &gains);
    for (step, t) in forward(&problem, "").steps.iter().zip(1..) {
        let power = closed.pow(t);
        let (centre, reach) = (&power * dvector![0.75, 0.0], power.abs() * &radius);
        for (axis, side) in step.bounds.as_ref().unwrap().sides().iter().enumerate() {
            let excess = [centre[axis] - reach[axis] - side.lower, side.upper - centre[axis] - reach[axis]];
            assert!(excess.iter().all(|excess| (-1e-14..1e-5).contains(excess)), "t = {t}: {excess:?}");
        }
    }
}

#[test]
fn a_wall_is_safe_beyond_the_forward_sets_and_unsafe_within_a_run() {
    let mut for_all_time = 0;
    for seed in 0..28 {
        let mut problem = settling(seed, 40);
        problem.region = None;
        let (n, runs) = (problem.states(), sampled_runs(&problem, 40, 200));
        let reached = |steps: usize| {
            runs.iter().flat_map(|run| &run[..=steps]).map(|state| state[0]).fold(f64::MIN, f64::max)
        };
        problem.targets = vec![slab(n, 0, reached(40) - 1e-3, f64::INFINITY)];
        let Verdict::Unsafe(run) = verdict(&problem).verdict else { panic!("seed {seed}") };
        let mut witness = Witness::default();
        (witness.state, witness.noises, witness.disturbances) =
            (run.states[0].clone(), run.noises, run.disturbances);
        assert!(reaches(&problem, &witness, run.controls.len(), 1e-10), "seed {seed}");

        let sets = forward(&problem, "time=0.05").steps;
        let bounds =
            sets.iter().flat_map(|step| &step.bounds).chain([&problem.initial.as_ref().unwrap().bounds]);
        let wall = Aabb::hull(bounds).unwrap().sides()[0].upper + 0.02;
        problem.targets = vec![slab(n, 0, wall, f64::INFINITY)];
        let result = verdict(&problem);
        assert_eq!(result.verdict, Verdict::Safe, "seed {seed}");
        for (state, bounds) in runs.iter().flat_map(|run| run.iter().zip(&result.reachable)) {
            assert!(near(&bounds.clone().into(), state, 1e-13), "seed {seed}: {state:?}");
        }
        assert!(result.all_time.is_none() || reached(200) < wall, "seed {seed}");
        for_all_time += usize::from(result.all_time.is_some());
    }
    assert!(for_all_time >= 14, "{for_all_time}");
}

#[test]
fn a_loop_that_settles_is_safe_for_all_time_unless_it_fails_later() {
    let result = verdict(&cart(100));
    assert!(result.verdict == Verdict::Safe && matches!(result.all_time, Some(AllTime::Returns { .. })));

    let mut late = cart(5);
    late.targets = vec![cube(&[0.0, 0.0], 0.01).into()];
    let result = verdict(&late);
    assert_eq!((result.verdict, result.all_time), (Verdict::Safe, None));

    // A spiral that grows by a thousandth at each step.
    let mut growing = cart(50);
    (growing.controller, growing.plant.a) = (feedback(&[0.0, 0.0]), dmatrix![0.8, 0.6; -0.6, 0.8] * 1.001);
    growing.targets = vec![slab(2, 0, 50.0, f64::INFINITY)];
    let result = verdict(&growing);
    assert_eq!((result.verdict, result.all_time), (Verdict::Safe, None));
}

#[test]
fn ten_times_the_horizon_takes_at_most_ten_times_the_steps() {
    let [short, long] = [100, 1000].map(|horizon| verdict(&cart(horizon)));
    assert_eq!(long.verdict, Verdict::Safe);
    assert!(long.stats.relaxations <= 10 * short.stats.relaxations, "{:?}", [short.stats, long.stats]);
}

#[test]
fn backward_sets_of_many_steps_hold_the_true_states() {
    let mut problem = cart(60);
    problem.region = Some(cube(&[0.0, 0.0], 2.0).into());
    problem.targets = vec![Aabb::new(&[-0.6, -2.0], &[-0.2, 2.0]).into()];
    let report = run(&problem, "gap=0.05");
    assert_eq!(report.stop, Stop::GapReached);
    assert!(check(&problem, &report, &true_states(&problem), "cart") > 5000);
}

#[test]
fn results_are_the_same_on_any_number_of_threads() {
    let mut problem = cart(40);
    problem.region = Some(cube(&[0.0, 0.0], 2.0).into());
    problem.initial = Some(Aabb::new(&[0.0, -0.5], &[1.5, 0.5]).into());
    let [one, three] = [1, 3].map(|threads| {
        let analysis = Analysis::new(&options(&format!("threads={threads} gap=0.05")));
        let result = analysis.verify(&problem).unwrap();
        assert!(result.stats.cells > 3);
        let sets = [analysis.forward(&problem), analysis.run(&problem)].map(|report| report.unwrap().steps);
        (result.verdict, result.reachable, result.stats.cells, sets)
    });
    assert!(one == three);
}

#[test]
fn a_set_that_the_disturbance_makes_wide_is_split_in_mid_run() {
    // The feedback is exactly −3 x / 2, as kinks that cancel. Their strips do not, so one enclosure diverges.
    let kinks = [-0.15, -0.05, 0.0, 0.05, 0.15];
    let hidden = (
        DMatrix::from_fn(10, 1, |i, _| if i < 5 { 1.0 } else { -1.0 }),
        nalgebra::DVector::from_fn(10, |i, _| if i < 5 { -kinks[i] } else { kinks[i - 5] }),
        Activation::Relu,
    );
    let output =
        (DMatrix::from_fn(1, 10, |_, i| if i < 5 { -0.3 } else { 0.3 }), dvector![0.0], Activation::Identity);
    let controller = Controller::new(Network::chain(vec![hidden, output]).unwrap(), Aabb::everything(1));
    let mut problem =
        Problem::new(Plant::map(["2*x1 + u1 + w"]), controller, vec![slab(1, 0, 0.25, f64::INFINITY)], 60);
    let mut disturbance = Disturbance::new(slab(1, 0, -0.1, 0.1));
    disturbance.names = vec!["w".into()];
    (problem.plant.disturbance, problem.initial) = (Some(disturbance), Some(slab(1, 0, 0.0, 0.0)));
    let result = verdict(&problem);
    assert_eq!(result.verdict, Verdict::Safe);
    // x⁺ = x / 2 + w reaches ±0.2 in the limit.
    assert!(result.reachable[60].sides()[0].encloses(Interval::new(-0.1999, 0.1999)));
}

/// A loop that contracts, under a wide ReLU policy with two or three controls.
fn under_wide_relus(seed: u64, horizon: usize) -> Problem {
    let (random, n, controls, width) = (&mut random(seed), 3, 2 + seed as usize % 2, 24);
    let shapes = [
        (width, n, Activation::Relu),
        (width, width, Activation::Relu),
        (controls, width, Activation::Identity),
    ];
    let layers =
        shapes.map(|(rows, columns, f)| (matrix(random, rows, columns, 0.5), vector(random, rows, 0.3), f));
    let limits = cube(&vec![0.0; controls], 1.0);
    let controller = Controller::new(Network::chain(layers.to_vec()).unwrap(), limits);
    let a = DMatrix::identity(n, n) * 0.9 + matrix(random, n, n, 0.05);
    let plant = Plant::new(a, matrix(random, n, controls, 0.1));
    let mut problem = Problem::new(plant, controller, vec![slab(n, 0, 9.0, f64::INFINITY)], horizon);
    problem.initial = Some(cube(vector(random, n, 1.0).as_slice(), 0.3).into());
    problem
}

#[test]
fn controls_that_share_the_errors_of_their_neurons_lose_no_run() {
    for seed in 0..12 {
        let problem = under_wide_relus(seed, 60);
        let (runs, report) = (sampled_runs(&problem, 200, 60), forward(&problem, "gap=0.1"));
        assert_eq!(report.stop, Stop::GapReached, "seed {seed}");
        assert_eq!(check_forward(&report, &runs, 1e-13, &format!("seed {seed}")), 200 * 60);
    }
}

#[test]
fn slanted_cells_hold_the_true_states_of_a_loop_that_forgets_along_a_diagonal() {
    let hidden = dmatrix![2.0, 1.0, 1.5; 1.0, 2.5, 1.0; -1.5, -1.0, -2.0];
    let layers = vec![
        (hidden, dvector![0.2, -0.3, 2.0], Activation::Tanh),
        (dmatrix![-0.6, -0.5, -0.4], dvector![0.0], Activation::Identity),
    ];
    let controller = Controller::new(Network::chain(layers).unwrap(), cube(&[0.0], 2.0));
    // The differences between the states shrink to 0.3 times in a step, and their mean grows to 1.12 times.
    let a = DMatrix::identity(3, 3) * 0.3 + DMatrix::from_element(3, 3, 0.82 / 3.0);
    let plant = Plant::new(a, DMatrix::from_element(3, 1, 0.2));
    let mut problem = Problem::new(plant, controller, vec![cube(&[0.5; 3], 0.1).into()], 30);
    problem.region = Some(cube(&[0.0; 3], 2.0).into());
    let report = run(&problem, "gap=0.005");
    assert_eq!(report.stop, Stop::GapReached);
    assert!(check(&problem, &report, &true_states(&problem), "diagonal") > 1000);
    // Upright cells would be about 2,000.
    assert!(report.stats.cells < 1400, "{:?}", report.stats);
}
