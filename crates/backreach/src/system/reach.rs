//! One step of the plant under any control that the limits allow, forward and backward, in closed form.

use backreach_numeric::Interval;
use backreach_sets::{Aabb, Halfspace, Polytope};

use super::{Enclosure, System, enclose};
use crate::ProblemError;

/// A box that reaches further than this counts as unbounded.
const FAR: f64 = 1e90;

/// An approximate inverse `R` of `A`. With `y = A x + d` it gives `x = R y - R d + (I - R A) x`.
pub(super) struct Inverse {
    rows: Vec<Vec<f64>>,
    /// The range of `-R d`.
    shifts: Vec<Interval>,
    /// The 1-norm of each row of `I - R A`; all are far below one half.
    residuals: Vec<f64>,
}

impl Inverse {
    pub(super) fn new(system: &System<'_>) -> Option<Self> {
        let n = system.states;
        let inverse = system.problem.plant.a.clone().try_inverse().filter(|inverse| inverse.amax() < FAR)?;
        let mut inputs = system.control_ranges(system.region.bounds.sides());
        inputs.extend(system.disturbance.sides());
        let point_column =
            |entry: &dyn Fn(usize) -> f64| (0..n).map(|i| Interval::point(entry(i))).collect::<Vec<_>>();
        let columns: Vec<_> =
            (0..n + inputs.len()).map(|j| point_column(&|i| system.dynamics(i).0[j])).collect();
        let constant = point_column(&|i| system.dynamics(i).1);
        let rows: Vec<Vec<f64>> = inverse.row_iter().map(|row| row.iter().copied().collect()).collect();
        let (mut shifts, mut residuals) = (Vec::new(), Vec::new());
        for (i, row) in rows.iter().enumerate() {
            let entry = |j: usize| Interval::dot(row, &columns[j]);
            let residual = |j: usize| (Interval::point(f64::from(u8::from(i == j))) - entry(j)).magnitude();
            residuals.push((0..n).map(residual).sum::<f64>() * 1.001);
            let term = |(j, input): (usize, &Interval)| {
                let entry = entry(n + j);
                input.scale(entry.lower).hull(input.scale(entry.upper))
            };
            shifts
                .push(-inputs.iter().enumerate().map(term).fold(Interval::dot(row, &constant), |a, b| a + b));
        }
        let finite = rows.iter().flatten().all(|entry| entry.is_finite());
        (finite && residuals.iter().all(|&residual| residual < 1e-3)).then_some(Self {
            rows,
            shifts,
            residuals,
        })
    }

    fn preimage(&self, next: &[Interval]) -> Aabb {
        let mut bounds: Aabb = self
            .rows
            .iter()
            .zip(&self.shifts)
            .map(|(row, &shift)| Interval::dot(row, next) + shift)
            .collect();
        // ‖x‖ ≤ ‖R y - R d‖ / (1 - ‖I - R A‖), which is less than twice the former.
        let norm = 2.0 * bounds.sides().iter().map(|side| side.magnitude()).fold(0.0, f64::max);
        for (side, &residual) in bounds.sides_mut().iter_mut().zip(&self.residuals) {
            *side = side.widen(Interval::point(norm).scale(residual).upper);
        }
        bounds
    }
}

impl System<'_> {
    /// A box around the states that can follow those of a box. Sides may be infinite.
    pub(crate) fn image(&self, states: &[Interval]) -> Aabb {
        self.affine_image(states, states)
    }

    /// The range of `A x + B u + c + E w` for `x` in `states`, under the controls that `steering` gives.
    fn affine_image(&self, states: &[Interval], steering: &[Interval]) -> Aabb {
        let terms = [states, &self.control_ranges(steering), self.disturbance.sides()].concat();
        let side = |(row, constant): (&[f64], f64)| Interval::dot(row, &terms) + Interval::point(constant);
        (0..self.states).map(|i| side(self.dynamics(i))).collect()
    }

    /// A box around the states from which some control leads into a box, where a closed form gives one.
    pub(crate) fn preimage(&self, next: &[Interval]) -> Option<Aabb> {
        Some(self.inverse.as_ref()?.preimage(next))
    }

    /// A box around the states of `bounds` from which some control leads into `next`, or `None` if there are
    /// none. `bounds` lies within the region's box. Sides stay infinite where no bound was proven.
    pub(crate) fn before(&self, next: &Polytope, mut bounds: Aabb) -> Option<Aabb> {
        self.preimage(next.bounds.sides()).inspect(|preimage| bounds.restrict(preimage.sides()));
        if !bounds.is_finite() && !bounds.is_empty() {
            match enclose(&self.transitions(&bounds, next)) {
                Enclosure::Within(pairs) => bounds.restrict(&pairs.sides()[..self.states]),
                Enclosure::Empty => return None,
                Enclosure::Unbounded => {}
            }
        }
        let nonempty = !bounds.is_empty();
        for side in bounds.sides_mut().iter_mut().filter(|side| !(side.lower > -FAR && side.upper < FAR)) {
            *side = Interval::ALL;
        }
        nonempty.then_some(bounds)
    }

    /// A finite box around the states in the region from which some control leads into `next`, or `None` if
    /// there are none. `steps` names the place in an error.
    pub(crate) fn backreachable(&self, next: &Polytope, steps: usize) -> Result<Option<Aabb>, ProblemError> {
        let bounds = self.before(next, self.region.bounds.clone());
        match bounds.iter().flat_map(Aabb::sides).position(|side| !side.is_finite()) {
            Some(axis) => Err(self.unbounded(axis, steps)),
            None => Ok(bounds),
        }
    }

    /// As [`backreachable`](Self::backreachable), once a limit has ended the analysis. These boxes can grow
    /// without bound where the true sets do not, so that is no error.
    pub(crate) fn backreachable_in_haste(&self, next: &Aabb) -> Option<Aabb> {
        let region = self.region.bounds.clone();
        if next.is_finite() { self.before(&next.clone().into(), region) } else { Some(region) }
    }

    /// A polytope around the pairs of a state in `bounds` and its successor in `next`.
    fn transitions(&self, bounds: &Aabb, next: &Polytope) -> Polytope {
        let n = self.states;
        let zeros = vec![0.0; n];
        let pair = |first: &[f64], second: &[f64], offset: f64| Halfspace {
            normal: [first, second].concat(),
            offset,
        };
        let mut cuts: Vec<_> =
            self.region.cuts.iter().map(|cut| pair(&cut.normal, &zeros, cut.offset)).collect();
        cuts.extend(next.cuts.iter().map(|cut| pair(&zeros, &cut.normal, cut.offset)));
        let drift = self.affine_image(Aabb::point(&zeros).sides(), bounds.sides());
        for (i, side) in drift.sides().iter().enumerate() {
            // y - A x lies in the drift.
            for (sign, offset) in [(1.0, side.upper), (-1.0, -side.lower)] {
                let mut normal: Vec<f64> = self.dynamics(i).0[..n].iter().map(|a| -sign * a).collect();
                normal.extend((0..n).map(|j| if i == j { sign } else { 0.0 }));
                cuts.extend(offset.is_finite().then_some(Halfspace { normal, offset }));
            }
        }
        Polytope { bounds: bounds.sides().iter().chain(next.bounds.sides()).copied().collect(), cuts }
    }

    fn unbounded(&self, axis: usize, steps: usize) -> ProblemError {
        let name = self.problem.state_names.get(axis).cloned().unwrap_or_else(|| format!("x{}", axis + 1));
        let limits =
            if self.limits.iter().all(|limit| limit.is_finite()) { "" } else { ", or finite control limits" };
        let doubtful = |target: &Polytope| !target.cuts.is_empty() && !target.bounds.is_finite();
        let hint = if self.problem.targets.iter().any(doubtful) {
            ", and check that no target is empty"
        } else {
            ""
        };
        let message = format!(
            "must bound the state {name:?}: the states that can reach a target from t = -{steps} are unbounded \
             along it; give a region with a finite `lower` and `upper` there{limits}{hint}"
        );
        ProblemError::new("region", message)
    }

    /// The targets with finite boxes, less those that no state in the region can enter.
    pub(crate) fn finite_targets(&self) -> Result<Vec<Polytope>, ProblemError> {
        let mut targets = Vec::new();
        for target in &self.problem.targets {
            let bounds = match enclose(target) {
                Enclosure::Within(bounds) => bounds,
                Enclosure::Empty => continue,
                Enclosure::Unbounded => {
                    let Some(before) = self.backreachable(target, 1)? else { continue };
                    let mut bounds = self.image(before.sides());
                    bounds.restrict(target.bounds.sides());
                    if let Some(axis) = bounds.sides().iter().position(|side| !side.is_finite()) {
                        return Err(self.unbounded(axis, 1));
                    }
                    bounds
                }
            };
            targets.extend((!bounds.is_empty()).then(|| Polytope { bounds, cuts: target.cuts.clone() }));
        }
        Ok(targets)
    }
}
