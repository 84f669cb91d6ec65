//! What an operator sees of its node. Every read is recorded, so that nothing can be ignored.

use crate::algebra::{Algebra, Scalar};
use crate::element::Element;
use crate::error::{Result, malformed, quoted, unsupported};
use crate::file::{Folder, Value};
use crate::program::Step;
use crate::tensor::{self, Tensor};

pub(crate) struct Call<'a> {
    pub(super) step: &'a Step<'a>,
    pub(super) opset: i64,
    pub(super) algebra: &'a mut Algebra,
    folder: Option<&'a Folder<'a>>,
    /// The inputs that have not been read.
    inputs: Vec<Option<Tensor>>,
    /// The attributes that have not been read.
    attributes: Vec<(&'a str, &'a Value)>,
    /// A form on which runtimes differ, if the node has one.
    pub(crate) disputed: Option<&'static str>,
}

impl<'a> Call<'a> {
    pub(crate) fn new(
        step: &'a Step<'a>,
        inputs: Vec<Option<Tensor>>,
        opset: i64,
        folder: Option<&'a Folder<'a>>,
        algebra: &'a mut Algebra,
    ) -> Self {
        Self { step, opset, algebra, folder, inputs, attributes: step.attributes.clone(), disputed: None }
    }

    /// Refuses whatever the operator did not read.
    pub(super) fn finish(&self) -> Result<()> {
        if let Some((name, _)) = self.attributes.first() {
            let name = quoted(name);
            return Err(unsupported(format!(
                "the attribute {name} is not understood; export the model without it"
            )));
        }
        match self.inputs.iter().position(Option::is_some) {
            Some(index) => Err(malformed(format!("its input number {} is one too many", index + 1))),
            None => Ok(()),
        }
    }

    pub(super) fn optional(&mut self, index: usize) -> Option<Tensor> {
        self.inputs.get_mut(index)?.take()
    }

    pub(super) fn input(&mut self, index: usize) -> Result<Tensor> {
        self.optional(index).ok_or_else(|| malformed(format!("its input number {} is missing", index + 1)))
    }

    /// All inputs, of which there is at least one.
    pub(super) fn all_inputs(&mut self) -> Result<Vec<Tensor>> {
        (0..self.inputs.len().max(1)).map(|index| self.input(index)).collect()
    }

    /// The name of an input, for messages.
    pub(super) fn name(&self, index: usize) -> String {
        quoted(self.step.node.inputs.get(index).map_or("", String::as_str))
    }

    /// An input that must not depend on the model's input, with its values.
    pub(super) fn constant(&mut self, index: usize) -> Result<(Vec<usize>, Vec<f64>)> {
        let tensor = self.input(index)?;
        self.algebra.spend(tensor.len())?;
        let numbers = tensor.scalars().map(Scalar::number).collect::<Option<_>>().ok_or_else(|| {
            unsupported(format!(
                "{} must be a finite constant, but depends on an input or is not finite; if it holds \
                 weights, export the model with them (export_params=True in PyTorch)",
                self.name(index)
            ))
        })?;
        Ok((tensor.shape, numbers))
    }

    /// An input that has not been read, without reading it.
    pub(super) fn peek(&self, index: usize) -> Option<&Tensor> {
        self.inputs.get(index)?.as_ref()
    }

    pub(super) fn has(&self, index: usize) -> bool {
        self.peek(index).is_some()
    }

    /// An optional constant input of one value.
    pub(super) fn number(&mut self, index: usize) -> Result<Option<f64>> {
        match self.has(index).then(|| self.constant(index)).transpose()? {
            Some((_, numbers)) if numbers.len() != 1 => {
                Err(malformed(format!("{} is not one value", self.name(index))))
            }
            found => Ok(found.map(|(_, numbers)| numbers[0])),
        }
    }

    pub(super) fn integers(&mut self, index: usize) -> Result<Vec<i64>> {
        Ok(self.constant(index)?.1.into_iter().map(|number| number as i64).collect())
    }

    /// A list that later opsets take as an input and earlier ones as an attribute.
    pub(super) fn list(&mut self, index: usize, name: &str) -> Result<Option<Vec<i64>>> {
        if self.has(index) { self.integers(index).map(Some) } else { self.ints(name) }
    }

    fn attribute<T>(&mut self, name: &str, read: impl FnOnce(&'a Value) -> Option<T>) -> Result<Option<T>> {
        let Some(index) = self.attributes.iter().position(|(found, _)| *found == name) else {
            return Ok(None);
        };
        let value = self.attributes.remove(index).1;
        self.algebra.spend(match value {
            Value::Floats(list) => list.len(),
            Value::Ints(list) => list.len(),
            _ => 0,
        })?;
        read(value)
            .map(Some)
            .ok_or_else(|| malformed(format!("the attribute `{name}` has the wrong type or value")))
    }

    pub(super) fn int(&mut self, name: &str) -> Result<Option<i64>> {
        self.attribute(name, |value| if let Value::Int(int) = value { Some(*int) } else { None })
    }

    pub(super) fn flag(&mut self, name: &str, default: bool) -> Result<bool> {
        let flag =
            self.attribute(
                name,
                |value| if let Value::Int(int @ 0..=1) = value { Some(*int == 1) } else { None },
            );
        Ok(flag?.unwrap_or(default))
    }

    pub(super) fn float(&mut self, name: &str) -> Result<Option<f64>> {
        self.attribute(name, |value| {
            if let Value::Float(x) = value { (!x.is_nan()).then_some((*x).into()) } else { None }
        })
    }

    /// Attributes are float32, and so are their defaults.
    pub(super) fn float_or(&mut self, name: &str, default: f32) -> Result<f64> {
        Ok(self.float(name)?.unwrap_or(default.into()))
    }

    pub(super) fn ints(&mut self, name: &str) -> Result<Option<Vec<i64>>> {
        self.attribute(name, |value| if let Value::Ints(list) = value { Some(list.clone()) } else { None })
    }

    pub(super) fn floats(&mut self, name: &str) -> Result<Option<Vec<f64>>> {
        self.attribute(name, |value| match value {
            Value::Floats(list) if !list.iter().any(|x| x.is_nan()) => {
                Some(list.iter().map(|&x| x.into()).collect())
            }
            _ => None,
        })
    }

    pub(super) fn text(&mut self, name: &str) -> Result<Option<&'a str>> {
        self.attribute(name, |value| if let Value::Text(text) = value { Some(text.as_str()) } else { None })
    }

    /// A text attribute that must be one of `known`, the first by default.
    pub(super) fn choice(&mut self, name: &str, known: &[&'static str]) -> Result<&'static str> {
        let Some(text) = self.text(name)? else { return Ok(known[0]) };
        known.iter().copied().find(|&known| known == text).ok_or_else(|| {
            let (text, known) = (quoted(text), known.join(" or "));
            unsupported(format!(
                "the attribute `{name}` is {text}, which is not understood; export it as {known}"
            ))
        })
    }

    pub(super) fn tensor(&mut self, name: &str) -> Result<Option<Tensor>> {
        let stored = self
            .attribute(name, |value| if let Value::Tensor(stored) = value { Some(stored) } else { None })?;
        stored.map(|stored| stored.decode(self.folder, self.algebra)).transpose()
    }

    /// Applies `function` to each value of the first input.
    pub(super) fn map(&mut self, function: impl Fn(&mut Algebra, Scalar) -> Scalar) -> Result<Tensor> {
        let x = self.input(0)?;
        Tensor::build(self.algebra, x.shape.clone(), x.element, |algebra, index| {
            function(algebra, x.at(index))
        })
    }

    /// Applies `function` to each pair of values of two tensors, broadcast together.
    pub(super) fn zip(
        &mut self,
        a: &Tensor,
        b: &Tensor,
        function: impl Fn(&mut Algebra, Scalar, Scalar) -> Scalar,
    ) -> Result<Tensor> {
        let shape = tensor::broadcast(&a.shape, &b.shape)?;
        let rank = shape.len();
        Tensor::build(self.algebra, shape, a.element, |algebra, index| {
            function(algebra, a.broadcast_at(&index[..rank]), b.broadcast_at(&index[..rank]))
        })
    }
}

pub(super) fn required<T>(value: Option<T>, name: &str) -> Result<T> {
    value.ok_or_else(|| malformed(format!("`{name}` is missing")))
}

/// A position among `length`, counted from the end if it is negative.
pub(super) fn position(position: i64, length: usize, what: &str) -> Result<usize> {
    let resolved = if position < 0 { position + length as i64 } else { position };
    let inside = usize::try_from(resolved).ok().filter(|&resolved| resolved < length);
    inside.ok_or_else(|| malformed(format!("{what} {position} is out of range, since there are {length}")))
}

/// Distinct axes of a tensor of this rank.
pub(super) fn axes(list: &[i64], rank: usize) -> Result<Vec<usize>> {
    tensor::check_rank(list.len().max(rank))?;
    let axes = list.iter().map(|&axis| position(axis, rank, "axis")).collect::<Result<Vec<_>>>()?;
    if (0..axes.len()).any(|i| axes[..i].contains(&axes[i])) {
        return Err(malformed(format!("the axes {list:?} repeat")));
    }
    Ok(axes)
}

/// A tensor with one axis.
pub(super) fn vector(element: Element, numbers: Vec<f64>) -> Result<Tensor> {
    tensor::count(&[numbers.len()]).map(|count| Tensor::of_numbers(vec![count], element, numbers))
}
