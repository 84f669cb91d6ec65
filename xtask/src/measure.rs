//! The paper's measure: the excess volume of the last step's box over that of the true set.

use anyhow::ensure;
use backreach::{Aabb, Analysis, Brsp, Grid, Interval, Options, Problem, Report};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The number of targets that errors and times are averaged over.
const TARGETS: usize = 5;
/// The most places tried for them.
const DRAWS: usize = 20;
/// How closely the true box is pinned down, and the most seconds spent on it.
pub(crate) const TRUTH_GAP: f64 = 1e-4;
const TRUTH_SECONDS: f64 = 2.0;
/// A run that takes longer than this in all is not repeated further.
const REPEAT_SECONDS: f64 = 0.25;

/// The paper's `([n, n], b)`: target cells along each axis, and the budget of guided cells.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Partitioning(pub(crate) usize, pub(crate) usize);

impl Partitioning {
    pub(crate) fn options(self) -> Options {
        let mut options = Options::default();
        options.tsp = Some(Grid(vec![self.0]));
        options.brsp = Some(if self.1 == 1 { Brsp::None } else { Brsp::Guided(self.1) });
        options.threads = Some(1);
        options
    }
}

/// A problem with one target, and the true box of its last step.
pub(crate) struct Case {
    pub(crate) problem: Problem,
    /// The volume of the box of replayed states, which lies inside the true box.
    volume: f64,
    /// By how much the true volume may exceed it.
    pub(crate) doubt: f64,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Measurement {
    pub(crate) error: f64,
    pub(crate) seconds: f64,
    pub(crate) lps: f64,
}

impl Case {
    /// `None` if the last step's set is empty or flat, so that no error is defined.
    pub(crate) fn new(problem: Problem) -> anyhow::Result<Option<Self>> {
        let mut options = Options::default();
        (options.gap, options.time_limit) = (Some(TRUTH_GAP), Some(TRUTH_SECONDS));
        let report = Analysis::new(&options).run(&problem)?;
        let witnesses = report.steps.last().into_iter().flat_map(|step| &step.witnesses);
        let volume =
            Aabb::around(witnesses.map(|witness| &witness.state[..])).map_or(0.0, |hull| hull.volume());
        Ok((volume > 0.0).then(|| Self { problem, volume, doubt: last_volume(&report) / volume - 1.0 }))
    }

    pub(crate) fn error(&self, report: &Report) -> f64 {
        last_volume(report) / self.volume - 1.0
    }

    pub(crate) fn measure(&self, options: &Options, repeats: usize) -> anyhow::Result<Measurement> {
        let report = quickest(&self.problem, options, repeats)?;
        Ok(Measurement {
            error: self.error(&report),
            seconds: report.stats.seconds,
            lps: report.stats.lps as f64,
        })
    }
}

/// The quickest of some runs, which is the one that other programs disturbed least.
pub(crate) fn quickest(problem: &Problem, options: &Options, repeats: usize) -> anyhow::Result<Report> {
    let analysis = Analysis::new(options);
    let mut report = analysis.run(problem)?;
    for _ in 1..repeats.min((REPEAT_SECONDS / report.stats.seconds) as usize) {
        report.stats.seconds = report.stats.seconds.min(analysis.run(problem)?.stats.seconds);
    }
    Ok(report)
}

pub(crate) fn percent(ratio: f64) -> String {
    match ratio {
        ..TRUTH_GAP => format!("under {}%", 100.0 * TRUTH_GAP),
        ..0.1 => format!("{:.2}%", 100.0 * ratio),
        _ => format!("{:.1}%", 100.0 * ratio),
    }
}

/// An error as a chart shows it: in percent, and no lower than can be measured.
pub(crate) fn height(error: f64) -> f64 {
    100.0 * error.max(TRUTH_GAP)
}

fn last_volume(report: &Report) -> f64 {
    report.steps.last().and_then(|step| step.bounds.as_ref()).map_or(0.0, Aabb::volume)
}

/// Copies of the box of the problem's target, moved along the positive first axis to between 0.5 and 1.5
/// times its distance from the origin.
pub(crate) fn scatter(problem: &Problem, seed: u64) -> anyhow::Result<Vec<Case>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut target = problem.targets[0].bounds.clone();
    ensure!(target.is_finite(), "the first target needs `lower` and `upper`, so that it can be moved");
    let side = target.sides()[0];
    let draw = |_| {
        let centre = side.middle().abs().max(side.width()) * random.random_range(0.5..1.5);
        target.sides_mut()[0] = Interval::around(centre, side.width() / 2.0);
        let mut problem = problem.clone();
        problem.targets = vec![target.clone().into()];
        Case::new(problem).transpose()
    };
    let cases = (0..DRAWS).filter_map(draw).take(TARGETS).collect::<anyhow::Result<Vec<_>>>()?;
    ensure!(!cases.is_empty(), "no moved target is reached by a set with volume; try a shorter --horizon");
    Ok(cases)
}

/// The mean over the cases.
pub(crate) fn mean(cases: &[Case], options: &Options, repeats: usize) -> anyhow::Result<Measurement> {
    let count = cases.len() as f64;
    cases.iter().try_fold(Measurement::default(), |mean, case| {
        let Measurement { error, seconds, lps } = case.measure(options, repeats)?;
        Ok(Measurement {
            error: mean.error + error / count,
            seconds: mean.seconds + seconds / count,
            lps: mean.lps + lps / count,
        })
    })
}

#[cfg(test)]
mod tests {
    use backreach_formats::Example;

    use super::*;

    #[test]
    fn hybrid_partitioning_goes_below_the_floor_of_brsp() {
        let problem = Example::find("double_integrator").unwrap().load().unwrap().problem;
        let cases = scatter(&problem, 1).unwrap();
        assert_eq!(cases.len(), TARGETS);
        let error = |tsp, budget| mean(&cases, &Partitioning(tsp, budget).options(), 1).unwrap().error;
        let (floor, hybrid) = (error(1, 144), error(4, 9));
        assert!(0.0 <= hybrid && hybrid < floor && floor < error(1, 1), "{hybrid} against {floor}");
    }
}
