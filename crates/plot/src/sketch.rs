//! A figure in the making: what to draw is listed first, then the view is chosen and the sets are projected.

use std::borrow::Cow;

use backreach::{Interval, Polytope, Scene};

use crate::shadow::Projector;
use crate::{Axis, Figure, Key, Kind, Layer, PlotError, Style, palette};

/// Half the width of a step's bar, where one state is drawn against time.
const BAR: f64 = 0.35;
/// An infinite side is replaced by this multiple of the largest number that describes its set.
const FAR: f64 = 1e3;
/// Sets that span less than this share of both axes are marked with a dot.
const SPECK: f64 = 0.006;
/// Coordinates beyond this count as infinite, so that widths cannot overflow.
const LARGEST: f64 = 1e150;
const NOTHING: Interval = Interval::new(f64::INFINITY, f64::NEG_INFINITY);

/// How a layer bears on the view.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// All that is finite of it is shown.
    Whole,
    /// Some of each shape is shown, and the rest where that costs little room.
    Part,
    /// It is shown where that costs little room.
    Spare,
}

/// A set with its step, or with none if it holds at all times.
pub(crate) type Placed<'a> = (Cow<'a, Polytope>, Option<f64>);

struct Draft<'a> {
    layer: Layer,
    claim: Claim,
    sets: Vec<Placed<'a>>,
}

pub(crate) struct Sketch<'a> {
    scene: &'a Scene,
    /// The same state twice stands for that state against time.
    axes: [usize; 2],
    drafts: Vec<Draft<'a>>,
    legend: Vec<Key>,
    projector: Projector,
}

impl<'a> Sketch<'a> {
    pub(crate) fn new(scene: &'a Scene, axes: Option<[usize; 2]>) -> Result<Self, PlotError> {
        let states = scene.state_names.len();
        let axes = axes.unwrap_or([0, usize::from(states > 1)]);
        match axes.into_iter().find(|&axis| axis >= states) {
            Some(axis) => Err(PlotError::Axis { axis, states }),
            None => {
                Ok(Self { scene, axes, drafts: Vec::new(), legend: Vec::new(), projector: Projector::new() })
            }
        }
    }

    pub(crate) fn is_timeline(&self) -> bool {
        self.axes[0] == self.axes[1]
    }

    /// Adds the region and the targets, and the initial set at the step given.
    pub(crate) fn scenery(&mut self, targets: Claim, start: Option<f64>) -> Result<(), PlotError> {
        let scene = self.scene;
        for (label, style, claim, sets, step) in [
            ("target", palette::TARGET, targets, &scene.targets[..], None),
            ("initial set", palette::INITIAL, Claim::Whole, scene.initial.as_slice(), start),
            ("region", palette::REGION, Claim::Spare, scene.region.as_slice(), None),
        ] {
            self.sets(label, style, claim, sets.iter().map(|set| (Cow::Borrowed(set), step)).collect())?;
        }
        Ok(())
    }

    /// Draws the outlines of the targets and the initial set again, over whatever has covered them.
    pub(crate) fn rims(&mut self) -> Result<(), PlotError> {
        let scene = self.scene;
        for (label, style, sets) in [
            ("target: outline", palette::TARGET, &scene.targets[..]),
            ("initial set: outline", palette::INITIAL, scene.initial.as_slice()),
        ] {
            let sets = sets.iter().map(|set| (Cow::Borrowed(set), None)).collect();
            self.sets(label, Style { fill: 0.0, ..style }, Claim::Spare, sets)?;
        }
        Ok(())
    }

    pub(crate) fn sets(
        &mut self,
        label: &str,
        style: Style,
        claim: Claim,
        sets: Vec<Placed<'a>>,
    ) -> Result<(), PlotError> {
        for (set, _) in &sets {
            self.check(set.dimension())?;
            set.cuts.iter().try_for_each(|cut| self.check(cut.normal.len()))?;
        }
        let layer = Layer { label: Some(label.to_owned()), kind: Kind::Polygons, style, shapes: Vec::new() };
        self.drafts.push(Draft { layer, claim, sets });
        Ok(())
    }

    /// Adds lines or dots. Each shape is a list of states with their steps.
    pub(crate) fn states<Shape: IntoIterator<Item = (&'a Vec<f64>, f64)>>(
        &mut self,
        label: &str,
        kind: Kind,
        style: Style,
        shapes: impl IntoIterator<Item = Shape>,
    ) -> Result<(), PlotError> {
        let mut layer = Layer { label: Some(label.to_owned()), kind, style, shapes: Vec::new() };
        for shape in shapes {
            let mut points = Vec::new();
            for (state, step) in shape {
                self.check(state.len())?;
                points
                    .push([if self.is_timeline() { step } else { state[self.axes[0]] }, state[self.axes[1]]]);
            }
            points.retain(|point| point.iter().all(|value| value.abs() < LARGEST));
            layer.shapes.extend((!points.is_empty()).then_some(points));
        }
        self.drafts.push(Draft { layer, claim: Claim::Whole, sets: Vec::new() });
        Ok(())
    }

    pub(crate) fn key(&mut self, label: impl Into<String>, kind: Kind, style: Style) {
        self.legend.push(Key { label: label.into(), kind, style });
    }

    fn check(&self, found: usize) -> Result<(), PlotError> {
        let states = self.scene.state_names.len();
        if found == states { Ok(()) } else { Err(PlotError::Dimension { states, found }) }
    }

    /// The figure. `steps` is the span of time, for one state against it.
    pub(crate) fn finish(mut self, mut title: String, steps: Interval) -> Figure {
        let drafts = std::mem::take(&mut self.drafts);
        let ([across, up], names) = (self.view(&drafts), &self.scene.state_names);
        let y = Axis::around(&names[self.axes[1]], up, 0.0);
        let x = if self.is_timeline() {
            Axis::around("step", steps.widen(BAR), 1.0)
        } else {
            Axis::around(&names[self.axes[0]], across, 0.0)
        };
        if names.len() > 2 - usize::from(self.is_timeline()) {
            title += &format!(" (projected from {} states)", names.len());
        }
        // Cutting sets off beyond the view keeps the cut edges out of sight.
        let frame = [x.range, y.range].map(|range| range.widen(0.1 * range.width()));
        let (mut layers, mut specks) = (Vec::new(), Vec::new());
        for Draft { mut layer, sets, .. } in drafts {
            layer
                .shapes
                .extend(sets.iter().map(|set| self.outline(set, frame)).filter(|shape| !shape.is_empty()));
            specks.extend(speck(&layer, [&x, &y]));
            layers.extend((!layer.shapes.is_empty()).then_some(layer));
        }
        let in_sight = |layer: &&Layer| match layer.label.as_deref() {
            Some("target" | "initial set") => true,
            Some("region") => layer.shapes.iter().any(|shape| has_edge_within(shape, [&x, &y])),
            _ => false,
        };
        let key = |layer: &Layer| Key {
            label: layer.label.clone().unwrap_or_default(),
            kind: layer.kind,
            style: layer.style,
        };
        let legend = layers.iter().filter(in_sight).map(key).chain(self.legend).collect();
        layers.append(&mut specks);
        Figure { title, x, y, layers, legend }
    }

    /// The data to show along each axis.
    fn view(&mut self, drafts: &[Draft]) -> [Interval; 2] {
        let (mut needed, mut wishes) = ([NOTHING; 2], Vec::new());
        for draft in drafts {
            let points = draft.layer.shapes.iter().map(extent);
            for reach in points.chain(draft.sets.iter().map(|(set, _)| self.reach(set))) {
                if draft.claim == Claim::Whole {
                    needed = [0, 1].map(|k| finite_ends(reach[k]).fold(needed[k], Interval::hull));
                } else if !reach[0].is_empty() {
                    wishes.push((draft.claim, reach));
                }
            }
        }
        [0, 1].map(|k| {
            let mut needed = needed[k];
            for (_, reach) in wishes.iter().filter(|(claim, _)| *claim == Claim::Part) {
                let centre = if needed.is_empty() { 0.0 } else { needed.middle() };
                needed = needed.hull(Interval::point(centre.max(reach[k].lower).min(reach[k].upper)));
            }
            let room = if needed.width() > 0.0 { needed.widen(0.75 * needed.width()) } else { Interval::ALL };
            let ends = wishes.iter().flat_map(|(_, reach)| finite_ends(reach[k]));
            let shown = ends.filter(|&end| room.encloses(end)).fold(needed, Interval::hull);
            if shown.is_empty() { Interval::point(0.0) } else { shown }
        })
    }

    /// The range of a set along each of the two axes.
    fn reach(&mut self, set: &Polytope) -> [Interval; 2] {
        let sides = self.axes.map(|axis| set.bounds.sides()[axis]);
        if set.cuts.is_empty() || (set.bounds.is_finite() && self.scene.state_names.len() > 2) {
            return sides;
        }
        let far = far(set, 0.0);
        let within: Vec<_> =
            set.bounds.sides().iter().map(|side| side.intersect(Interval::new(-far, far))).collect();
        let unbounded = |end: f64| if end.abs() > far / 30.0 { end * f64::INFINITY } else { end };
        extent(self.projector.shadow(set, &within, self.axes).vertices())
            .map(|range| Interval::new(unbounded(range.lower), unbounded(range.upper)))
    }

    /// The corners of a set's shadow within the frame.
    fn outline(&mut self, (set, step): &Placed, frame: [Interval; 2]) -> Vec<[f64; 2]> {
        let far = far(set, frame[0].magnitude().max(frame[1].magnitude()));
        let mut sides: Vec<_> =
            set.bounds.sides().iter().map(|side| side.intersect(Interval::new(-far, far))).collect();
        for k in usize::from(self.is_timeline())..2 {
            sides[self.axes[k]] = sides[self.axes[k]].intersect(frame[k]);
        }
        let shadow = self.projector.shadow(set, &sides, self.axes);
        if !self.is_timeline() || shadow.vertices().is_empty() {
            return shadow.vertices().to_vec();
        }
        let (x, y) =
            (step.map_or(frame[0], |step| Interval::around(step, BAR)), extent(shadow.vertices())[0]);
        backreach_sets::Polygon::rectangle(x, y).vertices().to_vec()
    }
}

/// What stands for infinity in a set that is seen out to `seen`.
fn far(set: &Polytope, seen: f64) -> f64 {
    let ends = set.bounds.sides().iter().flat_map(|side| [side.lower, side.upper]);
    let distances =
        set.cuts.iter().map(|cut| cut.offset / cut.normal.iter().fold(0.0, |most: f64, a| most.max(a.abs())));
    let largest = ends.chain(distances).map(f64::abs).filter(|&size| size < LARGEST).fold(seen, f64::max);
    FAR * if largest > 0.0 { largest } else { 1.0 }
}

fn finite_ends(range: Interval) -> impl Iterator<Item = Interval> {
    [range.lower, range.upper].into_iter().filter(|end| end.abs() < LARGEST).map(Interval::point)
}

fn extent<'a>(points: impl IntoIterator<Item = &'a [f64; 2]>) -> [Interval; 2] {
    points
        .into_iter()
        .fold([NOTHING; 2], |ranges, point| [0, 1].map(|k| ranges[k].hull(Interval::point(point[k]))))
}

/// Whether a convex shape leaves a corner of the view uncovered.
fn has_edge_within(shape: &[[f64; 2]], [x, y]: [&Axis; 2]) -> bool {
    let view = backreach_sets::Polygon::rectangle(x.range, y.range);
    let outside = |(p, q): (&[f64; 2], &[f64; 2])| {
        view.vertices().iter().any(|v| (q[0] - p[0]) * (v[1] - p[1]) < (q[1] - p[1]) * (v[0] - p[0]))
    };
    shape.iter().zip(shape.iter().cycle().skip(1)).any(outside)
}

/// A dot on a filled layer that is too small to see.
fn speck(layer: &Layer, axes: [&Axis; 2]) -> Option<Layer> {
    let ranges = extent(layer.shapes.iter().flatten());
    let small = |k: usize| !ranges[k].is_empty() && ranges[k].width() < SPECK * axes[k].range.width();
    (layer.style.fill > 0.0 && small(0) && small(1)).then(|| Layer {
        label: layer.label.clone(),
        kind: Kind::Points,
        style: palette::dot(layer.style.colour, 6.0),
        shapes: vec![vec![ranges.map(Interval::middle)]],
    })
}
