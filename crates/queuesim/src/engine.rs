//! Runs arrivals through a station, for replay and for simulation.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rand::RngExt;
use rand_distr::Exp1;
use traffic_core::numerics::{Generator, snap_to_nanos};
use traffic_core::{NANOS_PER_SECOND, Seed, Trace};

use crate::queue::Station;
use crate::waits::Histogram;
use crate::{Buffer, Method, Outcome, Service};

/// A departure within this share of a service time after an arrival counts as simultaneous: rounding must not
/// decide whether the last of a batch fits.
pub(crate) const SIMULTANEOUS: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(crate) struct Tally {
    pub arrivals: u64,
    pub lost: u64,
    pub size: u64,
    pub lost_size: u64,
    pub wait: f64,
    pub histogram: Histogram,
}

impl Tally {
    pub fn new(service_time: f64) -> Self {
        Self { arrivals: 0, lost: 0, size: 0, lost_size: 0, wait: 0.0, histogram: Histogram::new(service_time) }
    }

    pub fn merge(&mut self, other: &Self) {
        self.arrivals += other.arrivals;
        self.lost += other.lost;
        self.size += other.size;
        self.lost_size += other.lost_size;
        self.wait += other.wait;
        self.histogram.merge(&other.histogram);
    }

    /// `unit` is the length in seconds of the unit in which time was kept.
    pub fn outcome(&self, method: Method, station: Station, unit: f64) -> Outcome {
        let mean_wait = self.wait * unit / (self.arrivals - self.lost).max(1) as f64;
        Outcome {
            arrivals: Some(self.arrivals),
            lost: Some(self.lost),
            byte_loss: (self.size > 0).then(|| self.lost_size as f64 / self.size as f64),
            ..Outcome::new(
                method,
                station,
                self.lost as f64 / self.arrivals.max(1) as f64,
                mean_wait,
                self.histogram.waits(unit),
            )
        }
    }
}

/// Times in the heaps are kept as bits: those of non-negative floats order as the floats do.
pub(crate) struct Engine {
    station: Station,
    /// In the unit of the gaps.
    service_time: f64,
    /// With one server: the work ahead of a new arrival.
    backlog: f64,
    now: f64,
    /// With several servers: when each of those that have been used is next free.
    free_at: BinaryHeap<Reverse<u64>>,
    /// Those in the system, with their departures and the room that they take. One server keeps them in order.
    in_order: VecDeque<(f64, u64)>,
    in_any_order: BinaryHeap<Reverse<(u64, u64)>>,
    taken: u64,
    generator: Generator,
    pub tally: Tally,
}

impl Engine {
    pub fn new(station: Station, service_time: f64, seed: Seed) -> Self {
        let (free_at, in_order, in_any_order) = Default::default();
        let (generator, tally) = (seed.generator(), Tally::new(service_time));
        Self {
            station,
            service_time,
            backlog: 0.0,
            now: 0.0,
            free_at,
            in_order,
            in_any_order,
            taken: 0,
            generator,
            tally,
        }
    }

    /// `sizes` is empty, or has one entry per gap.
    pub fn run(&mut self, gaps: impl ExactSizeIterator<Item = f64>, sizes: &[u32]) {
        self.tally.arrivals += gaps.len() as u64;
        self.tally.size += sizes.iter().map(|&size| u64::from(size)).sum::<u64>();
        match (self.station.servers, self.station.service, self.station.buffer) {
            (1, Service::Deterministic, Buffer::Unbounded) => self.lindley(gaps, sizes, f64::INFINITY),
            (1, Service::Deterministic, Buffer::Places(places)) => self.lindley(gaps, sizes, places as f64),
            _ => gaps.enumerate().for_each(|(index, gap)| self.arrive(gap, sizes.get(index).copied().unwrap_or(0))),
        }
    }

    /// With equal service times the backlog alone tells how many places are taken.
    fn lindley(&mut self, gaps: impl Iterator<Item = f64>, sizes: &[u32], places: f64) {
        let (service_time, limit) = (self.service_time, (places - 1.0 + SIMULTANEOUS) * self.service_time);
        let (mut backlog, mut total) = (self.backlog, 0.0);
        for (index, gap) in gaps.enumerate() {
            let wait = if backlog > gap { backlog - gap } else { 0.0 };
            if wait <= limit {
                self.tally.histogram.add(wait, 1);
                (backlog, total) = (wait + service_time, total + wait);
            } else {
                backlog = wait;
                self.tally.lost += 1;
                self.tally.lost_size += sizes.get(index).map_or(0, |&size| u64::from(size));
            }
        }
        self.backlog = backlog;
        self.tally.wait += total;
    }

    #[inline]
    fn arrive(&mut self, gap: f64, size: u32) {
        self.now += gap;
        self.backlog = (self.backlog - gap).max(0.0);
        let service_time = self.service_time
            * match self.station.service {
                Service::Deterministic => 1.0,
                // Drawn even if the arrival is lost, so that queues compared under one seed see the same work.
                Service::Exponential => self.generator.sample(Exp1),
                Service::Size => f64::from(size) / self.station.mean_size.unwrap_or(1.0),
            };
        let (room, needed) = match self.station.buffer {
            Buffer::Unbounded => (u64::MAX, 0),
            Buffer::Places(places) => (places, 1),
            Buffer::Bytes(bytes) => (bytes, size.into()),
        };
        self.release();
        if needed > room - self.taken {
            self.tally.lost += 1;
            self.tally.lost_size += u64::from(size);
            return;
        }
        self.taken += needed;
        let wait = if self.station.servers == 1 {
            let wait = self.backlog;
            self.backlog += service_time;
            if needed > 0 {
                self.in_order.push_back((self.now + self.backlog, needed));
            }
            wait
        } else {
            let first_free = if self.free_at.len() == self.station.servers { self.free_at.pop() } else { None };
            let start = first_free.map_or(self.now, |free| f64::from_bits(free.0).max(self.now));
            self.free_at.push(Reverse((start + service_time).to_bits()));
            self.in_any_order.extend((needed > 0).then_some(Reverse(((start + service_time).to_bits(), needed))));
            start - self.now
        };
        self.tally.wait += wait;
        self.tally.histogram.add(wait, 1);
    }

    #[inline]
    fn release(&mut self) {
        let now = self.now + SIMULTANEOUS * self.service_time;
        while let Some((_, room)) = self.in_order.pop_front_if(|first| first.0 <= now) {
            self.taken -= room;
        }
        while let Some(&Reverse((_, room))) = self.in_any_order.peek().filter(|first| first.0.0 <= now.to_bits()) {
            self.in_any_order.pop();
            self.taken -= room;
        }
        // Restarting the clock in an empty system keeps its precision over any span.
        if self.taken == 0
            && (self.station.servers == 1 || matches!(self.station.buffer, Buffer::Places(_)))
            && self.now > 1e6 * self.service_time
        {
            self.now = 0.0;
            self.free_at.clear();
        }
    }
}

/// Time is kept in nanoseconds, in which whole numbers add exactly.
pub(crate) fn replay(station: Station, trace: &Trace, seed: Seed) -> Outcome {
    let mut engine = Engine::new(station, snap_to_nanos(station.service_time), seed);
    let sizes = trace.sizes().unwrap_or(&[]);
    let (first, rest) = sizes.split_at(sizes.len().min(1));
    engine.run(std::iter::once(0.0), first);
    engine.run(trace.times_nanos().windows(2).map(|pair| (pair[1] - pair[0]) as f64), rest);
    engine.tally.outcome(Method::Replay, station, 1.0 / NANOS_PER_SECOND)
}
