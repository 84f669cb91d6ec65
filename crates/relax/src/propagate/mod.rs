//! Carries affine forms through a network, so that its outputs stay correlated with its inputs.
//!
//! Each neuron is held in a strip. The work is done in the inputs' own coordinates `δ`, their distances from their
//! constants: a neuron's sum is `c + J δ` plus an error. So the cost of a layer does not grow with the number of
//! symbols, which enter only where a range is needed.
//!
//! The [dense] method serves any network. The [folded] one skips the decided neurons of a shallow ReLU network.

mod dense;
mod enclosure;
mod folded;

use backreach_network::{Activation, Network};
use backreach_numeric::round::{HUGE, gamma};
use backreach_numeric::{Form, Forms, Interval};
use dense::Dense;
use enclosure::Enclosure;
use folded::Folded;

use crate::Modelled;
use crate::envelope::image;
use crate::strip::strip_or_line;

/// Encloses a network's outputs, in buffers that it reuses.
pub struct Propagator<'a> {
    method: Method<'a>,
    inputs: Vec<Input>,
    enclosure: Enclosure,
    /// The most neurons whose errors get a new symbol, which the outputs share. With none, each output has an error
    /// of its own.
    pub shared_errors: usize,
}

enum Method<'a> {
    Dense(Box<Dense<'a>>),
    Folded(Box<Folded<'a>>),
}

/// What is known of one input, which is `origin + δ`.
#[derive(Clone, Copy)]
struct Input {
    origin: f64,
    error: f64,
    /// At least the size of `δ`.
    size: f64,
    /// The centre and the radius of the range of `δ`.
    range: (f64, f64),
}

impl Input {
    #[inline]
    fn of(forms: &Forms, form: Form) -> Self {
        let (origin, error) = (forms.get(form).constant, forms.get(form).error);
        let range = (forms.range(form) - Interval::point(origin)).centre_radius();
        Self { origin, error, size: (forms.spread(form) + error) * (1.0 + gamma(0)), range }
    }
}

impl<'a> Propagator<'a> {
    /// A propagator through `network`.
    pub fn new(network: &'a Network) -> Self {
        Folded::new(network).map_or_else(|| Self::dense(network), |own| Self::by(Method::Folded(own.into())))
    }

    /// One that skips no neuron, against which the other method is tested and timed.
    pub fn dense(network: &'a Network) -> Self {
        Self::by(Method::Dense(Dense::new(network).into()))
    }

    fn by(method: Method<'a>) -> Self {
        Self { method, inputs: Vec::new(), enclosure: Enclosure::default(), shared_errors: 0 }
    }

    /// Appends to `outputs` a form that encloses each output, for all values of the `inputs`.
    ///
    /// It is fastest on inputs near the last ones. Those have a part in its rounding, up to a [restart](Self::restart).
    pub fn enclose(&mut self, forms: &mut Forms, inputs: &[Form], outputs: &mut Vec<Form>) -> Modelled {
        self.inputs.clear();
        self.inputs.extend(inputs.iter().map(|&input| Input::of(forms, input)));
        self.enclosure.start(&self.inputs);
        let is_finite = self.inputs.iter().all(|input| input.origin.abs() + input.size < HUGE)
            && match &mut self.method {
                Method::Dense(own) => own.enclose(forms, inputs, &self.inputs, &mut self.enclosure),
                Method::Folded(own) => own.enclose(forms, inputs, &self.inputs, &mut self.enclosure),
            };
        if !is_finite {
            return Modelled::Overflow;
        }
        self.enclosure.write(forms, inputs, self.shared_errors, outputs);
        Modelled::Yes
    }

    /// Whether few neurons have an error, and a symbol costs little, so that [sharing](Self::shared_errors) pays.
    pub fn skips_neurons(&self) -> bool {
        matches!(self.method, Method::Folded(_))
    }

    /// Forgets the earlier enclosures, so that the next ones depend on their inputs alone.
    pub fn restart(&mut self) {
        if let Method::Folded(own) = &mut self.method {
            own.restart();
        }
    }

    /// An output's slope along each input, at the last enclosure.
    pub fn slopes(&self, output: usize) -> impl Iterator<Item = f64> {
        self.enclosure.row(output)[..self.inputs.len()].iter().copied()
    }

    /// Adds to each symbol's entry its part in the outputs' errors at the last enclosure. A strip's error is shared
    /// among the symbols by how much of the neuron's range each accounts for.
    pub fn blame(&mut self, parts: &mut [f64]) {
        match &mut self.method {
            Method::Dense(own) => own.blame(parts),
            Method::Folded(own) => own.blame(parts),
        }
    }

    /// The work since the last call, in units of about a tenth of a nanosecond.
    pub fn take_effort(&mut self) -> u64 {
        std::mem::take(match &mut self.method {
            Method::Dense(own) => &mut own.effort,
            Method::Folded(own) => &mut own.effort,
        })
    }
}

/// A form that encloses a value after it is clipped to `limits`.
pub fn saturate(forms: &mut Forms, value: Form, limits: Interval) -> Form {
    let (clip, range) = (Activation::Clip { lower: limits.lower, upper: limits.upper }, forms.range(value));
    if limits.encloses(range) {
        value
    } else if range.is_finite() && !range.is_empty() {
        forms.through(value, strip_or_line(clip, range), image(clip, range))
    } else {
        forms.constant(limits)
    }
}
