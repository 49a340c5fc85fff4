use std::time::Duration;

use traffic_core::{CountSeries, Model, Process, Seed, Trace, require};

use crate::{Error, Outcome, Result, counts, engine, exact, simulate};

pub(crate) const MOST_SERVERS: usize = 1_000_000;
pub(crate) const MOST_PLACES: u64 = 1_000_000_000_000;
/// Beyond this, the mean of a lognormal law lies in draws too rare for any run.
const MOST_SERVICE_CV: f64 = 20.0;

/// A link rate in megabits per second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mbps(pub f64);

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
    /// Lognormally, with the variation that [`Queue::service_cv`] sets.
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

/// The traffic offered to a queue.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Demand<'a> {
    /// Measured arrivals, which are replayed.
    Trace(&'a Trace),
    /// Measured counts, whose arrivals fall at random within each interval. Dense ones are never expanded.
    Counts(&'a CountSeries),
    /// A model, which is solved exactly where that is possible and quick, and simulated otherwise.
    Process(&'a dyn Process),
}

impl Demand<'_> {
    /// Arrivals per second.
    pub fn rate(&self) -> f64 {
        match self {
            Self::Trace(trace) => trace.rate(),
            Self::Counts(series) => series.rate(),
            Self::Process(process) => process.rate(),
        }
    }

    /// The mean size of an arrival, if there are sizes.
    pub fn mean_size(&self) -> Option<f64> {
        match self {
            Self::Trace(trace) => trace.mean_size(),
            Self::Counts(series) => series.mean_size(),
            Self::Process(process) => process.mean_size(),
        }
    }

    /// The mean duration of an arrival in seconds, if there are durations. A few lone requests that outlast a whole
    /// trace count as long as it is, since each holds only one server.
    pub fn mean_duration(&self) -> Option<f64> {
        match self {
            Self::Trace(trace) => trace.usual_duration(),
            Self::Counts(_) => None,
            Self::Process(process) => process.durations().map(|durations| durations.mean()),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    ServiceTime(f64),
    BitsPerSecond(f64),
    Utilization(f64),
    /// That of the traffic's own durations, times this.
    Recorded(f64),
}

/// A FIFO queue. By default it has one server, deterministic service and no bound.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Queue {
    pub(crate) pace: Pace,
    pub(crate) service: Service,
    pub(crate) service_cv: f64,
    pub(crate) buffer: Buffer,
    pub(crate) servers: usize,
    pub(crate) seed: Seed,
    pub(crate) budget: u64,
    pub(crate) precision: f64,
}

/// A queue whose settings are checked and fixed for some traffic.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Station {
    pub service_time: f64,
    pub service: Service,
    /// The squared coefficient of variation of the service times, where the traffic does not set it.
    pub service_scv: f64,
    /// Unbounded, places or bytes.
    pub buffer: Buffer,
    pub servers: usize,
    pub load: f64,
    pub mean_size: Option<f64>,
    /// Waits beyond this many seconds are counted exactly.
    pub deadline: Option<f64>,
    /// Whether waits are needed. A search for a loss spares dense counts that work.
    pub wants_waits: bool,
    /// The share of the usual random draws that it may use. Parts of the traffic divide those of the whole.
    pub effort: f64,
}

impl Station {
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
        other.rate() * work * self.service_time / self.servers as f64
    }
}

impl Queue {
    /// The largest pool.
    #[doc(hidden)]
    pub const MOST_SERVERS: usize = MOST_SERVERS;

    fn at(pace: Pace, service: Service) -> Self {
        Self {
            pace,
            service,
            service_cv: 1.0,
            buffer: Buffer::Unbounded,
            servers: 1,
            seed: Seed::default(),
            budget: 100_000_000,
            precision: 0.02,
        }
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

    /// Sets the seed of simulations and of random service times.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Sets the most arrivals that a simulation may use; 10⁸ by default.
    #[must_use]
    pub fn budget(self, arrivals: u64) -> Self {
        Self { budget: arrivals, ..self }
    }

    /// Sets the relative half-width of the 95% intervals at which a simulation stops; 0.02 by default.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// The offered load per server.
    #[doc(hidden)]
    pub fn load(&self, demand: Demand) -> Result<f64> {
        Ok(self.station(demand)?.load)
    }

    /// Servers that are `factor` times as fast as this queue's are under the demand, and stay so under any other.
    #[doc(hidden)]
    pub fn faster(&self, factor: f64, demand: Demand) -> Result<Self> {
        let service_time = self.station(demand)?.service_time / factor;
        let pace = match (self.service, demand.mean_size(), demand.mean_duration()) {
            (Service::Size, Some(size), _) => Pace::BitsPerSecond(8.0 * size / service_time),
            (Service::Recorded, _, Some(duration)) => Pace::Recorded(service_time / duration),
            _ => Pace::ServiceTime(service_time),
        };
        Ok(Self { pace, ..*self })
    }

    /// Runs a trace through the queue, which starts empty.
    ///
    /// With random service a short trace is run many times, and the outcome is their mean.
    pub fn replay(&self, trace: &Trace) -> Result<Outcome> {
        Ok(engine::replay(self.station(Demand::Trace(trace))?, trace, self.seed))
    }

    /// The stationary queue of a continuous model, without sampling.
    pub fn solve(&self, model: &Model) -> Result<Outcome> {
        exact::solve(self.stable_station(model)?, model, exact::MOST_WORK)
    }

    /// The stationary queue of any process, from independent replications.
    pub fn simulate(&self, process: &dyn Process) -> Result<Outcome> {
        self.check_simulation()?;
        simulate::run(self, self.stable_station(process)?, process)
    }

    pub(crate) fn check_simulation(&self) -> Result<()> {
        require!(self.budget >= 10_000, "a simulation needs a budget of at least 10000 arrivals");
        require!(self.precision >= 0.0, "the precision must be at or above 0, not {}", self.precision);
        Ok(())
    }

    /// The queue under any demand, by the best method; the outcome says which.
    pub fn evaluate(&self, demand: Demand) -> Result<Outcome> {
        self.evaluate_at(self.station(demand)?, demand)
    }

    pub(crate) fn evaluate_at(&self, station: Station, demand: Demand) -> Result<Outcome> {
        match demand {
            Demand::Trace(trace) => Ok(engine::replay(station, trace, self.seed)),
            Demand::Counts(series) => Ok(counts::evaluate(station, series, self.seed)),
            Demand::Process(process) => match self.solve_quickly(process) {
                Err(Error::NotSolvable(reason)) => {
                    Ok(Outcome { why_simulated: Some(reason), ..self.simulate(process)? })
                }
                solved => solved,
            },
        }
    }

    pub(crate) fn solve_quickly(&self, process: &dyn Process) -> Result<Outcome> {
        let station = self.stable_station(process)?;
        let model =
            process.as_model().ok_or_else(|| Error::NotSolvable("the source is not a Markov model".to_owned()))?;
        exact::solve(station, model, exact::QUICK_WORK)
    }

    fn stable_station(&self, process: &dyn Process) -> Result<Station> {
        let station = self.station(Demand::Process(process))?;
        if station.buffer == Buffer::Unbounded && station.load >= 1.0 - 1e-12 {
            Err(Error::Unstable(station.load))
        } else {
            Ok(station)
        }
    }

    pub(crate) fn station(&self, demand: Demand) -> Result<Station> {
        let (rate, mean_size) = (demand.rate(), demand.mean_size());
        let servers = self.servers as f64;
        require!(
            (1..=MOST_SERVERS).contains(&self.servers),
            "there must be 1 to {MOST_SERVERS} servers, not {servers}"
        );
        let by_size = self.service == Service::Size
            || matches!(self.pace, Pace::BitsPerSecond(_))
            || matches!(self.buffer, Buffer::Bytes(_));
        require!(
            !by_size || mean_size.is_some_and(|size| size > 0.0),
            "a link rate, service by size and a buffer in bytes need sizes, and this traffic has none; give a service time or a utilization"
        );
        let recorded = matches!(self.pace, Pace::Recorded(_)) || self.service == Service::Recorded;
        let mean_duration = if recorded { demand.mean_duration().unwrap_or(0.0) } else { 0.0 };
        require!(
            !recorded || mean_duration > 0.0,
            "recorded service needs durations, and this traffic has none; give a service time, and lognormal service if it varies"
        );
        let (name, value, service_time) = match self.pace {
            Pace::Recorded(stretch) => ("mean duration", mean_duration, stretch * mean_duration),
            Pace::ServiceTime(seconds) => ("service time", seconds, seconds),
            Pace::BitsPerSecond(bits) => ("link rate", bits, 8.0 * mean_size.unwrap_or(0.0) / bits),
            Pace::Utilization(load) => {
                require!(rate > 0.0, "the traffic spans no time, so it has no rate; give a service time");
                ("utilization", load, load * servers / rate)
            }
        };
        require!(service_time > 1e-200 && service_time < 1e200, "the {name} must be above 0 and finite, not {value}");
        let service_scv = match self.service {
            Service::Exponential => 1.0,
            Service::Lognormal => {
                let cv = self.service_cv;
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
            service: self.service,
            service_scv,
            buffer: self.checked_buffer(service_time, mean_size)?,
            servers: self.servers,
            load: rate * service_time / servers,
            mean_size,
            deadline: None,
            wants_waits: true,
            effort: 1.0,
        })
    }

    /// The buffer in places or in bytes.
    fn checked_buffer(&self, service_time: f64, mean_size: Option<f64>) -> Result<Buffer> {
        let servers = self.servers as u64;
        match self.buffer {
            Buffer::Unbounded => {}
            Buffer::ServersOnly => return Ok(Buffer::Places(servers)),
            Buffer::Time(time) => {
                // The slack keeps a whole number of services whole.
                let services = time.as_secs_f64() * servers as f64 / service_time * (1.0 + 1e-9);
                return Ok(match mean_size {
                    Some(size) if self.service == Service::Size => Buffer::Bytes(((services * size) as u64).max(1)),
                    _ => Buffer::Places((services as u64).clamp(servers, MOST_PLACES)),
                });
            }
            Buffer::Places(places) => {
                require!(
                    places >= servers,
                    "the buffer counts the places in service, so it must be at least {servers}"
                );
                require!(
                    places <= MOST_PLACES,
                    "a buffer of {places} places is above the limit of {MOST_PLACES}; leave it unbounded"
                );
            }
            Buffer::Bytes(bytes) => {
                require!(bytes > 0, "the buffer must hold at least one byte");
            }
        }
        Ok(self.buffer)
    }
}
