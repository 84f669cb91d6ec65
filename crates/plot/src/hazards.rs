//! How targets, the safe set and the goal are drawn when some states are hidden.
//!
//! A set's *shadow* is where it lies for some value of the hidden states. A run may cross that and never be in the
//! set. Its *section* is where it lies for every value that they take. Only sections are filled in a picture of runs,
//! so a run that is drawn in red is in the set.

use backreach::{Aabb, Halfspace, Interval, Overlap, Polytope, Role, Scene, Shapes, Source};

use crate::shadow::{Projector, View, has_edge_within};
use crate::sketch::check;
use crate::trace::Patch;
use crate::{Key, Kind, Layer, PlotError, Style, palette};

const TARGET: &str = "target";
const OUTSIDE: &str = "outside the safe set";
const SHADOW: &str = "limit, for some values of other states";
const AT_TIMES: &str = "limit at some steps";
const GOAL: &str = "goal";

/// The most lines along which all sets with conditions are traced together.
const LINES: usize = 1600;

pub(crate) struct Hazards<'a> {
    scene: &'a Scene,
    /// Without them, sets are drawn as the polytopes around them.
    shapes: Option<Shapes>,
    projector: Projector,
    /// The values that hidden states take.
    hidden: Aabb,
    shows_runs: bool,
    /// The lines along which one set is traced.
    lines: usize,
}

/// The layers of the sets in one view.
#[derive(Default)]
pub(crate) struct Marks {
    pub(crate) areas: Vec<Layer>,
    pub(crate) rims: Vec<Layer>,
}

impl Marks {
    fn fill(&mut self, label: &str, style: Style, patch: Patch) {
        add(&mut self.areas, Layer::new(label, Kind::Polygons, Style { stroke: 0.0, ..style }, patch.pieces));
        add(&mut self.rims, Layer::new(&format!("{label}: outline"), Kind::Lines, style, patch.rim));
    }

    fn forbid(&mut self, role: &Role, patch: Patch) {
        self.fill(if role.is_way_out() { OUTSIDE } else { TARGET }, palette::TARGET, patch);
    }

    fn dash(&mut self, label: &str, patch: Patch) {
        add(&mut self.rims, Layer::new(label, Kind::Lines, palette::SHADOW, patch.rim));
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = Key> {
        self.areas.iter().chain(self.rims.iter().filter(|rim| rim.style.dashed)).map(Layer::key)
    }
}

/// Joins a layer to the one of its label.
fn add(layers: &mut Vec<Layer>, layer: Layer) {
    match layers.iter_mut().find(|known| known.label == layer.label) {
        Some(known) => known.shapes.extend(layer.shapes),
        None => layers.extend((!layer.shapes.is_empty()).then_some(layer)),
    }
}

/// Whether the layer shows where no run may be.
pub(crate) fn is_forbidden(layer: &Layer) -> bool {
    layer.kind == Kind::Polygons && (layer.is(TARGET) || layer.is(OUTSIDE))
}

impl<'a> Hazards<'a> {
    /// `runs` is a box around the runs, in a picture of runs.
    pub(crate) fn new(scene: &'a Scene, runs: Option<Aabb>) -> Result<Self, PlotError> {
        let goal = scene.goal.iter().map(|goal| &goal.set);
        for set in scene.targets.iter().chain(goal).chain(&scene.region).chain(&scene.initial) {
            check(scene, set.dimension())?;
            set.cuts.iter().try_for_each(|cut| check(scene, cut.normal.len()))?;
        }
        let shows_runs = runs.is_some();
        let region = || scene.region.as_ref().map(|region| region.bounds.clone());
        let hidden = runs.or_else(region).unwrap_or_else(|| Aabb::everything(scene.state_names.len()));
        let curved = scene.roles.iter().filter(|role| !role.clause.conditions.is_empty()).count();
        let lines = (LINES / curved.max(1)).clamp(6, 100);
        Ok(Self {
            scene,
            shapes: scene.shapes().ok(),
            projector: Projector::new(),
            hidden,
            shows_runs,
            lines,
        })
    }

    /// The sets in a view that shows all steps at once.
    pub(crate) fn in_plane(&mut self, view: View) -> Marks {
        let mut marks = Marks::default();
        for (target, role) in self.roles() {
            let has_window = role.clause.from.is_some_and(|from| from > 0) || role.clause.until.is_some();
            if !self.shows_runs {
                marks.forbid(&role, self.patch(target, view, role.is_way_out()));
            } else if has_window {
                marks.dash(AT_TIMES, self.shadow(target, view));
            } else {
                let (section, shadow) = (self.patch(target, view, true), self.shadow(target, view));
                if section.pieces.is_empty() || section.area() < 0.99 * shadow.area() {
                    marks.dash(SHADOW, shadow);
                }
                marks.forbid(&role, section);
            }
        }
        if self.shows_runs {
            marks.fill(GOAL, palette::GOAL, self.goal(view));
        }
        marks
    }

    /// The sets in views of single states against time. `span` gives the time between two steps, either of which may
    /// be open.
    pub(crate) fn in_time(
        &mut self,
        views: &[View],
        horizon: usize,
        span: impl Fn(Option<usize>, Option<usize>) -> Interval,
    ) -> Vec<Marks> {
        let mut marks: Vec<_> = views.iter().map(|_| Marks::default()).collect();
        let during = |view: &View, time: Interval| View { frame: [time, view.frame[1]], ..*view };
        for (target, role) in self.roles() {
            let time = span(role.clause.from, role.clause.until);
            let sections: Vec<_> =
                views.iter().map(|view| self.patch(target, during(view, time), true)).collect();
            let is_shown = sections.iter().any(|section| !section.pieces.is_empty());
            for ((marks, section), view) in
                marks.iter_mut().zip(sections).zip(views).filter(|_| !time.is_empty())
            {
                if is_shown {
                    marks.forbid(&role, section);
                } else {
                    marks.dash(SHADOW, self.shadow(target, during(view, time)));
                }
            }
        }
        if let Some(goal) = &self.scene.goal {
            let time = span(goal.clause.from.or(Some(horizon)), goal.clause.until.or(Some(horizon)));
            for (marks, view) in marks.iter_mut().zip(views).filter(|_| !time.is_empty()) {
                marks.fill(GOAL, palette::GOAL, self.goal(during(view, time)));
            }
        }
        marks
    }

    /// The sets to avoid, but for the ways to miss the goal, which is drawn itself.
    fn roles(&self) -> Vec<(usize, Role)> {
        let roles = (0..self.scene.targets.len()).map(|target| (target, self.scene.role(target)));
        roles.filter(|(_, role)| role.source != Source::Goal).collect()
    }

    /// A target's shadow, unless that is all of the view and so shows nothing.
    fn shadow(&mut self, target: usize, view: View) -> Patch {
        unless_everywhere(self.patch(target, view, false), view)
    }

    /// A target's section, or its shadow.
    fn patch(&mut self, target: usize, view: View, is_section: bool) -> Patch {
        let set = &self.scene.targets[target];
        let is_curved = self.scene.roles.get(target).is_some_and(|role| !role.clause.conditions.is_empty());
        match &self.shapes {
            Some(shapes) if is_curved => {
                self.traced(set, view, |sides| match shapes.overlap(target, sides) {
                    Overlap::Inside => true,
                    Overlap::Unknown => !is_section,
                    Overlap::Outside => false,
                })
            }
            _ if !is_section => Patch::of(self.projector.outline(set, view)),
            _ => {
                let section = section(set, view.axes, &self.hidden).filter(|_| !is_curved);
                Patch::of(section.map(|section| self.projector.outline(&section, view)).unwrap_or_default())
            }
        }
    }

    /// The goal's shadow.
    fn goal(&mut self, view: View) -> Patch {
        let Some(goal) = &self.scene.goal else { return Patch::default() };
        let patch = match &self.shapes {
            Some(shapes) if !goal.clause.conditions.is_empty() => {
                let ways_out =
                    || self.scene.roles.iter().enumerate().filter(|(_, role)| role.source == Source::Goal);
                self.traced(&goal.set, view, |sides| {
                    ways_out().all(|(way, _)| shapes.overlap(way, sides) != Overlap::Inside)
                })
            }
            _ => Patch::of(self.projector.outline(&goal.set, view)),
        };
        unless_everywhere(patch, view)
    }

    /// The points of the view, within the box of `set`, at which `holds` for the hidden states.
    fn traced(&self, set: &Polytope, view: View, holds: impl Fn(&[Interval]) -> bool) -> Patch {
        let mut frame = view.frame;
        for (side, axis) in frame.iter_mut().zip(view.axes).skip(usize::from(view.is_timeline())) {
            *side = side.intersect(set.bounds.sides()[axis]);
        }
        if frame.iter().any(|side| side.is_empty()) {
            return Patch::default();
        }
        let mut sides = self.hidden.sides().to_vec();
        let effort = if view.is_timeline() { (2, 10 * self.lines) } else { (self.lines, self.lines) };
        Patch::traced(frame, effort, |point| {
            // Against time the second value replaces the first.
            view.axes.iter().zip(point).for_each(|(&axis, value)| sides[axis] = Interval::point(value));
            holds(&sides)
        })
    }
}

fn unless_everywhere(patch: Patch, View { frame, .. }: View) -> Patch {
    let inner = frame.map(|side| Interval::around(side.middle(), 0.499 * side.width()));
    let covers = match &patch.pieces[..] {
        [piece] => piece.len() > 2 && !has_edge_within(piece, inner),
        _ => patch.area() > 0.999 * frame[0].width() * frame[1].width(),
    };
    if covers { Patch::default() } else { patch }
}

/// The states that are in `set` wherever in `hidden` their entries off the `axes` are.
fn section(set: &Polytope, axes: [usize; 2], hidden: &Aabb) -> Option<Polytope> {
    let is_hidden = |axis: usize| !axes.contains(&axis);
    let sides = || set.bounds.sides().iter().zip(hidden.sides()).enumerate();
    if sides().any(|(axis, (own, &taken))| is_hidden(axis) && !own.encloses(taken)) {
        return None;
    }
    let cut = |cut: &Halfspace| {
        let (mut normal, mut offset) = (cut.normal.clone(), cut.offset);
        for (axis, entry) in
            normal.iter_mut().enumerate().filter(|(axis, entry)| is_hidden(*axis) && **entry != 0.0)
        {
            offset -= hidden.sides()[axis].scale(std::mem::take(entry)).upper;
        }
        let is_void = offset.is_nan()
            || offset == f64::NEG_INFINITY
            || offset < 0.0 && normal.iter().all(|&a| a == 0.0);
        (!is_void).then_some(Halfspace { normal, offset })
    };
    Some(Polytope { bounds: set.bounds.clone(), cuts: set.cuts.iter().map(cut).collect::<Option<_>>()? })
}
