//! Any text as an expression and as a condition. What is read must evaluate alike on a point and on a box around it.

#![no_main]

use backreach_plant::{Forms, Formulas, Interval, Names};

const POINT: [f64; 2] = [0.25, -3.0];

libfuzzer_sys::fuzz_target!(|text: &str| {
    let names = Names { variables: vec!["x".into(), "θ".into()], parameters: vec![("mass".into(), 0.5)] };
    for parse in [Formulas::parse, Formulas::parse_conditions] {
        match parse(&[text.into()], &names) {
            Ok(formulas) => evaluate(&formulas),
            Err(error) => assert!(text.get(error.span).is_some()),
        }
    }
});

fn evaluate(formulas: &Formulas) {
    formulas.stepper().step(&POINT, &mut [0.0]);
    let Ok(at_point) = formulas.ranges(&POINT.map(Interval::point)) else { return };
    let (mut forms, mut outputs) = (Forms::default(), Vec::new());
    let mut sides = POINT.map(|x| Interval::around(x, 0.5));
    let arguments = sides.map(|side| forms.variable(side));
    if formulas.stepper().enclose(&mut forms, &arguments, &mut outputs).is_ok() {
        assert!(!forms.range(outputs[0]).intersect(at_point[0]).is_empty());
    }
    formulas.contract(&at_point, &mut sides).unwrap();
    assert!(sides.iter().zip(POINT).all(|(side, x)| side.contains(x)));
}
