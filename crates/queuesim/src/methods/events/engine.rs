//! Takes requests through the balancer and the replicas, and through their clients' further tries.

use std::collections::VecDeque;

use rand::RngExt;
use rand_distr::Exp1;
use traffic_core::Seed;
use traffic_core::numerics::Generator;

use super::balance::Dealer;
use super::calendar::Calendar;
use super::line::Line;
use super::sink::{Fate, Request, Sink};
use crate::describe::design::Buffer;
use crate::describe::station::{SIMULTANEOUS, Station};

/// An interrupt is looked for after so many requests.
const CHECKED_EVERY: u64 = 1 << 16;
/// The streams of its seed. The seed itself draws the services.
const BALANCING: u64 = 1 << 32;
const PATIENCE: u64 = BALANCING + 1;

/// A try leaves this replica, and frees so much room.
struct Leaving {
    replica: usize,
    room: u64,
}

struct Try {
    request: Request,
    time: f64,
    /// The first is 1.
    number: u32,
}

pub(crate) struct Engine {
    station: Station,
    lines: Vec<Line>,
    dealer: Dealer,
    /// It is kept only if the buffer or the balancer goes by who is there.
    leavings: Option<Calendar<Leaving>>,
    /// All timeouts are equally long, so these come due in their order.
    retries: VecDeque<Try>,
    /// These three are in the unit of the run. An event within `slack` after a try goes before it.
    timeout: f64,
    patience: Option<f64>,
    slack: f64,
    generator: Generator,
    offered: u64,
}

impl Engine {
    /// An empty system, which keeps time in so many seconds.
    pub fn new(station: Station, unit: f64, seed: Seed) -> Self {
        let dealer = Dealer::new(station.balancer, station.replicas, seed.derive(BALANCING));
        Self {
            station,
            lines: vec![Line::new(station.servers); station.replicas],
            leavings: (dealer.counts() || station.buffer != Buffer::Unbounded).then(Calendar::new),
            dealer,
            retries: VecDeque::new(),
            timeout: station.clients.timeout.map_or(f64::INFINITY, |seconds| seconds / unit),
            patience: station.clients.patience.map(|seconds| seconds / unit),
            slack: SIMULTANEOUS * station.service_time / unit,
            generator: seed.derive(PATIENCE).generator(),
            offered: 0,
        }
    }

    /// Requests come in the order of their arrivals.
    #[inline]
    pub fn offer(&mut self, request: Request, sink: &mut impl Sink) {
        if self.offered.is_multiple_of(CHECKED_EVERY) {
            traffic_core::interrupt::checkpoint();
        }
        self.offered += 1;
        self.retry_until(request.arrival, sink);
        self.attempt(Try { request, time: request.arrival, number: 1 }, sink);
    }

    /// Makes the further tries that are due by then.
    #[inline]
    pub fn retry_until(&mut self, time: f64, sink: &mut impl Sink) {
        while let Some(again) = self.retries.pop_front_if(|first| first.time <= time) {
            self.attempt(again, sink);
        }
    }

    /// The wait of an arrival that comes now, as the mean over the replicas.
    pub fn wait_at(&self, now: f64) -> f64 {
        self.lines.iter().map(|line| line.wait_at(now)).sum::<f64>() / self.lines.len() as f64
    }

    /// Whether every try now waits for longer than its timeout, and the retries are enough to keep it so.
    pub fn is_stuck(&self, now: f64) -> bool {
        self.station.can_get_stuck() && self.wait_at(now) > self.timeout
    }

    #[inline(always)]
    fn attempt(&mut self, own: Try, sink: &mut impl Sink) {
        let (now, Request { arrival, service, size, .. }) = (own.time, own.request);
        // Drawn for every caller, so that pools compared under one seed see the same ones.
        let patience = self.patience.map_or(f64::INFINITY, |mean| mean * self.generator.sample::<f64, _>(Exp1));
        self.release(now);
        let replica = self.dealer.pick();
        let ((room, needed), line) = (self.station.room_and_need(size), &mut self.lines[replica]);
        if needed > room - line.taken {
            return self.unanswered(own, sink);
        }
        let wait = line.wait_at(now);
        let stay = if wait > patience { patience } else { wait + service };
        if let Some(leavings) = &mut self.leavings {
            line.taken += needed;
            self.dealer.note(replica, 1);
            leavings.enter(now + stay, Leaving { replica, room: needed });
        }
        if wait > patience {
            return sink.settle(&own.request, Fate::Abandoned, own.number);
        }
        line.occupy(now + stay);
        if stay > self.timeout + self.slack {
            self.unanswered(own, sink);
        } else {
            sink.settle(&own.request, Fate::Served(now - arrival + wait), own.number);
        }
    }

    /// A client with a timeout waits it out, even if its try was dropped for want of room.
    fn unanswered(&mut self, own: Try, sink: &mut impl Sink) {
        if own.number <= self.station.clients.retries {
            self.retries.push_back(Try { time: own.time + self.timeout, number: own.number + 1, ..own });
        } else {
            let fate = if self.timeout.is_finite() { Fate::TimedOut } else { Fate::Refused };
            sink.settle(&own.request, fate, own.number);
        }
    }

    #[inline]
    fn release(&mut self, now: f64) {
        let Some(leavings) = &mut self.leavings else { return };
        while let Some((_, Leaving { replica, room })) = leavings.take_due(now + self.slack) {
            self.lines[replica].taken -= room;
            self.dealer.note(replica, -1);
        }
    }
}
