//! What must hold.

use traffic_core::require;

use crate::describe::design::Buffer;
use crate::error::Result;

/// Shares of arrivals are compared with this slack, so that exactly 1 in 100 is 1%.
const ROUNDING: f64 = 1.0 + 1e-12;

/// A time that each accepted arrival spends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Delay {
    /// Until its service starts.
    Wait,
    /// Until its service ends.
    Response,
}

impl Delay {
    pub const ALL: [Self; 2] = [Self::Wait, Self::Response];

    /// As in "99% of waits".
    pub fn plural(self) -> &'static str {
        match self {
            Self::Wait => "waits",
            Self::Response => "responses",
        }
    }

    /// As in its option and its JSON keys.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wait => "wait",
            Self::Response => "response",
        }
    }
}

/// A bound on one percentile of a delay.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub struct Limit {
    pub delay: Delay,
    pub seconds: f64,
    /// The percentage of accepted arrivals that must take no longer.
    pub percentile: f64,
}

impl Limit {
    /// The share of accepted arrivals that may take longer.
    pub fn allowed(self) -> f64 {
        (100.0 - self.percentile) / 100.0 * ROUNDING
    }
}

/// Bounds that must all hold.
#[derive(Debug, Clone, PartialEq, Default)]
#[doc(hidden)]
pub struct Objective {
    /// The highest share of arrivals lost.
    pub loss: Option<f64>,
    /// At most one for each delay.
    pub limits: Vec<Limit>,
    /// The seconds of each window in which they must hold, and not only over the whole.
    pub window: Option<f64>,
    /// Bounds on single classes, each with the place of its class. They have the same window, and no classes.
    pub classes: Vec<(usize, Self)>,
}

/// One of the things that a design must do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Requirement {
    Loss,
    Delay(Delay),
    /// To get over its clients' retries.
    Recovery,
    /// To keep up with the mean load.
    Load,
}

impl Objective {
    pub fn new(loss: Option<f64>, limits: Vec<Limit>) -> Result<Self> {
        require!(loss.is_some() || !limits.is_empty(), "a target needs a loss or a wait");
        require!(loss.is_none_or(|loss| (0.0..1.0).contains(&loss)), "the target loss must be from 0 to below 1");
        for &Limit { delay, seconds, percentile } in &limits {
            require!(seconds >= 0.0 && seconds.is_finite(), "the target {} must be at or above 0", delay.name());
            Self::check_percentile(percentile)?;
        }
        Ok(Self { loss, limits, ..Self::default() })
    }

    pub fn in_each(self, window: Option<f64>) -> Result<Self> {
        require!(window.is_none_or(|seconds| seconds > 0.0 && seconds.is_finite()), "a window must be above 0 s");
        Ok(self.with_each(|own| Self { window, ..own.clone() }))
    }

    /// With a change to its own bounds and to those of each class.
    #[must_use]
    pub fn with_each(&self, change: impl Fn(&Self) -> Self) -> Self {
        Self { classes: self.classes.iter().map(|(class, own)| (*class, change(own))).collect(), ..change(self) }
    }

    /// The strictest bounds on anything, as if they were on all the traffic.
    #[must_use]
    pub fn strictest(&self) -> Self {
        let all = || std::iter::once(self).chain(self.classes.iter().map(|own| &own.1));
        let shortest = |delay| all().filter_map(|own| own.limit(delay)).min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let (loss, limits) =
            (all().filter_map(|own| own.loss).reduce(f64::min), Delay::ALL.into_iter().filter_map(shortest));
        Self { loss, limits: limits.collect(), window: self.window, classes: Vec::new() }
    }

    /// The least share of arrivals that any of its bounds allows to go without an answer.
    pub fn most_unanswered(&self) -> f64 {
        self.limits.iter().map(|limit| limit.allowed()).chain(self.loss).fold(1.0, f64::min)
    }

    pub fn of_loss(loss: f64) -> Result<Self> {
        Self::new(Some(loss), Vec::new())
    }

    pub fn of_wait(seconds: f64, percentile: f64) -> Result<Self> {
        Self::new(None, vec![Limit { delay: Delay::Wait, seconds, percentile }])
    }

    pub fn check_percentile(percentile: f64) -> Result<()> {
        require!(
            percentile > 0.0 && percentile < 100.0,
            "the percentile must be above 0 and below 100, not {percentile}"
        );
        Ok(())
    }

    pub fn limit(&self, delay: Delay) -> Option<Limit> {
        self.limits.iter().copied().find(|limit| limit.delay == delay)
    }

    /// For servers that are `factor` times slower only to stand for more traffic. Their service may take so much longer.
    #[must_use]
    pub fn for_slower_servers(&self, factor: f64) -> Self {
        let eased = |&limit: &Limit| match limit.delay {
            Delay::Wait => limit,
            Delay::Response => Limit { seconds: limit.seconds * factor, ..limit },
        };
        self.with_each(|own| Self { limits: own.limits.iter().map(eased).collect(), ..own.clone() })
    }

    /// For a clock that runs `factor` times as fast.
    pub(crate) fn quickened(&self, factor: f64) -> Self {
        let shortened = |&limit: &Limit| Limit { seconds: limit.seconds / factor, ..limit };
        self.with_each(|own| Self { limits: own.limits.iter().map(shortened).collect(), ..own.clone() })
    }

    /// A load above 1 loses its excess in the end, however short the trace or large the buffer, and without a buffer
    /// its waits grow without end, unless callers leave.
    pub(crate) fn allows_load(&self, load: f64, buffer: Buffer, callers_leave: bool) -> bool {
        match self.loss {
            _ if callers_leave => load * (1.0 - self.most_unanswered()) < 1.0,
            Some(loss) if buffer != Buffer::Unbounded => load * (1.0 - loss) < 1.0,
            _ => load < 1.0,
        }
    }
}
