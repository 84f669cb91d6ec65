//! Arithmetic, comparisons and activations, value by value.

use backreach_network::Activation;

use super::call::{Call, position};
use super::integers::{self, Exact};
use crate::algebra::{Algebra, Cause, Scalar};
use crate::element::Element;
use crate::error::{Result, unsupported};
use crate::tensor::{self, Tensor};

/// The most layers that a sum reads before it becomes a layer itself. Without this, each block of a residual
/// network would read all blocks before it.
const SOURCES: usize = 8;

type Binary = fn(&mut Algebra, Scalar, Scalar) -> Scalar;

/// Both operands. Before opset 7, `axis` says where the second lines up with the first.
fn operands(call: &mut Call<'_>) -> Result<(Tensor, Tensor)> {
    let (a, b) = (call.input(0)?, call.input(1)?);
    if call.opset < 7
        && call.flag("broadcast", false)?
        && let Some(axis) = call.int("axis")?
    {
        let b = aligned(&b, position(axis, a.rank(), "axis")?, a.rank())?;
        return Ok((a, b));
    }
    Ok((a, b))
}

/// `x` with axes of length 1 appended, so that it broadcasts from `axis` of a tensor of this rank.
pub(super) fn aligned(x: &Tensor, axis: usize, rank: usize) -> Result<Tensor> {
    let mut shape = x.shape.clone();
    shape.resize(rank.saturating_sub(axis).max(x.rank()), 1);
    x.reshaped(shape)
}

pub(super) fn unary(
    call: &mut Call<'_>,
    exact: fn(i128) -> i128,
    operation: fn(&mut Algebra, Scalar) -> Scalar,
) -> Result<Tensor> {
    let integer = call.peek(0).map(|x| x.element).filter(|element| element.is_integer());
    call.map(|algebra, x| match integer.and_then(|element| Some(element.wrap(exact(x.whole()?)))) {
        Some(result) => Scalar::integer(result),
        None => operation(algebra, x),
    })
}

pub(super) fn arithmetic(call: &mut Call<'_>, exact: Exact, operation: Binary) -> Result<Tensor> {
    let (a, b) = operands(call)?;
    if a.element.is_short_float() && a.is_constant() && b.is_constant() {
        call.disputed = Some("the precision of arithmetic on 16-bit constants");
    }
    let both_vary = !a.is_constant() && !b.is_constant();
    call.zip(&a, &b, |algebra, x, y| {
        let result = integers::fold(a.element, exact, [x, y]).unwrap_or_else(|| operation(algebra, x, y));
        if both_vary && algebra.sources(result) > SOURCES { algebra.settle(result) } else { result }
    })
}

pub(super) fn divide(call: &mut Call<'_>) -> Result<Tensor> {
    arithmetic(call, integers::DIVIDE, |algebra, a, b| match (a, b) {
        (Scalar::Number(a), Scalar::Number(b)) => Scalar::Number(a / b),
        _ => {
            let reciprocal = algebra.reciprocal(b);
            algebra.multiply(a, reciprocal)
        }
    })
}

pub(super) fn remainder(call: &mut Call<'_>) -> Result<Tensor> {
    let sign_of_dividend = call.flag("fmod", false)?;
    let (a, b) = operands(call)?;
    let exact: Exact = match sign_of_dividend {
        true => i128::checked_rem,
        false => |a, b| Some((a.checked_rem(b)? + b) % b),
    };
    let element = a.element;
    call.zip(&a, &b, |algebra, a, b| match (a, b) {
        _ if let Some(result) = integers::fold(element, exact, [a, b]) => result,
        (Scalar::Number(a), Scalar::Number(b)) => {
            Scalar::Number(if !sign_of_dividend && a % b * b < 0.0 { a % b + b } else { a % b })
        }
        _ => algebra.refuse(&[a, b], Cause::Jump),
    })
}

pub(super) fn compare(
    call: &mut Call<'_>,
    test: impl Fn(&mut Algebra, Scalar, Scalar) -> Scalar,
) -> Result<Tensor> {
    let (a, b) = operands(call)?;
    let mut result = call.zip(&a, &b, test)?;
    result.element = Element::Bool;
    Ok(result)
}

/// `Or` if one true operand decides, `And` if one false operand does.
pub(super) fn connective(call: &mut Call<'_>, deciding: bool) -> Result<Tensor> {
    compare(call, |algebra, a, b| match (a, b) {
        (Scalar::Number(known), other) | (other, Scalar::Number(known)) => {
            if (known != 0.0) == deciding {
                Scalar::Number(deciding.into())
            } else {
                other
            }
        }
        _ => algebra.refuse(&[a, b], Cause::Jump),
    })
}

/// Symbols are real numbers, so a guard such as `nan_to_num` drops out.
pub(super) fn is_abnormal(call: &mut Call<'_>, test: impl Fn(f64) -> bool) -> Result<Tensor> {
    let mut result = call.map(|algebra, x| match x {
        Scalar::Number(number) => Scalar::Number(test(number).into()),
        Scalar::Affine(_) => Scalar::Number(0.0),
        _ => algebra.refuse(&[x], Cause::Jump),
    })?;
    result.element = Element::Bool;
    Ok(result)
}

pub(super) fn is_infinite(call: &mut Call<'_>) -> Result<Tensor> {
    let (negative, positive) = (call.flag("detect_negative", true)?, call.flag("detect_positive", true)?);
    is_abnormal(call, |x| x.is_infinite() && if x < 0.0 { negative } else { positive })
}

pub(super) fn constant_only(call: &mut Call<'_>, function: fn(f64) -> f64, cause: Cause) -> Result<Tensor> {
    call.map(|algebra, x| match x.number() {
        Some(number) => Scalar::Number(function(number)),
        None => algebra.refuse(&[x], cause),
    })
}

pub(super) fn select(call: &mut Call<'_>) -> Result<Tensor> {
    let (test, yes, no) = (call.input(0)?, call.input(1)?, call.input(2)?);
    let shape = tensor::broadcast(&test.shape, &tensor::broadcast(&yes.shape, &no.shape)?)?;
    let rank = shape.len();
    Tensor::build(call.algebra, shape, yes.element, |algebra, index| {
        let [test, yes, no] = [&test, &yes, &no].map(|x| x.broadcast_at(&index[..rank]));
        algebra.select(test, yes, no)
    })
}

pub(super) fn activation(call: &mut Call<'_>, activation: Activation) -> Result<Tensor> {
    call.map(|algebra, x| algebra.activate(x, activation))
}

/// `outer · activation(inner · x)`.
fn stretched(call: &mut Call<'_>, outer: f64, activation: Activation, inner: f64) -> Result<Tensor> {
    call.map(|algebra, x| {
        let argument = algebra.scale(x, inner, 0.0);
        let value = algebra.activate(argument, activation);
        algebra.scale(value, outer, 0.0)
    })
}

pub(super) fn selu(call: &mut Call<'_>) -> Result<Tensor> {
    let (alpha, gamma) = (call.float_or("alpha", 1.673_263_2)?, call.float_or("gamma", 1.050_701)?);
    stretched(call, gamma, Activation::Elu { alpha }, 1.0)
}

pub(super) fn celu(call: &mut Call<'_>) -> Result<Tensor> {
    let alpha = call.float_or("alpha", 1.0)?;
    if alpha <= 0.0 {
        return Err(unsupported(
            "the attribute `alpha` is supported only above zero; train with such a value",
        ));
    }
    stretched(call, alpha, Activation::Elu { alpha: 1.0 }, 1.0 / alpha)
}

pub(super) fn swish(call: &mut Call<'_>) -> Result<Tensor> {
    let alpha = call.float_or("alpha", 1.0)?;
    stretched(call, 1.0 / alpha, Activation::Silu, alpha)
}

pub(super) fn gelu(call: &mut Call<'_>) -> Result<Tensor> {
    let exact = call.choice("approximate", &["none", "tanh"])? == "none";
    activation(call, if exact { Activation::Gelu } else { Activation::GeluTanh })
}

pub(super) fn prelu(call: &mut Call<'_>) -> Result<Tensor> {
    let (x, mut slopes) = (call.input(0)?, call.input(1)?);
    if call.opset < 7 && slopes.rank() == 1 {
        slopes = aligned(&slopes, 1, x.rank())?;
    }
    call.zip(&x, &slopes, |algebra, x, slope| match slope {
        Scalar::Number(slope) => algebra.activate(x, Activation::LeakyRelu { slope }),
        _ => algebra.refuse(&[slope], Cause::Product),
    })
}

pub(super) fn hard_sigmoid(call: &mut Call<'_>) -> Result<Tensor> {
    let (alpha, beta) = (call.float_or("alpha", 0.2)?, call.float_or("beta", 0.5)?);
    call.map(|algebra, x| {
        let argument = algebra.scale(x, alpha, beta);
        algebra.clip(argument, 0.0, 1.0)
    })
}

/// The limits are attributes before opset 11 and optional inputs since.
pub(super) fn clip(call: &mut Call<'_>) -> Result<Tensor> {
    let mut x = call.input(0)?;
    for (index, name, operation) in [(1, "min", Algebra::max as Binary), (2, "max", Algebra::min)] {
        let limit = match call.optional(index) {
            Some(limit) => Some(limit),
            None => call.float(name)?.map(|limit| Tensor::of_numbers(Vec::new(), x.element, vec![limit])),
        };
        if let Some(limit) = limit {
            let limit = if limit.len() == 1 { limit.reshaped(Vec::new())? } else { limit };
            x = call.zip(&x, &limit, operation)?;
        }
    }
    Ok(x)
}
