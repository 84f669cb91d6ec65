//! Random closed loops, and a plain simulator of them.

use backreach::nalgebra::{DMatrix, DVector};
use backreach::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) type Random = ChaCha8Rng;

pub(crate) fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub(crate) fn matrix(random: &mut Random, rows: usize, columns: usize, size: f64) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| random.random_range(-size..size))
}

pub(crate) fn vector(random: &mut Random, length: usize, size: f64) -> DVector<f64> {
    DVector::from_fn(length, |_, _| random.random_range(-size..size))
}

pub(crate) fn cube(centre: &[f64], radius: f64) -> Aabb {
    centre.iter().map(|x| Interval::new(x - radius, x + radius)).collect()
}

/// Options from `key=value` words, on one thread.
pub(crate) fn options(words: &str) -> Options {
    let mut options = Options::default();
    options.threads = Some(1);
    for (key, value) in words.split_whitespace().map(|word| word.split_once('=').unwrap()) {
        match key {
            "tsp" => options.tsp = value.parse().ok(),
            "brsp" => options.brsp = Some(value.parse().unwrap()),
            "min_volume" => options.min_volume = value.parse().ok(),
            "chaining" => options.chaining = Some(value.parse().unwrap()),
            "set" => options.set = Some(value.parse().unwrap()),
            "relaxer" => options.relaxer = Some(value.parse().unwrap()),
            "lp" => options.lp = Some(value.parse().unwrap()),
            "gap" => options.gap = value.parse().ok(),
            "fit" => options.fit = Some(value.parse().unwrap()),
            "time" => options.time_limit = value.parse().ok(),
            "memory" => options.memory_limit = value.parse().ok(),
            "threads" => options.threads = value.parse().ok(),
            _ => panic!("no option {key}"),
        }
    }
    options
}

pub(crate) fn run(problem: &Problem, words: &str) -> Report {
    Analysis::new(&options(words)).run(problem).unwrap()
}

pub(crate) fn verdict(problem: &Problem) -> Verification {
    Analysis::new(&options("")).verify(problem).unwrap()
}

pub(crate) fn has_caveat(caveats: &[Caveat], kind: &str) -> bool {
    caveats.iter().any(|caveat| caveat.kind == kind)
}

/// The controller `u = gains · x`, with no limits.
pub(crate) fn feedback(gains: &[f64]) -> Controller {
    let layer = (DMatrix::from_row_slice(1, gains.len(), gains), DVector::zeros(1), Activation::Identity);
    Controller::new(Network::chain(vec![layer]).unwrap(), Aabb::everything(1))
}

/// The states whose entry `axis` lies between two numbers.
pub(crate) fn slab(states: usize, axis: usize, lower: f64, upper: f64) -> Polytope {
    let mut bounds = Aabb::everything(states);
    bounds.sides_mut()[axis] = Interval::new(lower, upper);
    bounds.into()
}

/// A loop with two hidden layers, whose target is around the end of some run.
pub(crate) fn plain(seed: u64, states: usize, activations: [Activation; 2], horizon: usize) -> Problem {
    let random = &mut random(seed);
    let (controls, width) = (1 + seed as usize % 2, 5);
    let a = DMatrix::identity(states, states) + matrix(random, states, states, 0.3);
    let mut plant = Plant::new(a, matrix(random, states, controls, 0.6));
    plant.c = vector(random, states, 0.1);
    let shapes = [
        (width, states, activations[0]),
        (width, width, activations[1]),
        (controls, width, Activation::Identity),
    ];
    let layers =
        shapes.map(|(rows, columns, f)| (matrix(random, rows, columns, 1.0), vector(random, rows, 0.5), f));
    let controller =
        Controller::new(Network::chain(layers.to_vec()).unwrap(), cube(&vec![0.0; controls], 0.7));
    let mut problem = Problem::new(plant, controller, Vec::new(), horizon);
    let end = (0..horizon).fold(vector(random, states, 1.0), |x, _| step(&problem, &x, None, None));
    problem.targets.push(cube(end.as_slice(), 0.4).into());
    problem
}

pub(crate) fn relu(seed: u64, states: usize, horizon: usize) -> Problem {
    plain(seed, states, [Activation::Relu; 2], horizon)
}

/// Cuts a corner off a box.
fn cut(random: &mut Random, bounds: Aabb) -> Polytope {
    let normal: Vec<f64> = vector(random, bounds.dimension(), 1.0).as_slice().to_vec();
    let range = Interval::dot(&normal, bounds.sides());
    Polytope { bounds, cuts: vec![Halfspace { normal, offset: range.lower + 0.7 * range.width() }] }
}

/// A loop with every feature of a problem, each present or not by the bits of the seed.
pub(crate) fn rich(seed: u64, horizon: usize) -> Problem {
    use Activation::*;
    let kinds = [
        Relu,
        Tanh,
        Sigmoid,
        LeakyRelu { slope: 0.1 },
        Silu,
        Clip { lower: -0.5, upper: 0.5 },
        Elu { alpha: 1.0 },
    ];
    let n = 1 + seed as usize % 3;
    let mut problem = plain(seed, n, [kinds[seed as usize % 7], kinds[seed as usize / 2 % 7]], horizon);
    let random = &mut random(seed + 1000);
    let [disturbed, noisy, scaled, bounded, twice] = [(); 5].map(|()| random.random_bool(0.5));
    let origin = vec![0.0; n];
    if disturbed {
        let mut disturbance = Disturbance::new(cut(random, cube(&[0.0; 2], 0.03)));
        disturbance.matrix = matrix(random, n, 2, 1.0);
        problem.plant.disturbance = Some(disturbance);
    }
    if noisy {
        let mut observation = Observation::new(DMatrix::identity(n, n) + matrix(random, n, n, 0.1));
        observation.offset = vector(random, n, 0.05);
        observation.noise = Some(cut(random, cube(&origin, 0.02)));
        problem.controller.observation = Some(observation);
    }
    if scaled {
        let controls = problem.plant.b.ncols();
        problem.controller.scale = Some(vector(random, controls, 1.5));
        problem.controller.offset = Some(vector(random, controls, 0.1));
    }
    problem.region = bounded.then(|| cut(random, cube(&origin, 3.0)));
    if twice {
        let centre = vector(random, n, 1.0);
        problem.targets.push(cut(random, cube(centre.as_slice(), 0.3)));
    }
    problem
}

pub(crate) fn step(
    problem: &Problem,
    x: &DVector<f64>,
    noise: Option<&Vec<f64>>,
    disturbance: Option<&Vec<f64>>,
) -> DVector<f64> {
    let (plant, controller) = (&problem.plant, &problem.controller);
    let mut seen =
        controller.observation.as_ref().map_or(x.clone(), |sensor| &sensor.matrix * x + &sensor.offset);
    noise.inspect(|noise| seen += DVector::from_column_slice(noise));
    let mut u = DVector::from_vec(controller.network.evaluate(seen.as_slice()));
    controller.actions.as_ref().inspect(|actions| u = actions.row(u.imax()).transpose());
    controller.scale.as_ref().inspect(|scale| u.component_mul_assign(scale));
    controller.offset.as_ref().inspect(|offset| u += *offset);
    let u = u.sup(&controller.limits.lower()).inf(&controller.limits.upper());
    let next = &plant.a * x + &plant.b * u + &plant.c;
    match plant.disturbance.as_ref().zip(disturbance) {
        Some((term, w)) => next + &term.matrix * DVector::from_column_slice(w),
        None => next,
    }
}

pub(crate) fn near(set: &Polytope, x: &[f64], tolerance: f64) -> bool {
    set.bounds.sides().iter().zip(x).all(|(side, &x)| side.widen(tolerance).contains(x))
        && set.cuts.iter().all(|cut| cut.slack(x) >= -tolerance)
}

fn noise_set(problem: &Problem) -> Option<&Polytope> {
    problem.controller.observation.as_ref()?.noise.as_ref()
}

/// Whether a witness keeps to its sets and is in a target after `steps`.
pub(crate) fn reaches(problem: &Problem, witness: &Witness, steps: usize, tolerance: f64) -> bool {
    let allowed = |set: Option<&Polytope>, values: &[Vec<f64>]| match set {
        Some(set) => values.len() == steps && values.iter().all(|value| near(set, value, tolerance)),
        None => values.is_empty(),
    };
    let mut x = DVector::from_column_slice(&witness.state);
    for k in 0..steps {
        if problem.region.as_ref().is_some_and(|region| !near(region, x.as_slice(), tolerance)) {
            return false;
        }
        x = step(problem, &x, witness.noises.get(k), witness.disturbances.get(k));
    }
    allowed(noise_set(problem), &witness.noises)
        && allowed(problem.plant.disturbance.as_ref().map(|term| &term.set), &witness.disturbances)
        && problem.targets.iter().any(|target| near(target, x.as_slice(), tolerance))
}

/// A point of a box, often on a face, where faults show first.
pub(crate) fn point_in(random: &mut Random, bounds: &Aabb) -> Vec<f64> {
    let mut share = || random.random_range(-0.2..1.2_f64).clamp(0.0, 1.0);
    bounds.sides().iter().map(|side| (side.lower + share() * side.width()).min(side.upper)).collect()
}

/// A run from `state` under random noise and disturbance.
pub(crate) fn chance_run(problem: &Problem, random: &mut Random, state: Vec<f64>, steps: usize) -> Witness {
    let mut draw = |set: Option<&Polytope>| {
        let member = |set: &Polytope, random: &mut Random| {
            std::iter::repeat_with(|| point_in(random, &set.bounds))
                .find(|point| set.contains(point))
                .unwrap()
        };
        set.map_or(Vec::new(), |set| (0..steps).map(|_| member(set, random)).collect())
    };
    let mut run = Witness::default();
    run.state = state;
    run.noises = draw(noise_set(problem));
    run.disturbances = draw(problem.plant.disturbance.as_ref().map(|term| &term.set));
    run
}

/// The states of a run from step 0, up to the first that is outside the region.
pub(crate) fn states_of(problem: &Problem, run: &Witness, steps: usize) -> Vec<Vec<f64>> {
    let mut states = vec![run.state.clone()];
    for k in 0..steps {
        if problem.region.as_ref().is_some_and(|region| !region.contains(&states[k])) {
            break;
        }
        let x = DVector::from_column_slice(&states[k]);
        states.push(step(problem, &x, run.noises.get(k), run.disturbances.get(k)).as_slice().to_vec());
    }
    states
}

/// Random runs from the initial set's box.
pub(crate) fn sampled_runs(problem: &Problem, count: usize, steps: usize) -> Vec<Vec<Vec<f64>>> {
    let (random, initial) = (&mut random(3), &problem.initial.as_ref().unwrap().bounds);
    let run = |_| {
        let state = point_in(random, initial);
        states_of(problem, &chance_run(problem, random, state, steps), steps)
    };
    (0..count).map(run).collect()
}

/// Checks forward sets against runs, which may be off by `tolerance`. Returns the number of states checked.
pub(crate) fn check_forward(report: &Report, runs: &[Vec<Vec<f64>>], tolerance: f64, label: &str) -> usize {
    let states = runs.iter().flat_map(|run| run[1..].iter().zip(&report.steps).zip(1..));
    let check = |((state, step), t): &((&Vec<f64>, &Step), usize)| {
        let covered = step.cells.iter().any(|cell| near(cell, state, tolerance));
        assert!(covered, "{label}: {state:?} is left out at t = {t}");
    };
    states.inspect(check).count()
}

/// For each step, true states found by a random walk that is never told of any result.
pub(crate) fn true_states(problem: &Problem) -> Vec<Vec<Vec<f64>>> {
    let (random, n) = (&mut random(7), problem.states());
    let search = |steps: usize| {
        let mut found: Vec<Vec<f64>> = Vec::new();
        for attempt in 0..1200 {
            let around = match found.len() {
                count if count > 0 && attempt % 4 > 0 => {
                    cube(&found[random.random_range(count / 2..count)], 0.2)
                }
                _ => cube(&vec![0.0; n], 2.5),
            };
            let state = point_in(random, &around);
            let run = chance_run(problem, random, state, steps);
            found.extend(reaches(problem, &run, steps, 0.0).then_some(run.state));
        }
        found
    };
    (1..=problem.horizon).map(search).collect()
}

/// Checks a result against true states, and its witnesses by replay. Returns the number of states checked.
pub(crate) fn check(problem: &Problem, report: &Report, truth: &[Vec<Vec<f64>>], label: &str) -> usize {
    assert_eq!(report.steps.len(), problem.horizon, "{label}");
    for ((step, states), steps) in report.steps.iter().zip(truth).zip(1..) {
        for state in states {
            let covered = step.cells.iter().any(|cell| cell.may_contain(state));
            let bounded = step.bounds.as_ref().is_some_and(|bounds| bounds.contains(state));
            assert!(covered && bounded, "{label}: {state:?} is left out at t = -{steps}");
        }
        for witness in &step.witnesses {
            assert!(reaches(problem, witness, steps, 1e-10), "{label}: {witness:?} misses at t = -{steps}");
        }
    }
    truth.iter().map(Vec::len).sum()
}
