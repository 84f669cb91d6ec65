//! Sums, means and extremes of many values.

use super::call::{Call, axes, position, required};
use super::integers;
use crate::algebra::{Algebra, Cause, Scalar};
use crate::element::Element;
use crate::error::{Result, malformed};
use crate::tensor::{self, Index, Tensor};

/// The work of taking one value into a reduction.
pub(super) const OPERAND_WORK: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reduction {
    Sum,
    Mean,
    Product,
    Max,
    Min,
}

impl Reduction {
    pub(super) fn apply(self, algebra: &mut Algebra, element: Element, values: &[Scalar]) -> Scalar {
        if let Some(exact) = self.of_integers(element, values) {
            return exact;
        }
        match self.combine(algebra, values) {
            // Some runtimes hand the total on in float32, and then the part that 16 bits lose is all that
            // a later difference or logarithm has.
            Scalar::Number(wide) if self == Self::Sum && is_absorbed(element, wide, values) => {
                algebra.refuse(&[], Cause::Inexact)
            }
            Scalar::Number(wide) if let Some(typed) = self.of_floats(element, values) => {
                Scalar::Number(tensor::folded(wide, typed))
            }
            result => result,
        }
    }

    fn of_integers(self, element: Element, values: &[Scalar]) -> Option<Scalar> {
        let fold = |operation| integers::fold(element, operation, values.iter().copied());
        match self {
            Self::Sum => fold(integers::ADD),
            Self::Product => fold(integers::MULTIPLY),
            Self::Mean => Some(Scalar::integer(fold(integers::ADD)?.whole()? / values.len() as i128)),
            Self::Max | Self::Min => None,
        }
    }

    /// From left to right, with a rounding at each step. Runtimes keep the total of 16-bit floats in float32.
    fn of_floats(self, element: Element, values: &[Scalar]) -> Option<f64> {
        let element = if element.is_short_float() { Element::Float } else { element };
        let fold = |start, operation: fn(f64, f64) -> f64| {
            values.iter().try_fold(start, |total, x| Some(element.round(operation(total, x.number()?))))
        };
        match self {
            Self::Sum => fold(0.0, |a, b| a + b),
            Self::Product => fold(1.0, |a, b| a * b),
            Self::Mean => Some(fold(0.0, |a, b| a + b)? / values.len() as f64),
            Self::Max | Self::Min => None,
        }
    }

    fn combine(self, algebra: &mut Algebra, values: &[Scalar]) -> Scalar {
        match (self, values) {
            // ONNX's own definition of GELU adds its pieces with `Sum`.
            (Self::Sum, &[a, b]) => algebra.add(a, b),
            (Self::Sum, _) => algebra.sum(values.iter().map(|&x| (x, 1.0))),
            (Self::Mean, _) => match Self::Sum.combine(algebra, values) {
                Scalar::Number(sum) => Scalar::Number(sum / values.len() as f64),
                sum => algebra.scale(sum, 1.0 / values.len() as f64, 0.0),
            },
            (Self::Product, []) => Scalar::Number(1.0),
            (_, []) => algebra.refuse(&[], Cause::NotFinite),
            (_, [only]) => *only,
            // The caller's next `spend` reports it.
            _ if algebra.spend(0).is_err() => values[0],
            // Halving keeps the number of layers logarithmic.
            _ => {
                let (left, right) = values.split_at(values.len() / 2);
                let (a, b) = (self.combine(algebra, left), self.combine(algebra, right));
                match self {
                    Self::Max => algebra.max(a, b),
                    Self::Min => algebra.min(a, b),
                    _ => algebra.multiply(a, b),
                }
            }
        }
    }
}

/// Whether 16 bits round a total to one of its terms, so that nothing is left of the others.
fn is_absorbed(element: Element, total: f64, terms: &[Scalar]) -> bool {
    let rounded = element.round(total);
    element.is_short_float()
        && rounded != Element::Float.round(total)
        && terms.contains(&Scalar::Number(rounded))
}

pub(super) fn across_inputs(call: &mut Call<'_>, reduction: Reduction) -> Result<Tensor> {
    let inputs = call.all_inputs()?;
    let shape = inputs.iter().try_fold(Vec::new(), |shape, x| tensor::broadcast(&shape, &x.shape))?;
    call.algebra.spend(tensor::count(&shape)?.saturating_mul(OPERAND_WORK * inputs.len()))?;
    let (rank, element, mut values) = (shape.len(), inputs[0].element, Vec::new());
    Tensor::build(call.algebra, shape, element, |algebra, index| {
        values.clear();
        values.extend(inputs.iter().map(|x| x.broadcast_at(&index[..rank])));
        // Unlike that of a reduction, the order of these roundings is certain.
        match reduction.of_floats(element, &values).filter(|_| element == Element::Float && values.len() > 2)
        {
            Some(typed) => Scalar::Number(typed),
            None => reduction.apply(algebra, element, &values),
        }
    })
}

pub(super) fn along_axes(call: &mut Call<'_>, reduction: Reduction) -> Result<Tensor> {
    let x = call.input(0)?;
    let (keep, none_by_default) = (call.flag("keepdims", true)?, call.flag("noop_with_empty_axes", false)?);
    let mut axes = axes(&call.list(1, "axes")?.unwrap_or_default(), x.rank())?;
    if axes.is_empty() && !none_by_default {
        axes.extend(0..x.rank());
    }
    let result = reduce(call.algebra, &x, &axes, reduction)?;
    result.reshaped(
        (0..x.rank()).filter(|axis| keep || !axes.contains(axis)).map(|axis| result.shape[axis]).collect(),
    )
}

/// Reduces all axes after the batch and the channels.
pub(super) fn over_space(call: &mut Call<'_>, reduction: Reduction) -> Result<Tensor> {
    let x = call.input(0)?;
    if x.rank() < 3 {
        return Err(malformed(format!("the shape {:?} has no spatial axis", x.shape)));
    }
    reduce(call.algebra, &x, &(2..x.rank()).collect::<Vec<_>>(), reduction)
}

pub(super) fn running_sum(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let axis = position(required(call.number(1)?, "axis")? as i64, x.rank(), "axis")?;
    let (skip, reverse) = (usize::from(call.flag("exclusive", false)?), call.flag("reverse", false)?);
    call.algebra.spend(x.len().saturating_mul(x.shape[axis]))?;
    Tensor::build(call.algebra, x.shape.clone(), x.element, |algebra, index| {
        let summed = if reverse { index[axis] + skip..x.shape[axis] } else { 0..index[axis] + 1 - skip };
        let mut values: Vec<_> = summed.map(|i| x.at(&tensor::moved(index, axis, i))).collect();
        if reverse && x.is_constant() {
            values.reverse();
        }
        Reduction::Sum.apply(algebra, x.element, &values)
    })
}

fn reduce(algebra: &mut Algebra, x: &Tensor, axes: &[usize], reduction: Reduction) -> Result<Tensor> {
    algebra.spend(OPERAND_WORK * x.len())?;
    let lengths = |reduced: bool| -> Vec<usize> {
        (0..x.rank()).map(|axis| if axes.contains(&axis) == reduced { x.shape[axis] } else { 1 }).collect()
    };
    let (block, mut values) = (lengths(true), Vec::new());
    Tensor::build(algebra, lengths(false), x.element, |algebra, start| {
        values.clear();
        let mut step = Index::default();
        for _ in 0..block.iter().product() {
            let index: Index = std::array::from_fn(|axis| start[axis] + step[axis]);
            values.push(x.at(&index));
            tensor::advance(&mut step, &block);
        }
        reduction.apply(algebra, x.element, &values)
    })
}
