//! The NNet text format: a ReLU chain, with limits on its inputs and a normalisation at both ends.

use std::borrow::Cow;
use std::fmt::Display;

use backreach_network::Activation;

use crate::algebra::{Algebra, Scalar};
use crate::error::{Result, quoted, too_large};
use crate::{ErrorKind, Format, Model, ModelError, Port, Summary, limits};

const OUTPUT: &str = "output";
const UNLIMITED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

pub(crate) fn model(text: &str, output: Option<&str>) -> Result<Model> {
    if let Some(name) = output.filter(|&name| name != OUTPUT) {
        let message =
            format!("an NNet file has one output, and none named {}; leave the name out", quoted(name));
        return Err(ModelError::new(ErrorKind::Output, message));
    }
    let text = if text.contains('\n') { Cow::Borrowed(text) } else { text.replace('\r', "\n").into() };
    let mut lines = Lines { rest: text.lines(), number: 0 };
    let sizes = lines.sizes()?;
    let (inputs, outputs) = (sizes[0], sizes[sizes.len() - 1]);
    // Writers put a flag or words on this line, and no reader looks at it.
    lines.next();
    let limits = lines.limits(inputs)?;
    // After those of the inputs comes one value for all outputs, or one for each.
    let counts = [inputs + 1, inputs + outputs];
    let means = lines.scaling("the means", counts, 0.0, f64::is_finite)?;
    let ranges = lines.scaling("the ranges", counts, 1.0, |x| x.is_finite() && x != 0.0)?;

    let mut algebra = Algebra::default();
    let mut values: Vec<Scalar> = (0..inputs).map(|_| algebra.input()).collect();
    for (i, x) in values.iter_mut().enumerate() {
        let (clipped, range) = (algebra.clip(*x, limits[i].0, limits[i].1), entry(&ranges, i, 1.0));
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
            limits.iter().any(|&limits| limits != UNLIMITED),
            "Inputs are clipped to the least and greatest values in the file.",
        ),
        note(
            means.is_some() || ranges.is_some(),
            "The file's normalisation is applied: values are in physical units.",
        ),
        note(
            means.is_none() && ranges.is_none(),
            "The file has placeholders for its means and ranges: nothing is normalised.",
        ),
    ];
    let network = algebra.network(&Vec::from_iter(0..inputs), &values)?;
    let mut summary = Summary {
        format: Format::Nnet,
        producer: String::new(),
        opset: None,
        inputs: vec![Port { name: "input".to_owned(), shape: vec![inputs] }],
        output: Port { name: OUTPUT.to_owned(), shape: vec![outputs] },
        head: None,
        unused_inputs: Vec::new(),
        other_outputs: Vec::new(),
        external_files: Vec::new(),
        operators: Vec::new(),
        notes: notes.into_iter().flatten().collect(),
        warnings: Vec::new(),
        work: algebra.work(),
    };
    let fixed: Vec<_> = (0..inputs).filter(|&i| limits[i].0 == limits[i].1).collect();
    if let Some(&i) = fixed.first() {
        let others = if fixed.len() > 1 {
            format!(" That holds for {} of the {inputs} inputs.", fixed.len())
        } else {
            String::new()
        };
        summary.warn(format!(
            "Input {} is held constant by a least and a greatest value that are equal.{others} For no limits, \
             write -inf and inf.",
            i + 1
        ));
    }
    if [&means, &ranges].into_iter().flatten().any(|list| list[inputs..].iter().any(|&x| x != list[inputs])) {
        summary
            .warn("Each output is scaled by its own mean and range. Other readers of NNet use one for all.");
    }
    summary.remark_on_network(&network);
    Ok(Model { network, summary })
}

fn is_separator(letter: char) -> bool {
    letter == ',' || letter.is_whitespace()
}

/// An entry of a header line whose last value stands for all that follow, or `none` without the line.
fn entry(list: &Option<Vec<f64>>, index: usize, none: f64) -> f64 {
    list.as_ref().map_or(none, |list| list[index.min(list.len() - 1)])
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

    /// The next line that is neither blank nor a comment, without any comment at its end.
    fn next(&mut self) -> Option<&'a str> {
        let lines = self.rest.by_ref().inspect(|_| self.number += 1);
        let content = |line: &'a str| line.split_once("//").map_or(line, |(content, _)| content).trim();
        lines.map(content).find(|line| !line.chars().all(is_separator))
    }

    /// The next line as at most `most` numbers.
    fn numbers(&mut self, what: &str, most: usize) -> Result<Vec<f64>> {
        let line = self.next().ok_or_else(|| self.error(format!("the file is truncated before {what}")))?;
        let words = line.split(is_separator).filter(|word| !word.is_empty());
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
        // The numbers of inputs and outputs only repeat the next line, and some writers leave them out.
        let (layers, ends) = match self.counts("the header", 4)?[..] {
            [layers] => (layers, None),
            [layers, inputs, outputs, ..] => (layers, Some((inputs, outputs))),
            _ => return Err(self.error("the header needs the numbers of layers, inputs and outputs")),
        };
        if layers > limits::LAYERS {
            return Err(too_large("layers", limits::LAYERS));
        }
        // Some writers repeat the last size.
        let mut sizes = self.counts("the layer sizes", layers + 2)?;
        sizes.truncate(layers + 1);
        if sizes.len() <= layers || ends.is_some_and(|ends| ends != (sizes[0], sizes[layers])) {
            let span =
                ends.map(|(inputs, outputs)| format!(", from {inputs} to {outputs}")).unwrap_or_default();
            return Err(self.error(format!("the header calls for {} sizes{span}", layers + 1)));
        }
        let matrices = sizes.windows(2).map(|pair| pair[0].saturating_mul(pair[1]));
        if sizes[0] > limits::INPUTS {
            Err(too_large("inputs", limits::INPUTS))
        } else if matrices.fold(0, usize::saturating_add) > limits::WEIGHTS {
            Err(too_large("weights", limits::WEIGHTS))
        } else {
            Ok(sizes)
        }
    }

    /// The least and the greatest value of each input. One number stands for all inputs.
    fn limits(&mut self, inputs: usize) -> Result<Vec<(f64, f64)>> {
        let mut read = |what: &str, none: f64| {
            let numbers = self.numbers(what, inputs)?;
            // With one input, a lone 0 is a real limit unless the lines after it are the same.
            if numbers == [0.0] && (inputs > 1 || self.only_placeholders_follow()) {
                return Ok(None);
            }
            self.check(what, &numbers, &[inputs, 1], |x| x.is_finite() || x == none).map(|()| Some(numbers))
        };
        let (lower, upper) =
            (read("the least inputs", UNLIMITED.0)?, read("the greatest inputs", UNLIMITED.1)?);
        if matches!((&lower, &upper), (None, Some(list)) | (Some(list), None) if list.len() < inputs) {
            return Err(self.error(
                "a lone 0 beside a lone limit could be a limit or none, so each input needs its own",
            ));
        }
        let limits: Vec<_> =
            (0..inputs).map(|i| (entry(&lower, i, UNLIMITED.0), entry(&upper, i, UNLIMITED.1))).collect();
        match limits.iter().position(|(lower, upper)| lower > upper) {
            Some(i) => Err(self.error(format!("the least value of input {} is above its greatest", i + 1))),
            None => Ok(limits),
        }
    }

    /// The means or the ranges. `None` for a lone 0, or a short line of values that change nothing.
    fn scaling(
        &mut self,
        what: &str,
        counts: [usize; 2],
        neutral: f64,
        valid: fn(f64) -> bool,
    ) -> Result<Option<Vec<f64>>> {
        let numbers = self.numbers(what, counts[1])?;
        let is_short = numbers.len() == 1 || numbers.len() + 1 == counts[0];
        if numbers == [0.0] || (is_short && numbers.iter().all(|&number| number == neutral)) {
            return Ok(None);
        }
        self.check(what, &numbers, &counts, valid).map(|()| Some(numbers))
    }

    fn check(
        &self,
        what: &str,
        numbers: &[f64],
        counts: &[usize],
        valid: impl Fn(f64) -> bool,
    ) -> Result<()> {
        if !counts.contains(&numbers.len()) {
            return Err(self.error(format!("{what} need {} numbers, not {}", counts[0], numbers.len())));
        }
        match numbers.iter().find(|&&number| !valid(number)) {
            Some(number) => Err(self.error(format!("{number} is not allowed among {what}"))),
            None => Ok(()),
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
