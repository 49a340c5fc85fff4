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
//! of the `traffic` command, and displays as its text. An error or a warning has a code and facts: see `message`.
//! Times are seconds, and rates are per second.
//!
//! The crates that do the work are re-exported, so this is the only dependency that a program needs.

mod ahead;
mod decide;
mod error;
mod family;
mod fill;
mod fit;
mod fleet;
#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod front;
mod json;
mod link;
mod measure;
mod network;
mod planner;
mod read;
mod released;
#[doc(hidden)]
pub mod render;
mod report;
mod round;
mod scaling;
mod spelling;
mod unknown;
mod warning;
mod workload;

#[doc(hidden)]
pub use ahead::hidden::{BurstRule, Exposure};
pub use ahead::horizon::{RunsOut, WeeklyTrend};
pub use ahead::margin::Signs;
#[doc(hidden)]
pub use ahead::weekly::{Ahead, HorizonRule, Weekly};
pub use decide::distributions::{LengthShare, WaitShare};
pub use decide::performance::{ClassPerformance, Performance};
pub use decide::pools::{Balancing, OtherBalancer};
pub use decide::predict::{Prediction, Solver, Sweep};
pub use decide::recommend::Parts;
pub use decide::recommend::Recommendation;
pub use decide::sizer::{Answer, PoissonChoice};
pub use decide::solution::{Alternative, Solution};
pub use decide::usual::UsualChoice;
pub use decide::ways::Serving;
pub use decide::windows::WorstWindow;
pub use error::{Error, Result};
pub use family::{Family, Setting};
pub use fit::auto::Candidate;
pub use fit::run::Fit;
pub use fit::settings::FitSettings;
pub use link::bursts::{Burst, BurstSettings, Conversation, Microbursts};
pub use link::findings::{ClassTarget, LinkFindings};
pub use link::mix::Class;
pub use link::port::PortChoice;
pub use measure::hurst::{HurstEstimates, HurstSettings};
pub use measure::measured::Measured;
pub use measure::statistics::{Statistics, StatisticsSettings};
pub use network::departures::Departures;
pub use planner::{Planner, Progress};
pub use released::question::Question;
pub use released::size::Advice;
pub use released::size::OneWayNeed;
pub use released::subject::Subject;
pub use released::system::{Speed, System};
pub use report::comparison::{Compared, Comparison};
pub use report::findings::Report;
#[doc(hidden)]
pub use scaling::autoscale::AUTOSCALER_MARGIN;
pub use scaling::autoscale::AutoscalerTarget;
pub use scaling::plan::{Plan, Step};
pub use scaling::scaled::{FellBehind, Overrun, Scaled};
#[doc(hidden)]
pub use scaling::schedule::SCHEDULE_MARGIN;
pub use scaling::schedule::{Allowances, Schedule};
pub use scaling::settings::ScalingSettings;
pub use scaling::strategy::{Running, Strategy};
pub use traffic_core::{Fact, Message};
pub use unknown::Unknown;
pub use warning::Warning;
pub use {bmap_em, cmpp_fit, hurst, mmpp_fit, psst, queuesim, traces, traffic_core};
