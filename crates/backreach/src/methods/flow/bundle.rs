//! The runs of one cell, as zonotopes whose union holds them, and their step.

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Halfspace, Polytope};

use super::cell::Cell;
use super::merge;
use super::tuning::{REBASE_AGE, REBASE_CONSTRAINTS, UNWATCHED_EFFORT, WILD};
use crate::closed_loop::{Advancer, Gains, Gauge, Lost, Stretch, Work, Zonotope};
use crate::geometry::nowhere;
use crate::methods::Job;

#[derive(Clone, Default)]
pub(super) struct Bundle {
    pub(super) pieces: Vec<Zonotope>,
    /// Where choices branch, zonotopes past this many are merged. Elsewhere there is one zonotope, and the network is
    /// enclosed this many times, over parts of it.
    pub(super) most: usize,
    /// Whether some run may have left the region.
    pub(super) leaks: bool,
}

impl Bundle {
    /// The runs from a box that start in some half-spaces.
    pub(super) fn new(sides: &[Interval], cuts: &[Halfspace], most: usize) -> Self {
        let mut runs = Zonotope::new(sides);
        let confined = cuts.iter().try_for_each(|cut| runs.confine_along(&cut.normal, cut.offset).map(drop));
        Self::of(confined.map(|()| runs), most)
    }

    pub(super) fn of(runs: Result<Zonotope, Empty>, most: usize) -> Self {
        Self { pieces: runs.into_iter().collect(), most, leaks: false }
    }

    /// The runs from the part of an initial set that is in a cell.
    pub(super) fn of_cell(cell: &Cell, initial: &Polytope) -> Self {
        Self::new(cell.sides(), &initial.cuts, cell.pieces)
    }

    /// Grows a box to hold the states.
    pub(super) fn include_in(&self, sides: &mut [Interval]) {
        for piece in &self.pieces {
            sides.iter_mut().zip(piece.ranges()).for_each(|(side, range)| *side = side.hull(range));
        }
    }

    pub(super) fn hull(&self, states: usize) -> Aabb {
        let mut hull = nowhere(states);
        self.include_in(hull.sides_mut());
        hull
    }

    /// What to split, if the errors of some state have outgrown every unit, so that going on is of no use.
    pub(super) fn wildness(&self, units: &[f64]) -> Option<Gains> {
        let limit = WILD * units.iter().copied().fold(0.0, f64::max);
        let is_wild = |piece: &&Zonotope| {
            (0..units.len()).any(|axis| piece.spread(axis) > limit && piece.gains_on(axis).total() > limit)
        };
        self.pieces.iter().find(is_wild).map(|piece| piece.gains(units))
    }
}

/// Why a pass ends early.
pub(super) enum Halt {
    /// With what to split.
    Lost(Lost, Gains),
    /// The analysis must end.
    Interrupted,
}

/// Steps bundles, in buffers that it reuses.
pub(super) struct Follower<'a> {
    pub(super) job: Job<'a>,
    advancer: Advancer<'a>,
    pub(super) gauge: Gauge<'a>,
    earlier: Vec<Zonotope>,
    branches: Vec<Zonotope>,
    work: Work,
    /// The effort at the last look at the clock.
    watched: u64,
}

impl<'a> Follower<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        let (advancer, gauge) = (Advancer::new(job.system), Gauge::new(job.system));
        Self {
            job,
            advancer,
            gauge,
            earlier: Vec::new(),
            branches: Vec::new(),
            work: Work::default(),
            watched: 0,
        }
    }

    /// Takes one step of the runs that are in the region. `stretch` is shown their states between the samples.
    /// After a halt the bundle is of no use.
    pub(super) fn step(
        &mut self,
        bundle: &mut Bundle,
        units: &[f64],
        mut stretch: Option<&mut Stretch<'_>>,
    ) -> Result<(), Halt> {
        let system = self.job.system;
        self.advancer.enclosures = if system.policy.has_choices() { 1 } else { bundle.most };
        std::mem::swap(&mut self.earlier, &mut bundle.pieces);
        bundle.pieces.clear();
        while let Some(mut piece) = self.earlier.pop() {
            self.look_at_clock()?;
            if self.keep_in_region(&mut piece, &mut bundle.leaks).is_err() {
                continue;
            }
            self.branches.clear();
            let branched = self.advancer.branch(piece, system.noise.sides(), &mut self.branches);
            branched.map_err(|lost| Halt::Lost(lost, Gains::default()))?;
            for mut branch in self.branches.drain(..) {
                let advanced =
                    self.advancer.advance(&mut branch, system.disturbance.sides(), stretch.as_deref_mut());
                advanced.map_err(|lost| Halt::Lost(lost, branch.gains(units)))?;
                bundle.pieces.push(branch);
            }
        }
        if system.policy.has_choices() && bundle.most < usize::MAX {
            self.rebase(bundle);
        }
        self.merge(&mut bundle.pieces, bundle.most);
        Ok(())
    }

    /// Merges zonotopes until there are at most `most`.
    pub(super) fn merge(&mut self, pieces: &mut Vec<Zonotope>, most: usize) {
        if pieces.len() > most {
            self.work.effort += merge::down_to(pieces, most, &mut self.gauge);
        }
    }

    /// Fits new zonotopes to those that choices have cut, since the network is enclosed over the uncut ones.
    fn rebase(&mut self, bundle: &mut Bundle) {
        for piece in std::mem::take(&mut bundle.pieces) {
            if piece.age() >= REBASE_AGE && piece.constraints() >= REBASE_CONSTRAINTS {
                bundle.pieces.extend(merge::enclose(&mut [piece], &mut self.gauge));
            } else {
                bundle.pieces.push(piece);
            }
        }
    }

    fn keep_in_region(&mut self, piece: &mut Zonotope, leaks: &mut bool) -> Result<(), Empty> {
        let cut = piece.confine(&self.job.system.region);
        *leaks |= cut != Ok(false);
        if cut? { self.gauge.check(&piece.view()) } else { Ok(()) }
    }

    fn look_at_clock(&mut self) -> Result<(), Halt> {
        if self.effort() > self.watched + UNWATCHED_EFFORT {
            self.watched = self.work.effort;
            self.job.watch.stop().map_or(Ok(()), |_| Err(Halt::Interrupted))?;
        }
        Ok(())
    }

    /// The effort since the work was last taken.
    pub(super) fn effort(&mut self) -> u64 {
        self.work += self.advancer.take_work();
        self.work += self.gauge.take_work();
        self.work.effort
    }

    /// Ends a cell, and returns its work.
    pub(super) fn take_work(&mut self) -> Work {
        self.effort();
        self.watched = 0;
        self.advancer.restart();
        Work { cells: 1, ..std::mem::take(&mut self.work) }
    }
}
