//! Plants given as equations.

mod formulas;
mod instants;
mod odes;
mod parser;
mod random;

use backreach_plant::*;

/// The variables are the first of these.
const VARIABLES: [&str; 6] = ["x", "y", "z", "u", "v", "w"];

fn names(count: usize) -> Names {
    Names { variables: VARIABLES[..count].iter().map(|&name| name.into()).collect(), parameters: Vec::new() }
}

fn formulas(texts: &[&str], variables: usize) -> Formulas {
    let texts: Vec<String> = texts.iter().map(|&text| text.into()).collect();
    Formulas::parse(&texts, &names(variables)).unwrap_or_else(|error| panic!("{texts:?}: {error}"))
}

fn ode(texts: &[&str], controls: usize, period: f64) -> Ode {
    Ode::new(Dimensions::new(texts.len(), controls, 0), formulas(texts, texts.len() + controls), period)
}

fn sides(ends: &[(f64, f64)]) -> Vec<Interval> {
    ends.iter().map(|&(lower, upper)| Interval::new(lower, upper)).collect()
}

fn variables(ends: &[(f64, f64)]) -> (Forms, Vec<Form>) {
    let mut forms = Forms::default();
    let arguments = sides(ends).into_iter().map(|side| forms.variable(side)).collect();
    (forms, arguments)
}

/// The ranges of the forms for the next states from a box.
fn enclose(mut stepper: Box<dyn Stepper + '_>, ends: &[(f64, f64)]) -> Result<Vec<Interval>, String> {
    let ((mut forms, arguments), mut next) = (variables(ends), Vec::new());
    stepper.enclose(&mut forms, &arguments, &mut next).map_err(|reason| reason.to_string())?;
    assert_eq!(forms.symbols(), ends.len());
    assert!(forms.take_effort() > 0);
    Ok(next.iter().map(|&form| forms.range(form)).collect())
}

/// That `range` holds the truth, which is good to a few units in the last place, and at most `slack` more at each end.
#[track_caller]
fn assert_tight(range: Interval, (lower, upper): (f64, f64), slack: f64) {
    let truth = Interval::new(lower, upper);
    assert!(
        range.widen(4.0 * f64::EPSILON * truth.magnitude()).encloses(truth),
        "{range:?} misses {truth:?}"
    );
    assert!(truth.widen(slack).encloses(range), "{range:?} is loose around {truth:?}");
}

/// The first stretch, `depth` halvings short, in which a run's first state may be at `wall`.
fn crossing(plant: &dyn Dynamics, start: &[f64], wall: f64, depth: i32) -> Option<(Interval, Interval)> {
    let (mut forms, arguments) = variables(&start.iter().map(|&x| (x, x)).collect::<Vec<_>>());
    let (mut found, mut looks) = (None, 0);
    let mut visit = |forms: &mut Forms, states: &[Form], stretch: Interval| {
        looks += 1;
        assert!(looks < 1000);
        if found.is_none() && forms.range(states[0]).contains(wall) {
            if stretch.width() > 0.5_f64.powi(depth) {
                return Look::Closer;
            }
            found = Some((stretch, forms.range(states[0])));
        }
        Look::Onward
    };
    plant.stepper().sweep(&mut forms, &arguments, &mut Vec::new(), &mut visit).unwrap();
    found
}
