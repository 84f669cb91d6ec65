//! Sums of products in Einstein's notation, with at most one factor that varies.

use super::call::{Call, required};
use super::integers;
use super::linear::{dot, prepare, product_of_unknowns, weight};
use crate::algebra::Scalar;
use crate::error::{Result, malformed, quoted};
use crate::limits;
use crate::tensor::{self, Index, Tensor};

/// The name of an axis. The order is that of an output that the equation leaves implicit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    /// One of the axes under `...`, at this negative place from their end.
    Dots(isize),
    Letter(u8),
}

struct Equation {
    operands: Vec<Vec<Label>>,
    output: Vec<Label>,
    /// Every label once, in order, with the length of its axes.
    lengths: Vec<(Label, usize)>,
}

/// The labels of a term in which `...` stands for `dots` axes.
fn labels(term: &str, dots: usize) -> Option<Vec<Label>> {
    let (before, after, dots) =
        term.split_once("...").map_or((term, "", 0), |(before, after)| (before, after, dots));
    let letter = |letter: u8| letter.is_ascii_alphabetic().then_some(Label::Letter(letter));
    let dots = (-(dots as isize)..0).map(|place| Some(Label::Dots(place)));
    before.bytes().map(letter).chain(dots).chain(after.bytes().map(letter)).collect()
}

impl Equation {
    /// `None` if the text is no equation for these tensors.
    fn parse(text: &str, tensors: &[Tensor]) -> Option<Self> {
        let text = text.replace(' ', "");
        let (left, right) = text.split_once("->").map_or((&*text, None), |(left, right)| (left, Some(right)));
        (left.split(',').count() == tensors.len()).then_some(())?;
        let term = |(term, x): (&str, &Tensor)| {
            labels(term, (x.rank() + 3).saturating_sub(term.len())).filter(|labels| labels.len() == x.rank())
        };
        let operands: Vec<_> = left.split(',').zip(tensors).map(term).collect::<Option<_>>()?;
        let mut axes: Vec<(Label, usize)> = operands
            .iter()
            .flatten()
            .copied()
            .zip(tensors.iter().flat_map(|x| x.shape.iter().copied()))
            .collect();
        axes.sort_unstable();
        let groups = || axes.chunk_by(|a, b| a.0 == b.0);
        // Axes of length 1 broadcast.
        let length = |group: &[(Label, usize)]| {
            let mut lengths = group.iter().map(|&(_, length)| length).filter(|&length| length != 1);
            let first = lengths.next().unwrap_or(1);
            lengths.all(|length| length == first).then_some((group[0].0, first))
        };
        let lengths: Vec<_> = groups().map(length).collect::<Option<_>>()?;
        let is_dots = |label| matches!(label, Label::Dots(_));
        let output: Vec<_> = match right {
            Some(term) => labels(term, lengths.iter().filter(|&&(label, _)| is_dots(label)).count())?,
            None => groups()
                .filter(|group| group.len() == 1 || is_dots(group[0].0))
                .map(|group| group[0].0)
                .collect(),
        };
        let named = lengths.iter().filter(|(label, _)| output.contains(label)).count();
        (named == output.len()).then_some(Self { operands, output, lengths })
    }

    fn shape(&self, labels: &[Label]) -> Vec<usize> {
        let length = |label| self.lengths.iter().find(|(known, _)| known == label).map(|&(_, length)| length);
        labels.iter().filter_map(length).collect()
    }
}

pub(super) fn einsum(call: &mut Call<'_>) -> Result<Tensor> {
    let text = required(call.text("equation")?, "equation")?;
    let mut tensors = call.all_inputs()?;
    call.algebra.spend(text.len())?;
    let equation = Equation::parse(text, &tensors).ok_or_else(|| {
        let shapes: Vec<_> = tensors.iter().take(limits::RANK).map(|x| &x.shape).collect();
        malformed(format!("the equation {} does not fit the shapes {shapes:?}", quoted(text)))
    })?;
    let varying = tensors.iter().position(|x| !x.is_constant()).unwrap_or(0);
    if let Some(other) = (varying + 1..tensors.len()).find(|&other| !tensors[other].is_constant()) {
        return Err(product_of_unknowns(call, varying, other));
    }
    let all = equation.lengths.iter().map(|&(label, _)| label);
    let summed: Vec<_> = all.filter(|label| !equation.output.contains(label)).collect();
    let (shape, block) = (equation.shape(&equation.output), equation.shape(&summed));
    let terms = tensor::count(&block)?;
    let products = tensor::count(&shape)?.saturating_mul(terms);
    call.algebra.spend(products.saturating_mul(tensors.len() - 1))?;
    tensors[varying] = prepare(call.algebra, &tensors[varying], products / tensors[varying].len().max(1))?;

    // For each axis of each operand, its place among the output's axes followed by the summed ones.
    let place = |label| equation.output.iter().chain(&summed).position(|known| known == label);
    let places: Vec<Vec<_>> =
        equation.operands.iter().map(|labels| labels.iter().filter_map(place).collect()).collect();
    let (rank, element) = (shape.len(), tensors[0].element);
    Tensor::build(call.algebra, shape, element, |algebra, outer| {
        let pair = |term| {
            let inner = tensor::coordinates(term, &block);
            let value = |operand: usize| {
                let mut index = Index::default();
                for (i, &place) in index.iter_mut().zip(&places[operand]) {
                    *i = if place < rank { outer[place] } else { inner[place - rank] };
                }
                tensors[operand].broadcast_at(&index[..tensors[operand].rank()])
            };
            let factors = (0..tensors.len()).filter(|&operand| operand != varying).map(value);
            let exact = integers::fold(element, integers::MULTIPLY, factors.clone());
            (value(varying), exact.unwrap_or_else(|| Scalar::Number(factors.map(weight).product())))
        };
        dot(algebra, element, (0..terms).map(pair))
    })
}
