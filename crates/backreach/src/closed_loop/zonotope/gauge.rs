//! What a zonotope's constraints prove: whether it meets a set, from which first states, and how far it reaches.

use backreach_lp::{Checker, Simplex};
use backreach_numeric::round::add_up;
use backreach_numeric::{Empty, Form, Interval};
use backreach_plant::Stepper;
use backreach_sets::{Face, Polytope};

use super::{AT_MOST_ZERO, Gains, Patch, Shear, View, WHOLE, allowed_values, corner, part_of};
use crate::closed_loop::{ClosedLoop, Work, conditions};

/// Where some states lie that are not proven to miss a set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    /// All of them are in it.
    Inside,
    /// Some may be.
    Across,
}

pub(crate) struct Gauge<'a> {
    system: &'a ClosedLoop<'a>,
    conditions: Vec<Option<Box<dyn Stepper + 'a>>>,
    lp: Checker,
    /// For each side of the last set that the states may cross, a form that is at most zero within it.
    slacks: Vec<Form>,
    /// The hazard of that set, if its conditions are among them.
    curved: Option<usize>,
    /// Why a condition of that set could not be enclosed.
    pub(crate) undefined: Option<String>,
    values: Vec<Form>,
    objective: Vec<f64>,
    effort: u64,
}

impl<'a> Gauge<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        Self {
            system,
            conditions: conditions::steppers(system),
            lp: Checker::new(&Simplex),
            slacks: Vec::new(),
            curved: None,
            undefined: None,
            values: Vec::new(),
            objective: Vec::new(),
            effort: 0,
        }
    }

    /// Where the states lie against a hazard.
    pub(crate) fn meet(&mut self, view: &mut View<'_>, hazard: usize) -> Result<Place, Empty> {
        let place = self.place(view, &self.system.hazards[hazard].set, Some(hazard))?;
        self.load(view)?;
        Ok(place)
    }

    /// Where they lie against a polytope and the conditions of a hazard, by each side alone.
    pub(crate) fn place(
        &mut self,
        view: &mut View<'_>,
        set: &Polytope,
        hazard: Option<usize>,
    ) -> Result<Place, Empty> {
        let (forms, state, sides) = (&mut *view.forms, view.state, set.bounds.sides());
        self.effort += 50 * state.len() as u64;
        state
            .iter()
            .zip(sides)
            .try_for_each(|(&form, &side)| forms.range(form).intersect(side).nonempty().map(drop))?;
        // The boundary of a way out is not part of it.
        let open = hazard.is_some_and(|hazard| self.system.hazards[hazard].role.is_way_out());
        let within = if open { Interval::new(f64::NEG_INFINITY, 0.0_f64.next_down()) } else { AT_MOST_ZERO };
        self.values.clear();
        for face in Face::all(state.len()) {
            let (form, limit) = (state[face.axis], face.reach(sides));
            if (Face { axis: 0, ..face }).reach(&[forms.range(form)]) >= limit && limit.is_finite() {
                self.values.push(forms.linear(-limit, [(form, face.sign())].into_iter()));
            }
        }
        let cuts = set
            .cuts
            .iter()
            .map(|cut| forms.linear(-cut.offset, state.iter().copied().zip(cut.normal.iter().copied())));
        self.values.extend(cuts);
        self.values
            .iter()
            .try_for_each(|&value| forms.range(value).intersect(within).nonempty().map(drop))?;
        self.push_conditions(view, hazard);
        self.slacks.clear();
        for &value in &self.values {
            let range = view.forms.range(value);
            range.intersect(within).nonempty()?;
            self.slacks.extend((!within.encloses(range)).then_some(value));
        }
        Ok(if self.slacks.is_empty() && self.undefined.is_none() { Place::Inside } else { Place::Across })
    }

    fn push_conditions(&mut self, view: &mut View<'_>, hazard: Option<usize>) {
        (self.curved, self.undefined) = (None, None);
        let Some((hazard, Some(stepper))) =
            hazard.and_then(|hazard| Some((hazard, self.conditions.get_mut(hazard)?)))
        else {
            return;
        };
        let (first, sign) = (self.values.len(), self.system.hazards[hazard].sign());
        self.curved = Some(hazard);
        if let Err(undefined) = stepper.enclose(view.forms, view.state, &mut self.values) {
            self.undefined = Some(undefined.to_string());
            self.values.truncate(first);
        }
        self.values[first..]
            .iter_mut()
            .for_each(|value| *value = view.forms.linear(0.0, [(*value, sign)].into_iter()));
    }

    /// The most by which the value of a side of the last set is in doubt.
    pub(crate) fn doubt(&self, view: &View<'_>) -> f64 {
        let widths = self.slacks.iter().map(|&slack| view.forms.range(slack).width());
        widths.fold(if self.undefined.is_some() { f64::INFINITY } else { 0.0 }, f64::max)
    }

    /// Fails if no values of the symbols meet all constraints.
    pub(crate) fn check(&mut self, view: &View<'_>) -> Result<(), Empty> {
        self.slacks.clear();
        self.load(view)
    }

    /// Builds the LP of the constraints and the sides of the last set, if there are several, and checks it.
    fn load(&mut self, view: &View<'_>) -> Result<(), Empty> {
        if view.constraints.len() + self.slacks.len() > 1 {
            self.build(view)?;
            self.lp.bound(&[], f64::NEG_INFINITY)?;
        }
        Ok(())
    }

    fn build(&mut self, view: &View<'_>) -> Result<(), Empty> {
        let program = self.lp.start(view.forms.symbols().max(1));
        for form in view.constraints.iter().chain(&self.slacks).map(|&slack| view.forms.get(slack)) {
            program.push(form.coefficients, form.necessary(AT_MOST_ZERO));
            self.effort += 8 * form.coefficients.len() as u64;
        }
        program.check()
    }

    /// Shrinks a patch to the first states of the runs that may be in the last set. The zonotope's axes are the
    /// coordinates of `shear`. A face of the states need go no further than it does in `enough`.
    pub(crate) fn clip(
        &mut self,
        view: &View<'_>,
        (shear, patch): (&Shear, &mut Patch),
        enough: Option<&[Interval]>,
    ) -> Result<(), Empty> {
        for (axis, (side, &first)) in patch.coordinates.sides_mut().iter_mut().zip(view.first).enumerate() {
            let allowed =
                |&slack: &Form| allowed_values(view.forms.get(slack), view.forms.spread(slack), axis);
            let part =
                self.slacks.iter().chain(view.constraints).map(allowed).fold(WHOLE, Interval::intersect);
            *side = side.intersect(first).intersect(part_of(first, part.nonempty()?)).nonempty()?;
        }
        shear.tighten(patch)?;
        // One row bounds an axis exactly in closed form.
        let (rows, mut is_built) = (view.constraints.len() + self.slacks.len(), false);
        for face in Face::all(view.first.len()).filter(|face| rows + usize::from(shear.slants(face.axis)) > 1)
        {
            if enough.is_none_or(|enough| face.reach(patch.states.sides()) > face.reach(enough)) {
                if !std::mem::replace(&mut is_built, true) {
                    self.build(view)?;
                }
                face.limit(
                    patch.states.sides_mut(),
                    self.reach_of_first(view, shear.row(face.axis), face.sign())?,
                );
            }
        }
        shear.tighten(patch)
    }

    /// At least `sign` times this combination of the variables that the axes stand for, within the LP.
    fn reach_of_first(&mut self, view: &View<'_>, factors: &[f64], sign: f64) -> Result<f64, Empty> {
        let mut offset = Interval::point(0.0);
        self.objective.clear();
        for (factor, side) in factors.iter().zip(view.first) {
            let (centre, radius) = side.centre_radius();
            let (slope, error) = Interval::point(radius).scale(sign * factor).centre_radius();
            offset = offset + Interval::point(centre).scale(sign * factor).widen(error);
            self.objective.push(slope);
        }
        Ok(add_up(self.lp.bound(&self.objective, f64::NEG_INFINITY)?, offset.upper))
    }

    /// Makes ready for [`range_along`](Self::range_along).
    pub(crate) fn focus(&mut self, view: &View<'_>) -> Result<(), Empty> {
        self.slacks.clear();
        if view.constraints.is_empty() { Ok(()) } else { self.build(view) }
    }

    /// The range of `direction · x` over the states [in focus](Self::focus).
    pub(crate) fn range_along(&mut self, view: &mut View<'_>, direction: &[f64]) -> Result<Interval, Empty> {
        let value = view.forms.linear(0.0, view.state.iter().copied().zip(direction.iter().copied()));
        let (form, mut range) = (view.forms.get(value), [view.forms.range(value)]);
        for end in Face::all(1).filter(|_| !view.constraints.is_empty()) {
            self.objective.clear();
            self.objective.extend(form.coefficients.iter().map(|a| end.sign() * a));
            let reach = Interval::point(self.lp.bound(&self.objective, f64::NEG_INFINITY)?)
                + form.offset().scale(end.sign());
            end.limit(&mut range, reach.upper);
        }
        view.forms.discard_from(value);
        range[0].nonempty()
    }

    /// The side of the last set that the states are nearest to missing.
    fn decisive(&self, view: &View<'_>) -> Option<Form> {
        let within = |&slack: &Form| {
            let range = view.forms.range(slack);
            -range.lower / range.width()
        };
        self.slacks.iter().copied().min_by(|a, b| within(a).total_cmp(&within(b)))
    }

    /// A first state whose run may be deepest in the last set.
    pub(crate) fn guess(&self, view: &View<'_>) -> Vec<f64> {
        match self.decisive(view) {
            Some(slack) => corner(view.first, view.forms.get(slack), -1.0),
            None => view.first.iter().map(|side| side.middle()).collect(),
        }
    }

    /// What splitting would gain on the sides of the last set and on the constraints, each as a share of its range.
    pub(crate) fn gains(&mut self, view: &mut View<'_>) -> Gains {
        let (mut gains, decisive) = (Gains::new(view.first.len()), self.decisive(view));
        for &slack in self.slacks.iter().chain(view.constraints) {
            let (form, importance) =
                (view.forms.get(slack), if Some(slack) == decisive { 1.0 } else { 0.25 });
            view.causes.add_gains(form, importance / form.range().width().max(f64::MIN_POSITIVE), &mut gains);
        }
        if let Some((hazard, slack)) = self.curved.zip(decisive)
            && let (Some(stepper), Some(conditions)) =
                (&mut self.conditions[hazard], &self.system.hazards[hazard].conditions)
        {
            let (form, mut parts) = (view.forms.get(slack), vec![0.0; view.forms.symbols()]);
            let error = form.error / form.range().width().max(f64::MIN_POSITIVE);
            stepper.blame(view.forms, view.state, &vec![1.0; conditions.len()], &mut parts);
            view.causes.add_gains_by_parts(&parts, error, &mut gains);
        }
        gains
    }

    /// As [`gains`](Self::gains), on the constraints alone.
    pub(crate) fn gains_on_constraints(&mut self, view: &mut View<'_>) -> Gains {
        self.slacks.clear();
        self.gains(view)
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        let work = self.lp.take_work();
        let effort = work.effort + 1000 * (work.solves + work.iterations) + std::mem::take(&mut self.effort);
        Work { lps: work.solves, pivots: work.iterations, effort, ..Work::default() }
    }
}
