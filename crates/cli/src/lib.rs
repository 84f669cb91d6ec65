//! The `backreach` command.

mod commands;
mod numbers;
mod output;
mod picture;
mod settings;
mod text;
mod watch;

use std::process::ExitCode;

use clap::{ArgAction, Parser, Subcommand};

use crate::commands::{bounds, eval, example, inspect, plot, query, run, verify};

/// Prove that a neural-network controller keeps a linear plant out of danger
#[derive(Parser)]
#[command(name = "backreach", version, max_term_width = 110)]
#[command(after_help = "\
Start with an example:
  backreach run --example double_integrator --plot sets.svg
  backreach example double_integrator      writes it out, to adapt to your own problem

Exit codes: 0 done or safe, 1 unsafe, 2 bad input or usage, 3 unknown")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Log to standard error; -vv and -vvv say more
    #[arg(short, long, action = ArgAction::Count, global = true, display_order = 100)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Verify(verify::Arguments),
    Example(example::Arguments),
    Plot(plot::Arguments),
    Query(query::Arguments),
    Inspect(inspect::Arguments),
    Eval(eval::Arguments),
    Bounds(bounds::Arguments),
}

/// How a command ended, as its exit code.
#[derive(Clone, Copy)]
enum Outcome {
    Done = 0,
    Unsafe = 1,
    BadInput = 2,
    Unknown = 3,
}

fn main() -> ExitCode {
    let Arguments { command, verbose } = Arguments::parse();
    watch::start_logging(verbose);
    let outcome = match command {
        Command::Run(arguments) => run::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
        Command::Example(arguments) => example::run(arguments),
        Command::Plot(arguments) => plot::run(arguments),
        Command::Query(arguments) => query::run(arguments),
        Command::Inspect(arguments) => inspect::run(arguments),
        Command::Eval(arguments) => eval::run(arguments),
        Command::Bounds(arguments) => bounds::run(arguments),
    };
    let outcome = outcome.unwrap_or_else(|error| {
        output::fail(&error);
        Outcome::BadInput
    });
    ExitCode::from(outcome as u8)
}
