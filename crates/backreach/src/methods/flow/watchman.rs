//! Follows a bundle, and checks at each step that it is clear of the hazards.

use backreach_numeric::Interval;

use super::bundle::{Bundle, Follower, Halt};
use crate::closed_loop::{Gains, Gauge, Lost, Place, View, Work};
use crate::methods::{Guess, Job};
use crate::problem::Hazard;

/// Why a bundle is not proven clear.
pub(super) struct Doubt {
    pub(super) gains: Gains,
    pub(super) guess: Option<Guess>,
    /// Why the loop or a condition may be undefined, if that is the reason.
    pub(super) undefined: Option<String>,
}

/// Why a pass ends early.
pub(super) enum Alarm {
    Doubt(Doubt),
    Interrupted,
}

impl From<Halt> for Alarm {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Interrupted => Self::Interrupted,
            Halt::Lost(Lost::Overflow, gains) => Self::Doubt(Doubt { gains, guess: None, undefined: None }),
            Halt::Lost(Lost::Undefined(reason), gains) => {
                Self::Doubt(Doubt { gains, guess: None, undefined: Some(reason) })
            }
        }
    }
}

pub(super) struct Watchman<'a> {
    pub(super) follower: Follower<'a>,
    gauge: Gauge<'a>,
    pub(super) units: &'a [f64],
}

impl<'a> Watchman<'a> {
    /// `units` says about how far each state travels.
    pub(super) fn new(job: Job<'a>, units: &'a [f64]) -> Self {
        Self { follower: Follower::new(job), gauge: Gauge::new(job.system), units }
    }

    /// Checks the bundle at this step against the hazards that count.
    pub(super) fn check(
        &mut self,
        bundle: &mut Bundle,
        step: usize,
        counts: impl Fn(&Hazard) -> bool,
    ) -> Result<(), Alarm> {
        let hazards = &self.follower.job.system.hazards;
        for piece in &mut bundle.pieces {
            let mut view = piece.view();
            let mut counted = (0..hazards.len()).filter(|&hazard| counts(&hazards[hazard]));
            if let Some(hazard) = counted.find(|&hazard| self.gauge.meet(&mut view, hazard).is_ok()) {
                return Err(Alarm::Doubt(doubt(&mut self.gauge, &mut view, hazard, step)));
            }
        }
        bundle.wildness(self.units).map_or(Ok(()), |gains| Err(Halt::Lost(Lost::Overflow, gains).into()))
    }

    /// Advances the bundle from this step. Where every instant counts, it checks the period against the hazards that
    /// count, in stretches down to the share `briefest`.
    pub(super) fn step(
        &mut self,
        bundle: &mut Bundle,
        step: usize,
        briefest: f64,
        counts: impl Fn(&Hazard) -> bool,
    ) -> Result<(), Alarm> {
        let (system, gauge, mut found) = (self.follower.job.system, &mut self.gauge, None);
        let mut stretch = |mut view: View<'_>, during: Interval| {
            let mut counted = (0..system.hazards.len())
                .filter(|&hazard| found.is_none() && counts(&system.hazards[hazard]));
            let Some((hazard, place)) =
                counted.find_map(|hazard| Some((hazard, gauge.meet(&mut view, hazard).ok()?)))
            else {
                return false;
            };
            let closer = place == Place::Across && during.width() > briefest;
            found = (!closer).then(|| doubt(gauge, &mut view, hazard, step + 1));
            closer
        };
        let sweeps = system.every_instant && system.hazards.iter().any(&counts);
        let stepped = self.follower.step(bundle, self.units, if sweeps { Some(&mut stretch) } else { None });
        found.map_or(stepped.map_err(Alarm::from), |doubt| Err(Alarm::Doubt(doubt)))
    }

    /// The work since the last call, which counts as one cell.
    pub(super) fn take_work(&mut self) -> Work {
        let mut work = self.follower.take_work();
        work += self.gauge.take_work();
        work
    }
}

/// For states that the gauge has just failed to keep from a hazard.
fn doubt(gauge: &mut Gauge<'_>, view: &mut View<'_>, hazard: usize, step: usize) -> Doubt {
    let guess = Some(Guess { first: gauge.guess(view), hazard, step });
    Doubt { gains: gauge.gains(view), guess, undefined: gauge.undefined.clone() }
}
