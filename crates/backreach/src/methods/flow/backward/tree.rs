//! The cells that serve one range of steps.

use std::collections::BTreeMap;
use std::ops::Range;

use backreach_sets::{Aabb, Face};

use super::credit::Credit;
use super::pass::{Aims, Bounder, Key, Leaf, Round};
use super::pursuit::Pursuit;
use crate::closed_loop::{ClosedLoop, Patch, Shear, Simulator};
use crate::geometry::{nowhere, restrict};
use crate::methods::flow::cell::Cell;
use crate::methods::flow::slant::{self, Probe};
use crate::methods::flow::tuning::{BATCH, BETWEEN_REVIEWS, CLIPPED_ENOUGH, FIRST_REVIEW, FOCUS, GROUPS};
use crate::methods::{Aim, Board, Cover, Findings, Job};
use crate::runtime::{Turn, Workers, side_by_side};

pub(super) struct Tree {
    steps: Range<usize>,
    /// The widths of the states in its first box.
    units: Vec<f64>,
    /// The coordinates that its cells are boxes of, and the root's box.
    pub(super) shear: Shear,
    root: Aabb,
    /// The number of times that it has started afresh in other coordinates.
    restarts: u32,
    passes: usize,
    /// The number of passes after which it next looks for better coordinates.
    next_review: usize,
    /// The leaves that have an entry which overhangs.
    open: Vec<Leaf>,
    /// For each set and each group of cells, a box around the entries that need no more work.
    retired: BTreeMap<Key, BTreeMap<u32, Aabb>>,
    /// For each set, a box around states that stay in it whatever is split, since the loop is undefined on their runs.
    stuck: BTreeMap<Key, Aabb>,
    undefined: Option<String>,
    rounds: usize,
    credit: Credit,
}

/// An entry that overhangs, by this share of its set's width, through this face.
#[derive(Clone, Copy)]
struct Overhang {
    share: f64,
    leaf: usize,
    entry: usize,
    face: Face,
}

impl Tree {
    /// A tree for the sets of these steps, which lie in `whole`.
    pub(super) fn new(
        system: &ClosedLoop<'_>,
        board: &Board<'_>,
        whole: &Aabb,
        steps: Range<usize>,
        shear: Shear,
    ) -> Self {
        let mut tree = Self {
            steps,
            units: whole
                .sides()
                .iter()
                .map(|side| side.width().max(system.scale.flat_width(*side)))
                .collect(),
            shear,
            root: whole.clone(),
            restarts: 0,
            passes: 0,
            next_review: FIRST_REVIEW,
            open: Vec::new(),
            retired: BTreeMap::new(),
            stuck: BTreeMap::new(),
            undefined: None,
            rounds: 0,
            credit: Credit::default(),
        };
        tree.plant(
            system,
            tree.keys(board).filter_map(|key| Some((key, board.outer(key.0, key.1).ok()?.clone()))),
        );
        tree
    }

    /// Makes one cell of a box for each set the only open leaf.
    fn plant(&mut self, system: &ClosedLoop<'_>, boxes: impl Iterator<Item = (Key, Aabb)>) {
        let entries: Vec<_> = boxes.map(|(key, bounds)| (key, self.shear.patch(bounds))).collect();
        self.root = nowhere(system.states);
        entries.iter().for_each(|(_, patch)| self.root.include(patch.coordinates.sides()));
        self.open =
            vec![Leaf { cell: Cell::root(system, self.root.clone()), entries, gains: None, undefined: None }];
    }

    /// One round.
    pub(super) fn advance(
        &mut self,
        job: Job<'_>,
        workers: &Workers<'_, Bounder<'_>>,
        board: &mut Board<'_>,
        gap: f64,
    ) -> Turn {
        let before = board.work.effort;
        // 1. Retire the entries that are within the gap, and rank the others.
        let aims: Aims = self
            .keys(board)
            .filter_map(|key| Some((key, board.aim(key.0, key.1, gap, self.stuck.get(&key)).ok()?)))
            .collect();
        let overhangs = self.survey(&aims, board);
        if overhangs.is_empty() {
            return Turn::Finished;
        }
        let focus = self.focus(overhangs);
        // 2. Where they overhang most, look for witnesses, and split the cells. From time to time, first ask whether
        //    cells of another shape would do better.
        let pursuits = if self.credit.is_left() { self.pursuits(&focus) } else { Vec::new() };
        let starts_afresh = self.passes >= self.next_review && self.review(job.system, board, &focus);
        let worst = if starts_afresh { Vec::new() } else { self.take(&focus) };
        let batch: Vec<Leaf> = worst.into_iter().flat_map(|leaf| self.divide(job, leaf, &aims)).collect();
        self.passes += batch.len();
        // 3. Give the halves their passes, while the witnesses are sought.
        let round = Round { aims: &aims, board, shear: &self.shear, units: &self.units };
        let (found, passed) = side_by_side(
            job.threads,
            || {
                workers.map(pursuits, |bounder, pursuit| {
                    (pursuit.run(job, &mut bounder.finder, board, &self.steps), pursuit.is_scout)
                })
            },
            || workers.map(batch, |bounder, leaf| bounder.pass(leaf, &round)),
        );
        for (findings, is_scout) in found {
            self.credit.spend(&findings, is_scout);
            board.record(findings);
        }
        for (leaf, work) in passed {
            self.note_undefined(job, &leaf);
            self.open.push(leaf);
            self.credit.earn(&work);
            board.work += work;
        }
        self.rounds += 1;
        Turn::Worked(board.work.effort - before)
    }

    /// Starts afresh from a box around each set's open entries, if there are far better coordinates. Says whether.
    fn review(&mut self, system: &ClosedLoop<'_>, board: &mut Board<'_>, focus: &[Vec<Overhang>]) -> bool {
        self.next_review = BETWEEN_REVIEWS * self.passes;
        let (mut boxes, mut whole) = (BTreeMap::new(), nowhere(system.states));
        for (key, patch) in self.open.iter().flat_map(|leaf| &leaf.entries) {
            boxes.entry(*key).or_insert_with(|| nowhere(system.states)).include(patch.states.sides());
            whole.include(patch.states.sides());
        }
        let probe = |overhang: &Overhang| {
            let leaf = &self.open[overhang.leaf];
            Probe { coordinates: &leaf.cell.bounds, steps: leaf.entries[overhang.entry].0.0 }
        };
        let probes: Vec<_> = focus.iter().flatten().map(probe).collect();
        let Some(shear) = slant::better(system, (&self.shear, &whole), &probes, &self.units, &mut board.work)
        else {
            return false;
        };
        (self.shear, self.restarts) = (shear, self.restarts + 1);
        self.plant(system, boxes.into_iter());
        true
    }

    /// Notes the middle of a leaf as stuck, in each set by whose step its run has become undefined.
    fn note_undefined(&mut self, job: Job<'_>, leaf: &Leaf) {
        if leaf.undefined.is_none() {
            return;
        }
        let middle: Vec<f64> = leaf.cell.sides().iter().map(|side| side.middle()).collect();
        let (middle, mut simulator) = (self.shear.point(&middle), Simulator::new(job.system));
        let defined =
            leaf.entries.partition_point(|((steps, _), _)| !simulator.is_undefined_from(&middle, *steps));
        for (key, _) in &leaf.entries[defined..] {
            self.stuck.entry(*key).or_insert_with(|| Aabb::point(&middle)).include_point(&middle);
            self.undefined.clone_from(&leaf.undefined);
        }
    }

    fn keys(&self, board: &Board<'_>) -> impl Iterator<Item = Key> + use<> {
        let targets = board.targets();
        self.steps.clone().flat_map(move |steps| (0..targets).map(move |target| (steps, target)))
    }

    /// Tells the board the box around each set, and returns the entries that overhang, by step.
    fn survey(&mut self, aims: &Aims, board: &mut Board<'_>) -> BTreeMap<usize, Vec<Overhang>> {
        let (n, mut overhangs, mut entries) = (self.units.len(), BTreeMap::<_, Vec<_>>::new(), 0);
        let mut hulls: BTreeMap<Key, Aabb> = self.keys(board).map(|key| (key, nowhere(n))).collect();
        for mut leaf in std::mem::take(&mut self.open) {
            entries += leaf.entries.len();
            let (group, mut kept) = (leaf.cell.group, 0);
            leaf.entries.retain_mut(|(key, Patch { states: bounds, .. })| {
                let Some(aim) =
                    aims.get(key).filter(|aim| restrict(bounds.sides_mut(), aim.outer.sides()).is_ok())
                else {
                    return false;
                };
                let Some((share, face)) = overhang(bounds, aim) else {
                    self.retire(*key, group, bounds);
                    return false;
                };
                hulls.entry(*key).and_modify(|hull| hull.include(bounds.sides()));
                overhangs.entry(key.0).or_default().push(Overhang {
                    share,
                    leaf: self.open.len(),
                    entry: kept,
                    face,
                });
                kept += 1;
                true
            });
            self.open.extend((kept > 0).then_some(leaf));
        }
        for (key, groups) in &self.retired {
            hulls
                .entry(*key)
                .and_modify(|hull| groups.values().for_each(|bounds| hull.include(bounds.sides())));
        }
        let mut findings = Findings {
            bounds: hulls.into_iter().map(|(key, hull)| (key.0, key.1, hull)).collect(),
            ..Findings::default()
        };
        findings.work.effort = (300 * n * (entries + aims.len() * 64)) as u64;
        board.record(findings);
        overhangs
    }

    /// The entries to work on: the worst of the earliest steps, and of one other in turn, so that none starves.
    fn focus(&self, overhangs: BTreeMap<usize, Vec<Overhang>>) -> Vec<Vec<Overhang>> {
        let (size, later) =
            ((self.open.len() / 8).clamp(BATCH / 8, 8 * BATCH), overhangs.len().saturating_sub(FOCUS));
        let extra = FOCUS + self.rounds % later.max(1);
        let worst = |(rank, mut entries): (usize, Vec<Overhang>)| {
            entries.sort_by(|a, b| b.share.total_cmp(&a.share));
            let mut quota = size.div_ceil((1 + rank.min(FOCUS / 2)).pow(2));
            // Each face has its worst entry among them, whatever the quota.
            let mut seen = Vec::new();
            entries.retain(|entry| {
                let place = (self.open[entry.leaf].entries[entry.entry].0, entry.face);
                let is_first = !seen.contains(&place);
                seen.extend(is_first.then_some(place));
                let within_quota = quota > 0;
                quota = quota.saturating_sub(1);
                within_quota || is_first
            });
            entries
        };
        overhangs
            .into_values()
            .enumerate()
            .filter(|&(rank, _)| rank < FOCUS || rank == extra)
            .map(worst)
            .collect()
    }

    /// One for each face of each set, from the entry that overhangs most there. Credit to spare goes to scouts, from
    /// other entries in each round.
    fn pursuits(&self, focus: &[Vec<Overhang>]) -> Vec<Pursuit> {
        let pursuit = |&Overhang { leaf, entry, face, .. }: &Overhang| {
            let (key, patch) = &self.open[leaf].entries[entry];
            Pursuit::new(*key, face, &self.shear, patch)
        };
        let (overhangs, mut pursuits) = (focus.concat(), Vec::<Pursuit>::new());
        for overhang in &overhangs {
            let place = (self.open[overhang.leaf].entries[overhang.entry].0, overhang.face);
            if !pursuits.iter().any(|other| (other.key, other.face) == place) {
                pursuits.push(pursuit(overhang));
            }
        }
        let scouts = self.credit.scouts(pursuits.len()).min(overhangs.len());
        let spread =
            (0..scouts).map(|index| (index * overhangs.len() / scouts + self.rounds) % overhangs.len());
        pursuits.extend(spread.map(|index| pursuit(&overhangs[index]).into_scout()));
        pursuits
    }

    fn take(&mut self, focus: &[Vec<Overhang>]) -> Vec<Leaf> {
        let mut places: Vec<usize> = focus.iter().flatten().map(|overhang| overhang.leaf).collect();
        places.sort_unstable();
        places.dedup();
        places.into_iter().rev().map(|place| self.open.swap_remove(place)).collect()
    }

    /// Cuts a leaf down to the part that overhangs, and splits that unless it is much smaller.
    fn divide(&mut self, job: Job<'_>, mut leaf: Leaf, aims: &Aims) -> Vec<Leaf> {
        let (mut doubtful, mut parted) = (Patch::nowhere(self.units.len()), Vec::new());
        for (key, patch) in &leaf.entries {
            let Some((mut beyond, within)) = parts(patch, &aims[key]) else {
                doubtful.include(patch);
                continue;
            };
            self.shear.tighten(&mut beyond).iter().for_each(|()| doubtful.include(&beyond));
            parted.push((*key, patch, within));
        }
        for (key, _, within) in parted.into_iter().filter(|(_, patch, _)| !doubtful.encloses(patch)) {
            self.retire(key, leaf.cell.group, &within);
        }
        leaf.entries.retain_mut(|(_, patch)| patch.restrict(&doubtful).is_ok());
        let Some(&((steps, _), _)) = leaf.entries.first() else { return Vec::new() };
        let earlier = std::mem::replace(&mut leaf.cell.bounds, doubtful.coordinates);
        let cells = match &leaf.gains {
            Some(gains) if leaf.cell.share_of(&earlier) > CLIPPED_ENOUGH => {
                leaf.cell.halves(job, &self.root, gains, steps)
            }
            _ => vec![leaf.cell.clone()],
        };
        if cells.is_empty() {
            leaf.entries.iter().for_each(|(key, patch)| self.retire(*key, leaf.cell.group, &patch.states));
            self.undefined = leaf.undefined.clone().or(self.undefined.take());
        }
        let child = |cell: Cell| {
            let within = |(key, patch): &(Key, Patch)| {
                let mut patch = patch.clone();
                restrict(patch.coordinates.sides_mut(), cell.sides())
                    .and_then(|()| self.shear.tighten(&mut patch))
                    .ok()?;
                Some((*key, patch))
            };
            let entries: Vec<_> = leaf.entries.iter().filter_map(within).collect();
            (!entries.is_empty()).then_some(Leaf { entries, cell, gains: None, undefined: None })
        };
        cells.into_iter().filter_map(child).collect()
    }

    fn retire(&mut self, key: Key, group: u32, bounds: &Aabb) {
        if !bounds.is_empty() {
            self.retired
                .entry(key)
                .or_default()
                .entry(group + 2 * GROUPS * self.restarts)
                .or_insert_with(|| bounds.clone())
                .include(bounds.sides());
        }
    }

    pub(super) fn undefined(&self) -> Option<String> {
        self.open.iter().find_map(|leaf| leaf.undefined.clone()).or(self.undefined.clone())
    }

    pub(super) fn bytes(&self) -> usize {
        let entry = 2 * (size_of::<(Key, Patch)>() + size_of_val(self.root.sides())) + size_of::<Overhang>();
        self.open.iter().map(|leaf| 512 + leaf.entries.capacity() * entry).sum::<usize>()
            + self.retired.values().map(|groups| groups.len() * entry).sum::<usize>()
    }

    pub(super) fn into_covers(mut self) -> Vec<Cover> {
        for leaf in std::mem::take(&mut self.open) {
            leaf.entries.iter().for_each(|(key, patch)| self.retire(*key, leaf.cell.group, &patch.states));
        }
        let mut covers: Vec<Cover> = self.steps.clone().map(|_| Cover::default()).collect();
        for ((steps, target), groups) in self.retired {
            covers[steps - self.steps.start]
                .cells
                .extend(groups.into_values().map(|bounds| (target, bounds.into())));
        }
        covers
    }
}

/// The face through which a box reaches furthest past what is enough, with that as a share of the set's width. With
/// no witness yet, nothing is enough.
fn overhang(bounds: &Aabb, aim: &Aim) -> Option<(f64, Face)> {
    let (sides, outer) = (bounds.sides(), aim.outer.sides());
    let share = |face: Face| {
        let width = outer[face.axis].width().max(f64::MIN_POSITIVE);
        match &aim.enough {
            Some(enough) => (face.reach(sides) - face.reach(enough.sides())) / width,
            None => 2.0 + (face.reach(sides) - face.reach(outer) + sides[face.axis].width()) / width,
        }
    };
    Face::all(sides.len())
        .map(|face| (share(face), face))
        .filter(|(share, _)| *share > 0.0)
        .max_by(|a, b| a.0.total_cmp(&b.0))
}

/// If a patch is past what is enough through one face alone: the part beyond that face, and a box around the rest.
fn parts(patch: &Patch, aim: &Aim) -> Option<(Patch, Aabb)> {
    let (sides, enough) = (patch.states.sides(), aim.enough.as_ref()?.sides());
    let mut faces = Face::all(sides.len()).filter(|face| face.reach(sides) > face.reach(enough));
    let face = faces.next().filter(|_| faces.next().is_none())?;
    let (mut beyond, mut within) = (patch.clone(), patch.states.clone());
    face.opposite().limit(beyond.states.sides_mut(), -face.reach(enough));
    within.restrict(enough);
    Some((beyond, within))
}
