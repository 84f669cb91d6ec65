use std::fmt::Debug;
use std::fs;

use backreach::{
    Aabb, AllTime, Caveat, Report, Requirement, Role, Scene, Source, Step, Stop, TargetSet, Verdict,
    Verification, Violation,
};
use backreach_formats::{FormatError, Stored, binary, json, load_report};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::{assert_refused, fixture, samples, utf16};

/// Unlike `==`, the debug text of doubles tells -0 from 0.
#[track_caller]
fn assert_identical(found: impl Debug, expected: impl Debug) {
    assert_eq!(format!("{found:?}"), format!("{expected:?}"));
}

fn load(bytes: impl Into<Vec<u8>>) -> Result<Stored, FormatError> {
    Stored::from_bytes(bytes.into(), "result")
}

fn encodings(report: &Report) -> [Vec<u8>; 2] {
    let (mut as_json, mut as_binary) = (Vec::new(), Vec::new());
    json::write_report(report, &mut as_json).unwrap();
    binary::write_report(report, &mut as_binary).unwrap();
    [as_json, as_binary]
}

#[test]
fn format_1_loads_bit_for_bit() {
    for name in ["report.json", "report.brs"] {
        assert_identical(load_report(fixture(name)).unwrap(), samples::report());
    }
    for (name, verification) in samples::verifications() {
        assert_identical(Stored::load(fixture(name)).unwrap(), Stored::Verification(verification));
    }
    assert_identical(
        binary::read_part(&fs::read(fixture("part.bin")).unwrap(), "part").unwrap(),
        samples::part(),
    );
}

#[test]
fn what_is_written_loads_bit_for_bit() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut report = samples::report();
    let mut corner =
        || [(); 2].map(|()| f64::from_bits(rng.random())).map(|x| if x.is_nan() { 0.0 } else { x });
    report.steps[1].cells = (0..1000).map(|_| Aabb::new(&corner(), &corner()).into()).collect();
    for stop in [Stop::Finished, Stop::GapReached, Stop::MemoryLimit, Stop::Cancelled, Stop::Precision] {
        report.stop = stop;
        for bytes in encodings(&report) {
            assert_identical(load(bytes).unwrap(), Stored::Report(report.clone()));
        }
    }
    for (_, verification) in samples::verifications() {
        let mut bytes = Vec::new();
        json::write_verification(&verification, &mut bytes).unwrap();
        assert_identical(load(bytes).unwrap(), Stored::Verification(verification));
    }
    let mut bytes = Vec::new();
    binary::write_part(&samples::part(), &mut bytes).unwrap();
    assert_identical(binary::read_part(&bytes, "part").unwrap(), samples::part());
}

#[test]
fn the_json_has_the_documented_keys() {
    let value: Value = serde_json::from_slice(&encodings(&samples::report())[0]).unwrap();
    assert_eq!((&value["format"], &value["stats"]["seconds"]), (&json!(1), &json!(0.25)));
    let steps = &value["steps"];
    assert_eq!(steps[0]["cells"][0], json!({"lower": [-0.0, 5e-324], "upper": [0.1 + 0.2, f64::MAX]}));
    assert_eq!(steps[0]["cells"][1]["A"], json!([[1.0, -0.0], [-1e-300, 2.0]]));
    assert_eq!(steps[0]["cells"][1]["b"], json!([1.0 / 3.0, "inf"]));
    assert_eq!((&steps[1]["witnesses"], &steps[1]["gap"]), (&json!([[1.0, 2.0]]), &Value::Null));
    assert_eq!(steps[2], json!({"t": -3, "bounds": null, "gap": null, "cells": [], "witnesses": []}));

    let [safe, not_safe, unknown] = samples::verifications().map(|(_, verification)| {
        let mut bytes = Vec::new();
        json::write_verification(&verification, &mut bytes).unwrap();
        serde_json::from_slice::<Value>(&bytes).unwrap()
    });
    assert_eq!([&safe["verdict"], &not_safe["verdict"], &unknown["verdict"]], ["safe", "unsafe", "unknown"]);
    assert_eq!((safe.get("trajectory"), &not_safe["trajectory"]), (None, &json!([[0.1, -0.0], [0.2, 1e22]])));
    assert!(safe["warning"].as_str().unwrap().starts_with("98.0% of the sampled runs leave the region"));
}

#[test]
fn a_box_takes_16_bytes_for_each_state() {
    let mut report = samples::report();
    report.steps = vec![Step::default()];
    report.steps[0].cells = vec![Aabb::new(&[0.1, 0.2], &[0.3, 0.4]).into(); 10_000];
    assert!(encodings(&report)[1].len() < 10_000 * 32 + 1000);
}

#[test]
fn json_survives_a_shell_and_a_formatter() {
    let text = fs::read_to_string(fixture("report.json")).unwrap();
    let mut value: Value = serde_json::from_str(&text).unwrap();
    value["added_later"] = json!({"by": "a later release"});
    let redirected = format!("\u{FEFF}{value:#}").replace('\n', "\r\n");
    assert_identical(load(utf16(&redirected, u16::to_le_bytes)).unwrap(), Stored::Report(samples::report()));
}

#[test]
fn every_cut_and_every_flipped_bit_of_a_binary_is_noticed() {
    let bytes = fs::read(fixture("report.brs")).unwrap();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(load(flipped).is_err() && load(&bytes[..at]).is_err(), "at byte {at}");
    }
    assert_refused(load(&bytes[..100]), None, "is damaged: its checksum does not match");
    assert_refused(load([&bytes[..6], &bytes[7..]].concat()), None, "text mode");
}

#[test]
fn damaged_json_is_refused() {
    let text = fs::read_to_string(fixture("report.json")).unwrap();
    assert_refused(load(&text[..50]), Some(1), "ends too soon");
    for (old, new, line, words) in [
        ("\"t\":-2", "\"t\":-4", None, "out of order"),
        ("\"horizon\":3", "\"horizon\":4", None, "a step is missing"),
        ("\"bounds\":null,", "", Some(1), "missing field `bounds`"),
        ("\"region\"", "\"regio\"", Some(1), "missing field `region`"),
        ("[\"-inf\",\"-inf\"]", "[\"-inf\"]", Some(1), "unequal length"),
        ("[\"-inf\",\"-inf\"]", "[\"-inf\",\"NaN\"]", None, "step t = -2 has NaN"),
        ("[[1.0,-0.0],", "[[1.0],", None, "does not fit 2 states"),
    ] {
        assert!(text.contains(old), "{old}");
        assert_refused(load(text.replace(old, new)), line, words);
    }
}

#[test]
fn newer_and_foreign_files_are_named_as_such() {
    let mut bytes = fs::read(fixture("report.brs")).unwrap();
    bytes[8] = 3;
    assert_refused(load(bytes), None, "has format 3, and this release reads up to format 2");
    assert_refused(load(r#"{"format": 3, "steps": "new"}"#), None, "use a newer backreach");
    for name in ["problem.toml", "problem.json", "controller.onnx"] {
        assert_refused(Stored::load(fixture(name)), None, "not a result");
    }
    assert_refused(load(""), None, "not a result");
    assert_refused(load_report(fixture("safe.json")), None, "holds a verdict");
    assert_refused(Stored::load(fixture("part.bin")), None, "merge all the parts");
    assert_refused(
        binary::read_part(&fs::read(fixture("report.brs")).unwrap(), "part"),
        None,
        "is not a part",
    );
}

/// Checks that a report comes back from both encodings, and gives its format.
#[track_caller]
fn format_of(report: &Report) -> u8 {
    let [as_json, as_binary] = encodings(report);
    assert_eq!(serde_json::from_slice::<Value>(&as_json).unwrap()["format"], as_binary[8]);
    for bytes in [&as_json, &as_binary] {
        assert_identical(load(&bytes[..]).unwrap(), Stored::Report(report.clone()));
    }
    as_binary[8]
}

fn with_roles(scene: &mut Scene, source: Source, condition: Option<&str>, from: Option<usize>) {
    scene.state_names = vec!["x (m)".into(), "v".into()];
    scene.roles = vec![Role::new(Source::Target(0), "target 1"), Role::new(source, "x > 1")];
    scene.roles[1].clause.conditions.extend(condition.map(String::from));
    scene.roles[1].clause.from = from;
}

#[test]
fn a_report_takes_format_2_only_where_format_1_would_be_misread() {
    let mut report = samples::report();
    report.caveats.push(Caveat::new("model", "it is in \"float16\""));
    (report.scene.sample_time, report.scene.between_samples) = (Some(0.1), true);
    report.scene.parameters = vec![("r".into(), -0.0), ("a".into(), 0.1)];
    let first = &mut report.steps[0];
    (first.witnesses[1].target, first.witnesses[1].grazes) = (1, true);
    first.targets = vec![TargetSet::default(); 2];
    (first.targets[1].bounds, first.targets[1].gap) = (Some(Aabb::everything(2)), Some(f64::INFINITY));
    assert_eq!(format_of(&report), 1);

    let changes: [fn(&mut Report); 5] = [
        |report| report.forward = true,
        |report| report.stop = Stop::Exhausted,
        |report| with_roles(&mut report.scene, Source::Target(1), Some("x^2 <= a"), None),
        |report| with_roles(&mut report.scene, Source::Target(1), None, Some(2)),
        |report| {
            with_roles(&mut report.scene, Source::Safe, None, None);
            let mut requirement = Requirement::new(report.scene.targets[1].clone());
            (requirement.clause.until, requirement.clause.conditions) = (Some(0), vec!["v <= 1".into()]);
            (report.scene.safe, report.scene.goal) =
                (Some(requirement), Some(Requirement::new(Aabb::everything(2).into())));
        },
    ];
    for change in changes {
        let mut changed = report.clone();
        change(&mut changed);
        assert_eq!(format_of(&changed), 2);
    }
    report.forward = true;
    let text = String::from_utf8(encodings(&report)[0].clone()).unwrap();
    assert!(text.contains(r#""t":1,"#));
    assert_refused(load(text.replace(r#""forward":true,"#, "")), None, "out of order");
    assert_refused(load(text.replace("[0,1],", "[0,2],")), None, "does not fit its 2 targets");
}

#[test]
fn a_verdict_takes_format_2_likewise() {
    let format_of = |answer: &Verification| {
        let mut bytes = Vec::new();
        json::write_verification(answer, &mut bytes).unwrap();
        assert_identical(load(&bytes[..]).unwrap(), Stored::Verification(answer.clone()));
        serde_json::from_slice::<Value>(&bytes).unwrap()["format"].clone()
    };
    let [(_, mut safe), (_, mut failing), (_, mut unknown)] = samples::verifications();
    failing.caveats.push(Caveat::new("grazing", "it grazes"));
    if let Verdict::Unsafe(run) = &mut failing.verdict {
        run.actions = vec![2];
    }
    let violation = failing.violation.insert(Violation::default());
    (violation.target, violation.time, violation.state, violation.grazes) = (1, 1.0, vec![0.2, 1e22], true);
    assert_eq!(format_of(&failing), 1);
    failing.violation.as_mut().unwrap().time = 0.5;
    safe.all_time = Some(AllTime::Returns { step: 3, period: 2 });
    unknown.verdict = Verdict::unknown(Stop::Exhausted, 1);
    assert_eq!([&safe, &failing, &unknown].map(format_of), [2, 2, 2]);
}
