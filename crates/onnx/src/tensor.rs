//! Tensors of numbers and symbols, in row-major order.

use std::rc::Rc;

use crate::algebra::{Algebra, Cause, Scalar};
use crate::element::Element;
use crate::error::{Result, malformed, too_large};
use crate::limits;

/// The work of computing and storing one value.
const VALUE_WORK: usize = 6;

/// The relative difference up to which float64 and a constant's own type agree: eight roundings of float32.
const AGREEMENT: f64 = 8.0 * f32::EPSILON as f64;

/// A position in a tensor; entries past its rank are zero.
pub(crate) type Index = [usize; limits::RANK];

enum Values {
    /// Weights take a third of the room this way.
    Numbers(Vec<f64>),
    Scalars(Vec<Scalar>),
}

/// A tensor whose clones share their values.
#[derive(Clone)]
pub(crate) struct Tensor {
    pub(crate) shape: Vec<usize>,
    pub(crate) element: Element,
    values: Rc<Values>,
    /// The constants as a runtime has them, where the values are more precise. See [`folded`].
    typed: Option<Rc<Values>>,
    constant: bool,
}

impl Tensor {
    pub(crate) fn of_numbers(shape: Vec<usize>, element: Element, numbers: Vec<f64>) -> Self {
        Self { shape, element, values: Rc::new(Values::Numbers(numbers)), typed: None, constant: true }
    }

    pub(crate) fn of_integers(
        shape: Vec<usize>,
        element: Element,
        integers: impl Iterator<Item = i128>,
    ) -> Self {
        Self::of_scalars(shape, element, integers.map(Scalar::integer).collect())
    }

    fn of_scalars(shape: Vec<usize>, element: Element, scalars: Vec<Scalar>) -> Self {
        let constant = scalars.iter().all(|x| x.number().is_some());
        Self { shape, element, values: Rc::new(Values::Scalars(scalars)), typed: None, constant }
    }

    /// The tensor that holds `value(index)`, once its size is known to be within the limits. Numbers are
    /// brought into its type.
    pub(crate) fn build(
        algebra: &mut Algebra,
        shape: Vec<usize>,
        element: Element,
        mut value: impl FnMut(&mut Algebra, &Index) -> Scalar,
    ) -> Result<Self> {
        let count = count(&shape)?;
        algebra.spend(count * VALUE_WORK)?;
        let (mut scalars, mut index) = (Vec::with_capacity(count), Index::default());
        for _ in 0..count {
            scalars.push(match value(algebra, &index) {
                Scalar::Number(number) if number.is_nan() => algebra.refuse(&[], Cause::NotFinite),
                Scalar::Number(number) if element.is_integer() => {
                    match Scalar::Number(number.trunc()).whole() {
                        Some(integer) => Scalar::integer(element.wrap(integer)),
                        None if number.is_finite() => algebra.refuse(&[], Cause::Inexact),
                        None => algebra.refuse(&[], Cause::NotFinite),
                    }
                }
                scalar => scalar,
            });
            algebra.spend(0)?;
            advance(&mut index, &shape);
        }
        let rounded =
            |x| if let Scalar::Number(number) = x { Scalar::Number(element.round(number)) } else { x };
        let wide = Self::of_scalars(shape, element, scalars);
        if wide.scalars().all(|x| rounded(x) == x) {
            return Ok(wide);
        }
        let typed = Self::of_scalars(wide.shape.clone(), element, wide.scalars().map(rounded).collect());
        Ok(if wide.constant { wide.checked_against(typed) } else { typed })
    }

    /// Whether some constants are more precise than a runtime has them.
    pub(crate) fn is_wide(&self) -> bool {
        self.typed.is_some()
    }

    /// The tensor as a runtime has it.
    pub(crate) fn typed(&self) -> Self {
        let values = Rc::clone(self.typed.as_ref().unwrap_or(&self.values));
        Self { values, typed: None, ..self.clone() }
    }

    /// These constants, wherever they agree with the `typed` ones of a runtime.
    pub(crate) fn checked_against(&self, typed: Self) -> Self {
        if self.shape != typed.shape || !typed.constant {
            return typed;
        }
        let scalars = self.scalars().zip(typed.scalars()).map(|pair| match pair {
            (Scalar::Number(wide), Scalar::Number(narrow)) if self.element.is_float() => {
                Scalar::Number(folded(wide, narrow))
            }
            (_, narrow) => narrow,
        });
        let checked = Self::of_scalars(self.shape.clone(), self.element, scalars.collect());
        let differs = !checked.scalars().eq(typed.scalars());
        Self { typed: differs.then_some(typed.values), ..checked }
    }

    pub(crate) fn rank(&self) -> usize {
        self.shape.len()
    }

    pub(crate) fn len(&self) -> usize {
        match &*self.values {
            Values::Numbers(numbers) => numbers.len(),
            Values::Scalars(scalars) => scalars.len(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, offset: usize) -> Scalar {
        match &*self.values {
            Values::Numbers(numbers) => Scalar::Number(numbers[offset]),
            Values::Scalars(scalars) => scalars[offset],
        }
    }

    pub(crate) fn scalars(&self) -> impl Iterator<Item = Scalar> {
        (0..self.len()).map(|offset| self.get(offset))
    }

    /// The value at the first `rank` entries of `index`.
    pub(crate) fn at(&self, index: &[usize]) -> Scalar {
        self.get(offset(index, &self.shape))
    }

    /// The value at `index` when the tensor is broadcast to as many axes as `index` has.
    pub(crate) fn broadcast_at(&self, index: &[usize]) -> Scalar {
        self.get(broadcast_offset(index, &self.shape))
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.constant
    }

    pub(crate) fn reshaped(&self, shape: Vec<usize>) -> Result<Self> {
        if count(&shape)? != self.len() {
            return Err(malformed(format!(
                "a tensor of shape {:?} cannot take the shape {shape:?}",
                self.shape
            )));
        }
        Ok(Self { shape, ..self.clone() })
    }
}

/// The value of a constant that comes out as `wide` in float64 and as `typed` in its own type.
///
/// The typed one counts. But where the two differ by rounding alone, the wide one matches the arithmetic on
/// values that vary, so that `net(x) - net(0)` is zero at zero, as it is in a runtime.
pub(crate) fn folded(wide: f64, typed: f64) -> f64 {
    if (wide - typed).abs() <= AGREEMENT * wide.abs().min(typed.abs()) { wide } else { typed }
}

/// The number of values of a shape. Even for an empty tensor, no product of its lengths is past the limit.
pub(crate) fn count(shape: &[usize]) -> Result<usize> {
    check_rank(shape.len())?;
    if shape.iter().fold(1, |count: usize, &length| count.saturating_mul(length.max(1)))
        > limits::TENSOR_VALUES
    {
        return Err(
            too_large("values in a tensor", limits::TENSOR_VALUES).at(format_args!("shape {shape:?}"))
        );
    }
    Ok(shape.iter().product())
}

pub(crate) fn check_rank(rank: usize) -> Result<()> {
    if rank > limits::RANK { Err(too_large("axes in a tensor", limits::RANK)) } else { Ok(()) }
}

/// A list of lengths from the file as a shape within the limits.
pub(crate) fn shape_of(lengths: &[i64]) -> Result<Vec<usize>> {
    check_rank(lengths.len())?;
    let shape: Option<Vec<usize>> = lengths.iter().map(|&length| length.try_into().ok()).collect();
    let shape = shape.ok_or_else(|| malformed(format!("{lengths:?} has a negative length")))?;
    count(&shape).map(|_| shape)
}

/// The shape that two shapes broadcast to, by NumPy's rule.
pub(crate) fn broadcast(first: &[usize], second: &[usize]) -> Result<Vec<usize>> {
    let (long, short) = if first.len() < second.len() { (second, first) } else { (first, second) };
    let mut shape = long.to_vec();
    for (length, &other) in shape.iter_mut().rev().zip(short.iter().rev()) {
        if *length == 1 {
            *length = other;
        } else if other != 1 && other != *length {
            return Err(malformed(format!("the shapes {first:?} and {second:?} do not fit together")));
        }
    }
    Ok(shape)
}

pub(crate) fn offset(index: &[usize], shape: &[usize]) -> usize {
    shape.iter().zip(index).fold(0, |offset, (length, i)| offset * length + i)
}

pub(crate) fn broadcast_offset(index: &[usize], shape: &[usize]) -> usize {
    let axes = shape.iter().zip(&index[index.len() - shape.len()..]);
    axes.fold(0, |offset, (&length, &i)| if length == 1 { offset } else { offset * length + i })
}

pub(crate) fn coordinates(mut offset: usize, shape: &[usize]) -> Index {
    let mut index = Index::default();
    for (axis, length) in shape.iter().enumerate().rev() {
        (index[axis], offset) = (offset % length, offset / length);
    }
    index
}

/// `index`, with `position` along `axis`.
pub(crate) fn moved(index: &Index, axis: usize, position: usize) -> Index {
    let mut moved = *index;
    moved[axis] = position;
    moved
}

/// Moves to the next index in row-major order; the first follows the last.
pub(crate) fn advance(index: &mut Index, shape: &[usize]) {
    for (i, &length) in index.iter_mut().zip(shape).rev() {
        *i += 1;
        if *i < length {
            return;
        }
        *i = 0;
    }
}
