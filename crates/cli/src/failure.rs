//! The one place where errors become messages and exit codes.

use std::io::{ErrorKind, Write};

use traffic_planner::format::printable;
use traffic_planner::front::as_flag;
use traffic_planner::{Error, traces, traffic_core};

pub const MAKE_A_MODEL: &str = "make one with: traffic fit TRACE -o model.json";
const FIT_CONTINUOUS: &str = "fit one with: traffic fit TRACE --continuous -o model.json";

/// An error in the words of the command line, with its exit status.
#[derive(Debug)]
pub struct Failure {
    message: String,
    help: Option<String>,
    /// Lines that follow the help.
    examples: Vec<String>,
    status: u8,
}

/// The outcome of a command, or of a part of one.
pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// Bad input, or an impossible request.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, examples: Vec::new(), status: 1 }
    }

    /// Options that do not go together.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    /// Adds what to do about it.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds lines below the help.
    #[must_use]
    pub fn with_examples(self, examples: Vec<String>) -> Self {
        Self { examples, ..self }
    }

    /// Names the file that is at fault.
    #[must_use]
    pub fn in_file(self, name: &str) -> Self {
        Self { message: format!("{name}: {}", self.message), ..self }
    }

    /// Whoever closed the pipe has all that they want.
    fn closed_pipe() -> Self {
        Self { status: 0, ..Self::new("") }
    }

    /// Prints it, and returns the exit status.
    pub fn report(self) -> u8 {
        if self.status != 0 {
            let help = self.help.map_or_else(String::new, |help| format!("\n  help: {}", printable(&help)));
            let examples: String = self.examples.iter().map(|line| format!("\n  {}", printable(line))).collect();
            // With standard error gone there is nobody left to tell.
            let _ = writeln!(std::io::stderr(), "error: {}{help}{examples}", printable(&self.message));
        }
        self.status
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == ErrorKind::BrokenPipe {
            Self::closed_pipe()
        } else {
            Self::new(format!("cannot write: {error}"))
        }
    }
}

/// The remedy, where it is a command.
fn command_for(code: &str) -> Option<String> {
    Some(match code {
        "is_a_model" => "traffic generate makes a trace from it".to_owned(),
        "list_in_sizing" => "traffic queue makes tables".to_owned(),
        "unsettled" => {
            "raise --budget, loosen the target, or use a model that is solved exactly (fit --continuous)".to_owned()
        }
        "counting_needs_model" => {
            "leave out the one to be sized, add --find growth, or fit a model with: traffic fit TRACE -o model.json"
                .to_owned()
        }
        "copies_need_model" => format!("use --growth, or {MAKE_A_MODEL}"),
        "trace_is_not_solvable" => FIT_CONTINUOUS.to_owned(),
        "source_is_not_solvable" => format!("keep any --growth whole; or {FIT_CONTINUOUS}"),
        _ => return None,
    })
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = error.message();
        let problem = message.problem().spelled(as_flag);
        let help = command_for(message.code()).or_else(|| message.remedy().map(|remedy| remedy.spelled(as_flag)));
        match error {
            Error::Read(error) if error.write_failure() == Some(ErrorKind::BrokenPipe) => Self::closed_pipe(),
            Error::Usage(_)
            | Error::DoesNotApply(..)
            | Error::NoTarget
            | Error::NoSpeed
            | Error::LognormalNeedsVariation => Self { help, ..Self::usage(problem) },
            _ => Self { help, ..Self::new(problem) },
        }
    }
}

impl From<traces::Error> for Failure {
    fn from(error: traces::Error) -> Self {
        Error::from(error).into()
    }
}

impl From<traffic_core::Error> for Failure {
    fn from(error: traffic_core::Error) -> Self {
        Error::from(error).into()
    }
}
