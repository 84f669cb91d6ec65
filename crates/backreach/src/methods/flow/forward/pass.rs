//! One cell's boxes, and the runs that it suggests as witnesses.

use backreach_numeric::{Empty, Interval};
use backreach_sets::{Aabb, Face, Polytope};

use super::witnessed::{Confirmed, Witnessed};
use crate::closed_loop::{Adjoint, ClosedLoop, Gains, Lost, Replayer, Scenario, Uncertainty, Work, Zonotope};
use crate::geometry::nowhere;
use crate::methods::Job;
use crate::methods::flow::bundle::{Bundle, Follower, Halt};
use crate::methods::flow::cell::Cell;

/// The faces for which a pass tries a run.
const TRIES: usize = 3;

/// A run is confirmed for as long as its enclosure is at most this many times as wide as what counts as flat.
const NARROW: f64 = 1e4;

/// A box that reaches further than this says nothing more.
const FAR: f64 = 1e60;

#[derive(Clone)]
pub(super) struct Leaf {
    pub(super) cell: Cell,
    /// A box for each step from 1, end to end.
    pub(super) boxes: Vec<Interval>,
    /// The steps of its last pass. Later boxes are an ancestor's.
    pub(super) followed: usize,
    /// The step at which it overhangs most, and what to split for that.
    pub(super) step: usize,
    pub(super) gains: Gains,
    /// Whether its own witnesses have caught up with that overhang, so that the gains are out of date.
    pub(super) was_outrun: bool,
    /// Why the loop may be undefined on it, and whether it is on the run from its middle.
    pub(super) undefined: Option<String>,
    pub(super) is_hopeless: bool,
}

impl Leaf {
    pub(super) fn unknown(system: &ClosedLoop<'_>, cell: Cell) -> Self {
        let boxes = vec![Interval::ALL; system.states * system.horizon()];
        Self {
            cell,
            boxes,
            followed: 0,
            step: 0,
            gains: Gains::default(),
            was_outrun: false,
            undefined: None,
            is_hopeless: false,
        }
    }
}

/// Where a cell overhangs most through one face.
#[derive(Clone, Default)]
struct Lead {
    overhang: f64,
    step: usize,
    corner: Vec<f64>,
}

pub(super) struct Scout<'a> {
    follower: Follower<'a>,
    start: &'a Uncertainty,
    adjoint: Adjoint<'a>,
    replayer: Replayer<'a>,
}

impl<'a> Scout<'a> {
    pub(super) fn new(job: Job<'a>, start: &'a Uncertainty) -> Self {
        Self {
            follower: Follower::new(job),
            start,
            adjoint: Adjoint::new(job.system),
            replayer: Replayer::new(job.system),
        }
    }

    /// Shrinks a leaf's boxes, which are its parent's, and returns it with new witnesses. Last steps whose overhang is
    /// at most `needless` stay as they are.
    pub(super) fn pass(
        &mut self,
        mut leaf: Leaf,
        witnessed: &Witnessed,
        gap: f64,
        needless: f64,
    ) -> (Leaf, Vec<Confirmed>, Work) {
        let mut leads: Vec<_> = Face::all(self.follower.job.system.states)
            .zip(self.bound(&mut leaf, witnessed, needless))
            .collect();
        leads.sort_by(|a, b| b.1.overhang.total_cmp(&a.1.overhang));
        let (worst, mut runs) = (leads[0].1.overhang, Vec::new());
        let watch = self.follower.job.watch;
        leaf.was_outrun = false;
        for (rank, (face, lead)) in leads
            .into_iter()
            .take(TRIES)
            .take_while(|(_, lead)| lead.overhang > 0.5 * gap.max(worst) && watch.stop().is_none())
            .enumerate()
        {
            let (run, gained) = self.reach_out(face, &lead, witnessed);
            if gained > 0.02 * gap {
                let run = self.confirm(run);
                leaf.was_outrun |= rank == 0
                    && gained > 0.5 * worst
                    && run.states.len() >= lead.step * leaf.cell.sides().len();
                runs.push(run);
            }
        }
        let mut work = self.follower.take_work();
        work.effort += self.adjoint.simulator.take_effort() + self.replayer.take_work().effort;
        (leaf, runs, work)
    }

    /// Follows the cell for as long as that is of use, and returns a lead for each face.
    fn bound(&mut self, leaf: &mut Leaf, witnessed: &Witnessed, needless: f64) -> Vec<Lead> {
        let n = self.follower.job.system.states;
        let mut bundle = Bundle::of_cell(&leaf.cell, &self.start.set);
        let (mut leads, mut worst) = (vec![Lead::default(); 2 * n], 0.0);
        leaf.undefined = None;
        leaf.followed = witnessed.last_step_over(&leaf.boxes, needless).unwrap_or(leaf.boxes.len() / n);
        for step in 1..=leaf.followed {
            let stepped = self.follower.step(&mut bundle, &witnessed.units, None);
            if let Err(halt) = stepped.and_then(|()| {
                bundle
                    .wildness(&witnessed.units)
                    .map_or(Ok(()), |gains| Err(Halt::Lost(Lost::Overflow, gains)))
            }) {
                self.give_up(leaf, step, halt);
                break;
            }
            let mut hull = nowhere(n);
            for piece in &mut bundle.pieces {
                let Ok(sides) = self.tight_box(piece) else { continue };
                hull.include(&sides);
                for (face, lead) in Face::all(n).zip(&mut leads) {
                    let place = (step - 1) * n + face.axis;
                    let overhang =
                        witnessed.beyond(place, sides[face.axis].intersect(leaf.boxes[place]), face.upper);
                    if overhang > 1.05 * lead.overhang {
                        *lead = Lead { overhang, step, corner: piece.corner(face.axis, face.sign()) };
                    }
                    if overhang > 1.2 * worst {
                        (worst, leaf.step, leaf.gains) = (overhang, step, piece.gains_on(face.axis));
                    }
                }
            }
            leaf.boxes[(step - 1) * n..]
                .iter_mut()
                .zip(hull.sides())
                .for_each(|(side, &own)| *side = side.intersect(own));
        }
        leads
    }

    /// Bounds the steps from this one by interval arithmetic alone.
    fn give_up(&mut self, leaf: &mut Leaf, step: usize, halt: Halt) {
        let system = self.follower.job.system;
        if let Halt::Lost(lost, gains) = halt {
            (leaf.step, leaf.gains) = (step, gains);
            if let Lost::Undefined(reason) = lost {
                let middle: Vec<f64> = leaf.cell.sides().iter().map(|side| side.middle()).collect();
                leaf.is_hopeless = self.start.set.contains(&middle)
                    && self.adjoint.simulator.is_undefined_from(&middle, step);
                leaf.undefined = Some(format!("{reason}, at step {} of runs from near {middle:?}", step - 1));
                return;
            }
        }
        let n = system.states;
        for index in (step - 1..system.horizon())
            .take_while(|_| system.suits_lps() && self.follower.job.watch.stop().is_none())
        {
            let last =
                index.checked_sub(1).map_or(leaf.cell.sides(), |earlier| &leaf.boxes[earlier * n..][..n]);
            let next = after(system, last.into());
            leaf.boxes[index * n..]
                .iter_mut()
                .zip(next.sides())
                .for_each(|(side, &own)| *side = side.intersect(own));
        }
    }

    fn tight_box(&mut self, piece: &mut Zonotope) -> Result<Vec<Interval>, Empty> {
        if !piece.is_constrained() {
            return Ok(piece.ranges().collect());
        }
        let (n, gauge, mut view) = (piece.first().len(), &mut self.follower.gauge, piece.view());
        gauge.focus(&view)?;
        (0..n)
            .map(|axis| {
                gauge
                    .range_along(&mut view, &(0..n).map(|other| f64::from(other == axis)).collect::<Vec<_>>())
            })
            .collect()
    }

    /// The run from a lead's corner, with the noise and disturbance that push it through the face, and the share of
    /// its unit by which it then passes the witnesses.
    fn reach_out(&mut self, face: Face, lead: &Lead, witnessed: &Witnessed) -> (Scenario, f64) {
        let system = self.follower.job.system;
        let mut run = Scenario::nominal(system, &lead.corner, system.horizon());
        self.start.pull_in(&mut run.first);
        if system.uncertainties() > 0 {
            let direction: Vec<f64> =
                (0..system.states).map(|axis| if axis == face.axis { face.sign() } else { 0.0 }).collect();
            for _ in 0..2 {
                run.uncertainties =
                    self.adjoint.steepest(&run, self.start, &direction, lead.step as f64).0.uncertainties;
            }
        }
        let simulator = &mut self.adjoint.simulator;
        simulator.state.copy_from_slice(&run.first);
        (0..lead.step).for_each(|step| simulator.step(run.at(step)));
        let place = (lead.step - 1) * system.states + face.axis;
        (run, witnessed.beyond(place, Interval::point(simulator.state[face.axis]), face.upper))
    }

    pub(super) fn confirm(&mut self, run: Scenario) -> Confirmed {
        let (job, mut states, mut narrow, mut proven) = (self.follower.job, Vec::new(), true, 0);
        if job.watch.stop().is_some() {
            return Confirmed { run, states, proven };
        }
        self.replayer.follow(&run, &self.start.set, |enclosure, grazes| {
            proven += usize::from(!grazes);
            narrow &=
                enclosure.ranges().all(|range| range.width() <= NARROW * job.system.scale.flat_width(range));
            states.extend(enclosure.ranges().filter(|_| narrow).map(Interval::middle));
            narrow && job.watch.stop().is_none()
        });
        Confirmed { run, states, proven }
    }
}

/// A box around the states that follow those of a box which are in the region. It is crossed if there are none.
fn after(system: &ClosedLoop<'_>, mut last: Aabb) -> Aabb {
    last.restrict(system.region.bounds.sides());
    if last.is_empty() {
        return nowhere(system.states);
    }
    system
        .rough_image(last.sides())
        .sides()
        .iter()
        .map(|&side| if side.is_finite() && side.magnitude() < FAR { side } else { Interval::ALL })
        .collect()
}

/// From one pass over the whole initial set: for each step from 0, a box around the runs that were in the region at
/// every earlier step. The list ends where no run is left, and sides are infinite where nothing is known.
pub(crate) fn envelope(
    job: Job<'_>,
    initial: &Polytope,
    steps: usize,
    units: &[f64],
    work: &mut Work,
) -> Vec<Aabb> {
    let (system, mut follower) = (job.system, Follower::new(job));
    let pieces = Cell::root(system, initial.bounds.clone()).pieces;
    let (mut bundle, mut boxes) =
        (Some(Bundle::new(initial.bounds.sides(), &initial.cuts, pieces)), vec![initial.bounds.clone()]);
    for step in 0..steps {
        // Equations take long over a set that is too wide to be of use.
        bundle = bundle.filter(|bundle| system.suits_lps() || bundle.wildness(units).is_none());
        bundle = bundle.and_then(|mut bundle| follower.step(&mut bundle, units, None).ok().map(|()| bundle));
        let mut next = Aabb::everything(system.states);
        if system.suits_lps() && job.watch.stop().is_none() {
            next = after(system, boxes[step].clone());
        }
        bundle.iter().for_each(|bundle| next.restrict(bundle.hull(system.states).sides()));
        if next.is_empty() {
            break;
        }
        boxes.push(next);
    }
    *work += Work { cells: 0, ..follower.take_work() };
    boxes
}
