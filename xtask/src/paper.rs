//! The experiments of Rober, Everett, Zhang and How (arXiv:2210.07918), on any problem.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use backreach::{Analysis, Problem, SetChoice, Step};
use backreach_formats::{Example, ProblemFile};
use backreach_plot::Figure;

use crate::chart::{COLOURS, Chart, Line, save_svg};
use crate::measure::{self, Case, Measurement, Partitioning, height, percent};

const POINTS: [(char, Partitioning); 8] = [
    ('A', Partitioning(1, 1)),
    ('B', Partitioning(2, 1)),
    ('C', Partitioning(4, 1)),
    ('D', Partitioning(1, 9)),
    ('E', Partitioning(1, 144)),
    ('F', Partitioning(2, 4)),
    ('G', Partitioning(2, 144)),
    ('H', Partitioning(4, 9)),
];
const GRIDS: [usize; 7] = [1, 2, 3, 4, 6, 8, 16];
const BUDGETS: [usize; 8] = [1, 2, 4, 9, 16, 36, 144, 576];
/// Finer grids are left out, which matters only in more than three states.
const TARGET_CELLS: usize = 4096;
/// Monte Carlo samples for each step, for the true rotated rectangle and for the dots in a picture.
const SAMPLES: usize = 100_000;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A problem file, of which the first target is used [default: the bundled double integrator]
    problem: Option<PathBuf>,
    /// Steps to look back [default: the problem's]
    #[arg(long)]
    horizon: Option<usize>,
    /// Decides where the targets lie
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Each time is the least of this many runs
    #[arg(long, default_value_t = 25)]
    repeats: usize,
    /// Where to write the pictures
    #[arg(long, value_name = "FOLDER", default_value = "target/paper")]
    out: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let mut problem = match &arguments.problem {
        Some(path) => ProblemFile::load(path)?.problem,
        None => Example::find("double_integrator")?.load()?.problem,
    };
    problem.horizon = arguments.horizon.unwrap_or(problem.horizon);
    problem.targets.truncate(1);
    problem.initial = None;
    let own = loop {
        ensure!(problem.horizon > 0, "no set with volume reaches the target, so no error is defined");
        match Case::new(problem.clone())? {
            Some(case) => break case,
            None => println!("The set at t = -{} has no volume; taking one step less.", problem.horizon),
        }
        problem.horizon -= 1;
    };
    let out = &arguments.out;
    std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;

    error_against_time(&own.problem, arguments)?.save(&out.join("paper-error.png"))?;
    error_floor(&own)?.save(&out.join("paper-floor.png"))?;
    println!("\nOn the problem's own target:");
    for (letter, partitioning) in POINTS {
        if "FEH".contains(letter) && is_affordable(partitioning, &own.problem) {
            draw(&own, letter, partitioning, out)?;
        }
    }
    println!("\nThe pictures are in {}.", out.display());
    Ok(())
}

fn is_affordable(Partitioning(grid, _): Partitioning, problem: &Problem) -> bool {
    grid.saturating_pow(problem.states() as u32) <= TARGET_CELLS
}

fn error_against_time(problem: &Problem, arguments: &Arguments) -> anyhow::Result<Chart> {
    let cases = measure::scatter(problem, arguments.seed)?;
    let centres: Vec<_> =
        cases.iter().map(|case| case.problem.targets[0].bounds.sides()[0].middle()).collect();
    let doubt = cases.iter().map(|case| case.doubt).fold(0.0, f64::max);
    println!(
        "Means over targets centred at {centres:.2?}, with a doubt in the true volumes of {}:\n",
        percent(doubt)
    );

    let curves: [(_, _, _, Vec<_>); 4] = [
        ("TSP alone", COLOURS[1], false, GRIDS.map(|grid| Partitioning(grid, 1)).into()),
        ("BRSP alone", COLOURS[0], false, BUDGETS.map(|budget| Partitioning(1, budget)).into()),
        ("hybrid: from B, more BRSP", COLOURS[2], true, BUDGETS.map(|budget| Partitioning(2, budget)).into()),
        ("hybrid: from D, more TSP", COLOURS[2], false, GRIDS.map(|grid| Partitioning(grid, 9)).into()),
    ];
    let mut measured = BTreeMap::new();
    for &partitioning in curves.iter().flat_map(|(.., curve)| curve) {
        if !measured.contains_key(&partitioning) && is_affordable(partitioning, problem) {
            measured.insert(partitioning, measure::mean(&cases, &partitioning.options(), arguments.repeats)?);
        }
    }
    println!(
        "| Point | `--tsp` | Guided cells | Error | Time (ms) | LPs |\n| --- | --: | --: | --: | --: | --: |"
    );
    for (partitioning @ Partitioning(grid, budget), Measurement { error, seconds, lps }) in &measured {
        let letter =
            POINTS.iter().find(|(_, point)| point == partitioning).map_or(' ', |&(letter, _)| letter);
        println!("| {letter} | {grid} | {budget} | {} | {:.2} | {lps:.0} |", percent(*error), 1e3 * seconds);
    }

    let point = |partitioning: &Partitioning| {
        measured.get(partitioning).map(|measurement| [1e3 * measurement.seconds, height(measurement.error)])
    };
    let line = |(name, colour, dashed, curve): (&str, _, _, Vec<_>)| Line {
        name: name.to_owned(),
        colour,
        dashed,
        points: curve.iter().filter_map(point).collect(),
    };
    Ok(Chart {
        title: format!("Error at t = −{}, mean over {} targets", problem.horizon, cases.len()),
        x_label: "time on one thread (ms)".to_owned(),
        y_label: "error (%)".to_owned(),
        lines: curves.into_iter().map(line).collect(),
        labels: POINTS.iter().filter_map(|(letter, at)| Some((point(at)?, letter.to_string()))).collect(),
    })
}

/// BRSP alone, with each shape of set measured against the tightest true set of that shape.
fn error_floor(case: &Case) -> anyhow::Result<Chart> {
    println!("\n| Guided cells | Boxes | Rotated rectangles (estimate) |\n| --: | --: | --: |");
    let (mut boxes, mut rectangles) = (Vec::new(), Vec::new());
    for budget in BUDGETS {
        let mut options = Partitioning(1, budget).options();
        let box_error = case.error(&Analysis::new(&options).run(&case.problem)?);
        options.set = Some(SetChoice::Rotated);
        let mut report = Analysis::new(&options).run(&case.problem)?;
        report.estimate(&case.problem, SAMPLES)?;
        let rotated_error = report.steps.last().and_then(|step| step.estimate.as_ref()?.rotated_error);
        println!(
            "| {budget} | {} | {} |",
            percent(box_error),
            rotated_error.map_or("too few hits".into(), percent)
        );
        boxes.push([budget as f64, height(box_error)]);
        rectangles.extend(rotated_error.map(|error| [budget as f64, height(error)]));
    }
    let line = |name: &str, colour, points| Line { name: name.to_owned(), colour, dashed: false, points };
    Ok(Chart {
        title: format!("Error at t = −{} with BRSP alone", case.problem.horizon),
        x_label: "budget of guided cells".to_owned(),
        y_label: "error (%)".to_owned(),
        lines: vec![line("boxes", COLOURS[0], boxes), line("rotated rectangles", COLOURS[3], rectangles)],
        labels: Vec::new(),
    })
}

/// Draws every step, and the last one alone with its partition.
fn draw(case: &Case, letter: char, partitioning: Partitioning, out: &Path) -> anyhow::Result<()> {
    let mut report = Analysis::new(&partitioning.options()).keep_partition().run(&case.problem)?;
    report.estimate(&case.problem, SAMPLES)?;
    let Partitioning(grid, budget) = partitioning;
    let title =
        format!("{letter}: --tsp {grid} --brsp guided:{budget}, error {}", percent(case.error(&report)));
    println!("  {title}");

    let mut last = report.clone();
    (last.scene.targets, last.scene.region) = (Vec::new(), None);
    last.steps[..case.problem.horizon - 1].fill(Step::default());
    report.steps.iter_mut().for_each(|step| step.partition.clear());
    for (report, name) in [(report, "all"), (last, "last")] {
        let mut figure = Figure::of_report(&report, None)?;
        figure.title.clone_from(&title);
        // The steps that were blanked are hidden, not empty.
        figure.legend.retain(|key| !key.label.ends_with("empty"));
        let partitions = figure
            .layers
            .iter_mut()
            .filter(|layer| layer.label.as_ref().is_some_and(|label| label.ends_with("partition")));
        partitions.for_each(|layer| layer.style.colour = [0x44; 3]);
        save_svg(&figure.svg(), &out.join(format!("paper-{}-{name}.png", letter.to_ascii_lowercase())))?;
    }
    Ok(())
}
