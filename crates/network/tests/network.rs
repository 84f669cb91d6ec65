//! Evaluation, derivatives and validation.

use backreach_network::{Activation, Curvature, Evaluator, Layer, Network, NetworkError};
use nalgebra::{DMatrix, DVector, dmatrix, dvector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SMOOTH: [Activation; 10] = [
    Activation::Tanh,
    Activation::Sigmoid,
    Activation::Elu { alpha: 1.0 },
    Activation::Softplus { threshold: f64::INFINITY },
    Activation::Silu,
    Activation::Gelu,
    Activation::GeluTanh,
    Activation::Mish,
    Activation::HardSwish,
    Activation::Softsign,
];

#[test]
fn jacobians_match_differences_through_a_skip_connection() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for activation in SMOOTH {
        let mut matrix = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0));
        let hidden = Layer::new(vec![(0, matrix(9, 3))], DVector::repeat(9, 0.1), activation);
        let last = Layer::new(vec![(0, matrix(2, 3)), (1, matrix(2, 9))], dvector![0.0, 1.0], activation);
        let network = Network::new(3, vec![hidden, last]).unwrap();
        let x = [0.3, -0.8, 1.1];
        let mut evaluator = Evaluator::new(&network);
        let y = evaluator.evaluate(&x).to_vec();
        let jacobian = evaluator.jacobian();
        for j in 0..3 {
            let mut moved = x;
            moved[j] += 1e-7;
            for (i, after) in network.evaluate(&moved).into_iter().enumerate() {
                assert!(((after - y[i]) / 1e-7 - jacobian.row(i)[j]).abs() < 1e-5, "{activation:?}");
            }
        }
    }
}

#[test]
fn pieces_state_the_curvature() {
    for activation in SMOOTH {
        let mut start = -40.0;
        for piece in activation.pieces() {
            let end = piece.end.min(40.0);
            // Points crowd toward both ends, so a misplaced inflection shows.
            let at = |i: i32| start + (end - start) * (1.0 + (f64::from(i) / 20.0).tanh()) / 2.0;
            for i in -300..300 {
                let rise = activation.derivative(at(i + 1)) - activation.derivative(at(i));
                let wrong = match piece.curvature {
                    Curvature::Convex => -rise,
                    Curvature::Concave => rise,
                    Curvature::Straight => rise.abs(),
                };
                assert!(wrong <= 1e-15, "{activation:?} near {}", at(i));
            }
            start = end;
        }
    }
}

#[test]
fn values_and_derivatives_are_within_their_allowance() {
    use Activation::{HardSwish, Mish, Softsign};
    // Those of Mish were computed with 40 digits.
    for (activation, z, value, derivative) in [
        (Mish, -1e300, 0.0, 0.0),
        (Mish, -20.0, -4.122307240628761e-8, -3.916191874348969e-8),
        (Mish, -5.0, -0.033576237730161704, -0.026747498019901935),
        (Mish, -1.0, -0.3034014613741089, 0.05921675587739495),
        (Mish, 0.5, 0.3752452113048951, 0.8864243753577272),
        (Mish, 3.0, 2.9865350049679575, 1.0211069109294437),
        (Mish, 12.0, 11.999999999093978, 1.0000000017365294),
        (Mish, 1e300, 1e300, 1.0),
        (HardSwish, -3.0, 0.0, 0.0),
        (HardSwish, -1.5, -0.375, 0.0),
        (HardSwish, 3.0, 3.0, 1.5),
        (HardSwish, 1e300, 1e300, 1.0),
        (Softsign, -3.0, -0.75, 0.0625),
        (Softsign, 1.0, 0.5, 0.25),
        (Softsign, 1e300, 1.0, 0.0),
    ] {
        assert!((activation.value(z) - value).abs() <= activation.allowance(z.abs()), "{activation:?} {z}");
        assert!(
            (activation.derivative(z) - derivative).abs() <= activation.allowance(1.0),
            "{activation:?} {z}"
        );
    }
}

#[test]
fn composition_feeds_one_network_to_the_next() {
    let first = Network::chain(vec![(dmatrix![1.0, 2.0], dvector![-1.0], Activation::Relu)]).unwrap();
    let second =
        Network::chain(vec![(dmatrix![3.0; -1.0], dvector![0.0, 1.0], Activation::Identity)]).unwrap();
    assert_eq!(first.then(&second).unwrap().evaluate(&[1.0, 1.0]), [6.0, -1.0]);
    assert!(matches!(first.then(&first), Err(NetworkError::Shape { layer: 2, .. })));
}

#[test]
fn faulty_layers_are_refused() {
    let build = |source, weight, activation| {
        Network::new(1, vec![Layer::new(vec![(source, dmatrix![weight])], dvector![0.0], activation)])
    };
    assert_eq!(build(1, 1.0, Activation::Relu), Err(NetworkError::Order { layer: 1, node: 1 }));
    assert_eq!(build(0, f64::NAN, Activation::Relu), Err(NetworkError::NotFinite { layer: 1 }));
    let crossed = Activation::Clip { lower: 1.0, upper: 0.0 };
    assert_eq!(build(0, 1.0, crossed), Err(NetworkError::Activation { layer: 1 }));
    assert_eq!(Network::new(1, vec![]), Err(NetworkError::Empty));
}
