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
    assert_refused(read("p_x,q\n1,2\n", "x,v", Some("p_y,q")), Some(1), "its columns are p_x, q");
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

const SWING: &str = "angle (rad),rate (rad/s)";
const CART: &str = "position,velocity";

#[test]
fn headers_are_understood_without_doubt() {
    for (names, csv) in [
        (CART, "velocity_mps,position_m\n2,1\n"),
        (CART, "time_s,velocityMps,Position / m\n0,2,1\n"),
        (CART, "sim_time,pos,vel\n0,1,2\n"),
        (CART, "t_ms,x,x_dot\n0,1,2\n"),
        (CART, "position,position_dot\n1,2\n"),
        (CART, "# velocity [m/s] position [m]\n2 1\n"),
        (CART, "# columns: velocity, position\n# on the bench\n2,1\n"),
        (CART, "% velocity;position\n2,1\n"),
        (SWING, "rate_rad_s,angle in radians\n2,1\n"),
        (SWING, "Angle [rad],Rate [rad s^-1]\n1,2\n"),
        (SWING, "angle (deg),angle [rad],rate\n57,1,2\n"),
        (SWING, "angle,rate\nrad,rad/sec\n1,2\n"),
        (SWING, "angle(t),rate(t)\n1,2\n"),
        (SWING, "# radians, at 100 Hz, on a rod of 300 mm\ntheta,theta_dot\n1,2\n"),
        (SWING, "angle,rate,heading\nrad,rad/s,deg\n1,2,3\n"),
        (CART, "position velocity\n-------- --------\n1 2\n"),
        ("x1,x2", "x[0],x[1]\n1,2\n"),
        ("x_m,x_s", "x_s,x_m\n2,1\n"),
        ("h (m),v (m/s)", "h,v\n1,2\n"),
    ] {
        let log = read(csv, names, None).unwrap_or_else(|error| panic!("{csv}: {error}"));
        assert_eq!((states(&log), log.warnings()), (vec![vec![1.0, 2.0]], &[][..]), "{csv}");
    }
}

#[test]
fn headers_that_contradict_the_states_are_refused() {
    for (names, csv, line, words) in [
        (SWING, "angle (deg),rate (deg/s)\n17,0\n", 1, "in `deg`, but the state is `angle (rad)`"),
        (SWING, "angle_deg,rate_dps\n17,0\n", 1, "in `deg`"),
        (SWING, "theta [°],omega\n17,0\n", 1, "in `°`"),
        (SWING, "angle,rate_rpm\n17,0\n", 1, "in `rpm`"),
        (SWING, "# angle (deg) rate (deg/s)\n17 0\n", 1, "in `deg`"),
        (SWING, "angle,rate\ndeg,deg/s\n17,0\n", 2, "has `angle` in `deg`"),
        (SWING, "# angle,rate\n# deg,deg/s\n17,0\n", 2, "in `deg`"),
        (SWING, "[deg],[deg/s]\n17,0\n", 1, "in `deg`"),
        ("x_mm,v", "x (cm),v\n1,2\n", 1, "in `cm`"),
        (CART, "velocity_mps,x\n1,2\n", 1, "`velocity_mps` out of order"),
        (CART, "speed,distance\n1,2\n", 1, "`speed` out of order"),
        (CART, "time_since_start,x\n0,1\n", 1, "beside the time or index"),
        (CART, "vel,pos\n1,2\n", 1, "`vel` out of order"),
        (CART, "cart_velocity,cart_position\n1,2\n", 1, "out of order"),
        ("x1,x2", "x1,x0\n1,2\n", 1, "out of order"),
        (CART, "time_s,position_m\n0,1\n", 1, "beside the time or index `time_s`"),
        (CART, "Elapsed [ms],x\n0,1\n", 1, "1 columns of values"),
        (CART, "position,velocity\nERR,ERR\n0,0.5\n", 2, "`ERR` in the place of a state"),
        (CART, "ERR,timeout\n0,0.5\n", 1, "`ERR` in the place of a state"),
        (CART, "a,b\nlost,lost\n0,0.5\n", 2, "`lost`"),
        (CART, "stamp,position,velocity\n10:00,?,?\n10:01,0,0.5\n", 2, "`?`"),
        (CART, "# position,velocity\n1,2\n# velocity,position\n2,1\n", 3, "unlike the first"),
    ] {
        assert_refused(read(csv, names, None), Some(line), words);
    }
    assert_refused(read("a (deg),b\n17,0\n", SWING, Some("1,2")), Some(1), "in `deg`");
}

#[test]
fn what_may_be_misread_draws_a_warning() {
    for (names, csv, words) in [
        (CART, "position (mm),velocity\n1,2\n", "line 1: has `position (mm)` in `mm`, and the state"),
        (SWING, "angle (gon),rate\n1,2\n", "in `gon`"),
        (
            SWING,
            "# units: deg, deg/s\nangle,rate\n1,2\n",
            "line 1: mentions `deg`, but the state is `angle (rad)`",
        ),
        (SWING, "All angles in degrees\nangle,rate\n1,2\n", "mentions `degrees`"),
        (SWING, "angle_deg_filtered,rate\n1,2\n", "mentions `deg`"),
        (SWING, "angle <deg>,rate\n1,2\n", "mentions `deg`"),
        (SWING, "theta_dot,theta\n1,2\n", "looks like `rate (rad/s)`"),
        (CART, "speed_mps,x_m\n1,2\n", "looks like `velocity`"),
        (CART, "no data\n1,2\n", "line 1: has text and no state"),
        (CART, "sensor,offline\n1,2\n", "line 1: has text and no state"),
        (CART, "v,x\n1,2\n", "is read as `position` but looks like `velocity`"),
        (CART, "position,velocity\nsensor,offline\n1,2\n", "line 2: has text and no state"),
        (CART, "# first the velocity and then the position\n1,2\n", "another order"),
    ] {
        let log = read(csv, names, None).unwrap();
        assert_eq!(states(&log), [[1.0, 2.0]]);
        assert!(log.warnings().concat().contains(words), "{csv}: {:?}", log.warnings());
    }
    assert!(read("position (mm),velocity\n1,2\n", CART, Some("1,2")).unwrap().warnings().is_empty());
}
