//! What serves the traffic.

use std::time::Duration;

use traffic_core::Seed;

use crate::describe::pool::{Clients, Replicas};
use crate::describe::port::Port;
use crate::describe::scaling::Scaling;

/// The largest pool.
pub const MOST_SERVERS: usize = 1_000_000;
pub(crate) const MOST_PLACES: u64 = 1_000_000_000_000;

/// How service times vary around their mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    /// Not at all.
    Deterministic,
    /// Exponentially.
    Exponential,
    /// In proportion to each arrival's size.
    Size,
    /// In proportion to each arrival's own duration. A model draws those from its distribution.
    Recorded,
    /// Lognormally, with the variation that [`Queue::service_cv`](crate::Queue::service_cv) sets.
    Lognormal,
}

/// The room in a queue, with what is in service.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Buffer {
    /// Nothing is lost.
    Unbounded,
    /// This many arrivals. Of a batch, as many are accepted as fit.
    Places(u64),
    /// This total size. An arrival takes its whole size until it departs.
    Bytes(u64),
    /// What the servers work off in this time: bytes if they serve by size, and otherwise places.
    Time(Duration),
    /// As many places as servers, so that nobody waits.
    ServersOnly,
}

/// How fast each server is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub enum Pace {
    /// The mean, in seconds.
    ServiceTime(f64),
    /// Eight for each unit of size.
    BitsPerSecond(f64),
    /// The share of time for which the traffic would keep the servers busy.
    Utilization(f64),
    /// That of the traffic's own durations, times this.
    Recorded(f64),
}

/// How random work is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub struct Sampling {
    pub seed: Seed,
    /// The most arrivals that a simulation may use.
    pub budget: u64,
    /// The relative half-width of the 95% intervals at which it stops.
    pub precision: f64,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { seed: Seed::default(), budget: 100_000_000, precision: 0.02 }
    }
}

/// FIFO lines with their servers and their clients, as far as they are known. What is left open has a default, or can be sized.
#[derive(Debug, Clone, PartialEq, Default)]
#[doc(hidden)]
pub struct Design {
    pub pace: Option<Pace>,
    pub service: Option<Service>,
    /// The deviation of lognormal service times over their mean.
    pub service_cv: Option<f64>,
    pub buffer: Option<Buffer>,
    /// Of each replica, as the buffer is.
    pub servers: Option<usize>,
    pub replicas: Replicas,
    pub clients: Clients,
    pub port: Port,
    /// How its size changes; see [`Self::scaled`].
    pub scaling: Option<Scaling>,
    /// Whether outcomes give the response time, for which a run may have to keep a second histogram.
    pub keeps_responses: bool,
    pub sampling: Sampling,
}

impl Design {
    pub fn has_pace(&self) -> bool {
        self.pace.is_some() || self.service == Some(Service::Recorded)
    }

    /// An open one is arbitrary, for a search to replace.
    pub fn pace(&self) -> Pace {
        match self.pace {
            Some(pace) => pace,
            None if self.has_pace() => Pace::Recorded(1.0),
            None => Pace::Utilization(0.5),
        }
    }

    pub fn service(&self) -> Service {
        match (self.service, self.pace) {
            (Some(service), _) => service,
            (None, Some(Pace::BitsPerSecond(_))) => Service::Size,
            (None, _) => Service::Deterministic,
        }
    }

    pub fn room(&self) -> Buffer {
        self.buffer.unwrap_or(Buffer::Unbounded)
    }

    pub fn servers(&self) -> usize {
        self.servers.unwrap_or(1)
    }

    /// The servers of all replicas that serve.
    pub fn workers(&self) -> usize {
        self.servers() * self.replicas.live()
    }

    /// Whether it is one line, whose clients never give up.
    pub fn is_plain(&self) -> bool {
        self.replicas.count.is_none() && !self.clients.give_up()
    }

    /// The same servers and places behind one line.
    #[must_use]
    pub fn in_one_line(&self) -> Self {
        let live = self.replicas.live() as u64;
        let buffer = self.buffer.map(|buffer| match buffer {
            Buffer::Places(places) => Buffer::Places(places.saturating_mul(live).min(MOST_PLACES)),
            Buffer::Bytes(bytes) => Buffer::Bytes(bytes.saturating_mul(live)),
            other => other,
        });
        let servers = if live == 1 { self.servers } else { Some(self.workers()) };
        Self { buffer, servers, replicas: Replicas::default(), ..self.clone() }
    }

    /// Likewise as FIFO, without a token bucket, and with clients that never give up.
    #[must_use]
    pub fn plain(&self) -> Self {
        Self { clients: Clients::default(), port: Port::default(), ..self.in_one_line() }
    }

    /// With so many replicas that serve, and any spares on top.
    #[must_use]
    pub fn with_live_replicas(&self, live: usize) -> Self {
        Self { replicas: self.replicas.with_live(live), ..self.clone() }
    }

    /// With clients whose times are `factor` times as long.
    #[must_use]
    pub fn with_clients_stretched(&self, factor: f64) -> Self {
        Self { clients: self.clients.stretched(factor), ..self.clone() }
    }

    /// The service stays the one that the former pace implied.
    #[must_use]
    pub fn with_pace(&self, pace: Pace) -> Self {
        Self { pace: Some(pace), service: Some(self.service()), ..self.clone() }
    }

    /// In bits per second.
    #[must_use]
    pub fn with_link_rate(&self, bits: f64) -> Self {
        self.with_pace(Pace::BitsPerSecond(bits))
    }

    #[must_use]
    pub fn with_service(&self, service: Service) -> Self {
        Self { service: Some(service), ..self.clone() }
    }

    #[must_use]
    pub fn with_room(&self, buffer: Buffer) -> Self {
        Self { buffer: Some(buffer), ..self.clone() }
    }

    #[must_use]
    pub fn with_places(&self, places: u64) -> Self {
        self.with_room(Buffer::Places(places))
    }

    #[must_use]
    pub fn with_servers(&self, servers: usize) -> Self {
        Self { servers: Some(servers), ..self.clone() }
    }

    #[must_use]
    pub fn with_budget(&self, budget: u64) -> Self {
        Self { sampling: Sampling { budget, ..self.sampling }, ..self.clone() }
    }

    /// With its own budget, or this one if that is smaller.
    #[must_use]
    pub fn with_budget_up_to(&self, most: u64) -> Self {
        self.with_budget(self.sampling.budget.min(most))
    }
}
