//! One turn of one tube, in the five steps of `docs/refinement.md`.

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Face, Polytope};

use super::Goal;
use super::blame::{Blame, Models};
use super::inner::InnerCells;
use super::reaches::Reaches;
use super::stages::Stages;
use super::tighten::Tightener;
use super::tube::{Next, Tube};
use super::tuning::{EXACT_INSETS, POORLY_SCALED, ROUNDS, THINNEST, WORTH_A_ROUND};
use crate::closed_loop::{Ends, Outer, Scenario, Unrolled, WitnessFinder, Work};
use crate::methods::{Aim, Board, Job, TargetCell};
use crate::results::outline;

/// What a tube is bounded against.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) goal: Goal,
    /// The set that its runs start in, if there is one.
    pub(super) start: Option<&'a Polytope>,
    pub(super) cell: &'a TargetCell,
    pub(super) board: &'a Board<'a>,
    pub(super) aim: &'a Aim,
}

impl Context<'_> {
    fn ends(&self) -> Ends<'_> {
        Ends { start: self.start, hazard: self.cell.target, target: &self.cell.set }
    }

    fn fits_union(&self) -> bool {
        matches!(self.goal, Goal::Union(_))
    }
}

/// What a turn leaves. Its tubes hold all the runs of the tube that had the turn.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) tubes: Vec<Tube>,
    pub(super) witnesses: Vec<Scenario>,
    pub(super) work: Work,
}

/// Whether modelling a tube again would pay.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    Again,
    Last,
}

pub(super) struct TubeBounder<'a> {
    job: Job<'a>,
    stages: Stages<'a>,
    lp: Unrolled<'a, Outer>,
    blame: Blame,
    tightener: Tightener,
    finder: WitnessFinder<'a>,
    inner_cells: InnerCells<'a>,
    /// For each face, the run at the LP's optimum, if it had one.
    optima: Vec<Option<Scenario>>,
    reaches: Reaches,
    outcome: Outcome,
}

impl<'a> TubeBounder<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        Self {
            job,
            stages: Stages::new(job),
            lp: Unrolled::new(job.system, job.backend, Outer),
            blame: Blame::new(job.system),
            tightener: Tightener::default(),
            finder: WitnessFinder::new(job.system),
            inner_cells: InnerCells::new(job.system),
            optima: vec![None; 2 * job.system.states],
            reaches: Reaches::default(),
            outcome: Outcome::default(),
        }
    }

    pub(super) fn turn(&mut self, mut tube: Tube, context: Context<'_>) -> Outcome {
        self.reaches.reset(context.aim);
        if self.job.watch.stop().is_some() || self.refine(&mut tube, context).is_ok() {
            self.outcome.tubes.push(tube);
        }
        for work in [self.lp.take_work(), self.finder.take_work(), self.stages.modeller.take_work()] {
            self.outcome.work += work;
        }
        std::mem::take(&mut self.outcome)
    }

    fn refine(&mut self, tube: &mut Tube, context: Context<'_>) -> Result<(), Empty> {
        self.take_in_hand(tube, context)?;
        for round in 1..=ROUNDS {
            // 1. Model.
            if let Some(step) = self.stages.model(tube, self.job.watch)? {
                tube.next = self.without_model(tube, step);
                return Ok(());
            }
            // 2. Bound.
            let after_bounding = self.bound(tube, context)?;
            // 3. Look for a witness.
            self.seek_witnesses(tube, context);
            if self.needs_nothing(tube, context) {
                break;
            }
            // 4. Tighten.
            if [after_bounding, self.tighten(tube, context, round)?] == [Round::Last; 2] {
                break;
            }
        }
        self.shape(tube, context)?;
        self.stages.pack(tube);
        // 5. Split.
        tube.next = self.choose_split(tube, context);
        Ok(())
    }

    /// Each state of a run lies in the set of the steps that it has left.
    fn take_in_hand(&mut self, tube: &mut Tube, context: Context<'_>) -> Result<(), Empty> {
        self.outcome.work.cells += 1;
        for step in 0..tube.steps() {
            let bounds = context.board.outer(tube.steps() - step, context.cell.target)?;
            tube.corridor.restrict(step, bounds.sides())?;
        }
        self.stages.unpack(tube);
        Ok(())
    }

    /// What to do with a tube whose step has no model. Equations may have one on a smaller box.
    fn without_model(&mut self, tube: &Tube, step: usize) -> Next {
        let system = self.job.system;
        if self.job.watch.stop().is_some() {
            return Next::Bound;
        }
        self.blame.clear();
        if !system.suits_lps() {
            self.blame.list_widest(tube, step, system.region.bounds.sides(), 0..system.states);
        }
        self.blame.choose(tube, self.job.splitter)
    }

    fn needs_nothing(&self, tube: &Tube, context: Context<'_>) -> bool {
        let within = self.reaches.overhanging(tube.first()).next().is_none();
        (within && !context.fits_union()) || self.job.watch.stop().is_some()
    }

    /// Shrinks the first box with one LP for each face.
    fn bound(&mut self, tube: &mut Tube, context: Context<'_>) -> Result<Round, Empty> {
        self.lp.follow(&tube.corridor, self.stages.models(), context.ends())?;
        self.blame.begin(self.stages.all());
        self.tightener.begin(self.stages.all());
        self.optima.fill(None);
        let (mut round, outer) = (Round::Last, &context.aim.outer);
        for (index, face) in Face::all(self.job.system.states).enumerate() {
            if self.job.watch.interrupts(self.lp.size()) {
                break;
            }
            let before = tube.first()[face.axis];
            self.lp.tighten(0, face, tube.corridor.first_mut(), f64::NEG_INFINITY)?;
            let after = tube.first()[face.axis];
            if let Some(stage) = self.stages.all_mut().first_mut().filter(|_| after != before) {
                stage.stale = true;
                let thinnest = THINNEST * self.job.system.scale.flat_width(after);
                if thinnest < after.width() && after.width() < POORLY_SCALED * before.width() {
                    round = Round::Again;
                }
            }
            self.optima[index] = self.lp.optimum().map(|optimum| optimum.scenario());
            self.blame_optimum(match context.goal {
                Goal::Union(_) => 1.0 / before.width(),
                _ => self.reaches.overhang(tube.first(), face, outer) / outer.sides()[face.axis].width(),
            });
        }
        Ok(round)
    }

    fn blame_optimum(&mut self, weight: f64) {
        if let Some(optimum) = self.lp.optimum() {
            let sums = self.tightener.see(optimum, self.stages.all());
            self.blame.add(optimum, self.stages.all(), sums, weight);
        }
    }

    /// Looks for a witness through each face that overhangs most.
    fn seek_witnesses(&mut self, tube: &Tube, context: Context<'_>) {
        let (faces, outer) = (Face::all(self.job.system.states), &context.aim.outer);
        let worst = faces
            .clone()
            .map(|face| self.reaches.overhang(tube.first(), face, outer))
            .fold(f64::MIN_POSITIVE, f64::max);
        for (index, face) in faces.enumerate() {
            if let Some(guess) = self.optima[index]
                .as_ref()
                .filter(|_| self.reaches.overhang(tube.first(), face, outer) >= worst)
                && !self.job.watch.interrupts(self.lp.size())
            {
                let beyond = (face, self.reaches.witnessed(face));
                let found =
                    self.finder.pursue(guess, context.ends(), &tube.corridor, beyond, context.goal.inset());
                found.into_iter().for_each(|witness| self.record(witness));
            }
        }
    }

    /// Looks for witnesses just inside each face of a tube whose LP is exact.
    fn seek_in_exact(&mut self, tube: &Tube, context: Context<'_>) {
        for inset in EXACT_INSETS.map(|multiple| multiple * context.goal.inset()) {
            let faces: Vec<Face> = self.reaches.overhanging(tube.first()).collect();
            if faces.is_empty() || self.job.watch.interrupts(self.lp.size()) {
                break;
            }
            let found =
                self.finder.in_exact(self.stages.models(), context.ends(), &tube.corridor, &faces, inset);
            found.into_iter().for_each(|witness| self.record(witness));
        }
    }

    fn record(&mut self, witness: Scenario) {
        self.reaches.include(&witness.first);
        self.outcome.witnesses.push(witness);
    }

    fn tighten(&mut self, tube: &mut Tube, context: Context<'_>, round: usize) -> Result<Round, Empty> {
        if let Some(face) = self.sole_overhang(tube).filter(|_| round < ROUNDS && !context.fits_union()) {
            self.set_aside(tube, face);
            return Ok(Round::Again);
        }
        if self.job.system.hazards[context.cell.target].conditions.is_some() {
            self.lp.tighten_all(tube.steps(), tube.corridor.at_mut(tube.steps()))?;
        }
        let left = self.tightener.tighten(&mut self.lp, self.stages.all_mut(), tube, self.job.watch)?;
        Ok(if left < WORTH_A_ROUND { Round::Again } else { Round::Last })
    }

    /// The one face through which the tube overhangs, if it does so by at most half of its width.
    fn sole_overhang(&self, tube: &Tube) -> Option<Face> {
        let mut overhanging = self.reaches.overhanging(tube.first());
        let (Some(face), None) = (overhanging.next(), overhanging.next()) else { return None };
        let excess = face.reach(tube.first()) - self.reaches.enough(face);
        (tube.steps() > 0 && excess <= 0.5 * tube.first()[face.axis].width()).then_some(face)
    }

    /// Makes another tube of the runs that do not overhang through a face, so that the rest is thin.
    fn set_aside(&mut self, tube: &mut Tube, face: Face) {
        let (enough, mut inside) = (self.reaches.enough(face), tube.clone());
        self.stages.pack(&mut inside);
        face.limit(inside.corridor.first_mut(), enough);
        inside.next = Next::Bound;
        self.outcome.tubes.push(inside);
        face.opposite().limit(tube.corridor.first_mut(), -enough);
        self.stages.all_mut()[0].stale = true;
    }

    /// Cuts the first box into the chosen representation.
    fn shape(&mut self, tube: &mut Tube, context: Context<'_>) -> Result<(), Empty> {
        if self.job.representation.is_box() || self.job.watch.stop().is_some() {
            return Ok(());
        }
        let bounds = Aabb::from(tube.first());
        tube.cuts = outline::cuts(self.job.representation, &bounds, &mut |direction, point| {
            if self.job.watch.stop().is_some() {
                return Ok(f64::INFINITY);
            }
            let bound = self.lp.bound_first(direction, f64::NEG_INFINITY)?;
            self.lp.optimum().inspect(|optimum| optimum.write_first_state(point));
            if context.fits_union() {
                self.blame_optimum(1.0 / Interval::dot(direction, bounds.sides()).width());
            }
            Ok(bound)
        })?;
        Ok(())
    }

    fn choose_split(&mut self, tube: &mut Tube, context: Context<'_>) -> Next {
        let models = self.blame.list(self.stages.all(), tube);
        if models == Models::Exact {
            self.seek_in_exact(tube, context);
        }
        if let Some(conditions) = &self.job.system.hazards[context.cell.target].conditions {
            let axes = (0..tube.first().len()).filter(|&axis| conditions.uses(axis));
            self.blame.list_widest(tube, tube.steps(), context.cell.set.bounds.sides(), axes);
        }
        if context.fits_union() && self.job.watch.stop().is_none() {
            let central = self.central_run(tube, context);
            let tools = (&mut self.stages, &mut self.lp);
            tube.inner = self.inner_cells.of(tools, tube, context.ends(), &central);
            self.blame.list_misfit(tube, &context.aim.outer);
        }
        if models == Models::Outdated { Next::Bound } else { self.blame.choose(tube, self.job.splitter) }
    }

    /// A run from the middle of the tube, with the noise and disturbance that suit it best.
    fn central_run(&mut self, tube: &Tube, context: Context<'_>) -> Scenario {
        let middle: Vec<f64> = tube.first().iter().map(|side| side.middle()).collect();
        let mut run = Scenario::nominal(self.job.system, &middle, tube.steps());
        if self.job.system.uncertainties() > 0 {
            self.optima
                .iter()
                .flatten()
                .zip(1..)
                .for_each(|(optimum, count)| run.move_toward(optimum, 1.0 / f64::from(count)));
            self.finder.centre(&mut run, context.ends());
        }
        run
    }
}
