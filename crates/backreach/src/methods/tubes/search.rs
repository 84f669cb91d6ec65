//! Branch and bound over the tubes of one step.

use std::collections::{BTreeMap, BinaryHeap};

use backreach_sets::{Aabb, Face, Polytope};

use super::Goal;
use super::tube::{Next, Tube};
use super::tuning::{NEARLY_AS_DOUBTFUL, UNION_SHARE};
use super::turn::{Context, TubeBounder};
use crate::geometry::nowhere;
use crate::methods::{Aim, Board, Cover, Findings, TargetCell};
use crate::results::{UnionVolumes, measure};
use crate::runtime::{Ranked, Workers, batch_size};

/// What the searches of one method share.
pub(super) struct Shared<'a> {
    pub(super) workers: Workers<'a, TubeBounder<'a>>,
    pub(super) goal: Goal,
    pub(super) cells: &'a [TargetCell],
    pub(super) start: Option<&'a Polytope>,
}

/// The tubes of one target, by how far they reach.
struct Frontier {
    /// For each face, the places of the tubes. Those that have left are skipped when they surface.
    faces: Vec<BinaryHeap<Ranked<()>>>,
    /// The box around the tubes that stick out and cannot be split.
    stuck: Option<Aabb>,
}

/// Tubes that together hold every run of one length.
pub(super) struct Search {
    steps: usize,
    /// A tube leaves its place when it has its turn, and no other takes it.
    tubes: Vec<Option<Box<Tube>>>,
    frontiers: BTreeMap<usize, Frontier>,
    /// The target whose turn is next.
    cursor: usize,
    /// For a fitted union, the tubes by the volume between their outer and inner cells.
    doubts: BinaryHeap<Ranked<()>>,
    /// The union's volumes, with the number of turns at which they were measured.
    union: Option<(UnionVolumes, u64)>,
    live: usize,
    turns: u64,
    bytes: usize,
}

/// Tubes that are to have their turn, and the aim of each one's target.
#[derive(Default)]
struct Batch {
    tubes: Vec<Tube>,
    aims: BTreeMap<usize, Aim>,
}

impl Search {
    pub(super) fn new(shared: &Shared<'_>, steps: usize, tubes: impl IntoIterator<Item = Tube>) -> Self {
        let mut search = Self {
            steps,
            tubes: Vec::new(),
            frontiers: BTreeMap::new(),
            cursor: 0,
            doubts: BinaryHeap::new(),
            union: None,
            live: 0,
            turns: 0,
            bytes: 0,
        };
        tubes.into_iter().for_each(|tube| search.insert(tube, shared));
        search
    }

    /// Gives one batch of tubes their turn. `None` if no tube needs one.
    pub(super) fn advance(&mut self, shared: &Shared<'_>, board: &Board<'_>) -> Option<Findings> {
        let Batch { tubes, aims } = self.next_batch(shared, board)?;
        self.turns += tubes.len() as u64;
        let mut halves = Vec::with_capacity(2 * tubes.len());
        tubes.into_iter().for_each(|tube| tube.split_into(&mut halves));
        let outcomes = shared.workers.map(halves, |bounder, tube| {
            let cell = &shared.cells[tube.cell];
            let context =
                Context { goal: shared.goal, start: shared.start, cell, board, aim: &aims[&cell.target] };
            (cell.target, bounder.turn(tube, context))
        });
        let mut findings = Findings::default();
        for (target, outcome) in outcomes {
            outcome.tubes.into_iter().for_each(|tube| self.insert(tube, shared));
            findings.witnesses.extend(outcome.witnesses.into_iter().map(|witness| (target, witness)));
            findings.work += outcome.work;
        }
        findings.bounds.extend(aims.into_keys().map(|target| (self.steps, target, self.hull(target))));
        Some(findings)
    }

    fn next_batch(&mut self, shared: &Shared<'_>, board: &Board<'_>) -> Option<Batch> {
        loop {
            let mut batch = Batch::default();
            if let Goal::Union(gap) = shared.goal {
                self.take_most_doubtful(gap, &mut batch, shared, board);
            }
            if batch.tubes.is_empty() {
                self.take_furthest(&mut batch, shared, board);
            }
            if !batch.tubes.is_empty() {
                return Some(batch);
            }
            // The union is measured afresh before the search may end on it.
            self.union.take_if(|(_, turns)| *turns != self.turns)?;
        }
    }

    fn insert(&mut self, tube: Tube, shared: &Shared<'_>) {
        let (faces, place) = (Face::all(tube.first().len()), self.tubes.len());
        let ranked = |rank: f64| Ranked { rank, tie: place, item: () };
        let frontier = self.frontiers.entry(shared.cells[tube.cell].target);
        let frontier = frontier.or_insert_with(|| Frontier {
            faces: faces.clone().map(|_| BinaryHeap::new()).collect(),
            stuck: None,
        });
        frontier
            .faces
            .iter_mut()
            .zip(faces.clone())
            .for_each(|(heap, face)| heap.push(ranked(face.reach(tube.first()))));
        if matches!(shared.goal, Goal::Union(_)) && tube.next != Next::Rest {
            self.doubts.push(ranked(
                measure::volume(&tube.outer()) - tube.inner.as_ref().map_or(0.0, measure::volume),
            ));
        }
        // The heaps' entries stay when the tube has left, and a heap may be half empty.
        self.bytes += tube.bytes() + 2 * size_of::<Ranked<()>>() * (faces.count() + 1);
        self.live += 1;
        self.tubes.push(Some(Box::new(tube)));
    }

    fn remove(&mut self, place: usize) -> Option<Tube> {
        let tube = self.tubes[place].take()?;
        (self.live, self.bytes) = (self.live - 1, self.bytes - tube.bytes());
        Some(*tube)
    }

    pub(super) fn tubes(&self) -> impl Iterator<Item = &Tube> {
        self.tubes.iter().flatten().map(|tube| &**tube)
    }

    /// Whether there is no run of this length.
    pub(super) fn is_empty(&self) -> bool {
        self.live == 0
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Keeps only what the result needs of each tube. The search cannot go on afterwards.
    pub(super) fn compact(&mut self) {
        self.tubes.retain(Option::is_some);
        self.tubes.iter_mut().flatten().for_each(|tube| tube.keep_first());
        (self.frontiers, self.doubts) = (BTreeMap::new(), BinaryHeap::new());
        self.bytes = self.tubes().map(Tube::bytes).sum();
    }

    /// How far the furthest of a target's tubes that may yet be split reaches through a face, and its place.
    fn top(&mut self, target: usize, face: usize) -> Option<(f64, usize)> {
        let heap = &mut self.frontiers.get_mut(&target)?.faces[face];
        while heap.peek().is_some_and(|top| self.tubes[top.tie].is_none()) {
            heap.pop();
        }
        heap.peek().map(|top| (top.rank, top.tie))
    }

    /// The box around the tubes of a target that has had some. It is crossed if none is left.
    fn hull(&mut self, target: usize) -> Aabb {
        let states = self.frontiers[&target].faces.len() / 2;
        let mut hull = Aabb::everything(states);
        for (index, face) in Face::all(states).enumerate() {
            face.limit(
                hull.sides_mut(),
                self.top(target, index).map_or(f64::NEG_INFINITY, |(reach, _)| reach),
            );
        }
        hull.include(self.frontiers[&target].stuck.clone().unwrap_or_else(|| nowhere(states)).sides());
        hull
    }

    /// The aim of a target, unless it has no run left.
    fn aim(&mut self, target: usize, goal: Goal, board: &Board<'_>) -> Option<Aim> {
        match goal {
            Goal::Box(gap) | Goal::Union(gap) => {
                board.aim(self.steps, target, gap, self.frontiers[&target].stuck.as_ref()).ok()
            }
            Goal::Witness => Some(Aim { outer: self.hull(target), witnessed: None, enough: None }),
        }
    }

    /// Takes the tubes that reach furthest past what is enough, from the targets in turn.
    fn take_furthest(&mut self, batch: &mut Batch, shared: &Shared<'_>, board: &Board<'_>) {
        let size = batch_size(self.turns);
        let in_turn = self.frontiers.range(self.cursor..).chain(self.frontiers.range(..self.cursor));
        for target in in_turn.map(|(&target, _)| target).collect::<Vec<_>>() {
            let (Some(aim), before) = (self.aim(target, shared.goal, board), batch.tubes.len()) else {
                continue;
            };
            while batch.tubes.len() < size
                && let Some(tube) = self.furthest(target, &aim, batch.tubes.len())
            {
                batch.tubes.push(tube);
            }
            if batch.tubes.len() > before {
                batch.aims.insert(target, aim);
            }
            if batch.tubes.len() == size {
                self.cursor = target + 1;
                break;
            }
        }
    }

    /// Takes the tube of a target that overhangs most, as a share of the outer box's widths.
    fn furthest(&mut self, target: usize, aim: &Aim, taken: usize) -> Option<Tube> {
        let (faces, outer) = (Face::all(aim.outer.dimension()).enumerate(), aim.outer.sides());
        loop {
            let mut best: Option<(f64, usize, usize)> = None;
            // With no witness yet, the faces take turns.
            let first = (self.turns as usize + taken) % (2 * outer.len());
            for (index, face) in faces.clone().cycle().skip(first).take(2 * outer.len()) {
                let Some((reach, place)) = self.top(target, index) else { continue };
                let (reach, width) =
                    (reach.min(face.reach(outer)), outer[face.axis].width().max(f64::MIN_POSITIVE));
                let excess =
                    aim.enough.as_ref().map_or(1.0, |enough| (reach - face.reach(enough.sides())) / width);
                if excess > best.map_or(0.0, |(most, ..)| most) {
                    best = Some((excess, index, place));
                }
            }
            let ((_, face, place), frontier) = (best?, self.frontiers.get_mut(&target)?);
            match &self.tubes[place] {
                Some(tube) if tube.next == Next::Rest => {
                    frontier.stuck.get_or_insert_with(|| tube.first().into()).include(tube.first());
                    frontier.faces[face].pop();
                }
                _ => return self.remove(place),
            }
        }
    }

    /// Takes the tubes with the most volume in doubt, unless the union is within the gap.
    fn take_most_doubtful(&mut self, gap: f64, batch: &mut Batch, shared: &Shared<'_>, board: &Board<'_>) {
        if self.union.is_none_or(|(_, turns)| self.turns > turns + turns / 4 || self.doubts.is_empty()) {
            let cells: Vec<_> = self.tubes().map(Tube::outer).collect();
            let union =
                measure::union_volumes(cells.iter(), self.tubes().filter_map(|tube| tube.inner.as_ref()));
            self.union = Some((union, self.turns));
        }
        let is_within = |union: UnionVolumes| union.gap().is_some_and(|reached| reached <= UNION_SHARE * gap);
        let has_no_volume = |union: UnionVolumes| {
            board.hull(self.steps).is_ok_and(|hull| union.is_thinner_than(board.no_volume(), hull))
        };
        if self.union.is_some_and(|(union, _)| is_within(union) || has_no_volume(union)) {
            return;
        }
        let least = self.doubts.peek().map_or(0.0, |top| NEARLY_AS_DOUBTFUL * top.rank).max(0.0);
        while batch.tubes.len() < batch_size(4 * self.turns)
            && (batch.tubes.is_empty() || self.doubts.peek().is_some_and(|top| top.rank >= least))
            && let Some(top) = self.doubts.pop()
        {
            let Some(tube) = self.remove(top.tie) else { continue };
            let target = shared.cells[tube.cell].target;
            if let Some(aim) = batch.aims.remove(&target).or_else(|| self.aim(target, shared.goal, board)) {
                batch.aims.insert(target, aim);
                batch.tubes.push(tube);
            }
        }
    }

    pub(super) fn into_cover(self, cells: &[TargetCell]) -> Cover {
        let union = self.union.filter(|&(_, turns)| turns == self.turns).map(|(union, _)| union);
        let mut cover = Cover { union, ..Cover::default() };
        for tube in self.tubes.into_iter().flatten() {
            let (target, bounds) = (cells[tube.cell].target, tube.first().into());
            cover.inner.extend(tube.inner.map(|inner| (target, inner)));
            cover.cells.push((target, Polytope { bounds, cuts: tube.cuts }));
        }
        cover
    }
}
