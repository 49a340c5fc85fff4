//! Takes requests through the balancer and the replicas, and through their clients' further tries.

use std::collections::VecDeque;

use rand::RngExt;
use rand_distr::Exp1;
use traffic_core::Seed;
use traffic_core::numerics::Generator;

use super::balance::Dealer;
use super::calendar::Calendar;
use super::control::Control;
use super::line::Line;
use super::sink::{Fate, Request, Sink};
use crate::describe::design::Buffer;
use crate::describe::scaling::Member;
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::measure::course::Course;

/// An interrupt is looked for after so many requests.
const CHECKED_EVERY: u64 = 1 << 16;
/// The streams of its seed. The seed itself draws the services.
const BALANCING: u64 = 1 << 32;
const PATIENCE: u64 = BALANCING + 1;

/// A try leaves this replica, and frees so much room.
struct Leaving {
    replica: usize,
    number: u64,
    room: u64,
}

struct Try {
    request: Request,
    time: f64,
    /// The first is 1.
    number: u32,
}

/// How one run ended, or several.
#[derive(Default)]
pub(crate) struct Ending {
    pub is_stuck: bool,
    /// An autoscaler's, in the first run.
    pub course: Option<Course>,
}

impl Ending {
    pub fn and(self, later: Self) -> Self {
        Self { is_stuck: self.is_stuck || later.is_stuck, course: self.course.or(later.course) }
    }
}

pub(crate) struct Engine {
    station: Station,
    lines: Vec<Line>,
    dealer: Dealer,
    /// It is kept only if the buffer or the balancer goes by who is there.
    leavings: Option<Calendar<Leaving>>,
    /// All timeouts are equally long, so these come due in their order.
    retries: VecDeque<Try>,
    control: Option<Control>,
    /// The lines that there have been.
    lines_made: u64,
    /// The seconds in the unit of the run, which all times below are in.
    unit: f64,
    /// When the size may next change.
    due: f64,
    /// The work that the lines had left at an autoscaler's last tick, and all that they have taken since.
    owed: f64,
    /// A try that would wait longer finds no room.
    longest_wait: f64,
    timeout: f64,
    patience: Option<f64>,
    /// An event within this time after a try goes before it.
    slack: f64,
    generator: Generator,
    offered: u64,
}

impl Engine {
    /// An empty system, which keeps time in so many seconds. If its size changes, it starts with no replica.
    pub fn new(station: Station, unit: f64, seed: Seed) -> Self {
        let member = station.varies.map(|varies| varies.member);
        let replicas = if member == Some(Member::Replica) { 0 } else { station.replicas };
        let dealer = Dealer::new(station.balancer, [replicas, station.replicas], seed.derive(BALANCING));
        let slack = SIMULTANEOUS * station.service_time / unit;
        Self {
            station,
            lines: vec![Line::new(station.servers, 0); replicas],
            control: None,
            lines_made: 0,
            unit,
            due: f64::INFINITY,
            owed: 0.0,
            longest_wait: if station.varies.is_some_and(|varies| varies.has_no_waiting) { slack } else { f64::MAX },
            leavings: (dealer.counts() || station.buffer != Buffer::Unbounded).then(Calendar::new),
            dealer,
            retries: VecDeque::new(),
            timeout: station.clients.timeout.map_or(f64::INFINITY, |seconds| seconds / unit),
            patience: station.clients.patience.map(|seconds| seconds / unit),
            slack,
            generator: seed.derive(PATIENCE).generator(),
            offered: 0,
        }
    }

    #[must_use]
    pub fn under(mut self, control: Option<Control>) -> Self {
        if let Some(mut control) = control {
            self.resize(0.0, control.first());
            (self.due, self.control) = (control.due() / self.unit, Some(control));
        }
        self
    }

    pub fn resize(&mut self, now: f64, size: usize) {
        match self.station.varies.map(|varies| varies.member) {
            Some(Member::Server) => self.lines[0].resize(now, size),
            Some(Member::Replica) if size != self.lines.len() => {
                self.owed -= self.lines.iter().skip(size).map(|line| line.work_left(now)).sum::<f64>();
                self.lines_made += 1;
                self.lines.resize(size, Line::new(self.station.servers, self.lines_made));
                self.dealer.resize(size);
            }
            _ => {}
        }
    }

    /// Makes the changes that bear on a try that comes now. In one shared line, those are all until its service starts.
    fn follow_control(&mut self, now: f64) {
        let is_shared = self.station.varies.is_some_and(|varies| varies.member == Member::Server);
        while self.due.is_finite() && self.due <= now + if is_shared { self.lines[0].wait_at(now) } else { 0.0 } {
            let Self { control: Some(control), lines, owed, station, due, unit, .. } = self else { return };
            let time = *due;
            let size = control.advance(|| {
                let left: f64 = lines.iter().map(|line| line.work_left(time)).sum();
                (std::mem::replace(owed, left) - left) * *unit / station.servers as f64
            });
            *due = control.due() / *unit;
            self.resize(time, size);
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
        self.lines.iter().map(|line| line.wait_at(now)).sum::<f64>() / self.lines.len().max(1) as f64
    }

    /// Whether every try now waits for longer than its timeout, and the retries are enough to keep it so.
    pub fn is_stuck(&self, now: f64) -> bool {
        self.station.can_get_stuck() && self.wait_at(now) > self.timeout
    }

    /// Ends the run, whose traffic ends now.
    pub fn finish(mut self, now: f64, sink: &mut impl Sink) -> Ending {
        let is_stuck = self.is_stuck(now);
        self.follow_control(now);
        self.retry_until(f64::INFINITY, sink);
        Ending { is_stuck, course: self.control.and_then(|control| control.course(now * self.unit)) }
    }

    #[inline(always)]
    fn attempt(&mut self, own: Try, sink: &mut impl Sink) {
        let (now, Request { arrival, service, size, .. }) = (own.time, own.request);
        // Drawn for every caller, so that pools compared under one seed see the same ones.
        let patience = self.patience.map_or(f64::INFINITY, |mean| mean * self.generator.sample::<f64, _>(Exp1));
        self.release(now);
        if self.control.is_some() {
            self.follow_control(now);
            if self.lines.is_empty() {
                return self.unanswered(own, sink);
            }
        }
        let replica = self.dealer.pick();
        let ((room, needed), line) = (self.station.room_and_need(size), &mut self.lines[replica]);
        let wait = line.wait_at(now);
        if needed > room - line.taken || wait > self.longest_wait {
            return self.unanswered(own, sink);
        }
        let stay = if wait > patience { patience } else { wait + service };
        if let Some(leavings) = &mut self.leavings {
            line.taken += needed;
            self.dealer.note(replica, 1);
            leavings.enter(now + stay, Leaving { replica, number: line.number, room: needed });
        }
        if wait > patience {
            return sink.settle(&own.request, Fate::Abandoned, own.number);
        }
        line.occupy(now + stay);
        self.owed += service;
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
            let fate = if self.timeout.is_finite() || self.lines.is_empty() { Fate::TimedOut } else { Fate::Refused };
            sink.settle(&own.request, fate, own.number);
        }
    }

    #[inline]
    fn release(&mut self, now: f64) {
        let Some(leavings) = &mut self.leavings else { return };
        while let Some((_, Leaving { replica, number, room })) = leavings.take_due(now + self.slack) {
            if let Some(line) = self.lines.get_mut(replica).filter(|line| line.number == number) {
                line.taken -= room;
                self.dealer.note(replica, -1);
            }
        }
    }
}
