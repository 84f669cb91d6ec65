//! The `backreach` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(backreach_cli::main(std::env::args_os()))
}
