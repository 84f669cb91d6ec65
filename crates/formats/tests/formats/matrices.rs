use backreach_formats::FormatError;
use nalgebra::{DMatrix, dmatrix};

use crate::{Folder, assert_refused, edited, utf16};

fn a(csv: impl AsRef<[u8]>) -> Result<DMatrix<f64>, FormatError> {
    let folder = Folder::new();
    folder.write("A.csv", csv);
    folder.load(edited("[[1.0, 1.0], [0.0, 1.0]]", "'A.csv'")).map(|file| file.problem.plant.a)
}

fn b(csv: &str) -> Result<DMatrix<f64>, FormatError> {
    let folder = Folder::new();
    folder.write("B.csv", csv);
    folder.load(edited("[[0.5], [1.0]]", "'B.csv'")).map(|file| file.problem.plant.b)
}

#[test]
fn each_dialect_gives_the_same_matrix() {
    let expected = dmatrix![1.0, 0.5; -0.25, 1250.0];
    for csv in [
        "1,0.5\n-0.25,1250",
        "1.000000000000000000e+00 5.000000000000000000e-01\n-2.500000000000000000e-01 1.250000000000000000e+03\n",
        "# A, as in \"the notes\n# x v\n1.0, 0.5\n-0.25, 1250.0\n",
        "   1.0000000e+00   5.0000000e-01\n  -2.5000000e-01   1.2500000e+03\n",
        "% MATLAB\n1\t0.5\t\n-0.25\t1250\t\n",
        "\u{FEFF}1;0,5\r\n-0,25;1250\r\n;\r\n",
        "1;0,5\n−0,25;1.250,00\n",
        "1;0.5\n-0.25;1.25E+03\n",
        "1\t0,5\n-0,25\t1250\n",
        "1,0 0,5\n-0,25 1250,0\n",
        "sep=;\n1;0,5\n-0,25;1250\n",
        "\"1\",\"0,5\"\n\"-0,25\",\"1250\"\n",
        "1,0.5\n-0.25,\"1,250.0\"\n",
        "State matrix; run 3\n\nx,v\n1,0.5\n\n-0.25,1250\n,\n",
        "\"x\n(m)\",\"v \"\"fast\"\"\"\n1,0.5,,\n-0.25,1250,,\n",
        ",0,1\n0,1.0,0.5\n1,-0.25,1250.0\n",
        ",x,v\n0,1.0,0.5\n1,-0.25,1250.0\n",
        ",x,v\nx,1,0.5\nv,-0.25,1250\n",
        "x,1,0.5\nv,-0.25,1250\n",
        ",,\n,1,0.5\n,-0.25,1250\n",
    ] {
        assert_eq!(a(csv), Ok(expected.clone()), "{csv}");
    }
    assert_eq!(a(utf16("\u{FEFF}1\t0.5\r\n-0.25\t1250\r\n", u16::to_le_bytes)), Ok(expected.clone()));
    assert_eq!(a(b"\xe9tat,d\xe9riv\xe9e\n1,0.5\n-0.25,1250"), Ok(expected));
}

#[test]
fn one_row_or_one_column_is_a_flat_list() {
    for csv in
        ["0.5\n1\n", "0.5,1\n", "0.5 1", "0,5;1", "0,5\n1\n", "B\n0,5\n1\n", "0,50\n1,00", "sep=;\n0,5\n1,0"]
    {
        assert_eq!(b(csv), Ok(dmatrix![0.5; 1.0]), "{csv}");
    }
}

#[test]
fn what_is_faulty_or_ambiguous_is_refused() {
    for (csv, words) in [
        ("1,1\n0\n", "A.csv, line 2: has 1 values, but line 1 has 2"),
        ("1,O\n0,1\n", "line 1: has `O` in column 2"),
        ("l,1\n0,1\n", "line 1: has `l` in column 1"),
        ("1,1\n,1\n", "line 2: has nothing in column 1"),
        ("1,1\n#DIV/0!,1\n", "line 2: has `#DIV/0!`"),
        ("1,1\nNaN,1\n", "line 2: has `NaN`"),
        ("1;1.250\n0,5;1\n", "with a comma, but line 1 has `1.250` with a point"),
        ("1\t1,250\n0\t1\n", "decimals or thousands"),
        ("1,\"1\n0,1\n", "never closed"),
        ("x,v\n", "holds no numbers"),
        ("PK\u{3}\u{4}\0\0x", "is not a text file"),
        ("1,1,1\n0,1,1\n", "is 2x3, but must be 2x2"),
        (&"1,1\n".repeat(20_000), "more rows than the limit"),
        (&"1,".repeat(30_000), "more columns than the limit"),
    ] {
        assert_refused(a(csv), Some(4), words);
    }
    assert_refused(b("0,5\n1,5\n"), Some(5), "sep=;");
}

#[test]
fn labels_that_reorder_the_states_are_refused() {
    let folder = Folder::new();
    let load = |csv| {
        folder.write("A.csv", csv);
        folder.load(edited("[[1.0, 1.0], [0.0, 1.0]]", "'A.csv'\nstates = ['x', 'v']"))
    };
    assert_eq!(load(",x,v\nx,1,2\nv,3,4").unwrap().problem.plant.a, dmatrix![1.0, 2.0; 3.0, 4.0]);
    for csv in ["v,x\n2,1\n4,3", ",x,v\nv,3,4\nx,1,2"] {
        assert_refused(load(csv), Some(4), "another order; put them as x, v");
    }
}

#[test]
fn labels_count_wherever_and_however_they_are_written() {
    let folder = Folder::new();
    let load = |csv| {
        folder.write("A.csv", csv);
        folder.load(edited("[[1.0, 1.0], [0.0, 1.0]]", "'A.csv'\nstates = ['angle (rad)', 'rate']"))
    };
    for csv in
        ["# Angle [rad], rate\n1,2\n3,4", "# rate damping\n1,2\n3,4", "angle_dot (rad/s),1,2\nrate_dot,3,4"]
    {
        assert_eq!(load(csv).unwrap().problem.plant.a, dmatrix![1.0, 2.0; 3.0, 4.0], "{csv}");
    }
    for (csv, words) in [
        ("# rate,angle\n1,2\n3,4", "line 1: labels the states in another order"),
        ("% columns: Rate Angle\n% by hand\n1 2\n3 4", "another order"),
        ("rate_dps,theta\n1,2\n3,4", "another order"),
        ("rate,angle\na,1,2\nb,3,4", "another order"),
        ("d_rate,1,2\nd_angle,3,4", "another order"),
        ("angle (deg),rate\n1,2\n3,4", "in `deg`, but the state is `angle (rad)`"),
        ("angle,rate\ndeg,deg/s\n1,2\n3,4", "line 2: has `angle` in `deg`"),
        ("ERR,ERR\n1,2\n3,4", "in the place of a number"),
    ] {
        assert_refused(load(csv), Some(4), words);
    }
    assert_refused(a("# x2 x1\n1 2\n3 4"), Some(4), "put them as x1, x2");
}

#[test]
fn labels_that_leave_doubt_draw_a_warning() {
    let folder = Folder::new();
    let warnings = |csv| {
        folder.write("A.csv", csv);
        let file =
            folder.load(edited("[[1.0, 1.0], [0.0, 1.0]]", "'A.csv'\nstates = ['position', 'velocity']"));
        file.unwrap().warnings().join("\n")
    };
    for (csv, words) in [
        ("v,x\n1,2\n3,4", "A.csv, line 1: has `v`, which is read as `position` but looks like `velocity`"),
        ("position_mm,velocity\n1,2\n3,4", "in `mm`, and the state `position` names no unit"),
        ("time_s,value\n1,2\n3,4", "`time_s`, which looks like a time"),
        ("# first velocity and then position\n1,2\n3,4", "another order"),
    ] {
        assert!(warnings(csv).contains(words), "{csv}: {}", warnings(csv));
    }
    for csv in ["pos,vel\n1,2\n3,4", "# the state matrix\n1,2\n3,4", ",0,1\n0,1,2\n1,3,4", "a,b\n1,2\n3,4"] {
        assert_eq!(warnings(csv), "", "{csv}");
    }
}
