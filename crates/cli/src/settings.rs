//! The flags that choose a problem and the settings of its analysis.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Result, anyhow};
use backreach::{
    Brsp, Chaining, Fit, Grid, LpChoice, Options, ParseError, ProblemError, RelaxerChoice, SetChoice, limits,
};
use backreach_formats::{Example, ProblemFile};
use clap::builder::{PossibleValuesParser, TypedValueParser};

/// The problem, and the settings that `run` and `verify` share.
#[derive(clap::Args)]
pub(crate) struct Source {
    /// The problem file, TOML or JSON
    #[arg(required_unless_present = "example", conflicts_with = "example")]
    problem: Option<PathBuf>,
    /// Take a bundled example as the problem; `backreach example` lists them
    #[arg(long, value_name = "NAME")]
    example: Option<String>,
    /// The number of steps, in place of the problem's horizon
    #[arg(long, value_name = "N", value_parser = count(limits::HORIZON), allow_negative_numbers = true)]
    horizon: Option<usize>,
    /// Stop after this long with what is proven so far [default: 60; none for fixed partitions]
    #[arg(long, value_name = "SECONDS", help_heading = "Resources", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    /// Stop likewise when the cells of a refinement take this much memory [default: 1024]
    #[arg(long, value_name = "MIB", help_heading = "Resources", allow_negative_numbers = true)]
    memory_limit: Option<usize>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Resources", allow_negative_numbers = true)]
    threads: Option<usize>,
    /// How the controller is bounded [default: crown]
    #[arg(long, value_name = "NAME", value_parser = choice::<RelaxerChoice>(RelaxerChoice::NAMES), help_heading = "Parts")]
    relaxer: Option<RelaxerChoice>,
    /// The solver of linear programs; its answers are checked [default: simplex]
    #[arg(long, value_name = "NAME", value_parser = choice::<LpChoice>(LpChoice::NAMES), help_heading = "Parts")]
    lp: Option<LpChoice>,
}

const REFINEMENT: &str = "Refinement (the default)";
const PARTITIONS: &str = "Fixed partitions (with no refinement, unless --gap or --fit is given too)";

/// The settings of `run` alone.
#[derive(clap::Args, Default)]
pub(crate) struct Method {
    /// The shape of the cells [default: box; polytope with --fit union]
    #[arg(long, value_name = "SHAPE", value_parser = choice::<SetChoice>(SetChoice::NAMES), help_heading = "Parts")]
    set: Option<SetChoice>,
    /// Refine until each step's volume is proven within this share of the true one, as 0.01 or 1% [default: 0.01]
    #[arg(long, value_name = "SHARE", value_parser = share, help_heading = REFINEMENT, allow_negative_numbers = true)]
    gap: Option<f64>,
    /// What the gap measures: the bounding box, or the union of the cells as well [default: box]
    #[arg(long, value_name = "WHAT", value_parser = choice::<Fit>(Fit::NAMES), help_heading = REFINEMENT)]
    fit: Option<Fit>,
    /// Cells along each axis of a target, as 4x2, or 4 for every axis [default: 1]
    #[arg(long, value_name = "GRID", help_heading = PARTITIONS)]
    tsp: Option<Grid>,
    /// Cells of each backreachable set: none, uniform:3x2, uniform:3, or guided:9 for at most 9 [default: none]
    #[arg(long, value_name = "RULE", help_heading = PARTITIONS)]
    brsp: Option<Brsp>,
    /// Guided partitioning leaves cells of at most this volume whole [default: 0]
    #[arg(long, value_name = "VOLUME", help_heading = PARTITIONS, allow_negative_numbers = true)]
    min_volume: Option<f64>,
    /// Whether a cell must reach the target through all later steps, or just the next set [default: multi-step]
    #[arg(long, value_name = "HOW", value_parser = choice::<Chaining>(Chaining::NAMES), help_heading = PARTITIONS)]
    chaining: Option<Chaining>,
}

/// A problem with its settings, the flags having overridden the file.
pub(crate) struct Job {
    pub(crate) file: ProblemFile,
    pub(crate) options: Options,
    /// The files that were read.
    pub(crate) inputs: Vec<PathBuf>,
    /// The flags that were given.
    flags: Vec<&'static str>,
}

impl Source {
    pub(crate) fn load(self, method: Method) -> Result<Job> {
        let mut file = match &self.problem {
            Some(path) => ProblemFile::load(path)?,
            None => Example::find(&self.example.unwrap_or_default())?.load()?,
        };
        file.problem.horizon = self.horizon.unwrap_or(file.problem.horizon);
        let (mut options, mut flags) = (Options::default(), Vec::new());
        flags.extend(self.horizon.map(|_| "horizon"));
        macro_rules! take {
            ($from:ident: $($field:ident),+) => {$(
                flags.extend($from.$field.is_some().then_some(stringify!($field)));
                options.$field = $from.$field;
            )+};
        }
        take!(self: time_limit, memory_limit, threads, relaxer, lp);
        take!(method: set, gap, fit, tsp, brsp, min_volume, chaining);
        let options = options.over(file.options.clone());
        let problem = &file.problem;
        tracing::info!(states = problem.states(), horizon = problem.horizon, ?options, "loaded the problem");
        let inputs = if self.problem.is_some() { file.sources().to_vec() } else { Vec::new() };
        Ok(Job { file, options, inputs, flags })
    }
}

impl Job {
    /// The fault with its place: a flag, or a line of the file.
    pub(crate) fn locate(&self, error: &ProblemError) -> anyhow::Error {
        let name = error.key.trim_start_matches("analysis.");
        if self.flags.contains(&name) {
            anyhow!("--{} {}", name.replace('_', "-"), error.message)
        } else {
            self.file.locate(error).into()
        }
    }
}

/// Reads one of `names`, which the help lists.
pub(crate) fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = ParseError> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// Reads a whole number from 1 to `most`.
pub(crate) fn count(most: usize) -> impl Fn(&str) -> Result<usize, String> + Clone {
    move |text| {
        let count = text.parse().ok().filter(|count| (1..=most).contains(count));
        count.ok_or_else(|| format!("give a whole number from 1 to {most}"))
    }
}

fn share(text: &str) -> Result<f64, &'static str> {
    let (number, unit) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    number.trim().parse().map(|value: f64| value / unit).map_err(|_| "give a number, such as 0.01 or 1%")
}
