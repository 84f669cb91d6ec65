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

pub use answer::{Answer, StateError};
use backreach::{Fingerprint, Network, Polytope, Report};

use crate::index::Index;

/// Tells whether a state can reach a target. A query takes no lock and allocates nothing.
#[derive(Clone, Debug)]
pub struct Monitor {
    states: usize,
    /// For each number of steps from 0, cells that hold every state that can then be in a target.
    outer: Vec<Index>,
    /// Likewise, cells whose states all are then in a target.
    inner: Vec<Index>,
    region: Option<Polytope>,
    controller: Fingerprint,
}

impl Monitor {
    /// Indexes the cells of a result.
    ///
    /// # Panics
    /// If a cell does not have a side for each state, which no computed or loaded result allows.
    pub fn new(report: &Report) -> Self {
        let (scene, states) = (&report.scene, report.scene.state_names.len());
        let index = |cells: &Vec<Polytope>| Index::new(cells, states);
        let outer = report.steps.iter().map(|step| &step.cells);
        // Under disturbance or noise the states of an inner cell can reach a target, but need not.
        let inner = report.steps.iter().map(|step| &step.inner).filter(|_| !scene.uncertain);
        Self {
            states,
            outer: [&scene.targets].into_iter().chain(outer).map(index).collect(),
            inner: [&scene.targets].into_iter().chain(inner).map(index).collect(),
            region: scene.region.clone(),
            controller: scene.controller,
        }
    }

    /// The number of steps that an answer covers.
    pub fn horizon(&self) -> usize {
        self.outer.len() - 1
    }

    /// Whether this is the network that was analysed. The answers say nothing of any other.
    pub fn matches(&self, network: &Network) -> bool {
        Fingerprint::of_network(network) == self.controller
    }

    /// What can become of a state. Where rounding leaves doubt, the answer is neither `Clear` nor `Will`.
    ///
    /// # Errors
    /// If the state has the wrong length, or an entry that is not finite.
    pub fn query(&self, state: &[f64]) -> Result<Answer, StateError> {
        if state.len() != self.states {
            return Err(StateError::Length { found: state.len(), expected: self.states });
        }
        if let Some(index) = state.iter().position(|x| !x.is_finite()) {
            return Err(StateError::NotFinite { entry: index + 1, value: state[index] });
        }
        // From outside the region only step 0 counts: being in a target already.
        let may_be_inside = self.region.as_ref().is_none_or(|region| region.may_contain(state));
        let steps = if may_be_inside { self.outer.len() } else { 1 };
        let may = |index: &Index| index.any(state, |cell| cell.may_contain(state));
        let Some(earliest) = self.outer[..steps].iter().position(may) else {
            let is_inside = self.region.as_ref().is_none_or(|region| region.surely_contains(state));
            return Ok(if is_inside { Answer::Clear } else { Answer::OutsideRegion });
        };
        let will = |(_, index): &(usize, &Index)| index.any(state, |cell| cell.surely_contains(state));
        Ok(match self.inner.iter().enumerate().take(steps).skip(earliest).find(will) {
            Some((steps, _)) => Answer::Will { steps, earliest },
            None => Answer::May { steps: earliest },
        })
    }
}
