//! Ceilings on the work for the bundled examples, so that a slowdown fails without a clock.
//!
//! Each is about a fifth above the count on a machine with AVX-512, since other instructions round otherwise.

use backreach::{Analysis, Options, Stats, Stop};
use backreach_formats::Example;

fn assert_work(name: &str, stats: Stats, ceiling: [u64; 3]) {
    let counts = [stats.cells, stats.lps, stats.pivots];
    assert!(
        counts.iter().zip(ceiling).all(|(&count, most)| count <= most),
        "{name}: cells, LPs, pivots: {counts:?}"
    );
}

fn check(adjust: impl Fn(&mut Options), ceilings: [[u64; 3]; 3]) {
    let mut options = Options::default();
    adjust(&mut options);
    for (example, ceiling) in Example::ALL.iter().zip(ceilings) {
        let report = Analysis::new(&options).run(&example.load().unwrap().problem).unwrap();
        assert!(matches!(report.stop, Stop::Finished | Stop::GapReached));
        assert_work(example.name, report.stats, ceiling);
    }
}

#[test]
fn refinement() {
    check(|_| {}, [[18, 200, 740], [170, 2300, 18_000], [120, 3200, 16_000]]);
}

#[test]
fn a_fitted_union() {
    check(
        |options| (options.fit, options.gap) = ("union".parse().ok(), Some(0.1)),
        [[36, 880, 3300], [810, 44_000, 190_000], [350, 100_000, 530_000]],
    );
}

#[test]
fn guided_cells() {
    check(
        |options| (options.tsp, options.brsp) = ("2".parse().ok(), "guided:9".parse().ok()),
        [[410, 810, 3200], [990, 2200, 19_000], [730, 1300, 11_000]],
    );
}

#[test]
fn a_million_grid_cells() {
    check(
        |options| options.brsp = "uniform:1000".parse().ok(),
        [[640, 1200, 3500], [1500, 3300, 19_000], [1900, 3500, 18_000]],
    );
}

#[test]
fn verification() {
    for (example, ceiling) in Example::ALL.iter().zip([[24, 190, 730], [140, 2100, 18_000], [0, 0, 0]]) {
        let result = Analysis::default().verify(&example.load().unwrap().problem).unwrap();
        assert_work(example.name, result.stats, ceiling);
    }
}

/// Ceilings on the flow's cells, its steps of one cell, and its LPs.
#[test]
fn the_flow() {
    let load = |name: &str| Example::find(name).unwrap().load().unwrap().problem;
    let mut rough = Options::default();
    rough.gap = Some(0.05);
    let verify = |name: &str| Analysis::default().verify(&load(name)).unwrap().stats;
    for (name, stats, ceiling) in [
        ("balance", verify("balance"), [7, 600, 0]),
        ("swing", verify("swing"), [9, 390, 0]),
        ("car", verify("car"), [2, 12, 0]),
        ("cart and pole", verify("cart_and_pole"), [3, 620, 13_000]),
        (
            "balance, forward",
            Analysis::new(&rough).forward(&load("balance")).unwrap().stats,
            [320, 14_500, 0],
        ),
        ("swing, forward", Analysis::default().forward(&load("swing")).unwrap().stats, [32, 1550, 0]),
        ("car, backward", Analysis::default().run(&load("car")).unwrap().stats, [2050, 18_300, 16_600]),
    ] {
        let counts = [stats.cells, stats.relaxations, stats.lps];
        assert!(counts.iter().zip(ceiling).all(|(&count, most)| count <= most), "{name}: {counts:?}");
    }
}
