//! The FIFO recursion, which is the fast path of replay and of simulation.
//!
//! In one FIFO line an arrival's fate is known when it comes, so it needs no calendar of events.

use traffic_core::numerics::{Generator, snap_to_nanos};
use traffic_core::{NANOS_PER_SECOND, Seed, Trace};

use crate::describe::design::{Buffer, Service};
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::measure::outcome::{Method, Outcome};
use crate::measure::tally::Tally;
use crate::methods::agenda::{Agenda, Pool};
use crate::methods::feature::{Feature, Support};
use crate::methods::law::Law;

/// With random service or random places in an interval, short traffic is replayed until about this many are drawn,
const DRAWS_WANTED: f64 = 1e6;
/// but no more often than this. One lucky draw must not decide a size.
const MOST_REPLAYS: u64 = 200;
/// After so many service times the clock restarts in an empty system, which keeps its precision over any span.
pub(crate) const RESTART_AFTER: f64 = 1e6;

pub(crate) struct Recursion {
    station: Station,
    law: Law,
    /// In the unit of the gaps.
    service_time: f64,
    /// With one server: the work ahead of a new arrival.
    backlog: f64,
    now: f64,
    pool: Pool,
    /// Of those in the system, if the buffer is bounded; and the room that they take.
    departures: Agenda,
    taken: u64,
    generator: Generator,
    /// What each arrival counts for.
    pub weight: f64,
    pub tally: Tally,
}

impl Recursion {
    /// An empty system that keeps time in seconds.
    pub fn new(station: Station, law: Law, seed: Seed) -> Self {
        let equal = station.service == Service::Deterministic;
        Self {
            station,
            law,
            service_time: station.service_time,
            backlog: 0.0,
            now: 0.0,
            pool: Pool::new(vec![0.0; station.servers], equal),
            departures: Agenda::new(equal || station.servers == 1),
            taken: 0,
            generator: seed.generator(),
            weight: 1.0,
            tally: Tally::new(station, 1.0),
        }
    }

    /// Starts a new pool with its mean number of services in progress. From empty, it would take the longest
    /// service time to fill.
    pub fn fill_pool(&mut self) {
        let Station { servers, load, mean_size, .. } = self.station;
        if servers == 1 {
            return;
        }
        let (room, each) = self.station.room_and_need(mean_size.unwrap_or(0.0) as u32);
        let busy = ((load.min(1.0) * servers as f64) as u64).min(room / each.max(1)) as usize;
        let mut free_at = vec![0.0; servers - busy];
        free_at.extend((0..busy).map(|_| self.service_time * self.law.draw_residual(&mut self.generator)));
        free_at.sort_by(f64::total_cmp);
        if each > 0 {
            for &time in &free_at[servers - busy..] {
                self.departures.add(time, each);
                self.taken += each;
            }
        }
        self.pool = Pool::new(free_at, matches!(self.pool, Pool::InTurn(..)));
    }

    /// The wait of an arrival that came now.
    pub fn wait_ahead(&self) -> f64 {
        if self.station.servers == 1 { self.backlog } else { (self.pool.first_free() - self.now).max(0.0) }
    }

    /// Lets time pass without an arrival.
    #[inline]
    pub fn idle(&mut self, time: f64) {
        self.now += time;
        self.backlog = if self.backlog > time { self.backlog - time } else { 0.0 };
    }

    /// `sizes` is empty, or has one entry per gap.
    pub fn run(&mut self, gaps: impl ExactSizeIterator<Item = f64>, sizes: &[u32]) {
        self.offer(gaps.len(), sizes);
        match (self.station.servers, self.station.service, self.station.buffer) {
            (1, Service::Deterministic, Buffer::Unbounded) => self.lindley(gaps, sizes, f64::INFINITY),
            (1, Service::Deterministic, Buffer::Places(places)) => self.lindley(gaps, sizes, places as f64),
            (1, ..) if let (Law::BySize(mean), None) = (&self.law, &self.tally.levels) => {
                let (service_time, mean) = (self.service_time, *mean);
                self.link(gaps, sizes, |size| service_time * (f64::from(size) / mean));
            }
            _ => {
                for (index, gap) in gaps.enumerate() {
                    let size = sizes.get(index).copied().unwrap_or(0);
                    // Drawn even if the arrival is lost, so that queues compared under one seed see the same work.
                    let service_time = self.service_time * self.law.draw(size, &mut self.generator);
                    self.arrive(gap, size, service_time);
                }
            }
        }
    }

    /// Like [`Self::run`], with each arrival's own service time.
    pub fn run_recorded(
        &mut self,
        gaps: impl ExactSizeIterator<Item = f64>,
        sizes: &[u32],
        times: impl Iterator<Item = f64>,
    ) {
        self.offer(gaps.len(), sizes);
        for (index, (gap, service_time)) in gaps.zip(times).enumerate() {
            self.arrive(gap, sizes.get(index).copied().unwrap_or(0), service_time);
        }
    }

    fn offer(&mut self, arrivals: usize, sizes: &[u32]) {
        traffic_core::interrupt::checkpoint();
        let size = sizes.iter().map(|&size| u64::from(size)).sum::<u64>();
        self.tally.offer(arrivals as u64, size as f64, self.weight);
    }

    /// With equal service times the backlog alone tells how many places are taken.
    fn lindley(&mut self, gaps: impl Iterator<Item = f64>, sizes: &[u32], places: f64) {
        match self.tally.responses.take() {
            Some(mut responses) => {
                let (service_time, weight) = (self.service_time, self.weight);
                self.lindley_telling(gaps, sizes, places, |wait| responses.add(wait + service_time, weight));
                self.tally.responses = Some(responses);
            }
            None => self.lindley_telling(gaps, sizes, places, |_| {}),
        }
    }

    fn lindley_telling(
        &mut self,
        gaps: impl Iterator<Item = f64>,
        sizes: &[u32],
        places: f64,
        mut on_wait: impl FnMut(f64),
    ) {
        let (service_time, limit) = (self.service_time, (places - 1.0 + SIMULTANEOUS) * self.service_time);
        let (tally, weight, speed) = (&mut self.tally, self.weight, service_time.recip());
        // The sums stay in registers, which keeps replay near the speed of a bare loop.
        let (mut backlog, mut total, mut late) = (self.backlog, 0.0, 0u64);
        for (index, gap) in gaps.enumerate() {
            let wait = if backlog > gap { backlog - gap } else { 0.0 };
            if let Some(levels) = &mut tally.levels {
                levels.add(((wait * speed + (2.0 - SIMULTANEOUS)) as i64) as f64, weight);
            }
            if wait <= limit {
                tally.waits.histogram.add(wait, weight);
                on_wait(wait);
                late += u64::from(wait > tally.waits.deadline);
                (backlog, total) = (wait + service_time, total + wait);
            } else {
                backlog = wait;
                tally.lose(sizes.get(index).map_or(0.0, |&size| size.into()), weight);
            }
        }
        self.backlog = backlog;
        tally.waits.sum += weight * total;
        tally.waits.late += weight * late as f64;
    }

    /// [`Self::arrive`] for one server that serves by size, with the state in registers.
    #[inline(never)]
    fn link(&mut self, gaps: impl Iterator<Item = f64>, sizes: &[u32], work_of: impl Fn(u32) -> f64) {
        let (station, weight) = (self.station, self.weight);
        let (slack, restart) = (SIMULTANEOUS * self.service_time, RESTART_AFTER * self.service_time);
        let (mut now, mut backlog, mut taken) = (self.now, self.backlog, self.taken);
        for (index, gap) in gaps.enumerate() {
            (now, backlog) = (now + gap, drained(backlog, gap));
            if now > restart && backlog == 0.0 {
                std::hint::cold_path();
                (now, taken, self.departures) = (0.0, 0, Agenda::new(true));
            }
            let size = sizes.get(index).copied().unwrap_or(0);
            let (room, needed) = station.room_and_need(size);
            if needed > room - taken {
                taken -= self.departures.take_overdue(now + slack);
                if needed > room - taken {
                    self.tally.lose(size.into(), weight);
                    continue;
                }
            }
            let work = work_of(size);
            self.tally.accept(backlog, work, weight);
            backlog += work;
            if needed > 0 {
                taken += needed;
                self.departures.add(now + backlog, needed);
            }
        }
        (self.now, self.backlog, self.taken) = (now, backlog, taken);
    }

    #[inline(always)]
    fn arrive(&mut self, gap: f64, size: u32, service_time: f64) {
        self.idle(gap);
        let (room, needed) = self.station.room_and_need(size);
        if self.station.servers == 1 && self.tally.levels.is_none() {
            self.release_if_full(room, needed);
        } else {
            self.release();
        }
        if let Some(levels) = &mut self.tally.levels {
            levels.add((self.taken + needed) as f64, self.weight);
        }
        if needed > room - self.taken {
            return self.tally.lose(size.into(), self.weight);
        }
        let wait = self.wait_ahead();
        let departure = if self.station.servers == 1 {
            self.backlog += service_time;
            self.now + self.backlog
        } else {
            let departure = self.pool.first_free().max(self.now) + service_time;
            self.pool.occupy_first(departure);
            departure
        };
        if needed > 0 {
            self.taken += needed;
            self.departures.add(departure, needed);
        }
        self.tally.accept(wait, service_time, self.weight);
    }

    #[inline]
    fn release_if_full(&mut self, room: u64, needed: u64) {
        if self.now > RESTART_AFTER * self.service_time && self.backlog == 0.0 {
            (self.now, self.taken, self.departures) = (0.0, 0, Agenda::new(true));
        }
        if needed > room - self.taken {
            self.taken -= self.departures.take_overdue(self.now + SIMULTANEOUS * self.service_time);
        }
    }

    #[inline]
    fn release(&mut self) {
        self.taken -= self.departures.take_due(self.now + SIMULTANEOUS * self.service_time);
        let is_empty =
            self.taken == 0 && (self.station.servers == 1 || matches!(self.station.buffer, Buffer::Places(_)));
        if is_empty && self.now > RESTART_AFTER * self.service_time {
            self.now = 0.0;
            if self.station.servers > 1 {
                self.pool = Pool::new(vec![0.0; self.station.servers], matches!(self.pool, Pool::InTurn(..)));
            }
        }
    }
}

/// The work that is left after a gap.
#[inline(always)]
pub(crate) fn drained(work: f64, gap: f64) -> f64 {
    let left = work - gap;
    if left > 0.0 { left } else { 0.0 }
}

pub(crate) fn supports(feature: Feature) -> Support {
    match feature {
        Feature::Counts => Err("counts have no single arrivals to replay"),
        Feature::ContinuousModel | Feature::SteppedModel | Feature::OtherSource => Err("a model is not a trace"),
        Feature::Replicas | Feature::Timeouts | Feature::Patience => {
            Err("it is for one line whose clients never give up")
        }
        Feature::CorrelatedService => Err("a model is not a trace"),
        Feature::Port => Err("it is for one class in one FIFO line"),
        Feature::Windows | Feature::Scaling => Err("it keeps no account of when arrivals came"),
        Feature::Trace | Feature::Places | Feature::Bytes | Feature::SeveralServers | Feature::Responses => Ok(()),
        Feature::Service(
            Service::Deterministic | Service::Exponential | Service::Lognormal | Service::Size | Service::Recorded,
        ) => Ok(()),
    }
}

/// How often traffic of this many arrivals is run, if each run has random draws of its own.
pub(crate) fn replays(station: Station, arrivals: u64) -> u64 {
    ((station.effort * DRAWS_WANTED) as u64 / arrivals.max(1)).clamp(1, MOST_REPLAYS)
}

pub(crate) fn replay(station: Station, trace: &Trace, seed: Seed) -> Outcome {
    tally_of(station, trace, seed).outcome(Method::Replay, station, trace.arrivals() as u64)
}

/// Time is kept in nanoseconds, in which whole numbers add exactly.
pub(crate) fn tally_of(station: Station, trace: &Trace, seed: Seed) -> Tally {
    let (times, sizes) = (trace.times_nanos(), trace.sizes().unwrap_or(&[]));
    let gaps = || times.windows(2).map(|pair| (pair[1] - pair[0]) as f64);
    let (first_size, sizes) = sizes.split_at(sizes.len().min(1));
    let recorded = trace.durations_nanos().filter(|_| station.service == Service::Recorded);
    let mut tally = Tally::new(station, 1.0 / NANOS_PER_SECOND);
    let is_random = matches!(station.service, Service::Exponential | Service::Lognormal);
    for run in 0..if is_random { replays(station, times.len() as u64) } else { 1 } {
        let empty = Recursion::new(station, Law::of(station), if run == 0 { seed } else { seed.derive(run) });
        let mut engine = Recursion { service_time: snap_to_nanos(station.service_time), tally, ..empty };
        if let Some(durations) = recorded {
            let stretch = trace.usual_duration().map_or(1.0, |mean| station.service_time / mean);
            let own = || durations.iter().map(|&nanos| nanos as f64 * stretch);
            engine.run_recorded(std::iter::once(0.0), first_size, own());
            engine.run_recorded(gaps(), sizes, own().skip(1));
        } else {
            engine.run(std::iter::once(0.0), first_size);
            engine.run(gaps(), sizes);
        }
        tally = engine.tally;
    }
    tally
}
