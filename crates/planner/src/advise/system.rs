//! The link or pool that the traffic goes through.

use queuesim::{Buffer, Mbps, Outcome, Queue, Service};
use traffic_core::{Seed, SizeUnit, optional_setters, require};

use crate::error::{Error, Result};
use crate::measure::subject::Subject;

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

/// One FIFO line and its servers, as far as they are known. What is left out can be sized.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct System {
    pub(crate) speed: Option<Speed>,
    pub(crate) buffer: Option<Buffer>,
    pub(crate) servers: Option<u64>,
    pub(crate) service: Option<Service>,
    pub(crate) service_cv: Option<f64>,
    pub(crate) percentile: Option<f64>,
    budget: Option<u64>,
    precision: Option<f64>,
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
        /// How service times vary; by default they do not, except on a link or where durations set the speed.
        service: Service,
        /// The deviation of lognormal service times over their mean.
        service_cv: f64,
        /// A percentile of the wait to give, from above 0 to below 100; by default the target's.
        percentile: f64,
        /// The most arrivals that a simulation may use; 10⁸ by default.
        budget: u64,
        /// The relative half-width of the 95% intervals at which a simulation stops; 0.02 by default.
        precision: f64,
    }

    /// Sets the buffer to this many places, those in service included.
    #[must_use]
    pub fn places(self, places: u64) -> Self {
        self.buffer(Buffer::Places(places))
    }

    pub(crate) fn room(&self) -> Buffer {
        self.buffer.unwrap_or(Buffer::Unbounded)
    }

    pub(crate) fn server_count(&self) -> u64 {
        self.servers.unwrap_or(1)
    }

    pub(crate) fn has_speed(&self) -> bool {
        self.speed.is_some() || self.service == Some(Service::Recorded)
    }

    /// The service that is assumed.
    pub(crate) fn assumed_service(&self) -> Service {
        match (self.service, self.speed) {
            (Some(service), _) => service,
            (None, None | Some(Speed::Utilization(_) | Speed::ServiceTime(_))) => Service::Deterministic,
            (None, Some(_)) => Service::Size,
        }
    }

    /// If it has no speed, the traffic's durations give it one: themselves, or their mean under another service.
    /// Counts have only the mean, so their service is exponential, as in Erlang's formulas.
    pub(crate) fn or_durations(self, subject: Subject) -> Self {
        match (self.has_speed(), subject.mean_duration(), self.service) {
            (true, ..) | (_, None, _) => self,
            (false, Some(mean), None) if subject.is_counts() => {
                self.service(Service::Exponential).speed(Speed::ServiceTime(mean))
            }
            (false, Some(_), None) => self.service(Service::Recorded),
            (false, Some(mean), Some(_)) => self.speed(Speed::ServiceTime(mean)),
        }
    }

    pub(crate) fn wait_at_percentile(&self, outcome: &Outcome) -> Option<f64> {
        self.percentile.map(|percentile| outcome.wait_quantile(percentile / 100.0))
    }

    pub(crate) fn check(&self) -> Result<()> {
        if (self.service == Some(Service::Lognormal)) != self.service_cv.is_some() {
            return Err(Error::LognormalNeedsVariation);
        }
        require!(
            self.percentile.is_none_or(|percentile| percentile > 0.0 && percentile < 100.0),
            "the percentile must be above 0 and below 100"
        );
        Ok(())
    }

    /// Without a speed the queue has an arbitrary one, for sizing to replace.
    pub(crate) fn queue(&self, unit: SizeUnit, seed: Seed) -> Result<Queue> {
        self.check()?;
        // queuesim counts eight bits for each unit of size.
        let link = |rate: f64| Queue::link(Mbps(rate * (8.0 / unit.link_units()) / 1e6));
        let mut queue = match (self.speed, unit) {
            (Some(Speed::Utilization(load)), _) => Queue::utilization(load),
            (Some(Speed::ServiceTime(seconds)), _) => Queue::service_time(seconds),
            (Some(Speed::LinkRate(rate)), _)
            | (Some(Speed::BitsPerSecond(rate)), SizeUnit::Bytes)
            | (Some(Speed::TokensPerSecond(rate)), SizeUnit::Tokens) => link(rate),
            (Some(_), _) => return Err(Error::OtherUnit(unit)),
            (None, _) if self.has_speed() => Queue::recorded(),
            (None, _) => Queue::utilization(0.5),
        };
        if let Some(cv) = self.service_cv {
            queue = queue.service_cv(cv);
        }
        if let Some(service) = self.service {
            queue = queue.service(service);
        }
        if let Some(budget) = self.budget {
            queue = queue.budget(budget);
        }
        if let Some(precision) = self.precision {
            queue = queue.precision(precision);
        }
        Ok(queue.room(self.room()).servers(self.server_count() as usize).seed(seed))
    }
}
