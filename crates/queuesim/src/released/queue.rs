//! A queue with every setting given, and the result of sizing one.

use traffic_core::{Model, Process, Seed, Trace};

use crate::choose::Solver;
use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, Pace, Sampling, Service};
use crate::describe::pool::{Balancer, Clients, Replicas};
use crate::describe::port::Port;
use crate::error::{Error, Result};
use crate::measure::outcome::Outcome;
use crate::released::target::Target;
use crate::search::dimension::Dimension;
use crate::search::sizing::Solved;

/// A link rate in megabits per second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mbps(pub f64);

/// A FIFO queue. By default it has one server, deterministic service and no bound.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Queue {
    pace: Pace,
    service: Service,
    service_cv: f64,
    buffer: Buffer,
    servers: usize,
    replicas: Replicas,
    clients: Clients,
    port: Port,
    keeps_responses: bool,
    sampling: Sampling,
}

/// A queue that just meets a target.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sizing {
    /// The queue, with a fixed service time, to try on other traffic.
    pub queue: Queue,
    /// Its buffer, in places or in bytes.
    pub buffer: Buffer,
    /// Its number of servers; of each replica, if it has those.
    pub servers: usize,
    /// Its number of replicas, if it has those.
    pub replicas: Option<usize>,
    /// The rate of each server, if arrivals have sizes: eight times the size per second, so bits for bytes.
    pub link_rate: Option<f64>,
    /// What it achieves.
    pub outcome: Outcome,
    /// Whether the target loss is under ten arrivals of the measured traffic, which therefore cannot confirm it.
    pub finer_than_measured: bool,
    /// Whether a simulation's budget ended before it could rule out a system that is smaller by 2% or more.
    pub smaller_may_do: bool,
}

impl Sizing {
    fn of(solved: Solved) -> Self {
        let Solved { design, link_rate, outcome, finer_than_measured, smaller_may_do, .. } = solved;
        let (queue, buffer, servers) = (Queue::of(&design), outcome.buffer, design.servers());
        Self {
            queue,
            buffer,
            servers,
            replicas: design.replicas.count,
            link_rate,
            outcome,
            finer_than_measured,
            smaller_may_do,
        }
    }
}

impl Queue {
    /// With the defaults for what the design leaves open.
    #[doc(hidden)]
    pub fn of(design: &Design) -> Self {
        Self {
            pace: design.pace(),
            service: design.service(),
            service_cv: design.service_cv.unwrap_or(1.0),
            buffer: design.room(),
            servers: design.servers(),
            replicas: design.replicas,
            clients: design.clients,
            port: design.port,
            keeps_responses: design.keeps_responses,
            sampling: design.sampling,
        }
    }

    #[doc(hidden)]
    pub fn design(&self) -> Design {
        Design {
            pace: Some(self.pace),
            service: Some(self.service),
            service_cv: Some(self.service_cv),
            buffer: Some(self.buffer),
            servers: Some(self.servers),
            replicas: self.replicas,
            clients: self.clients,
            port: self.port,
            scaling: None,
            keeps_responses: self.keeps_responses,
            sampling: self.sampling,
        }
    }

    fn at(pace: Pace, service: Service) -> Self {
        Self::of(&Design::default().with_pace(pace).with_service(service))
    }

    /// A queue with this mean service time in seconds.
    pub fn service_time(seconds: f64) -> Self {
        Self::at(Pace::ServiceTime(seconds), Service::Deterministic)
    }

    /// A link, which serves by size in bytes.
    pub fn link(rate: Mbps) -> Self {
        Self::at(Pace::BitsPerSecond(rate.0 * 1e6), Service::Size)
    }

    /// A queue whose servers the offered traffic would keep busy for this share of the time.
    pub fn utilization(load: f64) -> Self {
        Self::at(Pace::Utilization(load), Service::Deterministic)
    }

    /// A queue in which each arrival holds a server for its own duration.
    pub fn recorded() -> Self {
        Self::at(Pace::Recorded(1.0), Service::Recorded)
    }

    /// Sets the coefficient of variation of lognormal service: its deviation over its mean; 1 by default.
    #[must_use]
    pub fn service_cv(self, service_cv: f64) -> Self {
        Self { service_cv, ..self }
    }

    /// Sets how service times vary.
    #[must_use]
    pub fn service(self, service: Service) -> Self {
        Self { service, ..self }
    }

    /// Bounds the queue to this many places.
    #[must_use]
    pub fn buffer(self, places: u64) -> Self {
        self.room(Buffer::Places(places))
    }

    /// Sets the room in any unit.
    #[must_use]
    pub fn room(self, buffer: Buffer) -> Self {
        Self { buffer, ..self }
    }

    /// Sets the number of servers, which share one line.
    #[must_use]
    pub fn servers(self, servers: usize) -> Self {
        Self { servers, ..self }
    }

    /// Makes it so many replicas behind a balancer, each with its own line, servers and buffer.
    #[must_use]
    pub fn replicas(self, count: usize, balancer: Balancer) -> Self {
        Self { replicas: Replicas { count: Some(count), balancer, ..self.replicas }, ..self }
    }

    /// Has a client give up a try after so many seconds, and try again at once so many times. The server still does
    /// the work of every try.
    #[must_use]
    pub fn timeout(self, seconds: f64, retries: u32) -> Self {
        Self { clients: Clients { timeout: Some(seconds), retries, ..self.clients }, ..self }
    }

    /// Has a caller leave the line after an exponential time with this mean, in seconds.
    #[must_use]
    pub fn patience(self, seconds: f64) -> Self {
        Self { clients: Clients { patience: Some(seconds), ..self.clients }, ..self }
    }

    /// Sets the seed of simulations and of random service times.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { sampling: Sampling { seed, ..self.sampling }, ..self }
    }

    /// Sets the most arrivals that a simulation may use; 10⁸ by default.
    #[must_use]
    pub fn budget(self, arrivals: u64) -> Self {
        Self { sampling: Sampling { budget: arrivals, ..self.sampling }, ..self }
    }

    /// Sets the relative half-width of the 95% intervals at which a simulation stops; 0.02 by default.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { sampling: Sampling { precision, ..self.sampling }, ..self }
    }

    /// Has its outcomes give the response time too: the wait plus the service.
    #[must_use]
    pub fn with_responses(self) -> Self {
        Self { keeps_responses: true, ..self }
    }

    /// Runs a trace through the queue, which starts empty.
    ///
    /// With random service a short trace is run many times, and the outcome is their mean.
    pub fn replay(&self, trace: &Trace) -> Result<Outcome> {
        self.evaluate(Demand::Trace(trace))
    }

    /// The stationary queue of a continuous model, without sampling.
    pub fn solve(&self, model: &Model) -> Result<Outcome> {
        self.design().evaluate_by(Solver::Exact, Demand::Process(model)).map_err(Error::released)
    }

    /// The stationary queue of any process, from independent replications.
    pub fn simulate(&self, process: &dyn Process) -> Result<Outcome> {
        self.design().evaluate_by(Solver::Simulation, Demand::Process(process)).map_err(Error::released)
    }

    /// The queue under any demand, by the best method; the outcome says which.
    pub fn evaluate(&self, demand: Demand) -> Result<Outcome> {
        self.design().evaluate(demand).map_err(Error::released)
    }

    /// The longest service time, and so the least link rate, that meets the target. The queue's own is ignored.
    pub fn least_capacity(&self, demand: Demand, target: Target) -> Result<Sizing> {
        self.least(Dimension::Speed, demand, target)
    }

    /// The fewest places that meet the target for loss. The queue's own buffer is ignored.
    pub fn least_buffer(&self, demand: Demand, target: Target) -> Result<Sizing> {
        self.least(Dimension::Places, demand, target)
    }

    /// The fewest servers that meet the target, each with the queue's service time.
    pub fn fewest_servers(&self, demand: Demand, target: Target) -> Result<Sizing> {
        self.least(Dimension::Servers, demand, target)
    }

    /// The fewest replicas that meet the target, behind the queue's balancer.
    pub fn fewest_replicas(&self, demand: Demand, target: Target) -> Result<Sizing> {
        self.least(Dimension::Replicas, demand, target)
    }

    fn least(&self, dimension: Dimension, demand: Demand, target: Target) -> Result<Sizing> {
        self.design().least(dimension, demand, &target.objective()).map(Sizing::of).map_err(Error::released)
    }

    /// The most sources that the queue can admit, and its outcome with them. `sources(n)` superposes n of them.
    pub fn most_sources<P: Process>(
        &self,
        sources: impl Fn(usize) -> traffic_core::Result<P>,
        target: Target,
    ) -> Result<(usize, Sizing)> {
        let (count, solved) = self.design().most_sources(sources, &target.objective()).map_err(Error::released)?;
        Ok((count, Sizing::of(solved)))
    }
}
