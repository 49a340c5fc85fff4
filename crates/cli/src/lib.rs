//! The `traffic` command-line tool. Its interface is the command line; this library exists for the workspace's own
//! tasks, and what it exports is not stable.

mod args;
mod commands;
#[doc(hidden)]
pub mod context;
#[doc(hidden)]
pub mod failure;
#[doc(hidden)]
pub mod fit;
#[doc(hidden)]
pub mod format;
mod load;
#[doc(hidden)]
pub mod measured;
mod output;
#[doc(hidden)]
pub mod report;
mod units;

use std::process::ExitCode;

use clap::Parser;
use context::Context;
use failure::Failure;

/// Runs the command line of this process.
pub fn run() -> ExitCode {
    let arguments = args::Arguments::parse();
    let context = Context::new(arguments.json, arguments.seed);
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from)).build();
    let outcome = match threads {
        Ok(threads) => threads.install(|| commands::run(arguments.command, &context)),
        Err(error) => {
            Err(Failure::new(format!("cannot start the threads: {error}")).with_help("pass a smaller --threads"))
        }
    };
    context.clear_progress();
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
