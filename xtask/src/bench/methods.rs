//! The methods and their parts on given problems.

use std::path::Path;

use anyhow::Context;
use backreach::{Brsp, Grid, Options, Report, Stop};

use super::{Problems, REPEATS, table};
use crate::chart::{COLOURS, Chart, Line};
use crate::measure::{Case, Partitioning, height, percent, quickest};

/// A curve ends once a run takes this long.
const CURVE_SECONDS: f64 = 0.3;

/// The worst gap, and why the run ended if it did not reach the one asked for.
pub(super) fn outcome(report: &Report) -> String {
    let gap = report.steps.iter().try_fold(0.0, |worst: f64, step| Some(worst.max(step.gap?)));
    let gap = gap.map_or("none".to_owned(), percent);
    if report.stop == Stop::GapReached { gap } else { format!("{gap} ({})", report.stop) }
}

pub(super) fn gap(problems: &Problems, base: &Options) -> anyhow::Result<()> {
    table("Refinement to 1%, on one thread", "Problem | Horizon | Time (ms) | Cells | LPs | Pivots | Gap");
    for (name, problem) in problems {
        let report = quickest(problem, base, REPEATS)?;
        let (stats, milliseconds) = (report.stats, 1e3 * report.stats.seconds);
        let work = format!("{} | {} | {}", stats.cells, stats.lps, stats.pivots);
        println!("| {name} | {} | {milliseconds:.1} | {work} | {} |", problem.horizon, outcome(&report));
    }
    Ok(())
}

pub(super) fn error(problems: &Problems, base: &Options, out: &Path) -> anyhow::Result<()> {
    std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
    println!("\n## Error against time\n");
    let refined = |gap: f64| {
        let mut options = base.clone();
        options.gap = Some(gap);
        options
    };
    let (grids, budgets) = ([1, 2, 3, 4, 6, 8, 12, 16, 24, 32], [1, 2, 4, 9, 16, 36, 144, 576]);
    let curves: [(&str, Vec<Options>); 4] = [
        ("BRSP alone", budgets.map(|budget| Partitioning(1, budget).options()).into()),
        ("TSP alone", grids.map(|grid| Partitioning(grid, 1).options()).into()),
        ("TSP with guided:9", grids.map(|grid| Partitioning(grid, 9).options()).into()),
        ("--gap, from 10 to 0.0001", [10.0, 1.0, 0.3, 0.1, 0.01, 1e-3, 1e-4].map(refined).into()),
    ];
    for (name, problem) in problems {
        let Some(case) = Case::new(problem.clone())? else { continue };
        let mut lines = Vec::new();
        for ((name, settings), colour) in curves.iter().zip(COLOURS) {
            let mut points = Vec::new();
            for options in settings {
                let measured = case.measure(options, REPEATS)?;
                points.push([1e3 * measured.seconds, height(measured.error)]);
                // The next grid has up to 2ⁿ times the cells.
                if measured.seconds * 2.0_f64.powi(problem.states() as i32 - 2) > CURVE_SECONDS {
                    break;
                }
            }
            lines.push(Line { name: (*name).to_owned(), colour, dashed: false, points });
        }
        let (x_label, y_label) = ("time on one thread (ms)".to_owned(), "error (%)".to_owned());
        let title = format!("{name}: error at t = −{}", problem.horizon);
        let path = out.join(format!("bench-{}.png", name.replace('_', "-")));
        Chart { title, x_label, y_label, lines, labels: Vec::new() }.save(&path)?;
        println!("- {}", path.display());
    }
    Ok(())
}

pub(super) fn backends(problems: &Problems, base: &Options) -> anyhow::Result<()> {
    let columns = "Problem | Method | simplex (ms) | clarabel (times that) | microlp (times that)";
    table("LP backends, on one thread", columns);
    let mut fixed = base.clone();
    fixed.brsp = Some(Brsp::Uniform(Grid(vec![3])));
    for (name, problem) in problems {
        for (method, options) in [("`--brsp uniform:3`", &fixed), ("`--gap 0.01`", base)] {
            let run = |backend: &str| {
                let mut options = options.clone();
                options.lp = Some(backend.parse()?);
                quickest(problem, &options, REPEATS)
            };
            let simplex = run("simplex")?.stats.seconds;
            let ratio = |report: Report| {
                let unfinished = if report.stop == Stop::TimeLimit { "over " } else { "" };
                format!("{unfinished}{:.0}", report.stats.seconds / simplex)
            };
            let others = format!("{} | {}", ratio(run("clarabel")?), ratio(run("microlp")?));
            println!("| {name} | {method} | {:.2} | {others} |", 1e3 * simplex);
        }
    }
    Ok(())
}
