//! Matrix products and normalisations.

use super::call::{Call, required, vector};
use super::elementwise::aligned;
use super::integers;
use crate::ModelError;
use crate::algebra::{Algebra, Scalar};
use crate::element::Element;
use crate::error::{Result, malformed, unsupported};
use crate::tensor::{self, Tensor};

/// The most multiplications spent on folding one linear map into the next. Past it the first stays a layer.
const FOLD_WORK: usize = 1 << 20;

/// Readies the operands of a product in which each value of `x` meets `reuse` weights.
pub(super) fn prepare(algebra: &mut Algebra, x: &Tensor, reuse: usize) -> Result<Tensor> {
    algebra.spend(x.len().saturating_mul(reuse.max(1)))?;
    let terms: usize = x.scalars().map(|value| algebra.length(value)).sum();
    if terms.saturating_mul(reuse) <= FOLD_WORK {
        return Ok(x.clone());
    }
    Tensor::build(algebra, x.shape.clone(), x.element, |algebra, index| algebra.settle(x.at(index)))
}

/// Whether the first of two factors is the constant one.
pub(super) fn weights_come_first(call: &Call<'_>, a: &Tensor, b: &Tensor) -> Result<bool> {
    if b.is_constant() {
        return Ok(false);
    }
    if a.is_constant() {
        return Ok(true);
    }
    Err(product_of_unknowns(call, 0, 1))
}

pub(super) fn product_of_unknowns(call: &Call<'_>, first: usize, second: usize) -> ModelError {
    unsupported(format!(
        "it is a product of {} and {}, neither of which is a constant; if one holds weights, they have no \
         values, so export the model with its initializers (export_params=True in PyTorch)",
        call.name(first),
        call.name(second)
    ))
}

/// The value of a constant.
#[inline]
pub(super) fn weight(x: Scalar) -> f64 {
    if let Scalar::Number(number) = x { number } else { f64::NAN }
}

/// The sum of values, each times a constant.
#[inline]
pub(super) fn dot(
    algebra: &mut Algebra,
    element: Element,
    pairs: impl Iterator<Item = (Scalar, Scalar)> + Clone,
) -> Scalar {
    integers::dot(element, pairs.clone())
        .unwrap_or_else(|| algebra.sum(pairs.map(|(x, factor)| (x, weight(factor)))))
}

/// NumPy's `matmul`, with each factor transposed in its last two axes on request.
fn product(call: &mut Call<'_>, a: &Tensor, b: &Tensor, transposed: [bool; 2]) -> Result<Tensor> {
    let misfit = || {
        let hint = "if a dynamic axis was taken as 1, give it a fixed length";
        malformed(format!("the shapes {:?} and {:?} cannot be multiplied ({hint})", a.shape, b.shape))
    };
    // For each factor: its batch axes, then the length and stride of its outer and of its inner axis.
    let split = |x: &'_ Tensor, inner_last: bool| match x.shape[..] {
        [] => Err(misfit()),
        [inner] => Ok((Vec::new(), (1, 0), (inner, 1))),
        [ref batch @ .., rows, columns] if inner_last => Ok((batch.to_vec(), (rows, columns), (columns, 1))),
        [ref batch @ .., rows, columns] => Ok((batch.to_vec(), (columns, 1), (rows, columns))),
    };
    let (a_batch, (rows, row_stride), (inner, a_stride)) = split(a, !transposed[0])?;
    let (b_batch, (columns, column_stride), (b_inner, b_stride)) = split(b, transposed[1])?;
    let weights_first = weights_come_first(call, a, b)?;
    if inner != b_inner {
        return Err(misfit());
    }
    let mut shape = tensor::broadcast(&a_batch, &b_batch)?;
    let batch = shape.len();
    shape.extend([rows, columns]);
    let (x, weights) = if weights_first { (b, a) } else { (a, b) };
    let x = prepare(call.algebra, x, tensor::count(&shape)?.saturating_mul(inner) / x.len().max(1))?;
    let result = Tensor::build(call.algebra, shape.clone(), a.element, |algebra, index| {
        let a_start =
            tensor::broadcast_offset(&index[..batch], &a_batch) * rows * inner + index[batch] * row_stride;
        let b_start = tensor::broadcast_offset(&index[..batch], &b_batch) * columns * inner
            + index[batch + 1] * column_stride;
        let pairs = (0..inner).map(|k| {
            let (i, j) = (a_start + k * a_stride, b_start + k * b_stride);
            let (value, factor) = if weights_first { (j, i) } else { (i, j) };
            (x.get(value), weights.get(factor))
        });
        dot(algebra, a.element, pairs)
    })?;
    // A vector's added axis goes again.
    if b.rank() == 1 {
        shape.pop();
    }
    if a.rank() == 1 {
        shape.remove(batch);
    }
    result.reshaped(shape)
}

pub(super) fn matmul(call: &mut Call<'_>) -> Result<Tensor> {
    let (a, b) = (call.input(0)?, call.input(1)?);
    product(call, &a, &b, [false; 2])
}

/// `alpha A B + beta C`. MATLAB's converter gives `A` leading axes, which count as a batch.
pub(super) fn gemm(call: &mut Call<'_>) -> Result<Tensor> {
    let (alpha, beta) = (call.float_or("alpha", 1.0)?, call.float_or("beta", 1.0)?);
    let transposed = [call.flag("transA", false)?, call.flag("transB", false)?];
    if call.opset < 7 {
        call.flag("broadcast", false)?;
    }
    let (a, b) = (call.input(0)?, call.input(1)?);
    let product = product(call, &a, &b, transposed)?;
    let c = call.optional(2).unwrap_or_else(|| Tensor::of_numbers(Vec::new(), a.element, vec![0.0]));
    let result = call.zip(&product, &c, |algebra, product, c| {
        let (product, c) = (algebra.scale(product, alpha, 0.0), algebra.scale(c, beta, 0.0));
        algebra.add(product, c)
    })?;
    if result.len() != product.len() {
        return Err(malformed(format!(
            "a bias of shape {:?} does not fit the product's {:?}",
            c.shape, product.shape
        )));
    }
    Ok(result)
}

/// `(x - mean) · scale / √(variance + epsilon) + bias`, along axis 1.
pub(super) fn batch_normalization(call: &mut Call<'_>) -> Result<Tensor> {
    let epsilon = call.float_or("epsilon", 1e-5)?;
    // Momentum acts only in training, and the shape of the statistics shows whether they are spatial.
    call.float("momentum")?;
    call.flag("spatial", true)?;
    let has_statistics = call.step.node.outputs.iter().skip(1).any(|name| !name.is_empty());
    if call.flag("training_mode", false)? || !call.flag("is_test", call.opset >= 7)? || has_statistics {
        return Err(unsupported(
            "this BatchNorm is in training mode, where it depends on the batch; call model.eval() before the \
             export",
        ));
    }
    let x = call.input(0)?;
    let (shape, scale) = call.constant(1)?;
    let (bias, mean, variance) = (call.constant(2)?.1, call.constant(3)?.1, call.constant(4)?.1);
    let channels = aligned(&Tensor::of_numbers(shape, x.element, scale.clone()), 1, x.rank())?.shape;
    let fits = [&bias, &mean, &variance].iter().all(|each| each.len() == scale.len());
    if !fits || tensor::broadcast(&x.shape, &channels)? != x.shape {
        return Err(malformed(format!("its statistics do not fit the shape {:?}", x.shape)));
    }
    Tensor::build(call.algebra, x.shape.clone(), x.element, |algebra, index| {
        let c = tensor::broadcast_offset(&index[..x.rank()], &channels);
        let centred = algebra.scale(x.at(index), 1.0, -mean[c]);
        algebra.scale(centred, scale[c] / (variance[c] + epsilon).sqrt(), bias[c])
    })
}

/// scikit-learn's `(x - offset) · scale`.
pub(super) fn scaler(call: &mut Call<'_>) -> Result<Tensor> {
    let offset = vector(Element::Float, call.floats("offset")?.unwrap_or(vec![0.0]))?;
    let scale = vector(Element::Float, call.floats("scale")?.unwrap_or(vec![1.0]))?;
    let x = call.input(0)?;
    let centred = call.zip(&x, &offset, Algebra::subtract)?;
    call.zip(&centred, &scale, Algebra::multiply)
}

/// scikit-learn's linear model, with a row of coefficients for each target.
pub(super) fn regressor(call: &mut Call<'_>) -> Result<Tensor> {
    call.choice("post_transform", &["NONE"])?;
    let targets = tensor::shape_of(&[call.int("targets")?.unwrap_or(1)])?[0];
    let coefficients = vector(Element::Float, required(call.floats("coefficients")?, "coefficients")?)?;
    let coefficients = coefficients.reshaped(vec![targets, coefficients.len() / targets.max(1)])?;
    let intercepts = vector(Element::Float, call.floats("intercepts")?.unwrap_or(vec![0.0]))?;
    let x = call.input(0)?;
    let product = product(call, &x, &coefficients, [false, true])?;
    call.zip(&product, &intercepts, Algebra::add)
}
