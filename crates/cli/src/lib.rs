//! The `backreach` command, as a library so that the Python package can offer it too. Nothing here is a stable
//! interface.

mod commands;
mod numbers;
mod output;
mod picture;
mod settings;
mod signals;
#[doc(hidden)]
pub mod summary;
mod text;
mod watch;

use std::ffi::OsString;

use clap::{ArgAction, Parser, Subcommand};

use crate::commands::{bounds, eval, example, inspect, plot, query, run, verify};

/// Prove that a neural-network controller keeps a plant out of danger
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

/// Runs a command line, whose first word is the program, and returns the exit code. It takes over the process's
/// signals and logging, so the process should end afterwards.
#[doc(hidden)]
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { command, verbose } = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(message) => {
            // Help and the version come this way too. A closed pipe is no reason for another exit code.
            let _ = message.print();
            return if message.use_stderr() { Outcome::BadInput } else { Outcome::Done } as u8;
        }
    };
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
    outcome as u8
}
