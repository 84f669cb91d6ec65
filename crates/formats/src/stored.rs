//! Loading a result of either encoding, and the checks that both must pass.

use std::io::Read;
use std::path::Path;

use backreach::{Aabb, Polytope, Report, Scene, Source, Stop, Trajectory, Verdict, Verification};

use crate::{FormatError, Result, binary, json, limits, mistaken, text};

const START_BYTES: u64 = 4096;

/// What to give in place of a file that is no result.
pub(crate) const EXPECTED: &str = "a file written by `backreach run` with --save or --json";

/// What a result file holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is one for each file")]
pub enum Stored {
    /// The sets of a run.
    Report(Report),
    /// A verdict.
    Verification(Verification),
}

impl Stored {
    /// Reads a result, JSON or binary, whatever the file is called.
    ///
    /// # Errors
    /// If the file is damaged, is of a newer format or holds no result.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        // Results may be huge, so a file of another kind is refused by its start.
        let (mut file, size) = text::open(path, limits::RESULT_BYTES)?;
        let start = text::read_stream(file.by_ref().take(START_BYTES), path, START_BYTES, START_BYTES)?;
        let cure = format!("give {EXPECTED}");
        check_start(&start, path).map_err(|error| mistaken::or_model(error, path, "a result", &cure))?;
        Self::from_bytes(text::read_stream(start.chain(file), path, size, limits::RESULT_BYTES)?, path)
    }

    /// Reads a result from memory. `label` stands for it in messages.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn from_bytes(bytes: Vec<u8>, label: impl AsRef<Path>) -> Result<Self> {
        let path = label.as_ref();
        if binary::is_binary(&bytes) {
            return binary::read_report(&bytes, path).map(Self::Report);
        }
        check_start(&bytes, path)?;
        let text = text::decode(bytes, path, EXPECTED)?;
        let stored = json::read(&text, path)?;
        let checked = match &stored {
            Self::Report(report) => check_report(report),
            Self::Verification(verification) => check_verification(verification),
        };
        checked.map(|()| stored).map_err(|fault| damaged(path, &fault))
    }
}

/// In any encoding, the first visible ASCII character of a JSON result is a brace.
fn check_start(bytes: &[u8], path: &Path) -> Result<()> {
    if binary::is_binary(bytes) || bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{') {
        return Ok(());
    }
    Err(FormatError::new(path, format!("is not a result; give {EXPECTED}")))
}

/// Reads the sets of a run, JSON or binary.
///
/// # Errors
/// As [`Stored::load`], and if the file holds a verdict.
pub fn load_report(path: impl AsRef<Path>) -> Result<Report> {
    match Stored::load(&path)? {
        Stored::Report(report) => Ok(report),
        Stored::Verification(_) => Err(FormatError::new(
            path.as_ref(),
            "holds a verdict and no sets; give the result of `backreach run`",
        )),
    }
}

/// What is wrong with a result, as a clause.
pub(crate) type Fault = String;

pub(crate) fn damaged(path: &Path, fault: &str) -> FormatError {
    FormatError::new(path, format!("is damaged: {fault}; copy or compute it again"))
}

const STOPS: [(Stop, &str); 7] = [
    (Stop::Finished, "finished"),
    (Stop::GapReached, "gap-reached"),
    (Stop::TimeLimit, "time-limit"),
    (Stop::MemoryLimit, "memory-limit"),
    (Stop::Cancelled, "interrupted"),
    (Stop::Precision, "precision"),
    (Stop::Exhausted, "exhausted"),
];

/// The name of a reason for stopping in result files, such as `gap-reached`.
pub fn stop_name(stop: Stop) -> String {
    STOPS
        .iter()
        .find(|(known, _)| *known == stop)
        .map_or_else(|| stop.to_string(), |(_, name)| (*name).into())
}

pub(crate) fn stop_named(name: &str) -> Result<Stop, Fault> {
    let found = STOPS.iter().find(|(_, known)| *known == name);
    found.map(|&(stop, _)| stop).ok_or_else(|| "its reason for stopping is unknown".into())
}

/// The table of a problem file that a set to avoid comes from, and its index if it is a target.
pub(crate) fn source_name(source: Source) -> (&'static str, Option<usize>) {
    match source {
        Source::Target(index) => ("target", Some(index)),
        Source::Safe => ("safe", None),
        Source::Goal => ("goal", None),
        _ => ("unknown", None),
    }
}

pub(crate) fn source_named(name: &str, index: Option<usize>) -> Result<Source, Fault> {
    match (name, index) {
        ("target", Some(index)) => Ok(Source::Target(index)),
        ("safe", _) => Ok(Source::Safe),
        ("goal", _) => Ok(Source::Goal),
        _ => Err("the source of a target is unknown".into()),
    }
}

/// Checks what readers of a result rely on: one dimension throughout, and no NaN in a set.
pub(crate) fn check_report(report: &Report) -> Result<(), Fault> {
    let shape = Shape::of(&report.scene)?;
    require((1..=backreach::limits::HORIZON).contains(&report.steps.len()), || {
        "it has no steps or too many".into()
    })?;
    for (index, step) in report.steps.iter().enumerate() {
        let witnesses = step.witnesses.iter().map(|witness| &witness.state);
        let of_targets = step.targets.iter().flat_map(|set| &set.bounds);
        let fits =
            step.bounds.iter().chain(&step.partition).chain(of_targets).all(|bounds| shape.fits_box(bounds))
                && step.cells.iter().chain(&step.inner).all(|set| shape.fits_set(set))
                && shape
                    .fits_states(witnesses.chain(step.estimate.iter().flat_map(|estimate| &estimate.states)));
        let place = || format!("step t = {}{}", if report.forward { "" } else { "-" }, index + 1);
        require(fits, || shape.fault(&place()))?;
        let targets = report.scene.targets.len();
        let known = [0, targets].contains(&step.targets.len())
            && step.witnesses.iter().all(|witness| witness.target < targets.max(1));
        require(known, || format!("{} does not fit its {targets} targets", place()))?;
    }
    Ok(())
}

fn check_verification(verification: &Verification) -> Result<(), Fault> {
    let shape = Shape::of(&verification.scene)?;
    let counterexample = match &verification.verdict {
        Verdict::Unsafe(run) => Some(run),
        _ => None,
    };
    let exit = verification.region_exit.iter().map(|exit| &exit.example);
    let mut runs = verification.runs.iter().chain(counterexample).chain(exit);
    let fits = verification.reachable.iter().all(|bounds| shape.fits_box(bounds))
        && runs.all(|run: &Trajectory| !run.states.is_empty() && shape.fits_states(&run.states));
    require(fits, || shape.fault("a run or a box"))?;
    let known = verification.violation.iter().all(|violation| {
        violation.target < verification.scene.targets.len()
            && shape.fits_point(&violation.state)
            && (0.0..=verification.horizon as f64).contains(&violation.time)
    });
    require(known, || "its violation does not fit its problem".into())
}

pub(crate) fn require(holds: bool, fault: impl FnOnce() -> Fault) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault()) }
}

/// The number of states.
struct Shape(usize);

impl Shape {
    fn of(scene: &Scene) -> Result<Self, Fault> {
        let shape = Self(scene.state_names.len());
        require((1..=backreach::limits::STATES).contains(&shape.0), || {
            "it has no states or too many".into()
        })?;
        let required = scene.safe.iter().chain(&scene.goal).map(|requirement| &requirement.set);
        let mut sets = scene.targets.iter().chain(&scene.region).chain(&scene.initial).chain(required);
        require(sets.all(|set| shape.fits_set(set)), || shape.fault("a set of the problem"))?;
        require([0, scene.targets.len()].contains(&scene.roles.len()), || {
            "some targets lack their roles".into()
        })?;
        require(scene.sample_time.is_none_or(|time| time > 0.0 && time.is_finite()), || {
            "its sample time is not positive".into()
        })?;
        scene.shapes().map_err(|error| error.to_string())?;
        Ok(shape)
    }

    fn fault(&self, place: &str) -> Fault {
        format!("{place} has NaN, or does not fit {} states", self.0)
    }

    fn fits_point(&self, point: &[f64]) -> bool {
        point.len() == self.0 && !point.iter().any(|x| x.is_nan())
    }

    fn fits_states<'a>(&self, states: impl IntoIterator<Item = &'a Vec<f64>>) -> bool {
        states.into_iter().all(|state| self.fits_point(state))
    }

    fn fits_box(&self, bounds: &Aabb) -> bool {
        bounds.dimension() == self.0
            && !bounds.sides().iter().any(|side| side.lower.is_nan() || side.upper.is_nan())
    }

    fn fits_set(&self, set: &Polytope) -> bool {
        self.fits_box(&set.bounds)
            && set.cuts.iter().all(|cut| self.fits_point(&cut.normal) && !cut.offset.is_nan())
    }
}
