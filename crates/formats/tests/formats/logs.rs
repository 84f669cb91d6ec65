use backreach_formats::{FormatError, StateLog};

use crate::assert_refused;

fn words(text: &str) -> Vec<String> {
    text.split(',').map(Into::into).collect()
}

fn read(csv: &str, names: &str, columns: Option<&str>) -> Result<StateLog, FormatError> {
    StateLog::read(csv.as_bytes(), "log.csv", &words(names), columns.map(words).as_deref())
}

fn states(log: &StateLog) -> Vec<Vec<f64>> {
    log.iter().map(|(_, state)| state.to_vec()).collect()
}

#[test]
fn each_layout_gives_the_same_states() {
    for csv in [
        "1.5,2\n-3,4\n",
        "1.5 2\n-3 4",
        "x,v\n1.5,2\n-3,4\n",
        "a,b\n1.5,2\n-3,4\n",
        "v,x\n2,1.5\n4,-3\n",
        "# v x\n2 1.5\n4 -3\n",
        "# recorded on the bench\n# t,v,x\n0,2,1.5\n1,4,-3\n",
        "# two runs\n1.5,2\n# second\n-3,4\n",
        "Time (s),V [m/s],note,X [m]\n0,2,\"a, b\",1.5\n1,4,,-3\n",
        "x,v,note\n1.5,2,\n-3,4,late\n",
        "x,v\nm,m/s\n1.5,2\n-3,4\n",
        "x,v\n-,m/s\n1.5,2\n-3,4\n",
        "time,a,b\n0,1.5,2\n1,-3,4\n",
        ",a,b\n0,1.5,2\n1,-3,4\n",
        ",0,1\n0,1.5,2\n1,-3,4\n",
        "2024-05-01T10:00:00,1.5,2\n2024-05-01T10:00:01,-3,4\n",
        "stamp,x,v,note\n2024-05-01T10:00:00,1.5,2\n2024-05-01T10:00:01,-3,4,late\n",
        "\u{FEFF}Run 7 of the cart\r\n\r\nx;v\r\n1,5;2\r\n-3;4\r\n;\r\n",
        "phase,x,v,note\nstart,1.5,2\nend,-3,4,late\n",
        "x,v\n1.5,2\nx,v\n-3,4\n",
    ] {
        let log = read(csv, "x,v", None).unwrap_or_else(|error| panic!("{csv}: {error}"));
        assert_eq!(states(&log), [[1.5, 2.0], [-3.0, 4.0]], "{csv}");
    }
}

#[test]
fn names_and_lines_are_kept() {
    let log = read("t,rate,angle\n\n0,1,2\n1,3,4\n", "angle (rad),rate (rad/s)", None).unwrap();
    assert_eq!(log.iter().collect::<Vec<_>>(), [(3, &[2.0, 1.0][..]), (4, &[4.0, 3.0])]);
    assert_eq!(log.columns(), Some(&words("angle,rate")[..]));
    assert_eq!(states(&read("x0,x1\n1,2\n", "x1,x2", None).unwrap()), [[1.0, 2.0]]);
    assert_eq!(states(&read("0,5\n1\n", "x", None).unwrap()), [[0.5], [1.0]]);
}

#[test]
fn columns_can_be_chosen() {
    assert_eq!(states(&read("p,q,r\n1,2,3\n", "x,v", Some("r,p")).unwrap()), [[3.0, 1.0]]);
    assert_eq!(states(&read("1,2,3\n", "x,v", Some("3,2")).unwrap()), [[3.0, 2.0]]);
    assert_refused(read("pos,vel\n1,2\n", "x,v", Some("pos,vell")), Some(1), "did you mean `vel`?");
    assert_refused(read("1,2\n", "x,v", Some("1,3")), Some(1), "from 1 to 2");
    assert_refused(read("1,2\n", "x,v", Some("1")), None, "one for each of the 2 states");
}

#[test]
fn no_state_is_guessed_or_dropped() {
    for (csv, line, words) in [
        ("0,1,2\n", 1, "3 columns of values for 2 states"),
        ("t,a\n0,1\n", 1, "1 columns of values for 2 states"),
        ("v,a\n1,2\n", 1, "`v` out of order"),
        ("x,v,x\n1,2,3\n", 1, "several columns `x`"),
        ("x,v\n1,2\n3\n", 3, "nothing in column 2"),
        ("x,v\n1,2\n3,4,5\n", 3, "has 3 values"),
        ("1,2\n3,nan\n", 2, "`nan`"),
        ("1,2\n3,inf\n", 2, "finite"),
        ("l.5,2\n3,4\n", 1, "`l.5`"),
        ("x,v\nl.5,2\n3,4\n", 2, "`l.5`"),
        ("x,v\n#N/A,#N/A\n3,4\n", 2, "`#N/A`"),
        ("run,x,v\na,1,2\nTotal,1,2\n", 3, "no state"),
        ("1,2\nx,y\n", 2, "`x`"),
    ] {
        assert_refused(read(csv, "x,v", None), Some(line), words);
    }
    assert_refused(read("x,v\n", "x,v", None), None, "holds no states");
}
