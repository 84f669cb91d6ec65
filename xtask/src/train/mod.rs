//! Trains the bundled controllers by imitation: sample states, ask an expert, fit a network.

mod export;
mod lessons;
mod mpc;
mod perceptron;

use std::path::PathBuf;

use anyhow::Context;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::lessons::Lesson;
use self::perceptron::{Perceptron, Sample};

const SAMPLES: usize = 4000;
const HELD_OUT: usize = 1000;
const UPDATES: usize = 30_000;
/// Networks this small often lose neurons early in training, so the best of several is kept.
const ATTEMPTS: usize = 4;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Decides the samples and the first weights
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where to write the models [default: crates/formats/bundled]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let folder = arguments.out.clone().unwrap_or_else(|| crate::root().join("crates/formats/bundled"));
    std::fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    for lesson in lessons::all()? {
        let (network, error) = learn(&lesson, arguments.seed)?;
        let path = folder.join(lesson.name).with_extension("onnx");
        std::fs::write(&path, export::onnx(&network, lesson.name))
            .with_context(|| format!("cannot write {}", path.display()))?;
        println!("{}: hidden layers {:?}, held-out RMS error {error:.3}", path.display(), lesson.hidden);
    }
    Ok(())
}

/// The trained network, and its error on states that it has not seen.
fn learn(lesson: &Lesson, seed: u64) -> anyhow::Result<(Perceptron, f64)> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut sample = |_| {
        let input: Vec<f64> = lesson.reach.iter().map(|_| random.random_range(-1.0..1.0)).collect();
        let state: Vec<f64> = input.iter().zip(lesson.reach).map(|(x, reach)| x * reach).collect();
        Ok(Sample { output: (lesson.expert)(&state)?, input })
    };
    let samples = (0..SAMPLES + HELD_OUT).map(&mut sample).collect::<anyhow::Result<Vec<_>>>()?;
    let (seen, unseen) = samples.split_at(SAMPLES);
    let widths = [&[lesson.reach.len()], lesson.hidden, &[seen[0].output.len()]].concat();
    let attempt = |_| {
        let mut network = Perceptron::random(&widths, lesson.activation, &mut random);
        network.fit(seen, UPDATES, &mut random);
        (network.error(seen), network)
    };
    let best = (0..ATTEMPTS).map(attempt).min_by(|a, b| a.0.total_cmp(&b.0));
    let (_, mut network) = best.expect("there is at least one attempt");
    let error = network.error(unseen);
    network.divide_inputs(lesson.reach);
    Ok((network, error))
}
