//! Decides whether a scenario really leads into a hazard: by simulation first, and then by an enclosure of its run.

use backreach_numeric::Interval;
use backreach_sets::Polytope;

use super::{Advancer, ClosedLoop, Gauge, Place, Scenario, Simulator, View, Work, Zonotope};

/// A run that an enclosure leaves in doubt still counts, as grazing, if the doubt is at most this many times the width
/// that counts as flat.
const GRAZING: f64 = 10.0;

/// The shortest stretch of a period that is looked at.
const BRIEFEST: f64 = 1e-12;

/// The sets that a run must start and end in.
#[derive(Clone, Copy)]
pub(crate) struct Ends<'a> {
    pub(crate) start: Option<&'a Polytope>,
    /// The hazard, and its polytope or a cell of that.
    pub(crate) hazard: usize,
    pub(crate) target: &'a Polytope,
}

/// How sure it is that a run is in a set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Grazes,
    Proven,
}

pub(crate) struct Replayer<'a> {
    system: &'a ClosedLoop<'a>,
    simulator: Simulator<'a>,
    advancer: Advancer<'a>,
    gauge: Gauge<'a>,
    branches: Vec<Zonotope>,
    sides: Vec<Interval>,
}

impl<'a> Replayer<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        Self {
            system,
            simulator: Simulator::new(system),
            advancer: Advancer::new(system),
            gauge: Gauge::new(system),
            branches: Vec::new(),
            sides: Vec::new(),
        }
    }

    /// Whether the run ends in the hazard, clear of ties. It notes in the scenario whether it only grazes.
    pub(crate) fn confirms(&mut self, scenario: &mut Scenario, ends: Ends<'_>) -> bool {
        let evidence =
            self.simulate(scenario, ends.start).filter(|_| self.has_arrived(ends)).and_then(|inputs| {
                let (mut run, path) = self.enclose(scenario, scenario.steps, |_, _, _| true)?;
                Some(inputs.min(path).min(self.arrival(&mut run, ends)?))
            });
        scenario.grazes = evidence == Some(Evidence::Grazes);
        evidence.is_some()
    }

    /// Whether its simulation ends there, which proves nothing.
    pub(crate) fn seems_to_arrive(&mut self, scenario: &mut Scenario, ends: Ends<'_>) -> bool {
        // A simulation cannot tell a run that hits a flat side from one that passes next to it.
        let mut sides = ends.target.bounds.sides().iter().chain(self.system.region.bounds.sides());
        if sides.any(|&side| self.system.scale.is_flat(side)) {
            return self.confirms(scenario, ends);
        }
        self.simulate(scenario, ends.start).is_some() && self.has_arrived(ends)
    }

    /// The run up to each `wanted` step at which it is confirmed to be in the hazard. One enclosure serves them all.
    pub(crate) fn arrivals(
        &mut self,
        scenario: &Scenario,
        ends: Ends<'_>,
        wanted: impl Fn(usize) -> bool,
    ) -> Vec<Scenario> {
        let (mut due, mut confirmed) = (Vec::new(), Vec::new());
        self.simulate_with(scenario, ends.start, |replayer, steps, inputs| {
            due.push(Some(inputs).filter(|_| wanted(steps) && replayer.has_arrived(ends)));
        });
        let Some(last) = due.iter().rposition(Option::is_some) else { return confirmed };
        self.enclose(&scenario.shortened(last + 1), last + 1, |replayer, run, path| {
            let evidence = due[run.age() - 1]
                .and_then(|inputs| Some(inputs.min(path).min(replayer.arrival(run, ends)?)));
            confirmed.extend(evidence.map(|evidence| Scenario {
                grazes: evidence == Evidence::Grazes,
                ..scenario.shortened(run.age())
            }));
            true
        });
        confirmed
    }

    /// As [`confirms`](Self::confirms), for an instant near this share of the last period.
    pub(crate) fn confirms_between(&mut self, scenario: &mut Scenario, ends: Ends<'_>, share: f64) -> bool {
        let evidence = self.simulate(scenario, ends.start).and_then(|inputs| {
            let (run, path) = self.enclose(scenario, scenario.steps - 1, |_, _, _| true)?;
            let (mut run, mut inside) = (self.control(run, scenario, scenario.steps - 1)?, false);
            let disturbance = &self.sides[self.system.noise.dimension()..];
            let mut stretch = |mut view: View<'_>, during: Interval| {
                let place = (!inside && during.contains(share))
                    .then(|| self.gauge.place(&mut view, ends.target, Some(ends.hazard)));
                inside |= place == Some(Ok(Place::Inside));
                place == Some(Ok(Place::Across)) && during.width() > BRIEFEST
            };
            self.advancer.advance(&mut run, disturbance, Some(&mut stretch)).ok()?;
            inside.then_some(inputs.min(path))
        });
        scenario.grazes = evidence == Some(Evidence::Grazes);
        evidence.is_some()
    }

    /// Shows `visit` an enclosure of the state at each step from 1, and whether the run has grazed a boundary on the
    /// way, for as long as the run counts and `visit` returns true.
    pub(crate) fn follow(
        &mut self,
        scenario: &Scenario,
        start: &Polytope,
        mut visit: impl FnMut(&Zonotope, bool) -> bool,
    ) {
        let mut valid = None;
        self.simulate_with(scenario, Some(start), |_, steps, inputs| valid = Some((steps, inputs)));
        if let Some((steps, inputs)) = valid {
            self.enclose(&scenario.shortened(steps), steps, |_, run, path| {
                visit(run, inputs.min(path) == Evidence::Grazes)
            });
        }
    }

    /// Simulates a run that keeps to its sets, and says how sure it is that its inputs do.
    fn simulate(&mut self, scenario: &Scenario, start: Option<&Polytope>) -> Option<Evidence> {
        self.simulate_with(scenario, start, |_, _, _| {})
    }

    /// The same, telling `visit` after each valid step their number, and how sure it is of the inputs so far.
    fn simulate_with(
        &mut self,
        scenario: &Scenario,
        start: Option<&Polytope>,
        mut visit: impl FnMut(&mut Self, usize, Evidence),
    ) -> Option<Evidence> {
        let system = self.system;
        let member = |set: &Polytope, point: &[f64]| {
            let evidence = if set.surely_contains(point) { Evidence::Proven } else { Evidence::Grazes };
            (set.contains(point) && point.iter().all(|x| x.is_finite())).then_some(evidence)
        };
        let mut evidence = member(start.unwrap_or(&Polytope::default()), &scenario.first)?;
        self.simulator.state.copy_from_slice(&scenario.first);
        for step in 0..scenario.steps {
            let (noise, disturbance) = scenario.at(step).split_at(system.noise.dimension());
            evidence = evidence
                .min(member(&system.noise.set, noise)?)
                .min(member(&system.disturbance.set, disturbance)?);
            self.is_near(&system.region).then(|| self.simulator.step(scenario.at(step)))?;
            self.simulator.was_clear_of_ties().then(|| visit(self, step + 1, evidence))?;
        }
        Some(evidence)
    }

    fn has_arrived(&mut self, ends: Ends<'_>) -> bool {
        self.is_near(ends.target) && self.simulator.meets_conditions(ends.hazard)
    }

    /// Whether the simulated state is in `set`, or next to a side that is too narrow to be hit.
    fn is_near(&self, set: &Polytope) -> bool {
        let (state, scale) = (&self.simulator.state, self.system.scale);
        let holds = |(&side, &x): (&Interval, &f64)| {
            side.contains(x) || (scale.is_flat(side) && side.widen(scale.flat_width(side)).contains(x))
        };
        set.bounds.sides().iter().zip(state).all(holds) && set.cuts.iter().all(|cut| cut.slack(state) >= 0.0)
    }

    /// Encloses the first steps of a run, and says how sure it is that they stay in the region.
    fn enclose(
        &mut self,
        scenario: &Scenario,
        steps: usize,
        mut visit: impl FnMut(&mut Self, &mut Zonotope, Evidence) -> bool,
    ) -> Option<(Zonotope, Evidence)> {
        let (mut run, mut evidence) = (Zonotope::point(&scenario.first), Evidence::Proven);
        self.advancer.restart();
        for step in 0..scenario.steps {
            evidence = evidence.min(self.evidence(&mut run.view(), &self.system.region, None)?);
            if step == steps {
                break;
            }
            run = self.control(run, scenario, step)?;
            self.advancer.advance(&mut run, &self.sides[self.system.noise.dimension()..], None).ok()?;
            visit(self, &mut run, evidence).then_some(())?;
        }
        Some((run, evidence))
    }

    /// The run with its control, if only one choice is possible.
    fn control(&mut self, run: Zonotope, scenario: &Scenario, step: usize) -> Option<Zonotope> {
        self.sides.clear();
        self.sides.extend(scenario.at(step).iter().copied().map(Interval::point));
        self.branches.clear();
        self.advancer.branch(run, &self.sides[..self.system.noise.dimension()], &mut self.branches).ok()?;
        self.branches.pop().filter(|_| self.branches.is_empty())
    }

    /// How sure it is that a run is now in the hazard.
    fn arrival(&mut self, run: &mut Zonotope, ends: Ends<'_>) -> Option<Evidence> {
        let evidence = self.evidence(&mut run.view(), ends.target, Some(ends.hazard))?;
        // A run that grazes the edge of a safe set may well stay within it.
        (evidence == Evidence::Proven || !self.system.hazards[ends.hazard].role.is_way_out())
            .then_some(evidence)
    }

    fn evidence(&mut self, view: &mut View<'_>, set: &Polytope, hazard: Option<usize>) -> Option<Evidence> {
        if self.gauge.place(view, set, hazard).ok()? == Place::Inside {
            return Some(Evidence::Proven);
        }
        let flat = view.ranges().map(|range| self.system.scale.flat_width(range)).fold(0.0, f64::max);
        // An enclosure of a run that sits on the jump of an activation holds both sides.
        let doubt = self.gauge.doubt(view);
        (doubt <= GRAZING * flat || (doubt.is_finite() && self.system.policy.has_jumps()))
            .then_some(Evidence::Grazes)
    }

    /// The work since the last call. It counts as effort alone.
    pub(crate) fn take_work(&mut self) -> Work {
        let effort =
            self.simulator.take_effort() + self.advancer.take_work().effort + self.gauge.take_work().effort;
        Work { effort, ..Work::default() }
    }
}
