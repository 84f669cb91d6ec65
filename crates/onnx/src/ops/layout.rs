//! Operators that keep every value and change only where it stands.

use super::call::{Call, axes, position, required};
use crate::error::{Result, malformed, unsupported};
use crate::tensor::{self, Index, Tensor};

/// The tensor of this shape whose value at each index is that of `x` at `source(index)`.
pub(super) fn rearranged(
    call: &mut Call<'_>,
    x: &Tensor,
    shape: Vec<usize>,
    source: impl Fn(&Index) -> Index,
) -> Result<Tensor> {
    Tensor::build(call.algebra, shape, x.element, |_, index| x.at(&source(index)))
}

/// The identity, unless it was exported for training.
pub(super) fn dropout(call: &mut Call<'_>) -> Result<Tensor> {
    call.int("seed")?;
    let ratio = match call.number(1)? {
        Some(ratio) => ratio,
        None => call.float_or("ratio", 0.5)?,
    };
    let training =
        call.number(2)?.is_some_and(|mode| mode != 0.0) | !call.flag("is_test", call.opset >= 7)?;
    if training && ratio != 0.0 {
        return Err(unsupported(
            "this dropout is in training mode, where it zeroes values at random; call model.eval() before \
             the export",
        ));
    }
    call.input(0)
}

pub(super) fn reshape(call: &mut Call<'_>) -> Result<Tensor> {
    let (x, mut lengths) = (call.input(0)?, call.integers(1)?);
    tensor::check_rank(lengths.len())?;
    if !call.flag("allowzero", false)? {
        let copied = lengths.iter_mut().zip(&x.shape).filter(|(length, _)| **length == 0);
        copied.for_each(|(length, &old)| *length = old as i64);
    }
    let open = lengths.iter().position(|&length| length == -1);
    open.into_iter().for_each(|axis| lengths[axis] = 1);
    let mut shape = tensor::shape_of(&lengths)?;
    if let Some(axis) = open {
        shape[axis] = x.len() / shape.iter().product::<usize>().max(1);
    }
    x.reshaped(shape)
}

pub(super) fn flatten(call: &mut Call<'_>) -> Result<Tensor> {
    let (x, axis) = (call.input(0)?, call.int("axis")?.unwrap_or(1));
    let axis = if axis == x.rank() as i64 { x.rank() } else { position(axis, x.rank(), "axis")? };
    x.reshaped(vec![x.shape[..axis].iter().product(), x.shape[axis..].iter().product()])
}

pub(super) fn squeeze(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let listed = axes(&call.list(1, "axes")?.unwrap_or_default(), x.rank())?;
    let goes = |axis: usize| if listed.is_empty() { x.shape[axis] == 1 } else { listed.contains(&axis) };
    x.reshaped((0..x.rank()).filter(|&axis| !goes(axis)).map(|axis| x.shape[axis]).collect())
}

pub(super) fn unsqueeze(call: &mut Call<'_>) -> Result<Tensor> {
    let (x, list) = (call.input(0)?, required(call.list(1, "axes")?, "axes")?);
    let (mut shape, mut added) = (x.shape.clone(), axes(&list, x.rank() + list.len())?);
    added.sort_unstable();
    added.into_iter().for_each(|axis| shape.insert(axis, 1));
    x.reshaped(shape)
}

pub(super) fn transpose(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let order = axes(&call.ints("perm")?.unwrap_or((0..x.rank() as i64).rev().collect()), x.rank())?;
    if order.len() != x.rank() {
        return Err(malformed(format!("`perm` does not fit the shape {:?}", x.shape)));
    }
    rearranged(call, &x, order.iter().map(|&axis| x.shape[axis]).collect(), |index| {
        let mut source = Index::default();
        order.iter().zip(index).for_each(|(&axis, &i)| source[axis] = i);
        source
    })
}

pub(super) fn concat(call: &mut Call<'_>) -> Result<Tensor> {
    let mut parts = call.all_inputs()?;
    // PyTorch lets an empty tensor of any shape take part.
    if parts.iter().any(|part| part.len() > 0) {
        parts.retain(|part| part.len() > 0);
    }
    let mut shape = parts[0].shape.clone();
    let axis = position(required(call.int("axis")?, "axis")?, shape.len(), "axis")?;
    let mut starts = vec![0];
    for part in &parts {
        if part.rank() != shape.len()
            || (0..shape.len()).any(|other| other != axis && part.shape[other] != shape[other])
        {
            return Err(malformed(format!("the shapes {shape:?} and {:?} cannot be joined", part.shape)));
        }
        starts.push(starts[starts.len() - 1] + part.shape[axis]);
    }
    shape[axis] = starts[parts.len()];
    Tensor::build(call.algebra, shape, parts[0].element, |_, index| {
        let (part, mut index) = (starts.partition_point(|&start| start <= index[axis]) - 1, *index);
        index[axis] -= starts[part];
        parts[part].at(&index)
    })
}

pub(super) fn split(call: &mut Call<'_>) -> Result<Vec<Tensor>> {
    let x = call.input(0)?;
    let axis = position(call.int("axis")?.unwrap_or(0), x.rank(), "axis")?;
    let (count, total) = (call.step.node.outputs.len() as i64, x.shape[axis] as i64);
    let even = (total + count - 1) / count;
    let lengths =
        call.list(1, "split")?.unwrap_or((0..count).map(|i| even.min(total - i * even).max(0)).collect());
    let fits =
        lengths.iter().all(|length| (0..=total).contains(length)) && lengths.iter().sum::<i64>() == total;
    if !fits
        || lengths.len() as i64 != count
        || call.int("num_outputs")?.is_some_and(|declared| declared != count)
    {
        return Err(malformed(format!("its {count} parts do not add up to the length {total}")));
    }
    let mut start = 0;
    let part = |length: i64| {
        let mut shape = x.shape.clone();
        shape[axis] = length as usize;
        let part = rearranged(call, &x, shape, |index| tensor::moved(index, axis, start + index[axis]));
        start += length as usize;
        part
    };
    lengths.into_iter().map(part).collect()
}

pub(super) fn expand(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    let shape = tensor::broadcast(&x.shape, &tensor::shape_of(&call.integers(1)?)?)?;
    let rank = shape.len();
    Tensor::build(call.algebra, shape, x.element, |_, index| x.broadcast_at(&index[..rank]))
}

pub(super) fn tile(call: &mut Call<'_>) -> Result<Tensor> {
    let (x, repeats) = (call.input(0)?, tensor::shape_of(&call.integers(1)?)?);
    if repeats.len() != x.rank() {
        return Err(malformed(format!("the repeats {repeats:?} do not fit the shape {:?}", x.shape)));
    }
    let shape = x.shape.iter().zip(repeats).map(|(length, times)| length.saturating_mul(times)).collect();
    rearranged(call, &x, shape, |index| {
        std::array::from_fn(|axis| index[axis] % x.shape.get(axis).unwrap_or(&1))
    })
}
