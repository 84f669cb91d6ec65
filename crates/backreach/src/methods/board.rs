//! What is known so far of each step's set, for each target: a proven box around it, and witnesses within it.
//!
//! Every method reads the board to see what is left to do, and writes to it what it has found.

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Face, Polytope};

use super::TargetCell;
use crate::closed_loop::{ClosedLoop, Scenario, Work};
use crate::geometry::{Scale, nonempty, nowhere};
use crate::problem::ProblemError;

/// The share of the gap that is aimed at, so that rounding in its measure cannot miss it.
const AIMED_SHARE: f64 = 0.995;

/// The share of the width that counts as flat which each face of a flat side may use. Two of them make less than one.
const FLAT_SHARE: f64 = 0.45;

/// Two boxes, between which that of a true set lies.
#[derive(Clone)]
struct Bracket {
    /// Crossed if the set is proven empty.
    outer: Aabb,
    witnessed: Option<Aabb>,
}

#[derive(Clone)]
struct Row {
    /// The bracket of each target's set, with the witness that reaches furthest through each face.
    each: Vec<(Bracket, Vec<Scenario>)>,
    /// That of their union.
    all: Bracket,
}

/// What work on one step and target is measured against.
#[derive(Clone)]
pub(crate) struct Aim {
    /// The proven box, which sets the scale of each axis.
    pub(crate) outer: Aabb,
    /// The box of the witnesses so far.
    pub(crate) witnessed: Option<Aabb>,
    /// A box, a little larger, within which a cell needs no more work.
    pub(crate) enough: Option<Aabb>,
}

/// What a method has to tell the board. Each entry names its target.
#[derive(Default)]
pub(crate) struct Findings {
    /// Boxes around whole sets, each with its number of steps. A crossed one says that the set is empty.
    pub(crate) bounds: Vec<(usize, usize, Aabb)>,
    pub(crate) witnesses: Vec<(usize, Scenario)>,
    pub(crate) work: Work,
}

#[derive(Clone)]
pub(crate) struct Board<'a> {
    system: &'a ClosedLoop<'a>,
    /// For each target, a polytope around its cells.
    targets: Vec<Polytope>,
    /// From `t = -1`, as far as any method has come.
    rows: Vec<Row>,
    /// Boxes around each step's whole set, from an earlier analysis.
    priors: Vec<Aabb>,
    everything: Aabb,
    pub(crate) work: Work,
}

impl<'a> Board<'a> {
    /// A board for the states that reach these cells.
    pub(crate) fn new(system: &'a ClosedLoop<'a>, cells: &[TargetCell], priors: Vec<Aabb>) -> Self {
        let mut targets = vec![Polytope::from(nowhere(system.states)); system.hazards.len()];
        for cell in cells {
            targets[cell.target].bounds.include(cell.set.bounds.sides());
            targets[cell.target].cuts.clone_from(&cell.set.cuts);
        }
        let everything = Aabb::everything(system.states);
        Self { system, targets, rows: Vec::new(), priors, everything, work: Work::default() }
    }

    pub(crate) fn targets(&self) -> usize {
        self.targets.len()
    }

    /// A polytope around the cells of a target.
    pub(crate) fn target(&self, target: usize) -> &Polytope {
        &self.targets[target]
    }

    /// The share of its box below which a union with no inner cell is taken to have no volume. That is far likelier
    /// where the targets have none.
    pub(crate) fn no_volume(&self) -> f64 {
        let is_flat =
            |target: &Polytope| target.bounds.sides().iter().any(|&side| self.system.scale.is_flat(side));
        if self.targets.iter().all(is_flat) { 1e-3 } else { 1e-9 }
    }

    /// The number of steps that have a row.
    pub(crate) fn steps(&self) -> usize {
        self.rows.len()
    }

    /// A box around the states that reach a target in `steps`.
    #[inline]
    pub(crate) fn outer(&self, steps: usize, target: usize) -> Result<&Aabb, Empty> {
        let row = steps.checked_sub(1).and_then(|index| self.rows.get(index));
        let outer = row.map_or(&self.everything, |row| &row.each[target].0.outer);
        nonempty(outer.sides()).map(|()| outer)
    }

    /// A box around the states that reach any target in `steps`, which has a row.
    pub(crate) fn hull(&self, steps: usize) -> Result<&Aabb, Empty> {
        let outer = &self.rows[steps - 1].all.outer;
        nonempty(outer.sides()).map(|()| outer)
    }

    /// The witnesses of a target at a step, each once.
    pub(crate) fn witnesses(&self, steps: usize, target: usize) -> impl Iterator<Item = &Scenario> {
        let all = self.rows.get(steps - 1).map_or(&[][..], |row| &row.each[target].1);
        all.iter().enumerate().filter(|&(index, each)| !all[..index].contains(each)).map(|(_, each)| each)
    }

    /// Bounds a step from the step after it, which has a row, under any control.
    ///
    /// # Errors
    /// If that leaves a box that is not finite.
    pub(crate) fn derive(&mut self, steps: usize) -> Result<(), ProblemError> {
        let system = self.system;
        self.derive_by(steps, |next, bounds| system.before(next, bounds));
        self.hull(steps).map_or(Ok(()), |bounds| system.require_finite(bounds, steps))
    }

    /// As [`derive`](Self::derive), with no LP, and whether or not that gives a finite box.
    pub(crate) fn derive_in_closed_form(&mut self, steps: usize) {
        let system = self.system;
        self.derive_by(steps, |next, bounds| system.before_in_closed_form(next.bounds.sides(), bounds));
    }

    fn derive_by(&mut self, steps: usize, before: impl Fn(&Polytope, Aabb) -> Result<Aabb, Empty>) {
        if steps > self.rows.len() {
            let mut unknown = Bracket { outer: self.system.region.bounds.clone(), witnessed: None };
            self.priors.get(steps - 1).inspect(|prior| unknown.outer.restrict(prior.sides()));
            self.rows.push(Row { each: vec![(unknown.clone(), Vec::new()); self.targets()], all: unknown });
        }
        let derived = |target: usize| {
            let next = if steps == 1 {
                self.targets[target].clone()
            } else {
                self.outer(steps - 1, target)?.clone().into()
            };
            nonempty(next.bounds.sides())?;
            before(&next, self.outer(steps, target)?.clone())
        };
        let entry = |target| (steps, target, derived(target).unwrap_or_else(|_| nowhere(self.system.states)));
        self.record(Findings { bounds: (0..self.targets()).map(entry).collect(), ..Findings::default() });
    }

    pub(crate) fn record(&mut self, findings: Findings) {
        let mut changed = Vec::new();
        for (steps, target, bounds) in findings.bounds {
            let outer = &mut self.rows[steps - 1].each[target].0.outer;
            let was_empty = outer.is_empty();
            outer.restrict(bounds.sides());
            // A step with no true state leaves none for the steps before it.
            let emptied = if outer.is_empty() && !was_empty { steps..self.rows.len() + 1 } else { 0..0 };
            emptied
                .clone()
                .for_each(|steps| self.rows[steps - 1].each[target].0.outer = nowhere(self.system.states));
            changed.extend(emptied.chain([steps]));
        }
        changed.sort_unstable();
        changed.dedup();
        for steps in changed {
            let row = &mut self.rows[steps - 1];
            row.all.outer = nowhere(self.system.states);
            row.each.iter().for_each(|(each, _)| row.all.outer.include(each.outer.sides()));
        }
        findings.witnesses.into_iter().for_each(|(target, witness)| self.record_witness(target, witness));
        self.work += findings.work;
    }

    /// A copy with no work on it, for a method that runs beside the one which writes to this.
    pub(crate) fn fork(&self) -> Self {
        Self { work: Work::default(), ..self.clone() }
    }

    /// Takes in all that a [fork](Self::fork) knows.
    pub(crate) fn absorb(&mut self, fork: Self) {
        // New rows are made as ever, so that an empty step empties them too.
        (self.rows.len() + 1..=fork.rows.len())
            .for_each(|steps| self.derive_by(steps, |_, bounds| Ok(bounds)));
        let mut findings = Findings { work: fork.work, ..Findings::default() };
        for (row, steps) in fork.rows.into_iter().zip(1..) {
            for (target, (bracket, witnesses)) in row.each.into_iter().enumerate() {
                findings.bounds.push((steps, target, bracket.outer));
                findings.witnesses.extend(witnesses.into_iter().map(|witness| (target, witness)));
            }
        }
        self.record(findings);
    }

    fn record_witness(&mut self, target: usize, witness: Scenario) {
        let row = &mut self.rows[witness.steps - 1];
        let (bracket, furthest) = &mut row.each[target];
        for witnessed in [&mut bracket.witnessed, &mut row.all.witnessed] {
            witnessed.get_or_insert_with(|| Aabb::point(&witness.first)).include_point(&witness.first);
        }
        furthest.resize(2 * self.system.states, witness.clone());
        for (best, face) in furthest.iter_mut().zip(Face::all(self.system.states)) {
            if face.sign() * witness.first[face.axis] > face.sign() * best.first[face.axis] {
                best.clone_from(&witness);
            }
        }
    }

    /// What a target's cells must come within, for its own gap and for that of all targets together. `stuck` is a
    /// box that no work can shrink.
    pub(crate) fn aim(
        &self,
        steps: usize,
        target: usize,
        gap: f64,
        stuck: Option<&Aabb>,
    ) -> Result<Aim, Empty> {
        let (outer, row) = (self.outer(steps, target)?.clone(), &self.rows[steps - 1]);
        let own = &row.each[target].0;
        let mut enough = own.enough(self.system.scale, gap, stuck);
        if let Some(enough) = enough.as_mut().filter(|_| row.each.len() > 1) {
            row.all.enough(self.system.scale, gap, stuck).inspect(|all| enough.restrict(all.sides()));
        }
        Ok(Aim { outer, witnessed: own.witnessed.clone(), enough })
    }

    /// The greatest gap at a step, of any target or of all together.
    pub(crate) fn gap(&self, steps: usize) -> Option<f64> {
        let row = self.rows.get(steps - 1)?;
        let gaps =
            row.each.iter().map(|(each, _)| each).chain([&row.all]).map(|each| each.gap(self.system.scale));
        gaps.into_iter().try_fold(0.0, |most: f64, gap| Some(most.max(gap?)))
    }

    /// The number of steps within a gap.
    pub(crate) fn closed(&self, gap: f64) -> usize {
        (1..=self.steps()).filter(|&steps| self.gap(steps).is_some_and(|reached| reached <= gap)).count()
    }

    /// The witness of a target at a step that reaches furthest through a face.
    pub(crate) fn furthest(&self, steps: usize, target: usize, face: Face) -> Option<&Scenario> {
        let index = face.axis + if face.upper { 0 } else { self.system.states };
        self.rows.get(steps.checked_sub(1)?)?.each[target].1.get(index)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.rows.len() * self.targets() * (128 + 4 * self.system.states * size_of::<Interval>())
    }
}

impl Bracket {
    fn gap(&self, scale: Scale) -> Option<f64> {
        if self.outer.is_empty() {
            Some(0.0)
        } else {
            scale.box_gap(self.outer.sides(), self.witnessed.as_ref()?.sides())
        }
    }

    /// The box within which the cells may lie and still meet the gap: the witnesses' box with one share of its
    /// width added to each face, as large as the faces that need less leave room for.
    fn enough(&self, scale: Scale, gap: f64, stuck: Option<&Aabb>) -> Option<Aabb> {
        let mut reached = Aabb::hull(self.witnessed.iter().chain(stuck))?;
        let ratio = |share: f64| {
            let axes =
                self.outer.sides().iter().zip(reached.sides()).filter(|(outer, _)| !scale.is_flat(**outer));
            let axis = |(outer, inner): (&Interval, &Interval)| {
                let excess = |by: f64| (by / inner.width()).min(share).max(0.0);
                1.0 + excess(outer.upper - inner.upper) + excess(inner.lower - outer.lower)
            };
            axes.map(axis).product::<f64>()
        };
        let (mut low, mut high) = (0.0, gap);
        for _ in 0..8 + reached.dimension().ilog2() {
            let middle = 0.5 * (low + high);
            if ratio(middle) <= 1.0 + AIMED_SHARE * gap { low = middle } else { high = middle }
        }
        for side in reached.sides_mut() {
            let margin =
                (low * side.width()).max(FLAT_SHARE * (scale.flat_width(*side) - 2.0 * side.width()));
            *side = Interval::new(side.lower - margin, side.upper + margin);
        }
        Some(reached)
    }
}
