//! The boundary between a plant and the methods that analyse it.

use std::fmt::{self, Debug};
use std::panic::RefUnwindSafe;

use backreach_numeric::{Form, Forms, Interval};

use crate::Linear;

/// One step of a plant, `x⁺ = f(x, u, w)`. Its *arguments* are the state, the control and the disturbance, in one
/// list.
///
/// A plant is trusted: results are sound only if its enclosures hold in exact arithmetic.
pub trait Dynamics: Debug + Send + Sync + RefUnwindSafe {
    /// The numbers of states, controls and disturbances.
    fn dimensions(&self) -> Dimensions;

    /// A stepper for the use of one thread.
    fn stepper(&self) -> Box<dyn Stepper + '_>;

    /// Text that differs whenever the plant does, parameters included. A problem's fingerprint hashes it.
    fn identity(&self) -> String;

    /// A box around the next states from a box of arguments. Sides of either may be infinite.
    fn image(&self, arguments: &[Interval]) -> Vec<Interval> {
        let (mut forms, mut next) = (Forms::default(), Vec::new());
        let mut form =
            |&side: &Interval| if side.is_finite() { forms.variable(side) } else { forms.constant(side) };
        let arguments: Vec<Form> = arguments.iter().map(&mut form).collect();
        match self.stepper().enclose(&mut forms, &arguments, &mut next) {
            Ok(()) => next.into_iter().map(|form| forms.range(form)).collect(),
            Err(_) => vec![Interval::ALL; self.dimensions().states],
        }
    }

    /// A box around all states that some control and disturbance in the box `inputs` take into the box `next`,
    /// if the plant can prove one. Without it, backward sets need a region.
    fn preimage(&self, _next: &[Interval], _inputs: &[Interval]) -> Option<Vec<Interval>> {
        None
    }

    /// Whether the plant has states between its samples, which [`Stepper::sweep`] and [`Stepper::trace`] give.
    fn is_continuous(&self) -> bool {
        false
    }

    /// The plant's matrices, if it is the built-in linear one.
    #[doc(hidden)]
    fn linear(&self) -> Option<&Linear> {
        None
    }
}

/// Steps a plant, in buffers that it may reuse. No result may depend on an earlier call.
pub trait Stepper: Send {
    /// Writes the next state, in ordinary floating point. Where there is none, it writes NaN.
    fn step(&mut self, arguments: &[f64], next: &mut [f64]);

    /// Appends to `next` a form for each next state, which encloses it for all values that the arguments can take.
    ///
    /// # Errors
    /// If there may be no next state for some of those values.
    fn enclose(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
    ) -> Result<(), Undefined>;

    /// As [`enclose`](Self::enclose), and shows `visit` the states during the period: in stretches of time that
    /// cover it, the earliest first. Only a [continuous](Dynamics::is_continuous) plant has any.
    ///
    /// # Errors
    /// As [`enclose`](Self::enclose).
    fn sweep(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
        _visit: &mut Visit<'_>,
    ) -> Result<(), Undefined> {
        self.enclose(forms, arguments, next)
    }

    /// As [`step`](Self::step), for the state after this share of the period of a continuous plant.
    fn trace(&mut self, arguments: &[f64], _share: f64, state: &mut [f64]) {
        self.step(arguments, state);
    }

    /// Adds to each symbol's entry of `parts` about how much of the error of [`enclose`](Self::enclose) is due to
    /// it, counting each next state's error by its weight. It guides splits, and no proof rests on it.
    fn blame(&mut self, _forms: &mut Forms, _arguments: &[Form], _weights: &[f64], _parts: &mut [f64]) {}

    /// Writes the derivative of each next state by each argument, row by row. It guides searches, and no proof
    /// rests on it. The default takes central differences.
    fn jacobian(&mut self, arguments: &[f64], jacobian: &mut [f64]) {
        let (width, mut moved) = (arguments.len(), arguments.to_vec());
        let mut ends = [(); 2].map(|()| vec![0.0; jacobian.len() / width]);
        for (j, &argument) in arguments.iter().enumerate() {
            let step = 1e-6 * argument.abs().max(1e-2);
            for (end, shift) in ends.iter_mut().zip([-step, step]) {
                moved[j] = argument + shift;
                self.step(&moved, end);
            }
            moved[j] = argument;
            for (i, (below, above)) in ends[0].iter().zip(&ends[1]).enumerate() {
                jacobian[i * width + j] = (above - below) / (2.0 * step);
            }
        }
    }
}

/// Is shown forms that enclose the states at every instant of a stretch of the period, and that stretch as shares of
/// the period. It may add forms, which are discarded afterwards, but no symbols.
pub type Visit<'a> = dyn FnMut(&mut Forms, &[Form], Interval) -> Look + 'a;

/// What a [`Visit`] wants to see next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    /// The next stretch.
    Onward,
    /// The two halves of this stretch. The visitor sets its own limit on that.
    Closer,
}

/// The halves of a stretch of the period, unless floats can no longer tell its instants apart.
pub(crate) fn halves(stretch: Interval) -> Option<[Interval; 2]> {
    let middle = stretch.middle();
    (stretch.width() > f64::EPSILON)
        .then(|| [Interval::new(stretch.lower, middle), Interval::new(middle, stretch.upper)])
}

/// The sizes of a plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dimensions {
    /// The length of `x`.
    pub states: usize,
    /// The length of `u`.
    pub controls: usize,
    /// The length of `w`.
    pub disturbances: usize,
}

impl Dimensions {
    /// The sizes of a plant with these lengths of `x`, `u` and `w`.
    pub fn new(states: usize, controls: usize, disturbances: usize) -> Self {
        Self { states, controls, disturbances }
    }

    /// The number of arguments of a step.
    pub fn arguments(self) -> usize {
        self.states + self.controls + self.disturbances
    }
}

/// Why a step could not be enclosed. A smaller set of arguments may do better.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Undefined(String);

impl Undefined {
    /// The reason, as a user is to read it: "`log(x)` may have an argument of at most zero".
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

impl fmt::Display for Undefined {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Undefined {}
