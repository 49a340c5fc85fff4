//! What a queue must achieve.

use traffic_core::require;

use crate::{Outcome, Result};

/// Shares of arrivals are compared with this slack, so that exactly 1 in 100 is 1%.
const ROUNDING: f64 = 1.0 + 1e-12;

/// What a queue must achieve.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Target {
    /// The highest share of arrivals lost.
    pub loss: Option<f64>,
    /// The highest 99th percentile of the wait, in seconds. [`Self::wait`] gives a limit at any percentile.
    pub wait_p99: Option<f64>,
    /// A limit on the wait at another percentile.
    other_wait: Option<WaitLimit>,
}

/// A limit on one percentile of the wait.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct WaitLimit {
    /// The wait, in seconds.
    pub seconds: f64,
    /// The percentage of accepted arrivals that must wait no longer.
    pub percentile: f64,
}

impl WaitLimit {
    /// The share of accepted arrivals that may wait longer.
    pub(crate) fn allowed(self) -> f64 {
        (100.0 - self.percentile) / 100.0 * ROUNDING
    }
}

impl Target {
    /// A limit on the loss, on the 99th percentile of the wait in seconds, or on both.
    pub fn new(loss: Option<f64>, wait_p99: Option<f64>) -> Result<Self> {
        Self::at_percentile(loss, wait_p99, 99.0)
    }

    /// Like [`Self::new`], for any percentile of the wait from above 0 to below 100.
    pub fn at_percentile(loss: Option<f64>, wait: Option<f64>, percentile: f64) -> Result<Self> {
        require!(loss.is_some() || wait.is_some(), "a target needs a loss or a wait");
        require!(loss.is_none_or(|loss| (0.0..1.0).contains(&loss)), "the target loss must be from 0 to below 1");
        require!(wait.is_none_or(|wait| wait >= 0.0 && wait.is_finite()), "the target wait must be at or above 0");
        require!(
            percentile > 0.0 && percentile < 100.0,
            "the percentile must be above 0 and below 100, not {percentile}"
        );
        if percentile == 99.0 {
            return Ok(Self { loss, wait_p99: wait, other_wait: None });
        }
        Ok(Self { loss, wait_p99: None, other_wait: wait.map(|seconds| WaitLimit { seconds, percentile }) })
    }

    /// A limit on the loss.
    pub fn loss(loss: f64) -> Result<Self> {
        Self::new(Some(loss), None)
    }

    /// The limit on the wait, at whichever percentile.
    pub fn wait(&self) -> Option<WaitLimit> {
        self.wait_p99.map(|seconds| WaitLimit { seconds, percentile: 99.0 }).or(self.other_wait)
    }

    /// Whether an outcome shows that it is met in the long run.
    ///
    /// A simulation must meet it with the upper ends of its intervals. A load above 1 loses its excess in the end,
    /// however short the trace or large the buffer, and without a buffer its waits grow without end.
    pub fn is_met_by(&self, outcome: &Outcome) -> bool {
        let loss = outcome.loss_ci.map_or(outcome.loss, |[_, high]| high);
        self.allows_load(outcome.utilization, outcome.buffer)
            && !outcome.too_short
            && self.loss.is_none_or(|limit| loss <= limit)
            && self.wait().is_none_or(|limit| outcome.late_interval(limit.seconds)[1] <= limit.allowed())
    }

    pub(crate) fn allows_load(&self, load: f64, buffer: crate::Buffer) -> bool {
        match self.loss {
            Some(loss) if buffer != crate::Buffer::Unbounded => load * (1.0 - loss) < 1.0,
            _ => load < 1.0,
        }
    }
}
