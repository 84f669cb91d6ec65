//! Inner cells: polytopes whose every state is proven to reach a target.
//!
//! The loop is followed forward over a whole outer cell, assuming nothing, with the noise and the disturbance
//! fixed. Each state comes out as an affine function of the first, plus a bounded error. The first states for
//! which that function keeps inside the region and the target by more than its error form the inner cell.

use backreach_numeric::Interval;
use backreach_relax::{Domain, Modelled};
use backreach_sets::{Aabb, Face, Halfspace, Polytope};

use super::stages::Stages;
use super::tube::Tube;
use crate::closed_loop::{ClosedLoop, Ends, Outer, Scenario, Simulator, StepModel, Unrolled};
use crate::results::measure::volume;

/// Finds inner cells, in buffers that it reuses.
pub(super) struct InnerCells<'a> {
    system: &'a ClosedLoop<'a>,
    /// Follows the scenario, where the policy makes choices.
    simulator: Option<Simulator<'a>>,
    model: StepModel,
    known: Vec<Interval>,
    input: Vec<Interval>,
}

impl<'a> InnerCells<'a> {
    pub(super) fn new(system: &'a ClosedLoop<'a>) -> Self {
        let simulator = system.policy.has_choices().then(|| Simulator::new(system));
        Self { system, simulator, model: StepModel::default(), known: Vec::new(), input: Vec::new() }
    }

    /// The inner cell of a tube, if one is found, under the noise, the disturbance and the choices of `scenario`.
    pub(super) fn of(
        &mut self,
        (stages, lp): (&mut Stages<'_>, &mut Unrolled<'_, Outer>),
        tube: &Tube,
        ends: Ends<'_>,
        scenario: &Scenario,
    ) -> Option<Polytope> {
        let system = self.system;
        self.simulator.iter_mut().for_each(|simulator| simulator.state.copy_from_slice(&scenario.first));
        let mut cell = tube.outer();
        lp.begin(tube.first(), tube.steps(), tube.steps() * system.fewest_variables());
        lp.require_cuts(&cell.cuts);
        cell.bounds.restrict(system.region.bounds.sides());
        cell.cuts.extend(system.region.cuts.iter().cloned());
        for step in 0..tube.steps() {
            let (noise, disturbance) = scenario.at(step).split_at(system.noise.dimension());
            (system.noise.set.surely_contains(noise) && system.disturbance.set.surely_contains(disturbance))
                .then_some(())?;
            self.input.clear();
            self.input.extend_from_slice(tube.first());
            if step > 0 {
                keep_within(lp, &system.region, tube.first(), &mut cell)?;
                self.input.fill(Interval::ALL);
                lp.tighten_all(step, &mut self.input).ok()?;
            }
            self.input.extend(noise.iter().copied().map(Interval::point));
            let choice = self.simulator.as_mut().map_or(0, |simulator| {
                simulator.step(scenario.at(step));
                simulator.choice()
            });
            let (model, action) = system.policy.parts_of(choice);
            if let Some((axis, side)) = system.policy.picking(model) {
                let mut picking = Aabb::everything(system.states);
                picking.sides_mut()[axis] = Interval::new(side.lower, side.upper.next_down());
                keep_within(lp, &picking.into(), tube.first(), &mut cell)?;
            }
            stages.modeller.allow(choice..choice + 1);
            self.model_step(system, stages, lp)?;
            lp.advance_freely(&self.model, scenario.at(step));
            add_cuts(lp.sure_to_win(action, tube.first()), tube.first(), &mut cell)?;
        }
        keep_within(lp, ends.target, tube.first(), &mut cell)?;
        if system.hazards[ends.hazard].role.is_way_out() {
            keep_within(lp, &interior(&system.hazards[ends.hazard].set), tube.first(), &mut cell)?;
        }
        if system.hazards[ends.hazard].conditions.is_some() {
            let mut last = Aabb::everything(system.states);
            lp.tighten_all(tube.steps(), last.sides_mut()).ok()?;
            let cuts = system.inner_cuts(ends.hazard, last.sides())?;
            keep_within(
                lp,
                &Polytope { bounds: Aabb::everything(system.states), cuts },
                tube.first(),
                &mut cell,
            )?;
        }
        (!cell.bounds.is_empty() && volume(&cell) > 0.0).then_some(cell)
    }

    /// Models the next step over the states that the LP has reached, and not over all of their box.
    fn model_step(
        &mut self,
        system: &ClosedLoop<'_>,
        stages: &mut Stages<'_>,
        lp: &mut Unrolled<'_, Outer>,
    ) -> Option<()> {
        let input = &self.input;
        let centre: Aabb = input.iter().map(|side| Interval::point(side.middle())).collect();
        let mut range_of = |linear: &[f64]| {
            let (on_state, on_noise) = linear.split_at(system.states);
            let noise = Interval::dot(on_noise, &input[system.states..]);
            lp.range(lp.steps(), on_state).unwrap_or(Interval::ALL) + noise
                - Interval::dot(linear, centre.sides())
        };
        self.known.clear();
        self.known.resize(system.policy.neurons() + system.policy.outputs(), Interval::ALL);
        let domain = Domain { input, known: &mut self.known, range_of: Some(&mut range_of) };
        (stages.modeller.by_neurons(domain, 0, &mut self.model) == Ok(Modelled::Yes)).then_some(())
    }
}

/// A polytope within a way out, whose boundary is not part of it.
fn interior(set: &Polytope) -> Polytope {
    let mut inner = set.clone();
    let inward = |end: f64, moved: f64| if end.is_finite() { moved } else { end };
    for side in inner.bounds.sides_mut() {
        *side = Interval::new(
            inward(side.lower, side.lower.next_up()),
            inward(side.upper, side.upper.next_down()),
        );
    }
    inner.cuts.iter_mut().for_each(|cut| cut.offset = cut.offset.next_down());
    inner
}

/// Cuts `cell` so that the LP's current state is sure to be in `set`. `None` if that leaves nothing.
fn keep_within(
    lp: &mut Unrolled<'_, Outer>,
    set: &Polytope,
    first: &[Interval],
    cell: &mut Polytope,
) -> Option<()> {
    let side = |face: Face| Halfspace {
        normal: (0..first.len()).map(|axis| if axis == face.axis { face.sign() } else { 0.0 }).collect(),
        offset: face.reach(set.bounds.sides()),
    };
    let faces = Face::all(first.len()).filter(|face| face.reach(set.bounds.sides()).is_finite());
    let cuts =
        faces.map(side).chain(set.cuts.iter().cloned()).filter_map(|side| lp.sure_to_keep(&side, first));
    add_cuts(cuts, first, cell)
}

fn add_cuts(
    cuts: impl IntoIterator<Item = Halfspace>,
    first: &[Interval],
    cell: &mut Polytope,
) -> Option<()> {
    for cut in cuts {
        let range = Interval::dot(&cut.normal, first);
        (range.is_finite() && cut.offset >= range.lower).then_some(())?;
        cell.cuts.extend((cut.offset < range.upper).then_some(cut));
    }
    Some(())
}
