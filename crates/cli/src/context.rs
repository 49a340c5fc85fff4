//! What every command shares: the seed, the warnings, progress, and the choice between text and JSON.

use std::io::Write;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;
use traffic_core::Seed;

use crate::failure::Result;
use crate::format::printable;

pub struct Context {
    pub json: bool,
    pub seed_number: u64,
    quiet: bool,
    warnings: Mutex<Vec<String>>,
    /// It draws only if standard error is a terminal.
    progress: ProgressBar,
}

/// The separate uses of the seed. Scoring has its own, so a reported error never shares draws with the search.
#[derive(Debug, Clone, Copy)]
pub enum Stream {
    Reading = 1,
    Fitting,
    Choosing,
    Scoring,
    Sampling,
}

impl Context {
    pub fn new(json: bool, seed_number: u64) -> Self {
        let progress = ProgressBar::new_spinner().with_style(
            ProgressStyle::with_template("{spinner} {wide_msg} {elapsed}")
                .unwrap_or_else(|_| ProgressStyle::default_spinner()),
        );
        Self { json, seed_number, quiet: false, warnings: Mutex::default(), progress }
    }

    /// A context that prints nothing.
    pub fn quiet(seed_number: u64) -> Self {
        Self { quiet: true, progress: ProgressBar::hidden(), ..Self::new(false, seed_number) }
    }

    pub fn seed(&self, stream: Stream) -> Seed {
        Seed::new(self.seed_number).derive(stream as u64)
    }

    pub fn progress(&self, message: impl Into<String>) {
        if !self.progress.is_hidden() {
            if self.progress.message().is_empty() {
                self.progress.enable_steady_tick(Duration::from_millis(120));
            }
            self.progress.set_message(printable(&message.into()));
        }
    }

    pub fn clear_progress(&self) {
        self.progress.finish_and_clear();
    }

    /// A line on standard error.
    pub fn note(&self, line: &str) {
        if !self.quiet {
            self.progress.suspend(|| _ = writeln!(std::io::stderr(), "{}", printable(line)));
        }
    }

    pub fn warn(&self, warning: impl Into<String>) {
        let (warning, mut warnings) = (warning.into(), self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        if !warnings.contains(&warning) {
            self.note(&format!("warning: {warning}"));
            warnings.push(warning);
        }
    }

    pub fn warn_all<Text: Into<String>>(&self, warnings: impl IntoIterator<Item = Text>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Prints the result: the object with the warnings, or else the text.
    pub fn answer(&self, mut object: Value, text: &str) -> Result<()> {
        self.clear_progress();
        object["warnings"] = self.warnings().into();
        let mut stdout = std::io::stdout().lock();
        if self.json { writeln!(stdout, "{object}") } else { stdout.write_all(text.as_bytes()) }?;
        Ok(stdout.flush()?)
    }
}
