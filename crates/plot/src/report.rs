//! What a picture of backward or forward sets shows.

use std::borrow::Cow;

use backreach::{Aabb, Interval, Polytope, Report, Step};

use crate::palette::{self, NEUTRAL};
use crate::sketch::{Claim, Placed, Sketch};
use crate::timeline::{Runs, Series};
use crate::{Axis, ColourBar, Figure, Kind, PlotError};

/// With more steps than this, a colour bar tells them apart and bounding boxes are left out.
pub(crate) const FEW_STEPS: usize = 12;
/// The most dots in a picture.
const DOTS: usize = 1500;

impl Figure {
    /// The picture of a report: the scene, each step's cells, and true states.
    ///
    /// `axes` holds the indices of the states to draw, by default the first two. The same index twice draws
    /// that state against time, as is done for a plant with one state. Forward sets are by default drawn as each
    /// state against time, unless they are a few steps of two states.
    ///
    /// # Errors
    /// If an axis is not a state, or the report's sets do not fit its scene.
    pub fn of_report(report: &Report, axes: Option<[usize; 2]>) -> Result<Self, PlotError> {
        if !report.forward {
            return of_cells(report, axes, None);
        }
        let (runs, is_short) =
            (runs(report), report.steps.len() <= FEW_STEPS && report.scene.state_names.len() == 2);
        match axes.or(is_short.then_some([0, 1])) {
            Some([across, up]) if across != up => of_cells(report, axes, Some(runs.hull()?)),
            axes => runs.against_time(title(report), axes.map(|[state, _]| state)),
        }
    }
}

fn title(report: &Report) -> String {
    if report.forward { "Forward sets" } else { "Backward sets" }.to_owned()
}

/// What forward sets show of the runs.
fn runs(report: &Report) -> Runs<'_> {
    let start =
        report.scene.initial.as_ref().map(|initial| &initial.bounds).filter(|bounds| bounds.is_finite());
    let boxes = [start].into_iter().chain(report.steps.iter().map(|step| step.bounds.as_ref())).collect();
    let each = (DOTS / report.steps.len().max(1)).clamp(2, 24);
    let witnesses = report.steps.iter().zip(1..).flat_map(|(step, time)| {
        spread(&step.witnesses, each).map(move |witness| (&witness.state, f64::from(time)))
    });
    let witnesses = Series {
        label: "witnesses",
        kind: Kind::Points,
        style: palette::SAMPLE,
        shapes: vec![witnesses.collect()],
    };
    Runs {
        scene: &report.scene,
        horizon: report.steps.len(),
        boxes,
        series: vec![witnesses],
        are_safe: false,
    }
}

/// The cells of every step. `runs` is a box around forward sets.
fn of_cells(report: &Report, axes: Option<[usize; 2]>, runs: Option<Aabb>) -> Result<Figure, PlotError> {
    let mut sketch = Sketch::new(&report.scene, axes)?;
    let shown = report.steps.iter().rposition(|step| !step.cells.is_empty()).map_or(0, |last| last + 1);
    let sign = if report.forward { 1.0 } else { -1.0 };
    let place =
        |(index, step)| Shown { step, time: sign * (index + 1) as f64, colour: palette::step(index, shown) };
    let steps: Vec<_> = report.steps[..shown].iter().enumerate().map(place).collect();
    for Shown { step, time, colour } in &steps {
        let label = format!("{}: partition", name(*time));
        sketch.sets(
            &label,
            palette::partition(*colour),
            Claim::Whole,
            boxes(&step.partition, Some(*time)),
        )?;
    }
    sketch.scenery(if shown == 0 { Claim::Whole } else { Claim::Part }, None, runs)?;
    let stacked = shown > FEW_STEPS && !sketch.is_timeline();
    // A box around the sets of several targets says little and hides much.
    let boxed =
        shown <= FEW_STEPS && (report.forward || report.scene.targets.len() <= 1) && !sketch.is_timeline();
    if stacked {
        add_stack(&mut sketch, &steps)?;
    } else {
        steps.iter().rev().try_for_each(|step| add_sets(&mut sketch, step, boxed))?;
    }
    add_step_keys(&mut sketch, &steps, sign, report.steps.len());
    let any = |has: fn(&Step) -> bool| !stacked && steps.iter().any(|each| has(each.step));
    for (label, style, present) in [
        ("outer cells", palette::cells(NEUTRAL, 8), any(|_| true)),
        ("inner cells", palette::solid(NEUTRAL, 0.62, 0.0), any(|step| !step.inner.is_empty())),
        ("bounding box", palette::bounds(NEUTRAL), boxed && any(|step| step.bounds.is_some())),
        ("partition", palette::solid(NEUTRAL, 0.0, 0.5), any(|step| !step.partition.is_empty())),
    ] {
        if present {
            sketch.key(label, Kind::Polygons, style);
        }
    }
    sketch.rim(None)?;
    add_states(&mut sketch, &steps)?;
    let mut figure = sketch.finish(title(report), Interval::new(-(report.steps.len() as f64), 0.0));
    figure.colour_bar = (shown > FEW_STEPS).then(|| colour_bar(&steps, report));
    Ok(figure)
}

/// A step as it is drawn.
struct Shown<'a> {
    step: &'a Step,
    time: f64,
    colour: [u8; 3],
}

fn name(time: f64) -> String {
    format!("t = {}", signed(time))
}

fn signed(time: f64) -> String {
    time.to_string().replace('-', "−")
}

fn colour_bar(steps: &[Shown], report: &Report) -> ColourBar {
    let times =
        steps.iter().map(|step| Interval::around(step.time, 0.5)).reduce(Interval::hull).unwrap_or_default();
    let (label, unit) = report.scene.sample_time.map_or(("step", 1.0), |time| ("time (s)", time));
    let mut colours: Vec<_> = steps.iter().map(|step| step.colour).collect();
    if !report.forward {
        colours.reverse();
    }
    ColourBar { axis: Axis::over(label, times.scale(unit), unit), colours }
}

fn boxes<'a>(boxes: &[Aabb], at: Option<f64>) -> Vec<Placed<'a>> {
    boxes.iter().map(|each| (Cow::Owned(each.clone().into()), at)).collect()
}

fn placed(cells: &[Polytope], time: f64) -> Vec<Placed<'_>> {
    cells.iter().map(|cell| (Cow::Borrowed(cell), Some(time))).collect()
}

fn add_sets<'a>(
    sketch: &mut Sketch<'a>,
    &Shown { step, time, colour }: &Shown<'a>,
    boxed: bool,
) -> Result<(), PlotError> {
    for (what, style, sets) in [
        ("cells", palette::cells(colour, step.cells.len()), placed(&step.cells, time)),
        ("inner cells", palette::inner(colour), placed(&step.inner, time)),
        (
            "bounding box",
            palette::bounds(colour),
            boxes(if boxed { step.bounds.as_slice() } else { &[] }, Some(time)),
        ),
    ] {
        sketch.sets(&format!("{}: {what}", name(time)), style, Claim::Whole, sets)?;
    }
    Ok(())
}

/// Many translucent steps would merge into one blot. So they are stacked like cards, the largest at the bottom.
fn add_stack<'a>(sketch: &mut Sketch<'a>, steps: &[Shown<'a>]) -> Result<(), PlotError> {
    let axes = sketch.axes();
    let area = |each: &Shown| -> f64 {
        let of_targets: Vec<_> = each.step.targets.iter().flat_map(|set| &set.bounds).collect();
        let boxes = if of_targets.is_empty() { each.step.bounds.iter().collect() } else { of_targets };
        let width = |bounds: &Aabb, axis: usize| bounds.sides().get(axis).map_or(0.0, |side| side.width());
        boxes.into_iter().map(|bounds| width(bounds, axes[0]) * width(bounds, axes[1])).sum()
    };
    let mut order: Vec<_> = steps.iter().rev().map(|step| (area(step), step)).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (_, &Shown { step, time, colour }) in order {
        for (what, style) in ["edge", "cells"].into_iter().zip(palette::stacked(colour)) {
            sketch.sets(
                &format!("{}: {what}", name(time)),
                style,
                Claim::Whole,
                placed(&step.cells, time),
            )?;
        }
    }
    Ok(())
}

/// Names each of a few steps, or the first and the last of many.
fn add_step_keys(sketch: &mut Sketch, steps: &[Shown], sign: f64, horizon: usize) {
    let nothing = palette::solid(NEUTRAL, 0.0, 0.0);
    let (stride, fill) = if steps.len() <= FEW_STEPS { (1, 0.45) } else { (steps.len() - 1, 1.0) };
    for &Shown { step, time, colour } in steps.iter().step_by(stride) {
        if step.cells.is_empty() {
            sketch.key(format!("{}: empty", name(time)), Kind::Polygons, nothing);
        } else {
            sketch.key(name(time), Kind::Polygons, palette::solid(colour, fill, 1.0));
        }
    }
    // Sets that have stopped changing hide each other.
    if let Some(last) = steps.last().filter(|_| steps.len() > FEW_STEPS)
        && let Some(first) =
            steps.iter().rev().skip(1).take_while(|each| each.step.cells == last.step.cells).last()
    {
        let label = format!("{} to {}: the same", name(first.time), signed(last.time));
        sketch.key(label, Kind::Polygons, palette::solid(first.colour, 1.0, 1.0));
    }
    let (first, last) = (name(sign * (steps.len() + 1) as f64), signed(sign * horizon as f64));
    match horizon - steps.len() {
        0 => {}
        1 => sketch.key(format!("{first}: empty"), Kind::Polygons, nothing),
        _ => sketch.key(format!("{first} to {last}: empty"), Kind::Polygons, nothing),
    }
}

/// Adds the sampled states of each step, or its witnesses where sampling found none.
fn add_states<'a>(sketch: &mut Sketch<'a>, steps: &[Shown<'a>]) -> Result<(), PlotError> {
    let each = if steps.len() <= FEW_STEPS {
        (DOTS / steps.len().max(1)).min(150)
    } else {
        (DOTS / 3 / steps.len()).max(1)
    };
    let (mut samples, mut witnesses) = (Vec::new(), Vec::new());
    for &Shown { step, time, .. } in steps {
        let sampled = step.estimate.as_ref().map_or(&[][..], |estimate| &estimate.states);
        samples.extend(spread(sampled, each).map(|state| (state, time)));
        if sampled.is_empty() {
            witnesses.extend(spread(&step.witnesses, each).map(|witness| (&witness.state, time)));
        }
    }
    let witness = if steps.len() <= FEW_STEPS { palette::WITNESS } else { palette::SAMPLE };
    for (label, style, states) in
        [("sampled true states", palette::SAMPLE, samples), ("witnesses", witness, witnesses)]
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
