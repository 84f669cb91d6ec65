//! What a picture of backprojection sets shows.

use std::borrow::Cow;

use backreach::{Aabb, Interval, Report, Step};

use crate::palette::{self, NEUTRAL};
use crate::sketch::{Claim, Placed, Sketch};
use crate::{Figure, Kind, PlotError};

/// With more steps than this the legend names only some, and bounding boxes are left out.
const FEW_STEPS: usize = 12;
/// The most dots in a picture.
const DOTS: usize = 1500;

impl Figure {
    /// The picture of a report: the scene, each step's cells, and true states.
    ///
    /// `axes` holds the indices of the states to draw, by default the first two. The same index twice draws
    /// that state against time, as is done for a plant with one state.
    ///
    /// # Errors
    /// If an axis is not a state, or the report's sets do not fit its scene.
    pub fn of_report(report: &Report, axes: Option<[usize; 2]>) -> Result<Self, PlotError> {
        let mut sketch = Sketch::new(&report.scene, axes)?;
        let shown = report.steps.iter().rposition(|step| !step.cells.is_empty()).map_or(0, |last| last + 1);
        let steps = &report.steps[..shown];
        for (index, step) in steps.iter().enumerate() {
            let (label, style) =
                (format!("{}: partition", name(index)), palette::partition(palette::step(index, shown)));
            sketch.sets(&label, style, Claim::Whole, boxes(&step.partition, Some(time(index))))?;
        }
        sketch.scenery(if shown == 0 { Claim::Whole } else { Claim::Part }, None)?;
        // A box around the sets of several targets says little and hides much.
        let boxed = shown <= FEW_STEPS && report.scene.targets.len() <= 1 && !sketch.is_timeline();
        for (index, step) in steps.iter().enumerate().rev() {
            add_sets(&mut sketch, step, index, palette::step(index, shown), boxed)?;
        }
        add_step_keys(&mut sketch, steps, report.steps.len());
        let any = |has: fn(&Step) -> bool| steps.iter().any(has);
        for (label, style, present) in [
            ("outer cells", palette::cells(NEUTRAL, 8), shown > 0),
            ("inner cells", palette::solid(NEUTRAL, 0.62, 0.0), any(|step| !step.inner.is_empty())),
            ("bounding box", palette::bounds(NEUTRAL), boxed && any(|step| step.bounds.is_some())),
            ("partition", palette::partition(NEUTRAL), any(|step| !step.partition.is_empty())),
        ] {
            if present {
                sketch.key(label, Kind::Polygons, style);
            }
        }
        sketch.rims()?;
        add_states(&mut sketch, steps)?;
        Ok(sketch.finish("Backprojection sets".to_owned(), Interval::new(-(report.steps.len() as f64), 0.0)))
    }
}

fn name(index: usize) -> String {
    format!("t = −{}", index + 1)
}

fn time(index: usize) -> f64 {
    -1.0 - index as f64
}

fn boxes<'a>(boxes: &[Aabb], at: Option<f64>) -> Vec<Placed<'a>> {
    boxes.iter().map(|each| (Cow::Owned(each.clone().into()), at)).collect()
}

fn add_sets<'a>(
    sketch: &mut Sketch<'a>,
    step: &'a Step,
    index: usize,
    colour: [u8; 3],
    boxed: bool,
) -> Result<(), PlotError> {
    let at = Some(time(index));
    let cells = |cells: &'a [_]| cells.iter().map(|cell| (Cow::Borrowed(cell), at)).collect();
    for (what, style, sets) in [
        ("cells", palette::cells(colour, step.cells.len()), cells(&step.cells)),
        ("inner cells", palette::inner(colour), cells(&step.inner)),
        (
            "bounding box",
            palette::bounds(colour),
            boxes(if boxed { step.bounds.as_slice() } else { &[] }, at),
        ),
    ] {
        sketch.sets(&format!("{}: {what}", name(index)), style, Claim::Whole, sets)?;
    }
    Ok(())
}

fn add_step_keys(sketch: &mut Sketch, steps: &[Step], horizon: usize) {
    let keys = if steps.len() <= FEW_STEPS { steps.len() } else { 8 };
    let nothing = palette::solid(NEUTRAL, 0.0, 0.0);
    for key in 0..keys {
        let index = key * (steps.len() - 1) / (keys - 1).max(1);
        if steps[index].cells.is_empty() {
            sketch.key(format!("{}: empty", name(index)), Kind::Polygons, nothing);
        } else {
            sketch.key(
                name(index),
                Kind::Polygons,
                palette::solid(palette::step(index, steps.len()), 0.45, 1.0),
            );
        }
    }
    match horizon - steps.len() {
        0 => {}
        1 => sketch.key(format!("{}: empty", name(steps.len())), Kind::Polygons, nothing),
        _ => sketch.key(format!("{} to −{horizon}: empty", name(steps.len())), Kind::Polygons, nothing),
    }
}

/// Adds the sampled states of each step, or its witnesses where sampling found none.
fn add_states<'a>(sketch: &mut Sketch<'a>, steps: &'a [Step]) -> Result<(), PlotError> {
    let each = (DOTS / steps.len().max(1)).clamp(10, 150);
    let (mut samples, mut witnesses) = (Vec::new(), Vec::new());
    for (index, step) in steps.iter().enumerate() {
        let sampled = step.estimate.as_ref().map_or(&[][..], |estimate| &estimate.states);
        samples.extend(spread(sampled, each).map(|state| (state, time(index))));
        if sampled.is_empty() {
            witnesses.extend(spread(&step.witnesses, each).map(|witness| (&witness.state, time(index))));
        }
    }
    for (label, style, states) in
        [("sampled true states", palette::SAMPLE, samples), ("witnesses", palette::WITNESS, witnesses)]
    {
        if !states.is_empty() {
            sketch.states(label, Kind::Points, style, [states])?;
            sketch.key(label, Kind::Points, style);
        }
    }
    Ok(())
}

/// At most `count` items, evenly spaced.
fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(count).max(1))
}
