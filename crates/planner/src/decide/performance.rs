//! Loss and delay in one queue, as every result gives them.

use queuesim::inner::{Clients, Delay, Design};
use queuesim::{Balancer, Buffer, Method, Outcome, Service};
use serde::Serialize;
use traffic_core::SizeUnit;

use crate::json;
use crate::link::doubt::LinkDoubt;
use crate::link::tc;
use crate::scaling::scaled::Scaled;
use crate::warning::Doubt;

/// A delay is given at this percentile, unless another is asked for.
pub(crate) const USUAL_PERCENTILE: f64 = 99.0;
/// Unvisited states are worth a warning if they hold this share of the arrivals, or a tenth of the loss.
pub(crate) const NOTABLY_UNVISITED: f64 = 1e-4;

/// Loss and delay in one queue.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// How they were found.
    #[serde(serialize_with = "json::text")]
    pub method: Method,
    /// The offered load per server.
    pub utilization: f64,
    /// The mean service time, in seconds.
    pub service_time: f64,
    /// How service times were taken to vary.
    #[serde(serialize_with = "json::value")]
    pub service: Service,
    /// The places, if the buffer is counted in those.
    pub buffer: Option<u64>,
    /// The total size, if the buffer is counted in that.
    pub buffer_bytes: Option<u64>,
    /// The share of arrivals that are lost: they find no room, leave the line, or get no answer in time.
    pub loss: f64,
    /// The share of the total size that is lost, where that is known.
    pub byte_loss: Option<f64>,
    /// The mean wait of accepted arrivals, in seconds.
    pub mean_wait: f64,
    /// The 99th percentile of the wait, in seconds.
    pub wait_p99: f64,
    /// The percentile that was asked for, or that the target is about.
    pub percentile: Option<f64>,
    /// The wait at that percentile, in seconds.
    pub wait_at_percentile: Option<f64>,
    /// The mean of the wait plus the service, in seconds. Sizing gives it only for a target on the response time.
    pub mean_response: Option<f64>,
    /// The wait plus the service at that percentile, or else at the 99th, in seconds. It is there if the mean is.
    pub response_at_percentile: Option<f64>,
    /// The replicas, with those that are taken as lost; `None` for one line. The servers and the buffer are those of each.
    pub replicas: Option<usize>,
    /// Those that are taken as lost, as spares or with their zone.
    pub replicas_lost: Option<usize>,
    /// How arrivals are dealt to the others.
    #[serde(serialize_with = "json::value")]
    pub balancer: Option<Balancer>,
    /// The mean number of tries of a request, if clients time out.
    pub attempts: Option<f64>,
    /// If they try again: whether the pool gets over every peak of this traffic.
    pub recovers: Option<bool>,
    /// The share of arrivals that leave the line, if callers have patience.
    pub abandoned: Option<f64>,
    /// The share of all arrivals that are served within the wait that was asked for, or that the target limits.
    pub share_within: Option<f64>,
    /// What sizes are counted in; `None` without sizes.
    #[serde(serialize_with = "json::value")]
    pub size_unit: Option<SizeUnit>,
    /// The bytes of its token bucket, if it has one.
    pub burst: Option<u64>,
    /// Whether that drops what finds no tokens, and does not delay it.
    pub is_policer: bool,
    /// Whether an earlier class is served first.
    pub priority: bool,
    /// The figures of each class, if the traffic has classes.
    pub classes: Vec<ClassPerformance>,
    /// The commands that set its token bucket, or its buffer in bytes, on Linux's `eth0`.
    pub tc: Vec<String>,
    /// Under a schedule or an autoscaler: the sizes that the pool had. Its replicas or servers are then the most.
    #[serde(flatten)]
    pub scaled: Option<Scaled>,
    #[serde(flatten)]
    counted: Option<Counted>,
    #[serde(flatten)]
    simulated: Option<Simulated>,
    /// The whole outcome, with its intervals and distributions.
    #[serde(skip)]
    pub outcome: Outcome,
    #[serde(skip)]
    pub(crate) service_cv: Option<f64>,
    /// The seconds of that wait.
    #[serde(skip)]
    pub(crate) within: Option<f64>,
    #[serde(skip)]
    pub(crate) clients: Clients,
}

/// Loss and delay of one class. Its load is its own share.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ClassPerformance {
    /// That of its input, or its DSCP.
    pub name: String,
    /// Its figures.
    #[serde(flatten)]
    pub performance: Performance,
    servers: usize,
    wait_quantiles: Vec<Quantile>,
}

/// The shares at which the wait's distribution is listed.
const QUANTILES: [f64; 5] = [0.5, 0.9, 0.99, 0.999, 0.9999];

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Quantile {
    share: f64,
    wait: f64,
}

pub(crate) fn wait_quantiles(outcome: &Outcome) -> Vec<Quantile> {
    QUANTILES.map(|share| Quantile { share, wait: outcome.wait_quantile(share) }).to_vec()
}

#[derive(Debug, Clone, Serialize)]
struct Counted {
    arrivals: Option<u64>,
    lost: Option<u64>,
}

#[derive(Debug, Clone, Serialize)]
struct Simulated {
    loss_ci: Option<[f64; 2]>,
    mean_wait_ci: Option<[f64; 2]>,
    loss_is_bound: bool,
    why_simulated: Option<String>,
    too_short: bool,
    unvisited: f64,
    extrapolated: bool,
}

impl Performance {
    /// Beside the usual figures, it gives the delays at a percentile, and the share that is served within a wait.
    pub(crate) fn new(
        outcome: Outcome,
        design: &Design,
        [percentile, within]: [Option<f64>; 2],
        size_unit: Option<SizeUnit>,
    ) -> Self {
        let (room, scaled) = (outcome.buffer, Scaled::of(&outcome, design));
        let counted = Counted { arrivals: outcome.arrivals, lost: outcome.lost };
        let simulated = Simulated {
            loss_ci: outcome.loss_ci,
            mean_wait_ci: outcome.mean_wait_ci,
            loss_is_bound: outcome.loss_is_bound,
            why_simulated: outcome.why_simulated.clone(),
            too_short: outcome.too_short,
            unvisited: outcome.unvisited,
            extrapolated: outcome.extrapolated,
        };
        let of_class = |(name, own): &(String, Outcome)| ClassPerformance {
            name: name.clone(),
            performance: Self { tc: Vec::new(), ..Self::new(own.clone(), design, [percentile, within], size_unit) },
            servers: design.servers(),
            wait_quantiles: wait_quantiles(own),
        };
        Self {
            burst: design.port.burst,
            is_policer: design.is_policer(),
            priority: design.port.priority,
            classes: outcome.classes().iter().map(of_class).collect(),
            tc: if size_unit == Some(SizeUnit::Bytes) { tc::commands(design, &outcome) } else { Vec::new() },
            method: outcome.method,
            utilization: outcome.utilization,
            service_time: outcome.service_time,
            buffer: if let Buffer::Places(places) = room { Some(places) } else { None },
            buffer_bytes: if let Buffer::Bytes(bytes) = room { Some(bytes) } else { None },
            loss: outcome.loss,
            byte_loss: outcome.byte_loss,
            mean_wait: outcome.mean_wait,
            wait_p99: outcome.wait_p99(),
            wait_at_percentile: percentile.and_then(|percentile| outcome.delay_at(Delay::Wait, percentile)),
            mean_response: outcome.mean_response(),
            response_at_percentile: outcome.delay_at(Delay::Response, percentile.unwrap_or(USUAL_PERCENTILE)),
            counted: (outcome.method != Method::Exact).then_some(counted),
            simulated: outcome.loss_ci.map(|_| simulated),
            replicas: scaled.as_ref().map_or(design.replicas.count, |own| own.peak_replicas),
            scaled,
            replicas_lost: design.replicas.count.map(|_| design.replicas.lost()),
            balancer: design.replicas.count.map(|_| design.replicas.balancer),
            attempts: outcome.attempts,
            recovers: outcome.recovers,
            abandoned: outcome.abandoned,
            share_within: within.map(|seconds| outcome.share_within(seconds)),
            within,
            clients: design.clients,
            outcome,
            service: design.service(),
            service_cv: design.service_cv,
            percentile,
            size_unit,
        }
    }

    /// The traffic starts at this stamp.
    pub(crate) fn date_from(&mut self, start: i64) {
        self.scaled.iter_mut().for_each(|scaled| scaled.date_from(start));
    }

    pub(crate) fn doubts(&self) -> Vec<Doubt> {
        let (outcome, load, mut doubts) = (&self.outcome, self.utilization, Vec::new());
        let notable = if outcome.loss > 0.0 { NOTABLY_UNVISITED.min(outcome.loss / 10.0) } else { NOTABLY_UNVISITED };
        if outcome.too_short {
            doubts.push(Doubt::TooShort);
        } else if outcome.unvisited > notable {
            doubts.push(Doubt::Unvisited { share: outcome.unvisited });
        }
        if outcome.extrapolated {
            doubts.push(Doubt::Extrapolated);
        } else if outcome.loss_is_bound {
            doubts.push(Doubt::LossIsBound { arrivals: outcome.arrivals.unwrap_or(0) });
        } else if outcome.budget_spent && doubts.is_empty() {
            doubts.push(Doubt::BudgetSpent);
        }
        let lost_work = if self.service == Service::Size { outcome.byte_loss.unwrap_or(1.0) } else { outcome.loss };
        if outcome.can_get_stuck && outcome.recovers == Some(true) {
            doubts.push(Doubt::CouldGetStuck { load, tries: self.clients.most_tries() });
        }
        if outcome.recovers == Some(false) {
            doubts.push(Doubt::DoesNotRecover { load, tries: self.clients.most_tries() });
        } else if outcome.abandoned.is_some() {
            // Callers who leave take away any excess.
        } else if outcome.buffer == Buffer::Unbounded && load >= 1.0 {
            doubts.push(Doubt::Unstable { load });
        } else if outcome.loss_ci.is_none() && lost_work < 0.9 * (1.0 - 1.0 / load) {
            doubts.push(Doubt::Overloaded { load });
        }
        let above_burst =
            outcome.above_burst.zip(self.burst).map(|(largest, burst)| LinkDoubt::AboveBurst { largest, burst });
        let is_link =
            self.service == Service::Size && self.size_unit == Some(SizeUnit::Bytes) && !self.clients.give_up();
        let loss = self.classes.iter().map(|class| class.performance.loss).fold(self.loss, f64::max);
        let no_back_off = LinkDoubt::of_loss(loss, self.is_policer).filter(|_| is_link && !outcome.loss_is_bound);
        doubts.extend(above_burst.into_iter().chain(no_back_off).map(Doubt::Link));
        doubts
    }
}
