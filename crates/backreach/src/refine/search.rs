//! Branch and bound over the tubes of one step.

use std::collections::BinaryHeap;

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Face, Polytope};

use super::Goal;
use super::bound::{Bounder, Brief};
use super::tube::{Next, Tube};
use crate::driver::{Crew, Ranked, batch_size};
use crate::measure::{self, Scale};
use crate::system::System;
use crate::{Stats, Step, UnionVolumes};

/// What the searches of one analysis share.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a, 'b> {
    pub(crate) crew: &'a Crew<'b, Bounder<'b>>,
    pub(crate) goal: Goal,
    pub(crate) targets: &'a [Polytope],
    pub(crate) start: Option<&'a Polytope>,
}

/// Tubes that together hold every run of one length, and the witnesses among those runs.
pub(crate) struct Search {
    states: usize,
    scale: Scale,
    /// A tube leaves its place when it has its turn, and no other takes it.
    tubes: Vec<Option<Box<Tube>>>,
    /// For each face, the tubes by how far they reach. Those that have left are skipped when they surface.
    faces: Vec<BinaryHeap<Ranked<()>>>,
    /// For a fitted union, the tubes by the volume between their outer and inner cells.
    doubts: BinaryHeap<Ranked<()>>,
    /// The box around the tubes that stick out and cannot be split.
    stuck: Option<Aabb>,
    /// The course of the furthest witness through each face.
    witnesses: Vec<Vec<f64>>,
    witnessed: Option<Aabb>,
    /// The union's volumes, with the number of turns at which they were measured.
    union: Option<(UnionVolumes, u64)>,
    live: usize,
    turns: u64,
    bytes: usize,
    pub(crate) effort: u64,
    pub(crate) stats: Stats,
    pub(crate) finished: bool,
}

impl Search {
    pub(crate) fn new(system: &System<'_>, goal: Goal, tubes: impl IntoIterator<Item = Tube>) -> Self {
        let mut search = Self {
            states: system.states,
            scale: system.scale,
            tubes: Vec::new(),
            faces: Face::all(system.states).map(|_| BinaryHeap::new()).collect(),
            doubts: BinaryHeap::new(),
            stuck: None,
            witnesses: Vec::new(),
            witnessed: None,
            union: None,
            live: 0,
            turns: 0,
            bytes: 0,
            effort: 0,
            stats: Stats::default(),
            finished: false,
        };
        tubes.into_iter().for_each(|tube| search.insert(tube, goal));
        search
    }

    fn insert(&mut self, tube: Tube, goal: Goal) {
        let ranked = |rank: f64| Ranked { rank, tie: self.tubes.len(), item: () };
        for (heap, face) in self.faces.iter_mut().zip(Face::all(self.states)) {
            heap.push(ranked(face.reach(tube.first())));
        }
        if matches!(goal, Goal::Union(_)) && tube.next != Next::Rest {
            let doubt =
                measure::volume(&tube.cell()) - tube.shape.inner.as_ref().map_or(0.0, measure::volume);
            self.doubts.push(ranked(doubt));
        }
        (self.live, self.bytes) = (self.live + 1, self.bytes + tube.bytes());
        self.tubes.push(Some(Box::new(tube)));
    }

    fn remove(&mut self, index: usize) -> Option<Tube> {
        let tube = self.tubes[index].take()?;
        (self.live, self.bytes) = (self.live - 1, self.bytes - tube.bytes());
        Some(*tube)
    }

    pub(crate) fn tubes(&self) -> impl Iterator<Item = &Tube> {
        self.tubes.iter().flatten().map(|tube| &**tube)
    }

    pub(crate) fn live(&self) -> usize {
        self.live
    }

    pub(crate) fn bytes(&self) -> usize {
        let heaps = self.faces.iter().chain([&self.doubts]).map(BinaryHeap::capacity).sum::<usize>();
        self.bytes + heaps * size_of::<Ranked<()>>() + self.tubes.capacity() * size_of::<usize>()
    }

    /// Keeps only what the result needs of each tube. The search cannot go on afterwards.
    pub(crate) fn compact(&mut self) {
        self.tubes.iter_mut().flatten().for_each(|tube| tube.forget_route());
        self.bytes = self.tubes().map(Tube::bytes).sum();
    }

    /// The course of some witness.
    pub(crate) fn witness(&self) -> Option<&[f64]> {
        self.witnesses.first().map(Vec::as_slice)
    }

    /// How far the furthest tube that may yet be split reaches through a face, and its place.
    fn top(&mut self, face: usize) -> Option<(f64, usize)> {
        let heap = &mut self.faces[face];
        while heap.peek().is_some_and(|top| self.tubes[top.tie].is_none()) {
            heap.pop();
        }
        heap.peek().map(|top| (top.rank, top.tie))
    }

    /// The box around all tubes, if there are any.
    pub(crate) fn bounds(&mut self) -> Option<Aabb> {
        let mut bounds = Aabb::everything(self.states);
        for (index, face) in Face::all(self.states).enumerate() {
            let stuck = self.stuck.as_ref().map(|stuck| face.reach(stuck.sides()));
            let reach = self.top(index).map(|(reach, _)| reach).into_iter().chain(stuck).reduce(f64::max)?;
            face.limit(bounds.sides_mut(), reach);
        }
        Some(bounds)
    }

    /// The gap of the box, or of the union if that is greater.
    pub(crate) fn gap(&mut self) -> Option<f64> {
        let Some(bounds) = self.bounds() else { return Some(0.0) };
        let gap = self.scale.box_gap(bounds.sides(), self.witnessed.as_ref()?.sides())?;
        self.union.map_or(Some(gap), |(union, _)| Some(gap.max(union.gap()?)))
    }

    /// The box within which the tubes may lie and still meet the gap: the witnesses' box with one share of its
    /// width added to each face, as large as the faces that need less leave room for.
    fn enough(&self, outer: &Aabb, gap: f64) -> Option<Aabb> {
        let mut reached = Aabb::hull(self.witnessed.iter().chain(&self.stuck))?;
        let ratio = |share: f64| {
            let axes =
                outer.sides().iter().zip(reached.sides()).filter(|(outer, _)| !self.scale.is_flat(**outer));
            let axis = |(outer, inner): (&Interval, &Interval)| {
                let excess = |by: f64| (by / inner.width()).min(share).max(0.0);
                1.0 + excess(outer.upper - inner.upper) + excess(inner.lower - outer.lower)
            };
            axes.map(axis).product::<f64>()
        };
        let (mut low, mut high) = (0.0, gap);
        for _ in 0..8 + self.states.ilog2() {
            let middle = 0.5 * (low + high);
            if ratio(middle) <= 1.0 + 0.995 * gap { low = middle } else { high = middle }
        }
        for side in reached.sides_mut() {
            let margin = (low * side.width()).max(0.45 * (self.scale.flat_width(*side) - 2.0 * side.width()));
            *side = Interval::new(side.lower - margin, side.upper + margin);
        }
        Some(reached)
    }

    /// Takes the tubes that reach furthest past `enough`, as a share of the outer box's widths.
    fn furthest(&mut self, enough: Option<&Aabb>, outer: &Aabb, size: usize) -> Vec<Tube> {
        let (mut batch, count) = (Vec::new(), 2 * self.states);
        let faces: Vec<_> = Face::all(self.states).collect();
        while batch.len() < size {
            let mut best: Option<(f64, usize, usize)> = None;
            // With no witness yet, the faces take turns.
            let first = self.turns as usize + batch.len();
            for index in (first..first + count).map(|index| index % count) {
                let (face, Some((reach, place))) = (faces[index], self.top(index)) else { continue };
                let width = outer.sides()[face.axis].width().max(f64::MIN_POSITIVE);
                let excess = enough.map_or(1.0, |enough| (reach - face.reach(enough.sides())) / width);
                if excess > best.map_or(0.0, |(most, ..)| most) {
                    best = Some((excess, index, place));
                }
            }
            let Some((_, face, place)) = best else { break };
            match &self.tubes[place] {
                Some(tube) if tube.next == Next::Rest => {
                    self.stuck.get_or_insert_with(|| tube.first().into()).include(tube.first());
                    self.faces[face].pop();
                }
                _ => batch.extend(self.remove(place)),
            }
        }
        batch
    }

    /// Takes the tubes with the most volume in doubt, unless the union is within the gap.
    fn most_doubtful(&mut self, gap: f64, size: usize) -> Vec<Tube> {
        if self.union.is_none_or(|(_, turns)| self.turns > turns + turns / 4 || self.doubts.is_empty()) {
            let cells: Vec<_> = self.tubes().map(Tube::cell).collect();
            let union = measure::union_volumes(
                cells.iter(),
                self.tubes().filter_map(|tube| tube.shape.inner.as_ref()),
            );
            self.union = Some((union, self.turns));
        }
        if self.union.is_some_and(|(union, _)| union.gap().is_some_and(|reached| reached <= 0.98 * gap)) {
            return Vec::new();
        }
        // Tubes with nearly the most doubt will all have their turn, so taking them together wastes nothing.
        let (mut batch, least) = (Vec::new(), self.doubts.peek().map_or(0.0, |top| 0.25 * top.rank).max(0.0));
        while batch.len() < size
            && (batch.is_empty() || self.doubts.peek().is_some_and(|top| top.rank >= least))
        {
            let Some(top) = self.doubts.pop() else { break };
            batch.extend(self.remove(top.tie));
        }
        batch
    }

    /// Gives one batch of tubes their turn, or finds that the search is finished. Returns the cells bounded.
    pub(crate) fn advance(&mut self, setting: Setting<'_, '_>, fences: &[Aabb]) -> u64 {
        let Setting { crew, goal, targets, start } = setting;
        let Some(outer) = self.bounds().filter(|_| goal != Goal::Witness || self.witnesses.is_empty()) else {
            self.finished = true;
            return 0;
        };
        let size = batch_size(self.turns);
        let (enough, mut batch) = match goal {
            Goal::Box(gap) => (self.enough(&outer, gap), Vec::new()),
            Goal::Union(gap) => {
                (self.enough(&outer, gap), self.most_doubtful(gap, batch_size(4 * self.turns)))
            }
            Goal::Witness => (None, Vec::new()),
        };
        if batch.is_empty() {
            batch = self.furthest(enough.as_ref(), &outer, size);
        }
        self.finished = batch.is_empty() && self.union.is_none_or(|(_, turns)| turns == self.turns);
        if batch.is_empty() {
            // The union is measured afresh before the search may end on it.
            self.union = self.union.filter(|_| self.finished);
            return 0;
        }
        self.turns += batch.len() as u64;
        let brief = Brief { goal, targets, start, fences, witnessed: self.witnessed.as_ref(), enough, outer };
        let before = self.stats.cells;
        let mut halves = Vec::with_capacity(2 * batch.len());
        batch.into_iter().for_each(|tube| tube.split_into(&mut halves));
        for outcome in crew.map(halves, |bounder, tube| bounder.turn(tube, &brief)) {
            outcome.tubes.into_iter().for_each(|tube| self.insert(tube, goal));
            outcome.witnesses.into_iter().for_each(|course| self.record(course));
            self.stats += outcome.stats;
            self.effort += outcome.effort;
        }
        self.stats.cells - before
    }

    fn record(&mut self, course: Vec<f64>) {
        let state = &course[..self.states];
        self.witnessed.get_or_insert_with(|| Aabb::point(state)).include_point(state);
        self.witnesses.resize(2 * self.states, course.clone());
        for (best, face) in self.witnesses.iter_mut().zip(Face::all(self.states)) {
            if face.sign() * course[face.axis] > face.sign() * best[face.axis] {
                best.clone_from(&course);
            }
        }
    }

    /// The result, for runs of `steps` whose first states are known to lie in `fence`.
    pub(crate) fn into_step(self, system: &System<'_>, goal: Goal, steps: usize, fence: &Aabb) -> Step {
        let mut step = Step::default();
        for mut tube in self.tubes.into_iter().flatten() {
            if tube.restrict(tube.steps(), fence.sides()).is_some() {
                step.inner.extend(tube.shape.inner.take());
                step.cells.push(Polytope { bounds: tube.first().into(), cuts: tube.shape.cuts });
            }
        }
        for (index, course) in self.witnesses.iter().enumerate() {
            if !self.witnesses[..index].contains(course) {
                step.witnesses.push(system.witness(course, steps));
            }
        }
        step.bounds = Aabb::hull(step.cells.iter().map(|cell| &cell.bounds));
        step.gap = self.scale.step_gap(&step);
        if matches!(goal, Goal::Union(_)) {
            let current = self.union.filter(|&(_, turns)| turns == self.turns).map(|(union, _)| union);
            step.union =
                current.or_else(|| Some(measure::union_volumes(step.cells.iter(), step.inner.iter())));
        }
        step
    }
}
