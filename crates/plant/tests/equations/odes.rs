//! The integrator against closed forms and conserved quantities, and on equations that misbehave.

use super::*;

#[test]
fn a_point_follows_each_closed_form() {
    let (x, t) = (0.7_f64, 0.8_f64);
    for (text, truth) in [
        ("-x", x * (-t).exp()),
        ("x^2", x / (1.0 - x * t)),
        ("-x^3", x / (1.0 + 2.0 * x * x * t).sqrt()),
        ("x*(1 - x)", 1.0 / (1.0 + (1.0 / x - 1.0) * (-t).exp())),
        ("sin(x)", 2.0 * ((x / 2.0).tan() * t.exp()).atan()),
        ("cos(x)^2", (x.tan() + t).atan()),
        ("-tan(x)", (x.sin() * (-t).exp()).asin()),
        ("tanh(x)", (x.sinh() * t.exp()).asinh()),
        ("(1 + x^2)*atan(x)/2", (x.atan() * (t / 2.0).exp()).tan()),
        ("exp(-x)", (x.exp() + t).ln()),
        ("x*log(x)", x.powf(t.exp())),
        ("sqrt(x)", (x.sqrt() + t / 2.0).powi(2)),
        ("1/x", (x * x + 2.0 * t).sqrt()),
        ("x^1.5", (x.powf(-0.5) - t / 2.0).powi(-2)),
        ("-abs(x)", x * (-t).exp()),
        ("-50*(x - 1)", 1.0 + (x - 1.0) * (-50.0 * t).exp()),
    ] {
        let (plant, mut next) = (ode(&[text], 0, t), [0.0]);
        let range = enclose(plant.stepper(), &[(x, x)]).unwrap()[0];
        assert!(range.widen(1e-15).contains(truth) && range.width() < 1e-9, "{text}: {range:?} for {truth}");
        plant.stepper().step(&[x], &mut next);
        assert!((next[0] - truth).abs() < 1e-9, "{text}: {next:?} for {truth}");
    }
}

#[test]
fn a_box_does_not_grow_as_it_turns_or_fades() {
    let turned =
        enclose(ode(&["y", "-x"], 0, 20.0 * std::f64::consts::PI).stepper(), &[(0.9, 1.1), (-0.1, 0.1)])
            .unwrap();
    assert_tight(turned[0], (0.9, 1.1), 1e-4);
    let faded = enclose(ode(&["-300*(x - y)"], 1, 1.0).stepper(), &[(-5.0, 5.0), (1.0, 2.0)]).unwrap();
    assert_tight(faded[0], (1.0, 2.0), 1e-4);
    let logistic = |x: f64| 1.0 / (1.0 + (1.0 / x - 1.0) * (-2.0_f64).exp());
    let grown = enclose(ode(&["x*(1 - x)"], 0, 2.0).stepper(), &[(0.3, 0.32)]).unwrap();
    assert_tight(grown[0], (logistic(0.3), logistic(0.32)), 3e-4);
}

#[test]
fn a_pendulum_keeps_its_energy_over_many_periods() {
    let (plant, energy) = (ode(&["y", "-sin(x)"], 0, 0.5), formulas(&["y^2/2 - cos(x)"], 2));
    let ((mut forms, mut states), mut stepper) = (variables(&[(2.0, 2.0), (0.0, 0.0)]), plant.stepper());
    for _ in 0..100 {
        let mut next = Vec::new();
        stepper.enclose(&mut forms, &states, &mut next).unwrap();
        next.iter().for_each(|&form| forms.name_error(form));
        states = next;
    }
    let mut level = Vec::new();
    energy.stepper().enclose(&mut forms, &states, &mut level).unwrap();
    assert_tight(forms.range(level[0]), (-2_f64.cos(), -2_f64.cos()), 1e-8);
}

#[test]
fn clocks_and_held_states_stay_exact() {
    let next = enclose(
        ode(&["-1", "0", "if(y <= 3, z, 5)"], 0, 0.5).stepper(),
        &[(25.0, 25.0), (3.0, 3.0), (1.0, 1.0)],
    )
    .unwrap();
    assert_eq!(next[..2], sides(&[(24.5, 24.5), (3.0, 3.0)]));
    assert_tight(next[2], (0.5_f64.exp(), 0.5_f64.exp()), 1e-10);
}

#[test]
fn kinks_and_jumps_are_crossed() {
    let end = |texts: &[&str], ends: &[(f64, f64)]| {
        enclose(ode(texts, ends.len() - texts.len(), 1.0).stepper(), ends).unwrap()[0]
    };
    let saturated = (-0.5_f64).exp();
    assert_tight(end(&["-min(x, 1)"], &[(1.5, 1.5)]), (saturated, saturated), 1e-9);
    assert_tight(end(&["-min(x, 1)"], &[(1.4, 1.6)]), ((-0.6_f64).exp(), (-0.4_f64).exp()), 0.02);
    assert_tight(end(&["if(x <= 0.3, 1, 2)"], &[(0.0, 0.0)]), (1.7, 1.7), 1e-6);
    // A guard that is held picks one branch for the whole period.
    assert_tight(
        end(&["if(y <= 0, -x, -1.1*x)"], &[(1.0, 1.0), (-1.0, 1.0)]),
        ((-1.1_f64).exp(), (-1_f64).exp()),
        0.06,
    );
    // Dry friction stops the run, which then slides along the switch.
    assert_tight(end(&["0.2 - if(x < 0, -1, 1)"], &[(0.1, 0.3)]), (0.0, 0.0), 0.02);
    let mut stopped = [1.0];
    ode(&["0.2 - if(x < 0, -1, 1)"], 0, 1.0).stepper().step(&[0.2], &mut stopped);
    assert!(stopped[0].abs() < 1e-3);
}

#[test]
fn every_solution_is_held_where_there_are_several() {
    let end = |text: &str| enclose(ode(&[text], 0, 1.0).stepper(), &[(0.0, 0.0)]).map(|ranges| ranges[0]);
    // Both can stay at zero, or leave it at once.
    assert!(end("if(x <= 0, 0, 1)").unwrap().encloses(Interval::new(0.0, 1.0)));
    assert!(end("sqrt(abs(x))").unwrap_or(Interval::ALL).encloses(Interval::new(0.0, 0.25)));
}

#[test]
fn an_ode_that_cannot_be_followed_says_why() {
    for (text, start, reason) in [
        ("x^2", 1.5, "may be stiff or escape"),
        ("-1e7*(x - 1)", 0.0, "may be stiff or escape"),
        ("-1 + 0*log(x)", 0.5, "`log(x)` may have an argument of at most zero"),
        ("-1 - sqrt(x)", 0.5, "`sqrt(x)` may take the root"),
        ("-1/x", 0.5, "`-1/x` may divide by zero"),
        ("tan(x)", 1.0, "`tan(x)` may have an argument at a pole"),
    ] {
        let (plant, mut next) = (ode(&[text], 0, 1.0), [0.0]);
        for width in [0.0, 0.01] {
            let message = enclose(plant.stepper(), &[(start, start + width)]).unwrap_err();
            assert!(message.contains(reason), "{text}: {message}");
        }
        plant.stepper().step(&[start], &mut next);
        assert!(next[0].is_nan(), "{text}: {next:?}");
        assert_eq!(plant.image(&[Interval::point(start)]), [Interval::ALL]);
    }
}

#[test]
fn a_sweep_closes_in_on_a_wall_that_is_crossed_between_samples() {
    let plant = ode(&["y", "-x"], 0, 3.0);
    let (stretch, range) = crossing(&plant, &[0.0, 1.0], 0.9, 30).unwrap();
    assert!(
        stretch.widen(1e-8).contains(0.9_f64.asin() / 3.0) && range.width() < 1e-8,
        "{stretch:?} {range:?}"
    );
    assert_eq!(crossing(&plant, &[0.0, 1.0], 1.000001, 30), None);
}

#[test]
fn the_preimage_runs_backward_and_allows_unbounded_states_that_nothing_reads() {
    let plant = ode(&["cos(z)", "sin(z)", "u"], 1, 0.5);
    let before = plant
        .preimage(&sides(&[(0.0, 1.0), (0.0, f64::INFINITY), (0.0, 0.0)]), &[Interval::point(1.0)])
        .unwrap();
    assert_tight(before[0], (-0.5_f64.sin(), 1.0 - 0.5_f64.sin()), 1e-9);
    assert!(before[1].upper == f64::INFINITY && (before[1].lower - 1.0 + 0.5_f64.cos()).abs() < 1e-9);
}

#[test]
fn a_result_does_not_depend_on_earlier_calls() {
    let plant = ode(&["y", "-9*sin(x) - y*abs(y)"], 0, 0.3);
    let mut stepper = plant.stepper();
    let mut run = |ends: &[(f64, f64)]| {
        let ((mut forms, arguments), mut next) = (variables(ends), Vec::new());
        stepper.enclose(&mut forms, &arguments, &mut next).unwrap();
        format!(
            "{:?} {}",
            next.iter().map(|&form| forms.get(form)).collect::<Vec<_>>(),
            forms.clone().take_effort()
        )
    };
    let first = run(&[(1.0, 1.1), (0.0, 0.1)]);
    run(&[(-2.0, -2.0), (5.0, 5.0)]);
    assert_eq!(run(&[(1.0, 1.1), (0.0, 0.1)]), first);
}
