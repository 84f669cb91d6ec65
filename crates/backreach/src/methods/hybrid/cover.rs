//! One step of one target cell: partitions the backreachable box (line 9 of Algorithm 1), bounds each cell (lines 10
//! to 17), and encloses what survives (lines 18 and 19).
//!
//! A block of cells is bounded before it is cut. An empty block is dropped whole, and one that cannot move a
//! face of the result is never cut.

use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::Relaxed;

use backreach_numeric::{Empty, Interval};
use backreach_partition::{Cell, Cut};
use backreach_sets::{Aabb, Face, Halfspace, Polytope};

use super::Hybrid;
use super::route::Route;
use super::tuning::{FREE_CUTS, MOST_SAMPLES, MOST_WAITING, SAMPLES_PER_CELL};
use crate::closed_loop::{Simulator, Work};
use crate::geometry::{nonempty, nowhere, random, sample_box};
use crate::methods::TargetCell;
use crate::results::outline;
use crate::runtime::{Progress, Ranked, Stop, batch_size};

struct Block {
    extent: Aabb,
    bounds: Aabb,
    depth: usize,
}

/// A block to cut in two and bound the halves of, or with no cut to bound as it is.
struct Task {
    block: Block,
    cut: Option<Cut>,
}

pub(super) struct Covering<'a, 'p> {
    hybrid: &'a Hybrid<'p>,
    route: &'a Route,
    target: &'a TargetCell,
    steps: usize,
    whole: Aabb,
    estimate: Option<Aabb>,
    /// The box around the finished cells.
    settled: Option<Aabb>,
    /// The bounds of the finished cells, end to end, where more than their box matters.
    leaves: Option<Vec<Interval>>,
    /// Their extents, where those were asked for.
    pub(super) partition: Vec<Aabb>,
    pub(super) work: Work,
    pub(super) stop: Option<Stop>,
}

impl<'a, 'p> Covering<'a, 'p> {
    pub(super) fn new(
        hybrid: &'a Hybrid<'p>,
        route: &'a Route,
        target: &'a TargetCell,
        steps: usize,
    ) -> Self {
        let leaves = (!hybrid.job.representation.is_box()).then(Vec::new);
        let (whole, work) = (Aabb::default(), Work::default());
        Self {
            hybrid,
            route,
            target,
            steps,
            whole,
            estimate: None,
            settled: None,
            leaves,
            partition: Vec::new(),
            work,
            stop: None,
        }
    }

    /// The set around the states of `backreachable` that follow the route.
    pub(super) fn enclose(&mut self, backreachable: Aabb) -> Result<Polytope, Empty> {
        if self.stopped() {
            return Ok(backreachable.into());
        }
        self.whole = backreachable;
        let root = self.root();
        self.report(1);
        match self.hybrid.job.partitioner.budget() {
            Some(budget) => self.spend(root?, budget),
            None => self.exhaust(root?),
        }
        let bounds = self.settled.take().unwrap_or_else(|| nowhere(self.whole.dimension()));
        nonempty(bounds.sides())?;
        let boxed = self.hybrid.job.representation.is_box() || self.stop.is_some();
        let cuts = if boxed { Vec::new() } else { self.cuts(&bounds)? };
        Ok(Polytope { bounds, cuts })
    }

    /// Makes the backreachable box as tight as an LP can, and bounds it as one block.
    fn root(&mut self) -> Result<Block, Empty> {
        let (system, next) = (self.hybrid.job.system, self.route.next_set());
        // The closed form is exact for a box that the region does not cut.
        let exact = next.cuts.is_empty()
            && system.region.cuts.is_empty()
            && system.preimage(next.bounds.sides()).as_deref() == Some(self.whole.sides());
        self.hybrid.workers.with(|worker| {
            let tightened = if exact { Ok(()) } else { worker.tighten_backreachable(&mut self.whole, next) };
            let mut bounds = self.whole.clone();
            let bounded = tightened.and_then(|()| worker.bound(&mut bounds, self.route, None));
            self.work += worker.take_work();
            bounded.map(|()| Block { extent: self.whole.clone(), bounds, depth: 0 })
        })
    }

    fn stopped(&mut self) -> bool {
        self.stop = self.stop.or_else(|| self.hybrid.job.watch.stop());
        self.stop.is_some()
    }

    fn report(&self, cells: u64) {
        self.hybrid.job.watch.report(cells, || Progress {
            done: Some(self.hybrid.done.load(Relaxed) as f64 / self.hybrid.total as f64),
            step: Some(self.steps),
            ..Progress::default()
        });
    }

    fn cell<'c>(&'c self, block: &'c Block) -> Cell<'c> {
        let mut cell = Cell::new(&self.whole, &block.extent, block.depth);
        (cell.bounds, cell.estimate) = (&block.bounds, self.estimate.as_ref());
        cell
    }

    /// The box within which a block cannot change the result.
    fn covered(&self) -> Option<&Aabb> {
        self.settled.as_ref().filter(|_| self.leaves.is_none())
    }

    fn finish(&mut self, block: Block) {
        self.settled.get_or_insert_with(|| block.bounds.clone()).include(block.bounds.sides());
        if let Some(leaves) = &mut self.leaves {
            leaves.extend(block.bounds.sides());
        }
        self.partition.extend(self.hybrid.keep_partition.then_some(block.extent));
    }

    /// What is left to do for a block. One that needs nothing is finished.
    fn triage(&mut self, mut block: Block) -> Option<Task> {
        if self.covered().is_some_and(|covered| covered.encloses(block.bounds.sides())) {
            self.finish(block);
            return None;
        }
        // A cut that misses the bounds costs nothing: one of its halves is already known to be empty.
        let depth = block.depth;
        while let Some(cut) = self.hybrid.job.partitioner.cut(&self.cell(&block))
            && cut.divides(&block.extent)
            && self.stop.is_none()
        {
            if cut.divides(&block.bounds) {
                return Some(Task { block, cut: Some(cut) });
            }
            let face = Face { axis: cut.axis, upper: block.bounds.sides()[cut.axis].upper <= cut.at };
            face.limit(block.extent.sides_mut(), face.sign() * cut.at);
            block.depth += 1;
            if block.depth > depth + FREE_CUTS {
                break;
            }
        }
        if block.depth > depth {
            return Some(Task { block, cut: None });
        }
        self.finish(block);
        None
    }

    /// Carries out the tasks, and returns those that follow from them.
    fn perform(&mut self, batch: Vec<Task>) -> Vec<Task> {
        let mut blocks = Vec::with_capacity(2 * batch.len());
        for Task { block, cut } in batch {
            match cut {
                None => blocks.push(block),
                Some(cut) => {
                    let pairs = cut.halves(block.extent).into_iter().zip(cut.halves(block.bounds));
                    blocks.extend(pairs.map(|(extent, bounds)| Block {
                        extent,
                        bounds,
                        depth: block.depth + 1,
                    }));
                }
            }
        }
        let (route, watch) = (self.route, self.hybrid.job.watch);
        // No face within this box can move the result, or draw a cut of the budget.
        let known = match self.hybrid.job.partitioner.budget() {
            Some(_) => self.estimate.as_ref().filter(|_| self.leaves.is_none()),
            None => self.covered(),
        };
        let bounded = self.hybrid.workers.map(blocks, |worker, mut block| {
            let needless = known.is_some_and(|known| known.encloses(block.bounds.sides()));
            let survives =
                needless || watch.stop().is_some() || worker.bound(&mut block.bounds, route, known).is_ok();
            (survives.then_some(block), worker.take_work())
        });
        self.report(bounded.len() as u64);
        self.stopped();
        let survivor = |(block, work): (Option<Block>, Work)| {
            self.work += work;
            self.triage(block?)
        };
        bounded.into_iter().filter_map(survivor).collect()
    }

    /// Makes every cut that can move a face, taking the faces in turn and the furthest block first.
    fn exhaust(&mut self, root: Block) {
        let mut waiting: Vec<_> = self.triage(root).into_iter().collect();
        let mut urgent = Vec::new();
        for face in Face::all(self.whole.dimension()) {
            let ranked = |item: Task| Ranked {
                rank: face.reach(item.block.bounds.sides()),
                tie: item.block.depth,
                item,
            };
            let mut heap: BinaryHeap<_> = waiting.into_iter().map(ranked).collect();
            loop {
                let covered = self.covered().map_or(f64::NEG_INFINITY, |covered| face.reach(covered.sides()));
                let size = batch_size(self.work.cells / 4);
                let mut batch = urgent.split_off(urgent.len().saturating_sub(size));
                while batch.len() < size && heap.peek().is_some_and(|top| top.rank > covered) {
                    batch.extend(heap.pop().map(|top| top.item));
                }
                if batch.is_empty() {
                    break;
                }
                let tasks = self.perform(batch);
                if self.leaves.is_some() || heap.len() > MOST_WAITING {
                    urgent.extend(tasks);
                } else {
                    heap.extend(tasks.into_iter().map(ranked));
                }
            }
            waiting = heap.into_iter().map(|ranked| ranked.item).collect();
        }
        waiting.into_iter().for_each(|task| self.finish(task.block));
    }

    /// Makes the most urgent cuts, until there are `budget` cells.
    fn spend(&mut self, root: Block, budget: usize) {
        if budget > 1 {
            self.estimate =
                self.sample(&root.bounds, budget.saturating_mul(SAMPLES_PER_CELL).min(MOST_SAMPLES));
        }
        let (mut heap, mut cells) = (BinaryHeap::new(), 1);
        let mut fresh: Vec<_> = self.triage(root).into_iter().collect();
        loop {
            let urgency = |block: &Block| self.hybrid.job.partitioner.urgency(&self.cell(block));
            heap.extend(fresh.into_iter().map(|item| Ranked {
                rank: urgency(&item.block),
                tie: cells,
                item,
            }));
            let size = batch_size(cells as u64 / 4).min(budget.saturating_sub(cells)).min(heap.len());
            if size == 0 || self.stop.is_some() {
                break;
            }
            cells += size;
            fresh = self.perform(std::iter::from_fn(|| heap.pop()).take(size).map(|top| top.item).collect());
        }
        heap.into_iter().for_each(|ranked| self.finish(ranked.item.block));
    }

    /// The box of the sampled states that reach the target cell.
    fn sample(&self, bounds: &Aabb, samples: usize) -> Option<Aabb> {
        let (mut simulator, mut random) = (Simulator::new(self.hybrid.job.system), random(0));
        let (mut point, mut hits) = (vec![0.0; bounds.dimension()], None::<Aabb>);
        for _ in (0..samples).take_while(|sample| sample % 16 > 0 || self.hybrid.job.watch.stop().is_none()) {
            sample_box(bounds.sides(), &mut random, &mut point);
            simulator.state.copy_from_slice(&point);
            let news = hits.as_ref().is_none_or(|hits| !hits.contains(&point));
            if news
                && simulator.stays(self.steps, &mut random)
                && self.target.set.contains(&simulator.state)
                && simulator.meets_conditions(self.target.target)
            {
                hits.get_or_insert_with(|| Aabb::point(&point)).include_point(&point);
            }
        }
        hits
    }

    /// The representation's cuts around all finished cells.
    fn cuts(&mut self, bounds: &Aabb) -> Result<Vec<Halfspace>, Empty> {
        let (leaves, job) = (self.leaves.as_deref().unwrap_or_default(), self.hybrid.job);
        let n = bounds.dimension();
        self.hybrid.workers.with(|worker| {
            // The leaf whose LP the worker holds, and what building it showed.
            let mut loaded = (usize::MAX, Ok(()));
            let cuts = outline::cuts(job.representation, bounds, &mut |direction, point| {
                let corner = |(item, leaf): (usize, &[Interval])| Ranked {
                    rank: Interval::dot(direction, leaf).upper,
                    tie: item,
                    item,
                };
                let mut heap: BinaryHeap<_> = leaves.chunks(n).enumerate().map(corner).collect();
                let mut best = f64::NEG_INFINITY;
                while let Some(top) = heap.pop().filter(|top| top.rank > best) {
                    if job.watch.stop().is_some() {
                        return Ok(top.rank);
                    } else if loaded.0 != top.item {
                        loaded = (top.item, worker.load(&leaves[top.item * n..][..n].into(), self.route));
                    }
                    if let Ok(bound) = loaded.1.and_then(|()| worker.lp.bound_first(direction, best))
                        && bound.min(top.rank) > best
                    {
                        best = bound.min(top.rank);
                        worker.lp.optimum().inspect(|optimum| optimum.write_first_state(point));
                    }
                }
                // If every leaf is empty, nothing reaches even as far as the least number.
                Ok(Interval::new(f64::MIN, best).nonempty()?.upper)
            });
            self.work += worker.take_work();
            cuts
        })
    }
}
