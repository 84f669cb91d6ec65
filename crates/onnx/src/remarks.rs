//! What a user is told about a model that was read.

use backreach_network::{Activation, Network};

use crate::Summary;
use crate::error::quoted;
use crate::file::{Document, Input};

/// The newest versions of the standard and the classical operators whose meaning is known.
const NEWEST_OPSET: i64 = 29;
const NEWEST_CLASSICAL_OPSET: i64 = 5;

const CONSTANT: &str =
    "The controller is constant: its weights or limits give the same output for every input.";

impl Summary {
    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.notes.push(warning.clone());
            self.warnings.push(warning);
        }
    }

    pub(crate) fn remark_on_opsets(&mut self, document: &Document) {
        let imports = [
            ("Opset", Some(document.opset), NEWEST_OPSET),
            ("The ai.onnx.ml opset", document.classical_opset, NEWEST_CLASSICAL_OPSET),
        ];
        for (name, version, newest) in imports {
            if let Some(version) = version.filter(|&version| version > newest) {
                self.warn(format!(
                    "{name} {version} is newer than any that is known, and is read as {newest}. Compare \
                     `backreach eval` with your runtime, or export with an older opset."
                ));
            }
        }
    }

    pub(crate) fn remark_on_axes(&mut self, input: &Input) {
        let axes = input.shape.as_deref().unwrap_or_default();
        for axis in (0..axes.len()).filter(|&axis| axes[axis].is_none()) {
            let remark = format!("Axis {axis} of {} is dynamic and is taken as 1.", quoted(&input.name));
            // The length of a batch changes nothing. That of another axis may.
            if axis == 0 { self.notes.push(remark) } else { self.warn(remark) }
        }
    }

    pub(crate) fn remark_on_short_floats(&mut self, tensor: &str) {
        let name = quoted(tensor);
        self.warn(format!(
            "{name} has 16-bit floats. The analysis leaves out their rounding, which is coarse."
        ));
    }

    pub(crate) fn remark_on_dispute(&mut self, place: &str, form: &str) {
        self.warn(format!(
            "Runtimes differ on {form}, as in {place}. Compare `backreach eval` with your runtime."
        ));
    }

    pub(crate) fn remark_on_network(&mut self, network: &Network) {
        if is_constant(network) {
            self.warn(CONSTANT);
        }
    }
}

/// Whether interval arithmetic over all inputs leaves one value for each output. That finds weights of zero,
/// limits that meet, and neurons that are never active. It ignores rounding, so it serves only to warn.
fn is_constant(network: &Network) -> bool {
    let mut nodes = vec![vec![ALL; network.inputs()]];
    for layer in network.layers() {
        let neuron = |(row, (&bias, &activation))| {
            let (mut lower, mut upper) = (bias, bias);
            for term in layer.terms() {
                for (&weight, &(low, high)) in term.weights.row(row).iter().zip(&nodes[term.source]) {
                    if weight != 0.0 {
                        lower += weight * if weight > 0.0 { low } else { high };
                        upper += weight * if weight > 0.0 { high } else { low };
                    }
                }
            }
            image(activation, lower, upper)
        };
        let ranges = layer.bias().iter().zip(layer.activations()).enumerate().map(neuron).collect();
        nodes.push(ranges);
    }
    nodes[nodes.len() - 1].iter().all(|(lower, upper)| lower == upper)
}

const ALL: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

fn image(activation: Activation, lower: f64, upper: f64) -> (f64, f64) {
    let is_known = lower == upper || (lower < upper && activation.is_monotone());
    if is_known { (activation.value(lower), activation.value(upper)) } else { ALL }
}
