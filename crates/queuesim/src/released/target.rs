//! What a queue must achieve.

use crate::describe::objective::{Delay, Limit, Objective};
use crate::error::Result;
use crate::measure::outcome::Outcome;

/// What a queue must achieve.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Target {
    /// The highest share of arrivals lost.
    pub loss: Option<f64>,
    /// The highest 99th percentile of the wait, in seconds. [`Self::wait`] gives a limit at any percentile.
    pub wait_p99: Option<f64>,
    /// For each delay, any limit but that one.
    others: [Option<Limit>; Delay::ALL.len()],
    window: Option<f64>,
}

/// A limit on one percentile of the wait, or of the response time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct WaitLimit {
    /// The time, in seconds.
    pub seconds: f64,
    /// The percentage of accepted arrivals that must take no longer.
    pub percentile: f64,
}

impl Target {
    /// A limit on the loss, on the 99th percentile of the wait in seconds, or on both.
    pub fn new(loss: Option<f64>, wait_p99: Option<f64>) -> Result<Self> {
        Self::at_percentile(loss, wait_p99, 99.0)
    }

    /// Like [`Self::new`], for any percentile of the wait from above 0 to below 100.
    pub fn at_percentile(loss: Option<f64>, wait: Option<f64>, percentile: f64) -> Result<Self> {
        let limit = wait.map(|seconds| Limit { delay: Delay::Wait, seconds, percentile });
        let objective = Objective::new(loss, Vec::from_iter(limit))?;
        Objective::check_percentile(percentile)?;
        Ok(Self::of(&objective))
    }

    /// A limit in seconds on this percentile of the response time, which is the wait plus the service.
    pub fn of_response(seconds: f64, percentile: f64) -> Result<Self> {
        Self::default().and_response(seconds, percentile)
    }

    /// This target, and [`Self::of_response`] too.
    pub fn and_response(mut self, seconds: f64, percentile: f64) -> Result<Self> {
        let limit = Limit { delay: Delay::Response, seconds, percentile };
        Objective::new(None, vec![limit])?;
        self.others[Delay::Response as usize] = Some(limit);
        Ok(self)
    }

    /// A limit on the loss.
    pub fn loss(loss: f64) -> Result<Self> {
        Self::new(Some(loss), None)
    }

    /// This target, in each window of so many seconds of measured traffic and not only over the whole.
    pub fn in_each(self, seconds: f64) -> Result<Self> {
        Ok(Self::of(&self.objective().in_each(Some(seconds))?))
    }

    /// The seconds of those windows.
    pub fn window(&self) -> Option<f64> {
        self.window
    }

    /// The limit on the wait, at whichever percentile.
    pub fn wait(&self) -> Option<WaitLimit> {
        self.limit(Delay::Wait).map(WaitLimit::of)
    }

    /// The limit on the response time.
    pub fn response(&self) -> Option<WaitLimit> {
        self.limit(Delay::Response).map(WaitLimit::of)
    }

    /// Whether an outcome shows that it is met in the long run.
    ///
    /// A simulation must meet it with the upper ends of its intervals. A load above 1 loses its excess in the end,
    /// however short the trace or large the buffer, and without a buffer its waits grow without end. A target with
    /// windows is met only by the outcome of sizing for it.
    pub fn is_met_by(&self, outcome: &Outcome) -> bool {
        outcome.meets(&self.objective())
    }

    fn limit(&self, delay: Delay) -> Option<Limit> {
        match self.wait_p99 {
            Some(seconds) if delay == Delay::Wait => Some(Limit { delay, seconds, percentile: 99.0 }),
            _ => self.others[delay as usize],
        }
    }

    #[doc(hidden)]
    pub fn of(objective: &Objective) -> Self {
        let mut others = Delay::ALL.map(|delay| objective.limit(delay));
        let wait_p99 = others[Delay::Wait as usize].take_if(|limit| limit.percentile == 99.0);
        Self { loss: objective.loss, wait_p99: wait_p99.map(|limit| limit.seconds), others, window: objective.window }
    }

    #[doc(hidden)]
    pub fn objective(&self) -> Objective {
        let limits = Delay::ALL.into_iter().filter_map(|delay| self.limit(delay)).collect();
        Objective { loss: self.loss, limits, window: self.window, classes: Vec::new() }
    }
}

impl WaitLimit {
    fn of(limit: Limit) -> Self {
        Self { seconds: limit.seconds, percentile: limit.percentile }
    }
}
