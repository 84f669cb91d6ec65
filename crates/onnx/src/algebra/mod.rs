//! Arithmetic on symbols: the values of a graph as affine functions of inputs and neurons.
//!
//! An operation that a network cannot express gives a [`Scalar::Refused`], which is an error only if it
//! reaches the output. Stable-Baselines3, for one, computes a standard deviation just to read its shape.

mod batch;
mod choices;
mod constants;
mod halves;
mod layers;
mod pieces;
mod select;

use backreach_network::Activation;

use crate::error::{Result, too_large};
use crate::limits;
use choices::Part;
use pieces::Piece;

/// The work of storing a variable or a piece.
const ENTRY_WORK: usize = 8;

/// `scale · variable + offset`, with finite numbers and a scale that is not zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine {
    variable: u32,
    scale: f64,
    offset: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Number(f64),
    /// An integer past 2⁵³, which a number may not hold.
    Large(i128),
    Affine(Affine),
    /// The index of a [`Piece`] of an activation.
    Piece(u32),
    Refused(Refusal),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Refusal {
    /// The [`Algebra::origin`] of the operation at fault.
    pub(crate) origin: usize,
    pub(crate) cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    Nonlinear,
    Product,
    Jump,
    /// A part of a choice among actions.
    Discrete,
    NotFinite,
    /// A constant whose value in its own type is not certain.
    Inexact,
}

/// A variable reads only variables that come before it.
enum Variable {
    Input,
    Neuron {
        argument: Affine,
        activation: Activation,
        origin: usize,
    },
    /// Weights of inputs and neurons, never of other sums.
    Sum(Box<[(u32, f64)]>),
}

#[derive(Default)]
pub(crate) struct Algebra {
    /// The number of the operation under way, which only grows. Its neurons will form a layer.
    pub(crate) origin: usize,
    work: usize,
    variables: Vec<Variable>,
    /// The value of each variable where all inputs are zero.
    centres: Vec<f64>,
    pieces: Vec<(Piece, usize)>,
    /// The scores of each choice among actions.
    choices: Vec<Box<[Scalar]>>,
    /// The terms of the sum under way, and for each variable its place among them.
    terms: Vec<(u32, f64)>,
    places: Vec<u32>,
    /// Whether a value was compared with itself, as JAX does in its softplus to test for NaN.
    self_compared: bool,
}

impl Algebra {
    /// An algebra with no variables, which shares the budget of one that did `work` already.
    pub(crate) fn after(work: usize) -> Self {
        Self { work, ..Self::default() }
    }

    pub(crate) fn work(&self) -> usize {
        self.work
    }

    /// Counts work that is about to be done.
    #[inline]
    pub(crate) fn spend(&mut self, work: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work > limits::WORK {
            Err(too_large("steps of work to read it", limits::WORK))
        } else {
            Ok(())
        }
    }

    /// The next input of the network. Inputs come before all other variables.
    pub(crate) fn input(&mut self) -> Scalar {
        self.declare(Variable::Input)
    }

    fn declare(&mut self, variable: Variable) -> Scalar {
        self.work += ENTRY_WORK;
        self.centres.push(match &variable {
            Variable::Input => 0.0,
            Variable::Neuron { argument, activation, .. } => activation.value(self.centre(*argument)),
            Variable::Sum(terms) => {
                terms.iter().map(|&(term, weight)| weight * self.centres[term as usize]).sum()
            }
        });
        self.variables.push(variable);
        self.places.push(0);
        Scalar::Affine(Affine { variable: self.variables.len() as u32 - 1, scale: 1.0, offset: 0.0 })
    }

    /// The value of `x` where all inputs are zero, as a guide to its size.
    fn centre(&self, x: Affine) -> f64 {
        x.scale * self.centres[x.variable as usize] + x.offset
    }

    /// Blames the first of the operands that a network cannot hold, or else the operation under way.
    pub(crate) fn refuse(&self, operands: &[Scalar], cause: Cause) -> Scalar {
        let earlier = operands.iter().find_map(|&operand| self.refusal(operand));
        Scalar::Refused(earlier.unwrap_or(Refusal { origin: self.origin, cause }))
    }

    /// Why a network cannot hold this value, if it cannot.
    pub(crate) fn refusal(&self, x: Scalar) -> Option<Refusal> {
        match x {
            Scalar::Refused(refusal) => Some(refusal),
            Scalar::Piece(index) => {
                let (piece, origin) = self.pieces[index as usize];
                Some(Refusal { origin, cause: piece.cause() })
            }
            Scalar::Number(_) | Scalar::Large(_) | Scalar::Affine(_) => None,
        }
    }

    /// `factor · x + shift`.
    pub(crate) fn scale(&mut self, x: Scalar, factor: f64, shift: f64) -> Scalar {
        match x {
            Scalar::Number(number) => Scalar::Number(factor * number + shift),
            Scalar::Large(integer) => Scalar::Number(factor * integer as f64 + shift),
            Scalar::Affine(x) => self.affine(x.variable, factor * x.scale, factor * x.offset + shift),
            Scalar::Piece(_) => self.scale_piece(x, factor, shift),
            Scalar::Refused(_) => x,
        }
    }

    fn affine(&self, variable: u32, scale: f64, offset: f64) -> Scalar {
        match (scale.is_finite() && offset.is_finite(), scale == 0.0) {
            (false, _) => self.refuse(&[], Cause::NotFinite),
            (true, true) => Scalar::Number(offset),
            (true, false) => Scalar::Affine(Affine { variable, scale, offset }),
        }
    }

    /// `factor · x`, unless that is no longer a function of the variable.
    fn stretched(&self, x: Affine, factor: f64) -> Option<Affine> {
        match self.affine(x.variable, factor * x.scale, factor * x.offset) {
            Scalar::Affine(stretched) => Some(stretched),
            _ => None,
        }
    }

    pub(crate) fn add(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a, b) {
            // An infinite mask, which a later maximum drops.
            (Scalar::Number(mask), Scalar::Affine(_)) | (Scalar::Affine(_), Scalar::Number(mask))
                if mask.is_infinite() =>
            {
                Scalar::Number(mask)
            }
            (Scalar::Number(shift), x) | (x, Scalar::Number(shift)) => self.scale(x, 1.0, shift),
            (Scalar::Affine(a), Scalar::Affine(b)) if a.variable == b.variable => {
                self.affine(a.variable, a.scale + b.scale, a.offset + b.offset)
            }
            _ if let Some(whole) = self.join_halves(a, b).or_else(|| self.join_halves(b, a)) => whole,
            (Scalar::Affine(_), Scalar::Affine(_)) => self.sum([(a, 1.0), (b, 1.0)]),
            _ => self.add_pieces(a, b),
        }
    }

    pub(crate) fn subtract(&mut self, a: Scalar, b: Scalar) -> Scalar {
        if let Some(difference) =
            self.change_part(b, |part| (part == Part::Normaliser).then_some(Part::LogProbability(a)))
        {
            return difference;
        }
        let negative = self.scale(b, -1.0, 0.0);
        self.add(a, negative)
    }

    /// The weighted sum. Zero weights stay, so that a layer keeps the shape it has in the file.
    pub(crate) fn sum(&mut self, summands: impl IntoIterator<Item = (Scalar, f64)>) -> Scalar {
        self.terms.clear();
        let mut offset = 0.0;
        for (summand, weight) in summands {
            match summand {
                // The caller's next `spend` reports that the work has run out.
                _ if !weight.is_finite() || self.work > limits::WORK => {
                    return self.refuse(&[], Cause::NotFinite);
                }
                Scalar::Number(number) => offset += weight * number,
                Scalar::Affine(x) => {
                    offset += weight * x.offset;
                    self.accumulate(x.variable, weight * x.scale);
                }
                _ => return self.refuse(&[summand], Cause::Nonlinear),
            }
        }
        match self.terms[..] {
            [] => Scalar::Number(offset),
            [(variable, scale)] => self.affine(variable, scale, offset),
            _ => {
                let sum = self.declare(Variable::Sum(self.terms.as_slice().into()));
                self.scale(sum, 1.0, offset)
            }
        }
    }

    #[inline]
    fn accumulate(&mut self, variable: u32, factor: f64) {
        let (terms, places) = (&mut self.terms, &mut self.places);
        let mut add = |variable: u32, weight: f64| {
            // A place left over from an earlier sum points at another variable, or past the end.
            let place = &mut places[variable as usize];
            match terms.get_mut(*place as usize) {
                Some((found, total)) if *found == variable => *total += weight,
                _ => {
                    *place = terms.len() as u32;
                    terms.push((variable, weight));
                }
            }
        };
        if let Variable::Sum(inner) = &self.variables[variable as usize] {
            self.work += inner.len();
            inner.iter().for_each(|&(variable, weight)| add(variable, factor * weight));
        } else {
            add(variable, factor);
        }
    }

    /// The terms of the sum behind `x`; none if it is not a sum.
    fn terms_of(&self, x: Scalar) -> &[(u32, f64)] {
        match x {
            Scalar::Affine(x) if let Variable::Sum(terms) = &self.variables[x.variable as usize] => terms,
            _ => &[],
        }
    }

    /// The work of taking `x` into a sum.
    pub(crate) fn length(&self, x: Scalar) -> usize {
        self.terms_of(x).len()
    }

    /// The number of runs of terms in `x` that come from one operation, which is at least the layers it
    /// reads.
    pub(crate) fn sources(&self, x: Scalar) -> usize {
        let origin = |&(variable, _): &(u32, f64)| match self.variables[variable as usize] {
            Variable::Neuron { origin, .. } => Some(origin),
            _ => None,
        };
        self.terms_of(x).chunk_by(|a, b| origin(a) == origin(b)).count()
    }

    /// `x` as a linear neuron of its own, so that later sums need not repeat its terms.
    pub(crate) fn settle(&mut self, x: Scalar) -> Scalar {
        match x {
            Scalar::Affine(argument) if self.length(x) > 0 => self.neuron(argument, Activation::Identity),
            _ => x,
        }
    }

    fn neuron(&mut self, argument: Affine, activation: Activation) -> Scalar {
        self.declare(Variable::Neuron { argument, activation, origin: self.origin })
    }

    /// The activation and argument of the neuron behind `x`.
    fn neuron_of(&self, x: Affine) -> Option<(Activation, Affine)> {
        match self.variables[x.variable as usize] {
            Variable::Neuron { argument, activation, .. } => Some((activation, argument)),
            _ => None,
        }
    }

    pub(crate) fn activate(&mut self, x: Scalar, activation: Activation) -> Scalar {
        match (x, activation) {
            (_, Activation::LeakyRelu { slope: factor } | Activation::Elu { alpha: factor })
                if !factor.is_finite() =>
            {
                self.refuse(&[x], Cause::NotFinite)
            }
            (_, Activation::LeakyRelu { slope: 0.0 }) => self.activate(x, Activation::Relu),
            (Scalar::Number(number), _) => Scalar::Number(activation.value(number)),
            (Scalar::Affine(argument), _) => self.neuron(argument, activation),
            (Scalar::Piece(_), Activation::Tanh) => self.tanh_of_piece(x),
            _ => self.refuse(&[x], Cause::Nonlinear),
        }
    }
}

/// Whether two numbers differ by no more than a few roundings.
fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 64.0 * f64::EPSILON * a.abs().min(b.abs())
}

/// The slope and intercept of `x` as a function of `argument`, if it is one.
fn line(x: Scalar, argument: Affine) -> Option<(f64, f64)> {
    match x {
        Scalar::Number(number) => Some((0.0, number)),
        Scalar::Affine(x) if x.variable == argument.variable => {
            let slope = x.scale / argument.scale;
            let through_zero = same(x.offset, slope * argument.offset);
            Some((slope, if through_zero { 0.0 } else { x.offset - slope * argument.offset }))
        }
        _ => None,
    }
}
