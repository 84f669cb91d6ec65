//! The tree that proves every run from the initial set clear of the hazards.

use std::collections::{BTreeMap, VecDeque};

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Polytope};

use super::bundle::Bundle;
use super::cell::Cell;
use super::merge;
use super::tuning::{BATCH, KEPT_FORMS, POINT_DEPTH};
use super::watchman::{Alarm, Doubt, Watchman};
use crate::closed_loop::{Simulator, Work, Zonotope};
use crate::geometry::nowhere;
use crate::methods::{Guess, Job};
use crate::runtime::{Turn, Workers};

/// A cell whose runs are proven clear before some step.
struct Open {
    cell: Cell,
    undecided: usize,
}

/// Some runs at the horizon.
pub(super) struct End {
    /// The cell that they start in, unless they are merged from several.
    pub(super) cell: Option<Cell>,
    /// There is at least one.
    pub(super) pieces: Vec<Zonotope>,
}

/// What a pass showed.
enum Outcome {
    /// With a box for each step, end to end, and the bundle at the horizon.
    Clear(Vec<Interval>, Bundle),
    Stopped(usize, Alarm),
}

/// What the passes of a batch showed, in its order.
pub(crate) struct Passes(Vec<(Outcome, Work)>);

pub(crate) struct Safety<'a> {
    job: Job<'a>,
    pub(super) initial: &'a Polytope,
    pub(super) workers: Workers<'a, Watchman<'a>>,
    /// The largest first.
    open: VecDeque<Open>,
    /// For each step, the number of cells that are undecided from there: open ones, and those that cannot be split.
    undecided: BTreeMap<usize, usize>,
    /// Around the runs of the proven cells, at each step from 0, end to end.
    reachable: Vec<Interval>,
    /// Those runs at the horizon.
    pub(super) ends: Vec<End>,
    /// The most zonotopes that a cell had whose end is merged.
    pub(super) merged_pieces: usize,
    /// The zonotopes of the ends since they were last merged.
    new_pieces: usize,
    /// Whether one of those runs may have left the region.
    leaks: bool,
    /// The share of the initial box that is proven.
    pub(crate) proven: f64,
    /// Why the loop may be undefined on some open cell, and where.
    pub(crate) undefined: Option<String>,
    /// Where the latest passes could not tell.
    pub(crate) guesses: Vec<Guess>,
    pub(crate) work: Work,
}

impl<'a> Safety<'a> {
    /// `initial` has a finite box, and `units` says about how far each state travels.
    pub(crate) fn new(job: Job<'a>, initial: &'a Polytope, units: &'a [f64]) -> Self {
        let system = job.system;
        Self {
            job,
            initial,
            workers: Workers::new(job.threads, move || Watchman::new(job, units)),
            open: [Open { cell: Cell::root(system, initial.bounds.clone()), undecided: 0 }].into(),
            undecided: [(0, 1)].into(),
            reachable: nowhere(system.states).sides().repeat(system.horizon() + 1),
            ends: Vec::new(),
            merged_pieces: 1,
            new_pieces: 0,
            leaks: false,
            proven: 0.0,
            undefined: None,
            guesses: Vec::new(),
            work: Work::default(),
        }
    }

    /// Gives the next batch of cells their passes, for as long as those are `wanted`. That changes nothing, so other
    /// methods can work meanwhile.
    pub(crate) fn passes(&self, wanted: impl Fn() -> bool + Sync) -> Passes {
        let follow = |watchman: &mut Watchman<'_>, open: &Open| {
            let outcome = if wanted() {
                pass(watchman, open, self.initial)
            } else {
                Outcome::Stopped(0, Alarm::Interrupted)
            };
            (outcome, watchman.take_work())
        };
        Passes(self.workers.map(self.open.iter().take(BATCH).collect(), follow))
    }

    /// Takes in the passes of the next batch, and splits the cells that are left in doubt.
    pub(crate) fn record(&mut self, Passes(passes): Passes) -> Turn {
        let (before, batch) = (self.work.effort, Vec::from_iter(self.open.drain(..passes.len())));
        if batch.is_empty() {
            return Turn::Finished;
        }
        for (open, (outcome, work)) in batch.into_iter().zip(passes) {
            self.work += work;
            self.count(open.undecided, -1);
            match outcome {
                Outcome::Clear(boxes, end) => self.accept(open.cell, &boxes, end),
                Outcome::Stopped(step, Alarm::Interrupted) => {
                    self.reopen(vec![open.cell], step.max(open.undecided))
                }
                Outcome::Stopped(step, Alarm::Doubt(doubt)) => {
                    self.refine(&open.cell, step.max(open.undecided), doubt)
                }
            }
        }
        Turn::Worked(self.work.effort - before)
    }

    fn accept(&mut self, cell: Cell, boxes: &[Interval], end: Bundle) {
        self.proven += cell.share_of(&self.initial.bounds);
        self.reachable.iter_mut().zip(boxes).for_each(|(side, &own)| *side = side.hull(own));
        (self.leaks, self.new_pieces) = (self.leaks || end.leaks, self.new_pieces + end.pieces.len());
        self.ends.extend((!end.pieces.is_empty()).then_some(End { cell: Some(cell), pieces: end.pieces }));
        if self.new_pieces * self.job.system.states > KEPT_FORMS {
            self.merge_ends();
        }
    }

    fn merge_ends(&mut self) {
        let mut pieces = Vec::new();
        for mut end in self.ends.drain(..) {
            self.merged_pieces = end.cell.map_or(1, |cell| cell.pieces).max(self.merged_pieces);
            pieces.append(&mut end.pieces);
        }
        let most = (KEPT_FORMS / 16).div_ceil(self.job.system.states);
        self.work.effort +=
            self.workers.with(|watchman| merge::down_to(&mut pieces, most, &mut watchman.follower.gauge));
        self.ends.extend(pieces.into_iter().map(|piece| End { cell: None, pieces: vec![piece] }));
        self.new_pieces = 0;
    }

    fn refine(&mut self, cell: &Cell, step: usize, doubt: Doubt) {
        self.guesses.extend(doubt.guess);
        let mut cells = cell.refined(self.job, &self.initial.bounds, &doubt.gains, step);
        if let Some(reason) = doubt.undefined {
            let middle: Vec<f64> = cell.sides().iter().map(|side| side.middle()).collect();
            self.undefined = Some(format!("{reason}, at step {step} of runs from near {middle:?}"));
            // No split can prove a run that is itself undefined, and with that the verdict is out of reach.
            if cells.is_empty()
                || (self.initial.contains(&middle)
                    && Simulator::new(self.job.system).is_undefined_from(&middle, step + 1))
            {
                cells.clear();
                self.open.clear();
            }
        }
        if cells.is_empty() {
            self.count(step, 1);
        }
        self.reopen(cells, step);
    }

    fn reopen(&mut self, cells: Vec<Cell>, undecided: usize) {
        self.count(undecided, cells.len() as isize);
        self.open.extend(cells.into_iter().map(|cell| Open { cell, undecided }));
    }

    fn count(&mut self, step: usize, change: isize) {
        let count = self.undecided.entry(step).or_default();
        *count = count.saturating_add_signed(change);
        if *count == 0 {
            self.undecided.remove(&step);
        }
    }

    /// The first step at which a run may be in a hazard, as far as the passes have shown.
    pub(crate) fn first_undecided(&self) -> usize {
        self.undecided.keys().next().copied().unwrap_or(usize::MAX)
    }

    /// Once every cell is proven: a box around the runs at each step that any reaches.
    pub(crate) fn reachable(&self) -> Option<Vec<Aabb>> {
        let boxes = self.reachable.chunks(self.job.system.states).map(Aabb::from);
        self.undecided.is_empty().then(|| boxes.take_while(|bounds| !bounds.is_empty()).collect())
    }

    /// Whether every run is proven to stay in the region up to the horizon.
    pub(crate) fn keeps_region(&self) -> bool {
        self.undecided.is_empty() && !self.leaks
    }

    pub(crate) fn bytes(&self) -> usize {
        self.open.capacity() * size_of::<Open>()
            + self.open.len() * (16 + size_of_val(self.initial.bounds.sides()))
    }
}

/// Follows a cell to the horizon, or to the first doubt.
fn pass(watchman: &mut Watchman<'_>, Open { cell, undecided }: &Open, initial: &Polytope) -> Outcome {
    let system = watchman.follower.job.system;
    let (n, mut bundle) = (system.states, Bundle::of_cell(cell, initial));
    let mut boxes = nowhere(n).sides().repeat(system.horizon() + 1);
    // The smaller the cell, the more a stretch's own length adds to its doubt.
    let axes = initial.bounds.sides().iter().filter(|&&side| !system.scale.is_flat(side)).count();
    let briefest = 0.5_f64.powi(4 + cell.depth.checked_div(axes).unwrap_or(POINT_DEPTH).min(30) as i32);
    for (step, sides) in boxes.chunks_mut(n).enumerate() {
        bundle.include_in(sides);
        let open = step >= *undecided;
        let mut checked = watchman.check(&mut bundle, step, |hazard| open && hazard.applies(step, step));
        if checked.is_ok() && step < system.horizon() {
            checked =
                watchman.step(&mut bundle, step, briefest, |hazard| open && hazard.applies(step, step + 1));
        }
        if let Err(alarm) = checked {
            return Outcome::Stopped(step, alarm);
        }
    }
    Outcome::Clear(boxes, bundle)
}
