//! What every step shares: the seed, and where progress goes.

use std::sync::Arc;

use traffic_core::Seed;

use crate::family::Family;

/// Runs the steps: read, measure, fit, advise and report.
///
/// The same input, seed and version give the same result on any number of threads.
#[derive(Clone)]
pub struct Planner {
    pub(crate) seed_number: u64,
    listener: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

/// What a step has begun to do. It displays as a short phrase.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// Sampling a model for the statistics that have no formula.
    Sampling,
    /// Estimating the Hurst parameter.
    EstimatingHurst,
    /// Fitting this family.
    Fitting(Family),
    /// Counting arrivals, for a fit, in slots of this many seconds.
    Counting(f64),
    /// Searching for regimes, with this share done.
    Searching(f64),
    /// Calibrating the best regimes.
    Calibrating,
    /// Comparing the candidates of the automatic fit.
    Choosing,
    /// Measuring the queue error.
    Scoring,
    /// Fitting the first half, to test it on the second.
    Forecasting,
    /// Evaluating the n-th of so many queues.
    Queueing(usize, usize),
    /// Searching for the least system.
    Sizing,
    /// Sizing each of many series: so many are done, of so many.
    SizingEach(usize, usize),
    /// Gathering the data of the charts.
    Charting,
    /// Making a schedule, and replaying it.
    Scheduling,
    /// Searching for an autoscaler's target.
    Autoscaling,
}

/// The separate uses of the seed. Scoring has its own, so a reported error never shares draws with the search.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    Reading = 1,
    Fitting,
    Choosing,
    Scoring,
    Sampling,
}

impl Planner {
    /// A planner with the seed 1, which reports no progress.
    pub fn new() -> Self {
        Self { seed_number: 1, listener: None }
    }

    /// Sets the seed of all random draws.
    #[must_use]
    pub fn seed(self, seed_number: u64) -> Self {
        Self { seed_number, ..self }
    }

    /// Calls `listener` as the work goes on, from any thread.
    #[must_use]
    pub fn on_progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    pub(crate) fn silent(&self) -> Self {
        Self::new().seed(self.seed_number)
    }

    pub(crate) fn seed_of(&self, stream: Stream) -> Seed {
        Seed::new(self.seed_number).derive(stream as u64)
    }

    pub(crate) fn progress(&self, progress: Progress) {
        traffic_core::interrupt::checkpoint();
        if let Some(listener) = &self.listener {
            listener(progress);
        }
    }
}

impl Default for Planner {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Planner").field("seed", &self.seed_number).finish_non_exhaustive()
    }
}
