//! The system, and the target that it must meet.

use queuesim::inner::{Delay, Limit};
use queuesim::{Buffer, Service};
use traffic_core::message;

use crate::decide::performance::USUAL_PERCENTILE;
use crate::error::{Error, Result};
use crate::front::options::what_if::WhatIf;
use crate::front::table::{Choice, Options, Row, chosen, push, set};
use crate::front::units;
use crate::released::question::Question;
use crate::released::system::{Speed, System};
use crate::unknown::Unknown;

const SERVICES: &[Choice<Service>] = &[
    ("deterministic", Service::Deterministic, ""),
    ("exponential", Service::Exponential, ""),
    ("size", Service::Size, ""),
    ("recorded", Service::Recorded, ""),
    ("lognormal", Service::Lognormal, ""),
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
    service: Option<Service>,
    service_cv: Option<f64>,
    percentile: Option<f64>,
    budget: Option<u64>,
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
                "Places, with those in service, bytes such as 64kB, or a time to drain such as 20ms [default: \
                 unbounded]",
                |own: &mut Self, text| push(&mut own.buffer, units::buffer(text)),
            )
            .listed(),
            Row::switch(
                "no-waiting",
                "As many places as servers: whoever finds all of them busy is lost",
                |own: &mut Self| &mut own.no_waiting,
            )
            .not_with(&["buffer"]),
            Row::new("servers", "N", "Servers that share one line [default: 1]", |own: &mut Self, text| {
                set(&mut own.servers, units::servers(text))
            }),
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
                "lognormal: the deviation of the service times over their mean",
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
                "The relative half-width of the 95% intervals at which a simulation stops [default: 0.02]",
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

    /// With the speed, the buffer and the servers of `own`, where that has them.
    pub(crate) fn overridden_by(&self, own: &Self) -> Self {
        let mut queue = Self { servers: own.servers.or(self.servers), ..self.clone() };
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

    pub(crate) fn has_servers(&self) -> bool {
        self.servers.is_some()
    }

    /// Whether it says how much there is of a link or of a pool.
    pub(crate) fn has_capacity(&self) -> bool {
        self.has_servers() || !self.link_rate.is_empty()
    }

    /// Every speed with every buffer.
    pub fn systems(&self) -> Vec<System> {
        let shared = System::new()
            .service(self.service)
            .service_cv(self.service_cv)
            .percentile(self.percentile)
            .servers(self.servers)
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

const FINDS: &[Choice<Unknown>] = &[
    ("rate", Unknown::Rate, "The least link rate, or the longest service time"),
    ("buffer", Unknown::Buffer, "The fewest places"),
    ("servers", Unknown::Servers, "The fewest servers"),
    ("sources", Unknown::Sources, "The most copies of a model that can be admitted"),
    ("growth", Unknown::Growth, "How many times the users the system can take"),
    ("date", Unknown::Date, "When the system stops meeting the target"),
];

fn find(text: &str) -> units::Parsed<Unknown> {
    if matches!(text, "link-rate" | "service-time") { Ok(Unknown::Rate) } else { chosen(FINDS, text) }
}

/// What a sized system must meet, and what to size.
#[derive(Debug, Default, Clone)]
pub struct TargetOptions {
    loss: Option<f64>,
    wait: Option<f64>,
    wait_p99: Option<f64>,
    response: Option<f64>,
    pub(crate) find: Option<Unknown>,
    confidence: Option<f64>,
    horizon: Option<f64>,
}

impl Options for TargetOptions {
    const HEADING: Option<&'static str> = Some("Target");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new("loss", "SHARE", "The highest share of arrivals lost, such as 1e-3", |own: &mut Self, text| {
                set(&mut own.loss, units::share(text))
            }),
            Row::new("wait", "DURATION", "The highest wait at `percentile`, such as 20s", |own: &mut Self, text| {
                set(&mut own.wait, units::duration(text))
            }),
            Row::new(
                "wait-p99",
                "DURATION",
                "The highest 99th percentile of the wait, such as 20ms",
                |own: &mut Self, text| set(&mut own.wait_p99, units::duration(text)),
            )
            .not_with(&["wait", "percentile"]),
            Row::new(
                "response",
                "DURATION",
                "The highest response time, which is the wait plus the service, at `percentile`, such as 300ms",
                |own: &mut Self, text| set(&mut own.response, units::duration(text)),
            ),
            Row::new(
                "find",
                "WHAT",
                "What to size [default: the first of rate, buffer, servers and sources that is not given]",
                |own: &mut Self, text| set(&mut own.find, find(text)),
            )
            .among(FINDS)
            .also_taking(&["link-rate", "service-time"]),
            Row::new(
                "horizon",
                "DURATION",
                "Recommend for every week until this long after the traffic's end, such as 13weeks or 6months \
                 [default: the next period of the same length, as a whole]",
                |own: &mut Self, text| set(&mut own.horizon, units::positive_duration(text)),
            ),
            Row::new(
                "confidence",
                "P",
                "The chance that the recommendation holds [default: 0.9]",
                |own: &mut Self, text| set(&mut own.confidence, units::confidence(text)),
            ),
        ]
    }
}

impl TargetOptions {
    pub fn is_given(&self) -> bool {
        [self.loss, self.wait, self.wait_p99, self.response].iter().any(Option::is_some)
    }

    /// What to size, if the options go together.
    pub fn question(&self, queue: &QueueOptions, what_if: &WhatIf) -> Result<Question> {
        if self.find == Some(Unknown::Growth) && what_if.growth.is_some() {
            let problem = message!("settings_conflict", "`find growth` seeks the growth, and `growth` gives it");
            return Err(Error::usage(problem.with_remedy("leave out one")));
        }
        let [system] = queue.systems()[..] else {
            let problem = message!("list_in_sizing", "sizing takes one value per option, not a list");
            return Err(Error::usage(problem.with_remedy("queue makes tables")));
        };
        let mut question =
            Question::about(system).loss(self.loss).find(self.find).confidence(self.confidence).horizon(self.horizon);
        let percentile = queue.percentile.unwrap_or(USUAL_PERCENTILE);
        for (delay, seconds) in [(Delay::Wait, self.wait.or(self.wait_p99)), (Delay::Response, self.response)] {
            if let Some(seconds) = seconds {
                question = question.limit(Limit { delay, seconds, percentile });
            }
        }
        Ok(question)
    }
}
