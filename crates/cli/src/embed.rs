//! What the Python package takes from here: the command itself, and the options with their names, units and limits.

use std::ffi::OsString;

use clap::{Args, Command, CommandFactory, FromArgMatches, Parser};

use crate::commands::Arguments;
use crate::console::Console;
pub use crate::failure::{Failure, Result};
pub use crate::load::Inputs;
pub use crate::options::fit::FitOptions;
pub use crate::options::measure::{HurstOptions, SolverOption, StatsOptions};
pub use crate::options::queue::{QueueOptions, TargetOptions};
pub use crate::options::read::ReadOptions;
pub use crate::options::what_if::WhatIf;
pub use crate::units::positive_duration;

/// Runs the command with these arguments, and returns its exit status.
pub fn run(words: Vec<OsString>) -> u8 {
    let arguments = Arguments::parse_from(std::iter::once("traffic".into()).chain(words.iter().cloned()));
    let console = Console::new(arguments.json, arguments.seed, words);
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from)).build();
    let outcome = match threads {
        Ok(threads) => threads.install(|| arguments.command.run(&console)),
        Err(error) => {
            Err(Failure::new(format!("cannot start the threads: {error}")).with_help("pass a smaller --threads"))
        }
    };
    console.clear_progress();
    outcome.map_or_else(Failure::report, |()| 0)
}

/// Reads a group of options from words such as `--loss=1e-3`.
pub fn parse<Group: Args + FromArgMatches>(words: &[String]) -> std::result::Result<Group, clap::Error> {
    let command = Group::augment_args(Command::new("traffic").no_binary_name(true).disable_help_flag(true));
    Group::from_arg_matches(&command.try_get_matches_from(words)?)
}

/// Whether the word is among the values that some command lists for this flag.
pub fn is_choice(flag: &str, word: &str) -> bool {
    let command = Arguments::command();
    let options = command.get_subcommands().flat_map(Command::get_arguments);
    let mut choices = options.filter(|option| option.get_long() == Some(flag)).flat_map(clap::Arg::get_possible_values);
    choices.any(|choice| choice.get_name() == word)
}
