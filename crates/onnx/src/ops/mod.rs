//! The ONNX operators, on tensors of symbols.

mod call;
mod constants;
mod einsum;
mod elementwise;
mod heads;
mod indexing;
mod integers;
mod layout;
mod linear;
mod reduce;
mod refusals;
mod windows;

use backreach_network::Activation;
pub(crate) use call::Call;
pub(crate) use refusals::is_known_obstacle;

use crate::Head;
use crate::algebra::{Algebra, Cause};
use crate::error::Result;
use crate::tensor::Tensor;
use elementwise::{activation, arithmetic, compare, constant_only, unary};
use reduce::Reduction;

/// The outputs of a node.
pub(crate) fn run(call: &mut Call<'_>) -> Result<Vec<Tensor>> {
    let operator = &call.step.node.operator;
    let outputs = match (operator.domain.as_str(), operator.name.as_str()) {
        ("", "Split") => layout::split(call)?,
        ("", name) => vec![standard(call, name)?],
        ("ai.onnx.ml", "Scaler") => vec![linear::scaler(call)?],
        ("ai.onnx.ml", "LinearRegressor") => vec![linear::regressor(call)?],
        ("ai.onnx.ml", "ArrayFeatureExtractor") => vec![indexing::extract_features(call)?],
        _ => return Err(refusals::operator(call)),
    };
    call.finish().map(|()| outputs)
}

fn standard(call: &mut Call<'_>, name: &str) -> Result<Tensor> {
    match name {
        "Gemm" => linear::gemm(call),
        "MatMul" => linear::matmul(call),
        "Einsum" => einsum::einsum(call),
        "BatchNormalization" => linear::batch_normalization(call),
        "Conv" => windows::convolution(call),
        "AveragePool" => windows::pool(call, Reduction::Mean),
        "MaxPool" => windows::pool(call, Reduction::Max),

        "Add" => arithmetic(call, integers::ADD, Algebra::add),
        "Sub" => arithmetic(call, integers::SUBTRACT, Algebra::subtract),
        "Mul" => arithmetic(call, integers::MULTIPLY, Algebra::multiply),
        "Pow" => arithmetic(call, integers::POWER, Algebra::power),
        "Div" => elementwise::divide(call),
        "Mod" => elementwise::remainder(call),
        "Neg" => unary(call, |x| -x, |algebra, x| algebra.scale(x, -1.0, 0.0)),

        "Relu" => unary(call, |x| x.max(0), |algebra, x| algebra.activate(x, Activation::Relu)),
        "Tanh" => activation(call, Activation::Tanh),
        "Sigmoid" => activation(call, Activation::Sigmoid),
        "Abs" => {
            unary(call, i128::abs, |algebra, x| algebra.activate(x, Activation::LeakyRelu { slope: -1.0 }))
        }
        "Softplus" => activation(call, Activation::Softplus { threshold: f64::INFINITY }),
        "Mish" => activation(call, Activation::Mish),
        "HardSwish" => activation(call, Activation::HardSwish),
        "Softsign" => activation(call, Activation::Softsign),
        "LeakyRelu" => {
            call.float_or("alpha", 0.01).and_then(|slope| activation(call, Activation::LeakyRelu { slope }))
        }
        "Elu" => call.float_or("alpha", 1.0).and_then(|alpha| activation(call, Activation::Elu { alpha })),
        "Selu" => elementwise::selu(call),
        "Celu" => elementwise::celu(call),
        "Swish" => elementwise::swish(call),
        "Gelu" => elementwise::gelu(call),
        "PRelu" => elementwise::prelu(call),
        "Clip" => elementwise::clip(call),
        "HardSigmoid" => elementwise::hard_sigmoid(call),

        "Exp" => call.map(Algebra::exp),
        "Log" => call.map(Algebra::log),
        "Expm1" => call.map(Algebra::exp_minus_one),
        "Log1p" => call.map(Algebra::log_of_one_plus),
        "Erf" => call.map(Algebra::erf),
        "Reciprocal" => call.map(Algebra::reciprocal),
        "Not" => call.map(Algebra::not),
        "Greater" => compare(call, |algebra, a, b| algebra.above(a, b, true)),
        "GreaterOrEqual" => compare(call, |algebra, a, b| algebra.above(a, b, false)),
        "Less" => compare(call, |algebra, a, b| algebra.above(b, a, true)),
        "LessOrEqual" => compare(call, |algebra, a, b| algebra.above(b, a, false)),
        "Where" => elementwise::select(call),

        "Equal" => compare(call, Algebra::equal),
        "And" => elementwise::connective(call, false),
        "Or" => elementwise::connective(call, true),
        "IsNaN" => elementwise::is_abnormal(call, f64::is_nan),
        "IsInf" => elementwise::is_infinite(call),
        "Sqrt" => constant_only(call, f64::sqrt, Cause::Nonlinear),
        "Sin" => constant_only(call, libm::sin, Cause::Nonlinear),
        "Cos" => constant_only(call, libm::cos, Cause::Nonlinear),
        "Floor" => constant_only(call, f64::floor, Cause::Jump),
        "Ceil" => constant_only(call, f64::ceil, Cause::Jump),
        "Round" => constant_only(call, f64::round_ties_even, Cause::Jump),
        "Sign" => constant_only(call, |x| if x == 0.0 { 0.0 } else { x.signum() }, Cause::Jump),

        "Sum" => reduce::across_inputs(call, Reduction::Sum),
        "Mean" => reduce::across_inputs(call, Reduction::Mean),
        "Max" => reduce::across_inputs(call, Reduction::Max),
        "Min" => reduce::across_inputs(call, Reduction::Min),
        "ReduceSum" => reduce::along_axes(call, Reduction::Sum),
        "ReduceMean" => reduce::along_axes(call, Reduction::Mean),
        "ReduceMax" => reduce::along_axes(call, Reduction::Max),
        "ReduceMin" => reduce::along_axes(call, Reduction::Min),
        "ReduceProd" => reduce::along_axes(call, Reduction::Product),
        "CumSum" => reduce::running_sum(call),
        "GlobalAveragePool" => reduce::over_space(call, Reduction::Mean),
        "GlobalMaxPool" => reduce::over_space(call, Reduction::Max),

        "Softmax" => heads::softmax(call, Head::Softmax),
        "LogSoftmax" => heads::softmax(call, Head::LogSoftmax),
        "ArgMax" => heads::extreme_index(call, Head::ArgMax),
        "ArgMin" => heads::extreme_index(call, Head::ArgMin),
        "ReduceLogSumExp" => heads::log_sum_exp(call),

        "Identity" => call.input(0),
        "Dropout" => layout::dropout(call),
        "Reshape" => layout::reshape(call),
        "Flatten" => layout::flatten(call),
        "Squeeze" => layout::squeeze(call),
        "Unsqueeze" => layout::unsqueeze(call),
        "Transpose" => layout::transpose(call),
        "Concat" => layout::concat(call),
        "Expand" => layout::expand(call),
        "Tile" => layout::tile(call),
        "Slice" => indexing::slice(call),
        "Pad" => indexing::pad(call),
        "Gather" => indexing::gather(call),
        "GatherElements" => indexing::gather_elements(call),
        "GatherND" => indexing::gather_nd(call),
        "Trilu" => indexing::triangle(call),
        "ScatterElements" => indexing::scatter_elements(call),
        "ScatterND" => indexing::scatter_nd(call),

        "Constant" => constants::constant(call),
        "ConstantOfShape" => constants::filled(call),
        "Shape" => constants::shape(call),
        "Size" => constants::size(call),
        "Range" => constants::range(call),
        "Cast" => constants::cast(call),
        "CastLike" => constants::cast_like(call),
        _ => Err(refusals::operator(call)),
    }
}
