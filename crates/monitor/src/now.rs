//! Whether a state is in a target already.

use std::sync::Arc;

use backreach::{Clause, Interval, Overlap, Polytope, Role, Scene, Shapes};

use crate::index::Index;

/// The targets of a scene.
#[derive(Clone, Debug)]
pub(crate) struct Targets {
    sets: Vec<(Polytope, Role)>,
    /// Those that are all of their polytope at every step.
    plain: Index,
    /// The numbers of the rest.
    others: Vec<usize>,
    /// Without them, no condition is known to hold or to fail.
    shapes: Option<Arc<Shapes>>,
}

impl Targets {
    pub(crate) fn new(scene: &Scene) -> Self {
        let sets: Vec<_> =
            scene.targets.iter().enumerate().map(|(i, set)| (set.clone(), scene.role(i))).collect();
        let (plain, others): (Vec<_>, Vec<_>) =
            (0..sets.len()).partition(|&i| !sets[i].1.is_way_out() && sets[i].1.clause == Clause::default());
        let plain: Vec<_> = plain.into_iter().map(|i| sets[i].0.clone()).collect();
        let shapes = scene.shapes().ok().map(Arc::new);
        Self { sets, plain: Index::new(&plain, scene.state_names.len()), others, shapes }
    }

    pub(crate) fn roles(&self) -> impl Iterator<Item = &Role> {
        self.sets.iter().map(|(_, role)| role)
    }

    pub(crate) fn may_hold(&self, state: &[f64]) -> bool {
        self.plain.any(state, |set| set.may_contain(state))
            || self.others.iter().any(|&target| self.overlap(target, state) != Overlap::Outside)
    }

    pub(crate) fn surely_hold(&self, state: &[f64]) -> bool {
        self.plain.any(state, |set| set.surely_contains(state))
            || self.others.iter().any(|&target| self.overlap(target, state) == Overlap::Inside)
    }

    /// Where a state lies against one target, at a step that is not known.
    pub(crate) fn overlap(&self, target: usize, state: &[f64]) -> Overlap {
        let (set, role) = &self.sets[target];
        if !set.may_contain(state) {
            return Overlap::Outside;
        }
        let overlap = match &self.shapes {
            _ if role.clause.conditions.is_empty() && set.surely_contains(state) => Overlap::Inside,
            // The doubles next to the state tell the inside from the boundary.
            Some(shapes) if !role.clause.conditions.is_empty() => shapes.overlap(
                target,
                &Vec::from_iter(state.iter().map(|x| Interval::new(x.next_down(), x.next_up()))),
            ),
            _ => Overlap::Unknown,
        };
        let on_boundary = || {
            set.bounds.sides().iter().zip(state).any(|(side, &x)| x == side.lower || x == side.upper)
                || set.cuts.iter().any(|cut| cut.slack(state) <= 0.0)
        };
        match overlap {
            Overlap::Inside if has_window(role) || role.is_way_out() && on_boundary() => Overlap::Unknown,
            overlap => overlap,
        }
    }
}

/// Whether there are steps at which it does not apply.
pub(crate) fn has_window(role: &Role) -> bool {
    role.clause.from.is_some_and(|from| from > 0) || role.clause.until.is_some()
}
