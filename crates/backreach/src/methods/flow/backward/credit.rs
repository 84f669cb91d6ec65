//! How much effort the search for a tree's witnesses may have.

use crate::closed_loop::Work;
use crate::methods::Findings;
use crate::methods::flow::tuning::{MOST_SCOUTS, SCOUT_TOLL, SUCCESS_PRICE, WITNESS_SHARE};

/// Passes earn it, and pursuits spend it.
#[derive(Default)]
pub(super) struct Credit {
    balance: f64,
    /// A running mean of the effort of a pursuit, once there has been one.
    usual_effort: Option<f64>,
}

impl Credit {
    pub(super) fn is_left(&self) -> bool {
        self.balance > 0.0
    }

    /// The number of scouts that is affordable beside this many other pursuits.
    pub(super) fn scouts(&self, pursuits: usize) -> usize {
        let spare = self.usual_effort.map_or(0.0, |effort| self.balance / effort - pursuits as f64);
        ((spare / SCOUT_TOLL) as usize).min(MOST_SCOUTS)
    }

    pub(super) fn earn(&mut self, pass: &Work) {
        self.balance += WITNESS_SHARE * pass.effort as f64;
    }

    pub(super) fn spend(&mut self, findings: &Findings, is_scout: bool) {
        let effort = findings.work.effort as f64;
        let price = match (findings.witnesses.is_empty(), is_scout) {
            (false, _) => SUCCESS_PRICE,
            (true, false) => 1.0,
            (true, true) => SCOUT_TOLL,
        };
        self.balance -= price * effort;
        self.usual_effort = Some(self.usual_effort.map_or(effort, |usual| 0.5 * (usual + effort)));
    }
}
