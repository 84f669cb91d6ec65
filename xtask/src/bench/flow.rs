//! The flow: verdicts, forward sets, the cost of the horizon, and a step's rate against a plain matrix product.

use std::hint::black_box;

use backreach::plant::Forms;
use backreach::relax::{Modelled, Propagator};
use backreach::{Activation, Analysis, Interval, Network, Options, Problem, Verdict, Verification};
use backreach_formats::Example;
use rand::RngExt;

use super::methods::outcome;
use super::relaxation::{WIDTH, least_seconds, product_rate};
use super::synthetic::{self, random};
use super::{Problems, table};

/// The quickest of three verdicts.
fn quickest_verdict(problem: &Problem, options: &Options) -> anyhow::Result<Verification> {
    let analysis = Analysis::new(options);
    let mut result = analysis.verify(problem)?;
    for _ in 1..3 {
        result.stats.seconds = result.stats.seconds.min(analysis.verify(problem)?.stats.seconds);
    }
    Ok(result)
}

fn verdict_row(name: &str, problem: &Problem, options: &Options) -> anyhow::Result<()> {
    let Verification { verdict, all_time, stats, .. } = quickest_verdict(problem, options)?;
    let verdict = match (verdict, all_time) {
        (Verdict::Safe, Some(_)) => "safe for all time",
        (Verdict::Safe, None) => "safe",
        (Verdict::Unsafe(_), _) => "unsafe",
        _ => "unknown",
    };
    let work = format!("{:.1} | {} | {}", 1e3 * stats.seconds, stats.cells, stats.relaxations);
    println!("| {name} | {} | {verdict} | {work} |", problem.horizon);
    Ok(())
}

pub(super) fn verdicts(problems: &Problems, base: &Options) -> anyhow::Result<()> {
    table("Verdicts, on one thread", "Problem | Horizon | Verdict | Time (ms) | Cells | Steps of one cell");
    for (name, problem) in problems.iter().filter(|(_, problem)| problem.initial.is_some()) {
        verdict_row(name, problem, base)?;
    }
    let mut longer = Example::find("balance")?.load()?.problem;
    longer.horizon *= 10;
    verdict_row("balance", &longer, base)
}

pub(super) fn forward(problems: &Problems, base: &Options) -> anyhow::Result<()> {
    table("Forward sets to 1%, on one thread", "Problem | Horizon | Time (ms) | Cells | Gap");
    for (name, problem) in problems.iter().filter(|(_, problem)| problem.initial.is_some()) {
        let report = Analysis::new(base).forward(problem)?;
        let work = format!("{:.1} | {}", 1e3 * report.stats.seconds, report.stats.cells);
        println!("| {name} | {} | {work} | {} |", problem.horizon, outcome(&report));
    }
    Ok(())
}

pub(super) fn rate() -> anyhow::Result<()> {
    let columns = "Activation | Inputs | Symbols | µs for each step | GFLOP/s | Share of faer's product";
    table("Affine forms through two hidden layers of 256", columns);
    let (machine, mut random) = (product_rate(), random());
    for (activation, inputs) in
        [Activation::Relu, Activation::Tanh].into_iter().flat_map(|f| [(f, 4), (f, 12)])
    {
        let (widths, symbols) = ([inputs, WIDTH, WIDTH, 1], 8 * inputs);
        let layer = |(index, shape): (usize, &[usize])| {
            let (weights, bias) = synthetic::layer(&mut random, shape[1], shape[0]);
            (weights, bias, if index < 2 { activation } else { Activation::Identity })
        };
        let network = Network::chain(widths.windows(2).enumerate().map(layer).collect())?;
        // So wide that no neuron is decided, and nothing is skipped.
        let (mut forms, mut outputs) = (Forms::default(), Vec::new());
        let variables: Vec<_> = (0..symbols).map(|_| forms.variable(Interval::new(-1.0, 1.0))).collect();
        let mut input = |_| {
            let terms: Vec<_> =
                variables.iter().map(|&form| (form, random.random_range(-1.0..1.0))).collect();
            forms.linear(0.0, terms.into_iter())
        };
        let arguments: Vec<_> = (0..inputs).map(&mut input).collect();
        let (mut propagator, scratch) = (Propagator::dense(&network), forms.upcoming());
        let seconds = least_seconds(|| {
            assert!(propagator.enclose(black_box(&mut forms), &arguments, &mut outputs) == Modelled::Yes);
            forms.discard_from(scratch);
            outputs.clear();
        });
        // A row for each input, three for the centre and its errors, and one backward; then each neuron's range.
        let weights: usize = widths.windows(2).map(|shape| shape[0] * shape[1]).sum();
        let rate = 2.0 * ((inputs + 4) * weights + symbols * inputs * network.neurons()) as f64 / seconds;
        let figures = format!("{:.0} | {:.1} | {:.2}", 1e6 * seconds, 1e-9 * rate, rate / machine);
        println!("| {activation:?} | {inputs} | {symbols} | {figures} |");
    }
    Ok(())
}
