//! The `traffic` command-line tool: arguments, progress, printing and exit status.
//!
//! Its interface is the command line. Programs use `traffic-planner`, which does the work.

mod commands;
mod console;
#[doc(hidden)]
pub mod embed;
mod extension;
mod failure;
mod load;
mod options;
mod output;
mod units;

use std::process::ExitCode;

/// Runs the command line of this process.
pub fn run() -> ExitCode {
    embed::run(std::env::args_os().skip(1).collect()).into()
}
