use std::fs;

use backreach::{Activation, Fingerprint, Layer, Network, Options, Problem};
use backreach_formats::{Example, ProblemFile, save_problem};
use nalgebra::{DMatrix, DVector, dmatrix};

use crate::{CLEAN, Folder, assert_refused, edited, fixture};

fn saved_and_loaded(problem: &Problem) -> Problem {
    let folder = Folder::new();
    save_problem(folder.path("saved.toml"), problem, &Options::default()).unwrap();
    ProblemFile::load(folder.path("saved.toml")).unwrap().problem
}

fn layer(sources: &[(usize, usize)], activations: &[Activation]) -> Layer {
    let rows = activations.len();
    let weights = |columns| DMatrix::from_fn(rows, columns, |i, j| ((1 + 3 * i + 7 * j) as f64).sin());
    let terms = sources.iter().map(|&(source, columns)| (source, weights(columns))).collect();
    Layer::new(terms, DVector::from_fn(rows, |i, _| 0.1 - 0.3 * i as f64), Activation::Identity)
        .with_activations(activations.to_vec())
}

/// The clean problem under a network with these hidden neurons, whose output also reads the input.
fn with_hidden(activations: &[Activation]) -> Problem {
    let mut problem = Folder::new().load(CLEAN).unwrap().problem;
    let output = layer(&[(0, 2), (1, activations.len())], &[Activation::Identity]);
    problem.controller.network = Network::new(2, vec![layer(&[(0, 2)], activations), output]).unwrap();
    problem
}

const ACTIVATIONS: [Activation; 15] = [
    Activation::Relu,
    Activation::Tanh,
    Activation::Sigmoid,
    Activation::Silu,
    Activation::Gelu,
    Activation::GeluTanh,
    Activation::Mish,
    Activation::HardSwish,
    Activation::Softsign,
    Activation::LeakyRelu { slope: 0.1 },
    Activation::Clip { lower: -0.3, upper: 0.7 },
    Activation::Elu { alpha: 1.0 },
    Activation::Elu { alpha: 0.1 },
    Activation::Softplus { threshold: 20.0 },
    Activation::Softplus { threshold: f64::INFINITY },
];

#[test]
fn every_key_comes_back_from_both_languages() {
    let folder = Folder::new();
    let held = edited("[plant]", "[plant]\ncontinuous = true\nsample_time = 0.1\nstates = ['a\"\\', 'é']")
        + "[disturbance]\ncontinuous = true\nE = [0, 1]\nlower = [-1e-7]\nupper = [1e22]";
    let discrete = edited("[plant]", "[plant]\ncontinuous = false\nsample_time = 0.1");
    let mut files = vec![ProblemFile::load(fixture("problem.toml")).unwrap()];
    files.extend([held, discrete].map(|text| folder.load(text).unwrap()));
    files.extend(Example::ALL.iter().map(|example| example.load().unwrap()));
    for file in files {
        for name in ["saved.toml", "saved.json"] {
            save_problem(folder.path(name), &file.problem, &file.options).unwrap();
            let read = ProblemFile::load(folder.path(name)).unwrap();
            assert_eq!((&read.problem, &read.options), (&file.problem, &file.options));
            let [plant, given] = [&read.problem.plant, &file.problem.plant];
            assert_eq!((plant.continuous(), plant.sample_time), (given.continuous(), given.sample_time));
        }
        let json = serde_json::from_slice::<serde_json::Value>(&fs::read(folder.path("saved.json")).unwrap());
        assert_eq!(json.unwrap()["horizon"], file.problem.horizon);
    }
}

#[test]
fn each_activation_keeps_the_fingerprint() {
    let slopes =
        [Activation::LeakyRelu { slope: 0.3 }, Activation::Relu, Activation::LeakyRelu { slope: -1.0 }];
    for hidden in ACTIVATIONS.map(|each| [each; 3]).into_iter().chain([slopes]) {
        let problem = with_hidden(&hidden);
        let read = saved_and_loaded(&problem);
        assert_eq!(Fingerprint::of_problem(&read), Fingerprint::of_problem(&problem), "{hidden:?}");
    }
}

#[test]
fn a_layer_of_mixed_neurons_keeps_its_function() {
    let problem = with_hidden(&[&ACTIVATIONS[..], &[Activation::Identity], &ACTIVATIONS[..]].concat());
    let read = saved_and_loaded(&problem);
    for input in [[0.0, 0.0], [1.5, -2.0], [-30.0, 7.0]] {
        let [found, expected] = [&read, &problem].map(|each| each.controller.network.evaluate(&input)[0]);
        assert!((found - expected).abs() < 1e-12, "{found} for {expected}");
    }
}

#[test]
fn a_sampled_plant_that_was_edited_is_saved_as_it_now_is() {
    let mut problem = Example::find("pendulum").unwrap().load().unwrap().problem;
    problem.plant.b = dmatrix![0.0; 1.0];
    let read = saved_and_loaded(&problem);
    assert_eq!((&read.plant, read.plant.continuous()), (&problem.plant, None));
}

#[test]
fn a_model_is_never_replaced() {
    let folder = Folder::new();
    let (problem, options) = (with_hidden(&[Activation::Tanh; 2]), Options::default());
    let save = |name| save_problem(folder.path(name), &problem, &options);
    let model = save("controller.toml").unwrap().sources()[1].clone();
    assert_eq!(
        fs::read(folder.path("controller.onnx")).unwrap(),
        fs::read(fixture("controller.onnx")).unwrap()
    );
    assert_eq!(ProblemFile::load(folder.path("controller.toml")).unwrap().problem, problem);
    assert_eq!(save("controller.toml").unwrap().sources()[1], model);
    assert_refused(save("controller.onnx"), None, "the name of a model");
    assert_refused(save("absent/cart.toml"), None, "check the path");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
}
