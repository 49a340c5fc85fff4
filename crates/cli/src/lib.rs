//! The `traffic` command-line tool: arguments, progress, printing and exit status.
//!
//! Its interface is the command line. Programs use `traffic-planner`, which does the work.

mod commands;
mod console;
mod extension;
mod failure;
mod load;
mod options;
mod output;
mod units;

use std::process::ExitCode;

use clap::Parser;
use commands::Arguments;
use console::Console;
use failure::Failure;

/// Runs the command line of this process.
pub fn run() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::new(arguments.json, arguments.seed);
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from)).build();
    let outcome = match threads {
        Ok(threads) => threads.install(|| arguments.command.run(&console)),
        Err(error) => {
            Err(Failure::new(format!("cannot start the threads: {error}")).with_help("pass a smaller --threads"))
        }
    };
    console.clear_progress();
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
