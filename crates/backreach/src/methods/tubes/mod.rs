//! Tubes: bundles of runs that multi-step LPs bound, tighten and split.
//!
//! A [`Refinement`] closes the gap of each step's set. A [`WitnessSearch`] looks for one run from an initial set
//! into a target, or proves that there is none.

mod blame;
mod inner;
mod reaches;
mod refinement;
mod search;
mod stages;
mod tighten;
mod tube;
mod tuning;
mod turn;
mod witness_search;

pub(crate) use refinement::Refinement;
pub(crate) use witness_search::WitnessSearch;

/// When a search is finished.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    /// The outer box is within this gap of the witnesses' box.
    Box(f64),
    /// So is the union of the cells, of that of the inner cells.
    Union(f64),
    /// There is a witness, or no tube is left.
    Witness,
}

impl Goal {
    /// How far inside its sets a witness is aimed, as a share of their size.
    fn inset(self) -> f64 {
        match self {
            Self::Box(gap) | Self::Union(gap) => (0.01 * gap).min(1e-3),
            Self::Witness => 1e-4,
        }
    }
}
