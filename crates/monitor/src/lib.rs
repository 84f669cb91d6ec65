//! Checks states at run time against the sets of a finished analysis.
//!
//! ```
//! use backreach::{Aabb, Report, Step};
//! use backreach_monitor::{Answer, Monitor};
//!
//! // What an analysis gives for x⁺ = x + 1 and the target [0, 0.5].
//! let mut step = Step::default();
//! step.cells.push(Aabb::new(&[-1.0], &[-0.5]).into());
//! let mut report = Report::default();
//! report.scene.state_names = vec!["x".into()];
//! report.scene.targets.push(Aabb::new(&[0.0], &[0.5]).into());
//! report.steps.push(step);
//!
//! let monitor = Monitor::new(&report);
//! assert_eq!(monitor.query(&[-0.75])?, Answer::May { steps: 1 });
//! assert_eq!(monitor.query(&[-0.25])?, Answer::Clear);
//! # Ok::<(), backreach_monitor::StateError>(())
//! ```

mod answer;
mod index;
mod now;

pub use answer::{Answer, StateError};
use backreach::{Aabb, Caveat, Fingerprint, Network, Overlap, Polytope, Report, Role, Step};

use crate::index::Index;
use crate::now::{Targets, has_window};

/// An answer names no more targets than this.
const NAMED: usize = 3;

/// Tells whether a state can reach a target. A query takes no lock, and allocates only to evaluate a condition.
#[derive(Clone, Debug)]
pub struct Monitor {
    states: usize,
    targets: Targets,
    /// For each number of steps from 1, cells that hold every state that can then be in a target.
    outer: Vec<Index>,
    /// Likewise, cells whose states all are then in a target.
    inner: Vec<Index>,
    /// Likewise, a box for each target, where the result tells them apart.
    bounds: Vec<Vec<Option<Aabb>>>,
    region: Option<Polytope>,
    controller: Fingerprint,
    caveats: Vec<Caveat>,
    forward: bool,
}

impl Monitor {
    /// Indexes the cells of a result. Of a [forward](Report::forward) one, every query is refused.
    ///
    /// # Panics
    /// If a cell does not have a side for each state, which no computed or loaded result allows.
    pub fn new(report: &Report) -> Self {
        let (scene, states) = (&report.scene, report.scene.state_names.len());
        let targets = Targets::new(scene);
        // The states of an inner cell need not reach a target under disturbance or noise, or while it applies.
        let is_certain = !scene.uncertain && !targets.roles().any(has_window);
        let bounds = |step: &Step| step.targets.iter().map(|set| set.bounds.clone()).collect();
        // Where the safe set stands in for the region, the result says so itself.
        let is_said = report.caveats.iter().any(|caveat| caveat.kind == "region");
        let region = scene.region.as_ref().filter(|_| !is_said).map(|_| {
            let message = "\"clear\" holds only while the run stays in the region. A run that leaves it may still \
                           reach a target; widen [region] to cover such runs.";
            Caveat::new("region", message)
        });
        Self {
            states,
            targets,
            outer: report.steps.iter().map(|step| Index::new(&step.cells, states)).collect(),
            inner: report
                .steps
                .iter()
                .filter(|_| is_certain)
                .map(|step| Index::new(&step.inner, states))
                .collect(),
            bounds: report.steps.iter().map(bounds).collect(),
            region: scene.region.clone(),
            controller: scene.controller,
            caveats: report.caveats.iter().cloned().chain(region).collect(),
            forward: report.forward,
        }
    }

    /// The number of steps that an answer covers.
    pub fn horizon(&self) -> usize {
        self.outer.len()
    }

    /// What makes the answers mean less than they may seem to: the result's caveats, and one of kind `region` if it
    /// has a region.
    pub fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }

    /// Whether this is the network that was analysed. The answers say nothing of any other.
    pub fn matches(&self, network: &Network) -> bool {
        Fingerprint::of_network(network) == self.controller
    }

    /// What can become of a state. Where rounding leaves doubt, the answer is neither `Clear` nor `Will`.
    ///
    /// # Errors
    /// If the state has the wrong length, or an entry that is not finite, or the result is a forward one.
    pub fn query(&self, state: &[f64]) -> Result<Answer, StateError> {
        if self.forward {
            return Err(StateError::Forward);
        }
        if state.len() != self.states {
            return Err(StateError::Length { found: state.len(), expected: self.states });
        }
        if let Some(index) = state.iter().position(|x| !x.is_finite()) {
            return Err(StateError::NotFinite { entry: index + 1, value: state[index] });
        }
        // From outside the region only step 0 counts: being in a target already.
        let may_be_inside = self.region.as_ref().is_none_or(|region| region.may_contain(state));
        let steps = if may_be_inside { self.horizon() } else { 0 };
        let may = |&steps: &usize| match steps {
            0 => self.targets.may_hold(state),
            _ => self.outer[steps - 1].any(state, |cell| cell.may_contain(state)),
        };
        let Some(earliest) = (0..=steps).find(may) else {
            let is_inside = self.region.as_ref().is_none_or(|region| region.surely_contains(state));
            return Ok(if is_inside { Answer::Clear } else { Answer::OutsideRegion });
        };
        let will = |&steps: &usize| match steps {
            0 => self.targets.surely_hold(state),
            _ => self.inner[steps - 1].any(state, |cell| cell.surely_contains(state)),
        };
        Ok(match (earliest..=steps.min(self.inner.len())).find(will) {
            Some(steps) => Answer::Will { steps, earliest },
            None => Answer::May { steps: earliest },
        })
    }

    /// The targets that a state can be in at the step of its answer, as far as the result tells them apart.
    pub fn targets(&self, state: &[f64], answer: Answer) -> Vec<&Role> {
        let Some(steps) = answer.steps().filter(|_| state.len() == self.states) else { return Vec::new() };
        let can_be = |target: usize| match steps.checked_sub(1) {
            None => self.targets.overlap(target, state) != Overlap::Outside,
            Some(step) => {
                let bounds = self.bounds.get(step).and_then(|bounds| bounds.get(target));
                bounds.is_none_or(|bounds| bounds.as_ref().is_some_and(|bounds| bounds.contains(state)))
            }
        };
        self.targets.roles().enumerate().filter(|&(target, _)| can_be(target)).map(|(_, role)| role).collect()
    }

    /// A state's answer in words that name its [targets](Self::targets), as in
    /// `may leave the safe set in 3 steps (angle > 0.2)`.
    pub fn describe(&self, state: &[f64], answer: Answer) -> String {
        let (named, all) = (self.targets(state, answer), self.targets.roles().count());
        let among = if named.is_empty() { self.targets.roles().collect() } else { named.clone() };
        let words = answer
            .words(among.iter().any(|role| !role.is_way_out()), among.iter().any(|role| role.is_way_out()));
        let says_more = named.len() < all || named.iter().any(|role| role.is_way_out());
        if !says_more || !(1..=NAMED).contains(&named.len()) {
            return words;
        }
        format!("{words} ({})", Vec::from_iter(named.iter().map(|role| role.label.as_str())).join(" or "))
    }
}
