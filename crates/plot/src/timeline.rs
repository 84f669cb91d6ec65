//! Each state against time: a band around the runs, the limits, and some runs.

use backreach::{Aabb, Interval, Scene};
use backreach_sets::Polygon;

use crate::clear::keep_clear;
use crate::hazards::{Hazards, Marks};
use crate::shadow::{LARGEST, NOTHING, View, extent};
use crate::sketch::{check, finite_ends};
use crate::{Axis, Figure, Key, Kind, Layer, Panel, PlotError, Style, palette};

pub(crate) const BAND: &str = "bounds on all runs";
pub(crate) const RUNS: &str = "sampled runs";

/// The most states that are drawn.
const PANELS: usize = 12;
/// A limit is brought into view from up to this many times the height of the data away.
const REACH: f64 = 8.0;

/// Lines or dots. Each shape is a list of states with their steps.
pub(crate) struct Series<'a> {
    pub(crate) label: &'static str,
    pub(crate) kind: Kind,
    pub(crate) style: Style,
    pub(crate) shapes: Vec<Vec<(&'a Vec<f64>, f64)>>,
}

/// The runs of a problem, as a verdict or a forward result knows them.
pub(crate) struct Runs<'a> {
    pub(crate) scene: &'a Scene,
    pub(crate) horizon: usize,
    /// A box around them at each step from 0, where one is known.
    pub(crate) boxes: Vec<Option<&'a Aabb>>,
    pub(crate) series: Vec<Series<'a>>,
    /// Whether it is proven that none is ever in a target.
    pub(crate) are_safe: bool,
}

impl Runs<'_> {
    /// A box around all that is drawn of them.
    pub(crate) fn hull(&self) -> Result<Aabb, PlotError> {
        let mut hull: Aabb = self.scene.state_names.iter().map(|_| NOTHING).collect();
        for bounds in self.boxes.iter().flatten() {
            check(self.scene, bounds.dimension())?;
            hull.include(bounds.sides());
        }
        for (state, _) in self.series.iter().flat_map(|series| series.shapes.iter().flatten()) {
            check(self.scene, state.len())?;
            hull.include_point(state);
        }
        Ok(if hull.is_empty() { Aabb::everything(hull.dimension()) } else { hull })
    }

    /// The figure of one state, or of each.
    pub(crate) fn against_time(&self, mut title: String, only: Option<usize>) -> Result<Figure, PlotError> {
        let (names, mut hazards) = (&self.scene.state_names, Hazards::new(self.scene, Some(self.hull()?))?);
        if names.len() <= only.unwrap_or(0) {
            return Err(PlotError::Axis { axis: only.unwrap_or(0), states: names.len() });
        }
        let unit = self.scene.sample_time.unwrap_or(1.0);
        let steps =
            self.series.iter().flat_map(|series| series.shapes.iter().flatten()).map(|&(_, step)| step);
        let last = steps.fold(self.horizon as f64, f64::max);
        let label = if self.scene.sample_time.is_some() { "time (s)" } else { "step" };
        let margin = 0.02 * last.max(1.0);
        let x = Axis::over(label, Interval::new(0.0, last).widen(margin).scale(unit), unit);

        let states = only.map_or_else(|| (0..names.len()).collect(), |state| vec![state]);
        let data: Vec<_> = states.iter().map(|&state| self.data(state)).collect();
        let view = |(&state, &data): (&usize, &Interval)| {
            let height = [data.width(), data.magnitude(), 1.0].into_iter().find(|&height| height > 0.0);
            View {
                axes: [state; 2],
                frame: [x.range.widen(x.range.width()), data.widen(REACH * height.unwrap_or(1.0))],
            }
        };
        let views: Vec<_> = states.iter().zip(&data).map(view).collect();
        let marks = hazards.in_time(&views, self.horizon, |from, until| {
            // A set that applies at one step still needs some width, which must not reach the next step.
            let (first, last) = (
                from.filter(|&from| from > 0).map_or(-last, |from| from as f64),
                until.map_or(2.0 * last, |until| until as f64),
            );
            Interval::new(first, last).widen(if first == last { margin.min(0.4) } else { 0.0 }).scale(unit)
        });

        let mut chosen: Vec<_> = views.into_iter().zip(data).zip(marks).collect();
        if chosen.len() > PANELS {
            title += &format!(" ({PANELS} of {} states)", names.len());
            chosen.sort_by_key(|(_, marks)| marks.rims.is_empty());
            chosen.truncate(PANELS);
            chosen.sort_by_key(|((view, _), _)| view.axes[0]);
        }
        let (count, mut legend) = (chosen.len(), Vec::new());
        let panel = |((view, data), marks)| self.panel(view, data, marks, count, &mut legend);
        let mut panels: Vec<_> = chosen.into_iter().map(panel).collect();
        let Panel { y, layers } = panels.remove(0);
        legend.sort_by_key(|key| key.style.stroke == 0.0);
        Ok(Figure { title, x, y, layers, legend, panels, colour_bar: None })
    }

    /// The finite values of a state that are drawn.
    fn data(&self, state: usize) -> Interval {
        let points = self.series.iter().flat_map(|series| series.shapes.iter().flatten());
        let points = points
            .map(|(values, _)| Interval::point(values[state]))
            .flat_map(finite_ends)
            .fold(NOTHING, Interval::hull);
        // Bounds that have blown up must not flatten the runs.
        let room = if points.width() > 0.0 { points.widen(REACH * points.width()) } else { Interval::ALL };
        let ends = self.boxes.iter().flatten().flat_map(|bounds| finite_ends(bounds.sides()[state]));
        let data = ends.filter(|&end| room.encloses(end)).fold(points, Interval::hull);
        if data.is_empty() { Interval::point(0.0) } else { data }
    }

    fn panel(&self, view: View, data: Interval, marks: Marks, count: usize, legend: &mut Vec<Key>) -> Panel {
        let (state, [time, room]) = (view.axes[0], view.frame);
        let name = &self.scene.state_names[state];
        let shown = with_limits(data, &marks, room);
        let y = Axis::around(name, shown, if count > 1 { shown.width() / 5.0 } else { 0.0 });
        let unit = self.scene.sample_time.unwrap_or(1.0);

        let mut layers = vec![self.band(state, unit, room)];
        let stated = self.scene.initial.as_ref().map(|set| &set.bounds).filter(|bounds| bounds.is_finite());
        if let Some(initial) = self.boxes.first().copied().flatten().or(stated) {
            let side = initial.sides()[state].intersect(room);
            let style = Style { stroke: 4.0, ..palette::INITIAL };
            let shapes =
                Vec::from_iter((!side.is_empty()).then(|| vec![[0.0, side.lower], [0.0, side.upper]]));
            layers.push(Layer::new("initial set", Kind::Lines, style, shapes));
        }
        if let Some(region) = &self.scene.region {
            let ends = finite_ends(region.bounds.sides()[state]).filter(|&end| y.range.encloses(end));
            let lines = ends.map(|end| vec![[time.lower, end.lower], [time.upper, end.lower]]);
            layers.push(Layer::new("region", Kind::Lines, palette::REGION, lines.collect()));
        }
        layers.extend(self.series.iter().map(|series| {
            let place = |&(values, step): &(&Vec<f64>, f64)| [step * unit, values[state]];
            let line =
                |shape: &Vec<_>| shape.iter().map(place).filter(|point| point[1].abs() < LARGEST).collect();
            let shapes = series.shapes.iter().map(line).filter(|line: &Vec<_>| !line.is_empty());
            Layer::new(series.label, series.kind, series.style, shapes.collect())
        }));
        layers.retain(|layer| !layer.shapes.is_empty());

        for key in marks.keys().chain(layers.iter().map(Layer::key)).chain(self.far_limits(state, y.range)) {
            if legend.iter().all(|known| known.label != key.label) {
                legend.push(key);
            }
        }
        let mut layers: Vec<_> = marks.areas.into_iter().chain(marks.rims).chain(layers).collect();
        if self.are_safe {
            keep_clear(&mut layers, &[BAND, RUNS]);
        }
        Panel { y, layers }
    }

    /// Joins the boxes of neighbouring steps.
    fn band(&self, state: usize, unit: f64, room: Interval) -> Layer {
        let edge = |step: usize| {
            let side = self.boxes.get(step).copied().flatten()?.sides()[state].intersect(room);
            (!side.is_empty()).then(|| [side.lower, side.upper].map(|end| [step as f64 * unit, end]))
        };
        let piece = |step| Some(Polygon::hull([edge(step)?, edge(step + 1)?].concat()).vertices().to_vec());
        let pieces: Vec<_> = (0..self.boxes.len()).filter_map(piece).collect();
        // Without an outline, a band around a single run would not show.
        let is_thin =
            self.boxes.iter().flatten().all(|bounds| bounds.sides()[state].width() < 1e-4 * room.width());
        Layer::new(
            BAND,
            Kind::Polygons,
            Style { stroke: if is_thin { 1.0 } else { 0.0 }, ..palette::BAND },
            pieces,
        )
    }

    /// A note of the safe set's limits on a state that are too far from the runs to be drawn.
    fn far_limits(&self, state: usize, shown: Interval) -> Option<Key> {
        let side = *self.scene.safe.as_ref()?.set.bounds.sides().get(state)?;
        let far: Vec<_> =
            finite_ends(side).filter(|&end| !shown.encloses(end)).map(|end| end.lower.to_string()).collect();
        let label = format!(
            "out of view: limit on {} at {}",
            self.scene.state_names[state],
            far.join(" and ").replace('-', "−")
        );
        (!far.is_empty()).then(|| Key {
            label,
            kind: Kind::Lines,
            style: palette::solid(palette::NEUTRAL, 0.0, 0.0),
        })
    }
}

/// The data's range with the nearest limit on each side of it, and with the goal.
fn with_limits(data: Interval, marks: &Marks, room: Interval) -> Interval {
    let inner = Interval::around(room.middle(), 0.499 * room.width());
    let ends = |layer: &Layer| -> Vec<f64> {
        let ranges = layer.shapes.iter().map(|shape| extent(shape)[1]);
        ranges.flat_map(|range| [range.lower, range.upper]).filter(|&end| inner.contains(end)).collect()
    };
    let limits: Vec<_> = marks.rims.iter().flat_map(ends).collect();
    let above = limits.iter().copied().filter(|&end| end > data.upper).reduce(f64::min);
    let below = limits.iter().copied().filter(|&end| end < data.lower).reduce(f64::max);
    // A limit that the data already reach needs no company from further away.
    let is_met = limits.iter().any(|&end| data.contains(end));
    let near = |end: &f64| !is_met || data.widen(data.width()).contains(*end);
    above.into_iter().chain(below).filter(near).map(Interval::point).fold(data, Interval::hull)
}
