use std::fmt::Debug;

use backreach_network::Network;
use backreach_numeric::Interval;

/// A way to bound a network over a box.
///
/// This is the one part that the driver must trust: its bounds have to hold in exact arithmetic.
pub trait Relaxer: Debug + Send + Sync {
    /// A worker for the use of one thread.
    fn worker<'a>(&self, network: &'a Network) -> Box<dyn RelaxerWorker + 'a>;

    /// Bounds `network` over one box. A worker does this without allocating.
    fn relax(&self, network: &Network, input: &[Interval]) -> Relaxation {
        let mut relaxation = Relaxation::default();
        relaxation.reset(network);
        self.worker(network).relax(input, &mut relaxation);
        relaxation
    }
}

/// Bounds one network over many boxes.
pub trait RelaxerWorker: Send {
    /// Tightens `relaxation`, which arrives [reset](Relaxation::reset), over the box with these sides.
    ///
    /// The result must not depend on earlier calls.
    fn relax(&mut self, input: &[Interval], relaxation: &mut Relaxation);

    /// As [`relax`](Self::relax), but it may settle for looser bounds once `must_stop` says so. One call on a very large
    /// network could otherwise outlast a time limit.
    fn relax_until(
        &mut self,
        input: &[Interval],
        relaxation: &mut Relaxation,
        _must_stop: &dyn Fn() -> bool,
    ) {
        self.relax(input, relaxation);
    }
}

/// What holds of a network over a box.
///
/// A relaxer may give more than one pair of affine functions for each output, by appending further rounds of
/// all outputs to the slopes and the offsets.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Relaxation {
    /// The range of each neuron before its activation, numbered layer by layer.
    pub neurons: Vec<Interval>,
    /// The range of each output.
    pub outputs: Vec<Interval>,
    /// For each output, the slopes of the affine function below it, row by row.
    pub lower_slopes: Vec<f64>,
    /// For each output, the slopes of the affine function above it, row by row.
    pub upper_slopes: Vec<f64>,
    /// For each output, the constants of the two functions.
    pub offsets: Vec<Interval>,
}

impl Relaxation {
    /// Becomes the relaxation of `network` that says nothing.
    pub fn reset(&mut self, network: &Network) {
        let (outputs, slopes) = (network.outputs(), network.outputs() * network.inputs());
        refill(&mut self.neurons, network.neurons(), Interval::ALL);
        refill(&mut self.outputs, outputs, Interval::ALL);
        refill(&mut self.offsets, outputs, Interval::ALL);
        refill(&mut self.lower_slopes, slopes, 0.0);
        refill(&mut self.upper_slopes, slopes, 0.0);
    }
}

pub(crate) fn refill<T: Copy>(values: &mut Vec<T>, length: usize, value: T) {
    values.clear();
    values.resize(length, value);
}
