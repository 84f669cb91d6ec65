//! Why the output of a graph is no network, and what to do about it.

use std::collections::BTreeSet;

use super::{LISTED, Run};
use crate::algebra::{Cause, Refusal};
use crate::error::{malformed, quoted, unsupported};
use crate::file::Node;
use crate::program::place;
use crate::{Head, ModelError, ops};

impl<'a> Run<'a> {
    /// An error, with the operators behind it that would be refused next. That saves an export for each.
    pub(super) fn with_later_obstacles(&self, error: usize) -> ModelError {
        let stopped =
            self.order.iter().filter(|&&step| matches!(self.steps[step], Some(Err(found)) if found == error));
        let stopped = stopped.map(|&step| &self.program.steps[step]);
        let later = stopped.filter(|step| step.inputs.iter().flatten().any(|&id| self.tensor(id).is_err()));
        let names: BTreeSet<_> = later
            .map(|step| step.node.operator.name.as_str())
            .filter(|name| ops::is_known_obstacle(name))
            .collect();
        let error = self.errors[error].clone();
        if names.is_empty() {
            error
        } else {
            error.and(format_args!("Also not supported: {}", Vec::from_iter(names).join(", ")))
        }
    }

    pub(super) fn explain(&self, Refusal { origin, cause }: Refusal) -> ModelError {
        let node = self.node_at(origin);
        let error = match cause {
            Cause::Discrete => unsupported(format!(
                "it is supported only as the last step of one choice among actions; choose the scores {} as \
                 the output, and give `actions` under [controller]",
                quoted(&node.inputs[0])
            )),
            Cause::Nonlinear => unsupported(
                "this nonlinear function of the input is neither a supported activation nor a part of one; \
                 export the network without it, or train with another activation such as ReLU or tanh",
            ),
            Cause::Product => unsupported(
                "it multiplies or divides by a value that depends on the input, and such a product is \
                 supported only as part of an activation such as SiLU; export the network without it",
            ),
            Cause::Jump => unsupported(
                "its result is discrete or discontinuous in the input; export a continuous controller, with \
                 Clip, Min or Max for saturation",
            ),
            Cause::Inexact => unsupported(
                "its constant result depends on the precision that a runtime computes it in; fold the constants \
                 before the export",
            ),
            Cause::NotFinite => malformed("it has or gives a number that is not finite (infinite or NaN)"),
        };
        error.at(place(node))
    }

    /// The refusal of a head whose scores were not asked for. It starts at `origin`.
    pub(super) fn needs_actions(&self, head: Head, actions: usize, origin: usize) -> ModelError {
        let rows =
            if actions <= LISTED { vec!["[...]"; actions].join(", ") } else { "[...], ...".to_owned() };
        unsupported(format!(
            "it ends in {head}, and so picks one of {actions} actions; to study the scores, choose {} as the \
             output, or give the controls of each action under [controller]: actions = [{rows}]",
            quoted(&self.node_at(origin).inputs[0])
        ))
    }

    fn node_at(&self, origin: usize) -> &'a Node {
        self.program.steps[self.order[origin - 1]].node
    }
}
