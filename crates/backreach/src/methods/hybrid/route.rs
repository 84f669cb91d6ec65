//! The later sets and relaxations of one target cell: `P` and `Ω` in the paper.

use std::collections::VecDeque;

use backreach_sets::Polytope;

use crate::closed_loop::StepModel;

/// What a state must pass through, starting with the next step.
pub(super) struct Route {
    /// Each later step's set, with the model of the step over it.
    pub(super) later: VecDeque<(Polytope, StepModel)>,
    pub(super) end: Polytope,
}

impl Route {
    /// The route whose next step is its end.
    pub(super) fn to(end: Polytope) -> Self {
        Self { later: VecDeque::new(), end }
    }

    pub(super) fn next_set(&self) -> &Polytope {
        self.later.front().map_or(&self.end, |(set, _)| set)
    }

    /// Starts one step earlier. The route keeps to `longest` steps by ending sooner.
    pub(super) fn prepend(&mut self, set: Polytope, model: StepModel, longest: usize) {
        self.later.push_front((set, model));
        if self.later.len() >= longest
            && let Some((last, _)) = self.later.pop_back()
        {
            self.end = last;
        }
    }
}
