//! The look of each thing that is drawn. Targets are red, the goal green and the initial set amber;
//! steps run from indigo to
//! olive, getting lighter, so that their order survives printing in grey.

use crate::Style;

pub(crate) const NEUTRAL: [u8; 3] = [110, 110, 110];
pub(crate) const TARGET: Style = solid([204, 37, 41], 0.2, 1.5);
pub(crate) const SHADOW: Style = dashed(TARGET.colour, 1.2);
pub(crate) const GOAL: Style = solid([30, 140, 70], 0.25, 1.5);
pub(crate) const BAND: Style = solid([33, 102, 196], 0.22, 0.0);
pub(crate) const VIOLATION: Style = dot(TARGET.colour, 9.0);
pub(crate) const INITIAL: Style = solid([222, 135, 0], 0.22, 1.5);
pub(crate) const REGION: Style = dashed([60, 60, 60], 1.2);
pub(crate) const REACHABLE: Style = solid([33, 102, 196], 0.1, 0.7);
pub(crate) const RUN: Style = solid([135, 145, 160], 0.0, 0.6);
pub(crate) const COUNTEREXAMPLE: Style = solid([20, 20, 20], 0.0, 1.8);
pub(crate) const EXIT: Style = solid([150, 45, 170], 0.0, 1.8);
pub(crate) const SAMPLE: Style = dot([25, 25, 25], 1.5);
pub(crate) const WITNESS: Style = dot([25, 25, 25], 3.2);

const RAMP: [[u8; 3]; 5] = [[66, 36, 140], [33, 102, 196], [15, 155, 176], [58, 170, 90], [170, 180, 20]];

/// The colour of one of `count` steps.
pub(crate) fn step(index: usize, count: usize) -> [u8; 3] {
    let place = index as f64 / (count.max(2) - 1) as f64 * (RAMP.len() - 1) as f64;
    let below = (place as usize).min(RAMP.len() - 2);
    std::array::from_fn(|channel| {
        let (from, to) = (f64::from(RAMP[below][channel]), f64::from(RAMP[below + 1][channel]));
        (from + (to - from) * (place - below as f64)).round() as u8
    })
}

/// Outlines thin out as cells multiply, or they would merge into a blot.
pub(crate) fn cells(colour: [u8; 3], count: usize) -> Style {
    solid(colour, 0.3, (2.0 / (count as f64).cbrt()).clamp(0.15, 1.0))
}

/// The fill of one of many steps, and beneath it a pale edge of which only the rim stays in sight.
pub(crate) fn stacked(colour: [u8; 3]) -> [Style; 2] {
    [solid(colour.map(|channel| 255 - (255 - channel) / 3), 0.0, 1.3), solid(colour, 1.0, 0.0)]
}

pub(crate) fn inner(colour: [u8; 3]) -> Style {
    solid(colour, 0.45, 0.0)
}

/// A pale tint, so that the cells stand out against it.
pub(crate) fn partition(colour: [u8; 3]) -> Style {
    solid(colour.map(|channel| 255 - (255 - channel) / 3), 0.0, 0.5)
}

pub(crate) fn bounds(colour: [u8; 3]) -> Style {
    dashed(colour, 0.9)
}

pub(crate) const fn dot(colour: [u8; 3], diameter: f64) -> Style {
    solid(colour, 0.0, diameter)
}

pub(crate) const fn solid(colour: [u8; 3], fill: f64, stroke: f64) -> Style {
    Style { colour, fill, stroke, dashed: false }
}

const fn dashed(colour: [u8; 3], stroke: f64) -> Style {
    Style { colour, fill: 0.0, stroke, dashed: true }
}
