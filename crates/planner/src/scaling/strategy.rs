//! A fixed pool, a schedule and an autoscaler side by side.

use serde::Serialize;

use crate::ahead::trend::WEEK;
use crate::decide::performance::Performance;
use crate::measure::steadiness::HOUR;
use crate::scaling::recent::Recent;

/// A way to run a pool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Running {
    /// At one size.
    Fixed,
    /// By the schedule.
    Scheduled,
    /// Under an autoscaler with the recommended target, or else the highest that held.
    Autoscaled,
    /// Under an autoscaler with the target that was given.
    AutoscaledAsGiven,
}

/// What one way to run a pool costs, and what it gives under the last weeks of the traffic.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Strategy {
    /// Which way it is.
    pub running: Running,
    /// The mean number of replicas, or else of servers. An autoscaler's is raised by any trend until the horizon.
    pub mean_size: f64,
    /// The most at once, likewise.
    pub peak_size: usize,
    /// The mean size times the hours of a week.
    pub weekly_hours: f64,
    /// The share of the fixed pool's hours that it saves; `None` if no fixed pool is recommended.
    pub saving: Option<f64>,
    /// Whether the replay meets the target.
    pub meets_target: bool,
    /// The replay.
    pub replay: Performance,
}

impl Strategy {
    /// `fixed` is the size of the recommended fixed pool.
    pub(crate) fn new(
        running: Running,
        (mean_size, peak_size): (f64, usize),
        replay: Performance,
        fixed: Option<usize>,
        recent: &Recent,
    ) -> Self {
        Self {
            running,
            mean_size,
            peak_size,
            weekly_hours: mean_size * WEEK / HOUR,
            saving: fixed.map(|fixed| 1.0 - mean_size / fixed as f64),
            meets_target: recent.is_met_by(&replay),
            replay,
        }
    }
}
