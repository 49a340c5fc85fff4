//! The native half of the Python package `trafficfit`. It hands arrays and options to `traffic-planner`.
//!
//! The other half, in `python/trafficfit`, has the public names, their types and their docs.
#![cfg(feature = "extension")]

mod arrays;
mod each;
mod error;
mod inputs;
mod keywords;
mod model;
mod network;
mod schedule;
mod steps;
mod traffic;
mod work;

use pyo3::prelude::*;

/// Runs the `traffic` command, and returns its exit status.
#[pyfunction]
fn command(python: Python, words: Vec<std::ffi::OsString>) -> u8 {
    python.detach(|| traffic_cli::run_with(words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use crate::each::{Fleet, size_each};
    #[pymodule_export]
    use crate::model::{Gaps, Model};
    #[pymodule_export]
    use crate::network::{departures, superposition};
    #[pymodule_export]
    use crate::schedule::{Schedule, schedule};
    #[pymodule_export]
    use crate::steps::{Answer, bursts, compare, fit, hurst, hurst_of_series, queue, report, size, stats, with_bursts};
    #[pymodule_export]
    use crate::traffic::Traffic;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
