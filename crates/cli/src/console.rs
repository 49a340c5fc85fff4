//! The terminal: progress and warnings on standard error, and the answer as text or JSON on standard output.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::Write;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use traffic_planner::format::printable;
use traffic_planner::front::as_flag;
use traffic_planner::{Message, Planner, Progress, Warning};

use crate::failure::{Failure, Result};

pub struct Console {
    pub json: bool,
    pub seed: u64,
    /// The arguments, as they were given.
    pub words: Vec<OsString>,
    /// It reports its progress here.
    pub planner: Planner,
    /// Those that have been printed.
    warnings: Mutex<Vec<Message>>,
    spinner: Spinner,
}

/// It draws only if standard error is a terminal.
#[derive(Clone)]
struct Spinner(ProgressBar);

impl Spinner {
    fn new() -> Self {
        let style = ProgressStyle::with_template("{spinner} {wide_msg} {elapsed}");
        Self(ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner())))
    }

    fn show(&self, message: impl Display) {
        if self.0.is_hidden() {
            return;
        }
        if self.0.message().is_empty() {
            self.0.enable_steady_tick(Duration::from_millis(120));
        }
        self.0.set_message(printable(&message.to_string()));
    }

    fn note(&self, line: impl Display) {
        self.0.suspend(|| _ = writeln!(std::io::stderr(), "{}", printable(&line.to_string())));
    }
}

impl Console {
    pub fn new(json: bool, seed: u64, words: Vec<OsString>) -> Self {
        let spinner = Spinner::new();
        let listener = spinner.clone();
        let planner = Planner::new().seed(seed).on_progress(move |progress| match progress {
            // The slot was chosen for the user, so it stays on the screen.
            Progress::Counting(_) => listener.note(progress),
            _ => listener.show(progress),
        });
        Self { json, seed, words, planner, warnings: Mutex::default(), spinner }
    }

    pub fn progress(&self, message: impl Display) {
        self.spinner.show(message);
    }

    pub fn clear_progress(&self) {
        self.spinner.0.finish_and_clear();
    }

    /// A line on standard error.
    pub fn note(&self, line: impl Display) {
        self.spinner.note(line);
    }

    /// Prints those that are new.
    pub fn warn(&self, warnings: &[Warning]) {
        self.doubt(warnings.iter().map(Warning::message));
    }

    /// Likewise, for those that are not the planner's.
    pub fn doubt(&self, warnings: impl IntoIterator<Item = Message>) {
        let mut printed = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        for warning in warnings {
            let text = warning.spelled(as_flag);
            if !printed.iter().any(|other| other.spelled(as_flag) == text) {
                self.note(format!("warning: {text}"));
                printed.push(warning);
            }
        }
    }

    /// Prints a result of the planner, after its warnings.
    pub fn show(&self, result: &(impl Serialize + Display), warnings: &[Warning]) -> Result<()> {
        self.warn(warnings);
        self.answer(result, result)
    }

    /// Prints the object with every warning so far, or else the text.
    pub fn answer(&self, object: &impl Serialize, text: impl Display) -> Result<()> {
        self.clear_progress();
        let mut stdout = std::io::stdout().lock();
        if self.json {
            let mut object = serde_json::to_value(object).map_err(|error| Failure::new(error.to_string()))?;
            let warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
            object["warnings"] = warnings.iter().map(|warning| warning.spelled(as_flag)).collect();
            object["warning_codes"] = warnings.iter().map(Message::code).collect();
            writeln!(stdout, "{object}")?;
        } else {
            write!(stdout, "{text}")?;
        }
        Ok(stdout.flush()?)
    }
}
