//! Benchmarks. Each prints a Markdown table, and compares only figures from its own run.

mod flow;
mod methods;
mod relaxation;
mod scaling;
mod synthetic;

use std::path::PathBuf;

use anyhow::{Context, ensure};
use backreach::{Options, Problem};
use backreach_formats::{Example, ProblemFile};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A folder of problem files [default: the bundled examples]
    folder: Option<PathBuf>,
    /// Run only these benchmarks
    #[arg(long, value_delimiter = ',')]
    only: Vec<Benchmark>,
    /// The time limit of each refinement
    #[arg(long, value_name = "SECONDS", default_value_t = 10.0)]
    time_limit: f64,
    /// Where to write the pictures
    #[arg(long, value_name = "FOLDER", default_value = "target/bench")]
    out: PathBuf,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Benchmark {
    /// Time and memory against the number of cells
    Cells,
    /// Refinement of each problem
    Gap,
    /// Error against time, for fixed partitions and for refinement
    Error,
    /// The LP backends side by side
    Backends,
    /// CROWN against the machine's matrix product
    Crown,
    /// Two threads against one
    Threads,
    /// Refinement against horizon, width and states
    Scaling,
    /// The verdict on each problem, and on one with ten times the horizon
    Verdicts,
    /// Forward sets of each problem
    Forward,
    /// A step of the flow against the machine's matrix product
    Flow,
}

/// Problems with their names.
type Problems = [(String, Problem)];

/// Each time is the least of at most this many runs.
const REPEATS: usize = 15;

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let all = load(arguments)?;
    // The paper's methods are measured on loops of its kind.
    let suits = |problem: &Problem| problem.plant.is_linear() && !problem.targets.is_empty();
    let problems: Vec<_> = all.iter().filter(|(_, problem)| suits(problem)).cloned().collect();
    let mut base = Options::default();
    (base.threads, base.time_limit) = (Some(1), Some(arguments.time_limit));
    // Peak memory only ever grows, so its benchmark comes first.
    for &benchmark in <Benchmark as clap::ValueEnum>::value_variants() {
        if arguments.only.is_empty() || arguments.only.contains(&benchmark) {
            match benchmark {
                Benchmark::Cells => scaling::cells()?,
                Benchmark::Gap => methods::gap(&problems, &base)?,
                Benchmark::Error => methods::error(&problems, &base, &arguments.out)?,
                Benchmark::Backends => methods::backends(&problems, &base)?,
                Benchmark::Crown => relaxation::run(&problems)?,
                Benchmark::Threads => scaling::threads()?,
                Benchmark::Scaling => scaling::sizes(&base)?,
                Benchmark::Verdicts => flow::verdicts(&all, &base)?,
                Benchmark::Forward => flow::forward(&all, &base)?,
                Benchmark::Flow => flow::rate()?,
            }
        }
    }
    Ok(())
}

fn load(arguments: &Arguments) -> anyhow::Result<Vec<(String, Problem)>> {
    let Some(folder) = &arguments.folder else {
        return Example::ALL
            .iter()
            .map(|example| Ok((example.name.to_owned(), example.load()?.problem)))
            .collect();
    };
    let entries = std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<anyhow::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    paths.sort();
    ensure!(!paths.is_empty(), "{} holds no .toml problem file", folder.display());
    let name = |path: &PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    paths.iter().map(|path| Ok((name(path), ProblemFile::load(path)?.problem))).collect()
}

/// Starts a table whose columns are separated by `|`.
fn table(title: &str, columns: &str) {
    println!("\n## {title}\n\n| {columns} |\n| --- |{}", " --: |".repeat(columns.matches('|').count()));
}
