//! The flags that choose a problem and the settings of its analysis.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Result, anyhow};
use backreach::{
    Brsp, Caveat, Chaining, Fit, Grid, LpChoice, Options, ParseError, ProblemError, RelaxerChoice, SetChoice,
    SplitterChoice, limits,
};
use backreach_formats::{Example, ProblemFile, quantity};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::numbers::{exact, percent};
use crate::output;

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
    /// Stop after this long with what is proven so far, as 90, 5m or 1h; a bare number is seconds [default: 60]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, help_heading = "Resources", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    /// Stop likewise when the cells take this much memory, as 512M or 2G; a bare number is MiB [default: 1024]
    #[arg(long, value_name = "SIZE", value_parser = quantity::mebibytes, help_heading = "Resources", allow_negative_numbers = true)]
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
    /// Where a cell is split: where that moves the bounds most (gain), or where the controller's enclosure is loosest (influence) [default: gain]
    #[arg(long, value_name = "NAME", value_parser = choice::<SplitterChoice>(SplitterChoice::NAMES), help_heading = "Parts")]
    splitter: Option<SplitterChoice>,
}

const REFINEMENT: &str = "Refinement (the default)";
const PARTITIONS: &str =
    "Fixed partitions (with no refinement and no time limit, unless they are asked for too)";

/// The settings of `run` alone.
#[derive(clap::Args, Default)]
pub(crate) struct Method {
    /// The shape of the cells [default: box; polytope with --fit union]
    #[arg(long, value_name = "SHAPE", value_parser = choice::<SetChoice>(SetChoice::NAMES), help_heading = "Parts")]
    set: Option<SetChoice>,
    /// Refine until each step's box is proven within this share of the true set's, as 0.01 or 1%: by volume, or with --forward by side [default: 0.01]
    #[arg(long, value_name = "SHARE", help_heading = REFINEMENT, allow_negative_numbers = true)]
    gap: Option<Gap>,
    /// What the gap measures: the bounding box, or the union of the cells as well [default: box]
    #[arg(long, value_name = "WHAT", value_parser = choice::<Fit>(Fit::NAMES), help_heading = REFINEMENT)]
    fit: Option<Fit>,
    /// Cells along each axis of a target, as 4x2, or 4 for every axis [default: 1]
    #[arg(long, value_name = "GRID", help_heading = PARTITIONS)]
    tsp: Option<Grid>,
    /// Cells of each backreachable set, the states that some control drives into the next set: none, uniform:3x2, uniform:3, or guided:9 for at most 9 [default: none]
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
    gap_in_percent: bool,
}

impl Source {
    pub(crate) fn load(self, method: Method) -> Result<Job> {
        let mut file = match &self.problem {
            Some(path) => ProblemFile::load(path)?,
            None => Example::find(&self.example.unwrap_or_default())?.load()?,
        };
        file.warnings().iter().for_each(|doubt| output::warn(doubt));
        file.problem.horizon = self.horizon.unwrap_or(file.problem.horizon);
        let (mut options, mut flags) = (Options::default(), Vec::new());
        flags.extend(self.horizon.map(|_| "horizon"));
        macro_rules! take {
            ($from:ident: $($field:ident),+) => {$(
                flags.extend($from.$field.is_some().then_some(stringify!($field)));
                options.$field = $from.$field;
            )+};
        }
        take!(self: time_limit, memory_limit, threads, relaxer, lp, splitter);
        options.gap = method.gap.map(|gap| gap.share);
        flags.extend(method.gap.map(|_| "gap"));
        take!(method: set, fit, tsp, brsp, min_volume, chaining);
        let options = options.over(file.options.clone());
        let problem = &file.problem;
        tracing::info!(states = problem.states(), horizon = problem.horizon, ?options, "loaded the problem");
        let inputs = if self.problem.is_some() { file.sources().to_vec() } else { Vec::new() };
        Ok(Job { file, options, inputs, flags, gap_in_percent: method.gap.is_some_and(|gap| gap.in_percent) })
    }
}

impl Job {
    /// Warns of a gap that was probably meant as a percentage.
    pub(crate) fn warn_of_wide_gap(&self) {
        if let Some(gap) =
            self.options.gap.filter(|gap| (1.0..f64::INFINITY).contains(gap) && !self.gap_in_percent)
        {
            let (given, excess) = (exact(gap), percent(gap));
            output::warn(&format!(
                "a gap of {given} is {excess}, so the sets may be loose; for {given}%, give --gap {given}%."
            ));
        }
    }

    /// Adds the doubts that reading the problem raised, and warned of, to the caveats of its result. Returns the
    /// caveats that are yet to be shown.
    pub(crate) fn add_doubts(&self, caveats: &mut Vec<Caveat>) -> Vec<Caveat> {
        let unseen = caveats.clone();
        caveats.extend(self.file.warnings().iter().map(|doubt| Caveat::new("labels", doubt)));
        unseen
    }

    /// The first of these settings that was given as a flag, as it is typed.
    pub(crate) fn flag_among(&self, settings: &[&str]) -> Option<String> {
        let given = settings.iter().find(|setting| self.flags.contains(setting))?;
        Some(format!("--{}", given.replace('_', "-")))
    }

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

/// A gap as it was typed.
#[derive(Clone, Copy)]
struct Gap {
    share: f64,
    in_percent: bool,
}

impl FromStr for Gap {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self { share: quantity::share(text)?, in_percent: text.contains('%') })
    }
}
