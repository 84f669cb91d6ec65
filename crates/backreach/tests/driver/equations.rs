//! Plants given as equations, against the same equations written in Rust.

use backreach::nalgebra::{dmatrix, dvector};
use backreach::*;
use rand::RngExt;

use crate::loops::*;

const PERIOD: f64 = 0.2;

/// The error of the simulator below.
const TOLERANCE: f64 = 1e-7;

/// Of the states `x` and `y` and the control `u`.
type Term = fn(f64, f64, f64) -> f64;

const TERMS: [(&str, Term); 8] = [
    ("sin(2*x)", |x, _, _| (2.0 * x).sin()),
    ("x*y", |x, y, _| x * y),
    ("u*cos(y)", |_, y, u| u * y.cos()),
    ("y^2 - x^3", |x, y, _| y * y - x.powi(3)),
    ("exp(-x^2)", |x, _, _| (-x * x).exp()),
    ("x/(2 + y^2)", |x, y, _| x / (2.0 + y * y)),
    ("sqrt(1 + x^2) - atan(y)", |x, y, _| x.hypot(1.0) - y.atan()),
    ("tanh(x + u) + min(u, 0.1)", |x, _, u| (x + u).tanh() + u.min(0.1)),
];

/// A random loop in two states. Every other is an ODE, and every third sees its states through expressions.
struct Loop {
    problem: Problem,
    terms: [(f64, Term); 2],
    is_ode: bool,
}

impl Loop {
    fn new(seed: u64, horizon: usize) -> Self {
        let (random, is_ode) = (&mut random(seed), seed % 2 == 1);
        let picks = [seed as usize / 2 % 8, random.random_range(0..8)];
        let [first, second] = picks.map(|pick| (random.random_range(-0.6..0.6), TERMS[pick]));
        let rates =
            [format!("y + {}*({})", first.0, first.1.0), format!("u + {}*({})", second.0, second.1.0)];
        let mut problem = plain(2 * seed, 2, [Activation::Tanh, Activation::Relu], horizon);
        problem.plant = match is_ode {
            true => Plant::ode(rates, PERIOD),
            false => {
                Plant::map([format!("x + {PERIOD}*({})", rates[0]), format!("y + {PERIOD}*({})", rates[1])])
            }
        };
        (problem.state_names, problem.control_names) = (vec!["x".into(), "y".into()], vec!["u".into()]);
        problem.controller.observation =
            seed.is_multiple_of(3).then(|| Observation::of_expressions(["sin(x)", "x*y"]));
        problem.targets = vec![cube(vector(random, 2, 0.5).as_slice(), 0.3).into()];
        problem.region = Some(cube(&[0.0, 0.0], 1.5).into());
        problem.initial = Some(cube(vector(random, 2, 0.5).as_slice(), 0.1).into());
        Self { problem, terms: [(first.0, first.1.1), (second.0, second.1.1)], is_ode }
    }

    /// One period, by Euler's step for a map and by Runge–Kutta for an ODE.
    fn step(&self, state: &[f64]) -> Vec<f64> {
        let (controller, mut x) = (&self.problem.controller, dvector![state[0], state[1]]);
        let seen = if controller.observation.is_some() { [x[0].sin(), x[0] * x[1]] } else { [x[0], x[1]] };
        let (u, [(a, f), (b, g)]) = (controller.network.evaluate(&seen)[0].clamp(-0.7, 0.7), self.terms);
        let rate =
            |x: &nalgebra::DVector<f64>| dvector![x[1] + a * f(x[0], x[1], u), u + b * g(x[0], x[1], u)];
        if !self.is_ode {
            return (&x + PERIOD * rate(&x)).as_slice().to_vec();
        }
        let h = PERIOD / 20.0;
        for _ in 0..20 {
            let k1 = rate(&x);
            let k2 = rate(&(&x + 0.5 * h * &k1));
            let k3 = rate(&(&x + 0.5 * h * &k2));
            let k4 = rate(&(&x + h * &k3));
            x += h / 6.0 * (k1 + 2.0 * k2 + 2.0 * k3 + k4);
        }
        x.as_slice().to_vec()
    }

    /// The states from step 0, up to the first that is outside the region.
    fn run_from(&self, state: Vec<f64>) -> Vec<Vec<f64>> {
        let in_region = |state: &[f64]| near(self.problem.region.as_ref().unwrap(), state, 1e-12);
        let states = std::iter::successors(Some(state), |state| in_region(state).then(|| self.step(state)));
        states.take(self.problem.horizon + 1).collect()
    }

    fn reaches(&self, state: &[f64], steps: usize, tolerance: f64) -> bool {
        self.run_from(state.to_vec())
            .get(steps)
            .is_some_and(|end| near(&self.problem.targets[0], end, tolerance))
    }

    /// For each step, true states all over the region and close around the witnesses, where a cut would show first.
    fn true_states(&self, refined: &Report) -> Vec<Vec<Vec<f64>>> {
        let (random, region) = (&mut random(5), &self.problem.region.as_ref().unwrap().bounds);
        let search = |(step, steps): (&Step, usize)| {
            let close =
                step.witnesses.iter().flat_map(|each| [1e-2, 1e-4].map(|radius| cube(&each.state, radius)));
            let places: Vec<Aabb> = close.chain(vec![region.clone(); 6]).collect();
            let tried = places.iter().cycle().take(12 * places.len()).map(|place| point_in(random, place));
            tried.filter(|state| region.contains(state) && self.reaches(state, steps, -TOLERANCE)).collect()
        };
        refined.steps.iter().zip(1..).map(search).collect()
    }

    fn check(&self, report: &Report, truth: &[Vec<Vec<f64>>], label: &str) -> usize {
        for ((step, states), steps) in report.steps.iter().zip(truth).zip(1..) {
            for state in states {
                assert!(
                    step.cells.iter().any(|cell| cell.may_contain(state)),
                    "{label}: {state:?} at -{steps}"
                );
            }
            assert!(step.witnesses.iter().all(|each| self.reaches(&each.state, steps, TOLERANCE)), "{label}");
        }
        truth.iter().map(Vec::len).sum()
    }
}

#[test]
fn backward_sets_hold_the_true_states_and_close_the_gap() {
    let mut checked = 0;
    for seed in 0..16 {
        let each = Loop::new(seed, 3);
        let report = run(&each.problem, "");
        assert_eq!(report.stop, Stop::GapReached, "seed {seed}");
        checked += each.check(&report, &each.true_states(&report), &format!("seed {seed}"));
    }
    assert!(checked > 1000, "{checked}");
}

#[test]
fn every_part_works_on_a_map_and_on_an_ode() {
    for seed in [0, 1] {
        let each = Loop::new(seed, 2);
        let truth = each.true_states(&run(&each.problem, ""));
        for words in [
            "tsp=2 brsp=uniform:3",
            "brsp=guided:6 set=rotated relaxer=ibp",
            "brsp=uniform:2 set=polytope relaxer=alpha-crown lp=clarabel",
            "brsp=none chaining=one-step lp=microlp",
            "gap=0.2 fit=union",
        ] {
            assert!(each.check(&run(&each.problem, words), &truth, &format!("seed {seed}, {words}")) > 20);
        }
    }
}

#[test]
fn forward_sets_hold_every_run() {
    for seed in 0..16 {
        let (each, random) = (Loop::new(seed, 10), &mut random(seed));
        let initial = &each.problem.initial.as_ref().unwrap().bounds;
        let runs: Vec<_> = (0..60).map(|_| each.run_from(point_in(random, initial))).collect();
        let report = Analysis::new(&options("gap=0.1")).forward(&each.problem).unwrap();
        assert!(check_forward(&report, &runs, TOLERANCE, &format!("seed {seed}")) > 100);
    }
}

/// One state `x` from this range, with no control and a wall far away.
fn uncontrolled(plant: Plant, lower: f64, upper: f64) -> Problem {
    let mut problem = Problem::new(plant, feedback(&[1.0]), vec![slab(1, 0, -200.0, -100.0)], 3);
    (problem.state_names, problem.initial) = (vec!["x".into()], Some(slab(1, 0, lower, upper)));
    problem
}

#[test]
fn a_thin_wall_between_two_samples_is_never_safe() {
    let mut sampled = Plant::new(dmatrix![0.0], dmatrix![0.0]);
    sampled.c = dvector![1.0];
    for mut plant in [Plant::ode(["1"], 1.0), sampled.discretize(1.0).unwrap()] {
        let mut verify = |between_samples: bool| {
            plant.between_samples = Some(between_samples);
            let mut problem = uncontrolled(plant.clone(), 0.0, 0.1);
            problem.targets = vec![slab(1, 0, 1.537, 1.537 + 1e-5)];
            verdict(&problem)
        };
        let (at_samples, throughout) = (verify(false), verify(true));
        assert!(at_samples.verdict == Verdict::Safe && has_caveat(&at_samples.caveats, "sample-times"));
        assert!((1.43..1.54).contains(&throughout.violation.unwrap().time));
    }
}

#[test]
fn an_expression_without_a_value_gives_an_unknown_that_names_it() {
    for (plant, named) in [
        (Plant::map(["1/(x - 1)"]), "1/(x - 1)"),
        (Plant::map(["log(x - 1)"]), "log(x - 1)"),
        (Plant::map(["0*sqrt(1 - x)"]), "sqrt(1 - x)"),
        (Plant::map(["atan(tan(x*pi/2))"]), "tan(x*pi/2)"),
        (Plant::ode(["x^2"], 1.0), "escape"),
    ] {
        let mut problem = uncontrolled(plant, 0.5, 1.5);
        problem.targets[0] = slab(1, 0, -1e30, -1e29);
        let result = Analysis::new(&options("time=20")).verify(&problem).unwrap();
        assert!(matches!(result.verdict, Verdict::Unknown { .. }), "{named}: {:?}", result.verdict);
        assert!(result.caveats.iter().any(|caveat| caveat.message.contains(named)), "{:?}", result.caveats);
    }
}

#[test]
fn a_range_that_only_seems_to_hold_a_pole_is_split() {
    let problem =
        uncontrolled(Plant::map(["0.01/(x^2*(1 - x)^2 + 0.01 + sin(9*x)^2 + cos(9*x)^2 - 1)"]), 0.0, 1.0);
    assert_eq!(verdict(&problem).verdict, Verdict::Safe);
}

#[test]
fn a_disc_is_missed_or_hit_by_its_true_shape() {
    // The runs pass the origin at a distance of at least √½, through a corner of the disc's box.
    let mut problem = Problem::new(Plant::ode(["1", "-1"], 0.5), feedback(&[1.0, 0.0]), Vec::new(), 6);
    problem.initial = Some(Aabb::new(&[-1.0, 2.0], &[-0.9, 2.1]).into());
    (problem.targets, problem.target_clauses) = (vec![Aabb::everything(2).into()], vec![Clause::default()]);
    problem.target_clauses[0].conditions = vec!["x1^2 + x2^2 <= 0.49".into()];
    assert_eq!(verdict(&problem).verdict, Verdict::Safe);
    problem.target_clauses[0].conditions = vec!["x1^2 + x2^2 <= 0.51".into()];
    let state = verdict(&problem).violation.unwrap().state;
    assert!(state[0].powi(2) + state[1].powi(2) <= 0.51);
}

#[test]
fn a_single_run_is_looked_at_closely_between_its_samples() {
    let mut problem = Problem::new(Plant::ode(["1", "1"], 1.0), feedback(&[1.0, 0.0]), Vec::new(), 2);
    let cuts = vec![Halfspace { normal: vec![1.0, -1.0], offset: 0.01 }];
    problem.safe = Some(Requirement::new(Polytope { bounds: Aabb::everything(2), cuts }));
    problem.initial = Some(cube(&[0.0, 0.0], 0.0).into());
    assert_eq!(verdict(&problem).verdict, Verdict::Safe);
}

#[test]
fn a_forward_witness_that_may_have_left_the_region_is_marked() {
    let mut problem = uncontrolled(Plant::map(["x + 1e-17"]), 1.0, 1.0);
    problem.region = Some(slab(1, 0, 0.0, 1.0));
    let report = Analysis::default().forward(&problem).unwrap();
    assert!(report.steps[0].witnesses.iter().any(|witness| !witness.grazes));
    assert!(report.steps[1..].iter().flat_map(|step| &step.witnesses).all(|witness| witness.grazes));
}

#[test]
fn backward_sets_say_where_the_loop_has_no_next_state() {
    let mut problem = uncontrolled(Plant::map(["sqrt(x)"]), 0.0, 1.0);
    (problem.region, problem.targets) = (Some(slab(1, 0, -4.0, 4.0)), vec![slab(1, 0, 1.2, 1.3)]);
    let report = run(&problem, "");
    assert!(has_caveat(&report.caveats, "undefined") && report.stop != Stop::TimeLimit, "{:?}", report.stop);
}
