//! CROWN, rounding included: its time for one box, and its rate against a plain matrix product.

use std::hint::black_box;
use std::time::Instant;

use anyhow::ensure;
use backreach::relax::{Crown, Relaxation, Relaxer};
use backreach::{Activation, Interval, Network};
use faer::{Accum, Mat, Par};
use rand::RngExt;

use super::synthetic::{self, random};
use super::{Problems, table};

pub(super) const WIDTH: usize = 256;
const BOXES: usize = 64;

/// The least time of one call, over a second's worth of calls.
pub(super) fn least_seconds(mut job: impl FnMut()) -> f64 {
    let (start, mut least) = (Instant::now(), f64::INFINITY);
    while start.elapsed().as_secs_f64() < 1.0 {
        let call = Instant::now();
        job();
        least = least.min(call.elapsed().as_secs_f64());
    }
    least
}

/// The seconds for each box, and the last relaxation.
fn time_boxes(network: &Network, boxes: &[Vec<Interval>]) -> (f64, Relaxation) {
    let (mut worker, mut relaxation) = (Crown::default().worker(network), Relaxation::default());
    let seconds = least_seconds(|| {
        for input in boxes {
            relaxation.reset(network);
            worker.relax(black_box(input), &mut relaxation);
        }
    });
    (seconds / boxes.len() as f64, relaxation)
}

pub(super) fn run(problems: &Problems) -> anyhow::Result<()> {
    table("CROWN, in µs for each box", "Controller | Neurons | Width 0.1 | Width 2");
    for (name, problem) in problems {
        let (network, mut random) = (&problem.controller.network, random());
        let [narrow, wide] = [0.05, 1.0].map(|radius| {
            let mut side = |_| Interval::around(random.random_range(-2.0..2.0), radius);
            let boxes: Vec<_> = (0..BOXES).map(|_| (0..network.inputs()).map(&mut side).collect()).collect();
            1e6 * time_boxes(network, &boxes).0
        });
        println!("| {name} | {} | {narrow:.1} | {wide:.1} |", network.neurons());
    }
    rate()
}

/// The best rate of faer's matrix product, in operations a second.
pub(super) fn product_rate() -> f64 {
    let rate = |size: usize| {
        let (factor, mut product) =
            (Mat::from_fn(size, size, |i, j| (i + 2 * j) as f64), Mat::zeros(size, size));
        let multiply =
            || faer::linalg::matmul::matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, Par::Seq);
        2.0 * size.pow(3) as f64 / least_seconds(multiply)
    };
    [256, 512, 1024].map(rate).into_iter().fold(0.0, f64::max)
}

fn rate() -> anyhow::Result<()> {
    let (widths, mut random) = ([6, WIDTH, WIDTH, WIDTH, 3], random());
    let layer = |(index, shape): (usize, &[usize])| {
        let (weights, bias) = synthetic::layer(&mut random, shape[1], shape[0]);
        (weights, bias, if index < 3 { Activation::Relu } else { Activation::Identity })
    };
    let network = Network::chain(widths.windows(2).enumerate().map(layer).collect())?;
    let (seconds, relaxation) = time_boxes(&network, &[vec![Interval::new(-10.0, 10.0); widths[0]]]);
    // With every neuron undecided nothing is skipped, so the textbook count of operations is the real one.
    ensure!(relaxation.neurons.iter().all(|range| range.contains(0.0)), "a neuron is decided");
    let products = |layer: usize| widths[..layer].windows(2).map(|shape| shape[0] * shape[1]).sum::<usize>();
    let operations: usize = (2..widths.len()).map(|layer| 2 * 2 * widths[layer] * products(layer)).sum();
    let crown = operations as f64 / seconds;

    let machine = product_rate();
    table(
        "CROWN on three hidden layers of 256",
        "µs for each box | CROWN (GFLOP/s) | faer's product (GFLOP/s) | Share",
    );
    println!(
        "| {:.0} | {:.1} | {:.1} | {:.2} |",
        1e6 * seconds,
        1e-9 * crown,
        1e-9 * machine,
        crown / machine
    );
    Ok(())
}
