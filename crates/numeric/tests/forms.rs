//! Affine forms against exact rational arithmetic.

use backreach_numeric::{Affine, Form, Forms, Interval};
use num_rational::BigRational;
use num_traits::Signed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

/// Numbers of very different sizes, so that sums cancel and round.
fn number(rng: &mut ChaCha8Rng) -> f64 {
    rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-6..7))
}

/// Forms, with the exact value of each at one value of the symbols.
struct Checked {
    forms: Forms,
    symbols: Vec<BigRational>,
    values: Vec<(Form, BigRational)>,
}

impl Checked {
    fn linear_part(&self, coefficients: &[f64]) -> BigRational {
        coefficients.iter().zip(&self.symbols).map(|(&a, symbol)| exact(a) * symbol).sum()
    }

    fn residual(&self, form: Form, value: &BigRational) -> BigRational {
        let Affine { constant, coefficients, .. } = self.forms.get(form);
        value - exact(constant) - self.linear_part(coefficients)
    }

    fn check(&mut self, form: Form, value: BigRational) {
        assert!(self.residual(form, &value).abs() <= exact(self.forms.get(form).error));
        let range = self.forms.range(form);
        assert!(exact(range.lower) <= value && value <= exact(range.upper));
        // The tightest range that the value is in must still admit its linear part.
        let nearest = num_traits::ToPrimitive::to_f64(&value).unwrap();
        let allowed = self.forms.get(form).necessary(Interval::new(nearest.next_down(), nearest.next_up()));
        let linear = self.linear_part(self.forms.get(form).coefficients);
        assert!(exact(allowed.lower) <= linear && linear <= exact(allowed.upper));
        self.values.push((form, value));
    }

    fn variable(&mut self, rng: &mut ChaCha8Rng) {
        let lower = number(rng);
        let range = Interval::new(lower, lower + number(rng).abs() + 1e-6);
        let form = self.forms.variable(range);
        let value = exact(if rng.random() { range.lower } else { range.upper });
        let (centre, radius) = range.centre_radius();
        self.symbols.push((&value - exact(centre)) / exact(radius));
        assert!(self.symbols.last().unwrap().abs() <= exact(1.0));
        self.check(form, value);
    }

    fn pick(&self, rng: &mut ChaCha8Rng) -> (Form, BigRational) {
        self.values[rng.random_range(0..self.values.len())].clone()
    }
}

#[test]
fn every_operation_encloses_its_exact_result() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..60 {
        let mut checked = Checked { forms: Forms::default(), symbols: Vec::new(), values: Vec::new() };
        (0..3).for_each(|_| checked.variable(&mut rng));
        for _ in 0..12 {
            let terms: Vec<_> = (0..3).map(|_| (checked.pick(&mut rng), number(&mut rng))).collect();
            let constant = number(&mut rng);
            let mut value = terms.iter().fold(exact(constant), |sum, ((_, x), a)| sum + x * exact(*a));
            let pairs = terms.iter().map(|((form, _), factor)| (*form, *factor));
            let form = if rng.random() {
                checked.forms.linear(constant, pairs)
            } else {
                let origin: Vec<f64> = (0..3).map(|_| number(&mut rng)).collect();
                let own = number(&mut rng);
                let coefficients: Vec<f64> = pairs.clone().map(|(_, factor)| factor).chain([own]).collect();
                let row = Affine { constant, coefficients: &coefficients, error: 0.0 };
                let symbol = checked.forms.new_symbols(1);
                checked.symbols.push(exact(-1.0));
                value -=
                    origin.iter().zip(&coefficients).map(|(&x, &a)| exact(x) * exact(a)).sum::<BigRational>();
                value -= exact(own);
                checked.forms.image(row, pairs.map(|(form, _)| form), &origin, symbol)
            };
            if rng.random() {
                let (symbol, weight) = (rng.random_range(0..checked.symbols.len()), number(&mut rng));
                checked.forms.add_symbol(form, symbol, weight);
                value += exact(weight) * &checked.symbols[symbol];
            }
            if rng.random() {
                let symbol = checked.residual(form, &value) / exact(checked.forms.get(form).error);
                assert!(symbol.abs() <= exact(1.0));
                checked.forms.name_error(form);
                checked.symbols.push(symbol);
            }
            checked.check(form, value);
        }
    }
}

#[test]
fn shared_symbols_cancel() {
    let mut forms = Forms::default();
    let x = forms.variable(Interval::new(-3.0, 5.0));
    let difference = forms.linear(1.0, [(x, 1.0), (x, -1.0)].into_iter());
    assert!(Interval::new(1.0 - 1e-13, 1.0 + 1e-13).encloses(forms.range(difference)));
}

#[test]
fn an_overflow_leaves_every_number_possible() {
    let mut forms = Forms::default();
    let x = forms.variable(Interval::new(-1e300, 1e300));
    let huge = forms.sum(0.0, [(x, 1e300)].into_iter());
    let difference = forms.sum(0.0, [(huge, 1.0), (huge, -1.0)].into_iter());
    assert_eq!([forms.range(huge), forms.range(difference)], [Interval::ALL; 2]);
}

#[test]
fn a_sufficient_half_space_keeps_the_value_below_its_limit() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..300 {
        let (lower, slope, constant) = (number(&mut rng), number(&mut rng), number(&mut rng));
        let side = Interval::new(lower, lower + number(&mut rng).abs() + 1e-6);
        let mut forms = Forms::default();
        let x = forms.variable(side);
        let value = forms.sum(constant, [(x, slope)].into_iter());
        let limit = constant + slope * side.middle();
        let (normal, offset) = forms.get(value).sufficient(limit, &[side]);
        let edge = exact(offset) / exact(normal[0]);
        let inside = exact(side.lower) <= edge && edge <= exact(side.upper);
        assert!(!inside || exact(constant) + exact(slope) * edge <= exact(limit));
    }
}

/// The greatest value of `direction · forms`.
fn support(forms: &Forms, direction: &[f64]) -> BigRational {
    let rows = || Form::default().run(direction.len()).map(|form| forms.get(form)).zip(direction);
    let column = |symbol: usize| {
        rows().map(|(row, &d)| exact(row.coefficients[symbol]) * exact(d)).sum::<BigRational>().abs()
    };
    let own = rows().map(|(row, &d)| exact(row.constant) * exact(d) + exact(row.error) * exact(d.abs()));
    (0..forms.symbols()).map(column).chain(own).sum()
}

fn zonotope(rng: &mut ChaCha8Rng, rows: &[[f64; 3]]) -> Forms {
    let mut forms = Forms::default();
    let symbols: Vec<Form> = (0..12).map(|_| forms.variable(Interval::new(-1.0, 1.0))).collect();
    let factors = [(); 3].map(|()| {
        let terms: Vec<_> = symbols.iter().map(|&symbol| (symbol, rng.random_range(-1.0..1.0))).collect();
        forms.sum(0.0, terms.into_iter())
    });
    let kept: Vec<Form> = rows.iter().map(|row| forms.sum(1.0, factors.into_iter().zip(*row))).collect();
    forms.retain(&mut kept.to_vec());
    forms
}

#[test]
fn a_reduction_loses_no_point() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for count in (1..5).cycle().take(40) {
        let rows: Vec<[f64; 3]> = (0..count).map(|_| [(); 3].map(|()| number(&mut rng))).collect();
        let before = zonotope(&mut rng, &rows);
        let (mut after, kept) = (before.clone(), rng.random_range(0..12));
        backreach_numeric::Reducer::default().reduce(&mut after, 2, kept);
        assert!(after.symbols() <= 2 + kept + count);
        assert_eq!(
            after.get(Form::default()).coefficients[..2],
            before.get(Form::default()).coefficients[..2]
        );
        for _ in 0..6 {
            let direction: Vec<f64> = (0..count).map(|_| number(&mut rng)).collect();
            assert!(support(&after, &direction) >= support(&before, &direction));
        }
    }
}

#[test]
fn a_reduction_keeps_a_thin_set_thin() {
    let mut forms = zonotope(&mut ChaCha8Rng::seed_from_u64(4), &[[1.0, 1e-6, 0.0], [1.0, -1e-6, 0.0]]);
    backreach_numeric::Reducer::default().reduce(&mut forms, 0, 0);
    assert!(support(&forms, &[1.0, -1.0]) < exact(1e-4));
}

#[test]
fn a_narrowed_symbol_stands_for_the_same_variable() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    for _ in 0..200 {
        let (lower, slope, constant) = (number(&mut rng), number(&mut rng), number(&mut rng));
        let old = Interval::new(lower, lower + number(&mut rng).abs() + 1e-6);
        let new = Interval::new(old.lower + rng.random_range(0.0..0.9) * old.width(), old.upper);
        let mut forms = Forms::default();
        let x = forms.variable(old);
        let value = forms.sum(constant, [(x, slope)].into_iter());
        forms.narrow_symbol(0, old, new);
        let (centre, radius) = new.centre_radius();
        let symbols = vec![(exact(new.lower) - exact(centre)) / exact(radius)];
        Checked { forms, symbols, values: Vec::new() }
            .check(value, exact(constant) + exact(slope) * exact(new.lower));
    }
}
