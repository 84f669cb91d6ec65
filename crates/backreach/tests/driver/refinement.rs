//! Refinement to a gap.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use backreach::partition::LargestInfluence;
use backreach::*;

use crate::loops::*;

#[test]
fn random_loops_reach_the_gap_and_hold_the_simulated_states() {
    let mut states = 0;
    for seed in 0..60 {
        let problem = rich(seed, 3);
        let extra =
            ["", "set=polytope", "relaxer=ibp", "tsp=2 brsp=guided:4", "relaxer=alpha-crown set=rotated"];
        let words = format!("gap=0.01 {}", extra[seed as usize % 5]);
        let report = run(&problem, &words);
        states += check(&problem, &report, &true_states(&problem), &format!("seed {seed}, {words}"));
        assert_eq!(report.stop, Stop::GapReached, "seed {seed}, {words}");
        for step in report.steps.iter().filter(|step| step.bounds.is_some()) {
            let inner = Aabb::around(step.witnesses.iter().map(|witness| witness.state.as_slice())).unwrap();
            let gap = step.bounds.as_ref().unwrap().volume() / inner.volume() - 1.0;
            assert!(gap <= 0.01 && (gap - step.gap.unwrap()).abs() < 1e-9, "seed {seed}");
        }
    }
    assert!(states > 20_000, "{states}");
}

#[test]
fn every_activation_reaches_the_gap() {
    use Activation::*;
    let smooth = [Tanh, Sigmoid, Elu { alpha: 1.0 }, Softplus { threshold: 20.0 }, Silu, Gelu, GeluTanh];
    for (seed, activation) in
        (0..).zip(smooth.into_iter().chain([LeakyRelu { slope: -1.0 }, Clip { lower: 0.0, upper: 1.0 }]))
    {
        let problem = plain(seed, 2, [activation; 2], 3);
        let report = run(&problem, "gap=0.01");
        assert!(check(&problem, &report, &true_states(&problem), activation.name()) > 0);
        assert_eq!(report.stop, Stop::GapReached, "{activation:?}");
    }
}

#[test]
fn other_backends_and_splitters_reach_the_gap() {
    let problem = relu(3, 2, 2);
    let by_influence = Analysis::new(&options("")).with_splitter(LargestInfluence);
    for analysis in
        [by_influence, Analysis::new(&options("lp=clarabel")), Analysis::new(&options("lp=microlp"))]
    {
        let report = analysis.run(&problem).unwrap();
        check(&problem, &report, &true_states(&problem), "other parts");
        assert_eq!(report.stop, Stop::GapReached, "{analysis:?}");
    }
}

#[test]
fn inner_cells_reach_a_target_and_the_union_closes() {
    let (random, mut tried) = (&mut random(0), 0);
    for seed in 0..12 {
        let mut problem = rich(seed, 2);
        problem.plant.disturbance = None;
        problem.controller.observation.iter_mut().for_each(|observation| observation.noise = None);
        let report = run(&problem, if seed == 1 { "gap=0.2 fit=union set=box" } else { "gap=0.2 fit=union" });
        check(&problem, &report, &true_states(&problem), &format!("seed {seed}"));
        assert_eq!(report.stop, Stop::GapReached, "seed {seed}");
        for (step, steps) in report.steps.iter().zip(1..) {
            assert!(step.union.unwrap().exact == (problem.states() <= 2) || step.cells.is_empty());
            for cell in step.inner.iter().flat_map(|cell| [cell; 20]) {
                let state = point_in(random, &cell.bounds);
                if cell.contains(&state) {
                    assert!(
                        reaches(&problem, &chance_run(&problem, random, state, steps), steps, 1e-12),
                        "seed {seed}"
                    );
                    tried += 1;
                }
            }
        }
    }
    assert!(tried > 500, "{tried}");
}

#[test]
fn a_disturbed_union_has_the_area_of_the_grown_target() {
    // With no control, x⁺ = x + w reaches the unit square from the square grown by the disturbance.
    let mut problem = relu(0, 2, 1);
    problem.plant = Plant::new(nalgebra::DMatrix::identity(2, 2), nalgebra::DMatrix::zeros(2, 1));
    problem.plant.disturbance = Some(Disturbance::new(cube(&[0.0; 2], 0.25).into()));
    problem.targets = vec![cube(&[0.0; 2], 0.5).into()];
    let union = run(&problem, "gap=0.05 fit=union").steps[0].union.unwrap();
    assert!(
        union.inner <= 2.25 && 2.25 <= union.outer * (1.0 + 1e-9) && union.outer <= 1.05 * union.inner,
        "{union:?}"
    );
}

#[test]
fn every_limit_returns_sound_sets_for_every_step() {
    let problem = plain(2, 3, [Activation::Tanh; 2], 5);
    let truth = true_states(&problem);
    let cancelled = |words: &str| Analysis::new(&options(words)).cancel_on(Arc::new(AtomicBool::new(true)));
    for (analysis, stop) in [
        (Analysis::new(&options("time=0")), Stop::TimeLimit),
        (Analysis::new(&options("tsp=2 time=0")), Stop::TimeLimit),
        (Analysis::new(&options("gap=1e-7 fit=union memory=1")), Stop::MemoryLimit),
        (cancelled("fit=union"), Stop::Cancelled),
        (cancelled("brsp=guided:9 set=rotated"), Stop::Cancelled),
    ] {
        let report = analysis.run(&problem).unwrap();
        assert!(check(&problem, &report, &truth, "limited") > 0);
        assert_eq!(report.stop, stop);
    }
}

#[test]
fn an_observer_sees_progress_and_can_cancel() {
    let (problem, flag) = (plain(2, 3, [Activation::Tanh; 2], 5), Arc::new(AtomicBool::new(false)));
    let analysis = Analysis::new(&options("gap=1e-7 fit=union")).cancel_on(flag.clone());
    let observer =
        move |progress: &Progress| flag.store(progress.cells > 0, std::sync::atomic::Ordering::Relaxed);
    let report = analysis.on_progress(observer).run(&problem).unwrap();
    check(&problem, &report, &true_states(&problem), "cancelled");
    assert_eq!(report.stop, Stop::Cancelled);
}
