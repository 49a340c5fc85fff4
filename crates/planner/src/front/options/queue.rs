//! The system.

use queuesim::inner::MOST_SERVERS;
use queuesim::{Balancer, Buffer, Service};
use traffic_core::message;
use traffic_core::message::Words;

use crate::error::{Error, Result};
use crate::front::table::{Choice, Options, Row, chosen, push, set};
use crate::front::units;
use crate::released::system::{Speed, System};

const SERVICES: &[Choice<Service>] = &[
    ("deterministic", Service::Deterministic, ""),
    ("exponential", Service::Exponential, ""),
    ("size", Service::Size, ""),
    ("recorded", Service::Recorded, ""),
    ("lognormal", Service::Lognormal, ""),
];

const BALANCERS: &[Choice<Balancer>] = &[
    ("round-robin", Balancer::RoundRobin, "Each replica in turn"),
    ("random", Balancer::Random, "Any replica, with equal chances"),
    ("least-connections", Balancer::LeastConnections, "The one with the fewest waiting and in service"),
];

/// The system, as far as it is given.
#[derive(Debug, Default, Clone)]
pub struct QueueOptions {
    utilization: Vec<f64>,
    service_time: Vec<f64>,
    link_rate: Vec<Speed>,
    buffer: Vec<Buffer>,
    no_waiting: bool,
    servers: Option<u64>,
    pub(super) replicas: Option<u64>,
    balancer: Option<Balancer>,
    spare: Option<u64>,
    zones: Option<u64>,
    timeout: Option<f64>,
    retries: Option<u32>,
    patience: Option<f64>,
    service: Option<Service>,
    service_cv: Option<f64>,
    pub(super) percentile: Option<f64>,
    pub(super) priority: bool,
    pub(super) burst: Option<u64>,
    pub(super) budget: Option<u64>,
    precision: Option<f64>,
}

impl Options for QueueOptions {
    const HEADING: Option<&'static str> = Some("Queue");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "utilization",
                "LOAD",
                "The share of time for which the traffic would keep the servers busy",
                |own: &mut Self, text| push(&mut own.utilization, units::positive_share(text)),
            )
            .listed()
            .also_named(&["load", "utilisation"])
            .not_with(&["service-time", "link-rate"]),
            Row::new("service-time", "DURATION", "The mean service time, such as 2.5ms", |own: &mut Self, text| {
                push(&mut own.service_time, units::positive_duration(text))
            })
            .listed()
            .not_with(&["link-rate"]),
            Row::new(
                "link-rate",
                "RATE",
                "The rate of a link, such as 100Mbps or 9000tokens/s, which implies `service` size; or such as \
                 250arrivals/s",
                |own: &mut Self, text| push(&mut own.link_rate, units::link_rate(text)),
            )
            .listed(),
            Row::new(
                "buffer",
                "BUFFER",
                "The room in the queue: packets or requests, counting those in service; bytes such as 64kB; or the \
                 time to drain it, such as 20ms [default: unbounded]",
                |own: &mut Self, text| push(&mut own.buffer, units::buffer(text)),
            )
            .listed(),
            Row::switch("no-waiting", "No queue: an arrival that finds every server busy is lost", |own: &mut Self| {
                &mut own.no_waiting
            })
            .not_with(&["buffer"]),
            Row::new(
                "burst",
                "SIZE",
                "A token bucket of this size, such as 16kB, filled at `link-rate`: a shaper, or with `no-waiting` a policer",
                |own: &mut Self, text| set(&mut own.burst, units::bytes(text)),
            ),
            Row::switch(
                "priority",
                "Serve an earlier input or class first; each has a `buffer` of its own",
                |own: &mut Self| &mut own.priority,
            ),
            Row::new("servers", "N", "Servers or workers that share one queue [default: 1]", |own: &mut Self, text| {
                set(&mut own.servers, units::servers(text))
            }),
            Row::new(
                "replicas",
                "N",
                "Replicas behind a balancer, each with its own queue, `servers` and `buffer`",
                |own: &mut Self, text| set(&mut own.replicas, units::servers(text)),
            ),
            Row::new(
                "balancer",
                "RULE",
                "How the balancer picks a replica [default: round-robin]",
                |own: &mut Self, text| set(&mut own.balancer, chosen(BALANCERS, text)),
            )
            .among(BALANCERS),
            Row::new("spare", "N", "The target must hold with this many replicas down", |own: &mut Self, text| {
                set(&mut own.spare, units::within(text, 0..=MOST_SERVERS as u64))
            }),
            Row::new(
                "zones",
                "Z",
                "Spread the replicas over this many zones; the target must hold with the largest zone down",
                |own: &mut Self, text| set(&mut own.zones, units::within(text, 2..=MOST_SERVERS as u64)),
            ),
            Row::new(
                "timeout",
                "DURATION",
                "A client gives up a try after this long; the server still does its work",
                |own: &mut Self, text| set(&mut own.timeout, units::positive_duration(text)),
            )
            .not_with(&["patience"]),
            Row::new(
                "retries",
                "N",
                "After `timeout`, a client tries again at once, up to this many times",
                |own: &mut Self, text| set(&mut own.retries, units::within(text, 0..=100)),
            ),
            Row::new(
                "patience",
                "DURATION",
                "Callers hang up after waiting this long on average (an exponential time); service is then \
                 exponential by default",
                |own: &mut Self, text| set(&mut own.patience, units::positive_duration(text)),
            ),
            Row::new(
                "service",
                "SERVICE",
                "How service times vary [default: deterministic; recorded, for a pool with durations and no speed]",
                |own: &mut Self, text| set(&mut own.service, chosen(SERVICES, text)),
            )
            .among(SERVICES),
            Row::new(
                "service-cv",
                "C",
                "For `service lognormal`: the standard deviation of the service times over their mean",
                |own: &mut Self, text| set(&mut own.service_cv, units::share(text)),
            ),
            Row::new(
                "percentile",
                "P",
                "The percentile of the wait and the response time to give, and that `wait` and `response` limit, \
                 such as 95 [default: 99]",
                |own: &mut Self, text| set(&mut own.percentile, units::percentile(text)),
            ),
            Row::new(
                "budget",
                "ARRIVALS",
                "The most arrivals that a simulation may use [default: 1e8]",
                |own: &mut Self, text| set(&mut own.budget, units::count(text)),
            ),
            Row::new(
                "precision",
                "SHARE",
                "A simulation stops when its 95% intervals are within this share of their estimates [default: 0.02]",
                |own: &mut Self, text| set(&mut own.precision, units::share(text)),
            ),
        ]
    }
}

impl QueueOptions {
    fn speeds(&self) -> Vec<Speed> {
        let loads = self.utilization.iter().copied().map(Speed::Utilization);
        let times = self.service_time.iter().copied().map(Speed::ServiceTime);
        loads.chain(times).chain(self.link_rate.iter().copied()).collect()
    }

    /// With the speed, the buffer, the servers and the replicas of `own`, where that has them.
    pub(crate) fn overridden_by(&self, own: &Self) -> Self {
        let mut queue =
            Self { servers: own.servers.or(self.servers), replicas: own.replicas.or(self.replicas), ..self.clone() };
        if !own.speeds().is_empty() {
            queue.utilization.clone_from(&own.utilization);
            queue.service_time.clone_from(&own.service_time);
            queue.link_rate.clone_from(&own.link_rate);
        }
        if !own.buffer.is_empty() {
            (queue.buffer, queue.no_waiting) = (own.buffer.clone(), false);
        }
        queue
    }

    /// For traffic that has taken its durations from a service model, if `is_modelled`.
    pub fn with_service_model(&self, is_modelled: bool) -> Result<Self> {
        if !is_modelled {
            return Ok(self.clone());
        }
        let by_size = self.link_rate.iter().any(|speed| !matches!(speed, Speed::ServiceTime(_)));
        let given = [
            ("service", self.service.is_some()),
            ("service-cv", self.service_cv.is_some()),
            ("link-rate", by_size),
            ("burst", self.burst.is_some()),
        ];
        if let Some((name, _)) = given.into_iter().find(|own| own.1) {
            let other = Words::setting(name, None);
            let problem =
                message!("settings_conflict", "`service-model` sets the service times, and so does {other}", other);
            return Err(Error::usage(
                problem.with_remedy("leave out one; `service-time` or `utilization` sets their mean"),
            ));
        }
        Ok(Self { service: Some(Service::Recorded), ..self.clone() })
    }

    /// Whether it gives the servers and the replicas, where the other does.
    pub(crate) fn has_all_pools_of(&self, other: &Self) -> bool {
        self.servers.is_some() >= other.servers.is_some() && self.replicas.is_some() >= other.replicas.is_some()
    }

    /// Whether it says how much there is of a link or of a pool.
    pub(crate) fn has_capacity(&self) -> bool {
        self.servers.or(self.replicas).is_some() || !self.link_rate.is_empty()
    }

    /// Every speed with every buffer.
    pub fn systems(&self) -> Vec<System> {
        let shared = System::new()
            .service(self.service)
            .service_cv(self.service_cv)
            .percentile(self.percentile)
            .servers(self.servers)
            .replicas(self.replicas)
            .balancer(self.balancer)
            .spare(self.spare)
            .zones(self.zones)
            .timeout(self.timeout)
            .retries(self.retries)
            .patience(self.patience)
            .priority(self.priority)
            .burst(self.burst)
            .budget(self.budget)
            .precision(self.precision);
        let buffers = if self.no_waiting { &[Buffer::ServersOnly][..] } else { &self.buffer };
        let mut systems = Vec::new();
        for speed in each_or_none(&self.speeds()) {
            for buffer in each_or_none(buffers) {
                systems.push(shared.speed(speed).buffer(buffer));
            }
        }
        systems
    }
}

fn each_or_none<T: Copy>(values: &[T]) -> Vec<Option<T>> {
    if values.is_empty() { vec![None] } else { values.iter().copied().map(Some).collect() }
}
