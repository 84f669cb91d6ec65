//! A test for any implementation of [`Dynamics`].

use backreach_numeric::{Form, Forms, Interval};

use crate::{Dynamics, Look, Stepper};

/// The boxes that are tried, and the points in each.
const BOXES: usize = 24;
const POINTS: usize = 24;

/// Checks that a plant's enclosures hold its own steps, on boxes from all of `domain` down to nearly a point, and
/// returns the number of steps checked. `domain` is a finite box of arguments, and `tolerance` is the error that
/// [`step`](crate::Stepper::step) may have, relative to the larger of a state and one. The stretches of a
/// continuous plant must cover the period in order, and hold what it traces.
///
/// It samples, so it finds mistakes and proves nothing.
///
/// # Errors
/// The first disagreement, in words.
pub fn check(plant: &dyn Dynamics, domain: &[Interval], tolerance: f64) -> Result<usize, String> {
    let dimensions = plant.dimensions();
    if domain.len() != dimensions.arguments() {
        return Err(format!(
            "the domain has {} sides, but a step has {} arguments",
            domain.len(),
            dimensions.arguments()
        ));
    }
    let (mut stepper, mut shares, mut checked) = (plant.stepper(), Shares(0), 0);
    for index in 0..BOXES {
        let sides: Vec<Interval> =
            domain.iter().map(|&side| shares.part(side, 0.5_f64.powi(index as i32))).collect();
        let (mut forms, mut next) = (Forms::default(), Vec::new());
        let arguments: Vec<Form> = sides.iter().map(|&side| forms.variable(side)).collect();
        if stepper.enclose(&mut forms, &arguments, &mut next).is_err() {
            continue;
        } else if next.len() != dimensions.states {
            return Err(format!("`enclose` gave {} forms for {} states", next.len(), dimensions.states));
        }
        if plant.is_continuous() {
            let symbols: Vec<f64> = sides.iter().map(|_| shares.symbol()).collect();
            check_sweep(&mut *stepper, &mut forms, &arguments, &symbols, tolerance)?;
        }
        let (image, mut reached) = (plant.image(&sides), vec![0.0; dimensions.states]);
        for _ in 0..POINTS {
            let symbols: Vec<f64> = sides.iter().map(|_| shares.symbol()).collect();
            let point: Vec<f64> = arguments.iter().map(|&form| forms.get(form).at(&symbols)).collect();
            stepper.step(&point, &mut reached);
            let near: Vec<Interval> = reached.iter().map(|&x| near(x, tolerance)).collect();
            for (i, &form) in next.iter().enumerate() {
                let enclosed = at_symbols(&forms, form, &symbols);
                for (name, range) in [("enclose", enclosed), ("image", image[i])] {
                    if misses(range, reached[i], tolerance) {
                        return Err(format!(
                            "from {point:?}, state {i} becomes {}, but `{name}` gives {range:?}",
                            reached[i]
                        ));
                    }
                }
            }
            let before = plant.preimage(&near, &sides[dimensions.states..]).unwrap_or_default();
            if before.iter().zip(&point).any(|(side, &x)| !side.contains(x)) {
                return Err(format!("{point:?} leads to {reached:?}, but `preimage` gives {before:?}"));
            }
            checked += 1;
        }
    }
    if checked == 0 { Err("`enclose` failed on every box".into()) } else { Ok(checked) }
}

/// Checks the run with these values of the symbols, on stretches down to an eighth of the period.
fn check_sweep(
    stepper: &mut dyn Stepper,
    forms: &mut Forms,
    arguments: &[Form],
    symbols: &[f64],
    tolerance: f64,
) -> Result<(), String> {
    let (mut stretches, mut covered, mut in_order) = (Vec::new(), 0.0, true);
    let mut visit = |forms: &mut Forms, states: &[Form], stretch: Interval| {
        stretches
            .push((stretch, states.iter().map(|&form| at_symbols(forms, form, symbols)).collect::<Vec<_>>()));
        in_order &= stretch.lower == covered;
        if stretch.width() > 0.125 {
            return Look::Closer;
        }
        covered = stretch.upper;
        Look::Onward
    };
    let swept = stepper.sweep(forms, arguments, &mut Vec::new(), &mut visit);
    swept.map_err(|reason| format!("`sweep` fails where `enclose` does not: {reason}"))?;
    if !in_order || covered != 1.0 {
        return Err("the stretches of `sweep` do not cover the period in order".into());
    }
    let point: Vec<f64> = arguments.iter().map(|&form| forms.get(form).at(symbols)).collect();
    for (stretch, ranges) in stretches.iter().step_by(stretches.len().div_ceil(POINTS)) {
        let mut state = vec![0.0; ranges.len()];
        for share in [stretch.lower, stretch.middle(), stretch.upper] {
            stepper.trace(&point, share, &mut state);
            if state.iter().zip(ranges).any(|(&x, &range)| misses(range, x, tolerance)) {
                return Err(format!(
                    "from {point:?}, the state after {share} of the period is {state:?}, but `sweep` gives {ranges:?}"
                ));
            }
        }
    }
    Ok(())
}

/// A form's range where its first symbols have these values.
fn at_symbols(forms: &Forms, form: Form, symbols: &[f64]) -> Interval {
    let at_point = forms.get(form).leading(symbols.len());
    Interval::around(at_point.at(symbols), at_point.error).intersect(forms.range(form))
}

/// The range's ends may have crossed, since a symbol at its end can stand for a point just outside the box.
fn misses(range: Interval, x: f64, tolerance: f64) -> bool {
    let near = near(x, tolerance);
    x.is_nan() || range.lower > near.upper || range.upper < near.lower
}

fn near(x: f64, tolerance: f64) -> Interval {
    Interval::around(x, tolerance * x.abs().max(1.0))
}

/// A fixed, well-mixed sequence of numbers in `[0, 1)`.
struct Shares(u64);

impl Shares {
    fn next(&mut self) -> f64 {
        self.0 += 1;
        ((self.0 * self.0) as f64 * std::f64::consts::SQRT_2).fract()
    }

    /// A value in `[-1, 1]`, often at an end, where mistakes show first.
    fn symbol(&mut self) -> f64 {
        (3.0 * self.next() - 1.5).clamp(-1.0, 1.0)
    }

    /// A part of `side` with this share of its width.
    fn part(&mut self, side: Interval, share: f64) -> Interval {
        let lower = side.lower + self.next() * (1.0 - share) * side.width();
        Interval::new(lower, lower + share * side.width())
    }
}
