//! What a picture of a verdict shows.

use std::borrow::Cow;

use backreach::{Interval, Source, Trajectory, Verdict, Verification};

use crate::clear::keep_clear;
use crate::report::FEW_STEPS;
use crate::sketch::{Claim, Sketch};
use crate::timeline::{RUNS, Runs, Series};
use crate::{Figure, Kind, PlotError, palette};

const BOXES: &str = "reachable boxes";

impl Figure {
    /// The picture of a verdict: bounds on the runs, the limits, sampled runs, and the run that fails or leaves the
    /// region. `axes` is as for [`Figure::of_report`]. By default each state is drawn against time, but a few steps
    /// are drawn in the plane if there are two states, or in the plane where a run leaves the region.
    ///
    /// # Errors
    /// If an axis is not a state, or the sets and runs do not fit the scene.
    pub fn of_verification(verification: &Verification, axes: Option<[usize; 2]>) -> Result<Self, PlotError> {
        let (scene, runs) = (&verification.scene, runs(verification));
        let plane = exit_axes(verification).or((scene.state_names.len() == 2).then_some([0, 1]));
        match axes.or(plane.filter(|_| verification.horizon <= FEW_STEPS && scene.roles.is_empty())) {
            Some([across, up]) if across != up => in_plane(runs, [across, up], title(verification)),
            axes => runs.against_time(title(verification), axes.map(|[state, _]| state)),
        }
    }
}

fn runs(verification: &Verification) -> Runs<'_> {
    let Verification { scene, horizon, verdict, violation, .. } = verification;
    let sampled = verification.runs.iter().map(timed).collect();
    let mut series = vec![Series { label: RUNS, kind: Kind::Lines, style: palette::RUN, shapes: sampled }];
    let exit =
        verification.region_exit.as_ref().map(|exit| ("run out of the region", palette::EXIT, &exit.example));
    let is_way_out = violation.as_ref().is_some_and(|violation| scene.role(violation.target).is_way_out());
    let entry = match verdict {
        Verdict::Unsafe(run) if is_way_out => Some(("run that fails", palette::COUNTEREXAMPLE, run)),
        Verdict::Unsafe(run) => Some(("run into a target", palette::COUNTEREXAMPLE, run)),
        _ => None,
    };
    for (label, style, run) in exit.into_iter().chain(entry) {
        series.push(Series { label, kind: Kind::Lines, style, shapes: vec![timed(run)] });
        if run.states.len() <= 2 * FEW_STEPS {
            series.push(Series {
                label,
                kind: Kind::Points,
                style: palette::dot(style.colour, 6.0),
                shapes: vec![timed(run)],
            });
        }
    }
    series.extend(violation.iter().map(|violation| Series {
        label: "where it fails",
        kind: Kind::Points,
        style: palette::VIOLATION,
        shapes: vec![vec![(&violation.state, violation.time)]],
    }));
    let boxes = verification.reachable.iter().map(Some).collect();
    Runs { scene, horizon: *horizon, boxes, series, are_safe: *verdict == Verdict::Safe }
}

fn in_plane(runs: Runs<'_>, axes: [usize; 2], title: String) -> Result<Figure, PlotError> {
    let (mut sketch, hull) = (Sketch::new(runs.scene, Some(axes))?, runs.hull()?);
    let boxes: Vec<_> =
        runs.boxes.iter().skip(1).flatten().map(|&each| (Cow::Owned(each.clone().into()), None)).collect();
    if !boxes.is_empty() {
        sketch.sets(BOXES, palette::REACHABLE, Claim::Spare, boxes)?;
        sketch.key(BOXES, Kind::Polygons, palette::REACHABLE);
    }
    sketch.scenery(Claim::Part, None, Some(hull))?;
    let mut named = "";
    for Series { label, kind, style, shapes } in
        runs.series.into_iter().filter(|series| !series.shapes.is_empty())
    {
        sketch.states(label, kind, style, shapes)?;
        if std::mem::replace(&mut named, label) != label {
            sketch.key(label, kind, style);
        }
    }
    let mut figure = sketch.finish(title, Interval::new(0.0, runs.horizon as f64));
    if runs.are_safe {
        keep_clear(&mut figure.layers, &[BOXES, RUNS]);
    }
    Ok(figure)
}

/// Axes that show how the example leaves the region, where the first two do not.
fn exit_axes(verification: &Verification) -> Option<[usize; 2]> {
    let last = verification.region_exit.as_ref()?.example.states.last()?;
    let sides = verification.scene.region.as_ref()?.bounds.sides();
    let axis = sides.iter().zip(last).position(|(side, &value)| !side.contains(value))?;
    (axis > 1 && !matches!(verification.verdict, Verdict::Unsafe(_))).then_some([0, axis])
}

fn timed(run: &Trajectory) -> Vec<(&Vec<f64>, f64)> {
    run.states.iter().enumerate().map(|(step, state)| (state, step as f64)).collect()
}

fn title(verification: &Verification) -> String {
    let scene = &verification.scene;
    let mut span = match verification.all_time {
        Some(_) => "for all time".to_owned(),
        None => format!("up to step {}", verification.horizon),
    };
    if scene.sample_time.is_some() && !scene.between_samples {
        span += " at the samples";
    }
    match (&verification.verdict, &verification.region_exit) {
        (Verdict::Safe, None) if scene.region.is_some() => format!("Safe {span}, within the region"),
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
        (Verdict::Unsafe(run), _) => format!("Unsafe: a run {}", failure(verification, run)),
        (Verdict::Unknown { reason, step, .. }, _) => format!("Unknown from step {step} on: {reason}"),
    }
}

fn failure(Verification { scene, violation, .. }: &Verification, run: &Trajectory) -> String {
    let time =
        violation.as_ref().map_or(run.states.len().saturating_sub(1) as f64, |violation| violation.time);
    let when = match time.fract() {
        0.0 => format!("at step {time}"),
        _ => format!("between steps {} and {}", time.floor(), time.ceil()),
    };
    match violation.as_ref().map(|violation| scene.role(violation.target)) {
        Some(role) if role.source == Source::Safe => format!("leaves the safe set {when}: {}", role.label),
        Some(role) if role.source == Source::Goal => format!("misses the goal {when}: {}", role.label),
        _ => format!("enters a target {when}"),
    }
}
