//! Why an operator is not supported, and what to do instead.

use super::Call;
use crate::ModelError;
use crate::error::{quoted, unsupported};

pub(super) fn operator(call: &Call<'_>) -> ModelError {
    let operator = &call.step.node.operator;
    unsupported(match known_reason(&operator.name, &call.name(0)) {
        Some(reason) => reason,
        None if !matches!(operator.domain.as_str(), "" | "ai.onnx.ml") => format!(
            "custom operators, here of the domain {}, are not supported; export the model with standard \
             operators, before any runtime optimises it",
            quoted(&operator.domain)
        ),
        None => {
            "this operator is not supported; export the network without it, or choose a tensor before it as \
             the output"
                .to_owned()
        }
    })
}

/// Whether this is one of the operators that users commonly bring in vain.
pub(crate) fn is_known_obstacle(name: &str) -> bool {
    known_reason(name, "").is_some()
}

/// `before` names the operator's input.
fn known_reason(name: &str, before: &str) -> Option<String> {
    Some(match name {
        "RandomNormal" | "RandomNormalLike" | "RandomUniform" | "RandomUniformLike" | "Multinomial"
        | "Bernoulli" => {
            "it draws random numbers, so the policy is stochastic; export the deterministic action \
             (deterministic=True in Stable-Baselines3), or choose the deterministic output"
                .to_owned()
        }
        "LSTM" | "GRU" | "RNN" | "Loop" | "Scan" => {
            "it is recurrent or a loop, and only feed-forward controllers are supported; train a policy that \
             has no memory"
                .to_owned()
        }
        "TopK" | "Hardmax" | "OneHot" | "LinearClassifier" => format!(
            "it makes a discrete choice in a way that is not supported; choose the scores {before} as the \
             output, and give `actions` under [controller]"
        ),
        "LayerNormalization"
        | "InstanceNormalization"
        | "GroupNormalization"
        | "RMSNormalization"
        | "LpNormalization"
        | "MeanVarianceNormalization"
        | "Normalizer"
        | "LRN" => {
            "it divides by a norm that depends on the input; train with BatchNorm or a fixed normalisation"
                .to_owned()
        }
        "QuantizeLinear"
        | "DequantizeLinear"
        | "DynamicQuantizeLinear"
        | "QLinearMatMul"
        | "QLinearConv"
        | "QGemm"
        | "MatMulInteger"
        | "ConvInteger" => "the model is quantized; export it in floating point".to_owned(),
        "ThresholdedRelu" | "Shrink" => {
            "this activation is not supported; train with another, such as ReLU, tanh, SiLU or GELU"
                .to_owned()
        }
        _ => return None,
    })
}
