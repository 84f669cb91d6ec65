use std::fmt::Debug;

use backreach_sets::Interval;

/// Chooses how to divide a tube, which is a bundle of runs with a box for each step to the target, or a cell of the
/// flow, which is a box of first states.
pub trait Splitter: Debug + Send + Sync {
    /// The split to make, given at least one candidate. With `None`, or a point that is not strictly inside
    /// the candidate's range, the tube stays as it is.
    fn choose(&self, candidates: &[Candidate]) -> Option<Split>;
}

/// A value that varies over a tube.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// A state, or past the states an entry of the sensor noise. Where the flow slants its cells, it is the coordinate
    /// that stands for that state.
    Side(usize),
    /// The sum of a piecewise linear neuron, numbered layer by layer; the saturations come last.
    Neuron(usize),
    /// The number of the discrete action, plus that of the model times the number of actions.
    Choice,
}

/// A way to split a tube.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The number of steps from the place of the split to the target.
    pub steps: usize,
    /// What is split.
    pub quantity: Quantity,
    /// Its range over the tube.
    pub range: Interval,
    /// The natural place: the middle of a side, or the kink of a neuron.
    pub at: f64,
    /// The share of the bounds that is blamed on the error which this split reduces.
    pub gain: f64,
    /// How far that error can move the controls.
    pub influence: f64,
}

impl Candidate {
    /// A candidate to split in the middle, with no gain or influence.
    pub fn new(steps: usize, quantity: Quantity, range: Interval) -> Self {
        Self { steps, quantity, range, at: range.middle(), gain: 0.0, influence: 0.0 }
    }
}

/// The choice of a [`Splitter`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    /// An index into the candidates.
    pub candidate: usize,
    /// Where to divide its range.
    pub at: f64,
}

/// The default rule: the greatest [gain](Candidate::gain), and among equals the greatest influence.
#[derive(Clone, Copy, Debug, Default)]
pub struct LargestGain;

impl Splitter for LargestGain {
    fn choose(&self, candidates: &[Candidate]) -> Option<Split> {
        best(candidates, |candidate| candidate.gain + 1e-12 * candidate.influence)
    }
}

/// Splits where the relaxation is loosest, whether or not that moves a bound.
#[derive(Clone, Copy, Debug, Default)]
pub struct LargestInfluence;

impl Splitter for LargestInfluence {
    fn choose(&self, candidates: &[Candidate]) -> Option<Split> {
        best(candidates, |candidate| candidate.influence)
    }
}

fn best(candidates: &[Candidate], score: impl Fn(&Candidate) -> f64) -> Option<Split> {
    let (candidate, chosen) =
        candidates.iter().enumerate().max_by(|a, b| score(a.1).total_cmp(&score(b.1)))?;
    Some(Split { candidate, at: chosen.at })
}
