//! The link or pool that the traffic goes through.

use queuesim::inner::{Design, Pace, Sampling};
use queuesim::{Buffer, Service};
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

/// One FIFO line and its servers, as far as they are known. What is left out can be sized.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct System {
    speed: Option<Speed>,
    buffer: Option<Buffer>,
    servers: Option<u64>,
    service: Option<Service>,
    service_cv: Option<f64>,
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
        /// A percentile of the wait and of the response time to give, from above 0 to below 100; by default the target's.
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

    /// `unit` is that of the traffic's sizes.
    pub(crate) fn design(&self, unit: SizeUnit, seed: Seed) -> Result<Design> {
        if (self.service == Some(Service::Lognormal)) != self.service_cv.is_some() {
            return Err(Error::LognormalNeedsVariation);
        }
        require!(
            self.percentile.is_none_or(|percentile| percentile > 0.0 && percentile < 100.0),
            "the percentile must be above 0 and below 100"
        );
        let usual = Sampling::default();
        Ok(Design {
            pace: self.speed.map(|speed| speed.pace(unit)).transpose()?,
            service: self.service,
            service_cv: self.service_cv,
            buffer: self.buffer,
            servers: self.servers.map(|servers| servers as usize),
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
