//! One turn of one tube: bound it, look for witnesses, tighten it, and choose its next split.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Face, Polytope};

use super::blame::Blame;
use super::model::{Ends, Modeller};
use super::tighten::Tightener;
use super::tube::{Next, Tube};
use super::witness::{Finder, Quest};
use super::{Goal, inner};
use crate::chain::Chain;
use crate::driver::Job;
use crate::{Stats, outline};

/// The most times that a tube is modelled in one turn.
const ROUNDS: usize = 4;

/// What all tubes of one batch are bounded against.
pub(crate) struct Brief<'a> {
    pub(crate) goal: Goal,
    pub(crate) targets: &'a [Polytope],
    pub(crate) start: Option<&'a Polytope>,
    /// A box around the true set of each step, from `t = -1`, as far as one is known.
    pub(crate) fences: &'a [Aabb],
    /// The box of the witnesses so far.
    pub(crate) witnessed: Option<&'a Aabb>,
    /// A box, a little larger, within which a tube needs no more work.
    pub(crate) enough: Option<Aabb>,
    /// The box around all tubes, which sets the scale of each axis.
    pub(crate) outer: Aabb,
}

/// What a turn leaves. Its tubes hold all the runs of the tube that had the turn.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) tubes: Vec<Tube>,
    /// The course of each new witness.
    pub(crate) witnesses: Vec<Vec<f64>>,
    pub(crate) stats: Stats,
    pub(crate) effort: u64,
}

pub(crate) struct Bounder<'a> {
    job: Job<'a>,
    modeller: Modeller<'a>,
    chain: Chain<'a>,
    blame: Blame,
    tightener: Tightener,
    finder: Finder<'a>,
    /// For each face, the course of the LP's optimum; empty where there was none.
    courses: Vec<Vec<f64>>,
    /// For each face, how far this turn's witnesses and the earlier ones reach, and how far is enough.
    reaches: Vec<(f64, f64)>,
    outcome: Outcome,
}

impl<'a> Bounder<'a> {
    pub(crate) fn new(job: Job<'a>) -> Self {
        Self {
            job,
            chain: Chain::new(job.system, job.backend),
            modeller: Modeller::new(job),
            blame: Blame::new(job.system),
            tightener: Tightener::default(),
            finder: Finder::new(job.system),
            courses: vec![Vec::new(); 2 * job.system.states],
            reaches: Vec::new(),
            outcome: Outcome::default(),
        }
    }

    pub(crate) fn turn(&mut self, mut tube: Tube, brief: &Brief<'_>) -> Outcome {
        let reach =
            |bounds: Option<&Aabb>, face: Face| bounds.map_or(f64::NEG_INFINITY, |b| face.reach(b.sides()));
        self.reaches.clear();
        self.reaches
            .extend(self.faces().map(|(_, f)| (reach(brief.witnessed, f), reach(brief.enough.as_ref(), f))));
        self.finder.chain.inset = brief.goal.inset();
        if self.job.watch.stop().is_some() || self.bound(&mut tube, brief).is_some() {
            self.outcome.tubes.push(tube);
        }
        let Outcome { stats, effort, .. } = &mut self.outcome;
        *effort +=
            self.chain.take_work(stats) + self.finder.chain.take_work(stats) + self.modeller.take_work(stats);
        *effort += std::mem::take(&mut self.finder.evaluations) * 1000;
        std::mem::take(&mut self.outcome)
    }

    fn faces(&self) -> impl Iterator<Item = (usize, Face)> + Clone + use<> {
        Face::all(self.job.system.states).enumerate()
    }

    /// `None` if the tube is proven empty.
    fn bound(&mut self, tube: &mut Tube, brief: &Brief<'_>) -> Option<()> {
        let (steps, target) = (tube.steps(), &brief.targets[tube.target]);
        let quest = Quest { start: brief.start, target, steps };
        let ends = Ends { first: brief.start.map_or(&[], |start| &start.cuts), last: &target.cuts };
        let union = matches!(brief.goal, Goal::Union(_));
        self.outcome.stats.cells += 1;
        (1..=steps).zip(brief.fences).try_for_each(|(steps, fence)| tube.restrict(steps, fence.sides()))?;
        self.modeller.unpack(tube);
        for round in 1..=ROUNDS {
            if !self.modeller.model(tube)? {
                tube.next = Next::Rest;
                return Some(());
            }
            self.modeller.build(&mut self.chain, tube, ends)?;
            self.blame.begin(&self.modeller.stages[..steps]);
            self.tightener.begin(&self.modeller.stages[..steps]);
            let shrank = self.bound_faces(tube, brief)?;
            self.seek_witness(tube, quest, brief);
            if (!union && !self.overhangs(tube)) || self.job.watch.stop().is_some() {
                break;
            }
            let peeled = !union && round < ROUNDS && self.peel(tube);
            let stages = &mut self.modeller.stages[..steps];
            let progress = peeled || self.tightener.tighten(&mut self.chain, stages, tube, self.job.watch)?;
            if !(progress || shrank) {
                break;
            }
        }
        self.shape(tube, union)?;
        self.modeller.pack(tube);
        let outdated = self.blame.list(&self.modeller.stages[..steps], tube);
        if !outdated && self.blame.is_empty() {
            self.seek_in_exact(tube, quest, ends);
        }
        if union {
            let course = self.central_course(quest);
            let (modeller, chain) = (&mut self.modeller, &mut self.chain);
            tube.shape.inner = inner::cell(self.job.system, modeller, chain, tube, target, &course);
            self.blame.list_misfit(tube, &brief.outer);
        }
        tube.next = if outdated { Next::Bound } else { self.blame.choose(self.job.splitter) };
        Some(())
    }

    /// A course from the middle of the tube, with the noise and disturbance that suit it best.
    fn central_course(&mut self, quest: Quest<'_>) -> Vec<f64> {
        let (system, found) = (self.job.system, || self.courses.iter().filter(|course| !course.is_empty()));
        let mean = |i: usize| found().map(|course| course[i]).sum::<f64>() / found().count() as f64;
        let mut course = (0..system.states + quest.steps * system.chances()).map(mean).collect();
        if system.chances() > 0 {
            self.finder.centre(&mut course, quest);
        }
        course
    }

    fn overhangs(&self, tube: &Tube) -> bool {
        self.overhanging(tube).next().is_some()
    }

    /// The faces through which the tube reaches further than is enough.
    fn overhanging(&self, tube: &Tube) -> impl Iterator<Item = (usize, Face)> {
        self.faces().filter(|&(index, face)| face.reach(tube.first()) > self.reaches[index].1)
    }

    /// The share of the whole width by which the tube reaches further than is enough.
    fn overhang(&self, tube: &Tube, brief: &Brief<'_>, (index, face): (usize, Face)) -> f64 {
        let width = brief.outer.sides()[face.axis].width().max(f64::MIN_POSITIVE);
        ((face.reach(tube.first()) - self.reaches[index].1) / width).clamp(0.0, 1.0)
    }

    /// Shrinks the first box. Says whether it shrank so much that the LP was poorly scaled.
    fn bound_faces(&mut self, tube: &mut Tube, brief: &Brief<'_>) -> Option<bool> {
        let (steps, mut shrank) = (tube.steps(), false);
        for (index, face) in self.faces() {
            let before = tube.first()[face.axis];
            self.chain.tighten(0, face, tube.first_mut(), f64::NEG_INFINITY)?;
            let after = tube.first()[face.axis];
            if after != before && steps > 0 {
                self.modeller.stages[0].stale = true;
                shrank |= after.width() < 1e-3 * before.width()
                    && after.width() > 1e-3 * self.job.system.scale.flat_width(after);
            }
            self.courses[index].clear();
            if let Some(point) = self.chain.lp.point() {
                self.chain.write_course(point, &mut self.courses[index]);
                let stages = &self.modeller.stages[..steps];
                let weight = match brief.goal {
                    Goal::Union(_) => 1.0 / before.width(),
                    _ => self.overhang(tube, brief, (index, face)) / brief.outer.sides()[face.axis].width(),
                };
                self.tightener.see(&self.chain, stages);
                self.blame.add(&self.chain, stages, self.tightener.sums(), weight);
            }
        }
        Some(shrank)
    }

    /// Looks for a witness through each face that overhangs most.
    fn seek_witness(&mut self, tube: &Tube, quest: Quest<'_>, brief: &Brief<'_>) {
        let worst =
            self.faces().map(|face| self.overhang(tube, brief, face)).fold(f64::MIN_POSITIVE, f64::max);
        for (index, face) in self.faces() {
            if self.overhang(tube, brief, (index, face)) >= worst && !self.courses[index].is_empty() {
                let mut course = self.courses[index].clone();
                if self.finder.pursue(&mut course, quest, tube, face, self.reaches[index].0) {
                    self.record(course);
                }
            }
        }
    }

    /// Looks for witnesses just inside each face of a tube whose LP is exact. A loop that magnifies rounding
    /// needs them further inside, and a thin tube has room only nearer.
    fn seek_in_exact(&mut self, tube: &Tube, quest: Quest<'_>, ends: Ends<'_>) {
        for inset in [1.0, 10.0, 100.0, 1e-4, 0.0].map(|share| share * self.finder.chain.inset) {
            if !self.overhangs(tube) {
                break;
            }
            let usual = std::mem::replace(&mut self.finder.chain.inset, inset);
            let built = self.modeller.build(&mut self.finder.chain, tube, ends).is_some();
            for (index, face) in self.faces().filter(|_| built) {
                let chain = &mut self.finder.chain;
                if face.reach(tube.first()) > self.reaches[index].1
                    && chain.maximize(face.axis, &[face.sign()], f64::NEG_INFINITY).is_some()
                    && let Some(point) = chain.lp.point()
                {
                    let mut course = Vec::new();
                    chain.write_course(point, &mut course);
                    self.finder.clamp(&mut course, quest);
                    if self.finder.replays(&course, quest) {
                        self.record(course);
                    }
                }
            }
            self.finder.chain.inset = usual;
        }
    }

    fn record(&mut self, course: Vec<f64>) {
        for (index, face) in self.faces() {
            let (reach, (witnessed, enough)) = (face.sign() * course[face.axis], &mut self.reaches[index]);
            if reach > *witnessed {
                let margin = if witnessed.is_finite() { *enough - *witnessed } else { 0.0 };
                (*witnessed, *enough) = (reach, reach + margin);
            }
        }
        self.outcome.witnesses.push(course);
    }

    /// Where the tube overhangs through one face alone, sets its other runs aside, so that the rest is thin.
    fn peel(&mut self, tube: &mut Tube) -> bool {
        let mut overhanging = self.overhanging(tube);
        let (Some((index, face)), None) = (overhanging.next(), overhanging.next()) else { return false };
        drop(overhanging);
        let (enough, side): (f64, Interval) = (self.reaches[index].1, tube.first()[face.axis]);
        if tube.steps() == 0 || face.reach(tube.first()) - enough > 0.5 * side.width() {
            return false;
        }
        let mut inside = tube.clone();
        self.modeller.pack(&mut inside);
        face.limit(inside.first_mut(), enough);
        inside.next = Next::Bound;
        self.outcome.tubes.push(inside);
        face.opposite().limit(tube.first_mut(), -enough);
        self.modeller.stages[0].stale = true;
        true
    }

    /// Cuts the first box into the chosen representation.
    fn shape(&mut self, tube: &mut Tube, union: bool) -> Option<()> {
        if self.job.representation.is_box() || self.job.watch.stop().is_some() {
            return Some(());
        }
        let (stages, bounds) = (&self.modeller.stages[..tube.steps()], Aabb::from(tube.first()));
        tube.shape.cuts = outline::cuts(self.job.representation, &bounds, &mut |direction, point| {
            if self.job.watch.stop().is_some() {
                return Some(f64::INFINITY);
            }
            let bound = self.chain.maximize(0, direction, f64::NEG_INFINITY)?;
            self.chain.write_first_state(point);
            if union && self.chain.lp.point().is_some() {
                self.tightener.see(&self.chain, stages);
                let weight = 1.0 / Interval::dot(direction, bounds.sides()).width();
                self.blame.add(&self.chain, stages, self.tightener.sums(), weight);
            }
            Some(bound)
        })?;
        Some(())
    }
}
