//! The values of initializers and constants, decoded only when the output needs them.

use super::external::{self, Folder};
use crate::algebra::Algebra;
use crate::element::Element;
use crate::error::{Result, malformed, unsupported};
use crate::tensor::{self, Tensor};
use crate::{ErrorKind, ModelError};

pub(crate) struct Stored {
    pub(crate) name: String,
    pub(super) dims: Vec<i64>,
    pub(super) data_type: i32,
    pub(super) payload: Payload,
}

pub(super) enum Payload {
    Raw(Vec<u8>),
    Floats(Vec<f32>),
    Doubles(Vec<f64>),
    /// Integers of up to 32 bits, or the bits of 16-bit floats.
    Narrow(Vec<i32>),
    Wide(Vec<i64>),
    Unsigned(Vec<u64>),
    External(Vec<(String, String)>),
    Sparse,
}

impl Stored {
    /// The tensor, with every value exactly as stored.
    pub(crate) fn decode(&self, folder: Option<&Folder<'_>>, algebra: &mut Algebra) -> Result<Tensor> {
        let element = Element::from_code(self.data_type.into())?;
        let shape = tensor::shape_of(&self.dims)?;
        let count = tensor::count(&shape)?;
        algebra.spend(count)?;
        let expect = |found: usize, needed: usize, unit: &str| match found == needed {
            true => Ok(()),
            false => Err(malformed(format!("its shape {shape:?} needs {needed} {unit}, but it has {found}"))),
        };
        let values = |found| expect(found, count, "values");
        let integers = |list: &mut dyn ExactSizeIterator<Item = i128>| {
            values(list.len()).map(|()| Tensor::of_integers(shape.clone(), element, list))
        };
        let numbers: Vec<f64> = match (&self.payload, element) {
            (Payload::Raw(bytes), _) => {
                expect(bytes.len(), count * element.bytes(), "bytes")?;
                return without_nan(from_bytes(bytes, shape, element));
            }
            (Payload::External(entries), _) => {
                let bytes = external::read(entries, folder, count * element.bytes())?;
                return without_nan(from_bytes(&bytes, shape, element));
            }
            (Payload::Sparse, _) => {
                return Err(unsupported(
                    "sparse and segmented tensors are not supported; store it as a dense one",
                ));
            }
            (Payload::Floats(list), Element::Float) => values(list.len()).map(|()| widen(list, f64::from))?,
            (Payload::Doubles(list), Element::Double) => values(list.len()).map(|()| list.clone())?,
            (Payload::Narrow(list), Element::Half) => {
                values(list.len()).map(|()| widen(list, |x| half(x as u16)))?
            }
            (Payload::Narrow(list), Element::Brain) => {
                values(list.len()).map(|()| widen(list, |x| brain(x as u16)))?
            }
            (Payload::Narrow(list), Element::Integer { .. } | Element::Bool) => {
                values(list.len()).map(|()| widen(list, f64::from))?
            }
            (Payload::Unsigned(list), Element::Integer { .. }) => {
                return integers(&mut list.iter().map(|&x| x.into()));
            }
            (Payload::Wide(list), _) if list.is_empty() || !element.is_float() => {
                return integers(&mut list.iter().map(|&x| x.into()));
            }
            _ => return Err(malformed("its values are not of its declared type")),
        };
        without_nan(Tensor::of_numbers(shape, element, numbers))
    }
}

fn without_nan(tensor: Tensor) -> Result<Tensor> {
    let Some(index) = tensor.scalars().position(|x| x.number().is_some_and(f64::is_nan)) else {
        return Ok(tensor);
    };
    let place = &tensor::coordinates(index, &tensor.shape)[..tensor.rank()];
    let message = format!(
        "the value at {place:?} is NaN, and weights must be finite; training may have diverged, so export an \
         earlier checkpoint"
    );
    Err(ModelError::new(ErrorKind::Malformed, message))
}

fn widen<T: Copy>(list: &[T], number: impl Fn(T) -> f64) -> Vec<f64> {
    list.iter().copied().map(number).collect()
}

fn from_bytes(bytes: &[u8], shape: Vec<usize>, element: Element) -> Tensor {
    let numbers = match element {
        Element::Half => widen(bytes.as_chunks().0, |x| half(u16::from_le_bytes(x))),
        Element::Brain => widen(bytes.as_chunks().0, |x| brain(u16::from_le_bytes(x))),
        Element::Float => widen(bytes.as_chunks().0, |x| f32::from_le_bytes(x).into()),
        Element::Double => widen(bytes.as_chunks().0, f64::from_le_bytes),
        Element::Bool => widen(bytes, |x| f64::from(x != 0)),
        Element::Integer { bytes: size, .. } => {
            let integer = |chunk: &[u8]| {
                let mut wide = [0; 16];
                wide[..size].copy_from_slice(chunk);
                element.wrap(i128::from_le_bytes(wide))
            };
            return Tensor::of_integers(shape, element, bytes.chunks_exact(size).map(integer));
        }
    };
    Tensor::of_numbers(shape, element, numbers)
}

/// IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff);
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => libm::scalbn(fraction, -24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => libm::scalbn(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// bfloat16: the upper half of a binary32.
fn brain(bits: u16) -> f64 {
    f32::from_bits(u32::from(bits) << 16).into()
}
