//! The one place where errors become messages and exit codes.

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

#[derive(Debug)]
pub struct Failure {
    message: String,
    help: Option<String>,
    status: u8,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// Bad input, or an impossible request.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, status: 1 }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    #[must_use]
    pub fn in_file(self, name: &str) -> Self {
        Self { message: format!("{name}: {}", self.message), ..self }
    }

    /// The libraries end a message with its remedy, after a semicolon.
    fn from_library(error: impl ToString) -> Self {
        let message = error.to_string();
        message
            .rsplit_once("; ")
            .map_or_else(|| Self::new(&message), |(problem, remedy)| Self::new(problem).with_help(remedy))
    }

    /// Whoever closed the pipe has all that they want.
    fn closed_pipe() -> Self {
        Self { status: 0, ..Self::new("") }
    }

    pub fn report(self) -> ExitCode {
        if self.status != 0 {
            let help =
                self.help.map_or_else(String::new, |help| format!("\n  help: {}", crate::format::printable(&help)));
            // With standard error gone there is nobody left to tell.
            let _ = writeln!(std::io::stderr(), "error: {}{help}", crate::format::printable(&self.message));
        }
        self.status.into()
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(formatter, "; {help}"))
    }
}

impl std::error::Error for Failure {}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == ErrorKind::BrokenPipe {
            Self::closed_pipe()
        } else {
            Self::new(format!("cannot write: {error}"))
        }
    }
}

impl From<traces::Error> for Failure {
    fn from(error: traces::Error) -> Self {
        match error.help() {
            _ if error.write_failure() == Some(ErrorKind::BrokenPipe) => Self::closed_pipe(),
            Some(help) => Self::new(error.to_string()).with_help(help),
            None => Self::new(error.to_string()),
        }
    }
}

impl From<traffic_core::Error> for Failure {
    fn from(error: traffic_core::Error) -> Self {
        Self::from_library(error)
    }
}

impl From<queuesim::Error> for Failure {
    fn from(error: queuesim::Error) -> Self {
        Self::from_library(error)
    }
}

impl From<hurst::Error> for Failure {
    fn from(error: hurst::Error) -> Self {
        Self::from_library(error)
    }
}
