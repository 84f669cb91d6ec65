//! The shape of a set that is known only by a test of its points.

use backreach::Interval;

use crate::figure::Shape;

/// Halvings that place an edge between two sampled points.
const HALVINGS: usize = 10;

/// An area of the page.
#[derive(Default)]
pub(crate) struct Patch {
    /// Convex polygons that make it up.
    pub(crate) pieces: Vec<Shape>,
    /// Lines along its edge.
    pub(crate) rim: Vec<Shape>,
}

impl Patch {
    /// The patch of a convex polygon, which may be empty.
    pub(crate) fn of(polygon: Shape) -> Self {
        let Some(&first) = polygon.first() else { return Self::default() };
        Self { rim: vec![[&polygon[..], &[first]].concat()], pieces: vec![polygon] }
    }

    /// The points of a frame for which `holds`, found along `lines` upright lines of `samples` points each.
    pub(crate) fn traced(
        [across, up]: [Interval; 2],
        (lines, samples): (usize, usize),
        mut holds: impl FnMut([f64; 2]) -> bool,
    ) -> Self {
        let met = spans(across, lines, |x| !spans(up, samples, |y| holds([x, y])).is_empty());
        let Some(across) = met.into_iter().reduce(Interval::hull) else { return Self::default() };
        // The lines crowd towards the ends, where a round shape turns fastest.
        let place = |line: usize| {
            let turn = std::f64::consts::PI * line as f64 / (lines - 1) as f64;
            (across.middle() - turn.cos() * across.width() / 2.0).clamp(across.lower, across.upper)
        };
        let found: Vec<_> =
            (0..lines).map(place).map(|x| (x, spans(up, samples, |y| holds([x, y])))).collect();
        let mut patch = Self::default();
        let mut chains: Vec<[Shape; 2]> = Vec::new();
        for (index, (x, spans)) in found.iter().enumerate() {
            if spans.len() != chains.len() {
                patch.close(&mut chains);
                // Where the number of spans changes, the new ones reach back to the line before.
                let from = if index > 0 && !found[index - 1].1.is_empty() { found[index - 1].0 } else { *x };
                chains.extend(spans.iter().map(|span| [vec![[from, span.lower]], vec![[from, span.upper]]]));
            }
            for ([lower, upper], span) in chains.iter_mut().zip(spans) {
                let (from_lower, from_upper) = (lower[lower.len() - 1], upper[upper.len() - 1]);
                patch.pieces.push(vec![from_lower, [*x, span.lower], [*x, span.upper], from_upper]);
                lower.push([*x, span.lower]);
                upper.push([*x, span.upper]);
            }
        }
        patch.close(&mut chains);
        patch
    }

    /// Joins each pair of a lower and an upper edge into a ring.
    fn close(&mut self, chains: &mut Vec<[Shape; 2]>) {
        for [lower, upper] in chains.drain(..) {
            self.rim.push(lower.iter().chain(upper.iter().rev()).chain(lower.first()).copied().collect());
        }
    }

    pub(crate) fn area(&self) -> f64 {
        self.pieces.iter().map(|piece| backreach_sets::Polygon::hull(piece.clone()).area()).sum()
    }
}

/// The stretches of a range on which `holds`.
fn spans(range: Interval, samples: usize, mut holds: impl FnMut(f64) -> bool) -> Vec<Interval> {
    let place = |index: usize| range.lower + range.width() * index as f64 / samples as f64;
    let (mut spans, mut start) = (Vec::new(), holds(range.lower).then_some(range.lower));
    for index in 1..=samples {
        let was_inside = start.is_some();
        if holds(place(index)) == was_inside {
            continue;
        }
        let mut edge = Interval::new(place(index - 1), place(index));
        for _ in 0..HALVINGS {
            let middle = edge.middle();
            *if holds(middle) == was_inside { &mut edge.lower } else { &mut edge.upper } = middle;
        }
        match start.take() {
            Some(start) => spans.push(Interval::new(start, edge.lower)),
            None => start = Some(edge.upper),
        }
    }
    spans.extend(start.map(|start| Interval::new(start, range.upper)));
    spans
}
