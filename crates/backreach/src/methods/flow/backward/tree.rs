//! The cells that serve one range of steps.

use std::collections::BTreeMap;
use std::ops::Range;

use backreach_sets::{Aabb, Face};

use super::pass::{Aims, Bounder, Key, Leaf};
use super::pursuit::Pursuit;
use crate::closed_loop::{ClosedLoop, Simulator};
use crate::geometry::{nowhere, restrict};
use crate::methods::flow::cell::Cell;
use crate::methods::flow::tuning::{BATCH, CLIPPED_ENOUGH, FOCUS, WITNESS_SHARE};
use crate::methods::{Aim, Board, Cover, Findings, Job};
use crate::runtime::{Turn, Workers};

pub(super) struct Tree {
    whole: Aabb,
    steps: Range<usize>,
    /// The leaves that have an entry which overhangs.
    open: Vec<Leaf>,
    /// For each set and each group of cells, a box around the entries that need no more work.
    retired: BTreeMap<Key, BTreeMap<u32, Aabb>>,
    /// For each set, a box around states that stay in it whatever is split, since the loop is undefined on their runs.
    stuck: BTreeMap<Key, Aabb>,
    undefined: Option<String>,
    rounds: usize,
    /// The effort that witnesses may still have.
    witness_credit: f64,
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
    pub(super) fn new(system: &ClosedLoop<'_>, board: &Board<'_>, whole: Aabb, steps: Range<usize>) -> Self {
        let keys = steps.clone().flat_map(|steps| (0..board.targets()).map(move |target| (steps, target)));
        let entries = keys.filter_map(|key| Some((key, board.outer(key.0, key.1).ok()?.clone()))).collect();
        let root = Leaf { cell: Cell::root(system, whole.clone()), entries, gains: None, undefined: None };
        Self {
            whole,
            steps,
            open: vec![root],
            retired: BTreeMap::new(),
            stuck: BTreeMap::new(),
            undefined: None,
            rounds: 0,
            witness_credit: 0.0,
        }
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
        // 2. Look for witnesses where they overhang most.
        if self.witness_credit > 0.0 {
            self.seek_witnesses(job, workers, board, &focus);
        }
        // 3. Split those cells, and give the halves their passes.
        let batch: Vec<Leaf> =
            self.take(&focus).into_iter().flat_map(|leaf| self.divide(job, leaf, &aims)).collect();
        let units: Vec<f64> = self
            .whole
            .sides()
            .iter()
            .map(|side| side.width().max(job.system.scale.flat_width(*side)))
            .collect();
        for (leaf, work) in workers.map(batch, |bounder, leaf| bounder.pass(leaf, &aims, board, &units)) {
            self.note_undefined(job, &leaf);
            self.open.push(leaf);
            self.witness_credit += WITNESS_SHARE * work.effort as f64;
            board.work += work;
        }
        self.rounds += 1;
        Turn::Worked(board.work.effort - before)
    }

    /// Notes the middle of a leaf as stuck, in each set by whose step its run has become undefined.
    fn note_undefined(&mut self, job: Job<'_>, leaf: &Leaf) {
        if leaf.undefined.is_none() {
            return;
        }
        let middle: Vec<f64> = leaf.cell.sides().iter().map(|side| side.middle()).collect();
        let mut simulator = Simulator::new(job.system);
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
        let (n, mut overhangs, mut entries) = (self.whole.dimension(), BTreeMap::<_, Vec<_>>::new(), 0);
        let mut hulls: BTreeMap<Key, Aabb> = self.keys(board).map(|key| (key, nowhere(n))).collect();
        for mut leaf in std::mem::take(&mut self.open) {
            entries += leaf.entries.len();
            let (group, mut kept) = (leaf.cell.group, 0);
            leaf.entries.retain_mut(|(key, bounds)| {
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

    fn seek_witnesses(
        &mut self,
        job: Job<'_>,
        workers: &Workers<'_, Bounder<'_>>,
        board: &mut Board<'_>,
        focus: &[Vec<Overhang>],
    ) {
        let mut pursuits = Vec::<Pursuit>::new();
        for &Overhang { leaf, entry, face, .. } in focus.iter().flatten() {
            let (key, bounds) = &self.open[leaf].entries[entry];
            if !pursuits.iter().any(|other| (other.key, other.face) == (*key, face)) {
                pursuits.push(Pursuit { key: *key, face, entry: bounds.clone() });
            }
        }
        let mut findings = Findings::default();
        let pursue = |bounder: &mut Bounder<'_>, pursuit: Pursuit| {
            let found = job
                .watch
                .stop()
                .is_none()
                .then(|| pursuit.run(job.system, &mut bounder.finder, board, &self.steps));
            (pursuit.key.1, found.unwrap_or_default(), bounder.finder.take_work())
        };
        for (target, found, work) in workers.map(pursuits, pursue) {
            // A search that succeeds is worth more than it costs.
            self.witness_credit -= work.effort as f64 * if found.is_empty() { 1.0 } else { 0.2 };
            findings.witnesses.extend(found.into_iter().map(|witness| (target, witness)));
            findings.work += work;
        }
        board.record(findings);
    }

    fn take(&mut self, focus: &[Vec<Overhang>]) -> Vec<Leaf> {
        let mut places: Vec<usize> = focus.iter().flatten().map(|overhang| overhang.leaf).collect();
        places.sort_unstable();
        places.dedup();
        places.into_iter().rev().map(|place| self.open.swap_remove(place)).collect()
    }

    /// Cuts a leaf down to the part that overhangs, and splits that unless it is much smaller.
    fn divide(&mut self, job: Job<'_>, mut leaf: Leaf, aims: &Aims) -> Vec<Leaf> {
        let mut doubtful = nowhere(self.whole.dimension());
        leaf.entries.iter().for_each(|(key, bounds)| doubtful.include(beyond(bounds, &aims[key]).sides()));
        for (key, bounds) in leaf.entries.iter().filter(|(_, bounds)| !doubtful.encloses(bounds.sides())) {
            let mut within = bounds.clone();
            aims[key].enough.iter().for_each(|enough| within.restrict(enough.sides()));
            self.retire(*key, leaf.cell.group, &within);
        }
        let earlier = std::mem::replace(&mut leaf.cell.bounds, doubtful);
        let cells = match &leaf.gains {
            Some(gains) if leaf.cell.share_of(&earlier) > CLIPPED_ENOUGH => {
                leaf.cell.halves(job, &self.whole, gains, leaf.entries[0].0.0)
            }
            _ => vec![leaf.cell.clone()],
        };
        if cells.is_empty() {
            leaf.entries.iter().for_each(|(key, bounds)| self.retire(*key, leaf.cell.group, bounds));
            self.undefined = leaf.undefined.clone().or(self.undefined.take());
        }
        let child = |cell: Cell| {
            let within = |(key, bounds): &(Key, Aabb)| {
                let mut bounds = bounds.clone();
                restrict(bounds.sides_mut(), cell.sides()).ok().map(|()| (*key, bounds))
            };
            Leaf {
                entries: leaf.entries.iter().filter_map(within).collect(),
                cell,
                gains: None,
                undefined: None,
            }
        };
        cells.into_iter().map(child).collect()
    }

    fn retire(&mut self, key: Key, group: u32, bounds: &Aabb) {
        if !bounds.is_empty() {
            self.retired
                .entry(key)
                .or_default()
                .entry(group)
                .or_insert_with(|| bounds.clone())
                .include(bounds.sides());
        }
    }

    pub(super) fn undefined(&self) -> Option<String> {
        self.open.iter().find_map(|leaf| leaf.undefined.clone()).or(self.undefined.clone())
    }

    pub(super) fn bytes(&self) -> usize {
        let entry = 2 * size_of::<(Key, Aabb)>() + size_of::<Overhang>() + size_of_val(self.whole.sides());
        self.open.iter().map(|leaf| 512 + leaf.entries.capacity() * entry).sum::<usize>()
            + self.retired.values().map(|groups| groups.len() * entry).sum::<usize>()
    }

    pub(super) fn into_covers(mut self) -> Vec<Cover> {
        for leaf in std::mem::take(&mut self.open) {
            leaf.entries.iter().for_each(|(key, bounds)| self.retire(*key, leaf.cell.group, bounds));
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

/// A box around the part of a box that is past what is enough.
fn beyond(bounds: &Aabb, aim: &Aim) -> Aabb {
    let (mut part, Some(enough)) = (bounds.clone(), &aim.enough) else { return bounds.clone() };
    let mut faces =
        Face::all(bounds.dimension()).filter(|face| face.reach(bounds.sides()) > face.reach(enough.sides()));
    if let (Some(face), None) = (faces.next(), faces.next()) {
        face.opposite().limit(part.sides_mut(), -face.reach(enough.sides()));
    }
    part
}
