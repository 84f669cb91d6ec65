//! Inner cells: polytopes whose every state is proven to reach a target.
//!
//! The loop is followed forward over a whole outer cell, assuming nothing, with the noise and the disturbance
//! fixed. Each state comes out as an affine function of the first, plus a bounded error. The first states for
//! which that function keeps inside the region and the target by more than its error form the inner cell.

use backreach_numeric::Interval;
use backreach_numeric::round::{TINY, gamma};
use backreach_relax::Domain;
use backreach_sets::{Aabb, Face, Halfspace, Polytope};

use super::model::Modeller;
use super::tube::Tube;
use crate::chain::{Chain, Passage};
use crate::measure::volume;
use crate::system::System;

/// The inner cell of a tube, if it has one, under the noise and disturbance of `course`.
pub(crate) fn cell(
    system: &System<'_>,
    modeller: &mut Modeller<'_>,
    chain: &mut Chain<'_>,
    tube: &Tube,
    target: &Polytope,
    course: &[f64],
) -> Option<Polytope> {
    let (steps, mut cell) = (tube.steps(), tube.cell());
    // With no variables for neurons, each control needs one for its error and one for its saturation.
    chain.begin(tube.first(), steps, 2 * steps * system.limits.len());
    chain.require_cuts(&cell.cuts);
    cell.bounds.restrict(system.region.bounds.sides());
    cell.cuts.extend(system.region.cuts.iter().cloned());
    let mut input = Vec::new();
    for step in 0..steps {
        let (state, chance) = (chain.state_at(step), system.chance(course, step));
        let (noise, disturbance) = chance.split_at(system.noise.dimension());
        (system.noise.set.surely_contains(noise) && system.disturbance.set.surely_contains(disturbance))
            .then_some(())?;
        input.clear();
        input.extend_from_slice(tube.first());
        if step > 0 {
            require(chain, state, &system.region, tube.first(), &mut cell)?;
            input.fill(Interval::ALL);
            chain.tighten_all(state, &mut input)?;
        }
        input.extend(noise.iter().copied().map(Interval::point));
        let centre: Aabb = input.iter().map(|side| Interval::point(side.middle())).collect();
        let mut range_of = |linear: &[f64]| {
            let (on_state, on_noise) = linear.split_at(system.states);
            let noise = Interval::dot(on_noise, &input[system.states..]);
            chain.range(state, on_state).unwrap_or(Interval::ALL) + noise
                - Interval::dot(linear, centre.sides())
        };
        let stage = &mut modeller.stages[step];
        stage.known.fill(Interval::ALL);
        let domain = Domain { input: &input, known: &mut stage.known, range_of: Some(&mut range_of) };
        (modeller.lifter.lift(domain, 0, &mut stage.model) == Ok(backreach_relax::Modelled::Yes))
            .then_some(())?;
        chain.advance(&stage.model, Passage::Free(chance))?;
        modeller.count(1);
    }
    require(chain, chain.state_at(steps), target, tube.first(), &mut cell)?;
    (!cell.bounds.is_empty() && volume(&cell) > 0.0).then_some(cell)
}

/// Cuts `cell` so that the state whose forms begin at `state` is sure to be in `set`. `None` if none is.
fn require(
    chain: &mut Chain<'_>,
    state: usize,
    set: &Polytope,
    first: &[Interval],
    cell: &mut Polytope,
) -> Option<()> {
    let n = first.len();
    let mut require = |form: usize, factors: &[f64], limit: f64| {
        let ball = chain.blend(form, factors);
        let (own, others) = chain.blended().split_at(n);
        // The chain's first variables are (x - centre) / radius.
        let unscale = |(a, side): (&f64, &Interval)| if *a == 0.0 { 0.0 } else { a / side.centre_radius().1 };
        let normal: Vec<f64> = own.iter().zip(first).map(unscale).collect();
        let norm = |values: &[f64]| values.iter().map(|a| a.abs()).sum::<f64>();
        let error = (ball.error + norm(others)) * (1.0 + gamma(others.len())) + gamma(n) * norm(own) + TINY;
        let centre: Aabb = first.iter().map(|side| Interval::point(side.middle())).collect();
        let room = Interval::point(limit) - Interval::around(ball.constant, error);
        let offset = (room + Interval::dot(&normal, centre.sides())).lower;
        let range = Interval::dot(&normal, first);
        (range.is_finite() && offset >= range.lower).then_some(())?;
        cell.cuts.extend((offset < range.upper).then_some(Halfspace { normal, offset }));
        Some(())
    };
    for face in Face::all(n).filter(|face| face.reach(set.bounds.sides()).is_finite()) {
        require(state + face.axis, &[face.sign()], face.reach(set.bounds.sides()))?;
    }
    set.cuts.iter().try_for_each(|cut| require(state, &cut.normal, cut.offset))
}
