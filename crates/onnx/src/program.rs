//! A graph with its names resolved and its functions and branches written out.

use std::collections::HashMap;

use crate::error::{Result, malformed, quoted, too_large};
use crate::file::{Document, Function, Graph, Input, Node, Operator, Stored, Value};
use crate::limits;

/// An index into [`Program::sources`].
pub(crate) type TensorId = usize;

type Attributes<'a> = Vec<(&'a str, &'a Value)>;

/// Where a tensor's value comes from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Input(&'a Input),
    Stored(&'a Stored),
    /// An output of a step.
    Step {
        step: usize,
        output: usize,
    },
    /// The result of a function.
    Alias(TensorId),
    /// An output of an `If` node.
    Choice {
        node: &'a Node,
        condition: TensorId,
        branches: [TensorId; 2],
    },
    Missing(&'a str),
}

/// One use of an operator.
pub(crate) struct Step<'a> {
    pub(crate) node: &'a Node,
    pub(crate) attributes: Attributes<'a>,
    pub(crate) inputs: Vec<Option<TensorId>>,
}

pub(crate) struct Program<'a> {
    pub(crate) sources: Vec<Source<'a>>,
    pub(crate) steps: Vec<Step<'a>>,
    /// The graph's inputs that have no initializer, in order.
    pub(crate) inputs: Vec<(TensorId, &'a Input)>,
    /// The names of each graph and function being written out, the main graph first.
    scopes: Vec<HashMap<&'a str, Option<TensorId>>>,
    functions: HashMap<&'a Operator, &'a Function>,
    nodes: usize,
    names: usize,
}

impl<'a> Program<'a> {
    pub(crate) fn new(document: &'a Document) -> Result<Self> {
        let mut program = Self {
            sources: Vec::new(),
            steps: Vec::new(),
            inputs: Vec::new(),
            scopes: vec![HashMap::new()],
            functions: document.functions.iter().map(|function| (&function.operator, function)).collect(),
            nodes: 0,
            names: 0,
        };
        let graph = &document.graph;
        program.initializers(graph)?;
        for input in &graph.inputs {
            if !program.find(&input.name).is_some_and(|id| matches!(program.sources[id], Source::Stored(_))) {
                let id = program.define(&input.name, Source::Input(input))?;
                program.inputs.push((id, input));
            }
        }
        program.body(&graph.nodes, &[])?;
        Ok(program)
    }

    /// The tensor of this name in the main graph.
    pub(crate) fn find(&self, name: &str) -> Option<TensorId> {
        self.scopes[0].get(name).copied().flatten()
    }

    /// Counts a use of a name, since functions that call each other can multiply a small file.
    fn count(&mut self, name: &str) -> Result<()> {
        self.names += 1 + name.len() / 256;
        if self.names > limits::FIELDS { Err(too_large("names", limits::FIELDS)) } else { Ok(()) }
    }

    fn push(&mut self, source: Source<'a>) -> TensorId {
        self.sources.push(source);
        self.sources.len() - 1
    }

    fn bind(&mut self, name: &'a str, id: Option<TensorId>) -> Result<()> {
        self.count(name)?;
        let innermost = self.scopes.len() - 1;
        if !name.is_empty() && self.scopes[innermost].insert(name, id).is_some() {
            return Err(malformed(format!("two tensors are named {}", quoted(name))));
        }
        Ok(())
    }

    fn define(&mut self, name: &'a str, source: Source<'a>) -> Result<TensorId> {
        let id = self.push(source);
        self.bind(name, Some(id)).map(|()| id)
    }

    /// `None` for an optional tensor that is left out.
    fn resolve(&mut self, name: &'a str) -> Result<Option<TensorId>> {
        self.count(name)?;
        if name.is_empty() {
            return Ok(None);
        }
        let found = self.scopes.iter().rev().find_map(|scope| scope.get(name).copied());
        Ok(found.unwrap_or_else(|| Some(self.push(Source::Missing(name)))))
    }

    fn initializers(&mut self, graph: &'a Graph) -> Result<()> {
        graph
            .initializers
            .iter()
            .try_for_each(|stored| self.define(&stored.name, Source::Stored(stored)).map(drop))
    }

    /// Writes out nodes, in any order, with the attributes of the function that they belong to.
    fn body(&mut self, nodes: &'a [Node], bound: &[(&'a str, &'a Value)]) -> Result<()> {
        self.nodes += nodes.len();
        if self.nodes > limits::NODES {
            return Err(too_large("nodes", limits::NODES));
        }
        let mut id = self.sources.len();
        for name in nodes.iter().flat_map(|node| &node.outputs) {
            self.define(name, Source::Missing(name))?;
        }
        for node in nodes {
            let sources = self.node(node, bound).map_err(|error| error.at(place(node)))?;
            self.sources[id..id + node.outputs.len()]
                .iter_mut()
                .zip(sources)
                .for_each(|(slot, new)| *slot = new);
            id += node.outputs.len();
        }
        Ok(())
    }

    /// The sources of a node's outputs.
    fn node(&mut self, node: &'a Node, bound: &[(&'a str, &'a Value)]) -> Result<Vec<Source<'a>>> {
        let inputs = node.inputs.iter().map(|name| self.resolve(name)).collect::<Result<Vec<_>>>()?;
        let Operator { domain, name, overload } = &node.operator;
        [domain, name, overload].into_iter().try_for_each(|name| self.count(name))?;
        let mut attributes = Attributes::new();
        for (name, value) in &node.attributes {
            self.names += bound.len();
            self.count(name)?;
            let value = match value {
                Value::Reference(outer) => attribute(bound, outer),
                _ => Some(value),
            };
            attributes.extend(value.map(|value| (name.as_str(), value)));
        }
        if let Some(&function) = self.functions.get(&node.operator) {
            return Ok(self.call(function, &inputs, attributes)?.into_iter().map(Source::Alias).collect());
        }
        if let ("", "If", &[Some(condition)], 2) =
            (domain.as_str(), name.as_str(), &inputs[..], attributes.len())
            && let Some(Value::Graph(yes)) = attribute(&attributes, "then_branch")
            && let Some(Value::Graph(no)) = attribute(&attributes, "else_branch")
        {
            let pairs = self.branch(yes, bound)?.into_iter().zip(self.branch(no, bound)?);
            return Ok(pairs
                .map(|(yes, no)| Source::Choice { node, condition, branches: [yes, no] })
                .collect());
        }
        let step = self.steps.len();
        self.steps.push(Step { node, attributes, inputs });
        Ok((0..node.outputs.len()).map(|output| Source::Step { step, output }).collect())
    }

    fn call(
        &mut self,
        function: &'a Function,
        inputs: &[Option<TensorId>],
        mut attributes: Attributes<'a>,
    ) -> Result<Vec<TensorId>> {
        let declared = function.attributes.iter().chain(function.defaults.iter().map(|(name, _)| name));
        self.names += (attributes.len() + 1) * (function.attributes.len() + function.defaults.len());
        self.count("")?;
        if let Some((name, _)) =
            attributes.iter().find(|(name, _)| !declared.clone().any(|known| known == name))
        {
            return Err(malformed(format!("its function has no attribute {}", quoted(name))));
        }
        if inputs.len() > function.inputs.len() {
            return Err(malformed("it has more inputs than its function"));
        }
        attributes.extend(function.defaults.iter().map(|(name, value)| (name.as_str(), value)));
        self.enter()?;
        for (index, name) in function.inputs.iter().enumerate() {
            self.bind(name, inputs.get(index).copied().flatten())?;
        }
        self.body(&function.nodes, &attributes)?;
        self.leave(&function.outputs)
    }

    fn branch(&mut self, graph: &'a Graph, bound: &[(&'a str, &'a Value)]) -> Result<Vec<TensorId>> {
        self.enter()?;
        self.initializers(graph)?;
        self.body(&graph.nodes, bound)?;
        self.leave(&graph.outputs)
    }

    fn enter(&mut self) -> Result<()> {
        self.scopes.push(HashMap::new());
        if self.scopes.len() > limits::NESTING {
            Err(too_large("nested calls", limits::NESTING))
        } else {
            Ok(())
        }
    }

    fn leave(&mut self, outputs: &'a [String]) -> Result<Vec<TensorId>> {
        let resolve =
            |name: &'a String| Ok(self.resolve(name)?.unwrap_or_else(|| self.push(Source::Missing(name))));
        let outputs = outputs.iter().map(resolve).collect();
        self.scopes.pop();
        outputs
    }

    /// The `index`th tensor that `id` is computed from, and whether its values count or only its shape or
    /// type.
    fn operand(&self, id: TensorId, index: usize) -> Option<(Option<TensorId>, bool)> {
        match self.sources[id] {
            Source::Step { step, .. } => {
                let Step { node, inputs, .. } = &self.steps[step];
                let by_value =
                    !matches!((node.operator.name.as_str(), index), ("Shape" | "Size", _) | ("CastLike", 1));
                inputs.get(index).map(|&input| (input, by_value))
            }
            Source::Alias(other) => (index == 0).then_some((Some(other), true)),
            Source::Choice { condition, branches: [yes, no], .. } => {
                [condition, yes, no].get(index).map(|&input| (Some(input), true))
            }
            Source::Input(_) | Source::Stored(_) | Source::Missing(_) => None,
        }
    }

    /// The tensors that `output` needs, each after those it is computed from. With `by_value`, only those
    /// whose values it needs.
    pub(crate) fn needed(&self, output: TensorId, by_value: bool) -> Result<Vec<TensorId>> {
        let (mut entered, mut done) = (vec![false; self.sources.len()], vec![false; self.sources.len()]);
        let mut finished_steps = vec![false; self.steps.len()];
        let (mut order, mut stack) = (Vec::new(), vec![(output, 0)]);
        entered[output] = true;
        while let Some((id, index)) = stack.pop() {
            let step = if let Source::Step { step, .. } = self.sources[id] { Some(step) } else { None };
            let next = self.operand(id, index).filter(|_| !step.is_some_and(|step| finished_steps[step]));
            let Some((operand, counts)) = next else {
                step.into_iter().for_each(|step| finished_steps[step] = true);
                done[id] = true;
                order.push(id);
                continue;
            };
            stack.push((id, index + 1));
            if let Some(operand) = operand.filter(|&operand| (counts || !by_value) && !done[operand]) {
                if std::mem::replace(&mut entered[operand], true) {
                    return Err(malformed("the graph has a cycle"));
                }
                stack.push((operand, 0));
            }
        }
        Ok(order)
    }
}

fn attribute<'a>(attributes: &[(&'a str, &'a Value)], name: &str) -> Option<&'a Value> {
    attributes.iter().find(|(found, _)| *found == name).map(|&(_, value)| value)
}

/// How messages refer to a node.
pub(crate) fn place(node: &Node) -> String {
    let operator = quoted(&node.operator.name);
    let operator = operator.trim_matches('`');
    match node.outputs.first() {
        Some(output) if node.name.is_empty() => format!("the {operator} node that gives {}", quoted(output)),
        _ => format!("node {} ({operator})", quoted(&node.name)),
    }
}
