//! The system, and the target that it must meet.

use clap::{Args, ValueEnum};
use traffic_planner::queuesim::{Buffer, Service};
use traffic_planner::{Question, Speed, System, Unknown};

use crate::failure::{Failure, Result};
use crate::options::what_if::WhatIf;
use crate::units;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ServiceChoice {
    Deterministic,
    Exponential,
    Size,
    Recorded,
    Lognormal,
}

/// The system, as far as it is given.
#[derive(Args, Debug)]
#[command(next_help_heading = "Queue")]
pub struct QueueOptions {
    /// The share of time for which the traffic would keep the servers busy
    #[arg(long, group = "pace", value_name = "LOAD", value_delimiter = ',', value_parser = units::positive_share, visible_alias = "load", alias = "utilisation")]
    utilization: Vec<f64>,
    /// The mean service time, such as 2.5ms
    #[arg(long, group = "pace", value_name = "DURATION", value_delimiter = ',', value_parser = units::positive_duration)]
    service_time: Vec<f64>,
    /// The rate of a link, such as 100Mbps or 9000tokens/s, which implies --service size; or such as 250arrivals/s
    #[arg(long, group = "pace", value_name = "RATE", value_delimiter = ',', value_parser = units::link_rate)]
    link_rate: Vec<Speed>,
    /// Places, with those in service, bytes such as 64kB, or a time to drain such as 20ms [default: unbounded]
    #[arg(long, value_delimiter = ',', value_parser = units::buffer)]
    buffer: Vec<Buffer>,
    /// As many places as servers: whoever finds all of them busy is lost
    #[arg(long, conflicts_with = "buffer")]
    no_waiting: bool,
    /// Servers that share one line [default: 1]
    #[arg(long, value_name = "N", value_parser = units::servers)]
    servers: Option<u64>,
    /// How service times vary [default: deterministic; recorded, for a pool with durations and no speed]
    #[arg(long)]
    service: Option<ServiceChoice>,
    /// lognormal: the deviation of the service times over their mean
    #[arg(long, value_name = "C", value_parser = units::share)]
    service_cv: Option<f64>,
    /// The percentile of the wait to give, and that --wait limits, such as 95 [default: 99]
    #[arg(long, value_name = "P", value_parser = units::percentile)]
    percentile: Option<f64>,
    /// The most arrivals that a simulation may use
    #[arg(long, value_name = "ARRIVALS", default_value = "1e8", value_parser = units::count)]
    budget: u64,
    /// The relative half-width of the 95% intervals at which a simulation stops
    #[arg(long, value_name = "SHARE", default_value = "0.02", value_parser = units::share)]
    precision: f64,
}

impl QueueOptions {
    fn speeds(&self) -> Vec<Speed> {
        let loads = self.utilization.iter().copied().map(Speed::Utilization);
        let times = self.service_time.iter().copied().map(Speed::ServiceTime);
        loads.chain(times).chain(self.link_rate.iter().copied()).collect()
    }

    /// Every speed with every buffer.
    pub fn systems(&self) -> Vec<System> {
        let service = self.service.map(|choice| match choice {
            ServiceChoice::Deterministic => Service::Deterministic,
            ServiceChoice::Exponential => Service::Exponential,
            ServiceChoice::Size => Service::Size,
            ServiceChoice::Recorded => Service::Recorded,
            ServiceChoice::Lognormal => Service::Lognormal,
        });
        let shared = System::new()
            .service(service)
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Find {
    /// The least link rate, or the longest service time
    #[value(alias = "link-rate", alias = "service-time")]
    Rate,
    /// The fewest places
    Buffer,
    /// The fewest servers
    Servers,
    /// The most copies of a model that can be admitted
    Sources,
    /// How many times the users the system can take
    Growth,
}

/// What a sized system must meet, and what to size.
#[derive(Args, Debug)]
#[command(next_help_heading = "Target")]
pub struct TargetOptions {
    /// The highest share of arrivals lost, such as 1e-3
    #[arg(long, value_name = "SHARE", value_parser = units::share)]
    loss: Option<f64>,
    /// The highest wait at --percentile, such as 20s
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    wait: Option<f64>,
    /// The highest 99th percentile of the wait, such as 20ms
    #[arg(long, conflicts_with_all = ["wait", "percentile"], value_name = "DURATION", value_parser = units::duration)]
    wait_p99: Option<f64>,
    /// What to size [default: the first of rate, buffer, servers and sources that is not given]
    #[arg(long, value_name = "WHAT")]
    find: Option<Find>,
    /// The chance that the recommendation holds over the next period of the same length [default: 0.9]
    #[arg(long, value_name = "P", value_parser = units::confidence)]
    confidence: Option<f64>,
}

impl TargetOptions {
    pub(crate) fn is_given(&self) -> bool {
        self.loss.is_some() || self.wait.is_some() || self.wait_p99.is_some()
    }

    /// What to size, if the options go together.
    pub fn question(&self, queue: &QueueOptions, what_if: &WhatIf) -> Result<Question> {
        if self.find == Some(Find::Growth) && what_if.growth.is_given() {
            return Err(
                Failure::usage("--find growth seeks the growth, and --growth gives it").with_help("leave out one")
            );
        }
        let [system] = queue.systems()[..] else {
            return Err(
                Failure::usage("sizing takes one value per option, not a list").with_help("traffic queue makes tables")
            );
        };
        let unknown = self.find.map(|find| match find {
            Find::Rate => Unknown::Rate,
            Find::Buffer => Unknown::Buffer,
            Find::Servers => Unknown::Servers,
            Find::Sources => Unknown::Sources,
            Find::Growth => Unknown::Growth,
        });
        let question = Question::about(system).loss(self.loss).find(unknown).confidence(self.confidence);
        Ok(match self.wait.or(self.wait_p99) {
            Some(wait) => question.wait(wait, queue.percentile.unwrap_or(99.0)),
            None => question,
        })
    }
}
