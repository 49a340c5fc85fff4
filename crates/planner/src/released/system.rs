//! The link or pool that the traffic goes through.

use queuesim::inner::{Clients, Design, MOST_SERVERS, Pace, Port, Replicas, Sampling};
use queuesim::{Balancer, Buffer, Service};
use traffic_core::{Seed, SizeUnit, optional_setters, require};

use crate::error::{Error, Result};

/// How fast each server is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Speed {
    /// The share of time for which the traffic would keep the servers busy.
    Utilization(f64),
    /// The mean service time, in seconds.
    ServiceTime(f64),
    /// A link, which serves by size: so many bits per second if sizes are bytes, and otherwise so many of their unit.
    LinkRate(f64),
    /// A link of this many bits per second. Sizes must be bytes.
    BitsPerSecond(f64),
    /// A link of this many tokens per second. Sizes must be tokens.
    TokensPerSecond(f64),
}

/// A link or a pool and its clients, as far as they are known. What is left out can be sized.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct System {
    speed: Option<Speed>,
    buffer: Option<Buffer>,
    servers: Option<u64>,
    pub(crate) replicas: Option<u64>,
    balancer: Option<Balancer>,
    spare: Option<u64>,
    zones: Option<u64>,
    timeout: Option<f64>,
    retries: Option<u32>,
    patience: Option<f64>,
    priority: Option<bool>,
    burst: Option<u64>,
    pub(crate) within: Option<f64>,
    service: Option<Service>,
    service_cv: Option<f64>,
    pub(crate) percentile: Option<f64>,
    budget: Option<u64>,
    precision: Option<f64>,
    pub(crate) distributions: Option<bool>,
    pub(crate) departures: Option<bool>,
}

impl System {
    /// A system of which nothing is given.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// How fast each server is. In a pool, traffic with durations needs none.
        speed: Speed,
        /// The room, with what is in service; unbounded by default.
        buffer: Buffer,
        /// The servers that share the line; 1 by default.
        servers: u64,
        /// So many stations behind a balancer, each with its own line, servers and buffer. Spares count among them.
        replicas: u64,
        /// How the balancer picks a replica; by turns, by default.
        balancer: Balancer,
        /// So many replicas are taken as lost.
        spare: u64,
        /// The replicas are spread evenly over so many zones, of which the largest is taken as lost.
        zones: u64,
        /// The seconds after which a client gives up a try. The server still does its work.
        timeout: f64,
        /// How often a client then tries again, at once.
        retries: u32,
        /// The mean of the exponential time after which a caller leaves the line, in seconds.
        patience: f64,
        /// Whether an earlier class is served first. Each then has a buffer of its own. What is in service is finished.
        priority: bool,
        /// The bytes of a token bucket, which is full at the start and fills at the link's rate. It is a policer with
        /// [`Buffer::ServersOnly`], and else a shaper. It takes single packets; [`Planner::mix`](crate::Planner::mix)
        /// makes those of a series or a model.
        burst: u64,
        /// A wait in seconds, within which the share that is served is to be given: the service level.
        within: f64,
        /// How service times vary; by default they do not, except on a link, where durations set the speed, and for
        /// callers with patience, whose service is exponential.
        service: Service,
        /// The deviation of lognormal service times over their mean.
        service_cv: f64,
        /// A percentile of the wait and of the response time to give, from above 0 to below 100; by default the
        /// target's.
        percentile: f64,
        /// The most arrivals that a simulation may use; 10⁸ by default.
        budget: u64,
        /// A simulation stops when its 95% intervals are within this share of their estimates; 0.02 by default.
        precision: f64,
        /// Whether a [`Prediction`](crate::Prediction) lists the whole distributions of the queue's length and of the
        /// wait.
        distributions: bool,
        /// Whether it has the departures as a trace. That takes measured traffic.
        departures: bool,
    }

    /// Sets the buffer to this many places, those in service included.
    #[must_use]
    pub fn places(self, places: u64) -> Self {
        self.buffer(Buffer::Places(places))
    }

    /// Whether it says something of replicas, but not how many there are.
    pub(crate) fn lacks_replicas(&self) -> bool {
        self.replicas.is_none() && (self.balancer.is_some() || self.spare.is_some() || self.zones.is_some())
    }

    /// Where the size changes: whether that must be the number of replicas.
    pub(crate) fn speaks_of_replicas(&self) -> bool {
        self.servers.is_some() || self.lacks_replicas()
    }

    /// `unit` is that of the traffic's sizes.
    pub(crate) fn design(&self, unit: SizeUnit, seed: Seed) -> Result<Design> {
        if (self.service == Some(Service::Lognormal)) != self.service_cv.is_some() {
            return Err(Error::LognormalNeedsVariation);
        }
        require!(
            self.percentile.is_none_or(|percentile| percentile > 0.0 && percentile < 100.0),
            "the percentile must be above 0 and below 100"
        );
        require!(
            self.within.is_none_or(|seconds| seconds >= 0.0 && seconds.is_finite()),
            "the wait must be at or above 0"
        );
        let (usual, whole) = (Sampling::default(), |count: u64| usize::try_from(count).unwrap_or(usize::MAX));
        // Erlang A, which a call centre means by patience, has exponential service.
        let is_erlang_a =
            self.patience.is_some() && matches!(self.speed, Some(Speed::ServiceTime(_) | Speed::Utilization(_)));
        Ok(Design {
            pace: self.speed.map(|speed| speed.pace(unit)).transpose()?,
            service: self.service.or(is_erlang_a.then_some(Service::Exponential)).or(self.burst.map(|_| Service::Size)),
            service_cv: self.service_cv,
            buffer: self.buffer,
            servers: self.servers.map(|servers| servers as usize),
            replicas: Replicas {
                count: self.replicas.map(whole),
                balancer: self.balancer.unwrap_or_default(),
                spare: self.spare.map_or(0, whole).min(MOST_SERVERS),
                zones: self.zones.map(whole),
            },
            clients: Clients { timeout: self.timeout, retries: self.retries.unwrap_or(0), patience: self.patience },
            port: Port { priority: self.priority == Some(true), burst: self.burst },
            scaling: None,
            keeps_responses: false,
            sampling: Sampling {
                seed,
                budget: self.budget.unwrap_or(usual.budget),
                precision: self.precision.unwrap_or(usual.precision),
            },
        })
    }
}

impl Speed {
    fn pace(self, unit: SizeUnit) -> Result<Pace> {
        match (self, unit) {
            (Self::Utilization(load), _) => Ok(Pace::Utilization(load)),
            (Self::ServiceTime(seconds), _) => Ok(Pace::ServiceTime(seconds)),
            (Self::LinkRate(rate), _)
            | (Self::BitsPerSecond(rate), SizeUnit::Bytes)
            | (Self::TokensPerSecond(rate), SizeUnit::Tokens) => {
                // By way of megabits, so that it is the very pace of `Queue::link`.
                let megabits = rate * (8.0 / unit.link_units()) / 1e6;
                Ok(Pace::BitsPerSecond(megabits * 1e6))
            }
            _ => Err(Error::OtherUnit(unit)),
        }
    }
}
