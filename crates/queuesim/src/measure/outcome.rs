//! Loss and delay in one queue, and whether they meet an objective.

use crate::describe::design::Buffer;
use crate::describe::objective::{Delay, Limit, Objective, Requirement};
use crate::describe::station::Station;
use crate::measure::course::Course;
use crate::measure::responses::Responses;
use crate::measure::waits::Waits;
use crate::measure::windows::Window;

/// How an outcome was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// A trace was run through the queue.
    Replay,
    /// Dense counts passed through it as a fluid, with Poisson queueing within each interval, or a sample of their time.
    Fluid,
    /// The stationary equations were solved.
    Exact,
    /// A model was sampled.
    Simulate,
}

impl std::fmt::Display for Method {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Replay => "replay",
            Self::Fluid => "fluid",
            Self::Exact => "exact",
            Self::Simulate => "simulate",
        })
    }
}

/// Loss and delay in one queue.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// How it was found.
    pub method: Method,
    /// The mean service time, in seconds.
    pub service_time: f64,
    /// The offered load per server.
    pub utilization: f64,
    /// The buffer, in places or in bytes.
    pub buffer: Buffer,
    /// The share of arrivals that are lost: they find no room, leave the line, or get no answer in time.
    pub loss: f64,
    /// Whether a simulation saw no loss, so that `loss` is a 95% upper bound.
    pub loss_is_bound: bool,
    /// The share of the total size that is lost, from a replay or a simulation with sizes.
    pub byte_loss: Option<f64>,
    /// The mean wait of accepted arrivals, in seconds.
    pub mean_wait: f64,
    /// The arrivals offered, unless the method is exact.
    pub arrivals: Option<u64>,
    /// The arrivals lost, unless the method is exact.
    pub lost: Option<u64>,
    /// A simulation's 95% interval for the loss.
    pub loss_ci: Option<[f64; 2]>,
    /// A simulation's 95% interval for the mean wait.
    pub mean_wait_ci: Option<[f64; 2]>,
    /// Whether a simulation spent its budget before its intervals were tight.
    pub budget_spent: bool,
    /// Whether a simulation's warm-up was short beside the queue's memory. Its figures and intervals may then be too low.
    pub too_short: bool,
    /// The share of arrivals that come in states which a simulation hardly visited. Its intervals allow for them.
    pub unvisited: f64,
    /// Whether the loss is too rare to simulate, and was extrapolated from the tail of the queue's length.
    pub extrapolated: bool,
    /// Why [`crate::Queue::evaluate`] did not solve exactly.
    pub why_simulated: Option<String>,
    /// The share of arrivals that left the line, if callers have patience.
    pub abandoned: Option<f64>,
    /// The mean number of tries of a request, if clients time out.
    pub attempts: Option<f64>,
    /// If clients try again: whether the pool was rid of any backlog by the end, or could get rid of it.
    pub recovers: Option<bool>,
    /// Whether a large enough peak would leave a backlog that the retries keep up for ever.
    pub can_get_stuck: bool,
    /// Of an arrival, if they have sizes.
    #[doc(hidden)]
    pub mean_size: Option<f64>,
    /// The size of the largest packet, if that is above a token bucket's burst.
    #[doc(hidden)]
    pub above_burst: Option<u32>,
    /// Whether it was solved with one law of sizes, although the model has one for each state.
    #[doc(hidden)]
    pub pools_sizes: bool,
    /// The share of arrivals that gave up.
    pub(crate) gone: f64,
    /// If the size changes.
    pub(crate) course: Option<Course>,
    /// Each class of the traffic, with its name.
    pub(crate) classes: Vec<(String, Self)>,
    /// If the objective has a window.
    pub(crate) windows: Vec<Window>,
    pub(crate) waits: Waits,
    pub(crate) lengths: Option<Lengths>,
    pub(crate) responses: Option<Responses>,
    pub(crate) lateness: Vec<Lateness>,
    /// Whether it was worked out only as far as a verdict takes, and so lacks the distributions.
    pub(crate) is_verdict_only: bool,
}

/// The share of accepted arrivals whose delay was beyond a limit, counted exactly.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lateness {
    pub delay: Delay,
    pub deadline: f64,
    pub share: f64,
    /// At 95%, for a simulation.
    pub interval: [f64; 2],
}

/// The share of time with 0, 1, 2, ... in the system, and a geometric remainder.
#[derive(Debug, Clone)]
pub(crate) struct Lengths {
    pub masses: Vec<f64>,
    pub beyond: f64,
    /// The mean number by which the remainder exceeds the first unlisted length.
    pub excess: f64,
}

impl Lengths {
    /// The share of time with more than `length`.
    pub fn tail(&self, length: u64) -> f64 {
        let Self { masses, beyond, excess } = self;
        let unlisted = (length as f64 + 1.0 - masses.len() as f64).max(0.0);
        let decay = if unlisted > 0.0 { (-unlisted * excess.recip().ln_1p()).exp() } else { 1.0 };
        masses.iter().skip((length as usize).saturating_add(1)).rev().sum::<f64>() + beyond * decay
    }

    /// The mean number that are not in service.
    pub fn mean_waiting(&self, servers: usize) -> f64 {
        let listed: f64 =
            self.masses.iter().skip(servers).zip(0..).map(|(mass, waiting)| mass * f64::from(waiting)).sum();
        listed + self.beyond * (self.masses.len().saturating_sub(servers) as f64 + self.excess)
    }
}

impl Outcome {
    pub(crate) fn new(method: Method, station: Station, loss: f64, mean_wait: f64, waits: Waits) -> Self {
        Self {
            method,
            service_time: station.service_time,
            utilization: station.load,
            buffer: station.buffer,
            loss,
            loss_is_bound: false,
            byte_loss: None,
            mean_wait,
            arrivals: None,
            lost: None,
            loss_ci: None,
            mean_wait_ci: None,
            budget_spent: false,
            too_short: false,
            unvisited: 0.0,
            extrapolated: false,
            responses: None,
            lateness: Vec::new(),
            is_verdict_only: false,
            why_simulated: None,
            abandoned: None,
            attempts: None,
            recovers: None,
            can_get_stuck: station.can_get_stuck(),
            mean_size: station.mean_size,
            above_burst: None,
            pools_sizes: false,
            gone: 0.0,
            course: None,
            classes: Vec::new(),
            windows: Vec::new(),
            waits,
            lengths: None,
        }
    }

    /// The wait that this share of accepted arrivals do not exceed, in seconds, to about 0.1%.
    pub fn wait_quantile(&self, share: f64) -> f64 {
        self.within_deadline(Delay::Wait, share, self.waits.quantile(share))
    }

    /// The mean of the wait plus the service, in seconds.
    ///
    /// It is `None` unless the queue was made [`with_responses`](crate::Queue::with_responses), or sized for them.
    pub fn mean_response(&self) -> Option<f64> {
        Some(self.responses.as_ref()?.mean)
    }

    /// The wait plus the service that this share of accepted arrivals do not exceed, in seconds, to about 0.1%.
    /// It is there if [`Self::mean_response`] is.
    pub fn response_quantile(&self, share: f64) -> Option<f64> {
        Some(self.within_deadline(Delay::Response, share, self.responses.as_ref()?.quantile(share)))
    }

    #[doc(hidden)]
    pub fn delay_at(&self, delay: Delay, percentile: f64) -> Option<f64> {
        match delay {
            Delay::Wait => Some(self.wait_quantile(percentile / 100.0)),
            Delay::Response => self.response_quantile(percentile / 100.0),
        }
    }

    /// The exact count at a deadline corrects a quantile that the histogram puts just beyond it.
    fn within_deadline(&self, delay: Delay, share: f64, seconds: f64) -> f64 {
        match self.lateness.iter().find(|lateness| lateness.delay == delay) {
            Some(lateness) if lateness.share <= (1.0 - share) * (1.0 + 1e-12) => seconds.min(lateness.deadline),
            _ => seconds,
        }
    }

    /// The 99th percentile of the wait, in seconds.
    pub fn wait_p99(&self) -> f64 {
        self.wait_quantile(0.99)
    }

    /// The share of accepted arrivals that wait longer than this many seconds, or give up.
    pub fn wait_tail(&self, seconds: f64) -> f64 {
        self.lateness(Delay::Wait, seconds).share
    }

    /// The share of all arrivals that are served after a wait of at most this many seconds: the service level.
    pub fn share_within(&self, seconds: f64) -> f64 {
        let refused = if self.loss_is_bound { 0.0 } else { self.loss - self.gone };
        (1.0 - refused) * (1.0 - self.wait_tail(seconds))
    }

    #[doc(hidden)]
    pub fn windows(&self) -> &[Window] {
        &self.windows
    }

    /// The name and the outcome of each class, if the trace has classes. Its load is its own share.
    pub fn classes(&self) -> &[(String, Self)] {
        &self.classes
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_classes_of(self, other: Self) -> Self {
        Self { classes: other.classes, ..self }
    }

    #[doc(hidden)]
    pub fn course(&self) -> Option<&Course> {
        self.course.as_ref()
    }

    /// Beyond the deadline that was watched; 0 without one.
    pub(crate) fn late_share(&self, delay: Delay) -> f64 {
        self.lateness.iter().find(|own| own.delay == delay).map_or(0.0, |own| own.share)
    }

    /// Responses that were not kept count as late.
    pub(crate) fn lateness(&self, delay: Delay, deadline: f64) -> Lateness {
        let counted = self.lateness.iter().find(|lateness| lateness.delay == delay && lateness.deadline == deadline);
        counted.copied().unwrap_or_else(|| {
            let share = match delay {
                Delay::Wait => self.waits.tail(deadline),
                Delay::Response => self.responses.as_ref().map_or(1.0, |responses| responses.tail(deadline)),
            };
            let gone = if self.gone > 0.0 { self.gone / (1.0 - self.loss + self.gone) } else { 0.0 };
            let share = gone + (1.0 - gone) * share;
            Lateness { delay, deadline, share, interval: [share; 2] }
        })
    }

    /// Whether it shows that the objective holds in the long run. A simulation must meet it with the upper ends of
    /// its intervals.
    #[doc(hidden)]
    pub fn meets(&self, objective: &Objective) -> bool {
        let loss = self.loss_ci.map_or(self.loss, |[_, high]| high);
        let is_kept = |limit: &Limit| self.lateness(limit.delay, limit.seconds).interval[1] <= limit.allowed();
        objective.allows_load(self.utilization, self.buffer, self.abandoned.is_some())
            && self.recovers != Some(false)
            && (objective.window.is_none() || !self.windows.is_empty())
            && self.windows.iter().all(|window| objective.window.is_none() || window.excess(objective) <= 1.0)
            && !self.too_short
            && objective.loss.is_none_or(|limit| loss <= limit)
            && objective.limits.iter().all(is_kept)
            && objective.classes.iter().all(|(class, own)| self.classes.get(*class).is_some_and(|its| its.1.meets(own)))
    }

    /// What it is farthest from meeting, over the whole or in any window. It must miss the objective.
    pub(crate) fn worst_miss(&self, objective: &Objective) -> Requirement {
        let worst = |whole: f64, of: &dyn Fn(&Window) -> f64| self.windows.iter().map(of).fold(whole, f64::max);
        let of_loss = objective.loss.map(|allowed| (worst(self.loss, &|own| own.loss) / allowed, Requirement::Loss));
        let of_delay = |limit: &Limit| {
            let whole = self.lateness(limit.delay, limit.seconds).share;
            (worst(whole, &|own| own.late[limit.delay as usize]) / limit.allowed(), Requirement::Delay(limit.delay))
        };
        let excesses = objective.limits.iter().map(of_delay).chain(of_loss).filter(|own| !own.0.is_nan());
        let (excess, requirement) = excesses.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, Requirement::Load));
        if self.recovers == Some(false) {
            Requirement::Recovery
        } else if excess <= 1.0 && !objective.allows_load(self.utilization, self.buffer, self.abandoned.is_some()) {
            Requirement::Load
        } else {
            requirement
        }
    }

    pub(crate) fn loss_is_within(&self, precision: f64) -> bool {
        !self.loss_is_bound && self.loss_ci.is_some_and(|[_, high]| high <= (1.0 + precision) * self.loss)
    }

    /// The share of time with 0, 1, 2, ... in the system, from an exact solution.
    ///
    /// Without a bound the list ends where the rest is negligible or geometric; [`Self::queue_tail`] goes on.
    pub fn queue_lengths(&self) -> Option<&[f64]> {
        self.lengths.as_ref().map(|lengths| &lengths.masses[..])
    }

    /// P(Q > x): the share of time with more than `length` in the system, from an exact solution.
    pub fn queue_tail(&self, length: u64) -> Option<f64> {
        Some(self.lengths.as_ref()?.tail(length))
    }
}
