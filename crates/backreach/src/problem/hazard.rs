//! Every property as a list of sets to avoid.

use backreach_numeric::Interval;
use backreach_plant::{Formulas, Names, bare_name};
use backreach_sets::{Aabb, Face, Halfspace, Polytope};

use super::expressions::conditions;
use super::{Clause, Problem, ProblemError, Requirement, Role, Source};

/// A set that no run may be in: a target, or one way out of the safe set or the goal.
#[derive(Clone, Debug)]
pub(crate) struct Hazard {
    /// A polytope around it, with its boundary.
    pub(crate) set: Polytope,
    pub(crate) role: Role,
    /// The role's conditions. Times [`sign`](Self::sign), each is at most zero in the hazard.
    pub(crate) conditions: Option<Formulas>,
}

impl Hazard {
    pub(crate) fn new(mut set: Polytope, role: Role, names: &Names) -> Result<Self, ProblemError> {
        let texts = &role.clause.conditions;
        let conditions =
            (!texts.is_empty()).then(|| conditions(&key(role.source), texts, names)).transpose()?;
        if let Some(formulas) = conditions.as_ref().filter(|_| !role.is_way_out()) {
            let mut bounds = set.bounds.clone();
            let met = vec![Interval::new(f64::NEG_INFINITY, 0.0); formulas.len()];
            if formulas.contract(&met, bounds.sides_mut()).is_ok() {
                set.bounds = bounds;
            }
        }
        Ok(Self { set, role, conditions })
    }

    pub(crate) fn sign(&self) -> f64 {
        if self.role.is_way_out() { -1.0 } else { 1.0 }
    }

    /// Whether it applies at every instant from one step to another.
    #[inline]
    pub(crate) fn applies(&self, first: usize, last: usize) -> bool {
        let Clause { from, until, .. } = self.role.clause;
        from.is_none_or(|from| from <= first) && until.is_none_or(|until| last <= until)
    }

    /// Whether it is a target that is all of its polytope, at every step.
    pub(crate) fn is_plain(&self) -> bool {
        !self.role.is_way_out() && self.role.clause == Clause::default()
    }
}

/// The place of a set, as errors name it.
pub(crate) fn key(source: Source) -> String {
    match source {
        Source::Target(index) => format!("target[{index}]"),
        Source::Safe => "safe".into(),
        Source::Goal => "goal".into(),
    }
}

impl Problem {
    /// The targets, then the ways out of the safe set, then those of the goal.
    pub(crate) fn hazards(&self) -> Result<Vec<Hazard>, ProblemError> {
        let (names, mut sets) = (self.names_of_states(), Vec::new());
        for (index, target) in self.targets.iter().enumerate() {
            let clause = self.target_clauses.get(index).cloned().unwrap_or_default();
            sets.push((target.clone(), Role { clause, ..Role::of_target(index, self.targets.len()) }));
        }
        for (source, requirement) in [(Source::Safe, &self.safe), (Source::Goal, &self.goal)] {
            if let Some(requirement) = requirement {
                // Compiled together first, so that an error has the right index.
                if !requirement.clause.conditions.is_empty() {
                    conditions(&key(source), &requirement.clause.conditions, &names)?;
                }
                sets.extend(self.ways_out(source, requirement));
            }
        }
        sets.into_iter().map(|(set, role)| Hazard::new(set, role, &names)).collect()
    }

    fn ways_out(&self, source: Source, Requirement { set, clause }: &Requirement) -> Vec<(Polytope, Role)> {
        let everything = || Aabb::everything(set.dimension());
        let from = clause.from.or((source == Source::Goal).then_some(self.horizon));
        let role = |label: String, conditions: Vec<String>| Role {
            source,
            label,
            clause: Clause { from, until: clause.until, conditions },
        };
        let mut ways = Vec::new();
        for (axis, side) in set.bounds.sides().iter().enumerate() {
            for (upper, relation, limit) in [(false, '<', side.lower), (true, '>', side.upper)] {
                let (face, mut beyond) = (Face { axis, upper }, everything());
                face.opposite().limit(beyond.sides_mut(), -face.sign() * limit);
                let label = format!("{} {relation} {limit}", bare_name(&self.state_name(axis)));
                ways.extend(limit.is_finite().then(|| (beyond.into(), role(label, Vec::new()))));
            }
        }
        for (row, cut) in set.cuts.iter().enumerate() {
            let beyond = Halfspace { normal: cut.normal.iter().map(|a| -a).collect(), offset: -cut.offset };
            let label = format!("row {} of A x > b", row + 1);
            ways.push((Polytope { bounds: everything(), cuts: vec![beyond] }, role(label, Vec::new())));
        }
        let failing = |text: &String| (everything().into(), role(format!("not {text}"), vec![text.clone()]));
        ways.extend(clause.conditions.iter().map(failing));
        ways
    }
}
