//! Refinement to a proven gap.
//!
//! Each step has a search over tubes. It starts from one tube for each target, made from the bounds of the
//! step before it, and the unfinished searches share the work equally.

mod blame;
mod bound;
mod inner;
mod model;
mod search;
mod tighten;
mod tube;
mod witness;

use backreach_sets::{Aabb, Polytope};
pub(crate) use bound::Bounder;
pub(crate) use model::{Ends, Modeller};
pub(crate) use search::{Search, Setting};
pub(crate) use tube::Tube;
pub(crate) use witness::{Finder, Quest};

use crate::driver::{Crew, Job, spread};
use crate::{ProblemError, Progress, Report, Stats, Step, Stop, UnionVolumes};

/// The effort, a few hundredths of a second, after which a search shares the time with the next step's.
pub(crate) const HEAD_START: u64 = 500_000_000;

/// When a search is finished.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    /// The outer box is within this gap of the witnesses' box.
    Box(f64),
    /// So is the union of the cells, of that of the inner cells.
    Union(f64),
    /// There is a witness, or no tube is left.
    Witness,
}

impl Goal {
    /// How far inside its sets a witness is aimed, as a share of their size.
    fn inset(self) -> f64 {
        match self {
            Self::Box(gap) | Self::Union(gap) => (0.01 * gap).min(1e-3),
            Self::Witness => 1e-4,
        }
    }
}

/// The searches of all steps so far.
pub(crate) struct Refinement<'a, 'b> {
    job: Job<'a>,
    setting: Setting<'a, 'b>,
    searches: Vec<Search>,
    /// For each step, a box around its true set. A step past their end is empty.
    pub(crate) fences: Vec<Aabb>,
}

pub(crate) fn run(
    job: Job<'_>,
    targets: &[Polytope],
    goal: Goal,
    start: Option<Report>,
) -> Result<Report, ProblemError> {
    let crew = Crew::new(job.threads, move || Bounder::new(job));
    let mut refinement = Refinement::new(job, Setting { crew: &crew, goal, targets, start: None });
    let (first, mut stats) =
        start.map_or((Vec::new(), Stats::default()), |report| (report.steps, report.stats));
    let limit = refinement.work(&first, |_| true)?;
    stats += refinement.stats();
    let steps = refinement.into_steps(&first);
    let (Goal::Box(gap) | Goal::Union(gap)) = goal else { unreachable!() };
    let within = |reached: Option<f64>| reached.is_some_and(|reached| reached <= gap);
    let reached =
        steps.iter().all(|step| within(step.gap) && step.union.is_none_or(|union| within(union.gap())));
    let stop = if reached { Stop::GapReached } else { limit.unwrap_or(Stop::Precision) };
    Ok(Report { steps, stop, stats, ..Report::default() })
}

impl<'a, 'b> Refinement<'a, 'b> {
    pub(crate) fn new(job: Job<'a>, setting: Setting<'a, 'b>) -> Self {
        Self { job, setting, searches: Vec::new(), fences: Vec::new() }
    }

    /// Works until every search is finished, a limit is reached, or `wanted` says no. `first` may hold
    /// each step's result by another method.
    pub(crate) fn work(
        &mut self,
        first: &[Step],
        mut wanted: impl FnMut(&Self) -> bool,
    ) -> Result<Option<Stop>, ProblemError> {
        let horizon = self.job.system.problem.horizon;
        let mut limit = None;
        while wanted(self) {
            let full = self.searches.iter().map(Search::bytes).sum::<usize>() > self.job.memory;
            limit = limit.or(self.job.watch.stop()).or(full.then_some(Stop::MemoryLimit));
            let ripe = |search: &Search| search.finished || search.effort > HEAD_START;
            let waiting = self.searches.iter().filter(|search| !search.finished);
            let least = waiting.map(|search| search.effort).min();
            let due = self.searches.last().is_none_or(|last| limit.is_none() && ripe(last));
            if self.searches.len() < horizon && due {
                self.seed(first)?;
            } else if let Some(least) = least.filter(|_| limit.is_none()) {
                self.advance(least + HEAD_START);
            } else {
                break;
            }
        }
        Ok(limit)
    }

    /// Advances every unfinished search that has had at most this much effort, side by side.
    fn advance(&mut self, effort: u64) {
        let due = self
            .searches
            .iter_mut()
            .enumerate()
            .filter(|(_, search)| !search.finished && search.effort <= effort);
        let advance =
            |(index, search): (usize, &mut Search)| (index, search.advance(self.setting, &self.fences));
        for (index, cells) in spread(self.job.threads, due.collect(), advance) {
            let search = &mut self.searches[index];
            if search.finished {
                let (gap, tubes, cells) = (search.gap(), search.live(), search.stats.cells);
                tracing::debug!(t = -(index as i64) - 1, gap, tubes, cells, "finished a step");
            }
            match search.bounds() {
                Some(bounds) => self.fences[index].restrict(bounds.sides()),
                None => self.empty_from(index),
            }
            self.compact(index);
            self.job.watch.report(cells, || {
                let first = self.searches.iter().position(|search| !search.finished).unwrap_or(index);
                Progress { gap: self.searches[first].gap(), step: Some(first + 1), ..Progress::default() }
            });
        }
    }

    /// A step with no true state leaves none for the steps before it.
    fn empty_from(&mut self, index: usize) {
        self.fences.truncate(index);
        for search in &mut self.searches[index..] {
            let stats = search.stats;
            *search = Search::new(self.job.system, self.setting.goal, []);
            (search.stats, search.finished) = (stats, true);
        }
    }

    /// Starts the search of the next step.
    fn seed(&mut self, first: &[Step]) -> Result<(), ProblemError> {
        let (system, index, targets) = (self.job.system, self.searches.len(), self.setting.targets);
        let mut fence = None;
        if index == 0 {
            for target in targets {
                fence = Aabb::hull(fence.iter().chain(&system.backreachable(target, 1)?));
            }
        } else if let Some(next) = self.fences.get(index - 1) {
            fence = system.backreachable(&next.clone().into(), index + 1)?;
        }
        let mut tubes = Vec::new();
        if let Some(fence) = narrowed(fence, first.get(index)) {
            let ends = || {
                targets.iter().enumerate().map(|(i, target)| Tube::new(system, i, &target.bounds)).collect()
            };
            let shorter = self.searches.last().map_or_else(ends, |search| merged(search.tubes()));
            tubes.extend(shorter.into_iter().filter_map(|tube| tube.extended(system, &fence)));
            self.fences.push(fence);
        }
        self.searches.push(Search::new(system, self.setting.goal, tubes));
        self.compact(index.saturating_sub(1));
        Ok(())
    }

    /// Frees the routes of a search that is finished and has been built upon.
    fn compact(&mut self, index: usize) {
        if self.searches[index].finished && index + 1 < self.searches.len() {
            self.searches[index].compact();
        }
    }

    pub(crate) fn searches(&self) -> &[Search] {
        &self.searches
    }

    pub(crate) fn stats(&self) -> Stats {
        let mut stats = Stats::default();
        self.searches.iter().for_each(|search| stats += search.stats);
        stats
    }

    /// Every step's result. One that a limit left with no search gets one box.
    fn into_steps(self, first: &[Step]) -> Vec<Step> {
        let (system, goal, nowhere) = (self.job.system, self.setting.goal, Aabb::default());
        let step = |(index, search): (usize, Search)| {
            search.into_step(system, goal, index + 1, self.fences.get(index).unwrap_or(&nowhere))
        };
        let mut steps: Vec<_> = self.searches.into_iter().enumerate().map(step).collect();
        for index in steps.len()..system.problem.horizon {
            let before =
                steps[index - 1].bounds.as_ref().and_then(|next| system.backreachable_in_haste(next));
            let bounds = narrowed(before, first.get(index));
            let mut step = Step {
                cells: bounds.iter().cloned().map(Polytope::from).collect(),
                bounds,
                ..Step::default()
            };
            step.gap = system.scale.step_gap(&step);
            let outer = step.bounds.as_ref().map_or(0.0, Aabb::volume).min(f64::INFINITY);
            step.union =
                matches!(goal, Goal::Union(_)).then_some(UnionVolumes { outer, inner: 0.0, exact: true });
            steps.push(step);
        }
        steps
    }
}

/// The part of a box within the step's result by another method, if there is any.
fn narrowed(bounds: Option<Aabb>, other: Option<&Step>) -> Option<Aabb> {
    let mut bounds = bounds?;
    if let Some(other) = other {
        bounds.restrict(other.bounds.as_ref()?.sides());
    }
    (!bounds.is_empty()).then_some(bounds)
}

/// One tube for each target, around all that end in it.
fn merged<'t>(tubes: impl Iterator<Item = &'t Tube>) -> Vec<Tube> {
    let mut merged = std::collections::BTreeMap::<usize, Tube>::new();
    for tube in tubes {
        merged.entry(tube.target).and_modify(|hull| hull.include(tube)).or_insert_with(|| tube.clone());
    }
    merged.into_values().collect()
}
