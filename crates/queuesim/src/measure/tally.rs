//! What happened to the arrivals of a run. An arrival may stand for several, so every total is a weight.

use crate::describe::design::Service;
use crate::describe::objective::Delay;
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::measure::outcome::{Lateness, Method, Outcome};
use crate::measure::responses::{Responses, ServiceTimes};
use crate::measure::waits::Histogram;

/// One delay of the accepted arrivals.
#[derive(Debug, Clone)]
pub(crate) struct Delays {
    pub sum: f64,
    /// Those beyond the deadline. They are counted apart, because delays may sit exactly on it.
    pub late: f64,
    pub deadline: f64,
    pub histogram: Histogram,
}

impl Delays {
    fn new(station: Station, delay: Delay, unit: f64) -> Self {
        let deadline = station.deadlines[delay as usize].unwrap_or(f64::INFINITY) + SIMULTANEOUS * station.service_time;
        Self { sum: 0.0, late: 0.0, deadline: deadline / unit, histogram: Histogram::new(station.service_time / unit) }
    }

    #[inline(always)]
    pub fn add(&mut self, delay: f64, weight: f64) {
        self.sum += weight * delay;
        self.late += if delay > self.deadline { weight } else { 0.0 };
        self.histogram.add(delay, weight);
    }

    fn merge(&mut self, other: &Self) {
        self.sum += other.sum;
        self.late += other.late;
        self.histogram.merge(&other.histogram);
    }

    /// `kept` and `theirs` bring its own totals and the other's to the arrivals that are now accepted.
    fn worsen(&mut self, other: &Self, [kept, theirs]: [f64; 2], say: f64) {
        self.sum = (kept * self.sum).max(theirs * other.sum);
        self.late = (kept * self.late).max(theirs * other.late);
        self.histogram.raise_tail(&other.histogram, say);
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Tally {
    pub arrivals: f64,
    pub lost: f64,
    /// Those of the lost that gave up. They count as late too, or a pool could meet any limit by being slow enough.
    pub gone: f64,
    /// The tries after each request's first.
    pub retries: f64,
    /// Whether the run ended in a backlog that its retries would keep up for ever.
    pub is_stuck: bool,
    pub size: f64,
    pub lost_size: f64,
    pub waits: Delays,
    /// If the station wants them, and they are not left to `service`.
    pub responses: Option<Delays>,
    /// The law that is added to the waits, where no service is counted for each arrival.
    pub service: Option<ServiceTimes>,
    /// The room that each arrival needed, its own included, if that is kept.
    pub levels: Option<Histogram>,
    /// The arrivals that were really run, and the most that one of them stood for.
    pub run: u64,
    pub heaviest: f64,
    /// The seconds in the unit of the waits.
    unit: f64,
}

impl Tally {
    pub fn new(station: Station, unit: f64) -> Self {
        // A constant service only shifts the waits, which spares a second histogram unless a deadline must be counted.
        let is_shift =
            station.service == Service::Deterministic && station.deadlines[Delay::Response as usize].is_none();
        Self {
            arrivals: 0.0,
            lost: 0.0,
            gone: 0.0,
            retries: 0.0,
            is_stuck: false,
            size: 0.0,
            lost_size: 0.0,
            waits: Delays::new(station, Delay::Wait, unit),
            responses: (station.wants_responses && !is_shift).then(|| Delays::new(station, Delay::Response, unit)),
            service: (station.wants_responses && is_shift)
                .then(|| ServiceTimes::Listed(vec![(station.service_time, 1.0)])),
            levels: None,
            run: 0,
            heaviest: 0.0,
            unit,
        }
    }

    pub fn offer(&mut self, arrivals: u64, size: f64, weight: f64) {
        self.arrivals += weight * arrivals as f64;
        self.size += weight * size;
        self.run += arrivals;
        self.heaviest = self.heaviest.max(weight);
    }

    #[inline(always)]
    pub fn accept(&mut self, wait: f64, service: f64, weight: f64) {
        self.waits.add(wait, weight);
        if let Some(responses) = &mut self.responses {
            responses.add(wait + service, weight);
        }
    }

    #[inline(always)]
    pub fn lose(&mut self, size: f64, weight: f64) {
        self.lost += weight;
        self.lost_size += weight * size;
    }

    #[inline(always)]
    pub fn give_up(&mut self, size: f64, weight: f64) {
        self.lose(size, weight);
        self.gone += weight;
    }

    /// In the unit of the waits; infinite if there is none.
    pub fn deadline(&self, delay: Delay) -> f64 {
        match delay {
            Delay::Wait => self.waits.deadline,
            Delay::Response => self.responses.as_ref().map_or(f64::INFINITY, |responses| responses.deadline),
        }
    }

    /// Counts an accepted arrival against the deadlines, and in nothing else.
    pub fn count_late(&mut self, wait: f64, service: f64) {
        self.waits.late += f64::from(wait > self.waits.deadline);
        if let Some(responses) = &mut self.responses {
            responses.late += f64::from(wait + service > responses.deadline);
        }
    }

    /// The time is in the unit of the waits.
    pub fn is_late_response(&self, time: f64) -> bool {
        self.responses.as_ref().is_some_and(|responses| time > responses.deadline)
    }

    /// Whether the station wants only a verdict, and no more can change that among so many arrivals in all.
    pub fn is_sure_miss(&self, station: &Station, arrivals: f64) -> bool {
        let late = [Some(&self.waits), self.responses.as_ref()].map(|own| own.map_or(0.0, |own| own.late) + self.gone);
        station.allowed.is_some_and(|allowed| allowed.is_passed_by(self.lost, late, arrivals))
    }

    pub fn accepted(&self) -> f64 {
        self.arrivals - self.lost
    }

    pub fn merge(&mut self, other: &Self) {
        self.arrivals += other.arrivals;
        self.lost += other.lost;
        self.gone += other.gone;
        self.retries += other.retries;
        self.is_stuck |= other.is_stuck;
        self.size += other.size;
        self.lost_size += other.lost_size;
        self.run += other.run;
        self.heaviest = self.heaviest.max(other.heaviest);
        self.waits.merge(&other.waits);
        if let (Some(own), Some(theirs)) = (&mut self.responses, &other.responses) {
            own.merge(theirs);
        }
        if let Some(service) = &other.service {
            self.add_service(service.clone());
        }
        if let Some(levels) = &other.levels {
            self.levels.get_or_insert_with(|| Histogram::new(1.0)).merge(levels);
        }
    }

    /// Raises each share and mean to `say` times the other's, where that is higher.
    pub fn worsen(&mut self, other: &Self, say: f64) {
        let scale = |own: f64, others: f64| if others > 0.0 { say * own / others } else { 0.0 };
        let accepted = self.accepted();
        self.lost = self.lost.max(other.lost * scale(self.arrivals, other.arrivals));
        self.gone = self.gone.max(other.gone * scale(self.arrivals, other.arrivals));
        self.retries = self.retries.max(other.retries * scale(self.arrivals, other.arrivals));
        self.is_stuck |= other.is_stuck;
        self.lost_size = self.lost_size.max(other.lost_size * scale(self.size, other.size));
        let kept = if accepted > 0.0 { self.accepted() / accepted } else { 0.0 };
        let theirs = scale(self.accepted(), other.accepted());
        self.waits.worsen(&other.waits, [kept, theirs], say);
        if let (Some(own), Some(others)) = (&mut self.responses, &other.responses) {
            own.worsen(others, [kept, theirs], say);
        }
    }

    /// From here on, a response is a wait plus an independent draw from this law.
    pub fn add_service(&mut self, service: ServiceTimes) {
        (self.responses, self.service) = (None, Some(service));
    }

    fn per_accepted(&self, total: f64) -> f64 {
        share(total, self.accepted())
    }

    fn responses(&self) -> Option<Responses> {
        let mean = |delays: &Delays| self.per_accepted(delays.sum * self.unit);
        match (&self.responses, &self.service) {
            (Some(own), _) => Some(Responses::counted(mean(own), own.histogram.waits(self.unit))),
            (None, Some(service)) => {
                Some(Responses::sum(mean(&self.waits), &self.waits.histogram.waits(self.unit), service.clone()))
            }
            (None, None) => None,
        }
    }

    /// The arrivals that gave up or whose delay was beyond the station's deadline, which is this many seconds; and
    /// those that they are a share of.
    pub fn late_among(&self, delay: Delay, deadline: f64) -> (f64, f64) {
        let late = match (delay, &self.responses) {
            (Delay::Wait, _) => self.waits.late,
            (Delay::Response, Some(responses)) => responses.late,
            (Delay::Response, None) => self.accepted() * self.responses().map_or(1.0, |own| own.tail(deadline)),
        };
        (late + self.gone, self.accepted() + self.gone)
    }

    /// `arrivals` is the number to report as offered.
    pub fn outcome(&self, method: Method, station: Station, arrivals: u64) -> Outcome {
        let (loss, mean_wait) = (share(self.lost, self.arrivals), self.per_accepted(self.waits.sum * self.unit));
        let lateness = |delay: Delay| {
            let deadline = station.deadlines[delay as usize]?;
            let (late, among) = self.late_among(delay, deadline);
            let share = share(late, among);
            Some(Lateness { delay, deadline, share, interval: [share; 2] })
        };
        let (gone, clients) = (share(self.gone, self.arrivals), station.clients);
        Outcome {
            gone,
            abandoned: clients.patience.map(|_| gone),
            attempts: clients.timeout.map(|_| 1.0 + share(self.retries, self.arrivals)),
            recovers: (clients.retries > 0).then_some(!self.is_stuck),
            arrivals: Some(arrivals),
            lost: Some((loss * arrivals as f64).round() as u64),
            byte_loss: (self.size > 0.0).then(|| self.lost_size / self.size),
            lateness: Delay::ALL.into_iter().filter_map(lateness).collect(),
            responses: self.responses(),
            ..Outcome::new(method, station, loss, mean_wait, self.waits.histogram.waits(self.unit))
        }
    }
}

fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}
