//! Chores of the workspace, run as `cargo xtask`.

#[cfg(feature = "bench")]
mod bench;
mod chart;
mod measure;
mod paper;
mod train;

use std::path::Path;

use clap::Parser;

/// Chores of the backreach workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Measure speed, memory and scaling
    #[cfg(feature = "bench")]
    Bench(bench::Arguments),
    /// Repeat the experiments of the paper on hybrid partitioning
    Paper(paper::Arguments),
    /// Train the controllers of the bundled examples
    Train(train::Arguments),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        #[cfg(feature = "bench")]
        Task::Bench(arguments) => bench::run(&arguments),
        Task::Paper(arguments) => paper::run(&arguments),
        Task::Train(arguments) => train::run(&arguments),
    }
}

/// The root of the workspace.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}
