//! Settings and parts, and which methods answer which question.

mod backward;
mod caveats;
mod forward;
pub(crate) mod options;
pub(crate) mod shards;
mod verify;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use backreach_lp::LpBackend;
use backreach_partition::{Partitioner, Splitter};
use backreach_relax::Relaxer;
use backreach_sets::SetRepresentation;
use backward::Extent;
use options::{Brsp, Chaining, Fit, Options, SetChoice};

use crate::closed_loop::{ClosedLoop, Question};
use crate::methods::hybrid::{self, Lookahead};
use crate::methods::tubes::Goal;
use crate::methods::{Job, TargetCell};
use crate::problem::{Problem, ProblemError};
use crate::results::{Caveat, Report, Scene, Verification, estimate};
use crate::runtime::{Observer, Progress, Stop, Watch, with_threads};

const DEFAULT_GAP: f64 = 0.01;
const DEFAULT_SECONDS: f64 = 60.0;
const DEFAULT_MEBIBYTES: usize = 1024;

/// Sampling gets this long even after an analysis that took all of its time.
const LEAST_SAMPLING_SECONDS: f64 = 0.25;

/// A method, ready to be run on any number of problems.
///
/// [`Options`] name the built-in parts; the `with_` methods replace them with any others.
#[derive(Clone)]
pub struct Analysis {
    options: Options,
    relaxer: Arc<dyn Relaxer>,
    backend: Arc<dyn LpBackend>,
    representation: Arc<dyn SetRepresentation>,
    target_partitioner: Option<Arc<dyn Partitioner>>,
    partitioner: Option<Arc<dyn Partitioner>>,
    splitter: Arc<dyn Splitter>,
    keep_partition: bool,
    cancel: Option<Arc<AtomicBool>>,
    observer: Option<Observer>,
}

impl Default for Analysis {
    /// Refinement to a gap of 1%, for at most a minute.
    fn default() -> Self {
        Self::new(&Options::default())
    }
}

impl Analysis {
    /// The analysis that these options describe. They are checked when it runs, against the problem.
    pub fn new(options: &Options) -> Self {
        let default_set = if options.fit == Some(Fit::Union) { SetChoice::Polytope } else { SetChoice::Box };
        let min_volume = options.min_volume.unwrap_or(0.0);
        Self {
            options: options.clone(),
            relaxer: options.relaxer.unwrap_or_default().relaxer(),
            backend: options.lp.unwrap_or_default().backend(),
            representation: options.set.unwrap_or(default_set).representation(),
            target_partitioner: options.tsp.clone().map(|grid| Brsp::Uniform(grid).partitioner(0.0)),
            partitioner: options.brsp.as_ref().map(|brsp| brsp.partitioner(min_volume)),
            splitter: options.splitter.unwrap_or_default().splitter(),
            keep_partition: false,
            cancel: None,
            observer: None,
        }
    }

    /// Bounds the controller with `relaxer`.
    #[must_use]
    pub fn with_relaxer(self, relaxer: impl Relaxer + 'static) -> Self {
        Self { relaxer: Arc::new(relaxer), ..self }
    }

    /// Solves linear programs with `backend`.
    #[must_use]
    pub fn with_backend(self, backend: impl LpBackend + 'static) -> Self {
        Self { backend: Arc::new(backend), ..self }
    }

    /// Gives cells the shape that `representation` chooses.
    #[must_use]
    pub fn with_representation(self, representation: impl SetRepresentation + 'static) -> Self {
        Self { representation: Arc::new(representation), ..self }
    }

    /// Partitions each target with `partitioner`, in the place of [`Options::tsp`].
    #[must_use]
    pub fn with_target_partitioner(mut self, partitioner: impl Partitioner + 'static) -> Self {
        self.options.tsp = None;
        self.options.chaining.get_or_insert_default();
        Self { target_partitioner: Some(Arc::new(partitioner)), ..self }
    }

    /// Partitions each backreachable set with `partitioner`, in the place of [`Options::brsp`].
    #[must_use]
    pub fn with_partitioner(mut self, partitioner: impl Partitioner + 'static) -> Self {
        self.options.brsp = None;
        self.options.chaining.get_or_insert_default();
        Self { partitioner: Some(Arc::new(partitioner)), ..self }
    }

    /// Splits the tubes and the cells of the flow where `splitter` says.
    #[must_use]
    pub fn with_splitter(self, splitter: impl Splitter + 'static) -> Self {
        Self { splitter: Arc::new(splitter), ..self }
    }

    /// Fills in [`Step::partition`](crate::Step::partition) under fixed partitions. The sets are the same.
    #[must_use]
    pub fn keep_partition(self) -> Self {
        Self { keep_partition: true, ..self }
    }

    /// Ends the analysis, with sound results, soon after `flag` becomes true.
    #[must_use]
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Calls `observer` at most twenty times a second, from any of the analysis's threads.
    #[must_use]
    pub fn on_progress(self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Bounds the states that reach a target, for each step of the horizon.
    ///
    /// # Errors
    /// If the problem or a setting is invalid, or a set is unbounded and needs a region.
    pub fn run(&self, problem: &Problem) -> Result<Report, ProblemError> {
        self.run_shard(problem, 0, 1, |_| {})
    }

    /// Decides whether a run from the initial set can enter a target, leave the safe set or miss the goal within the
    /// horizon, step 0 included. It chooses its own splits, so partitions, the gap and the shape of cells play no part.
    ///
    /// # Errors
    /// If the problem or a setting is invalid, or there is no initial set or nothing to verify.
    pub fn verify(&self, problem: &Problem) -> Result<Verification, ProblemError> {
        self.with_job(problem, Question::Verdict, self.options.time_limit.unwrap_or(DEFAULT_SECONDS), |job| {
            let mut verification = verify::run(Job { representation: &backreach_sets::Boxes, ..job })?;
            verification.caveats.extend(self.unused_parts(job.system));
            verification.stats.seconds = job.watch.seconds();
            Ok(verification)
        })
    }

    /// Bounds the states that runs from the initial set reach at each step of the horizon, to the gap.
    ///
    /// # Errors
    /// If the problem or a setting is invalid, or there is no initial set.
    pub fn forward(&self, problem: &Problem) -> Result<Report, ProblemError> {
        self.with_job(problem, Question::Forward, self.options.time_limit.unwrap_or(DEFAULT_SECONDS), |job| {
            let mut report = forward::run(job, self.options.gap.unwrap_or(DEFAULT_GAP))?;
            report.caveats.extend(self.unused_parts(job.system));
            report.stats.seconds = job.watch.seconds();
            Ok(report)
        })
    }

    /// The caveat of the parts that were chosen and that no method uses on this question.
    fn unused_parts(&self, system: &ClosedLoop<'_>) -> Option<Caveat> {
        let (has_lps, has_splits, by) = match system.question {
            Question::Backward => (true, self.options.refines(), "the paper's algorithm"),
            Question::Forward => (false, true, "forward sets"),
            Question::Verdict => {
                (system.suits_lps() && !system.every_instant, true, "the verdict on this loop")
            }
        };
        let default = Self::default();
        let differs =
            |own: &dyn fmt::Debug, default: &dyn fmt::Debug| format!("{own:?}") != format!("{default:?}");
        let parts = [
            ("the relaxer", !has_lps && differs(&self.relaxer, &default.relaxer)),
            ("the LP backend", !has_lps && differs(&self.backend, &default.backend)),
            ("the splitter", !has_splits && differs(&self.splitter, &default.splitter)),
        ];
        let unused: Vec<&str> =
            parts.into_iter().filter_map(|(name, unused)| unused.then_some(name)).collect();
        let message = format!("{} that was chosen plays no role in {by}", unused.join(" and "));
        (!unused.is_empty()).then(|| Caveat::new("unused-part", message))
    }

    /// As [`Report::estimate`], on this analysis's threads. It samples until the analysis is cancelled, or until what
    /// the report left of the time limit has passed; steps that it did not reach have no estimate.
    ///
    /// # Errors
    /// As [`Report::estimate`].
    pub fn estimate(
        &self,
        report: &mut Report,
        problem: &Problem,
        samples: usize,
    ) -> Result<(), ProblemError> {
        let seconds = (self.seconds_to_run() - report.stats.seconds).max(LEAST_SAMPLING_SECONDS);
        self.with_job(problem, Question::Backward, seconds, |job| {
            estimate::fill_in(report, job.system, samples, job.watch, job.threads)
        })
    }

    fn seconds_to_run(&self) -> f64 {
        self.options.time_limit.unwrap_or(if self.options.refines() {
            DEFAULT_SECONDS
        } else {
            f64::INFINITY
        })
    }

    fn memory(&self) -> usize {
        self.options.memory_limit.unwrap_or(DEFAULT_MEBIBYTES).saturating_mul(1 << 20)
    }

    /// Analyses the `index`-th of `count` equal shares of the target cells, after showing them all to `inspect`.
    fn run_shard(
        &self,
        problem: &Problem,
        index: usize,
        count: usize,
        inspect: impl FnOnce(&[TargetCell]) + Send,
    ) -> Result<Report, ProblemError> {
        self.with_job(problem, Question::Backward, self.seconds_to_run(), |job| {
            let (all, coarser) = self.target_cells(job.system)?;
            inspect(&all);
            let cells = &all[all.len() * index / count..all.len() * (index + 1) / count];
            let lookahead = if self.options.chaining == Some(Chaining::OneStep) {
                Lookahead::NextSet
            } else {
                Lookahead::Target
            };
            let fixed = || hybrid::run(job, cells, lookahead, self.keep_partition);
            let mut report = if self.options.refines() {
                let start = self.partitioner.is_some().then(fixed).transpose()?;
                let extent = if count == 1 { Extent::Whole } else { Extent::Shard };
                backward::run(job, cells, extent, self.goal(problem.states(), count), start)?
            } else {
                let report = fixed()?;
                Report { caveats: caveats::of_sets(job.system, &report, None), ..report }
            };
            report.caveats.extend(self.unused_parts(job.system));
            if report.stop == Stop::Finished {
                report.stop = coarser.unwrap_or(report.stop);
            }
            report.scene = Scene::of_loop(job.system);
            report.stats.seconds = job.watch.seconds();
            tracing::info!(stop = %report.stop, cells = report.stats.cells, lps = report.stats.lps, "done");
            Ok(report)
        })
    }

    fn target_cells(&self, system: &ClosedLoop<'_>) -> Result<(Vec<TargetCell>, Option<Stop>), ProblemError> {
        if system.hazards.is_empty() {
            let message =
                "is missing; backward sets need a [[target]], or a [safe] set whose ways out are the targets";
            return Err(ProblemError::new("target", message));
        }
        let whole = backward::targets(system)?;
        match &self.target_partitioner {
            Some(partitioner) => backward::partition(system, whole, &**partitioner, self.memory()),
            None => Ok((whole, None)),
        }
    }

    fn goal(&self, states: usize, shares: usize) -> Goal {
        let gap = self.options.gap.unwrap_or(DEFAULT_GAP);
        // Each face of a merged box may come from another share.
        let gap = if shares > 1 { (1.0 + gap).powf(0.5 / states as f64) - 1.0 } else { gap };
        if self.options.fit == Some(Fit::Union) { Goal::Union(gap) } else { Goal::Box(gap) }
    }

    fn with_job<R: Send>(
        &self,
        problem: &Problem,
        question: Question,
        seconds: f64,
        task: impl FnOnce(Job<'_>) -> Result<R, ProblemError> + Send,
    ) -> Result<R, ProblemError> {
        let options = &self.options;
        let watch = Watch::new(seconds, self.memory(), self.cancel.clone(), self.observer.clone());
        let system = self.prepare(problem, question)?;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        with_threads(options.threads.unwrap_or_else(cores), |threads| {
            tracing::info!(threads, states = system.states, horizon = problem.horizon, "{self:?}");
            task(Job {
                system: &system,
                relaxer: &*self.relaxer,
                backend: &*self.backend,
                representation: &*self.representation,
                partitioner: self.partitioner.as_deref().unwrap_or(&backreach_partition::Whole),
                splitter: &*self.splitter,
                watch: &watch,
                threads,
            })
        })
    }

    fn prepare<'a>(&self, problem: &'a Problem, question: Question) -> Result<ClosedLoop<'a>, ProblemError> {
        let system = ClosedLoop::new(problem, question)?;
        self.options.validate(problem)?;
        Ok(system)
    }
}

impl fmt::Debug for Analysis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Analysis")
            .field("relaxer", &self.relaxer)
            .field("backend", &self.backend)
            .field("representation", &self.representation)
            .field("target_partitioner", &self.target_partitioner)
            .field("partitioner", &self.partitioner)
            .field("splitter", &self.splitter)
            .field("chaining", &self.options.chaining.unwrap_or_default())
            .field("refines", &self.options.refines())
            .field("gap", &self.options.gap.unwrap_or(DEFAULT_GAP))
            .field("fit", &self.options.fit.unwrap_or_default())
            .finish_non_exhaustive()
    }
}
