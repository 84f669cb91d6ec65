//! Checks on the reference material, in the folder that `BACKREACH_REFERENCE` names.

use std::path::PathBuf;

use backreach_numeric::Interval;
use backreach_onnx::Model;
use backreach_relax::{AlphaCrown, Crown, Ibp, Relaxer};

use crate::files::{check, json, models_in, numbers};

fn reference(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("BACKREACH_REFERENCE").expect("BACKREACH_REFERENCE is set")).join(name)
}

#[test]
#[ignore = "needs the reference material"]
fn public_models_agree_with_their_runtimes_and_get_sound_bounds() {
    models_in(&reference("models/public")).iter().for_each(|path| check(path));
}

/// Our range and auto_LiRPA's, for each output over each of its boxes.
fn beside_auto_lirpa(relaxer: &dyn Relaxer, method: &str) -> Vec<(Interval, Interval)> {
    let intervals = |lower, upper| -> Vec<_> {
        numbers(lower)
            .into_iter()
            .zip(numbers(upper))
            .map(|(lower, upper)| Interval::new(lower, upper))
            .collect()
    };
    let expected = json(&reference("controllers/crown.expected.json"));
    let mut pairs = Vec::new();
    for (name, cases) in expected.as_object().unwrap() {
        let network = Model::load(reference("controllers").join(name), None).unwrap().network;
        for case in cases.as_array().unwrap() {
            let ours = relaxer.relax(&network, &intervals(&case["lower"], &case["upper"])).outputs;
            for (ours, theirs) in ours.into_iter().zip(intervals(&case[method]["lb"], &case[method]["ub"])) {
                let (ratio, inside) = (ours.width() / theirs.width(), theirs.widen(1e-9).encloses(ours));
                println!("{name}: {ratio:.6} times the width of {method}, inside it: {inside}");
                pairs.push((ours, theirs));
            }
        }
    }
    assert!(pairs.len() >= 18);
    pairs
}

#[test]
#[ignore = "needs the reference material"]
fn the_published_methods_match_auto_lirpa() {
    for (relaxer, method) in [(&Ibp as &dyn Relaxer, "ibp"), (&Crown::plain(), "crown")] {
        for (ours, theirs) in beside_auto_lirpa(relaxer, method) {
            let agree = theirs.widen(1e-9).encloses(ours) && ours.widen(1e-9).encloses(theirs);
            assert!(agree, "{method}: {ours:?}, not {theirs:?}");
        }
    }
}

/// Tighter neuron ranges can flip CROWN's choice of a slope, so one end of a range may lose what the other
/// gains.
#[test]
#[ignore = "needs the reference material"]
fn the_default_crown_is_no_wider_than_auto_lirpa() {
    for (ours, theirs) in beside_auto_lirpa(&Crown::default(), "crown") {
        assert!(ours.width() <= theirs.width() + 2e-9, "{ours:?} is wider than {theirs:?}");
    }
}

#[test]
#[ignore = "needs the reference material"]
fn alpha_crown_is_inside_crown_and_comparable_with_auto_lirpa() {
    for (ours, theirs) in beside_auto_lirpa(&AlphaCrown::default(), "crown") {
        assert!(theirs.widen(1e-9).encloses(ours), "{ours:?} is looser than {theirs:?}");
    }
    for (ours, theirs) in beside_auto_lirpa(&AlphaCrown::default(), "alpha_crown") {
        assert!(ours.width() <= 1.01 * theirs.width(), "{ours:?} is much looser than {theirs:?}");
    }
}
