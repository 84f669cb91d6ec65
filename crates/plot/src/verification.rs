//! What a picture of a verdict shows.

use std::borrow::Cow;

use backreach::{Interval, Trajectory, Verdict, Verification};

use crate::sketch::{Claim, Sketch};
use crate::{Figure, Kind, PlotError, palette};

impl Figure {
    /// The picture of a verdict: the scene, sampled runs, and the run that enters a target or leaves the
    /// region. `axes` is as for [`Figure::of_report`], but the default includes the state that leaves the
    /// region.
    ///
    /// # Errors
    /// If an axis is not a state, or the sets and runs do not fit the scene.
    pub fn of_verification(verification: &Verification, axes: Option<[usize; 2]>) -> Result<Self, PlotError> {
        let mut sketch = Sketch::new(&verification.scene, axes.or_else(|| exit_axes(verification)))?;
        let boxes = verification.reachable.iter().enumerate().skip(1);
        let boxes: Vec<_> =
            boxes.map(|(step, each)| (Cow::Owned(each.clone().into()), Some(step as f64))).collect();
        if !boxes.is_empty() {
            sketch.sets("reachable boxes", palette::REACHABLE, Claim::Spare, boxes)?;
            sketch.key("reachable boxes", Kind::Polygons, palette::REACHABLE);
        }
        if !verification.runs.is_empty() {
            sketch.states("sampled runs", Kind::Lines, palette::RUN, verification.runs.iter().map(timed))?;
            sketch.key("sampled runs", Kind::Lines, palette::RUN);
        }
        sketch.scenery(Claim::Part, Some(0.0))?;
        let exit = verification
            .region_exit
            .as_ref()
            .map(|exit| ("run out of the region", palette::EXIT, &exit.example));
        let entry = match &verification.verdict {
            Verdict::Unsafe(run) => Some(("run into a target", palette::COUNTEREXAMPLE, run)),
            _ => None,
        };
        for (label, style, run) in exit.into_iter().chain(entry) {
            sketch.states(label, Kind::Lines, style, [timed(run)])?;
            sketch.states(label, Kind::Points, palette::dot(style.colour, 6.0), [timed(run)])?;
            sketch.key(label, Kind::Lines, style);
        }
        Ok(sketch.finish(title(verification), Interval::new(0.0, verification.horizon as f64)))
    }
}

/// Axes that show how the example leaves the region, where the first two do not.
fn exit_axes(verification: &Verification) -> Option<[usize; 2]> {
    let last = verification.region_exit.as_ref()?.example.states.last()?;
    let sides = verification.scene.region.as_ref()?.bounds.sides();
    let axis = sides.iter().zip(last).position(|(side, &value)| !side.contains(value))?;
    (axis > 1 && !matches!(verification.verdict, Verdict::Unsafe(_))).then_some([0, axis])
}

fn timed(run: &Trajectory) -> impl Iterator<Item = (&Vec<f64>, f64)> {
    run.states.iter().enumerate().map(|(step, state)| (state, step as f64))
}

fn title(verification: &Verification) -> String {
    let span = match verification.all_time {
        Some(_) => "for all time".to_owned(),
        None => format!("up to step {}", verification.horizon),
    };
    match (&verification.verdict, &verification.region_exit) {
        (Verdict::Safe, None) if verification.scene.region.is_some() => {
            format!("Safe {span}, within the region")
        }
        (Verdict::Safe, None) => format!("Safe {span}"),
        (Verdict::Safe, Some(exit)) if exit.fraction < 0.01 => {
            format!("Safe {span} within the region, which some runs leave")
        }
        (Verdict::Safe, Some(exit)) => {
            format!(
                "Safe {span} within the region, but {:.0}% of sampled runs leave it",
                (100.0 * exit.fraction + 1e-9).floor()
            )
        }
        (Verdict::Unsafe(run), _) => {
            format!("Unsafe: a run enters a target at step {}", run.states.len().saturating_sub(1))
        }
        (Verdict::Unknown { reason, step, .. }, _) => format!("Unknown from step {step} on: {reason}"),
    }
}
