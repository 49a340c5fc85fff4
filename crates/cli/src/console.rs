//! The terminal: progress and warnings on standard error, and the answer as text or JSON on standard output.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use traffic_planner::format::printable;
use traffic_planner::front::as_flag;
use traffic_planner::render::urgency::{MOST_WARNINGS, urgency};
use traffic_planner::{Message, Planner, Progress, Warning};

use crate::failure::{Failure, Result};

pub struct Console {
    pub json: bool,
    pub seed: u64,
    /// The arguments, as they were given.
    pub words: Vec<OsString>,
    /// It reports its progress here.
    pub planner: Planner,
    /// All so far, each once.
    warnings: Mutex<Vec<Message>>,
    /// Whether they wait until the answer has been printed.
    holds_warnings: AtomicBool,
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
        Self { json, seed, words, planner, warnings: Mutex::default(), holds_warnings: AtomicBool::new(false), spinner }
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

    /// From here on, warnings wait for [`Self::release_warnings`].
    pub fn hold_warnings(&self) {
        self.holds_warnings.store(true, Ordering::Relaxed);
    }

    /// Prints those that were held. After an answer it prints the most urgent, and only names the rest.
    pub fn release_warnings(&self, is_answered: bool) {
        if !self.holds_warnings.swap(false, Ordering::Relaxed) {
            return;
        }
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone();
        warnings.sort_by_key(|warning| urgency(warning.code()));
        let (shown, rest) =
            warnings.split_at(if is_answered { MOST_WARNINGS.min(warnings.len()) } else { warnings.len() });
        for warning in shown {
            self.note(format!("warning: {}", warning.spelled(as_flag)));
        }
        if !rest.is_empty() {
            let mut names: Vec<String> = rest.iter().map(|warning| warning.code().replace('_', " ")).collect();
            names.sort();
            names.dedup();
            self.note(format!("--all-warnings shows {} more: {}", rest.len(), names.join(", ")));
        }
    }

    /// Prints those that are new, unless warnings are held.
    pub fn warn(&self, warnings: &[Warning]) {
        self.doubt(warnings.iter().map(Warning::message));
    }

    /// Likewise, for those that are not the planner's.
    pub fn doubt(&self, warnings: impl IntoIterator<Item = Message>) {
        let mut known = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        for warning in warnings {
            let text = warning.spelled(as_flag);
            if !known.iter().any(|other| other.spelled(as_flag) == text) {
                if !self.holds_warnings.load(Ordering::Relaxed) {
                    self.note(format!("warning: {text}"));
                }
                known.push(warning);
            }
        }
    }

    /// The start of an answer in text, ahead of the rest.
    pub fn lead(&self, text: &str) -> Result<()> {
        let mut stdout = std::io::stdout();
        Ok(self.spinner.0.suspend(|| stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))?)
    }

    /// Prints a result of the planner, and its warnings.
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
