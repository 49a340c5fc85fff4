//! Results in words: text, JSON and HTML. Nothing here computes, and nothing that computes imports from here.
//!
//! What is public serves this workspace's own binary and tasks, and is not stable.

mod advice;
mod cards;
pub mod chart;
mod errors;
mod escape;
mod figures;
mod fit;
mod hurst;
pub mod page;
mod progress;
mod report;
mod statistics;
mod warnings;
