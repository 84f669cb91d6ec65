//! The shadow of a polytope on two axes.

use backreach::{Halfspace, Interval, Polytope};
use backreach_lp::{Checker, Simplex};
use backreach_sets::Polygon;

use crate::figure::Shape;

/// How often an edge between two extreme points is probed for further corners.
const DEPTH: u32 = 4;
/// A corner that sticks out by less than this share of the frame is not looked at further.
const FLAT: f64 = 1e-4;

/// An infinite side is replaced by this multiple of the largest number that describes its set.
const FAR: f64 = 1e3;
/// Coordinates beyond this count as infinite, so that widths cannot overflow.
pub(crate) const LARGEST: f64 = 1e150;
pub(crate) const NOTHING: Interval = Interval::new(f64::INFINITY, f64::NEG_INFINITY);

/// A finite part of the page.
#[derive(Clone, Copy)]
pub(crate) struct View {
    /// The states across and up. The same state twice stands for that state against time.
    pub(crate) axes: [usize; 2],
    pub(crate) frame: [Interval; 2],
}

impl View {
    pub(crate) fn is_timeline(self) -> bool {
        self.axes[0] == self.axes[1]
    }
}

/// Projects polytopes. With hidden axes it takes linear programs, and errs on the outside.
pub(crate) struct Projector(Checker);

impl Projector {
    pub(crate) fn new() -> Self {
        Self(Checker::new(&Simplex))
    }

    /// The corners of a set's shadow within a view. Against time, it lasts for the whole frame.
    pub(crate) fn outline(&mut self, set: &Polytope, view: View) -> Shape {
        let View { axes, frame } = view;
        let far = far(set, frame[0].magnitude().max(frame[1].magnitude()));
        let mut sides: Vec<_> =
            set.bounds.sides().iter().map(|side| side.intersect(Interval::new(-far, far))).collect();
        for k in usize::from(view.is_timeline())..2 {
            sides[axes[k]] = sides[axes[k]].intersect(frame[k]);
        }
        let shadow = self.shadow(set, &sides, axes);
        if !view.is_timeline() || shadow.vertices().is_empty() {
            return shadow.vertices().to_vec();
        }
        Polygon::rectangle(frame[0], extent(shadow.vertices())[0]).vertices().to_vec()
    }

    /// The shadow of the part of `set` within the finite box `sides`. The axes may be the same.
    pub(crate) fn shadow(&mut self, set: &Polytope, sides: &[Interval], axes: [usize; 2]) -> Polygon {
        if sides.iter().any(|side| side.is_empty()) {
            return Polygon::default();
        }
        let frame = Polygon::rectangle(sides[axes[0]], sides[axes[1]]);
        let visible = |cut: &Halfspace| {
            cut.normal.iter().enumerate().all(|(axis, &entry)| entry == 0.0 || axes.contains(&axis))
        };
        if set.cuts.iter().all(visible) {
            return set.cuts.iter().fold(frame, |polygon, cut| {
                let second = if axes[0] == axes[1] { 0.0 } else { cut.normal[axes[1]] };
                // Without the slack, rounding could lose a set of no width.
                let size: f64 =
                    cut.normal.iter().zip(sides).map(|(a, side)| a.abs() * side.magnitude()).sum();
                let offset = cut.offset + 8.0 * f64::EPSILON * size;
                polygon.clip(&Halfspace { normal: vec![cut.normal[axes[0]], second], offset })
            });
        }
        // The program's variables run from -1 to 1 across the box.
        let program = self.0.start(sides.len());
        let centre: Vec<f64> = sides.iter().map(|side| side.middle()).collect();
        for cut in &set.cuts {
            let row: Vec<f64> =
                cut.normal.iter().zip(sides).map(|(a, side)| a * side.width() / 2.0).collect();
            let size: f64 = cut.normal.iter().zip(sides).map(|(a, side)| a.abs() * side.magnitude()).sum();
            program.push(&row, Interval::new(f64::NEG_INFINITY, cut.slack(&centre) + 1e-14 * size));
        }
        let unit = Interval::new(-1.0, 1.0);
        let outline = Outline { lp: &mut self.0, axes, polygon: Polygon::rectangle(unit, unit) };
        let place =
            |corner: &[f64; 2]| [0, 1].map(|k| centre[axes[k]] + corner[k] * sides[axes[k]].width() / 2.0);
        Polygon::hull(outline.trace().vertices().iter().map(place).collect())
    }
}

/// What stands for infinity in a set that is seen out to `seen`.
pub(crate) fn far(set: &Polytope, seen: f64) -> f64 {
    let ends = set.bounds.sides().iter().flat_map(|side| [side.lower, side.upper]);
    let distances =
        set.cuts.iter().map(|cut| cut.offset / cut.normal.iter().fold(0.0, |most: f64, a| most.max(a.abs())));
    let largest = ends.chain(distances).map(f64::abs).filter(|&size| size < LARGEST).fold(seen, f64::max);
    FAR * if largest > 0.0 { largest } else { 1.0 }
}

pub(crate) fn extent<'a>(points: impl IntoIterator<Item = &'a [f64; 2]>) -> [Interval; 2] {
    points
        .into_iter()
        .fold([NOTHING; 2], |ranges, point| [0, 1].map(|k| ranges[k].hull(Interval::point(point[k]))))
}

/// Whether a convex shape leaves a corner of the view uncovered.
pub(crate) fn has_edge_within(shape: &[[f64; 2]], [x, y]: [Interval; 2]) -> bool {
    let view = Polygon::rectangle(x, y);
    let outside = |(p, q): (&[f64; 2], &[f64; 2])| {
        view.vertices().iter().any(|v| (q[0] - p[0]) * (v[1] - p[1]) < (q[1] - p[1]) * (v[0] - p[0]))
    };
    shape.iter().zip(shape.iter().cycle().skip(1)).any(outside)
}

/// A polygon that is cut down to the shadow by supporting lines.
struct Outline<'a> {
    lp: &'a mut Checker,
    axes: [usize; 2],
    polygon: Polygon,
}

impl Outline<'_> {
    fn trace(mut self) -> Polygon {
        let extremes = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]].map(|normal| self.support(normal));
        for index in 0..extremes.len() {
            if let (Some(from), Some(to)) = (extremes[index], extremes[(index + 1) % extremes.len()]) {
                self.probe(from, to, DEPTH);
            }
        }
        self.polygon
    }

    /// Looks for corners beyond the chord between two extreme points.
    fn probe(&mut self, from: [f64; 2], to: [f64; 2], depth: u32) {
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        if length < 1e-9 {
            return;
        }
        let normal = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
        if let Some(corner) = self.support(normal)
            && depth > 0
            && normal[0] * (corner[0] - from[0]) + normal[1] * (corner[1] - from[1]) > FLAT * length
        {
            self.probe(from, corner, depth - 1);
            self.probe(corner, to, depth - 1);
        }
    }

    /// Cuts along the supporting line with this normal, and returns a point where it touches.
    fn support(&mut self, normal: [f64; 2]) -> Option<[f64; 2]> {
        let mut objective = vec![0.0; self.lp.program().variables()];
        objective[self.axes[0]] += normal[0];
        objective[self.axes[1]] += normal[1];
        let Some(offset) = self.lp.maximize(&objective) else {
            self.polygon = Polygon::default();
            return None;
        };
        self.polygon = self.polygon.clip(&Halfspace { normal: normal.to_vec(), offset });
        self.lp.point().map(|point| self.axes.map(|axis| point[axis]))
    }
}
