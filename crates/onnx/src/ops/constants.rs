//! Constants, shapes and casts.

use super::call::{Call, required, vector};
use crate::algebra::{Cause, Scalar};
use crate::element::Element;
use crate::error::{Result, malformed};
use crate::tensor::{self, Tensor};

fn single(element: Element, number: f64) -> Tensor {
    Tensor::of_numbers(Vec::new(), element, vec![number])
}

pub(super) fn constant(call: &mut Call<'_>) -> Result<Tensor> {
    if let Some(tensor) = call.tensor("value")? {
        Ok(tensor)
    } else if let Some(number) = call.float("value_float")? {
        Ok(single(Element::Float, number))
    } else if let Some(integer) = call.int("value_int")? {
        Ok(Tensor::of_integers(Vec::new(), Element::INT64, [integer.into()].into_iter()))
    } else if let Some(numbers) = call.floats("value_floats")? {
        vector(Element::Float, numbers)
    } else {
        let integers =
            call.ints("value_ints")?.ok_or_else(|| malformed("it holds no dense tensor of numbers"))?;
        let shape = tensor::shape_of(&[integers.len() as i64])?;
        Ok(Tensor::of_integers(shape, Element::INT64, integers.into_iter().map(i128::from)))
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
    let whole = [0, 1, 2].map(|index| call.peek(index).and_then(|x| x.scalars().next()?.whole()));
    let (start, limit) = (required(call.number(0)?, "start")?, required(call.number(1)?, "limit")?);
    let step = required(call.number(2)?.filter(|&step| step != 0.0), "delta")?;
    if let (true, [Some(start), Some(limit), Some(step)]) = (element.is_integer(), whole) {
        let count = (((limit - start) * step.signum()).max(0) as u128).div_ceil(step.unsigned_abs());
        return Tensor::build(
            call.algebra,
            vec![count.try_into().unwrap_or(usize::MAX)],
            element,
            |_, index| Scalar::integer(start + index[0] as i128 * step),
        );
    }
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
    let x = call.input(0)?;
    if x.element == element {
        return Ok(x);
    }
    Tensor::build(call.algebra, x.shape.clone(), element, |algebra, index| match (x.at(index), element) {
        (value, Element::Bool) if let Some(number) = value.number() => Scalar::Number((number != 0.0).into()),
        (value, Element::Integer { .. })
            if let Some(exact) = value.whole().filter(|_| !x.element.is_float()) =>
        {
            Scalar::integer(element.wrap(exact))
        }
        (Scalar::Number(number), Element::Integer { .. }) => {
            let exact = number as i128;
            if element.wrap(exact) == exact {
                return Scalar::integer(exact);
            }
            call.disputed = Some("a cast of a float to an integer type that cannot hold it");
            // Exporters write 2⁶³ for "to the end", which must not wrap.
            Scalar::integer(element.wrap((number as i64).into()))
        }
        // Through float64, it would be rounded twice.
        (Scalar::Large(integer), Element::Float) => Scalar::Number((integer as f32).into()),
        (value, _) if let Some(number) = value.number() => Scalar::Number(element.round(number)),
        (value, _) if element.is_float() || x.element == Element::Bool => value,
        (value, Element::Integer { bytes: 4.., .. }) if algebra.is_action(value) => value,
        (value, _) => algebra.refuse(&[value], Cause::Jump),
    })
}
