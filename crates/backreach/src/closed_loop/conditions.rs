//! The conditions of a hazard: at a point, and as half-spaces over a box.

use backreach_numeric::round::TINY;
use backreach_numeric::{Form, Forms, Interval};
use backreach_plant::Stepper;
use backreach_sets::{Face, Halfspace};

use super::ClosedLoop;

/// A stepper for the conditions of each hazard that has some.
pub(super) fn steppers<'a>(system: &'a ClosedLoop<'a>) -> Vec<Option<Box<dyn Stepper + 'a>>> {
    let last = system.hazards.iter().rposition(|hazard| hazard.conditions.is_some());
    let hazards = &system.hazards[..last.map_or(0, |last| last + 1)];
    hazards.iter().map(|hazard| hazard.conditions.as_ref().map(|conditions| conditions.stepper())).collect()
}

/// Measures how far points are from hazards, in arithmetic that rounds to nearest.
pub(crate) struct Depth<'a> {
    system: &'a ClosedLoop<'a>,
    steppers: Vec<Option<Box<dyn Stepper + 'a>>>,
    values: Vec<f64>,
}

impl<'a> Depth<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        Self { system, steppers: steppers(system), values: Vec::new() }
    }

    /// The most by which a state fails a condition. It is at most zero if all are met, and infinite if one is
    /// undefined.
    pub(super) fn of_conditions(&mut self, hazard: usize, state: &[f64]) -> f64 {
        self.values.clear();
        let own = &self.system.hazards[hazard];
        if let (Some(conditions), Some(Some(stepper))) = (&own.conditions, self.steppers.get_mut(hazard)) {
            self.values.resize(conditions.len(), 0.0);
            stepper.step(state, &mut self.values);
            self.values
                .iter_mut()
                .for_each(|value| *value = if value.is_nan() { f64::INFINITY } else { *value * own.sign() });
        }
        self.values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The most by which a state lies beyond a side of a hazard, where each axis has this unit. It is at most zero
    /// inside.
    pub(crate) fn margin(&mut self, hazard: usize, state: &[f64], units: &[f64]) -> f64 {
        self.worst_side(hazard, state, units).0
    }

    /// The gradient of the [margin](Self::margin).
    pub(crate) fn gradient(&mut self, hazard: usize, state: &[f64], units: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; state.len()];
        match self.worst_side(hazard, state, units).1 {
            Side::Face(face) => gradient[face.axis] = face.sign() / units[face.axis],
            Side::Cut(index) => {
                let normal = &self.system.hazards[hazard].set.cuts[index].normal;
                gradient = normal.iter().map(|a| a / length(normal, units)).collect();
            }
            Side::Condition(index) => {
                gradient = self
                    .system
                    .tangent_cuts(hazard, state)
                    .into_iter()
                    .nth(index)
                    .map_or(gradient, |cut| cut.normal);
            }
        }
        gradient
    }

    fn worst_side(&mut self, hazard: usize, state: &[f64], units: &[f64]) -> (f64, Side) {
        self.of_conditions(hazard, state);
        let set = &self.system.hazards[hazard].set;
        let beyond =
            |face: Face| (face.sign() * state[face.axis] - face.reach(set.bounds.sides())) / units[face.axis];
        let faces = Face::all(state.len()).map(|face| (beyond(face), Side::Face(face)));
        let cuts = set
            .cuts
            .iter()
            .enumerate()
            .map(|(index, cut)| (-cut.slack(state) / length(&cut.normal, units), Side::Cut(index)));
        let conditions =
            self.values.iter().enumerate().map(|(index, &value)| (value, Side::Condition(index)));
        let known =
            |(margin, side): (f64, Side)| (if margin.is_nan() { f64::INFINITY } else { margin }, side);
        faces
            .chain(cuts)
            .chain(conditions)
            .map(known)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((0.0, Side::Cut(0)))
    }
}

#[derive(Clone, Copy)]
enum Side {
    Face(Face),
    Cut(usize),
    Condition(usize),
}

fn length(normal: &[f64], units: &[f64]) -> f64 {
    normal.iter().zip(units).map(|(a, unit)| a.abs() * unit).sum::<f64>().max(f64::MIN_POSITIVE)
}

impl ClosedLoop<'_> {
    /// The tangents of a hazard's conditions at a state. They hold nowhere else, so they serve searches only.
    pub(super) fn tangent_cuts(&self, hazard: usize, state: &[f64]) -> Vec<Halfspace> {
        let hazard = &self.hazards[hazard];
        let Some(conditions) = &hazard.conditions else { return Vec::new() };
        let (mut values, mut jacobian) =
            (vec![0.0; conditions.len()], vec![0.0; conditions.len() * state.len()]);
        let mut stepper = conditions.stepper();
        stepper.step(state, &mut values);
        stepper.jacobian(state, &mut jacobian);
        let cut = |(value, slopes): (&f64, &[f64])| {
            let normal: Vec<f64> = slopes.iter().map(|slope| hazard.sign() * slope).collect();
            let offset = normal.iter().zip(state).map(|(a, x)| a * x).sum::<f64>() - hazard.sign() * value;
            Halfspace { normal, offset }
        };
        values.iter().zip(jacobian.chunks(state.len())).map(cut).collect()
    }

    /// Half-spaces that hold every state of a box which meets a hazard's conditions.
    pub(crate) fn outer_cuts(&self, hazard: usize, sides: &[Interval]) -> Vec<Halfspace> {
        let failing = self.sufficient_cuts(hazard, -1.0, sides).unwrap_or_default();
        let complement = |cut: Halfspace| Halfspace {
            normal: cut.normal.iter().map(|a| -a).collect(),
            offset: -cut.offset,
        };
        failing.into_iter().flatten().map(complement).collect()
    }

    /// Half-spaces within which every state of a box meets them, if some are found.
    pub(crate) fn inner_cuts(&self, hazard: usize, sides: &[Interval]) -> Option<Vec<Halfspace>> {
        self.sufficient_cuts(hazard, 1.0, sides)?.into_iter().collect()
    }

    /// For each condition, a half-space in which `sign` times its value is below zero.
    fn sufficient_cuts(
        &self,
        hazard: usize,
        sign: f64,
        sides: &[Interval],
    ) -> Option<Vec<Option<Halfspace>>> {
        let hazard = &self.hazards[hazard];
        let Some(conditions) = &hazard.conditions else { return Some(Vec::new()) };
        let (mut forms, mut values) = (Forms::default(), Vec::new());
        let state: Vec<Form> = sides
            .iter()
            .map(|&side| side.is_finite().then(|| forms.variable(side)))
            .collect::<Option<_>>()?;
        conditions.stepper().enclose(&mut forms, &state, &mut values).ok()?;
        let cut = |value: Form| {
            let signed = forms.sum(0.0, [(value, sign * hazard.sign())].into_iter());
            let (normal, offset) = forms.get(signed).leading(sides.len()).sufficient(-TINY, sides);
            (offset.is_finite() && normal.iter().all(|a| a.is_finite()))
                .then_some(Halfspace { normal, offset })
        };
        Some(values.into_iter().map(cut).collect())
    }
}
