//! A figure in the making: what to draw is listed first, then the view is chosen and the sets are projected.

use std::borrow::Cow;

use backreach::{Aabb, Interval, Polytope, Scene};

use crate::figure::Shape;
use crate::hazards::Hazards;
use crate::shadow::{LARGEST, NOTHING, Projector, View, extent, far, has_edge_within};
use crate::{Axis, Figure, Key, Kind, Layer, PlotError, Style, palette};

/// Half the width of a step's bar, where one state is drawn against time.
const BAR: f64 = 0.35;
/// Sets that span less than this share of both axes are marked with a dot.
const SPECK: f64 = 0.006;
/// The label of sets that bear on the view and are not drawn.
const UNSEEN: &str = "";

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
    /// With the draft whose place they take.
    hazards: Option<(usize, Hazards<'a>)>,
}

impl<'a> Sketch<'a> {
    pub(crate) fn new(scene: &'a Scene, axes: Option<[usize; 2]>) -> Result<Self, PlotError> {
        let states = scene.state_names.len();
        let axes = axes.unwrap_or([0, usize::from(states > 1)]);
        match axes.into_iter().find(|&axis| axis >= states) {
            Some(axis) => Err(PlotError::Axis { axis, states }),
            None => Ok(Self {
                scene,
                axes,
                drafts: Vec::new(),
                legend: Vec::new(),
                projector: Projector::new(),
                hazards: None,
            }),
        }
    }

    pub(crate) fn axes(&self) -> [usize; 2] {
        self.axes
    }

    pub(crate) fn is_timeline(&self) -> bool {
        self.axes[0] == self.axes[1]
    }

    /// Adds the region and the targets, and the initial set at the step given. `runs` is a box around the runs, in a
    /// picture of runs.
    pub(crate) fn scenery(
        &mut self,
        claim: Claim,
        start: Option<f64>,
        runs: Option<Aabb>,
    ) -> Result<(), PlotError> {
        let scene = self.scene;
        let placed = |set: &'a Polytope| (Cow::Borrowed(set), None);
        let (mut targets, mut limits) =
            (Vec::new(), Vec::from_iter(scene.safe.iter().map(|safe| placed(&safe.set))));
        for (index, set) in scene.targets.iter().enumerate() {
            targets.extend((!scene.role(index).is_way_out()).then(|| placed(set)));
        }
        limits.extend(scene.goal.iter().filter(|_| runs.is_some()).map(|goal| placed(&goal.set)));
        // These only bear on the view. Their shapes depend on it, and are put in their place at the end.
        self.sets(UNSEEN, palette::TARGET, claim, targets)?;
        self.sets(UNSEEN, palette::TARGET, Claim::Spare, limits)?;
        self.hazards = Some((self.drafts.len() - 1, Hazards::new(scene, runs)?));
        let initial = scene.initial.iter().map(|set| (Cow::Borrowed(set), start));
        self.sets("initial set", palette::INITIAL, Claim::Whole, initial.collect())?;
        self.sets("region", palette::REGION, Claim::Spare, scene.region.iter().map(placed).collect())
    }

    /// Draws the outline of the initial set again, over whatever has covered it.
    pub(crate) fn rim(&mut self, start: Option<f64>) -> Result<(), PlotError> {
        let sets = self.scene.initial.iter().map(|set| (Cow::Borrowed(set), start)).collect();
        self.sets("initial set: outline", Style { fill: 0.0, ..palette::INITIAL }, Claim::Spare, sets)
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
        let layer = Layer::new(label, Kind::Polygons, style, Vec::new());
        self.drafts.push(Draft { layer, claim, sets });
        Ok(())
    }

    /// Adds lines or dots. Each shape is a list of states with their steps.
    pub(crate) fn states<States: IntoIterator<Item = (&'a Vec<f64>, f64)>>(
        &mut self,
        label: &str,
        kind: Kind,
        style: Style,
        shapes: impl IntoIterator<Item = States>,
    ) -> Result<(), PlotError> {
        let mut layer = Layer::new(label, kind, style, Vec::new());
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
        check(self.scene, found)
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
        let (mut layers, mut rims, mut legend) = (Vec::new(), Vec::new(), Vec::new());
        for (index, Draft { mut layer, sets, .. }) in drafts.into_iter().enumerate() {
            if let Some((_, mut hazards)) = self.hazards.take_if(|(place, _)| *place == index) {
                let marks = hazards.in_plane(View { axes: self.axes, frame });
                legend.extend(marks.keys());
                layers.extend(marks.areas);
                rims = marks.rims;
            } else if !layer.is(UNSEEN) {
                layer.shapes.extend(
                    sets.iter().map(|set| self.outline(set, frame)).filter(|shape| !shape.is_empty()),
                );
                layers.extend((!layer.shapes.is_empty()).then_some(layer));
            }
        }
        let has_edge =
            |layer: &Layer| layer.shapes.iter().any(|shape| has_edge_within(shape, [x.range, y.range]));
        let in_sight = |layer: &&Layer| layer.is("initial set") || layer.is("region") && has_edge(layer);
        legend.extend(layers.iter().filter(in_sight).map(Layer::key).chain(self.legend));
        let specks: Vec<_> = layers.iter().filter_map(|layer| speck(layer, [&x, &y])).collect();
        layers.extend(rims.into_iter().chain(specks));
        Figure { title, x, y, layers, legend, panels: Vec::new(), colour_bar: None }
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
    fn outline(&mut self, (set, step): &Placed, [across, up]: [Interval; 2]) -> Shape {
        let across = step.filter(|_| self.is_timeline()).map_or(across, |step| Interval::around(step, BAR));
        self.projector.outline(set, View { axes: self.axes, frame: [across, up] })
    }
}

/// Checks that a set or a state has an entry for each state.
pub(crate) fn check(scene: &Scene, found: usize) -> Result<(), PlotError> {
    let states = scene.state_names.len();
    if found == states { Ok(()) } else { Err(PlotError::Dimension { states, found }) }
}

pub(crate) fn finite_ends(range: Interval) -> impl Iterator<Item = Interval> {
    [range.lower, range.upper].into_iter().filter(|end| end.abs() < LARGEST).map(Interval::point)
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
