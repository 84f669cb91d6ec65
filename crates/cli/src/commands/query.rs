use std::cell::RefCell;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use backreach::{Caveat, Fingerprint, Report};
use backreach_formats::{ProblemFile, StateLog, is_controller_of, load_report};
use backreach_monitor::{Answer, Monitor, StateError};
use backreach_onnx::Reader;
use clap::ArgGroup;
use serde_json::json;

use crate::Outcome;
use crate::numbers::{Vector, exact};
use crate::output::{self, Output};
use crate::text::{counted, plain};

/// Check states against a stored result: clear, may or will reach a target, or outside the region
#[derive(clap::Args)]
#[command(group = ArgGroup::new("states").required(true))]
#[command(after_help = "\
\"Will\" needs the inner cells of `run --fit union`, unless the state is in a target already.

Exit codes: 0 every state is clear, 1 some state will reach a target, 2 bad input or usage, 3 some state may or \
is outside the region, the controller or problem is not the one analysed, or the log may be misread

Examples:
  backreach query sets.brs --state=-2.5,3 --controller controller.onnx
  backreach query sets.brs --log flight.csv --columns x,vx")]
pub(crate) struct Arguments {
    /// A file written by `run` with --save or --json
    result: PathBuf,
    /// A state, as numbers with commas between; may be repeated
    #[arg(long, value_name = "X", group = "states", allow_hyphen_values = true)]
    state: Vec<Vector>,
    /// A CSV file with a state on each line, with or without a header; - for standard input
    #[arg(long, value_name = "FILE", group = "states")]
    log: Option<PathBuf>,
    /// The log's column for each state, by header or by number from 1 [default: by the states' names, or in order]
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "state")]
    columns: Option<Vec<String>>,
    /// Warn unless this model is the controller that was analysed
    #[arg(long, value_name = "MODEL")]
    controller: Option<PathBuf>,
    /// That model's output tensor, where it has several
    #[arg(long = "output", value_name = "NAME", requires = "controller")]
    tensor: Option<String>,
    /// Warn unless this problem, with its controller, is the one that was analysed
    #[arg(long, value_name = "FILE")]
    problem: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

/// A state with its answer, and its line if it comes from a log.
type Row<'a> = (Option<usize>, &'a [f64], Answer);

pub(crate) fn run(arguments: Arguments) -> Result<Outcome> {
    let report = load_report(&arguments.result)?;
    ensure!(!report.forward, "{}: {}", arguments.result.display(), StateError::Forward);
    let monitor = Monitor::new(&report);
    let mut inputs = vec![arguments.result.clone()];
    inputs.extend(arguments.log.clone());
    let mut caveats = compare(&arguments, &report, &mut inputs)?;
    let matches =
        (arguments.controller.is_some() || arguments.problem.is_some()).then_some(caveats.is_empty());
    arguments.output.check(&[], &inputs)?;

    let (names, columns) = (&report.scene.state_names, arguments.columns.as_deref());
    let log = match &arguments.log {
        Some(path) if path.as_os_str() == "-" => {
            Some(StateLog::read(io::stdin().lock(), "standard input", names, columns)?)
        }
        Some(path) => Some(StateLog::load(path, names, columns)?),
        None => None,
    };
    let doubts = log.as_ref().map_or(&[][..], StateLog::warnings);
    caveats.extend(doubts.iter().map(|doubt| Caveat::new("labels", doubt)));
    let is_doubtful = !caveats.is_empty();
    let logged = log.iter().flat_map(StateLog::iter).map(|(line, state)| (Some(line), state));
    let states = arguments.state.iter().map(|state| (None, &state.0[..])).chain(logged);
    let rows = states.map(|(line, state)| Ok((line, state, monitor.query(state).context("--state")?)));
    let rows: Vec<Row> = rows.collect::<Result<_>>()?;

    let answers = || rows.iter().map(|&(.., answer)| answer);
    let any_clear = answers().any(|answer| answer == Answer::Clear);
    caveats.extend(monitor.caveats().iter().filter(|caveat| any_clear || caveat.kind != "region").cloned());

    let text = |out: &mut dyn Write| print(&rows, log.as_ref(), &report, &monitor, out);
    let headers = log.as_ref().and_then(StateLog::columns);
    let written =
        arguments.output.write(text, |out| write_json(&rows, &monitor, matches, headers, &caveats, out));
    output::warn_of(&caveats);
    written?;
    Ok(if answers().any(|answer| matches!(answer, Answer::Will { .. })) {
        Outcome::Unsafe
    } else if answers().all(|answer| answer == Answer::Clear) && !is_doubtful {
        Outcome::Done
    } else {
        Outcome::Unknown
    })
}

/// A caveat for the controller and for the problem, if it was given and is not the one analysed.
fn compare(arguments: &Arguments, report: &Report, inputs: &mut Vec<PathBuf>) -> Result<Vec<Caveat>> {
    let mut caveats = Vec::new();
    let mut note = |same: bool, path: &PathBuf, what: &str| {
        let (given, result) = (path.display(), arguments.result.display());
        let message =
            format!("{given} is not the {what} analysed in {result}, so these answers say nothing of it.");
        caveats.extend((!same).then(|| Caveat::new("mismatch", message)));
    };
    if let Some(path) = &arguments.controller {
        let files = RefCell::new(vec![path.clone()]);
        let read = |reader: Reader<'_>| {
            reader
                .load(path)
                .inspect(|model| files.borrow_mut().extend_from_slice(&model.summary.external_files))
        };
        note(
            is_controller_of(&report.scene, Reader::new().output(arguments.tensor.as_deref()), read)?,
            path,
            "controller",
        );
        inputs.extend(files.into_inner());
    }
    if let Some(path) = &arguments.problem {
        let mut file = ProblemFile::load(path)?;
        // The result may come from a run with --horizon.
        file.problem.horizon = report.steps.len();
        note(Fingerprint::of_problem(&file.problem) == report.scene.problem, path, "problem");
        inputs.extend_from_slice(file.sources());
    }
    Ok(caveats)
}

fn print(
    rows: &[Row],
    log: Option<&StateLog>,
    report: &Report,
    monitor: &Monitor,
    out: &mut dyn Write,
) -> io::Result<()> {
    if let Some(columns) =
        log.and_then(StateLog::columns).filter(|columns| *columns != report.scene.state_names)
    {
        let (columns, names) = (columns.join(", "), report.scene.state_names.join(", "));
        writeln!(out, "Reading the columns {} as {}.", plain(&columns), plain(&names))?;
    }
    for (line, state, answer) in rows {
        let place = line.map(|line| format!("line {line}: ")).unwrap_or_default();
        let answer = monitor.describe(state, *answer);
        let state: Vec<_> = state.iter().map(|&value| exact(value)).collect();
        writeln!(out, "{place}[{}] {}", state.join(", "), plain(&answer))?;
    }
    if rows.len() == 1 {
        return Ok(());
    }
    let [clear, may, will, outside] = ["clear", "may", "will", "outside"]
        .map(|name| rows.iter().filter(|row| row.2.name() == name).count());
    let fail = match (report.scene.safe.is_some(), report.scene.roles.iter().all(|role| role.is_way_out())) {
        (false, _) => "reach a target",
        (true, true) => "leave the safe set",
        (true, false) => "reach a target or leave the safe set",
    };
    writeln!(
        out,
        "Of {}: {clear} clear for {}, {may} may {fail}, {will} will, {outside} outside the region.",
        counted(rows.len(), "state"),
        counted(report.steps.len(), "step"),
    )
}

/// Writes row by row, since a log may be long.
fn write_json(
    rows: &[Row],
    monitor: &Monitor,
    matches: Option<bool>,
    columns: Option<&[String]>,
    caveats: &[Caveat],
    out: &mut dyn Write,
) -> io::Result<()> {
    let caveats: Vec<_> =
        caveats.iter().map(|each| json!({ "kind": each.kind, "message": each.message })).collect();
    write!(
        out,
        r#"{{"horizon":{},"matches":{},"columns":{},"caveats":{},"answers":["#,
        monitor.horizon(),
        json!(matches),
        json!(columns),
        json!(caveats)
    )?;
    for (index, (line, state, answer)) in rows.iter().enumerate() {
        let earliest = match *answer {
            Answer::Will { earliest, .. } => Some(earliest),
            _ => answer.steps(),
        };
        let targets: Vec<_> = monitor.targets(state, *answer).into_iter().map(|role| &role.label).collect();
        let row = json!({ "line": line, "state": state, "answer": answer.name(), "steps": answer.steps(), "earliest": earliest,
            "targets": targets });
        write!(out, "{}\n{row}", if index == 0 { "" } else { "," })?;
    }
    writeln!(out, "]}}")
}
