//! Between the messages and the driver's types.

use backreach::{Aabb, Fingerprint, Halfspace, Interval, Polytope, Report, UnionVolumes};

use super::messages::{
    Caveat, Clause, Estimate, Header, Parameter, Requirement, Role, Rows, Sets, Step, TargetSet, Union,
    Witness,
};
use crate::stored::{Fault, require, source_name, source_named, stop_name, stop_named};

pub(super) fn size(value: u64) -> Result<usize, Fault> {
    value.try_into().map_err(|_| "a count is too large".into())
}

pub(super) fn fingerprint(bytes: Vec<u8>) -> Result<Fingerprint, Fault> {
    bytes.try_into().map(Fingerprint).map_err(|_| "a fingerprint is malformed".into())
}

fn uneven() -> Fault {
    "its lists do not have the lengths that it declares".into()
}

/// Splits `values` into runs of `counts` items of `size` values each, with none left over.
fn runs<'a>(mut values: &'a [f64], counts: &[u64], size: usize) -> Result<Vec<&'a [f64]>, Fault> {
    let mut take = |count: u64| values.split_off(..usize::try_from(count).ok()?.checked_mul(size)?);
    let runs: Option<Vec<_>> = counts.iter().map(|&count| take(count)).collect();
    runs.filter(|_| values.is_empty()).ok_or_else(uneven)
}

impl Header {
    pub(super) fn of(report: &Report) -> Self {
        let Report { scene, stats, .. } = report;
        Self {
            horizon: report.steps.len() as u64,
            state_names: scene.state_names.clone(),
            targets: Sets::of(&scene.targets),
            region: Sets::of(scene.region.as_slice()),
            initial: Sets::of(scene.initial.as_slice()),
            uncertain: scene.uncertain,
            problem: scene.problem.0.to_vec(),
            controller: scene.controller.0.to_vec(),
            stop: stop_name(report.stop),
            seconds: stats.seconds,
            cells: stats.cells,
            relaxations: stats.relaxations,
            lps: stats.lps,
            pivots: stats.pivots,
            share: None,
            forward: report.forward,
            caveats: report
                .caveats
                .iter()
                .map(|each| Caveat { kind: each.kind.clone(), message: each.message.clone() })
                .collect(),
            roles: scene.roles.iter().map(Role::of).collect(),
            safe: scene.safe.as_ref().map(Requirement::of),
            goal: scene.goal.as_ref().map(Requirement::of),
            parameters: scene
                .parameters
                .iter()
                .cloned()
                .map(|(name, value)| Parameter { name, value })
                .collect(),
            sample_time: scene.sample_time,
            between_samples: scene.between_samples,
        }
    }

    /// A report that still lacks its steps.
    pub(super) fn into_report(self) -> Result<Report, Fault> {
        let states = self.state_names.len();
        require(states > 0, || "it has no states".into())?;
        let mut report = Report::default();
        report.stop = stop_named(&self.stop)?;
        report.forward = self.forward;
        report.caveats =
            self.caveats.into_iter().map(|each| backreach::Caveat::new(each.kind, each.message)).collect();
        let Report { scene, stats, .. } = &mut report;
        scene.state_names = self.state_names;
        scene.targets = self.targets.polytopes(states)?;
        scene.region = self.region.at_most_one(states)?;
        scene.initial = self.initial.at_most_one(states)?;
        scene.uncertain = self.uncertain;
        scene.roles = self.roles.into_iter().map(Role::into_role).collect::<Result<_, _>>()?;
        scene.safe = self.safe.map(|safe| safe.into_requirement(states)).transpose()?;
        scene.goal = self.goal.map(|goal| goal.into_requirement(states)).transpose()?;
        scene.parameters = self.parameters.into_iter().map(|each| (each.name, each.value)).collect();
        (scene.sample_time, scene.between_samples) = (self.sample_time, self.between_samples);
        (scene.problem, scene.controller) = (fingerprint(self.problem)?, fingerprint(self.controller)?);
        (stats.seconds, stats.cells, stats.relaxations) = (self.seconds, self.cells, self.relaxations);
        (stats.lps, stats.pivots) = (self.lps, self.pivots);
        Ok(report)
    }
}

impl Role {
    fn of(role: &backreach::Role) -> Self {
        let (source, index) = source_name(role.source);
        Self {
            source: source.into(),
            index: index.map(|index| index as u64),
            label: role.label.clone(),
            clause: Clause::of(&role.clause),
        }
    }

    fn into_role(self) -> Result<backreach::Role, Fault> {
        let source = source_named(&self.source, self.index.map(size).transpose()?)?;
        let mut role = backreach::Role::new(source, self.label);
        role.clause = self.clause.into_clause()?;
        Ok(role)
    }
}

impl Requirement {
    fn of(requirement: &backreach::Requirement) -> Self {
        Self {
            set: Sets::of(std::slice::from_ref(&requirement.set)),
            clause: Clause::of(&requirement.clause),
        }
    }

    fn into_requirement(self, states: usize) -> Result<backreach::Requirement, Fault> {
        let mut requirement = backreach::Requirement::new(self.set.at_most_one(states)?.ok_or_else(uneven)?);
        requirement.clause = self.clause.into_clause()?;
        Ok(requirement)
    }
}

impl Clause {
    fn of(clause: &backreach::Clause) -> Self {
        let [from, until] = [clause.from, clause.until].map(|step| step.map(|step| step as u64));
        Self { from, until, conditions: clause.conditions.clone() }
    }

    fn into_clause(self) -> Result<backreach::Clause, Fault> {
        let mut clause = backreach::Clause::default();
        (clause.from, clause.until) = (self.from.map(size).transpose()?, self.until.map(size).transpose()?);
        clause.conditions = self.conditions;
        Ok(clause)
    }
}

impl Step {
    pub(super) fn of(step: &backreach::Step) -> Self {
        let witness = |witness: &backreach::Witness| Witness {
            state: witness.state.clone(),
            disturbances: Rows::of(&witness.disturbances),
            noises: Rows::of(&witness.noises),
            target: witness.target as u64,
            grazes: witness.grazes,
        };
        Self {
            bounds: Sets::of_boxes(&step.bounds),
            cells: Sets::of(&step.cells),
            inner: Sets::of(&step.inner),
            partition: Sets::of_boxes(&step.partition),
            witnesses: step.witnesses.iter().map(witness).collect(),
            gap: step.gap,
            targets: step
                .targets
                .iter()
                .map(|set| TargetSet { bounds: Sets::of_boxes(&set.bounds), gap: set.gap })
                .collect(),
            union: step.union.map(|UnionVolumes { outer, inner, exact, .. }| Union { outer, inner, exact }),
            estimate: step.estimate.as_ref().map(|estimate| Estimate {
                hits: estimate.hits as u64,
                states: Rows::of(&estimate.states),
                box_error: estimate.box_error,
                rotated_error: estimate.rotated_error,
            }),
        }
    }

    pub(super) fn into_step(self, states: usize) -> Result<backreach::Step, Fault> {
        let mut step = backreach::Step::default();
        step.bounds = self.bounds.at_most_one(states)?.map(|set| set.bounds);
        step.cells = self.cells.polytopes(states)?;
        step.inner = self.inner.polytopes(states)?;
        step.partition = self.partition.polytopes(states)?.into_iter().map(|set| set.bounds).collect();
        step.gap = self.gap;
        for TargetSet { bounds, gap } in self.targets {
            let set = step.targets.push_mut(backreach::TargetSet::default());
            (set.bounds, set.gap) = (bounds.at_most_one(states)?.map(|set| set.bounds), gap);
        }
        for Witness { state, disturbances, noises, target, grazes } in self.witnesses {
            let mut witness = backreach::Witness::default();
            (witness.state, witness.disturbances, witness.noises) =
                (state, disturbances.rows()?, noises.rows()?);
            (witness.target, witness.grazes) = (size(target)?, grazes);
            step.witnesses.push(witness);
        }
        if let Some(Union { outer, inner, exact }) = self.union {
            let volumes = step.union.insert(UnionVolumes::default());
            (volumes.outer, volumes.inner, volumes.exact) = (outer, inner, exact);
        }
        if let Some(Estimate { hits, states, box_error, rotated_error }) = self.estimate {
            let estimate = step.estimate.insert(backreach::Estimate::default());
            (estimate.hits, estimate.states) = (size(hits)?, states.rows()?);
            (estimate.box_error, estimate.rotated_error) = (box_error, rotated_error);
        }
        Ok(step)
    }
}

impl Sets {
    fn of_boxes<'a>(boxes: impl IntoIterator<Item = &'a Aabb>) -> Self {
        let sides = boxes.into_iter().flat_map(Aabb::sides).flat_map(|side| [side.lower, side.upper]);
        Self { sides: sides.collect(), ..Self::default() }
    }

    fn of(sets: &[Polytope]) -> Self {
        let mut packed = Self::of_boxes(sets.iter().map(|set| &set.bounds));
        for cut in sets.iter().flat_map(|set| &set.cuts) {
            packed.cuts.extend(&cut.normal);
            packed.cuts.push(cut.offset);
        }
        if !packed.cuts.is_empty() {
            packed.cut_counts = sets.iter().map(|set| set.cuts.len() as u64).collect();
        }
        packed
    }

    fn polytopes(self, states: usize) -> Result<Vec<Polytope>, Fault> {
        let boxes = self.sides.chunks_exact(2 * states);
        let cuts = runs(&self.cuts, &self.cut_counts, states + 1)?;
        require(boxes.remainder().is_empty() && (cuts.is_empty() || cuts.len() == boxes.len()), uneven)?;
        let halfspace = |cut: &[f64]| Halfspace { normal: cut[..states].to_vec(), offset: cut[states] };
        let polytope = |(index, sides): (usize, &[f64])| Polytope {
            bounds: sides.chunks_exact(2).map(|ends| Interval::new(ends[0], ends[1])).collect(),
            cuts: cuts
                .get(index)
                .copied()
                .unwrap_or_default()
                .chunks_exact(states + 1)
                .map(halfspace)
                .collect(),
        };
        Ok(boxes.enumerate().map(polytope).collect())
    }

    fn at_most_one(self, states: usize) -> Result<Option<Polytope>, Fault> {
        let mut sets = self.polytopes(states)?;
        require(sets.len() <= 1, uneven)?;
        Ok(sets.pop())
    }
}

impl Rows {
    fn of(rows: &[Vec<f64>]) -> Self {
        Self { lengths: rows.iter().map(|row| row.len() as u64).collect(), values: rows.concat() }
    }

    fn rows(self) -> Result<Vec<Vec<f64>>, Fault> {
        Ok(runs(&self.values, &self.lengths, 1)?.into_iter().map(<[f64]>::to_vec).collect())
    }
}
