//! One cell's entries.

use std::collections::{BTreeMap, VecDeque};

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Polytope};

use crate::closed_loop::{Gains, Lost, Patch, Shear, WitnessFinder, Work};
use crate::geometry::restrict;
use crate::methods::flow::bundle::{Bundle, Follower, Halt};
use crate::methods::flow::cell::Cell;
use crate::methods::{Aim, Board, Job};

/// The entries that overhang, of one cell, whose gains choose its split.
const COUNTED: usize = 4;

/// The first steps of a pass, at which its errors are small enough for the sets of fewer steps to cut it.
const EARLY: usize = 4;

/// The number of steps, and the target.
pub(super) type Key = (usize, usize);

/// What each set is measured against. One that is proven empty has no aim.
pub(super) type Aims = BTreeMap<Key, Aim>;

#[derive(Clone)]
pub(super) struct Leaf {
    /// A box of the tree's coordinates.
    pub(super) cell: Cell,
    /// The sets that it may still matter to, in order, each with a patch around its states that may be in that set.
    pub(super) entries: Vec<(Key, Patch)>,
    /// What to split; nothing before its first pass.
    pub(super) gains: Option<Gains>,
    /// Why the loop may be undefined on it.
    pub(super) undefined: Option<String>,
}

/// What all passes of a round have in common.
pub(super) struct Round<'r> {
    pub(super) aims: &'r Aims,
    pub(super) board: &'r Board<'r>,
    pub(super) shear: &'r Shear,
    /// The widths of the states in the tree's first box.
    pub(super) units: &'r [f64],
}

pub(super) struct Bounder<'a> {
    follower: Follower<'a>,
    pub(super) finder: WitnessFinder<'a>,
}

impl<'a> Bounder<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        Self { follower: Follower::new(job), finder: WitnessFinder::new(job.system) }
    }

    /// Shrinks a leaf's entries, and drops those that are empty.
    pub(super) fn pass(&mut self, mut leaf: Leaf, round: &Round<'_>) -> (Leaf, Work) {
        let (&Round { board, shear, units, .. }, n) = (round, round.units.len());
        let mut start = Patch::nowhere(n);
        leaf.entries.iter().for_each(|(_, patch)| start.include(patch));
        // Merged zonotopes would forget their first states, so a cell with too many is split instead.
        let most = if self.follower.job.system.policy.has_choices() { usize::MAX } else { 1 };
        let mut bundle = Bundle::of(shear.runs(&start), most);
        let (mut gains, mut counted, mut steps, mut alive) = (Gains::new(n), 0, 0, start.coordinates);
        let mut entries = VecDeque::from(std::mem::take(&mut leaf.entries));
        leaf.undefined = None;
        while let Some(&((due, _), _)) = entries.front() {
            if steps < due {
                if let Err(halt) = self.step(&mut bundle, &leaf.cell, units, &mut alive) {
                    if let Halt::Lost(lost, own) = halt {
                        gains.include(
                            &own,
                            1.0 / (own.total() * (1 + counted * counted) as f64).max(f64::MIN_POSITIVE),
                        );
                        leaf.undefined = if let Lost::Undefined(reason) = lost { Some(reason) } else { None };
                    }
                    break;
                }
                steps += 1;
                if steps <= EARLY {
                    entries.retain_mut(|((due, target), patch)| {
                        *due == steps
                            || self
                                .keep_to(&mut bundle, board.outer(*due - steps, *target), (shear, patch))
                                .is_ok()
                    });
                }
            } else if let Some((key, patch)) = entries.pop_front() {
                let weight = if counted < COUNTED { 1.0 / (1 + counted * counted) as f64 } else { 0.0 };
                let (patch, overhangs) = self.entry(&mut bundle, (key, &patch), round, (&mut gains, weight));
                counted += usize::from(overhangs);
                leaf.entries.extend((!patch.states.is_empty()).then_some((key, patch)));
            }
        }
        let left = entries.into_iter().filter_map(|(key, mut patch)| {
            restrict(patch.coordinates.sides_mut(), alive.sides())
                .and_then(|()| shear.tighten(&mut patch))
                .ok()?;
            Some((key, patch))
        });
        leaf.entries.extend(left);
        leaf.gains = Some(gains);
        (leaf, self.follower.take_work())
    }

    /// Advances the bundle, and shrinks the box around the coordinates that its runs start from.
    fn step(
        &mut self,
        bundle: &mut Bundle,
        cell: &Cell,
        units: &[f64],
        alive: &mut Aabb,
    ) -> Result<(), Halt> {
        self.follower.step(bundle, units, None)?;
        alive.sides_mut().fill(Interval::new(f64::INFINITY, f64::NEG_INFINITY));
        bundle.pieces.iter().for_each(|piece| alive.include(piece.first()));
        if bundle.pieces.len() > cell.pieces {
            let mut gains = Gains::new(units.len());
            for piece in &mut bundle.pieces {
                gains.include(&self.follower.gauge.gains_on_constraints(&mut piece.view()), 1.0);
            }
            return Err(Halt::Lost(Lost::Overflow, gains));
        }
        bundle.wildness(units).map_or(Ok(()), |gains| Err(Halt::Lost(Lost::Overflow, gains)))
    }

    /// Shrinks an entry to the runs that are now in the set of the steps which they have left.
    fn keep_to(
        &mut self,
        bundle: &mut Bundle,
        set: Result<&Aabb, Empty>,
        (shear, patch): (&Shear, &mut Patch),
    ) -> Result<(), Empty> {
        let (gauge, set) = (&mut self.follower.gauge, Polytope::from(set?.clone()));
        let mut hull = Patch::nowhere(patch.states.dimension());
        for piece in &mut bundle.pieces {
            let (mut view, mut own) = (piece.view(), patch.clone());
            if gauge
                .place(&mut view, &set, None)
                .and_then(|_| gauge.clip(&view, (shear, &mut own), Some(patch.states.sides())))
                .is_ok()
            {
                hull.include(&own);
            }
        }
        patch.restrict(&hull)
    }

    /// The part of an entry whose runs may be in its target now, and whether that overhangs. If so, what to split is
    /// added to the gains with this weight.
    fn entry(
        &mut self,
        bundle: &mut Bundle,
        (key, patch): (Key, &Patch),
        round: &Round<'_>,
        (gains, weight): (&mut Gains, f64),
    ) -> (Patch, bool) {
        let (gauge, n, target) = (&mut self.follower.gauge, round.units.len(), key.1);
        let (mut hull, mut overhangs) = (Patch::nowhere(n), false);
        let enough = round.aims.get(&key).and_then(|aim| aim.enough.as_ref());
        for piece in &mut bundle.pieces {
            let (mut view, mut own) = (piece.view(), patch.clone());
            let hazard = &self.follower.job.system.hazards[target];
            if gauge
                .place(&mut view, &hazard.set, Some(target))
                .and_then(|_| gauge.clip(&view, (round.shear, &mut own), enough.map(Aabb::sides)))
                .is_ok()
            {
                hull.include(&own);
                if enough.is_none_or(|enough| !enough.encloses(own.states.sides())) {
                    overhangs = true;
                    if weight > 0.0 {
                        gains.include(&gauge.gains(&mut view), weight);
                    }
                }
            }
        }
        (hull, overhangs)
    }
}
