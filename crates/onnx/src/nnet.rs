//! The NNet text format: a ReLU chain, with limits on its inputs and a normalisation at both ends.

use std::fmt::Display;

use backreach_network::Activation;

use crate::algebra::{Algebra, Scalar};
use crate::error::{Result, quoted, too_large};
use crate::{ErrorKind, Format, Model, ModelError, Port, Summary, limits};

const OUTPUT: &str = "output";

pub(crate) fn model(text: &str, output: Option<&str>) -> Result<Model> {
    if let Some(name) = output.filter(|&name| name != OUTPUT) {
        let message =
            format!("an NNet file has one output, and none named {}; leave the name out", quoted(name));
        return Err(ModelError::new(ErrorKind::Output, message));
    }
    let mut lines = Lines { rest: text.lines(), number: 0 };
    let sizes = lines.sizes()?;
    let (inputs, outputs) = (sizes[0], sizes[sizes.len() - 1]);
    lines.numbers("the unused flag", inputs)?;
    let lower = lines.optional("the least inputs", &[inputs], |x| x < f64::INFINITY)?;
    let upper = lines.optional("the greatest inputs", &[inputs], |x| x > f64::NEG_INFINITY)?;
    let limit =
        |limits: &Option<Vec<f64>>, i: usize, none: f64| limits.as_ref().map_or(none, |limits| limits[i]);
    let limits = |i| (limit(&lower, i, f64::NEG_INFINITY), limit(&upper, i, f64::INFINITY));
    if let Some(i) = (0..inputs).find(|&i| limits(i).0 > limits(i).1) {
        return Err(lines.error(format!("the least value of input {} is above its greatest", i + 1)));
    }
    // After those of the inputs comes one value for all outputs, or one for each.
    let counts = [inputs + 1, inputs + outputs];
    let means = lines.optional("the means", &counts, f64::is_finite)?;
    let ranges = lines.optional("the ranges", &counts, |x| x.is_finite() && x != 0.0)?;
    let entry = |list: &Option<Vec<f64>>, i: usize, none| {
        list.as_ref().map_or(none, |list| list[i.min(list.len() - 1)])
    };

    let mut algebra = Algebra::default();
    let mut values: Vec<Scalar> = (0..inputs).map(|_| algebra.input()).collect();
    for (i, x) in values.iter_mut().enumerate() {
        let (clipped, range) = (algebra.clip(*x, limits(i).0, limits(i).1), entry(&ranges, i, 1.0));
        *x = algebra.scale(clipped, 1.0 / range, -entry(&means, i, 0.0) / range);
    }
    for (layer, &width) in sizes.iter().enumerate().skip(1) {
        algebra.origin = layer;
        values = lines.layer(&mut algebra, &values, width)?;
        if layer + 1 < sizes.len() {
            values.iter_mut().for_each(|x| *x = algebra.activate(*x, Activation::Relu));
        }
    }
    if lines.next().is_some() {
        return Err(lines.error("there are more numbers than the layer sizes call for"));
    }
    for (i, y) in values.iter_mut().enumerate() {
        *y = algebra.scale(*y, entry(&ranges, inputs + i, 1.0), entry(&means, inputs + i, 0.0));
    }

    let note = |applies: bool, note: &str| applies.then(|| note.to_owned());
    let notes = [
        note(
            lower.is_some() || upper.is_some(),
            "Inputs are clipped to the least and greatest values in the file.",
        ),
        note(
            means.is_some() || ranges.is_some(),
            "The file's normalisation is applied: values are in physical units.",
        ),
        note(
            means.is_none() && ranges.is_none(),
            "The file's means and ranges are a lone 0: nothing is normalised.",
        ),
    ];
    let network = algebra.network(&values)?;
    let summary = Summary {
        format: Format::Nnet,
        producer: String::new(),
        opset: None,
        inputs: vec![Port { name: "input".to_owned(), shape: vec![inputs] }],
        output: Port { name: OUTPUT.to_owned(), shape: vec![outputs] },
        unused_inputs: Vec::new(),
        other_outputs: Vec::new(),
        external_files: Vec::new(),
        operators: Vec::new(),
        notes: notes.into_iter().flatten().collect(),
        work: algebra.work(),
    };
    Ok(Model { network, summary })
}

struct Lines<'a> {
    rest: std::str::Lines<'a>,
    /// The number of the line last read.
    number: usize,
}

impl<'a> Lines<'a> {
    fn error(&self, cause: impl Display) -> ModelError {
        ModelError::new(
            ErrorKind::Malformed,
            format!("line {}: {cause}; mend it or write the NNet file again", self.number),
        )
    }

    /// The next line that is neither blank nor a comment.
    fn next(&mut self) -> Option<&'a str> {
        let lines = self.rest.by_ref().inspect(|_| self.number += 1);
        lines.map(str::trim).find(|line| !line.is_empty() && !line.starts_with("//"))
    }

    /// The next line as at most `most` numbers.
    fn numbers(&mut self, what: &str, most: usize) -> Result<Vec<f64>> {
        let line = self.next().ok_or_else(|| self.error(format!("the file is truncated before {what}")))?;
        let words = line
            .split(|letter: char| letter == ',' || letter.is_whitespace())
            .filter(|word| !word.is_empty());
        let parse = |word: &str| {
            word.parse().map_err(|_| self.error(format!("{} in {what} is not a number", quoted(word))))
        };
        let numbers = words.take(most + 1).map(parse).collect::<Result<Vec<f64>>>()?;
        if numbers.len() > most {
            return Err(self.error(format!("there are more than {most} numbers for {what}")));
        }
        Ok(numbers)
    }

    fn counts(&mut self, what: &str, most: usize) -> Result<Vec<usize>> {
        let numbers = self.numbers(what, most)?;
        if numbers.iter().any(|&number| number < 1.0 || number.fract() != 0.0) {
            return Err(self.error(format!("{what} must be whole numbers above zero")));
        }
        Ok(numbers.into_iter().map(|number| number as usize).collect())
    }

    /// The width of the input and of each layer, within the limits.
    fn sizes(&mut self) -> Result<Vec<usize>> {
        let [layers, inputs, outputs, ..] = self.counts("the header", 4)?[..] else {
            return Err(self.error("the header needs the numbers of layers, inputs and outputs"));
        };
        if layers > limits::LAYERS {
            return Err(too_large("layers", limits::LAYERS));
        }
        // Some writers repeat the last size.
        let mut sizes = self.counts("the layer sizes", layers + 2)?;
        sizes.truncate(layers + 1);
        if (sizes.first(), sizes.get(layers)) != (Some(&inputs), Some(&outputs)) {
            return Err(
                self.error(format!("the header calls for {} sizes, from {inputs} to {outputs}", layers + 1))
            );
        }
        let matrices = sizes.windows(2).map(|pair| pair[0].saturating_mul(pair[1]));
        if inputs > limits::INPUTS {
            Err(too_large("inputs", limits::INPUTS))
        } else if matrices.fold(0, usize::saturating_add) > limits::WEIGHTS {
            Err(too_large("weights", limits::WEIGHTS))
        } else {
            Ok(sizes)
        }
    }

    /// A line with one of these counts of numbers, or `None` for the lone 0 that stands for no such line.
    fn optional(&mut self, what: &str, counts: &[usize], valid: fn(f64) -> bool) -> Result<Option<Vec<f64>>> {
        let numbers = self.numbers(what, counts[counts.len() - 1])?;
        // With one input, a lone 0 is a real limit unless the other three lines are the same.
        if numbers == [0.0] && (counts[0] > 1 || self.only_placeholders_follow()) {
            return Ok(None);
        }
        if !counts.contains(&numbers.len()) {
            return Err(self.error(format!("{what} need {} numbers, not {}", counts[0], numbers.len())));
        }
        match numbers.iter().find(|&&number| !valid(number)) {
            Some(number) => Err(self.error(format!("{number} is not allowed among {what}"))),
            None => Ok(Some(numbers)),
        }
    }

    fn only_placeholders_follow(&self) -> bool {
        let mut ahead = Self { rest: self.rest.clone(), number: self.number };
        (0..2).all(|_| ahead.numbers("", 1).is_ok_and(|numbers| numbers == [0.0]))
    }

    /// The next line as `count` finite numbers.
    fn row(&mut self, what: &str, count: usize) -> Result<Vec<f64>> {
        let numbers = self.numbers(what, count)?;
        if numbers.len() < count {
            return Err(
                self.error(format!("{what} is incomplete: it has {} of {count} numbers", numbers.len()))
            );
        }
        match numbers.iter().find(|number| !number.is_finite()) {
            Some(number) => Err(self.error(format!("{what} holds {number}, which is not finite"))),
            None => Ok(numbers),
        }
    }

    /// A line of weights for each neuron, then a line for each bias.
    fn layer(&mut self, algebra: &mut Algebra, inputs: &[Scalar], width: usize) -> Result<Vec<Scalar>> {
        let mut sums = Vec::new();
        for _ in 0..width {
            algebra.spend(inputs.len())?;
            sums.push(algebra.sum(inputs.iter().copied().zip(self.row("a row of weights", inputs.len())?)));
        }
        sums.into_iter().map(|sum| Ok(algebra.scale(sum, 1.0, self.row("a bias", 1)?[0]))).collect()
    }
}
