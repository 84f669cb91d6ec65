//! Tensors of numbers and symbols, in row-major order.

use std::rc::Rc;

use crate::algebra::{Algebra, Cause, Scalar};
use crate::error::{Result, malformed, too_large, unsupported};
use crate::limits;

/// The work of computing and storing one value.
const VALUE_WORK: usize = 6;

/// A position in a tensor; entries past its rank are zero.
pub(crate) type Index = [usize; limits::RANK];

/// The type that the file declares for a tensor's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    Half,
    Brain,
    Float,
    Double,
    Integer { bytes: usize, signed: bool },
    Bool,
}

impl Element {
    pub(crate) const INT64: Self = Self::Integer { bytes: 8, signed: true };

    /// From a number of `TensorProto.DataType`.
    pub(crate) fn from_code(code: i64) -> Result<Self> {
        let integer = |bytes, signed| Self::Integer { bytes, signed };
        Ok(match code {
            1 => Self::Float,
            2 | 3 => integer(1, code == 3),
            4 | 5 => integer(2, code == 5),
            6 | 12 => integer(4, code == 6),
            7 | 13 => integer(8, code == 7),
            9 => Self::Bool,
            10 => Self::Half,
            11 => Self::Double,
            16 => Self::Brain,
            _ => {
                return Err(unsupported(format!(
                    "data type {code} is not supported; export the model in float32"
                )));
            }
        })
    }

    pub(crate) fn is_float(self) -> bool {
        !matches!(self, Self::Integer { .. } | Self::Bool)
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Half | Self::Brain => 2,
            Self::Float => 4,
            Self::Double => 8,
            Self::Integer { bytes, .. } => bytes,
        }
    }
}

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
}

impl Tensor {
    pub(crate) fn of_numbers(shape: Vec<usize>, element: Element, numbers: Vec<f64>) -> Self {
        Self { shape, element, values: Rc::new(Values::Numbers(numbers)) }
    }

    /// The tensor that holds `value(index)`, once its size is known to be within the limits.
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
                scalar => scalar,
            });
            algebra.spend(0)?;
            advance(&mut index, &shape);
        }
        Ok(Self { shape, element, values: Rc::new(Values::Scalars(scalars)) })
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
        matches!(*self.values, Values::Numbers(_))
            || self.scalars().all(|each| matches!(each, Scalar::Number(_)))
    }

    pub(crate) fn reshaped(&self, shape: Vec<usize>) -> Result<Self> {
        if count(&shape)? != self.len() {
            return Err(malformed(format!(
                "a tensor of shape {:?} cannot take the shape {shape:?}",
                self.shape
            )));
        }
        Ok(Self { shape, element: self.element, values: Rc::clone(&self.values) })
    }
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
