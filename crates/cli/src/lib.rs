//! The `traffic` command-line tool: arguments, progress, printing and exit status.
//!
//! Its interface is the command line. Programs use `traffic-planner`, which does the work.

mod commands;
mod console;
mod extension;
mod failure;
mod flags;
mod load;
mod output;
mod short_help;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::commands::Arguments;
use crate::console::Console;
use crate::failure::Failure;

/// Runs the command line of this process.
pub fn run() -> ExitCode {
    run_with(std::env::args_os().skip(1).collect()).into()
}

/// Runs the command with these arguments, and returns its exit status. The Python package's `traffic` is this.
#[doc(hidden)]
pub fn run_with(words: Vec<OsString>) -> u8 {
    let mut command = short_help::where_asked(Arguments::command(), &words);
    let matches = command.try_get_matches_from_mut(std::iter::once("traffic".into()).chain(words.iter().cloned()));
    let parsed = matches.and_then(|own| Arguments::from_arg_matches(&own).map_err(|error| error.format(&mut command)));
    let arguments = parsed.unwrap_or_else(|error| error.exit());
    let console = Console::new(arguments.json, arguments.seed, words);
    if arguments.command.is_decision() && !arguments.json && !arguments.all_warnings {
        console.hold_warnings();
    }
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from)).build();
    let outcome = match threads {
        Ok(threads) => threads.install(|| arguments.command.run(&console)),
        Err(error) => {
            Err(Failure::new(format!("cannot start the threads: {error}")).with_help("pass a smaller --threads"))
        }
    };
    console.clear_progress();
    console.release_warnings(outcome.is_ok());
    outcome.map_or_else(Failure::report, |()| 0)
}
