//! The part that each name stands for.

use std::sync::Arc;

use backreach_lp::{Clarabel, LpBackend, Microlp, Simplex};
use backreach_partition::{Guided, LargestGain, LargestInfluence, Partitioner, Splitter, Uniform, Whole};
use backreach_relax::{AlphaCrown, Crown, Ibp, Relaxer};
use backreach_sets::{Boxes, Polytopes, RotatedRectangles, SetRepresentation};

use super::{Brsp, LpChoice, RelaxerChoice, SetChoice, SplitterChoice};

impl RelaxerChoice {
    /// The relaxer, for bounding a network alone.
    pub fn relaxer(self) -> Arc<dyn Relaxer> {
        match self {
            Self::Crown => Arc::new(Crown::default()),
            Self::Ibp => Arc::new(Ibp),
            Self::AlphaCrown => Arc::new(AlphaCrown::default()),
        }
    }
}

impl LpChoice {
    pub(crate) fn backend(self) -> Arc<dyn LpBackend> {
        match self {
            Self::Simplex => Arc::new(Simplex),
            Self::Clarabel => Arc::new(Clarabel),
            Self::Microlp => Arc::new(Microlp),
        }
    }
}

impl SetChoice {
    pub(crate) fn representation(self) -> Arc<dyn SetRepresentation> {
        match self {
            Self::Box => Arc::new(Boxes),
            Self::Rotated => Arc::new(RotatedRectangles),
            Self::Polytope => Arc::new(Polytopes),
        }
    }
}

impl SplitterChoice {
    pub(crate) fn splitter(self) -> Arc<dyn Splitter> {
        match self {
            Self::Gain => Arc::new(LargestGain),
            Self::Influence => Arc::new(LargestInfluence),
        }
    }
}

impl Brsp {
    pub(crate) fn partitioner(&self, min_volume: f64) -> Arc<dyn Partitioner> {
        match self {
            Self::None => Arc::new(Whole),
            Self::Uniform(grid) => Arc::new(Uniform::new(grid.0.clone())),
            Self::Guided(budget) => Arc::new(Guided::new(*budget, min_volume)),
        }
    }
}
