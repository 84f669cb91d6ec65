//! Finds real runs near the points that an LP proposes.
//!
//! Around one run the loop is affine to first order, and exactly so while no neuron changes side. One LP then
//! gives the furthest run of that affine loop, which is replayed and, if it misses, linearised in its turn.

use backreach_lp::Simplex;
use backreach_numeric::Interval;
use backreach_relax::LinearModel;
use backreach_sets::{Face, Polytope};

use super::tube::Tube;
use crate::chain::{Chain, Passage};
use crate::system::{Simulator, System};

/// A generous bound on one step's rounding error, relative to the size of its terms.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// Linearisations for one witness, and the factor by which the step that each may take shrinks.
const ATTEMPTS: i32 = 3;
const SHRINK: f64 = 0.3;

/// The sets that a witness must start and end in.
#[derive(Clone, Copy)]
pub(crate) struct Quest<'a> {
    pub(crate) start: Option<&'a Polytope>,
    pub(crate) target: &'a Polytope,
    pub(crate) steps: usize,
}

/// How far a linearisation is trusted: within a tube's boxes, and within this share of their widths.
#[derive(Clone, Copy)]
struct Trust<'a> {
    tube: &'a Tube,
    radius: f64,
}

impl Trust<'_> {
    fn around(self, steps: usize, point: &[f64], sides: &mut Vec<Interval>) {
        sides.clear();
        sides.extend(self.tube.input(steps).iter().zip(point).map(|(side, &x)| {
            side.intersect(Interval::around(x.max(side.lower).min(side.upper), self.radius * side.width()))
        }));
    }
}

pub(crate) struct Finder<'a> {
    system: &'a System<'a>,
    simulator: Simulator<'a>,
    /// Follows the simulator with rounding errors added on purpose.
    shadow: Simulator<'a>,
    pub(crate) chain: Chain<'a>,
    tangent: LinearModel,
    sides: Vec<Interval>,
    /// The steps simulated since the last count.
    pub(crate) evaluations: u64,
}

impl<'a> Finder<'a> {
    pub(crate) fn new(system: &'a System<'a>) -> Self {
        Self {
            system,
            simulator: Simulator::new(system),
            shadow: Simulator::new(system),
            // Points need no proof, so the fastest backend serves whichever one bounds the sets.
            chain: Chain::new(system, &Simplex),
            tangent: LinearModel::default(),
            sides: Vec::new(),
            evaluations: 0,
        }
    }

    /// Moves a course that rounding has left just outside its boxes onto them.
    pub(crate) fn clamp(&self, course: &mut [f64], quest: Quest<'_>) {
        let system = self.system;
        let onto = |(x, side): (&mut f64, &Interval)| *x = x.max(side.lower).min(side.upper);
        let (state, chances) = course.split_at_mut(system.states);
        let first = [quest.start, (quest.steps > 0).then_some(&system.region)];
        first.into_iter().flatten().for_each(|set| state.iter_mut().zip(set.bounds.sides()).for_each(onto));
        chances
            .iter_mut()
            .zip(system.noise.sides().iter().chain(system.disturbance.sides()).cycle())
            .for_each(onto);
    }

    /// Whether the course leads to the target, with so much room that another program's rounding will agree.
    pub(crate) fn replays(&mut self, course: &[f64], quest: Quest<'_>) -> bool {
        let (system, state) = (self.system, &course[..self.system.states]);
        if !course.iter().all(|x| x.is_finite()) || quest.start.is_some_and(|start| !start.contains(state)) {
            return false;
        }
        self.simulator.state.copy_from_slice(state);
        self.shadow.state.copy_from_slice(state);
        for step in 0..quest.steps {
            let chance = system.chance(course, step);
            let (noise, disturbance) = chance.split_at(system.noise.dimension());
            if !(self.is_within(&system.region)
                && system.noise.set.contains(noise)
                && system.disturbance.set.contains(disturbance))
            {
                return false;
            }
            self.evaluations += 2;
            self.simulator.step(chance);
            self.shadow.step(chance);
            for i in 0..system.states {
                // Weights with no common pattern, so that no direction of growth is missed.
                let weight = (((i + 1) * (step + 2)) as f64 * 0.618).fract() - 0.5;
                self.shadow.state[i] +=
                    ROUNDING * self.shadow.size_of_terms(i) * (weight + 0.75 * weight.signum());
            }
        }
        self.is_within(quest.target)
    }

    /// Whether the simulated state is in `set`: by more than rounding moves it on an axis where that is far, and
    /// to within rounding on a side that is too narrow to be hit.
    fn is_within(&self, set: &Polytope) -> bool {
        let state = &self.simulator.state;
        let drift = |i: usize| (state[i] - self.shadow.state[i]).abs();
        let margin = |i: usize| {
            if self.system.scale.is_flat(Interval::around(state[i], drift(i))) { 0.0 } else { drift(i) }
        };
        let holds = |(i, side): (usize, &Interval)| {
            let margin = if margin(i) == 0.0 && side.width() <= drift(i) { -drift(i) } else { margin(i) };
            side.lower + margin <= state[i] && state[i] <= side.upper - margin
        };
        let room = |normal: &[f64]| normal.iter().enumerate().map(|(i, a)| a.abs() * margin(i)).sum::<f64>();
        set.bounds.sides().iter().enumerate().all(holds)
            && set.cuts.iter().all(|cut| cut.slack(state) >= room(&cut.normal))
    }

    /// Moves `course` to a witness near `tube` that reaches further than `beaten` through `face`.
    pub(crate) fn pursue(
        &mut self,
        course: &mut Vec<f64>,
        quest: Quest<'_>,
        tube: &Tube,
        face: Face,
        beaten: f64,
    ) -> bool {
        for attempt in 0..ATTEMPTS {
            let trust = Trust { tube, radius: SHRINK.powi(attempt) };
            let reach = self
                .linearise(course, quest, Some(trust))
                .and_then(|()| self.chain.maximize(face.axis, &[face.sign()], beaten));
            let Some(point) = self.chain.lp.point().filter(|_| reach.is_some_and(|reach| reach > beaten))
            else {
                return false;
            };
            course.clear();
            self.chain.write_course(point, course);
            self.clamp(course, quest);
            if self.replays(course, quest) {
                return true;
            }
        }
        false
    }

    /// Gives `course` the noise and disturbance that leave its first state about the most room in every set.
    pub(crate) fn centre(&mut self, course: &mut Vec<f64>, quest: Quest<'_>) {
        let usual = self.chain.inset;
        for inset in (0..8).map(|level| 0.5 * 0.3_f64.powi(level)) {
            self.chain.inset = inset;
            if self
                .linearise(course, quest, None)
                .and_then(|()| self.chain.maximize(0, &[], f64::NEG_INFINITY))
                .is_some()
                && let Some(point) = self.chain.lp.point()
            {
                course.clear();
                self.chain.write_course(point, course);
                break;
            }
        }
        self.chain.inset = usual;
        // A last nudge inward lets membership be proven.
        let nominal = self.system.noise.nominal.iter().chain(&self.system.disturbance.nominal).cycle();
        course[self.system.states..]
            .iter_mut()
            .zip(nominal)
            .for_each(|(x, nominal)| *x += 1e-9 * (nominal - *x));
        self.clamp(course, quest);
    }

    /// Builds the LP of the loop's tangent along a course. With no `trust`, the first state is fixed.
    fn linearise(&mut self, course: &[f64], quest: Quest<'_>, trust: Option<Trust<'_>>) -> Option<()> {
        let system = self.system;
        self.sides.clear();
        self.sides.extend(course[..system.states].iter().copied().map(Interval::point));
        trust.inspect(|trust| trust.around(quest.steps, &course[..system.states], &mut self.sides));
        self.chain.begin(&self.sides, quest.steps, 0);
        self.chain.require_cuts(quest.start.map_or(&[], |start| &start.cuts));
        self.simulator.state.copy_from_slice(&course[..system.states]);
        for step in 0..quest.steps {
            self.chain.confine(system.region.bounds.sides(), &system.region.cuts)?;
            self.evaluations += 1 + system.inputs().div_ceil(2) as u64;
            self.simulator.step(system.chance(course, step));
            let tangent = &mut self.tangent;
            tangent.centre.clear();
            tangent.centre.extend(self.simulator.input());
            tangent.forms.reset(system.inputs());
            self.simulator.control().iter().for_each(|&control| _ = tangent.forms.push(control, 0.0));
            let jacobian = self.simulator.jacobian();
            for (i, limit) in system.limits.iter().enumerate() {
                let control = tangent.forms.get(i).constant;
                if limit.lower < control && control < limit.upper {
                    tangent.forms.coefficients_mut(i).copy_from_slice(jacobian.row(i));
                }
            }
            // Noise and disturbance would otherwise carry the run far from where the tangent holds.
            let mut noise = system.noise.sides();
            if let Some(trust) = trust.filter(|_| system.chances() > 0) {
                trust.around(quest.steps - step, &tangent.centre, &mut self.sides);
                self.chain.confine(&self.sides, &[])?;
                noise = &self.sides[system.states..];
            }
            self.chain.advance(tangent, Passage::Constrained(noise))?;
        }
        self.chain.confine(quest.target.bounds.sides(), &quest.target.cuts)
    }
}
