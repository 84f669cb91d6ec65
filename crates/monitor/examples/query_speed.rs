//! Times the monitor against a scan of the same 100,000 cells:
//! `cargo run --release -p backreach-monitor --example query_speed`.

use std::hint::black_box;
use std::time::Instant;

use backreach::{Aabb, Halfspace, Interval, Polytope, Report, Step};
use backreach_monitor::Monitor;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const CELLS: usize = 100_000;
const STEPS: usize = 10;
const QUERIES: usize = 2000;

fn main() {
    println!("states    cut build ms  may or will  index ns  scan ns  ratio");
    for (states, cut) in [(2, false), (2, true), (4, false), (6, false), (6, true)] {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let report = report(&mut rng, states, cut);
        let points: Vec<Vec<f64>> =
            (0..QUERIES).map(|_| (0..states).map(|_| rng.random()).collect()).collect();

        let start = Instant::now();
        let monitor = Monitor::new(&report);
        let build = start.elapsed().as_secs_f64() * 1e3;
        let (indexed, index_time) = time(&points, |point| monitor.query(point).ok()?.steps());
        let (scanned, scan_time) = time(&points, |point| {
            let holds = |step: &Step| step.cells.iter().any(|cell| cell.may_contain(point));
            report.steps.iter().position(holds).map(|index| index + 1)
        });
        assert_eq!(indexed, scanned);
        let hits = 100 * indexed.iter().flatten().count() / QUERIES;
        let ratio = scan_time / index_time;
        println!(
            "{states:>6}  {cut:>5} {build:>7.0}  {hits:>10}%  {index_time:>8.0}  {scan_time:>7.0}  {ratio:>5.0}"
        );
    }
}

/// The answers, and the nanoseconds for each in the best of three passes.
fn time(points: &[Vec<f64>], query: impl Fn(&[f64]) -> Option<usize>) -> (Vec<Option<usize>>, f64) {
    let pass = |_| {
        let start = Instant::now();
        let answers = points.iter().map(|point| query(black_box(point))).collect();
        (answers, start.elapsed().as_secs_f64() * 1e9 / points.len() as f64)
    };
    (0..3).map(pass).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// Overlapping cells that cover about half of the unit cube. Each step has a slab of it, which overlaps the next.
fn report(rng: &mut ChaCha8Rng, states: usize, cut: bool) -> Report {
    let width = (0.8 / CELLS as f64).powf(1.0 / states as f64);
    let mut report = Report::default();
    report.scene.state_names = (1..=states).map(|i| format!("x{i}")).collect();
    for back in 0..STEPS {
        let mut step = Step::default();
        for _ in 0..CELLS / STEPS {
            let mut centre: Vec<f64> = (0..states).map(|_| rng.random()).collect();
            centre[0] = (back as f64 + 2.0 * centre[0]) / (STEPS + 1) as f64;
            let bounds: Aabb =
                centre.iter().map(|&x| Interval::around(x, width * rng.random_range(0.25..0.75))).collect();
            let diagonal =
                Halfspace { normal: vec![1.0; states], offset: centre.iter().sum::<f64>() + width / 4.0 };
            step.cells.push(Polytope { bounds, cuts: cut.then_some(diagonal).into_iter().collect() });
        }
        report.steps.push(step);
    }
    report
}
