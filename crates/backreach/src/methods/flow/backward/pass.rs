//! One cell's entries.

use std::collections::{BTreeMap, VecDeque};

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Face, Polytope};

use crate::closed_loop::{Gains, Lost, WitnessFinder, Work};
use crate::geometry::{nowhere, restrict};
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
    pub(super) cell: Cell,
    /// The sets that it may still matter to, in order, each with a box around its states that may be in that set.
    pub(super) entries: Vec<(Key, Aabb)>,
    /// What to split; nothing before its first pass.
    pub(super) gains: Option<Gains>,
    /// Why the loop may be undefined on it.
    pub(super) undefined: Option<String>,
}

pub(super) struct Bounder<'a> {
    follower: Follower<'a>,
    pub(super) finder: WitnessFinder<'a>,
}

impl<'a> Bounder<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        Self { follower: Follower::new(job), finder: WitnessFinder::new(job.system) }
    }

    /// Shrinks a leaf's entries, and drops those that are empty. `units` are the widths of the root.
    pub(super) fn pass(
        &mut self,
        mut leaf: Leaf,
        aims: &Aims,
        board: &Board<'_>,
        units: &[f64],
    ) -> (Leaf, Work) {
        let n = units.len();
        // Merged zonotopes would forget their first states, so a cell with too many is split instead.
        let most = if self.follower.job.system.policy.has_choices() { usize::MAX } else { 1 };
        let mut bundle = Bundle::new(leaf.cell.sides(), &[], most);
        let (mut gains, mut counted, mut steps, mut alive) = (Gains::new(n), 0, 0, leaf.cell.bounds.clone());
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
                    entries.retain_mut(|((due, target), bounds)| {
                        *due == steps
                            || self.keep_to(&mut bundle, board.outer(*due - steps, *target), bounds).is_ok()
                    });
                }
            } else if let Some((key, bounds)) = entries.pop_front() {
                let weight = if counted < COUNTED { 1.0 / (1 + counted * counted) as f64 } else { 0.0 };
                let (bounds, overhangs) =
                    self.entry(&mut bundle, key.1, &bounds, aims.get(&key), (&mut gains, weight));
                counted += usize::from(overhangs);
                leaf.entries.extend((!bounds.is_empty()).then_some((key, bounds)));
            }
        }
        let left = entries.into_iter().filter_map(|(key, mut bounds)| {
            restrict(bounds.sides_mut(), alive.sides()).ok().map(|()| (key, bounds))
        });
        leaf.entries.extend(left);
        leaf.gains = Some(gains);
        (leaf, self.follower.take_work())
    }

    /// Advances the bundle, and shrinks the box around the first states of its runs.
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
        bounds: &mut Aabb,
    ) -> Result<(), Empty> {
        let (gauge, set, mut hull) =
            (&mut self.follower.gauge, Polytope::from(set?.clone()), nowhere(bounds.dimension()));
        for piece in &mut bundle.pieces {
            let (mut view, mut own) = (piece.view(), bounds.clone());
            if gauge
                .place(&mut view, &set, None)
                .and_then(|_| gauge.clip(&view, own.sides_mut(), Some(bounds.sides())))
                .is_ok()
            {
                hull.include(own.sides());
            }
        }
        restrict(bounds.sides_mut(), hull.sides())
    }

    /// A box around the first states, within `bounds`, of the runs that may be in a target now, and whether it
    /// overhangs. If so, what to split is added to the gains with this weight.
    fn entry(
        &mut self,
        bundle: &mut Bundle,
        target: usize,
        bounds: &Aabb,
        aim: Option<&Aim>,
        (gains, weight): (&mut Gains, f64),
    ) -> (Aabb, bool) {
        let (gauge, mut hull, mut overhangs) = (&mut self.follower.gauge, nowhere(bounds.dimension()), false);
        let enough = aim.and_then(|aim| aim.enough.as_ref());
        for piece in &mut bundle.pieces {
            let (mut view, mut own) = (piece.view(), bounds.clone());
            let hazard = &self.follower.job.system.hazards[target];
            if gauge
                .place(&mut view, &hazard.set, Some(target))
                .and_then(|_| gauge.clip(&view, own.sides_mut(), enough.map(Aabb::sides)))
                .is_ok()
            {
                hull.include(own.sides());
                if enough.is_none_or(|enough| {
                    Face::all(own.dimension())
                        .any(|face| face.reach(own.sides()) > face.reach(enough.sides()))
                }) {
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
