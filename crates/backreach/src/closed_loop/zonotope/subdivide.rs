//! Tightens the network's enclosure by splitting its inputs in mid-run, and merging the parts within the same step.
//!
//! Where a disturbance makes a set wide, no split of the first states helps. So a parallelotope around the inputs is
//! divided, and on each part the network is bounded against one linear function `J x`. The hull of those bounds is the
//! new error. The zonotope stays one, so nothing multiplies with time.

use backreach_network::Network;
use backreach_numeric::{Form, Forms, Interval};
use backreach_relax::{Modelled, Propagator};
use nalgebra::DMatrix;

/// An output is worth it if its error is at least this share of its spread.
const WORTH_DIVIDING: f64 = 0.1;

/// What the residual's own slope along an axis counts for in a split, beside its error.
const SLOPE_GAIN: f64 = 0.3;

/// A box of coordinates.
struct Part {
    sides: Vec<Interval>,
    /// The range of each output less `J x`.
    residuals: Vec<Interval>,
    /// The axis to halve it along.
    axis: usize,
}

/// Inputs `x = B y + r`, for coordinates `y`.
struct Frame {
    basis: DMatrix<f64>,
    /// The ranges of `y`, of `r` and of `x`.
    sides: Vec<Interval>,
    rests: Vec<Interval>,
    ranges: Vec<Interval>,
}

#[derive(Default)]
pub(super) struct Subdivider {
    forms: Forms,
    /// `J`, with a row for each output.
    slopes: Vec<Vec<f64>>,
    inputs: Vec<Form>,
    outputs: Vec<Form>,
}

impl Subdivider {
    /// Replaces the `outputs`, which the propagator has just made of the `inputs`, by tighter ones if this many
    /// enclosures find any.
    pub(super) fn tighten(
        &mut self,
        (network, propagator): (&Network, &mut Propagator<'_>),
        forms: &mut Forms,
        (inputs, outputs): (&[Form], &mut [Form]),
        enclosures: usize,
    ) -> Option<()> {
        outputs
            .iter()
            .any(|&output| forms.get(output).error > WORTH_DIVIDING * forms.spread(output))
            .then_some(())?;
        self.slopes = (0..outputs.len()).map(|output| propagator.slopes(output).collect()).collect();
        let frame = self.frame(network, forms, inputs)?;
        let mut parts = Vec::new();
        self.enclose(propagator, &frame, frame.sides.clone(), &mut parts)?;
        for turn in 0..enclosures / 2 {
            // The ends of the outputs take turns.
            let (output, sign) = (turn / 2 % outputs.len(), if turn % 2 == 0 { 1.0 } else { -1.0 });
            let reach = |part: &Part| part.residuals[output].scale(sign).upper;
            let worst = (0..parts.len()).max_by(|&a, &b| reach(&parts[a]).total_cmp(&reach(&parts[b])))?;
            let Part { mut sides, axis, .. } = parts.swap_remove(worst);
            let whole = sides[axis];
            for half in
                [Interval::new(whole.lower, whole.middle()), Interval::new(whole.middle(), whole.upper)]
            {
                sides[axis] = half;
                self.enclose(propagator, &frame, sides.clone(), &mut parts)?;
            }
        }
        forms.add_effort(self.forms.take_effort() + 2000 * enclosures as u64);
        for ((index, output), slopes) in outputs.iter_mut().enumerate().zip(&self.slopes) {
            let hull = parts.iter().map(|part| part.residuals[index]).reduce(Interval::hull)?;
            let (centre, radius) = hull.centre_radius();
            let tighter = forms.sum(centre, inputs.iter().copied().zip(slopes.iter().copied()));
            forms.widen(tighter, radius);
            if forms.get(tighter).error < forms.get(*output).error {
                forms.assume(tighter, forms.range(*output));
                *output = tighter;
            }
        }
        Some(())
    }

    /// The principal axes of the inputs, as the first layer sees them. The ranges are proven, so the axes need not be exact.
    fn frame(&mut self, network: &Network, forms: &Forms, inputs: &[Form]) -> Option<Frame> {
        let (n, weights) = (inputs.len(), &network.layers()[0].terms().first()?.weights);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let metric = DMatrix::from_fn(n, n, |i, j| dot(weights.column(i), weights.column(j)));
        let root = (&metric + DMatrix::identity(n, n) * (1e-9 * metric.trace())).cholesky()?.l();
        let scatter = DMatrix::from_fn(n, n, |i, j| {
            dot(forms.get(inputs[i]).coefficients, forms.get(inputs[j]).coefficients)
        });
        let seen = Some(root.transpose() * scatter * &root)
            .filter(|seen| seen.iter().all(|entry| entry.is_finite()))?;
        let axes = seen.try_symmetric_eigen(1e-9, 100 * n)?.eigenvectors;
        let (coordinates, basis) = (&root * &axes, root.tr_solve_lower_triangular(&axes)?);

        let own = &mut self.forms;
        own.reset(forms.symbols() + n);
        own.new_symbols(forms.symbols());
        let x: Vec<Form> = inputs.iter().map(|&input| own.import(forms, input, forms.symbols())).collect();
        x.iter().for_each(|&input| own.name_error(input));
        let y: Vec<Form> =
            (0..n).map(|k| own.sum(0.0, x.iter().zip(0..).map(|(&x, i)| (x, coordinates[(i, k)])))).collect();
        let rest = |i: usize| {
            own.sum(0.0, y.iter().zip(0..).map(|(&y, k)| (y, -basis[(i, k)])).chain([(x[i], 1.0)]))
        };
        let rests: Vec<Form> = (0..n).map(rest).collect();
        let [sides, rests, ranges] =
            [y, rests, x].map(|list| list.iter().map(|&form| own.range(form)).collect::<Vec<_>>());
        sides.iter().chain(&rests).all(|side| side.is_finite()).then_some(Frame {
            basis,
            sides,
            rests,
            ranges,
        })
    }

    /// Adds the part with these sides, unless it holds no input. It fails on an overflow.
    fn enclose(
        &mut self,
        propagator: &mut Propagator<'_>,
        frame: &Frame,
        sides: Vec<Interval>,
        parts: &mut Vec<Part>,
    ) -> Option<()> {
        let (n, Self { forms, slopes, inputs, outputs }) = (sides.len(), self);
        forms.reset(n);
        inputs.clear();
        outputs.clear();
        let y: Vec<Form> = sides.iter().map(|&side| forms.variable(side)).collect();
        for (i, (rest, &range)) in frame.rests.iter().zip(&frame.ranges).enumerate() {
            let input = forms.sum(0.0, y.iter().zip(0..).map(|(&y, k)| (y, frame.basis[(i, k)])));
            forms.widen(input, rest.magnitude());
            forms.assume(input, range);
            if forms.range(input).is_empty() {
                return Some(());
            }
            inputs.push(input);
        }
        (propagator.enclose(forms, inputs, outputs) == Modelled::Yes).then_some(())?;
        let mut gains = vec![0.0; n];
        propagator.blame(&mut gains);
        let mut residuals = Vec::new();
        for (&output, slopes) in outputs.iter().zip(&*slopes) {
            let residual = forms
                .sum(0.0, inputs.iter().zip(slopes).map(|(&x, slope)| (x, -slope)).chain([(output, 1.0)]));
            gains
                .iter_mut()
                .zip(forms.get(residual).coefficients)
                .for_each(|(gain, a)| *gain += SLOPE_GAIN * a.abs());
            residuals.push(forms.range(residual));
        }
        let axis = (0..n).max_by(|&a, &b| gains[a].total_cmp(&gains[b]))?;
        parts.push(Part { sides, residuals, axis });
        Some(())
    }
}
