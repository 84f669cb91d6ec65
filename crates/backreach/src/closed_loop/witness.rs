//! Finds real runs near the points that an LP proposes.
//!
//! Around one run the loop is affine to first order, and exactly so while no neuron changes side. One LP then
//! gives the furthest run of that affine loop, which is replayed and, if it misses, linearised in its turn.

use backreach_lp::Simplex;
use backreach_numeric::Interval;
use backreach_sets::Face;

use super::lp::{Inset, NoPoint};
use super::{ClosedLoop, Corridor, Ends, Replayer, Scenario, Simulator, StepModel, Unrolled, Work};

/// Linearisations for one witness, and the factor by which the step that each may take shrinks.
const ATTEMPTS: i32 = 3;
const SHRINK: f64 = 0.3;

/// The share by which noise and disturbance are moved inward, so that their membership can be proven.
const NUDGE: f64 = 1e-9;

/// How far a linearisation is trusted: within a corridor, and within this share of its widths.
#[derive(Clone, Copy)]
struct Trust<'a> {
    corridor: &'a Corridor,
    radius: f64,
}

impl Trust<'_> {
    fn around(self, step: usize, point: impl Iterator<Item = f64>, sides: &mut Vec<Interval>) {
        sides.clear();
        sides.extend(self.corridor.at(step).iter().zip(point).map(|(side, x)| {
            side.intersect(Interval::around(x.max(side.lower).min(side.upper), self.radius * side.width()))
        }));
    }
}

pub(crate) struct WitnessFinder<'a> {
    system: &'a ClosedLoop<'a>,
    simulator: Simulator<'a>,
    pub(crate) replayer: Replayer<'a>,
    lp: Unrolled<'a, Inset>,
    tangent: StepModel,
    sides: Vec<Interval>,
    work: Work,
}

impl<'a> WitnessFinder<'a> {
    pub(crate) fn new(system: &'a ClosedLoop<'a>) -> Self {
        Self {
            system,
            simulator: Simulator::new(system),
            replayer: Replayer::new(system),
            // Points need no proof, so the fastest backend serves whichever one bounds the sets.
            lp: Unrolled::new(system, &Simplex, Inset(0.0)),
            tangent: StepModel::default(),
            sides: Vec::new(),
            work: Work::default(),
        }
    }

    /// A witness near `guess` and the corridor that reaches further than `beaten` through `face`. It is aimed
    /// inside its sets by the share `inset`.
    pub(crate) fn pursue(
        &mut self,
        guess: &Scenario,
        ends: Ends<'_>,
        corridor: &Corridor,
        aim: (Face, f64),
        inset: f64,
    ) -> Option<Scenario> {
        self.lp.set_inset(inset);
        self.search(guess, ends, corridor, aim, |replayer, scenario| replayer.confirms(scenario, ends))
    }

    /// As [`pursue`](Self::pursue), for a run that is only simulated, and so is no witness yet.
    pub(crate) fn propose(
        &mut self,
        guess: &Scenario,
        ends: Ends<'_>,
        corridor: &Corridor,
        aim: (Face, f64),
        inset: f64,
    ) -> Option<Scenario> {
        self.lp.set_inset(inset);
        self.search(guess, ends, corridor, aim, |replayer, scenario| replayer.seems_to_arrive(scenario, ends))
    }

    fn search(
        &mut self,
        guess: &Scenario,
        ends: Ends<'_>,
        corridor: &Corridor,
        (face, beaten): (Face, f64),
        is_good: impl Fn(&mut Replayer<'_>, &mut Scenario) -> bool,
    ) -> Option<Scenario> {
        let mut scenario = guess.clone();
        for attempt in 0..ATTEMPTS {
            self.linearise(&scenario, ends, Some(Trust { corridor, radius: SHRINK.powi(attempt) })).ok()?;
            scenario = self.lp.furthest(0, face, beaten).ok()?;
            self.clamp(&mut scenario, ends);
            if is_good(&mut self.replayer, &mut scenario) {
                return Some(scenario);
            }
        }
        None
    }

    /// The witnesses through some faces, in a corridor whose models are exact.
    pub(crate) fn in_exact<'m>(
        &mut self,
        models: impl Iterator<Item = &'m StepModel> + Clone,
        ends: Ends<'_>,
        corridor: &Corridor,
        faces: &[Face],
        inset: f64,
    ) -> Vec<Scenario> {
        self.lp.set_inset(inset);
        if self.lp.follow(corridor, models, ends).is_err() {
            return Vec::new();
        }
        let through = |&face: &Face| {
            let mut scenario = self.lp.furthest(0, face, f64::NEG_INFINITY).ok()?;
            self.accept(&mut scenario, ends).then_some(scenario)
        };
        faces.iter().filter_map(through).collect()
    }

    /// Gives a scenario the noise and disturbance that leave its first state about the most room in every set.
    pub(crate) fn centre(&mut self, scenario: &mut Scenario, ends: Ends<'_>) {
        for inset in (0..8).map(|level| 0.5 * 0.3_f64.powi(level)) {
            self.lp.set_inset(inset);
            if let Ok(found) = self.linearise(scenario, ends, None).and_then(|()| self.lp.any()) {
                *scenario = found;
                break;
            }
        }
        let nominal = self.system.noise.nominal.iter().chain(&self.system.disturbance.nominal).cycle();
        scenario.uncertainties.iter_mut().zip(nominal).for_each(|(x, nominal)| *x += NUDGE * (nominal - *x));
        self.clamp(scenario, ends);
    }

    fn accept(&mut self, scenario: &mut Scenario, ends: Ends<'_>) -> bool {
        self.clamp(scenario, ends);
        self.replayer.confirms(scenario, ends)
    }

    /// Moves a scenario that rounding has left just outside its boxes onto them.
    fn clamp(&self, scenario: &mut Scenario, ends: Ends<'_>) {
        let system = self.system;
        let onto = |(x, side): (&mut f64, &Interval)| *x = x.max(side.lower).min(side.upper);
        for set in [ends.start, (scenario.steps > 0).then_some(&system.region)].into_iter().flatten() {
            scenario.first.iter_mut().zip(set.bounds.sides()).for_each(onto);
        }
        let sides = system.noise.sides().iter().chain(system.disturbance.sides()).cycle();
        scenario.uncertainties.iter_mut().zip(sides).for_each(onto);
    }

    /// Builds the LP of the loop's tangent along a run. With no `trust`, the first state is fixed.
    fn linearise(
        &mut self,
        scenario: &Scenario,
        ends: Ends<'_>,
        trust: Option<Trust<'_>>,
    ) -> Result<(), NoPoint> {
        let (system, n) = (self.system, self.system.states);
        self.sides.clear();
        self.sides.extend(scenario.first.iter().copied().map(Interval::point));
        trust.inspect(|trust| trust.around(0, scenario.first.iter().copied(), &mut self.sides));
        self.lp.begin(&self.sides, scenario.steps, 0);
        self.lp.require_cuts(ends.start.map_or(&[], |start| &start.cuts));
        self.simulator.state.copy_from_slice(&scenario.first);
        for step in 0..scenario.steps {
            self.lp.confine(system.region.bounds.sides(), &system.region.cuts)?;
            // Noise and disturbance would otherwise carry the run far from where the tangent holds.
            let mut noise = system.noise.sides();
            if let Some(trust) = trust.filter(|_| system.uncertainties() > 0) {
                trust.around(
                    step,
                    self.simulator.state.iter().chain(scenario.at(step)).copied(),
                    &mut self.sides,
                );
                self.lp.confine(&self.sides, &[])?;
                noise = &self.sides[n..];
            }
            self.simulator.step(scenario.at(step));
            self.simulator.write_tangent(&mut self.tangent);
            self.lp.advance(&self.tangent, noise)?;
        }
        self.lp.require_cuts(&system.tangent_cuts(ends.hazard, &self.simulator.state));
        self.lp.confine(ends.target.bounds.sides(), &ends.target.cuts)
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        self.work.effort += self.simulator.take_effort();
        self.work += self.lp.take_work();
        self.work += self.replayer.take_work();
        std::mem::take(&mut self.work)
    }
}
