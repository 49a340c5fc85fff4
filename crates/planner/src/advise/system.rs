//! The link or pool that the traffic goes through.

use queuesim::{Buffer, Mbps, Queue, Service};
use traffic_core::{Seed, optional_setters};

/// How fast each server is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Speed {
    /// The share of time for which the traffic would keep the servers busy.
    Utilization(f64),
    /// The mean service time, in seconds.
    ServiceTime(f64),
    /// A link of this many bits per second. It serves by size.
    BitsPerSecond(f64),
}

/// One FIFO line and its servers, as far as they are known. What is left out can be sized.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct System {
    pub(crate) speed: Option<Speed>,
    pub(crate) buffer: Option<Buffer>,
    pub(crate) servers: Option<u64>,
    pub(crate) service: Option<Service>,
    budget: Option<u64>,
    precision: Option<f64>,
}

impl System {
    /// A system of which nothing is given.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// How fast each server is.
        speed: Speed,
        /// The room, with what is in service; unbounded by default.
        buffer: Buffer,
        /// The servers that share the line; 1 by default.
        servers: u64,
        /// How service times vary; by default they do not, except on a link.
        service: Service,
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

    /// Without a speed the queue has an arbitrary one, for sizing to replace.
    pub(crate) fn queue(&self, seed: Seed) -> Queue {
        let mut queue = match self.speed {
            Some(Speed::Utilization(load)) => Queue::utilization(load),
            Some(Speed::ServiceTime(seconds)) => Queue::service_time(seconds),
            Some(Speed::BitsPerSecond(bits)) => Queue::link(Mbps(bits / 1e6)),
            None => Queue::utilization(0.5),
        };
        if let Some(service) = self.service {
            queue = queue.service(service);
        }
        if let Some(budget) = self.budget {
            queue = queue.budget(budget);
        }
        if let Some(precision) = self.precision {
            queue = queue.precision(precision);
        }
        queue.room(self.room()).servers(self.server_count() as usize).seed(seed)
    }
}
