//! The conformance test of relaxers, the lifter, and each activation's lines.

use backreach_network::{Activation, Layer, Network};
use backreach_numeric::Interval;
use backreach_relax::*;
use nalgebra::{DMatrix, DVector, dmatrix, dvector};
use num_rational::BigRational;
use num_traits::Signed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::networks::*;

fn relaxers() -> [Box<dyn Relaxer>; 4] {
    [Box::new(Ibp), Box::new(Crown::plain()), Box::new(Crown::default()), Box::new(AlphaCrown::new(8))]
}

fn assert_encloses(relaxation: &Relaxation, x: &[BigRational], outputs: &[BigRational], context: &str) {
    let n = x.len();
    for (i, y) in outputs.iter().cycle().take(relaxation.offsets.len()).enumerate() {
        let below = exact_dot(&relaxation.lower_slopes[i * n..][..n], x) + exact(relaxation.offsets[i].lower);
        let above = exact_dot(&relaxation.upper_slopes[i * n..][..n], x) + exact(relaxation.offsets[i].upper);
        assert!(
            holds(relaxation.outputs[i % outputs.len()], y) && below <= *y && *y <= above,
            "{context}: output {i}"
        );
    }
}

#[test]
fn every_relaxer_holds_the_exact_values_of_piecewise_linear_graphs() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for case in 0..80 {
        let network = random_network(&mut rng, &LINEAR[..if case % 2 == 0 { 1 } else { 7 }], 5);
        let input = random_box(&mut rng, network.inputs());
        let relaxations =
            relaxers().map(|relaxer| (relaxer.relax(&network, &input), format!("{relaxer:?}, case {case}")));
        for _ in 0..4 {
            let x: Vec<_> = random_point(&mut rng, &input).into_iter().map(exact).collect();
            let (sums, outputs) = exact_run(&network, &x);
            for (relaxation, context) in &relaxations {
                assert!(
                    relaxation.neurons.iter().zip(&sums).all(|(&range, sum)| holds(range, sum)),
                    "{context}"
                );
                assert_encloses(relaxation, &x, &outputs, context);
            }
        }
    }
}

#[test]
fn every_relaxer_conforms_on_any_mix_of_activations() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let all = [&LINEAR[..], &SMOOTH[..]].concat();
    for case in 0..60 {
        let network = random_network(&mut rng, if case % 3 == 0 { &LINEAR[..1] } else { &all }, 40);
        let (other, input) = (random_box(&mut rng, network.inputs()), random_box(&mut rng, network.inputs()));
        let relaxations = relaxers().map(|relaxer| {
            let (mut worker, mut reused) = (relaxer.worker(&network), Relaxation::default());
            for each in [&other, &input] {
                reused.reset(&network);
                worker.relax(each, &mut reused);
            }
            assert_eq!(reused, relaxer.relax(&network, &input), "{relaxer:?} remembers an earlier box");
            for _ in 0..2 {
                let x = random_point(&mut rng, &input);
                let [x, y] =
                    [x.clone(), network.evaluate(&x)].map(|v| v.into_iter().map(exact).collect::<Vec<_>>());
                assert_encloses(&reused, &x, &y, &format!("{relaxer:?}, case {case}"));
            }
            assert!(input[0].width() > 0.0 || reused.outputs.iter().all(|range| range.width() < 1e-8));
            reused
        });
        let [ibp, _, crown, alpha] = relaxations.each_ref().map(|relaxation| &relaxation.outputs);
        assert!(crown.iter().zip(alpha).all(|(crown, &alpha)| crown.encloses(alpha)));
        assert!(
            ibp.iter().zip(crown).all(|(ibp, &crown)| ibp.widen(1e-9).encloses(crown)),
            "{ibp:?} {crown:?}"
        );
    }
}

#[test]
fn lines_hold_each_activation_closely_on_every_kind_of_interval() {
    let ends = [
        -1e9, -800.0, -40.0, -3.0, -2.4, -1.4185, -1.0, -1e-9, 0.0, 1e-300, 0.2, 0.7, 1.0, 1.00001, 2.4, 3.0,
        20.0, 800.0, 1e9,
    ];
    for activation in LINEAR.into_iter().chain(SMOOTH) {
        let network = Network::chain(vec![(dmatrix![1.0], dvector![0.0], activation)]).unwrap();
        for (lower, upper) in
            ends.iter().flat_map(|&a| ends.iter().filter(move |&&b| a <= b).map(move |&b| (a, b)))
        {
            let range = Interval::new(lower, upper);
            let found = Crown::default().relax(&network, &[range]);
            let grid = (0..=200).map(|i| lower + range.width() * f64::from(i) / 200.0).chain(ends);
            let mut closest = [f64::INFINITY; 2];
            for z in grid.chain((-80..80).map(|i| f64::from(i) / 10.0)).filter(|&z| range.contains(z)) {
                let value = activation.value(z);
                let below = found.lower_slopes[0].mul_add(z, found.offsets[0].lower);
                let above = found.upper_slopes[0].mul_add(z, found.offsets[0].upper);
                assert!(
                    below <= value && value <= above && found.outputs[0].contains(value),
                    "{activation:?} {range:?} {z}"
                );
                closest = [closest[0].min(value - below), closest[1].min(above - value)];
            }
            let jumps = activation == Activation::Softplus { threshold: 1.0 };
            let slack = 0.01 * range.width().min(1.0) + 1e-12 * (1.0 + range.magnitude());
            assert!(jumps || closest.iter().all(|&gap| gap <= slack), "{activation:?} {range:?} {closest:?}");
        }
    }
}

/// A neuron of another kind in the layer keeps the vector code out.
#[test]
fn the_vector_lines_of_a_squashing_layer_hold_it_and_are_as_tight_as_the_searched_ones() {
    let mut rng = ChaCha8Rng::seed_from_u64(13);
    for case in 0..4000 {
        let activation = SMOOTH[case % 2];
        let mut end = || 10_f64.powf(rng.random_range(-4.0..2.5)) * rng.random_range(-1.0..1.0);
        let start = end();
        let range =
            Interval::point(start).hull(Interval::point(end() + if case % 3 == 0 { start } else { 0.0 }));
        let [vector, searched] = [activation, Activation::Relu].map(|other| {
            let layer = Layer::new(vec![(0, dmatrix![1.0; 1.0])], dvector![0.0, 0.0], activation);
            let network = Network::new(1, vec![layer.with_activations(vec![activation, other])]).unwrap();
            let found = Crown::plain().relax(&network, &[range]);
            move |z: f64| {
                let below = found.lower_slopes[0].mul_add(z, found.offsets[0].lower);
                Interval::new(below, found.upper_slopes[0].mul_add(z, found.offsets[0].upper))
            }
        });
        for z in (0..=50).map(|i| (range.lower + range.width() * f64::from(i) / 50.0).min(range.upper)) {
            assert!(vector(z).contains(activation.value(z)), "{activation:?} {range:?} {z}");
        }
        let [own, other] = [vector, searched].map(|lines| lines(range.middle()).width());
        assert!(own <= 1.01 * other + 1e-11, "{activation:?} {range:?}: {own} against {other}");
    }
}

#[test]
fn overflow_gives_no_bound_rather_than_a_wrong_one() {
    let layer = || (dmatrix![1e200, -1e200; 1e200, 1e200], dvector![0.0, 0.0], Activation::Relu);
    let network = Network::chain(vec![layer(), layer()]).unwrap();
    for relaxer in relaxers() {
        for side in [Interval::new(1.0, 2.0), Interval::ALL, Interval::point(f64::NAN)] {
            assert_eq!(relaxer.relax(&network, &[side; 2]).outputs, [Interval::ALL; 2], "{relaxer:?}");
        }
    }
    let squashed = Network::chain(vec![(dmatrix![2.0], dvector![0.0], Activation::Tanh)]).unwrap();
    assert!(output_ranges(&squashed, &[Interval::ALL])[0].magnitude() < 1.001);
}

#[test]
fn a_lifted_model_is_exact_once_every_neuron_is_decided() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..60 {
        let network = random_network(&mut rng, &LINEAR, 5);
        let limits = vec![Interval::new(-0.5, 0.6); network.outputs()];
        let input = random_box(&mut rng, network.inputs());
        let point = random_point(&mut rng, &input);
        let x: Vec<_> = point.iter().copied().map(exact).collect();
        let (mut sums, outputs) = exact_run(&network, &x);
        sums.extend(outputs.iter().cloned());
        let (mut known, mut model) = (vec![Interval::ALL; sums.len()], LinearModel::default());
        let mut lifter = Lifter::new(&network, &limits);
        loop {
            let domain = Domain { input: &input, known: &mut known, range_of: None };
            assert_eq!(lifter.lift(domain, 3, &mut model), Ok(backreach_relax::Modelled::Yes));
            assert!(known.iter().zip(&sums).all(|(&range, sum)| holds(range, sum)));
            let Some(neuron) = model.open.first() else { break };
            let side = &mut known[neuron.index];
            *if sums[neuron.index] < exact(neuron.kink) { &mut side.upper } else { &mut side.lower } =
                neuron.kink;
        }
        assert_eq!(model.variables(), 0);
        let offset: Vec<_> = x.iter().zip(&model.centre).map(|(x, &centre)| x - exact(centre)).collect();
        for (i, y) in outputs.into_iter().enumerate() {
            let form = model.forms.get(i);
            let miss = exact(form.constant) + exact_dot(form.coefficients, &offset)
                - y.clamp(exact(-0.5), exact(0.6));
            assert!(miss.abs() <= exact(form.error) && form.error < 1e-9);
        }
    }
}

#[test]
fn an_interrupted_relaxation_is_looser_and_still_holds() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let mut layer = |rows, columns, f| {
        (DMatrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0)), DVector::zeros(rows), f)
    };
    let layers = vec![
        layer(20, 2, Activation::Relu),
        layer(300, 20, Activation::Relu),
        layer(1, 300, Activation::Identity),
    ];
    let (network, input) = (Network::chain(layers).unwrap(), [Interval::new(-1.0, 1.0); 2]);
    let (whole, mut cut) = (Crown::default().relax(&network, &input), Relaxation::default());
    cut.reset(&network);
    Crown::default().worker(&network).relax_until(&input, &mut cut, &|| true);
    assert!(
        cut != whole
            && cut.neurons[..320].iter().zip(&whole.neurons).all(|(cut, whole)| cut.encloses(*whole))
    );
    assert!(cut.outputs[0].contains(network.evaluate(&[1.0, -1.0])[0]));
}
