//! The states of a linear plant between its samples.
//!
//! Under held inputs, `x(t + s) = x(t) + G(s) ẋ(t)` with `G(s) = ∫₀ˢ exp(A σ) dσ`. So a stretch needs the state at its
//! start and a bound on `G` over its length. That bound comes from the one for half the length `h`, by
//! `G(h + s) = G(h) + Φ(h) G(s)`, which costs a stiff plant only the logarithm of its stiffness.

use std::sync::OnceLock;

use backreach_numeric::{Form, Forms, Interval};
use nalgebra::DMatrix;

use crate::dynamics::halves;
use crate::{Linear, Look, MatrixBall, Stepper, Undefined, Visit, ZeroOrderHold};

/// Enough halvings for the shortest stretch, and for the fastest plant that can be sampled.
const LEVELS: usize = 64;

/// A bound on `G` comes directly from its series where `‖A h‖∞` is at most this.
const SHORT: f64 = 1.0 / 16.0;

#[derive(Debug)]
pub(super) struct Instants {
    /// `[A B E c]` of the derivative.
    derivative: DMatrix<f64>,
    period: f64,
    /// For the period, its half, its quarter and so on, each made when first needed.
    levels: Vec<OnceLock<Option<Level>>>,
}

/// What happens over one length of time.
#[derive(Debug)]
struct Level {
    /// `[A B E c]`, sampled.
    step: DMatrix<Interval>,
    /// `G` at the full length.
    integral: DMatrix<Interval>,
    /// `G` at every length up to that.
    swept: DMatrix<Interval>,
}

impl Instants {
    pub(super) fn new(derivative: DMatrix<f64>, period: f64) -> Self {
        Self { derivative, period, levels: (0..LEVELS).map(|_| OnceLock::new()).collect() }
    }

    pub(super) fn identity(&self) -> String {
        format!(" with instants {:?} {:?}", self.derivative.as_slice(), self.period)
    }

    fn level(&self, depth: usize) -> Option<&Level> {
        self.levels.get(depth)?.get_or_init(|| self.sample(depth)).as_ref()
    }

    fn sample(&self, depth: usize) -> Option<Level> {
        let (n, width) = self.derivative.shape();
        let (a, length) = (self.derivative.columns(0, n).into_owned(), self.period / (1_u64 << depth) as f64);
        let (hold, identity) = (ZeroOrderHold::new(&a, length).ok()?, DMatrix::identity(n, n));
        let transition = entries(hold.transition());
        let inputs = entries(&hold.input(&self.derivative.columns(n, width - n).into_owned()));
        let step =
            DMatrix::from_fn(n, width, |i, j| if j < n { transition[(i, j)] } else { inputs[(i, j - n)] });
        let swept = if a.row_iter().all(|row| row.abs().sum() * length <= SHORT) {
            // The series for `|A|` bounds that for `A`, whose diagonal is positive.
            let most = entries(&ZeroOrderHold::new(&a.abs(), length).ok()?.input(&identity));
            most.map_with_location(|i, j, most| {
                Interval::new(if i == j { 0.0 } else { -most.upper }, most.upper)
            })
        } else {
            let half = self.level(depth + 1)?;
            DMatrix::from_fn(n, n, |i, j| {
                let terms = (0..n).map(|k| half.step[(i, k)].times(half.swept[(k, j)]));
                terms.fold(half.integral[(i, j)], |sum, term| sum + term).hull(half.swept[(i, j)])
            })
        };
        Some(Level { step, integral: entries(&hold.input(&identity)), swept })
    }
}

fn entries(ball: &MatrixBall) -> DMatrix<Interval> {
    ball.centre.zip_map(&ball.radius, Interval::around)
}

/// Steps as the sampled plant does, and shows what lies between.
pub(super) struct Sweeper<'a> {
    plant: &'a Linear,
    instants: &'a Instants,
    shown: Vec<Form>,
    traced: Vec<f64>,
}

impl<'a> Sweeper<'a> {
    pub(super) fn new(plant: &'a Linear, instants: &'a Instants) -> Self {
        Self { plant, instants, shown: Vec::new(), traced: Vec::new() }
    }

    /// Shows a stretch at whose start the states are the forms from `start` on.
    fn show(
        &mut self,
        forms: &mut Forms,
        (start, inputs): (Form, &[Form]),
        (stretch, depth): (Interval, usize),
        visit: &mut Visit<'_>,
    ) -> Option<()> {
        let (instants, rates) = (self.instants, forms.upcoming());
        let (n, last) = (instants.derivative.nrows(), instants.derivative.ncols() - 1);
        let (arguments, swept) = (start.run(n).chain(inputs.iter().copied()), &instants.level(depth)?.swept);
        for row in instants.derivative.row_iter() {
            forms.linear(row[last], arguments.clone().enumerate().map(|(j, form)| (form, row[j])));
        }
        self.shown.clear();
        for (i, state) in start.run(n).enumerate() {
            let terms = rates.run(n).enumerate().map(|(j, rate)| (rate, swept[(i, j)]));
            let known =
                terms.clone().fold(forms.range(state), |sum, (rate, g)| sum + forms.range(rate).times(g));
            let form = forms.combine(Interval::point(0.0), terms.chain([(state, Interval::point(1.0))]));
            forms.assume(form, known);
            self.shown.push(form);
        }
        forms.add_effort((100 * n * (n + last)) as u64);
        let look = visit(forms, &self.shown, stretch);
        forms.discard_from(rates);
        if let (Look::Closer, Some([early, late])) = (look, halves(stretch)) {
            self.show(forms, (start, inputs), (early, depth + 1), visit)?;
            let (middle, step) = (forms.upcoming(), &instants.level(depth + 1)?.step);
            for i in 0..n {
                forms.combine(
                    step[(i, last)],
                    arguments.clone().enumerate().map(|(j, form)| (form, step[(i, j)])),
                );
            }
            self.show(forms, (middle, inputs), (late, depth + 1), visit)?;
            forms.discard_from(middle);
        }
        Some(())
    }
}

impl Stepper for Sweeper<'_> {
    fn step(&mut self, arguments: &[f64], next: &mut [f64]) {
        self.plant.step(arguments, next);
    }

    fn enclose(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
    ) -> Result<(), Undefined> {
        self.plant.enclose(forms, arguments, next)
    }

    fn sweep(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
        visit: &mut Visit<'_>,
    ) -> Result<(), Undefined> {
        let ((states, inputs), start) = (arguments.split_at(self.plant.dimensions.states), forms.upcoming());
        for &state in states {
            forms.duplicate(state);
        }
        let shown = self.show(forms, (start, inputs), (Interval::new(0.0, 1.0), 0), visit);
        forms.discard_from(start);
        shown.ok_or_else(|| Undefined::new("the plant's matrices cannot be enclosed between its samples"))?;
        self.enclose(forms, arguments, next)
    }

    fn trace(&mut self, arguments: &[f64], share: f64, state: &mut [f64]) {
        if share >= 1.0 {
            return self.step(arguments, state);
        }
        state.copy_from_slice(&arguments[..state.len()]);
        self.traced.clear();
        self.traced.extend(arguments.iter().chain(&[1.0]));
        // A step for each binary digit of the share.
        let digits = (share * (1_u64 << (LEVELS - 1)) as f64) as u64;
        for depth in (1..LEVELS).filter(|depth| digits >> (LEVELS - 1 - depth) & 1 == 1) {
            let Some(level) = self.instants.level(depth) else { return state.fill(f64::NAN) };
            for (x, row) in state.iter_mut().zip(level.step.row_iter()) {
                *x = row.iter().zip(&self.traced).map(|(factor, x)| factor.middle() * x).sum();
            }
            self.traced[..state.len()].copy_from_slice(state);
        }
    }

    fn jacobian(&mut self, arguments: &[f64], jacobian: &mut [f64]) {
        self.plant.jacobian(arguments, jacobian);
    }
}
