//! A design as the methods take it: checked, and with every setting fixed for some traffic.

use traffic_core::{Process, message, require};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, MOST_PLACES, MOST_SERVERS, Pace, Service};
use crate::describe::objective::{Delay, Limit, Objective};
use crate::describe::pool::{Balancer, Clients, Replicas};
use crate::describe::port::Port;
use crate::describe::scaling::Member;
use crate::error::{Error, Result};

/// A departure within this share of a service time after an arrival counts as simultaneous: rounding must not
/// decide whether the last of a batch fits.
pub(crate) const SIMULTANEOUS: f64 = 1e-9;
/// Beyond this, the mean of a lognormal law lies in draws too rare for any run.
const MOST_SERVICE_CV: f64 = 20.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Station {
    pub service_time: f64,
    pub service: Service,
    /// The squared coefficient of variation of the service times, where the traffic does not set it.
    pub service_scv: f64,
    /// Unbounded, places or bytes.
    pub buffer: Buffer,
    /// Of each replica, as the buffer is.
    pub servers: usize,
    /// Those that serve.
    pub replicas: usize,
    pub balancer: Balancer,
    pub clients: Clients,
    pub port: Port,
    pub is_policer: bool,
    /// If the size changes. The servers or the replicas are then the most.
    pub varies: Option<Varies>,
    /// The seconds of the windows that are counted apart.
    pub window: Option<f64>,
    pub load: f64,
    pub mean_size: Option<f64>,
    /// For each delay: those beyond this many seconds are counted exactly.
    pub deadlines: [Option<f64>; Delay::ALL.len()],
    /// Whether waits are needed. A search for a loss spares dense counts that work.
    pub wants_waits: bool,
    pub wants_responses: bool,
    /// The share of the usual random draws that it may use. Parts of the traffic divide those of the whole.
    pub effort: f64,
    /// If only the verdict on an objective is wanted. A method may then stop at a sure miss, and leave out
    /// distributions.
    pub allowed: Option<Allowed>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Varies {
    pub member: Member,
    /// Whether the places are as many as the servers of the moment.
    pub has_no_waiting: bool,
    /// With its spares and zones.
    replicas: Replicas,
}

/// The shares of arrivals that an objective allows to be lost, and to be late by each delay.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allowed {
    pub lost: f64,
    pub late: [f64; Delay::ALL.len()],
}

impl Allowed {
    pub const ALL: Self = Self { lost: 1.0, late: [1.0; Delay::ALL.len()] };

    /// Whether so many lost and late ones are too many among all these arrivals.
    pub fn is_passed_by(self, lost: f64, late: [f64; Delay::ALL.len()], arrivals: f64) -> bool {
        lost > self.lost * arrivals || late.iter().zip(self.late).any(|(&late, share)| late > share * arrivals)
    }
}

impl Station {
    /// The servers of all replicas.
    pub fn workers(&self) -> usize {
        self.servers * self.replicas
    }

    /// Those of so many members that serve, and are not taken as lost.
    pub fn serving(&self, members: usize) -> usize {
        self.varies.map_or(members, |varies| Replicas { count: Some(members), ..varies.replicas }.live())
    }

    /// While so many members serve.
    pub fn at_size(&self, size: usize) -> Self {
        match self.varies {
            Some(Varies { member: Member::Replica, .. }) => Self { replicas: size, ..*self },
            Some(Varies { has_no_waiting: true, .. }) => {
                Self { servers: size, buffer: Buffer::Places(size as u64), ..*self }
            }
            Some(_) => Self { servers: size, ..*self },
            None => *self,
        }
    }

    /// Whether it is one line, whose clients never give up.
    pub fn is_plain(&self) -> bool {
        self.replicas == 1 && !self.clients.give_up()
    }

    /// Whether it takes more than one FIFO line for one class.
    pub fn needs_port(&self, demand: Demand) -> bool {
        self.port != Port::default() || !demand.class_names().is_empty()
    }

    pub fn can_lose(&self) -> bool {
        self.buffer != Buffer::Unbounded || self.clients.give_up()
    }

    /// Whether two runs of one trace differ.
    pub fn has_chance(&self) -> bool {
        matches!(self.service, Service::Exponential | Service::Lognormal)
            || self.replicas > 1 && self.balancer == Balancer::Random
            || self.clients.patience.is_some()
    }

    /// The seconds that a full line takes to drain, with each service at its mean.
    pub fn longest_wait(&self) -> f64 {
        (self.places() - self.servers as f64).max(0.0) * self.service_time / self.servers as f64
    }

    /// Whether a backlog could last for ever: once every try times out, the tries are more than it can serve.
    pub fn can_get_stuck(&self) -> bool {
        self.clients.retries > 0
            && self.load * self.clients.most_tries() >= 1.0
            && self.clients.timeout.is_some_and(|timeout| self.longest_wait() > timeout)
    }

    /// Whether the objective can hold at its load.
    pub fn keeps_up(&self, objective: &Objective) -> bool {
        objective.allows_load(self.load, self.buffer, self.clients.patience.is_some())
    }

    /// Set to count exactly what the objective limits.
    pub fn watching(self, objective: &Objective) -> Self {
        Self {
            deadlines: Delay::ALL.map(|delay| objective.limit(delay).map(|limit| limit.seconds)),
            window: objective.window,
            wants_responses: self.wants_responses || objective.limit(Delay::Response).is_some(),
            ..self
        }
    }

    /// Likewise, and to work out nothing more.
    pub fn watching_only(self, objective: &Objective) -> Self {
        let late = Delay::ALL.map(|delay| objective.limit(delay).map_or(1.0, Limit::allowed));
        let allowed = Some(Allowed { lost: objective.loss.unwrap_or(1.0), late });
        Self { wants_waits: !objective.limits.is_empty(), allowed, ..self.watching(objective) }
    }

    /// All the room in the buffer, and what an arrival of this size takes of it.
    #[inline]
    pub fn room_and_need(&self, size: u32) -> (u64, u64) {
        match self.buffer {
            Buffer::Places(places) => (places, 1),
            Buffer::Bytes(bytes) => (bytes, size.into()),
            _ => (u64::MAX, 0),
        }
    }

    /// The buffer in places, which are of the mean size if it is in bytes.
    pub fn places(&self) -> f64 {
        match self.buffer {
            Buffer::Places(places) => places as f64,
            Buffer::Bytes(bytes) => (bytes as f64 / self.mean_size.unwrap_or(1.0)).max(1.0),
            _ => f64::INFINITY,
        }
    }

    pub fn serves_by_size(&self) -> bool {
        self.service == Service::Size
    }

    /// The load of other traffic.
    pub fn load_of(&self, other: &dyn Process) -> f64 {
        let work = match (other.mean_size(), self.mean_size) {
            (Some(own), Some(usual)) if self.serves_by_size() => own / usual,
            _ => 1.0,
        };
        other.rate() * work * self.service_time / self.workers() as f64
    }
}

impl Design {
    /// The offered load per server.
    pub fn load(&self, demand: Demand) -> Result<f64> {
        Ok(self.station(demand)?.load)
    }

    /// With its buffer in places or in bytes, as it comes to under the demand.
    pub fn with_fixed_room(&self, demand: Demand) -> Result<Self> {
        Ok(if let Buffer::Time(_) = self.room() { self.with_room(self.station(demand)?.buffer) } else { self.clone() })
    }

    /// Servers that are `factor` times as fast as this design's are under the demand, and stay so under any other.
    pub fn faster(&self, factor: f64, demand: Demand) -> Result<Self> {
        let service_time = self.station(demand)?.service_time / factor;
        Ok(self.with_pace(match (self.service(), demand.mean_size(), demand.mean_duration()) {
            (Service::Size, Some(size), _) => Pace::BitsPerSecond(8.0 * size / service_time),
            (Service::Recorded, _, Some(duration)) => Pace::Recorded(service_time / duration),
            _ => Pace::ServiceTime(service_time),
        }))
    }

    pub(crate) fn station(&self, demand: Demand) -> Result<Station> {
        let (rate, mean_size) = (demand.rate(), demand.mean_size());
        self.replicas.check()?;
        self.clients.check()?;
        let servers = self.servers() as f64 * self.replicas.live() as f64;
        require!(
            (1.0..=MOST_SERVERS as f64).contains(&servers),
            "there must be 1 to {MOST_SERVERS} servers, not {servers}"
        );
        let by_size = self.service() == Service::Size
            || matches!(self.pace(), Pace::BitsPerSecond(_))
            || matches!(self.room(), Buffer::Bytes(_));
        if by_size && !mean_size.is_some_and(|size| size > 0.0) {
            let problem = message!(
                "needs_sizes",
                "a link rate, service by size and a buffer in bytes need sizes, and this traffic has none"
            );
            return Err(Error::invalid(problem.with_remedy("give a service time or a utilization")));
        }
        self.check_port(demand)?;
        let recorded = matches!(self.pace(), Pace::Recorded(_)) || self.service() == Service::Recorded;
        let mean_duration = if recorded { demand.mean_duration().unwrap_or(0.0) } else { 0.0 };
        if recorded && mean_duration == 0.0 {
            let problem = message!("needs_durations", "recorded service needs durations, and this traffic has none");
            return Err(Error::invalid(problem.with_remedy("give a service time, and lognormal service if it varies")));
        }
        let (name, value, service_time) = match self.pace() {
            Pace::Recorded(stretch) => ("mean duration", mean_duration, stretch * mean_duration),
            Pace::ServiceTime(seconds) => ("service time", seconds, seconds),
            Pace::BitsPerSecond(bits) => ("link rate", bits, 8.0 * mean_size.unwrap_or(0.0) / bits),
            Pace::Utilization(load) if rate > 0.0 => ("utilization", load, load * servers / rate),
            Pace::Utilization(_) => {
                let problem = message!("no_rate", "the traffic spans no time, so it has no rate");
                return Err(Error::invalid(problem.with_remedy("give a service time")));
            }
        };
        require!(service_time > 1e-200 && service_time < 1e200, "the {name} must be above 0 and finite, not {value}");
        let service_scv = match self.service() {
            Service::Exponential => 1.0,
            Service::Lognormal => {
                let cv = self.service_cv.unwrap_or(1.0);
                require!(
                    (0.0..=MOST_SERVICE_CV).contains(&cv),
                    "the variation of service must be 0 to {MOST_SERVICE_CV}, not {cv}"
                );
                cv * cv
            }
            _ => 0.0,
        };
        Ok(Station {
            service_time,
            service: self.service(),
            service_scv,
            buffer: self.checked_buffer(service_time, mean_size)?,
            servers: self.servers(),
            replicas: self.replicas.live(),
            balancer: self.replicas.balancer,
            clients: self.clients,
            port: self.port,
            is_policer: self.is_policer(),
            varies: self.scaling.as_ref().map(|scaling| Varies {
                member: scaling.member(),
                has_no_waiting: self.room() == Buffer::ServersOnly,
                replicas: self.replicas,
            }),
            window: None,
            load: rate * service_time / servers,
            mean_size,
            deadlines: Default::default(),
            wants_waits: true,
            wants_responses: self.keeps_responses,
            effort: 1.0,
            allowed: None,
        })
    }

    /// The buffer in places or in bytes.
    fn checked_buffer(&self, service_time: f64, mean_size: Option<f64>) -> Result<Buffer> {
        let servers = self.servers() as u64;
        match self.room() {
            Buffer::Unbounded => {}
            Buffer::ServersOnly => return Ok(Buffer::Places(servers)),
            Buffer::Time(time) => {
                // The slack keeps a whole number of services whole.
                let services = time.as_secs_f64() * servers as f64 / service_time * (1.0 + 1e-9);
                return Ok(match mean_size {
                    Some(size) if self.service() == Service::Size => Buffer::Bytes(((services * size) as u64).max(1)),
                    _ => Buffer::Places((services as u64).clamp(servers, MOST_PLACES)),
                });
            }
            Buffer::Places(places) => {
                require!(
                    places >= servers,
                    "the buffer counts the arrivals in service too, so it must be at least {servers}"
                );
                if places > MOST_PLACES {
                    let problem = message!(
                        "buffer_too_large",
                        "a buffer of {places} arrivals is above the limit of {limit}",
                        places,
                        limit = MOST_PLACES
                    );
                    return Err(Error::invalid(problem.with_remedy("leave it unbounded")));
                }
            }
            Buffer::Bytes(bytes) => {
                require!(bytes > 0, "the buffer must hold at least one byte");
            }
        }
        Ok(self.room())
    }
}
