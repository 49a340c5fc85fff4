//! Results in words: text, JSON and HTML. Nothing here computes, and nothing that computes imports from here.
//!
//! What is public serves this workspace's own binary and tasks, and is not stable.

mod advice;
mod amounts;
pub mod axis;
mod calendar;
mod cards;
pub mod chart;
mod errors;
mod escape;
mod figures;
mod fit;
mod fleet;
mod fleet_page;
mod hurst;
mod lead;
mod link;
mod outlook;
pub mod page;
mod pools;
mod progress;
mod report;
mod report_json;
mod scaling;
mod statistics;
mod terms;
mod until;
pub mod urgency;
mod warnings;
mod week;

use traffic_core::message::{Shown, Spelling};

/// A result as text, with its settings as a front end spells them. `Display` gives the command's.
pub trait Text: std::fmt::Display {
    /// The default is for a text that names no setting.
    fn text(&self, _spelling: Spelling) -> String {
        self.to_string()
    }
}

/// A figure of a message, which keeps its value beside its text.
fn shown(value: f64, show: impl Fn(f64) -> String) -> Shown {
    Shown(value, show(value))
}
