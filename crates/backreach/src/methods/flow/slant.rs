//! Chooses slanted coordinates for a tree, from the runs of the cells that it is splitting. No proof rests on this.
//!
//! A cell's error grows with the size of its image at the steps where the loop bends. The tangent along a run gives
//! that size as a metric on first states, in which the best cells are round.

use backreach_numeric::Interval;
use backreach_sets::Aabb;
use nalgebra::{DMatrix, DVector};

use super::tuning::{PROBES, WORTH_SLANTING};
use crate::closed_loop::{ClosedLoop, Scenario, Shear, Simulator, Work};

/// A cell that is too loose at some step.
pub(super) struct Probe<'a> {
    pub(super) coordinates: &'a Aabb,
    pub(super) steps: usize,
}

/// Coordinates in which a box would take far fewer cells than in the present ones, if there are any. `units` are the
/// scales of the states.
pub(super) fn better(
    system: &ClosedLoop<'_>,
    (present, whole): (&Shear, &Aabb),
    probes: &[Probe<'_>],
    units: &[f64],
    work: &mut Work,
) -> Option<Shear> {
    let probes: Vec<&Probe<'_>> = probes.iter().step_by(probes.len().div_ceil(PROBES).max(1)).collect();
    let (n, mut simulator) = (system.states, Simulator::new(system));
    let mut metric = DMatrix::zeros(n, n);
    for probe in &probes {
        let middle: Vec<f64> = probe.coordinates.sides().iter().map(|side| side.middle()).collect();
        let own = metric_along(
            system,
            &mut simulator,
            &Scenario::nominal(system, &present.point(&middle), probe.steps),
            units,
        );
        let size: f64 = (0..n).map(|axis| own[(axis, axis)] * units[axis].powi(2)).sum();
        if size.is_normal() {
            metric += own / size;
        }
        work.effort += simulator.take_effort() + (20 * n.pow(3) * probe.steps) as u64;
    }
    let scales = scales(present, &metric);
    let longest_side = |probe: &&Probe<'_>| {
        probe
            .coordinates
            .sides()
            .iter()
            .zip(&scales)
            .map(|(side, scale)| side.width() * scale)
            .fold(0.0, f64::max)
    };
    let mut sizes: Vec<f64> = probes.iter().map(longest_side).collect();
    sizes.sort_by(f64::total_cmp);
    let size = Some(0.5 * sizes.get(sizes.len() / 2)?).filter(|size| size.is_normal())?;
    let widths: Vec<f64> = whole.sides().iter().map(|side| side.width()).collect();
    let slanted = Shear::orthogonal(&metric, &widths, size);
    let [now, then] = [present, &slanted].map(|shear| cells(shear, &metric, &widths, size));
    (now > WORTH_SLANTING * then).then_some(slanted)
}

/// `Σ Φᵀ Φ` over the steps of a run at which the loop may bend, where `Φ` is the state's derivative by the first, in
/// these units.
fn metric_along(
    system: &ClosedLoop<'_>,
    simulator: &mut Simulator<'_>,
    run: &Scenario,
    units: &[f64],
) -> DMatrix<f64> {
    let (n, mut rows) = (system.states, Vec::new());
    let (mut metric, mut derivative) = (DMatrix::zeros(n, n), DMatrix::identity(n, n));
    let scaling = DMatrix::from_diagonal(&DVector::from_fn(n, |axis, _| 1.0 / units[axis]));
    simulator.state.copy_from_slice(&run.first);
    for step in 0..run.steps {
        simulator.step(run.at(step));
        let is_free = |(&control, limit): (&f64, &Interval)| limit.lower < control && control < limit.upper;
        if !system.is_linear()
            || system.policy.has_choices()
            || simulator.control().iter().zip(system.policy.limits).any(is_free)
        {
            let scaled = &scaling * &derivative;
            metric += scaled.tr_mul(&scaled);
        }
        if !system.region.contains(&simulator.state) {
            break;
        }
        rows.clear();
        simulator.append_jacobian(&mut rows);
        derivative = DMatrix::from_fn(n, n, |i, j| rows[i * rows.len() / n + j]) * derivative;
    }
    metric
}

/// The length in the metric of a unit step along each coordinate.
fn scales(shear: &Shear, metric: &DMatrix<f64>) -> Vec<f64> {
    let basis = DMatrix::from_fn(metric.nrows(), metric.nrows(), |i, j| shear.row(i)[j]);
    basis.column_iter().map(|direction| direction.dot(&(metric * direction)).max(0.0).sqrt()).collect()
}

/// About how many cells with sides of this length in the metric meet a box with these widths.
fn cells(shear: &Shear, metric: &DMatrix<f64>, widths: &[f64], size: f64) -> f64 {
    let scales = scales(shear, metric);
    let sides: Vec<f64> = widths.iter().zip(&scales).map(|(width, scale)| width.min(size / scale)).collect();
    let along = |axis: usize| {
        // A slanted cell juts out of the box by this much.
        let others = (0..widths.len()).filter(|&other| other != axis);
        let slant: f64 = others.map(|other| shear.row(axis)[other].abs() * sides[other]).sum();
        ((widths[axis] + slant) * scales[axis] / size).max(1.0)
    };
    (0..widths.len()).map(along).product()
}
