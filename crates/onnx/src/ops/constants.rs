//! Constants, shapes and casts.

use super::call::{Call, required, vector};
use crate::algebra::{Cause, Scalar};
use crate::error::{Result, malformed};
use crate::tensor::{self, Element, Tensor};

fn single(element: Element, number: f64) -> Tensor {
    Tensor::of_numbers(Vec::new(), element, vec![number])
}

pub(super) fn constant(call: &mut Call<'_>) -> Result<Tensor> {
    if let Some(tensor) = call.tensor("value")? {
        Ok(tensor)
    } else if let Some(number) = call.float("value_float")? {
        Ok(single(Element::Float, number))
    } else if let Some(integer) = call.int("value_int")? {
        Ok(single(Element::INT64, integer as f64))
    } else if let Some(numbers) = call.floats("value_floats")? {
        vector(Element::Float, numbers)
    } else {
        let integers =
            call.ints("value_ints")?.ok_or_else(|| malformed("it holds no dense tensor of numbers"))?;
        vector(Element::INT64, integers.into_iter().map(|integer| integer as f64).collect())
    }
}

pub(super) fn filled(call: &mut Call<'_>) -> Result<Tensor> {
    let value = call.tensor("value")?.unwrap_or(single(Element::Float, 0.0)).reshaped(Vec::new())?;
    let shape = tensor::shape_of(&call.integers(0)?)?;
    Tensor::build(call.algebra, shape, value.element, |_, _| value.get(0))
}

pub(super) fn shape(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let rank = x.rank() as i64;
    let within = |axis: i64| if axis < 0 { axis + rank } else { axis }.clamp(0, rank) as usize;
    let (start, end) = (within(call.int("start")?.unwrap_or(0)), within(call.int("end")?.unwrap_or(rank)));
    vector(Element::INT64, x.shape[start..end.max(start)].iter().map(|&length| length as f64).collect())
}

pub(super) fn size(call: &mut Call<'_>) -> Result<Tensor> {
    Ok(single(Element::INT64, call.input(0)?.len() as f64))
}

pub(super) fn range(call: &mut Call<'_>) -> Result<Tensor> {
    let element = call.peek(0).map_or(Element::Float, |start| start.element);
    let (start, limit) = (required(call.number(0)?, "start")?, required(call.number(1)?, "limit")?);
    let step = required(call.number(2)?.filter(|&step| step != 0.0), "delta")?;
    let count = ((limit - start) / step).ceil() as usize;
    Tensor::build(call.algebra, vec![count], element, |_, index| {
        Scalar::Number(start + index[0] as f64 * step)
    })
}

pub(super) fn cast(call: &mut Call<'_>) -> Result<Tensor> {
    let element = Element::from_code(required(call.int("to")?, "to")?)?;
    convert(call, element)
}

pub(super) fn cast_like(call: &mut Call<'_>) -> Result<Tensor> {
    let element = call.input(1)?.element;
    convert(call, element)
}

/// Constants are rounded as a runtime would. Symbols are real numbers, so a cast between floats keeps them.
fn convert(call: &mut Call<'_>, element: Element) -> Result<Tensor> {
    // These concern only 8-bit floats.
    call.flag("saturate", true)?;
    call.choice("round_mode", &["up", "down", "nearest"])?;
    let from = call.peek(0).map(|x| x.element);
    if from == Some(element) {
        return call.input(0);
    }
    let mut result = call.map(|algebra, x| match x {
        Scalar::Number(number) => Scalar::Number(rounded(number, element)),
        _ if element.is_float() || from == Some(Element::Bool) => x,
        _ => algebra.refuse(&[x], Cause::Jump),
    })?;
    result.element = element;
    Ok(result)
}

fn rounded(number: f64, element: Element) -> f64 {
    // To nearest, with this many bits of fraction, this least exponent and this greatest value.
    let narrow = |fraction: i32, least: i32, greatest: f64| {
        let unit = libm::scalbn(1.0, libm::ilogb(number).clamp(least, 1023) - fraction);
        let nearest = (number / unit).round_ties_even() * unit;
        if nearest.abs() > greatest { f64::INFINITY.copysign(number) } else { nearest }
    };
    match element {
        Element::Half => narrow(10, -14, 65504.0),
        Element::Brain => narrow(7, -126, f32::MAX.into()),
        Element::Float => (number as f32).into(),
        Element::Double => number,
        Element::Bool => (number != 0.0).into(),
        // Exporters write the largest 64-bit integer for "to the end", and 2⁶³ must not wrap.
        Element::Integer { bytes: 8, signed: true } => number.trunc(),
        Element::Integer { bytes, signed } => {
            let unused = 128 - 8 * bytes as u32;
            let shifted = i128::from(number as i64) << unused;
            if signed { (shifted >> unused) as f64 } else { (shifted as u128 >> unused) as f64 }
        }
    }
}
