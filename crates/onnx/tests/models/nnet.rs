//! The NNet text format.

use backreach_onnx::{ErrorKind, Format, Model};

use crate::build::{assert_refused, assert_warns};

pub(crate) const FILE: &str = "// Two inputs, two hidden neurons, one output
2,2,1,2,
2,2,1,
0,
-4.0,0.0,
4.0,10.0,
0.0,2.0,100.0,
2.0,4.0,10.0,
1.0,1.0,
-1.0e0,0.5,
0.0,
1.0,
2.0,-1.0,
0.5,
";

fn raw(a: f64, b: f64) -> f64 {
    2.0 * (a + b).max(0.0) - (1.0 - a + 0.5 * b).max(0.0) + 0.5
}

fn load(text: &str) -> Model {
    Model::from_bytes(text.as_bytes(), None).unwrap()
}

#[test]
fn limits_and_normalisation_are_applied() {
    let model = load(FILE);
    assert_eq!((model.summary.format, model.summary.notes.len()), (Format::Nnet, 2));
    for [a, b] in [[1.0, 3.0], [-3.0, 8.0], [9.0, -1.0], [-9.0, 50.0f64]] {
        let expected = 10.0 * raw(a.clamp(-4.0, 4.0) / 2.0, (b.clamp(0.0, 10.0) - 2.0) / 4.0) + 100.0;
        assert_eq!(model.network.evaluate(&[a, b]), [expected]);
    }
}

#[test]
fn placeholders_mean_no_normalisation() {
    let mut lines: Vec<_> = FILE.lines().collect();
    lines[2] = "2, 2, 1, 1 ";
    lines[4..8].fill("0");
    let network = load(&lines.join("\n")).network;
    assert_eq!((network.layers().len(), network.evaluate(&[9.0, -1.0])), (2, vec![raw(9.0, -1.0)]));
}

#[test]
fn headers_are_read_as_their_writers_write_them() {
    for (old, new) in [("2,2,1,2,", "2,"), ("\n0,\n", "\nnot used\n"), ("2,2,1,\n", "2,2,1, // sizes\n")] {
        assert_eq!(load(&FILE.replacen(old, new, 1)), load(FILE), "{new}");
    }
    let with = |header: [&'static str; 4]| {
        let mut lines: Vec<_> = FILE.lines().collect();
        lines[4..8].copy_from_slice(&header);
        Model::from_bytes(lines.join("\n").as_bytes(), None)
    };
    for header in [["-5.0", "5.0", "0", "1"], ["-5,-5", "5,5", "0,0", "1,1"]] {
        assert_eq!(with(header).unwrap().network.evaluate(&[9.0, -7.0]), [raw(5.0, -5.0)]);
    }
    assert_refused(with(["0", "5", "0", "1"]), ErrorKind::Malformed, &["line 6", "lone 0"]);
    assert_refused(with(["0", "0", "0", "2"]), ErrorKind::Malformed, &["line 8", "3 numbers"]);
}

#[test]
fn outputs_are_scaled_together_or_each_by_itself() {
    let pair = |scaling: &str| load(&format!("1,1,2,2\n1,2\n0\n-9\n9\n{scaling}\n1\n1\n0\n0"));
    let (together, apart) = (pair("0,10\n1,2"), pair("0,10,20\n1,2,3"));
    assert_eq!([&together, &apart].map(|model| model.network.evaluate(&[1.0])), [[12.0, 12.0], [12.0, 23.0]]);
    assert_warns(&together, &[]);
    assert_warns(&apart, &["its own mean and range"]);
}

#[test]
fn limits_that_meet_warn() {
    let with = |limits| load(&FILE.replace("-4.0,0.0,\n4.0,10.0,", limits));
    assert_warns(&with("0,0,\n0,0,"), &["Input 1 is held constant", "controller is constant"]);
    assert_warns(&with("-4,3,\n4,3,"), &["Input 2 is held constant"]);
}

#[test]
fn with_one_input_a_lone_zero_can_be_a_limit() {
    let identity = |header: &str| load(&format!("1,1,1,1\n1,1\n0\n{header}\n1\n0")).network;
    assert_eq!(identity("0\n0\n0\n0").evaluate(&[-3.0]), [-3.0]);
    assert_eq!(identity("0\n5\n0,0\n1,1").evaluate(&[-3.0]), [0.0]);
    assert_eq!(identity("-5\n0\n0,0\n1,1").evaluate(&[3.0]), [0.0]);
}

#[test]
fn files_as_editors_save_them_read_the_same() {
    let windows = format!("\u{feff}{}\r\n", FILE.replace('\n', "\r\n"));
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let [spaces, mac, padded] = [FILE.replace(',', " "), FILE.replace('\n', "\r"), format!("{FILE},,\n")];
    for bytes in [windows.as_bytes(), &wide, spaces.as_bytes(), mac.as_bytes(), padded.as_bytes()] {
        assert_eq!(Model::from_bytes(bytes, None).unwrap(), load(FILE));
    }
}

#[test]
fn faults_are_refused_with_their_line() {
    for (old, new, words) in [
        ("2,2,1,\n0", "3,2,1,\n0", ["line 3", "from 2 to 1"]),
        ("4.0,10.0,\n0.0", "-5.0,10.0,\n0.0", ["line 6", "input 1"]),
        ("0.0,2.0,100.0", "0.0,2.0", ["line 7", "3 numbers"]),
        ("2.0,4.0,10.0", "2.0,0.0,10.0", ["line 8", "ranges"]),
        ("1.0,1.0,", "1.0,", ["line 9", "1 of 2"]),
        ("1.0,1.0,", "1,0,1,0,", ["line 9", "more than 2"]),
        ("-1.0e0", "nan", ["line 10", "not finite"]),
        ("-1.0e0", "one", ["line 10", "`one`"]),
        ("-1.0,\n0.5,\n", "-1.0,\n", ["line 13", "truncated"]),
        ("-1.0,\n0.5,\n", "-1.0,\n0.5,\n1.0\n", ["line 15", "more numbers"]),
    ] {
        assert_refused(
            Model::from_bytes(FILE.replace(old, new).as_bytes(), None),
            ErrorKind::Malformed,
            &words,
        );
    }
    assert_refused(Model::from_bytes(b"2,2,1,9\n2,1e18,1\n", None), ErrorKind::TooLarge, &["weights"]);
    assert_refused(Model::from_bytes(FILE.as_bytes(), Some("u")), ErrorKind::Output, &["`u`"]);
}
