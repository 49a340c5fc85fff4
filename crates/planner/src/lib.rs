//! From measured traffic to a fitted model, a sized link, buffer or server pool, and a report.
//!
//! ```no_run
//! use traffic_planner::{FitSettings, Planner, Question, System};
//!
//! let planner = Planner::new();
//! let traffic = planner.read("uplink.pcapng")?;
//! let fit = planner.fit(&traffic, &FitSettings::new())?;
//! let question = Question::about(System::new().places(100)).loss(1e-3);
//! println!("{}", planner.size(&traffic, &question)?);
//! std::fs::write("report.html", planner.report(&traffic, &fit, &question)?.html())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each step is a method of [`Planner`], and returns a plain result with its warnings. A result serialises to the JSON
//! of the `traffic` command, and displays as its text. Times are seconds, and rates are per second.
//!
//! The crates that do the work are re-exported, so this is the only dependency that a program needs.

mod advise;
mod error;
mod family;
mod fit;
#[doc(hidden)]
pub mod format;
mod json;
mod measure;
mod planner;
mod read;
#[doc(hidden)]
pub mod render;
mod report;
mod round;
mod warning;

pub use advise::duplex::OneWayNeed;
pub use advise::margin::Signs;
pub use advise::performance::Performance;
pub use advise::question::{Question, Unknown};
pub use advise::queue::{Prediction, Solver, Sweep};
pub use advise::recommend::Recommendation;
pub use advise::size::Advice;
pub use advise::sizer::{Answer, PoissonChoice};
pub use advise::solution::Solution;
pub use advise::system::{Speed, System};
pub use advise::usual::UsualChoice;
pub use error::{Error, Result};
pub use family::{Family, Setting};
pub use fit::auto::Candidate;
pub use fit::run::Fit;
pub use fit::settings::FitSettings;
pub use measure::hurst::{HurstEstimates, HurstSettings};
pub use measure::measured::Measured;
pub use measure::statistics::{Statistics, StatisticsSettings};
pub use measure::subject::Subject;
pub use planner::{Planner, Progress};
#[doc(hidden)]
pub use read::name_of;
pub use report::comparison::{Compared, Comparison};
pub use report::findings::Report;
pub use warning::Warning;
pub use {bmap_em, cmpp_fit, hurst, mmpp_fit, psst, queuesim, traces, traffic_core};
