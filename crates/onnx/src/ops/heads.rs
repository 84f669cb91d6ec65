//! The operators that end a policy with discrete actions.

use super::call::{Call, axes, position};
use crate::Head;
use crate::algebra::{Algebra, Scalar};
use crate::element::Element;
use crate::error::{Result, malformed, unsupported};
use crate::tensor::{self, Tensor};

/// The work of taking one score into a choice.
const SCORE_WORK: usize = 8;

/// Replaces the values along `axis` by the `length` that `function` makes of them.
fn along(
    call: &mut Call<'_>,
    x: &Tensor,
    (axis, length): (usize, usize),
    element: Element,
    function: impl Fn(&mut Algebra, &[Scalar]) -> Vec<Scalar>,
) -> Result<Tensor> {
    if x.len() == 0 {
        return Err(malformed("it has no scores"));
    }
    call.algebra.spend(SCORE_WORK * x.len())?;
    let (mut lanes, mut shape) = (x.shape.clone(), x.shape.clone());
    (lanes[axis], shape[axis]) = (1, length);
    let lane = |lane| {
        let start = tensor::coordinates(lane, &lanes);
        let values: Vec<_> = (0..x.shape[axis]).map(|i| x.at(&tensor::moved(&start, axis, i))).collect();
        function(call.algebra, &values)
    };
    let results: Vec<_> = (0..x.len() / x.shape[axis]).map(lane).collect();
    Tensor::build(call.algebra, shape, element, |_, index| {
        results[tensor::broadcast_offset(&index[..lanes.len()], &lanes)][index[axis]]
    })
}

/// Drops an axis that was reduced, unless the node keeps it.
fn reduced(call: &mut Call<'_>, result: &Tensor, axis: usize) -> Result<Tensor> {
    let mut shape = result.shape.clone();
    if !call.flag("keepdims", true)? {
        shape.remove(axis);
    }
    result.reshaped(shape)
}

/// Before opset 13, the axes from `axis` on count as one.
pub(super) fn softmax(call: &mut Call<'_>, head: Head) -> Result<Tensor> {
    let (x, flattens) = (call.input(0)?, call.opset < 13);
    let axis = position(call.int("axis")?.unwrap_or(if flattens { 1 } else { -1 }), x.rank(), "axis")?;
    let scores = match flattens {
        true => x.reshaped([&x.shape[..axis], &[x.shape[axis..].iter().product()]].concat())?,
        false => x.clone(),
    };
    let shares = |algebra: &mut Algebra, values: &[Scalar]| match values
        .iter()
        .map(|value| value.number())
        .collect::<Option<Vec<_>>>()
    {
        Some(numbers) => head.output(&numbers).into_iter().map(Scalar::Number).collect(),
        None => algebra.head(head, values),
    };
    along(call, &scores, (axis, scores.shape[axis]), x.element, shares)?.reshaped(x.shape)
}

pub(super) fn extreme_index(call: &mut Call<'_>, head: Head) -> Result<Tensor> {
    let x = call.input(0)?;
    let axis = position(call.int("axis")?.unwrap_or(0), x.rank(), "axis")?;
    // Among scores that vary, a tie may go to any action.
    let last_wins = call.flag("select_last_index", false)?;
    let index = |algebra: &mut Algebra, values: &[Scalar]| {
        if values.iter().any(|value| value.number().is_none()) {
            return algebra.head(head, values);
        }
        let beats = |i: usize, best: usize| match values[i].compare(values[best]) {
            Some(order) if order.is_ne() => order.is_gt() == (head == Head::ArgMax),
            _ => last_wins,
        };
        vec![
            Scalar::Number((1..values.len()).fold(0, |best, i| if beats(i, best) { i } else { best }) as f64),
        ]
    };
    let result = along(call, &x, (axis, 1), Element::INT64, index)?;
    reduced(call, &result, axis)
}

/// PyTorch's categorical distribution subtracts this from its scores.
pub(super) fn log_sum_exp(call: &mut Call<'_>) -> Result<Tensor> {
    let x = call.input(0)?;
    call.flag("noop_with_empty_axes", false)?;
    let [axis] = axes(&call.list(1, "axes")?.unwrap_or_default(), x.rank())?[..] else {
        return Err(unsupported("it is supported only along one named axis; export the scores before it"));
    };
    let result = along(call, &x, (axis, 1), x.element, |algebra, values| vec![algebra.log_sum_exp(values)])?;
    reduced(call, &result, axis)
}
