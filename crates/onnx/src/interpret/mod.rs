//! Runs the part of a graph that one output needs, on symbols.

mod explain;
mod output;

use std::collections::BTreeMap;

use crate::algebra::{Algebra, Cause, Scalar};
use crate::element::Element;
use crate::error::{Result, malformed, quoted, too_large, unsupported};
use crate::file::{Document, Folder, Input};
use crate::program::{Program, Source, Step, TensorId, place};
use crate::tensor::{self, Tensor};
use crate::{ErrorKind, Format, Model, ModelError, Port, Reader, Summary, limits, ops};

/// The most outputs or actions that a message lists.
const LISTED: usize = 12;

/// The work of one node, apart from its values.
const NODE_WORK: usize = 16;

pub(crate) fn model(document: &Document, folder: Option<&Folder<'_>>, reader: Reader<'_>) -> Result<Model> {
    let program = Program::new(document)?;
    let outputs = &document.graph.outputs;
    let mut work = 0;
    let mut read = |name: &str| {
        let mut run = Run::new(document, &program, folder, work);
        let model = run.model(name, reader);
        work = run.algebra.work();
        model
    };
    let cause = match (reader.output, &outputs[..]) {
        (Some(name), _) if program.find(name).is_some() => return read(name),
        (None, [only]) => return read(only),
        (_, []) => return Err(malformed("the graph has no output")),
        (Some(name), _) => format!("the model has no output or tensor {}", quoted(name)),
        (None, _) => format!("the model has {} outputs", outputs.len()),
    };
    let mut message = format!("{cause}; name the control with --output, or `output` under [controller]:");
    for name in outputs.iter().take(LISTED) {
        message += &match read(name) {
            Ok(model) => format!("\n  {}, of shape {:?}", quoted(name), model.summary.output.shape),
            Err(error) => format!("\n  {} cannot be used: {error}", quoted(name)),
        };
    }
    if outputs.len() > LISTED {
        message += &format!("\n  and {} more", outputs.len() - LISTED);
    }
    Err(ModelError::new(ErrorKind::Output, message))
}

/// A tensor, or the index of the error that stopped it. The error counts only if the output needs the tensor.
type Outcome<T> = std::result::Result<T, usize>;

struct Run<'a> {
    document: &'a Document,
    program: &'a Program<'a>,
    folder: Option<&'a Folder<'a>>,
    algebra: Algebra,
    tensors: Vec<Option<Outcome<Tensor>>>,
    steps: Vec<Option<Outcome<Vec<Tensor>>>>,
    errors: Vec<ModelError>,
    /// The steps run so far. The algebra's origins count them from 1.
    order: Vec<usize>,
    /// Each form on which runtimes differ, with the first step that has it.
    disputed: BTreeMap<&'static str, usize>,
}

impl<'a> Run<'a> {
    fn new(
        document: &'a Document,
        program: &'a Program<'a>,
        folder: Option<&'a Folder<'a>>,
        work: usize,
    ) -> Self {
        Self {
            document,
            program,
            folder,
            algebra: Algebra::after(work),
            tensors: vec![None; program.sources.len()],
            steps: vec![None; program.steps.len()],
            errors: Vec::new(),
            order: Vec::new(),
            disputed: BTreeMap::new(),
        }
    }

    fn model(&mut self, name: &str, reader: Reader<'_>) -> Result<Model> {
        let program = self.program;
        self.algebra.spend(NODE_WORK * program.sources.len())?;
        let output = program.find(name).ok_or_else(|| missing(name))?;
        let mut varies = vec![false; program.sources.len()];
        program.needed(output, true)?.into_iter().for_each(|id| varies[id] = true);
        let (used, unused): (Vec<_>, Vec<_>) =
            program.inputs.iter().copied().partition(|&(id, _)| varies[id]);
        let mut inputs = self.declare(&used)?;
        for id in program.needed(output, false)? {
            if self.tensors[id].is_none() {
                self.tensors[id] = Some(self.evaluate(id));
                // Nothing makes up for a limit, so stop at once.
                if let Some(error) = self.errors.pop_if(|error| error.kind() == ErrorKind::TooLarge) {
                    return Err(error);
                }
            }
        }
        let tensor = self.tensor(output).map_err(|error| self.with_later_obstacles(error))?;
        let mut output = Port { name: name.to_owned(), shape: tensor.shape.clone() };
        let rows = if reader.one_row { output::batch(&inputs) } else { 1 };
        let (network, head) = self.network(&inputs, name, &tensor, rows, reader.scores)?;
        output::keep_one_row(rows, &mut inputs, &mut output);
        let outputs = self.document.graph.outputs.iter();
        let mut summary = Summary {
            format: Format::Onnx,
            producer: self.document.producer.clone(),
            opset: Some(self.document.opset),
            inputs,
            output,
            head,
            unused_inputs: unused.iter().map(|(_, input)| input.name.clone()).collect(),
            other_outputs: outputs.filter(|other| *other != name).cloned().collect(),
            external_files: self.folder.map(Folder::files_read).unwrap_or_default(),
            operators: self.operators(),
            notes: Vec::new(),
            warnings: Vec::new(),
            work: self.algebra.work(),
        };
        summary.notes.extend((rows > 1).then(|| format!("One of the {rows} rows of the batch is read.")));
        used.iter().for_each(|(_, input)| summary.remark_on_axes(input));
        if let Some(tensor) = self.first_short_float(&used, &varies) {
            summary.remark_on_short_floats(tensor);
        }
        summary.remark_on_opsets(self.document);
        for (form, &step) in &self.disputed {
            summary.remark_on_dispute(&place(program.steps[step].node), form);
        }
        summary.remark_on_network(&network);
        Ok(Model { network, summary })
    }

    /// Makes the inputs of the network.
    fn declare(&mut self, inputs: &[(TensorId, &Input)]) -> Result<Vec<Port>> {
        let mut total = 0;
        let declare = |&(id, input): &(TensorId, &Input)| {
            let at = |error: ModelError| error.at(format_args!("input {}", quoted(&input.name)));
            let (shape, element) = layout(input).map_err(at)?;
            if !element.is_float() {
                return Err(at(unsupported(
                    "it holds integers, not real numbers; export the model with float inputs",
                )));
            }
            total += shape.iter().product::<usize>();
            if total > limits::INPUTS {
                return Err(at(too_large(
                    "inputs (weights that were not exported count as inputs)",
                    limits::INPUTS,
                )));
            }
            let tensor =
                Tensor::build(&mut self.algebra, shape.clone(), element, |algebra, _| algebra.input())?;
            self.tensors[id] = Some(Ok(tensor));
            Ok(Port { name: input.name.clone(), shape })
        };
        inputs.iter().map(declare).collect()
    }

    fn tensor(&self, id: TensorId) -> Outcome<Tensor> {
        self.tensors[id].clone().expect("a tensor is evaluated before its readers")
    }

    fn fail(&mut self, error: ModelError) -> usize {
        self.errors.push(error);
        self.errors.len() - 1
    }

    fn evaluate(&mut self, id: TensorId) -> Outcome<Tensor> {
        let result = match self.program.sources[id] {
            // Only the shape or type of this input is read.
            Source::Input(input) => layout(input)
                .and_then(|(shape, element)| {
                    Tensor::build(&mut self.algebra, shape, element, |_, _| Scalar::Number(0.0))
                })
                .map_err(|error| error.at(format_args!("input {}", quoted(&input.name)))),
            Source::Stored(stored) => stored
                .decode(self.folder, &mut self.algebra)
                .map_err(|error| error.at(format_args!("tensor {}", quoted(&stored.name)))),
            Source::Alias(other) => return self.tensor(other),
            Source::Missing(name) => Err(missing(name)),
            Source::Choice { node, condition, branches } => {
                let condition = self.tensor(condition)?;
                if let (1, Some(Scalar::Number(value))) = (condition.len(), condition.scalars().next()) {
                    return self.tensor(branches[usize::from(value == 0.0)]);
                }
                Err(unsupported("the condition depends on the input; export the model without the branch")
                    .at(place(node)))
            }
            Source::Step { step, output } => {
                let outputs = self.steps[step].take().unwrap_or_else(|| self.step(step));
                let tensor =
                    self.steps[step].insert(outputs).as_ref().map_err(|&error| error)?.get(output).cloned();
                tensor.ok_or_else(|| {
                    let message = format!(
                        "its output number {} is not supported; export the model without it",
                        output + 1
                    );
                    unsupported(message).at(place(self.program.steps[step].node))
                })
            }
        };
        result.map_err(|error| self.fail(error))
    }

    fn step(&mut self, step: usize) -> Outcome<Vec<Tensor>> {
        self.order.push(step);
        self.algebra.origin = self.order.len();
        let Step { node, inputs, .. } = &self.program.steps[step];
        let inputs: Vec<_> =
            inputs.iter().map(|id| id.map(|id| self.tensor(id)).transpose()).collect::<Outcome<_>>()?;
        // Where a table is looked up by the action, the choice is what the user needs to hear about.
        let mut refusals = inputs.iter().flatten().filter_map(|x| self.algebra.refusal(x.scalars().next()?));
        let choice = refusals.find(|refusal| refusal.cause == Cause::Discrete);
        self.fold(step, inputs).map_err(|error| match choice {
            Some(choice) if error.kind() == ErrorKind::Unsupported => self.fail(self.explain(choice)),
            _ => self.fail(error.at(place(node))),
        })
    }

    /// Runs a step. On constants that float64 holds more precisely than a runtime does, it runs both ways.
    fn fold(&mut self, step: usize, inputs: Vec<Option<Tensor>>) -> Result<Vec<Tensor>> {
        let given = || inputs.iter().flatten();
        if !given().all(Tensor::is_constant) || !given().any(Tensor::is_wide) {
            return self.apply(step, inputs);
        }
        let typed = self.apply(step, inputs.iter().map(|x| x.as_ref().map(Tensor::typed)).collect())?;
        let Ok(wide) = self.apply(step, inputs) else { return Ok(typed) };
        self.algebra.spend(typed.iter().map(Tensor::len).sum())?;
        Ok(wide.iter().zip(typed).map(|(wide, typed)| wide.checked_against(typed.typed())).collect())
    }

    fn apply(&mut self, step: usize, inputs: Vec<Option<Tensor>>) -> Result<Vec<Tensor>> {
        let (opset, folder) = (self.document.opset, self.folder);
        let mut call = ops::Call::new(&self.program.steps[step], inputs, opset, folder, &mut self.algebra);
        let outputs = ops::run(&mut call)?;
        if let Some(form) = call.disputed {
            self.disputed.entry(form).or_insert(step);
        }
        Ok(outputs)
    }

    /// The name of the first tensor of 16-bit floats that varies, among those that the output needs.
    fn first_short_float(&self, inputs: &[(TensorId, &'a Input)], needed: &[bool]) -> Option<&'a str> {
        let inner = self.program.sources.iter().enumerate().filter_map(|(id, source)| match *source {
            Source::Step { step, output } if needed[id] => {
                Some((id, &self.program.steps[step].node.outputs[output]))
            }
            _ => None,
        });
        let is_short = |x: &Tensor| x.element.is_short_float() && !x.is_constant();
        let mut named = inputs.iter().map(|&(id, input)| (id, &input.name)).chain(inner);
        named
            .find(|&(id, _)| matches!(&self.tensors[id], Some(Ok(x)) if is_short(x)))
            .map(|(_, name)| name.as_str())
    }

    fn operators(&self) -> Vec<(String, usize)> {
        let mut counts: Vec<(String, usize)> = Vec::new();
        // A node that failed lies in a branch that is not taken.
        let steps = self.order.iter().filter(|&&step| matches!(self.steps[step], Some(Ok(_))));
        for name in steps.map(|&step| &self.program.steps[step].node.operator.name) {
            match counts.iter_mut().find(|(known, _)| known == name) {
                Some((_, count)) => *count += 1,
                None => counts.push((name.clone(), 1)),
            }
        }
        counts
    }
}

/// An input's shape, with 1 for each dynamic axis, and its type.
fn layout(input: &Input) -> Result<(Vec<usize>, Element)> {
    let axes = input.shape.as_ref().ok_or_else(|| malformed("it is not a tensor with a declared shape"))?;
    let lengths: Vec<i64> = axes.iter().map(|length| length.unwrap_or(1)).collect();
    Ok((tensor::shape_of(&lengths)?, Element::from_code(input.data_type.into())?))
}

fn missing(name: &str) -> ModelError {
    malformed(format!("no node, input or initializer gives the tensor {}", quoted(name)))
}
