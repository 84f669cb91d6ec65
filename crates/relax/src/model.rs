//! The saturated controller as linear constraints.

use std::ops::Range;

use backreach_network::Activation;
use backreach_numeric::{AffineMap, Interval, Strip};

use crate::Relaxation;
use crate::envelope::{hull_sides, image};

/// A linear description of `u = clip(π(x))` over a box.
///
/// Its forms are affine in `x - centre`, then in extra variables that lie in `[-1, 1]`. For every input that
/// it covers, some values of the extra variables satisfy all constraints and put each control in its form.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LinearModel {
    /// The point that the forms are measured from.
    pub centre: Vec<f64>,
    /// The half-widths of the box.
    pub radii: Vec<f64>,
    /// One form for each control, then those that the constraints refer to.
    pub forms: AffineMap,
    /// The constraints, in the order of their forms.
    pub constraints: Vec<Constraint>,
    /// The neurons that are worth bounding more tightly or splitting.
    pub open: Vec<OpenNeuron>,
    /// The columns that stand for error which only a smaller box can reduce.
    pub lumped: Range<usize>,
    /// About how far the error that has no neuron's variable can move the controls.
    pub looseness: f64,
    /// For each input, how much its width adds to all the error, up to a common factor. Only a lifter gives it.
    pub error_shares: Vec<f64>,
}

/// The requirement that `factor · form + weight · variable` lies in `range`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Constraint {
    /// An index into the model's forms.
    pub form: usize,
    /// Its coefficient.
    pub factor: f64,
    /// The column of an extra variable, with its weight.
    pub variable: Option<(usize, f64)>,
    /// The values allowed.
    pub range: Interval,
}

/// A piecewise linear neuron with a kink inside its range. Its value is `slope · z + middle + radius · variable`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct OpenNeuron {
    /// Its number in the network; the saturations follow the last layer.
    pub index: usize,
    /// The form of its sum `z`.
    pub form: usize,
    /// The column of its variable.
    pub column: usize,
    /// The kink nearest to the middle of its range.
    pub kink: f64,
    /// How far its variable can move the controls.
    pub influence: f64,
    pub(crate) strip: Strip,
    pub(crate) activation: Activation,
}

impl OpenNeuron {
    /// How far these values of the sum and the variable are from the activation's graph, in units of the variable.
    pub fn violation(&self, sum: f64, variable: f64) -> f64 {
        let Strip { slope, middle, radius } = self.strip;
        (slope * sum + middle + radius * variable - self.activation.value(sum)).abs() / radius
    }
}

/// Whether a model was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Modelled {
    /// It was.
    Yes,
    /// Some range is infinite or too large to compute with, so nothing is known.
    Overflow,
}

impl LinearModel {
    /// The number of extra variables.
    pub fn variables(&self) -> usize {
        self.forms.width() - self.centre.len()
    }

    pub(crate) fn reset(&mut self, input: &[Interval], variables: usize) {
        self.centre.clear();
        self.centre.extend(input.iter().map(|side| side.middle()));
        self.radii.clear();
        self.radii.extend(input.iter().map(|side| 0.5 * side.width()));
        self.forms.reset(input.len() + variables);
        self.constraints.clear();
        self.open.clear();
        self.lumped = 0..0;
        self.looseness = 0.0;
        self.error_shares.clear();
    }

    /// Becomes the model in which each control is a variable, held by the relaxation's two lines and the
    /// convex hull of the saturation.
    pub fn set_relaxation(
        &mut self,
        input: &[Interval],
        relaxation: &Relaxation,
        limits: &[Interval],
    ) -> Modelled {
        let n = input.len();
        self.reset(input, limits.len());
        let clip = |i: usize| Activation::Clip { lower: limits[i].lower, upper: limits[i].upper };
        let strip = |i: usize| {
            let (middle, radius) = image(clip(i), relaxation.outputs[i]).intersect(limits[i]).centre_radius();
            Strip { slope: 0.0, middle, radius }
        };
        for i in 0..limits.len() {
            let Strip { middle, radius, .. } = strip(i);
            if !radius.is_finite() {
                return Modelled::Overflow;
            }
            self.forms.push(middle, 0.0)[n + i] = radius;
        }
        for (i, &range) in relaxation.outputs.iter().enumerate().filter(|(_, range)| range.is_finite()) {
            self.looseness += self.looseness_of(relaxation, i, 2.0 * strip(i).radius);
            // The hull's sides do not fall, so an upper side stays valid on the upper line, and a lower on the lower.
            hull_sides(clip(i), range, |slope, offsets| {
                for pair in (i..relaxation.offsets.len()).step_by(limits.len()).filter(|_| slope > 0.0) {
                    let constants = relaxation.offsets[pair];
                    let sides = [
                        (
                            &relaxation.upper_slopes,
                            constants.upper,
                            Interval { upper: offsets.upper, ..Interval::ALL },
                        ),
                        (
                            &relaxation.lower_slopes,
                            constants.lower,
                            Interval { lower: offsets.lower, ..Interval::ALL },
                        ),
                    ];
                    for (slopes, offset, allowed) in sides.into_iter().filter(|side| side.2 != Interval::ALL)
                    {
                        let form = self.forms.len();
                        self.forms.push_about(&slopes[pair * n..][..n], offset, &self.centre);
                        self.push_side(form, n + i, strip(i), range, slope, allowed);
                    }
                }
            });
        }
        Modelled::Yes
    }

    /// Half of the room that the lines and the saturation leave a control, whose range has this width.
    fn looseness_of(&self, relaxation: &Relaxation, control: usize, width: f64) -> f64 {
        let first = control * self.centre.len();
        let slopes = relaxation.upper_slopes[first..].iter().zip(&relaxation.lower_slopes[first..]);
        let between: f64 = slopes.zip(&self.centre).map(|((upper, lower), x)| (upper - lower) * x).sum();
        let saturation = width * (1.0 - width / relaxation.outputs[control].width());
        0.5 * (between + relaxation.offsets[control].width() + saturation).min(width).max(0.0)
    }

    /// Requires `h - slope · z` to lie in `offsets`, where `h` is in the strip and `z`, in `range`, is the form.
    pub(crate) fn push_side(
        &mut self,
        form: usize,
        column: usize,
        strip: Strip,
        range: Interval,
        slope: f64,
        offsets: Interval,
    ) {
        let factor = strip.slope - slope;
        let range =
            (offsets - Interval::point(strip.middle)).widen(f64::EPSILON * factor.abs() * range.magnitude());
        self.constraints.push(Constraint { form, factor, variable: Some((column, strip.radius)), range });
    }
}
