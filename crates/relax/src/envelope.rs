//! Lines around one activation over an interval.
//!
//! Everything rests on proving the offsets for any given slope, as [`band`] does. Slopes are then free to be
//! chosen by inexact arithmetic.

use backreach_network::{Activation, Curvature};
use backreach_numeric::round::TINY;
use backreach_numeric::{Interval, Line, LinePair};

/// The activation itself, if it is exactly one line over `range`, with the stretch on which that holds.
#[inline]
pub(crate) fn straight(activation: Activation, range: Interval) -> Option<(Line, Interval)> {
    const INFINITY: f64 = f64::INFINITY;
    match activation {
        Activation::Identity => Some((Line::new(1.0, 0.0), Interval::ALL)),
        Activation::Relu if range.upper <= 0.0 => Some((Line::new(0.0, 0.0), Interval::new(-INFINITY, 0.0))),
        Activation::Relu if range.lower >= 0.0 => Some((Line::new(1.0, 0.0), Interval::new(0.0, INFINITY))),
        Activation::Relu => None,
        _ => straight_piece(activation, range),
    }
}

fn straight_piece(activation: Activation, range: Interval) -> Option<(Line, Interval)> {
    let mut start = f64::NEG_INFINITY;
    for piece in activation.pieces() {
        if range.upper <= piece.end {
            // A function that may jump at the start of a piece takes its value there from the one before.
            let inside = range.lower > start || (range.lower == start && activation.is_piecewise_linear());
            let holds = inside && piece.curvature == Curvature::Straight;
            return holds.then(|| (piece_line(activation, range.upper), Interval::new(start, piece.end)));
        }
        start = piece.end;
    }
    None
}

/// The line of the straight piece that holds `z`. Each is flat or passes through the origin, so this is exact.
fn piece_line(activation: Activation, z: f64) -> Line {
    let slope = activation.derivative(z);
    Line::new(slope, if slope == 0.0 { activation.value(z) } else { 0.0 })
}

/// The values that the activation takes over `range`, which may be infinite.
#[inline]
pub(crate) fn image(activation: Activation, range: Interval) -> Interval {
    match activation {
        Activation::Identity => range,
        Activation::Relu => Interval::new(range.lower.max(0.0), range.upper.max(0.0)),
        Activation::Clip { lower, upper } => {
            Interval::new(range.lower.max(lower).min(upper), range.upper.min(upper).max(lower))
        }
        _ => curved_image(activation, range),
    }
}

fn curved_image(activation: Activation, range: Interval) -> Interval {
    let end = |z: f64| match (activation.value(z), activation.allowance(z.abs())) {
        (value, allowance) if value.is_finite() && allowance.is_finite() => {
            Interval::point(value).widen(allowance)
        }
        _ => Interval::ALL,
    };
    if activation.is_monotone() {
        Interval::new(end(range.lower).lower, end(range.upper).upper)
    } else if let Some((bottom, floor)) = valley(activation) {
        let ends = end(range.lower).hull(end(range.upper));
        let lower = if bottom.intersect(range).is_empty() { ends.lower.max(floor) } else { floor };
        Interval::new(lower, ends.upper)
    } else if range.is_finite() {
        band(activation, range, 0.0).offsets
    } else {
        Interval::ALL
    }
}

/// For an activation that falls and then rises: a stretch that holds the turn, and a bound on its least value.
fn valley(activation: Activation) -> Option<(Interval, f64)> {
    match activation {
        Activation::Silu => Some((Interval::new(-1.278466, -1.278463), -0.278464542762)),
        Activation::Gelu => Some((Interval::new(-0.751793, -0.751790), -0.169971207481)),
        Activation::GeluTanh => Some((Interval::new(-0.752463, -0.752460), -0.170040750572)),
        Activation::Mish => Some((Interval::new(-1.192433, -1.192430), -0.308843413018)),
        Activation::HardSwish => Some((Interval::point(-1.5), -0.375)),
        _ => None,
    }
}

/// The range of `f(z) - slope · z`, and where its ends are taken.
pub(crate) struct Band {
    pub(crate) offsets: Interval,
    lowest_at: f64,
    highest_at: f64,
}

impl Band {
    fn include(&mut self, z: f64, values: Interval) {
        if values.lower < self.offsets.lower {
            (self.offsets.lower, self.lowest_at) = (values.lower, z);
        }
        if values.upper > self.offsets.upper {
            (self.offsets.upper, self.highest_at) = (values.upper, z);
        }
    }
}

/// Encloses `f(z) - slope · z`, where `value` is within `error` of `f(z)`.
#[inline]
fn excess(slope: f64, z: f64, value: f64, error: f64) -> Interval {
    Interval::around(value - slope * z, error + 2.0 * f64::EPSILON * (value.abs() + (slope * z).abs()) + TINY)
}

/// Proves the offsets between which the activation lies, over a finite `range`, for lines of this slope.
pub(crate) fn band(activation: Activation, range: Interval, slope: f64) -> Band {
    let offsets = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
    let mut band = Band { offsets, lowest_at: range.lower, highest_at: range.lower };
    let curve = |z: f64| excess(slope, z, activation.value(z), activation.allowance(z.abs()));
    let mut start = range.lower;
    band.include(start, curve(start));
    for piece in activation.pieces() {
        let end = piece.end.min(range.upper);
        if end <= start {
            continue;
        }
        if piece.curvature == Curvature::Straight {
            let line = piece_line(activation, end);
            [start, end].into_iter().for_each(|z| band.include(z, excess(slope, z, line.at(z), 0.0)));
        } else {
            // On one side the ends bound a curved piece, and on the other any of its tangents does.
            let stretch = Interval::new(start, end);
            let touch = touching_point(activation, stretch, slope, piece.curvature);
            let tilt = Interval::point(activation.derivative(touch)).widen(activation.allowance(1.0))
                - Interval::point(slope);
            let steps = stretch - Interval::point(touch);
            let tangent = curve(touch) + steps.scale(tilt.lower).hull(steps.scale(tilt.upper));
            band.include(end, curve(end));
            band.include(
                touch,
                Interval::point(if piece.curvature == Curvature::Convex {
                    tangent.lower
                } else {
                    tangent.upper
                }),
            );
        }
        start = end;
    }
    band
}

/// About where a curved piece has the given slope, or the end that comes closest.
fn touching_point(activation: Activation, stretch: Interval, slope: f64, curvature: Curvature) -> f64 {
    let sign = if curvature == Curvature::Convex { 1.0 } else { -1.0 };
    // tanh' = 1 / cosh², and the sigmoid is a scaled tanh.
    let inverse = |slope: f64| -sign * libm::acosh(1.0 / slope.clamp(f64::MIN_POSITIVE, 1.0).sqrt());
    let point = match activation {
        Activation::Tanh => inverse(slope),
        Activation::Sigmoid => 2.0 * inverse(4.0 * slope),
        Activation::Softsign => -sign * (1.0 / slope.clamp(f64::MIN_POSITIVE, 1.0).sqrt() - 1.0),
        // The derivative at the kink is that of the flat piece, whose line is no tangent of the parabola.
        Activation::HardSwish => (3.0 * slope - 1.5).max((-3.0f64).next_up()),
        _ => rising_root(|z| sign * (activation.derivative(z) - slope), stretch),
    };
    point.max(stretch.lower).min(stretch.upper)
}

/// The root of an increasing function, by secant steps that alternate with bisection.
fn rising_root(function: impl Fn(f64) -> f64, stretch: Interval) -> f64 {
    let (mut low, mut high) = (stretch.lower, stretch.upper);
    let (mut at_low, mut at_high) = (function(low), function(high));
    let goal = 1e-5 * (at_high - at_low) / stretch.width().max(1.0);
    for round in 0..80 {
        if -at_low <= goal || at_high <= goal {
            break;
        }
        let share = if round % 2 == 0 { at_low / (at_low - at_high) } else { 0.5 };
        let z = low + share * (high - low);
        match function(z) {
            value if value < 0.0 => (low, at_low) = (z, value),
            value => (high, at_high) = (z, value),
        }
    }
    if -at_low < at_high { low } else { high }
}

/// Whether a chord of this length has a slope that is not lost in values with this `allowance`.
#[inline]
fn is_measurable(run: f64, allowance: f64) -> bool {
    run > 1e6 * allowance + TINY
}

/// The slope of the chord over a finite `range`, or of the tangent where that is too short to measure.
pub(crate) fn chord_slope(activation: Activation, range: Interval) -> f64 {
    let rise = activation.value(range.upper) - activation.value(range.lower);
    let measurable = is_measurable(range.width(), activation.allowance(range.magnitude()));
    if measurable { rise / range.width() } else { activation.derivative(range.middle()) }
}

/// The chord over a ReLU whose finite range has zero inside.
#[inline]
pub(crate) fn relu_chord(range: Interval) -> Line {
    relu_lines(range).upper
}

/// The lines that enclose the least area over a finite `range`, as CROWN chooses them.
#[inline]
pub(crate) fn lines(activation: Activation, range: Interval) -> LinePair {
    if activation == Activation::Relu {
        relu_lines(range)
    } else if let Some((line, _)) = straight(activation, range) {
        LinePair { lower: line, upper: line }
    } else {
        one_piece_lines(activation, range).unwrap_or_else(|| curved_lines(activation, range))
    }
}

/// Which side a neuron is on cannot be predicted, so this does not branch.
#[inline]
fn relu_lines(range: Interval) -> LinePair {
    let flag = |holds: bool| f64::from(u8::from(holds));
    let (below, above) = (range.lower * flag(range.lower < 0.0), range.upper * flag(range.upper > 0.0));
    // A decided neuron gets a slope of exactly 0 or 1.
    let slope = above / (above - below + flag(above == below));
    let margin = flag((below < 0.0) & (above > 0.0)) * (4.0 * f64::EPSILON * (above - below) + TINY);
    LinePair { lower: Line::new(flag(above > -below), 0.0), upper: Line::new(slope, margin - slope * below) }
}

/// The chord and the tangent in the middle, if `range` is inside one curved piece and long enough to measure.
fn one_piece_lines(activation: Activation, range: Interval) -> Option<LinePair> {
    let pieces = activation.pieces();
    let piece =
        pieces.iter().find(|piece| range.lower <= piece.end).filter(|piece| range.upper <= piece.end)?;
    let (middle, allowance) = (range.middle(), activation.allowance(range.magnitude()));
    is_measurable(range.width(), allowance).then_some(())?;
    let [first, centre, last] = [range.lower, middle, range.upper].map(|z| activation.value(z));
    let (chord, tangent) = ((last - first) / range.width(), activation.derivative(middle));
    let ends = excess(chord, range.lower, first, allowance).hull(excess(chord, range.upper, last, allowance));
    let touch = excess(tangent, middle, centre, allowance + activation.allowance(1.0) * range.width());
    match piece.curvature {
        Curvature::Convex => {
            Some(LinePair { lower: Line::new(tangent, touch.lower), upper: Line::new(chord, ends.upper) })
        }
        Curvature::Concave => {
            Some(LinePair { lower: Line::new(chord, ends.lower), upper: Line::new(tangent, touch.upper) })
        }
        Curvature::Straight => None,
    }
}

fn curved_lines(activation: Activation, range: Interval) -> LinePair {
    let middle = range.middle();
    let mut best =
        LinePair { lower: Line::new(0.0, f64::NEG_INFINITY), upper: Line::new(0.0, f64::INFINITY) };
    let mut offer = |slope: f64| {
        let band = band(activation, range, slope);
        let (lower, upper) = (Line::new(slope, band.offsets.lower), Line::new(slope, band.offsets.upper));
        best.lower = if lower.at(middle) > best.lower.at(middle) { lower } else { best.lower };
        best.upper = if upper.at(middle) < best.upper.at(middle) { upper } else { best.upper };
        band
    };
    let chord = offer(chord_slope(activation, range));
    offer(activation.derivative(middle));
    if activation.pieces().iter().any(|piece| range.lower < piece.end && piece.end < range.upper) {
        // Across a bend, the envelope runs from an end to a point of contact beyond the middle.
        for (mut contact, upper) in [(chord.lowest_at, false), (chord.highest_at, true)] {
            for _ in 0..2 {
                let side = if contact > middle { (range.lower, contact) } else { (contact, range.upper) };
                let band = offer(chord_slope(activation, Interval::new(side.0, side.1)));
                contact = if upper { band.highest_at } else { band.lowest_at };
            }
        }
    }
    best
}

/// Calls `visit` with each side of the convex hull of a piecewise linear activation's graph over a finite
/// `range`: its slope, and the proven offsets, of which the one for the other side is infinite.
pub(crate) fn hull_sides(activation: Activation, range: Interval, mut visit: impl FnMut(f64, Interval)) {
    let mut corners = [range.lower; 4];
    let mut count = 1;
    for end in activation.pieces().map(|piece| piece.end.min(range.upper)) {
        if end > corners[count - 1] {
            corners[count] = end;
            count += 1;
        }
    }
    // Between corners the activation is straight, so they bound it.
    let (corners, allowance) = (&corners[..count], activation.allowance(range.magnitude()));
    let values: [f64; 4] = std::array::from_fn(|k| activation.value(corners[k.min(count - 1)]));
    for (i, j) in (0..count).flat_map(|i| (i + 1..count).map(move |j| (i, j))) {
        let run = corners[j] - corners[i];
        let slope = if is_measurable(run, allowance) {
            (values[j] - values[i]) / run
        } else {
            activation.derivative(corners[j])
        };
        let height = |k: usize| values[k] - slope * corners[k];
        let others = || (0..count).filter(|&k| k != i && k != j);
        let (above, below) =
            (others().all(|k| height(k) <= height(i)), others().all(|k| height(k) >= height(i)));
        if above || below {
            let offset = |k: usize| excess(slope, corners[k], values[k], allowance);
            let offsets = (1..count).map(offset).fold(offset(0), Interval::hull);
            let lower = if below { offsets.lower } else { f64::NEG_INFINITY };
            visit(slope, Interval::new(lower, if above { offsets.upper } else { f64::INFINITY }));
        }
    }
}

/// The kink inside `range` that is nearest to its middle.
pub(crate) fn central_kink(activation: Activation, range: Interval) -> Option<f64> {
    let inside = activation
        .pieces()
        .into_iter()
        .map(|piece| piece.end)
        .filter(|&z| range.lower < z && z < range.upper);
    inside.min_by(|a, b| (a - range.middle()).abs().total_cmp(&(b - range.middle()).abs()))
}
