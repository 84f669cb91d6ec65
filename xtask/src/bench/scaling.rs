//! How time and memory grow with the job, and fall with threads.

use backreach::{Analysis, Brsp, Fit, Grid, Options, SetChoice, Stats};
use backreach_formats::Example;

use super::methods::outcome;
use super::{REPEATS, synthetic, table};
use crate::measure::quickest;

fn grids(tsp: usize, brsp: usize, set: SetChoice) -> Options {
    let mut options = Options::default();
    (options.tsp, options.brsp) = (Some(Grid(vec![tsp])), Some(Brsp::Uniform(Grid(vec![brsp]))));
    (options.set, options.threads) = (Some(set), Some(1));
    options
}

/// The most memory that this process has held, where the system tells.
fn peak_mebibytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

pub(super) fn cells() -> anyhow::Result<()> {
    let columns =
        "Method | Grid cells | Cells bounded | Time (ms) | µs for each bounded | Peak of the process (MiB)";
    table("The double integrator for one step, against the number of cells", columns);
    let mut problem = Example::find("double_integrator")?.load()?.problem;
    problem.horizon = 1;
    let boxes = [100, 1000].map(|count| (1, count, SetChoice::Box));
    let hybrid = [10, 100].map(|count| (count, 10, SetChoice::Box));
    let rotated = [100, 316, 1000].map(|count| (1, count, SetChoice::Rotated));
    for (tsp, brsp, set) in boxes.into_iter().chain(hybrid).chain(rotated) {
        let stats = quickest(&problem, &grids(tsp, brsp, set), REPEATS)?.stats;
        let (cells, each) = ((tsp * brsp).pow(2), 1e6 * stats.seconds / stats.cells as f64);
        let peak = peak_mebibytes().map_or("unknown".to_owned(), |peak| format!("{peak:.0}"));
        let method = format!("`--tsp {tsp} --brsp uniform:{brsp} --set {set}`");
        println!(
            "| {method} | {cells} | {} | {:.1} | {each:.1} | {peak} |",
            stats.cells,
            1e3 * stats.seconds
        );
    }
    Ok(())
}

pub(super) fn threads() -> anyhow::Result<()> {
    table("Two threads against one, least of three runs", "Job | One thread (s) | Two threads (s) | Ratio");
    let robot = Example::find("ground_robot")?.load()?.problem;
    let pendulum = Example::find("pendulum")?.load()?.problem;
    let mut union = Options::default();
    (union.fit, union.gap) = (Some(Fit::Union), Some(0.002));
    for (name, problem, options) in [
        ("ground robot, `--tsp 48 --brsp uniform:16`", &robot, grids(48, 16, SetChoice::Box)),
        ("ground robot, `--brsp uniform:300 --set rotated`", &robot, grids(1, 300, SetChoice::Rotated)),
        ("pendulum, `--fit union --gap 0.002`", &pendulum, union),
        ("6 states, horizon 7, `--gap 0.01`", &synthetic::problem(6, 32, 7)?, Options::default()),
        ("2 states, horizon 42, `--gap 0.01`", &synthetic::problem(2, 16, 42)?, Options::default()),
    ] {
        compare_threads(name, options, |analysis| Ok(analysis.run(problem)?.stats))?;
    }
    let (balance, mut pole) =
        (Example::find("balance")?.load()?.problem, Example::find("cart_and_pole")?.load()?.problem);
    pole.horizon = 20;
    compare_threads("balance, `--forward`", Options::default(), |analysis| {
        Ok(analysis.forward(&balance)?.stats)
    })?;
    compare_threads("cart and pole, horizon 20, `verify`", Options::default(), |analysis| {
        Ok(analysis.verify(&pole)?.stats)
    })
}

fn compare_threads(
    name: &str,
    mut options: Options,
    job: impl Fn(Analysis) -> anyhow::Result<Stats>,
) -> anyhow::Result<()> {
    let mut seconds = [f64::INFINITY; 2];
    for threads in [1, 2].repeat(3) {
        options.threads = Some(threads);
        seconds[threads - 1] = seconds[threads - 1].min(job(Analysis::new(&options))?.seconds);
    }
    println!("| {name} | {:.2} | {:.2} | {:.2} |", seconds[0], seconds[1], seconds[0] / seconds[1]);
    Ok(())
}

pub(super) fn sizes(base: &Options) -> anyhow::Result<()> {
    table(
        "Refinement to 1% against size, on one thread",
        "States | Width | Horizon | Time (ms) | Cells | µs for each | Gap",
    );
    let horizons = [5, 10, 20, 35, 50].map(|horizon| (2, 16, horizon));
    let widths = [32, 64, 128, 256].map(|width| (2, width, 5));
    let states = [4, 6, 8, 12].map(|states| (states, 32, 5));
    for (states, width, horizon) in horizons.into_iter().chain(widths).chain(states) {
        let report = quickest(&synthetic::problem(states, width, horizon)?, base, REPEATS)?;
        let (seconds, cells) = (report.stats.seconds, report.stats.cells);
        let work = format!("{:.1} | {cells} | {:.0}", 1e3 * seconds, 1e6 * seconds / cells as f64);
        println!("| {states} | {width} | {horizon} | {work} | {} |", outcome(&report));
    }
    Ok(())
}
