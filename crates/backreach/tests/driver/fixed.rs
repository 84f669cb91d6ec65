//! The paper's algorithm.

use backreach::*;

use crate::loops::{check, options, relu, rich, run, true_states};

fn last_volume(problem: &Problem, words: &str) -> f64 {
    run(problem, words).steps.last().unwrap().bounds.as_ref().unwrap().volume()
}

#[test]
fn any_combination_of_parts_holds_the_simulated_states() {
    let partitions =
        ["brsp=none", "tsp=2", "brsp=uniform:3", "tsp=2 brsp=guided:6", "brsp=guided:9 chaining=one-step"];
    let mut states = 0;
    for seed in 0..30 {
        let problem = rich(seed, 3);
        let truth = true_states(&problem);
        for (index, partition) in partitions.iter().enumerate() {
            let pick =
                |names: &[&'static str], period: usize| names[(seed as usize / period + index) % names.len()];
            let (set, relaxer) = (pick(SetChoice::NAMES, 3), pick(RelaxerChoice::NAMES, 9));
            let lp = if index == 0 { pick(LpChoice::NAMES, 2) } else { "simplex" };
            let words = format!("{partition} set={set} relaxer={relaxer} lp={lp}");
            states += check(&problem, &run(&problem, &words), &truth, &format!("seed {seed}, {words}"));
        }
    }
    assert!(states > 50_000, "{states}");
}

#[test]
fn the_backends_agree() {
    for seed in 0..4 {
        let problem = relu(seed, 2, 3);
        let volumes = LpChoice::NAMES.iter().map(|lp| last_volume(&problem, &format!("brsp=none lp={lp}")));
        let volumes: Vec<f64> = volumes.collect();
        assert!(volumes.iter().all(|volume| (volume / volumes[0] - 1.0).abs() < 1e-4), "{volumes:?}");
    }
}

#[test]
fn each_part_of_the_method_tightens_on_the_whole() {
    let mean =
        |words: &str| (0..12).map(|seed| last_volume(&relu(seed, 2, 4), words).ln()).sum::<f64>() / 12.0;
    let methods =
        ["brsp=none relaxer=ibp", "chaining=one-step", "brsp=none", "brsp=uniform:4", "tsp=3 brsp=uniform:4"];
    let means = methods.map(mean);
    assert!(means.is_sorted_by(|looser, tighter| looser > tighter), "{means:?}");
}

#[test]
fn skipping_cells_loses_nothing_and_saves_most_of_the_work() {
    // The shape of a polytope depends on every cell, so none is skipped for it.
    let [skipped, all] =
        ["box", "polytope"].map(|set| run(&relu(3, 2, 1), &format!("brsp=uniform:100 set={set}")));
    let volume = |report: &Report| report.steps[0].bounds.as_ref().unwrap().volume();
    assert!((volume(&skipped) / volume(&all) - 1.0).abs() < 1e-3);
    assert!(skipped.stats.cells * 10 < all.stats.cells, "{:?}", skipped.stats);
}

#[test]
fn a_kept_partition_holds_the_true_states_and_changes_no_set() {
    let problem = relu(3, 2, 3);
    for words in ["tsp=2 brsp=uniform:9", "brsp=guided:40"] {
        let mut kept = Analysis::new(&options(words)).keep_partition().run(&problem).unwrap();
        for (step, states) in kept.steps.iter_mut().zip(true_states(&problem)) {
            let partition = std::mem::take(&mut step.partition);
            assert!(
                !states.is_empty()
                    && states.iter().all(|state| partition.iter().any(|cell| cell.contains(state)))
            );
        }
        assert_eq!(kept.steps, run(&problem, words).steps);
    }
}

#[test]
fn alpha_crown_is_no_looser_in_the_loop() {
    for seed in 0..20 {
        let [alpha, crown] = ["alpha-crown", "crown"]
            .map(|name| last_volume(&relu(seed, 2, 1), &format!("tsp=2 relaxer={name}")));
        assert!(alpha <= crown * (1.0 + 1e-9), "seed {seed}");
    }
}

#[test]
fn guided_partitioning_keeps_to_its_budget_and_least_volume() {
    let cells = |words: &str| run(&relu(3, 2, 1), words).stats.cells;
    assert!((2..=9).contains(&cells("brsp=guided:5")));
    assert_eq!(cells("brsp=guided:50 min_volume=1000"), 1);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    for words in ["tsp=3 brsp=guided:9", "brsp=uniform:40 set=rotated", "gap=0.0001", "gap=0.05 fit=union"] {
        let problem = crate::loops::plain(5, 2, [Activation::Tanh, Activation::Relu], 3);
        let [one, three] = [1, 3].map(|threads| run(&problem, &format!("{words} threads={threads}")));
        assert!(one.steps == three.steps && one.stats.pivots == three.stats.pivots, "{words}");
    }
}

#[test]
fn parts_merge_to_the_local_result_or_not_at_all() {
    let (problem, analysis) = (rich(4, 3), Analysis::new(&options("tsp=3 brsp=guided:4")));
    let count = analysis.split(&problem, 4).unwrap();
    let parts: Vec<_> =
        (0..count).rev().map(|index| analysis.run_part(&problem, index, count).unwrap()).collect();
    assert_eq!(
        merge([&parts[..], &parts[..1]].concat()).unwrap().steps,
        analysis.run(&problem).unwrap().steps
    );
    assert_eq!(merge(parts[1..].to_vec()), Err(MergeError::Missing { index: 3, count: 4 }));
    let other = Analysis::new(&options("tsp=2")).run_part(&problem, 3, count).unwrap();
    assert_eq!(merge([&parts[1..], &[other]].concat()), Err(MergeError::Foreign(3)));
    assert_eq!(merge(Vec::new()), Err(MergeError::Nothing));
}

#[test]
fn refined_parts_merge_within_the_gap() {
    let (problem, analysis) = (relu(2, 2, 3), Analysis::new(&options("tsp=2 gap=0.01")));
    let merged = merge((0..4).map(|index| analysis.run_part(&problem, index, 4).unwrap()).collect()).unwrap();
    check(&problem, &merged, &true_states(&problem), "merged");
    assert!(merged.stop == Stop::GapReached && merged.steps.iter().all(|step| step.gap.unwrap() <= 0.01));
}

#[test]
fn the_estimate_of_the_error_is_near_the_true_one() {
    let problem = relu(1, 2, 3);
    let mut report = run(&problem, "brsp=none");
    report.estimate(&problem, 50_000).unwrap();
    let error = last_volume(&problem, "brsp=none") / last_volume(&problem, "gap=0.0001");
    let estimate = report.steps[2].estimate.as_ref().unwrap();
    assert!(
        (error * 0.999..error * 1.1).contains(&(1.0 + estimate.box_error.unwrap())),
        "{error} {estimate:?}"
    );
    assert!(estimate.rotated_error.unwrap() > 0.0 && estimate.hits >= estimate.states.len());
    assert_eq!(report.estimate(&relu(2, 2, 3), 10).unwrap_err().key, "problem");
}
