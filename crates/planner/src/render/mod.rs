//! Results in words: text, JSON and HTML. Nothing here computes, and nothing that computes imports from here.
//!
//! What is public serves this workspace's own binary and tasks, and is not stable.

mod advice;
pub mod axis;
mod calendar;
mod cards;
pub mod chart;
mod errors;
mod escape;
mod figures;
mod fit;
mod hurst;
mod lead;
mod outlook;
pub mod page;
mod progress;
mod report;
mod report_json;
mod statistics;
mod warnings;
