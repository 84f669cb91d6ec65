//! One step between boxes, forward and backward, under any control that the controller's range allows.

use backreach_numeric::round::gamma;
use backreach_numeric::{Empty, Interval};
use backreach_plant::{Dynamics, Linear};
use backreach_sets::{Aabb, Halfspace, Polytope};

use super::ClosedLoop;
use crate::geometry::{enclose, enclose_loosely, restrict};
use crate::problem::ProblemError;

/// A box that reaches further than this counts as unbounded.
const FAR: f64 = 1e90;

impl ClosedLoop<'_> {
    /// Whether the plant's enclosure loses nothing on any set, so that it needs no local model.
    pub(crate) fn is_linear(&self) -> bool {
        self.plant.linear().is_some()
    }

    /// A box around the states that can follow those of a box. Sides may be infinite.
    fn image(&self, states: &[Interval]) -> Aabb {
        let sensor_is_defined =
            self.policy.sensor.as_ref().is_none_or(|sensor| sensor.ranges(states).is_ok());
        if !sensor_is_defined || self.policy.models_picked(|axis| states[axis]).is_none() {
            return Aabb::everything(self.states);
        }
        self.plant.image(&[states, &self.plant_inputs_over(states)].concat()).into_iter().collect()
    }

    /// As [`image`](Self::image), for a box within the region, and under any control that the region allows.
    pub(crate) fn rough_image(&self, states: &[Interval]) -> Aabb {
        self.plant.image(&[states, &self.plant_inputs].concat()).into_iter().collect()
    }

    /// A box around the states from which some control leads into a box, where a closed form gives one.
    pub(crate) fn preimage(&self, next: &[Interval]) -> Option<Vec<Interval>> {
        self.plant.preimage(next, &self.plant_inputs)
    }

    /// A box around the states of `bounds` from which some control leads into `next`. `bounds` lies within the
    /// region's box. Sides stay infinite where no bound was proven.
    pub(crate) fn before(&self, next: &Polytope, bounds: Aabb) -> Result<Aabb, Empty> {
        let mut bounds = self.before_in_closed_form(next.bounds.sides(), bounds)?;
        if let Some(plant) = self.plant.linear().filter(|_| !bounds.is_finite()) {
            let (pairs, slack) = self.transitions(plant, &bounds, next);
            restrict(bounds.sides_mut(), enclose_loosely(&pairs, slack)?.sides())?;
        }
        Ok(without_far_sides(bounds))
    }

    /// As [`before`](Self::before), with no LP.
    pub(crate) fn before_in_closed_form(&self, next: &[Interval], mut bounds: Aabb) -> Result<Aabb, Empty> {
        restrict(bounds.sides_mut(), &self.preimage(next).unwrap_or_default())?;
        Ok(without_far_sides(bounds))
    }

    /// A polytope around the pairs of a state in `bounds` and its successor in `next`, and the slack that its
    /// half-spaces have because `A` is not known exactly.
    fn transitions(&self, plant: &Linear, bounds: &Aabb, next: &Polytope) -> (Polytope, f64) {
        let (n, matrix) = (self.states, plant.matrix());
        let zeros = vec![0.0; n];
        let pair = |first: &[f64], second: &[f64], offset: f64| Halfspace {
            normal: [first, second].concat(),
            offset,
        };
        let mut cuts: Vec<_> =
            self.region.cuts.iter().map(|cut| pair(&cut.normal, &zeros, cut.offset)).collect();
        cuts.extend(next.cuts.iter().map(|cut| pair(&zeros, &cut.normal, cut.offset)));
        let drift =
            plant.image(&[Aabb::point(&zeros).sides(), &self.plant_inputs_over(bounds.sides())].concat());
        for (i, side) in drift.iter().enumerate() {
            // y - A x lies in the drift.
            for (sign, offset) in [(1.0, side.upper), (-1.0, -side.lower)] {
                let mut normal: Vec<f64> = (0..n).map(|j| -sign * matrix.centre[(i, j)]).collect();
                normal.extend((0..n).map(|j| if i == j { sign } else { 0.0 }));
                cuts.extend(offset.is_finite().then_some(Halfspace { normal, offset }));
            }
        }
        let slack = matrix.radius.columns(0, n).column_sum().amax() * (1.0 + gamma(n));
        (
            Polytope { bounds: bounds.sides().iter().chain(next.bounds.sides()).copied().collect(), cuts },
            slack,
        )
    }

    /// Fails unless this box around the states `steps` before a target is finite.
    pub(crate) fn require_finite(&self, bounds: &Aabb, steps: usize) -> Result<(), ProblemError> {
        let Some(axis) = bounds.sides().iter().position(|side| !side.is_finite()) else { return Ok(()) };
        let name = self.problem.state_name(axis);
        if self.problem.region.is_none() && self.stated_region().is_some() {
            let message = format!(
                "must bound the state {name:?}, since backward sets need bounds and `safe` gives none there; give a \
                 region with a finite `lower` and `upper`. A verdict and forward sets need none"
            );
            return Err(ProblemError::new("region", message));
        }
        let limits = if !self.is_linear() || self.control_ranges().iter().all(|limit| limit.is_finite()) {
            ""
        } else {
            ", or finite control limits"
        };
        let doubtful = |target: &Polytope| !target.cuts.is_empty() && !target.bounds.is_finite();
        let hint = if self.problem.targets.iter().any(doubtful) {
            ", and check that no target is empty"
        } else {
            ""
        };
        let are = if self.is_linear() { "are unbounded" } else { "have no proven bound" };
        let message = format!(
            "must bound the state {name:?}: the states that can reach a target from t = -{steps} {are} \
             along it; give a region with a finite `lower` and `upper` there{limits}{hint}"
        );
        Err(ProblemError::new("region", message))
    }

    /// A box around the states of a target that a state in the region can enter. It is finite if that was proven.
    /// `of_region` keeps the image of the whole region from call to call.
    pub(crate) fn enterable(&self, target: &Polytope, of_region: &mut Option<Aabb>) -> Result<Aabb, Empty> {
        let mut bounds = enclose(target)?;
        if !bounds.is_finite() {
            let before = self.before(target, self.region.bounds.clone())?;
            let image = || self.image(before.sides());
            let image =
                if before == self.region.bounds { of_region.get_or_insert_with(image) } else { &image() };
            restrict(bounds.sides_mut(), image.sides())?;
        }
        Ok(bounds)
    }
}

fn without_far_sides(mut bounds: Aabb) -> Aabb {
    for side in bounds.sides_mut() {
        side.lower = if side.lower > -FAR { side.lower.min(FAR) } else { f64::NEG_INFINITY };
        side.upper = if side.upper < FAR { side.upper.max(-FAR) } else { f64::INFINITY };
    }
    bounds
}
