//! Operators that pick or place values at constant positions.

use super::call::{Call, axes, position, required};
use super::layout::rearranged;
use crate::algebra::Scalar;
use crate::error::{Result, malformed, too_large, unsupported};
use crate::limits;
use crate::tensor::{self, Tensor};

pub(super) fn slice(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let (starts, ends) =
        (required(call.list(1, "starts")?, "starts")?, required(call.list(2, "ends")?, "ends")?);
    let axes = axes(&call.list(3, "axes")?.unwrap_or((0..starts.len() as i64).collect()), x.rank())?;
    let steps = if call.has(4) { call.integers(4)? } else { vec![1; axes.len()] };
    if [&starts, &ends, &steps].iter().any(|list| list.len() != axes.len()) || steps.contains(&0) {
        return Err(malformed("its starts, ends, axes and steps do not fit together"));
    }
    let (mut shape, mut walks) = (x.shape.clone(), [(0, 1); limits::RANK]);
    for (i, &axis) in axes.iter().enumerate().filter(|&(_, &axis)| x.shape[axis] > 0) {
        let length = x.shape[axis] as i64;
        let step = steps[i].clamp(-length, length);
        let within =
            |at: i64, least: i64, most: i64| if at < 0 { at + length } else { at }.clamp(least, most);
        let (start, end) = match step > 0 {
            true => (within(starts[i], 0, length), within(ends[i], 0, length)),
            false => (within(starts[i], 0, length - 1), within(ends[i], -1, length - 1)),
        };
        if step < 0 && [i64::MAX, i32::MAX.into()].contains(&ends[i]) {
            call.disputed = Some("a backward slice that ends at the largest integer");
        } else if step < 0 && starts[i] < -length {
            call.disputed = Some("a backward slice that starts before the first value");
        }
        shape[axis] =
            (((end - start) * step.signum()).max(0) as usize).div_ceil(step.unsigned_abs() as usize);
        walks[axis] = (start, step);
    }
    rearranged(call, &x, shape, |index| {
        std::array::from_fn(|axis| (walks[axis].0 + walks[axis].1 * index[axis] as i64) as usize)
    })
}

pub(super) fn pad(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let mode = call.choice("mode", &["constant", "edge", "reflect", "wrap"])?;
    let pads = required(call.list(1, "pads")?, "pads")?;
    let fill = match call.number(2)? {
        Some(fill) => fill,
        None => call.float_or("value", 0.0)?,
    };
    let axes = if call.has(3) { axes(&call.integers(3)?, x.rank())? } else { (0..x.rank()).collect() };
    if pads.iter().any(|pad| pad.unsigned_abs() > limits::TENSOR_VALUES as u64) {
        return Err(too_large("values in a tensor", limits::TENSOR_VALUES));
    }
    if pads.len() != 2 * axes.len() || x.len() == 0 {
        return Err(malformed(format!("its pads do not fit the shape {:?}", x.shape)));
    }
    if mode != "constant" && pads.iter().any(|&pad| pad < 0) {
        return Err(unsupported("negative pads are supported only in constant mode; slice the tensor first"));
    }
    let mut lengths: Vec<i64> = x.shape.iter().map(|&length| length as i64).collect();
    axes.iter().enumerate().for_each(|(i, &axis)| lengths[axis] += pads[i] + pads[i + axes.len()]);
    Tensor::build(call.algebra, tensor::shape_of(&lengths)?, x.element, |_, index| {
        let mut source = *index;
        for (&axis, before) in axes.iter().zip(&pads) {
            let (at, length) = (index[axis] as i64 - before, x.shape[axis] as i64);
            let period = (2 * length - 2).max(1);
            source[axis] = match mode {
                "edge" => at.clamp(0, length - 1),
                "wrap" => at.rem_euclid(length),
                "reflect" => at.rem_euclid(period).min(period - at.rem_euclid(period)),
                _ if (0..length).contains(&at) => at,
                _ => return Scalar::Number(fill),
            } as usize;
        }
        x.at(&source)
    })
}

/// The shape of the second input, and its values as positions among `length(k)` for the `k`th.
fn positions(
    call: &mut Call<'_>,
    length: impl Fn(&[usize], usize) -> usize,
) -> Result<(Vec<usize>, Vec<usize>)> {
    let (shape, numbers) = call.constant(1)?;
    let resolve = |(k, number): (usize, f64)| position(number as i64, length(&shape, k), "index");
    let positions = numbers.into_iter().enumerate().map(resolve).collect::<Result<_>>()?;
    Ok((shape, positions))
}

pub(super) fn gather(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let axis = position(call.int("axis")?.unwrap_or(0), x.rank(), "axis")?;
    let (inner, picks) = positions(call, |_, _| x.shape[axis])?;
    rearranged(call, &x, [&x.shape[..axis], &inner, &x.shape[axis + 1..]].concat(), |index| {
        let mut source = *index;
        source[axis] = picks[tensor::offset(&index[axis..], &inner)];
        source[axis + 1..x.rank()].copy_from_slice(&index[axis + inner.len()..][..x.rank() - axis - 1]);
        source
    })
}

/// scikit-learn's choice of columns.
pub(super) fn extract_features(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let x = if x.rank() < 2 { x.reshaped(vec![1, x.len()])? } else { x };
    let last = x.rank() - 1;
    let (_, picks) = positions(call, |_, _| x.shape[last])?;
    rearranged(call, &x, [&x.shape[..last], &[picks.len()]].concat(), |index| {
        tensor::moved(index, last, picks[index[last]])
    })
}

/// The shape of what the second input selects from `x`, and the offset in `x` of each selected value.
type Selection = (Vec<usize>, Vec<usize>);

/// Each index replaces its own position along one axis.
fn elements(call: &mut Call<'_>, x: &Tensor) -> Result<Selection> {
    let axis = position(call.int("axis")?.unwrap_or(0), x.rank(), "axis")?;
    let (shape, picks) = positions(call, |_, _| x.shape[axis])?;
    if shape.len() != x.rank() || (0..x.rank()).any(|other| other != axis && shape[other] > x.shape[other]) {
        return Err(malformed(format!("indices of shape {shape:?} do not fit the shape {:?}", x.shape)));
    }
    let offset =
        |(k, pick)| tensor::offset(&tensor::moved(&tensor::coordinates(k, &shape), axis, pick), &x.shape);
    let offsets = picks.into_iter().enumerate().map(offset).collect();
    Ok((shape, offsets))
}

/// Each tuple of indices picks a block by the leading axes.
fn blocks(call: &mut Call<'_>, x: &Tensor) -> Result<Selection> {
    let (shape, picks) =
        positions(call, |shape, k| x.shape.get(k % shape.last().unwrap_or(&1)).map_or(0, |&n| n))?;
    let Some((&depth, outer)) = shape.split_last().filter(|(depth, _)| (1..=x.rank()).contains(depth)) else {
        return Err(malformed(format!("indices of shape {shape:?} do not fit the shape {:?}", x.shape)));
    };
    let (shape, size) = ([outer, &x.shape[depth..]].concat(), x.shape[depth..].iter().product::<usize>());
    call.algebra.spend(tensor::count(&shape)?)?;
    let starts = picks.chunks(depth).map(|tuple| tensor::offset(tuple, &x.shape[..depth]) * size);
    Ok((shape, starts.flat_map(|start| start..start + size).collect()))
}

type Selector = fn(&mut Call<'_>, &Tensor) -> Result<Selection>;

fn pick(call: &mut Call<'_>, select: Selector) -> Result<Tensor> {
    let x = call.input(0)?;
    let (shape, offsets) = select(call, &x)?;
    Tensor::build(call.algebra, shape.clone(), x.element, |_, index| {
        x.get(offsets[tensor::offset(index, &shape)])
    })
}

/// Assignment to a part of a tensor, as in `u[:, 0] = ...`.
fn assign(call: &mut Call<'_>, select: Selector) -> Result<Tensor> {
    call.choice("reduction", &["none"])?;
    let (x, updates) = (call.input(0)?, call.input(2)?);
    let (shape, offsets) = select(call, &x)?;
    if shape != updates.shape {
        return Err(malformed(format!("its updates have the shape {:?}, not {shape:?}", updates.shape)));
    }
    let mut replaced = vec![None; x.len()];
    if offsets.into_iter().enumerate().any(|(update, offset)| replaced[offset].replace(update).is_some()) {
        return Err(malformed("it assigns twice to one place"));
    }
    Tensor::build(call.algebra, x.shape.clone(), x.element, |_, index| {
        let offset = tensor::offset(index, &x.shape);
        replaced[offset].map_or(x.get(offset), |update| updates.get(update))
    })
}

pub(super) fn gather_elements(call: &mut Call<'_>) -> Result<Tensor> {
    pick(call, elements)
}

pub(super) fn gather_nd(call: &mut Call<'_>) -> Result<Tensor> {
    if call.int("batch_dims")?.is_some_and(|axes| axes != 0) {
        return Err(unsupported("the attribute `batch_dims` is supported only as 0; index with slices"));
    }
    pick(call, blocks)
}

pub(super) fn scatter_elements(call: &mut Call<'_>) -> Result<Tensor> {
    assign(call, elements)
}

pub(super) fn scatter_nd(call: &mut Call<'_>) -> Result<Tensor> {
    assign(call, blocks)
}

/// The upper or lower triangle of each matrix, from a diagonal on.
pub(super) fn triangle(call: &mut Call<'_>) -> Result<Tensor> {
    let (x, first, upper) = (call.input(0)?, call.number(1)?.unwrap_or(0.0), call.flag("upper", true)?);
    let rows = position(-2, x.rank(), "axis")?;
    Tensor::build(call.algebra, x.shape.clone(), x.element, |_, index| {
        let diagonal = index[rows + 1] as f64 - index[rows] as f64;
        if diagonal == first || (diagonal > first) == upper { x.at(index) } else { Scalar::Number(0.0) }
    })
}
