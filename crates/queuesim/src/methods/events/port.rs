//! A trace through one link or pool that has classes, priority or a token bucket. Times are nanoseconds.

use std::collections::VecDeque;

use traffic_core::{Seed, Trace};

use super::bucket::{self, Bucket};
use super::sink::{ByWindow, Fate, Request, Sink};
use super::{CHECKED_EVERY, Listed, NANOSECOND, requests, slack_of};
use crate::describe::design::Service;
use crate::describe::objective::Objective;
use crate::describe::station::Station;
use crate::measure::outcome::{Method, Outcome};
use crate::measure::tally::Tally;
use crate::measure::windows;
use crate::methods::agenda::{Agenda, Pool};
use crate::methods::recursion::replays;

/// One line, with its buffer.
struct Lane {
    /// Each has its class. Only under priority is anything kept waiting, since a later packet may then go first.
    waiting: VecDeque<(u8, Request)>,
    departures: Agenda,
    taken: u64,
}

struct Link<Report> {
    station: Station,
    pool: Pool,
    bucket: Option<Bucket>,
    lanes: Vec<Lane>,
    slack: f64,
    report: Report,
}

impl<Report: FnMut(u8, &Request, Fate)> Link<Report> {
    fn new(station: Station, classes: usize, report: Report) -> Self {
        let is_one = station.servers == 1;
        let lane = |_| Lane { waiting: VecDeque::new(), departures: Agenda::new(is_one), taken: 0 };
        Self {
            station,
            pool: Pool::new(vec![0.0; station.servers], is_one),
            bucket: Bucket::of(station),
            lanes: (0..if station.port.priority { classes } else { 1 }).map(lane).collect(),
            slack: slack_of(station),
            report,
        }
    }

    fn run(mut self, trace: &Trace, requests: impl Iterator<Item = Request>) {
        let (classes, has_priority) = (trace.classes().unwrap_or(&[]), self.station.port.priority);
        for (index, request) in requests.enumerate() {
            if index.is_multiple_of(CHECKED_EVERY) {
                traffic_core::interrupt::checkpoint();
                // A buffer that never fills would otherwise list every packet.
                for lane in &mut self.lanes {
                    lane.taken -= lane.departures.take_overdue(request.arrival);
                }
            }
            let class = classes.get(index).copied().unwrap_or(0);
            let lane = if has_priority { usize::from(class) } else { 0 };
            if has_priority {
                self.serve_until(request.arrival + self.slack);
            }
            if !self.admits(lane, &request) {
                (self.report)(class, &request, Fate::Refused);
            } else if has_priority {
                self.lanes[lane].waiting.push_back((class, request));
            } else {
                self.serve(lane, class, request);
            }
        }
        self.serve_until(f64::INFINITY);
    }

    /// If so, it takes its room.
    #[inline(always)]
    fn admits(&mut self, lane: usize, request: &Request) -> bool {
        let (now, lane) = (request.arrival + self.slack, &mut self.lanes[lane]);
        match self.bucket {
            Some(bucket) if u64::from(request.size) > bucket.bytes => return false,
            Some(bucket) if self.station.is_policer => return bucket.has_tokens(request.arrival, request.service),
            _ => {}
        }
        let (room, needed) = self.station.room_and_need(request.size);
        if needed > room - lane.taken {
            lane.taken -= lane.departures.take_overdue(now);
        }
        let fits = needed <= room - lane.taken;
        lane.taken += if fits { needed } else { 0 };
        fits
    }

    /// Each server that is free by then takes the first packet of the first class that has one.
    fn serve_until(&mut self, time: f64) {
        while self.pool.first_free() <= time
            && let Some(lane) = self.lanes.iter().position(|lane| !lane.waiting.is_empty())
            && let Some((class, request)) = self.lanes[lane].waiting.pop_front()
        {
            self.serve(lane, class, request);
        }
    }

    #[inline(always)]
    fn serve(&mut self, lane: usize, class: u8, mut request: Request) {
        let mut start = request.arrival.max(self.pool.first_free());
        if let Some(bucket) = &mut self.bucket {
            start = bucket.take(start, request.service);
            request.service = 0.0;
        }
        self.pool.occupy_first(start + request.service);
        let (needed, lane) = (self.station.room_and_need(request.size).1, &mut self.lanes[lane]);
        if needed > 0 && !self.station.is_policer {
            lane.departures.add(start + request.service, needed);
        }
        (self.report)(class, &request, Fate::Served(start - request.arrival));
    }
}

/// `objectives` are those of single classes. Where only a verdict is wanted and there are none, classes are not told
/// apart.
pub(crate) fn replay(station: Station, objectives: &[(usize, Objective)], trace: &Trace, seed: Seed) -> Outcome {
    let wants_classes = station.allowed.is_none() || !objectives.is_empty();
    let mut parts = vec![(station, trace.arrivals() as u64)];
    parts.extend(if wants_classes { of_classes(station, objectives, trace) } else { Vec::new() });
    let tallies = parts.iter().map(|part| Tally::new(part.0, NANOSECOND));
    let found: Vec<(Tally, Vec<_>)> = match station.window {
        Some(length) => {
            let edges = windows::edges(trace.start_nanos(), trace.duration(), length);
            let sinks = tallies.map(|tally| ByWindow::new(tally, edges.clone(), NANOSECOND)).collect();
            let of_sink = |sink: ByWindow| (sink.tally.clone(), sink.windows());
            filled(sinks, station, trace, seed).into_iter().map(of_sink).collect()
        }
        None if parts.len() == 1
            && let Some(whole) = bucket::tally_of(station, trace) =>
        {
            vec![(whole, Vec::new())]
        }
        None => filled(tallies.collect(), station, trace, seed).into_iter().map(|own| (own, Vec::new())).collect(),
    };
    let mut outcomes: Vec<Outcome> = Vec::new();
    for ((tally, windows), (station, arrivals)) in found.into_iter().zip(parts) {
        outcomes.push(Outcome { windows, ..tally.outcome(Method::Replay, station, arrivals) });
    }
    let (whole, is_verdict_only) = (outcomes.remove(0), !wants_classes && trace.classes().is_some());
    let largest = |burst: u64| trace.sizes()?.iter().copied().max().filter(|&size| u64::from(size) > burst);
    let above_burst = station.port.burst.filter(|_| whole.loss > 0.0).and_then(largest);
    Outcome {
        above_burst,
        classes: trace.class_names().iter().cloned().zip(outcomes).collect(),
        is_verdict_only,
        ..whole
    }
}

/// The first sink gets every packet, and any others those of one class each.
fn filled<S: Sink>(mut sinks: Vec<S>, station: Station, trace: &Trace, seed: Seed) -> Vec<S> {
    let Some((whole, classes)) = sinks.split_first_mut() else { return sinks };
    for run in 0..if station.has_chance() { replays(station, trace.arrivals() as u64) } else { 1 } {
        let report = |class: u8, request: &Request, fate: Fate| {
            whole.settle(request, fate, 1);
            if let Some(own) = classes.get_mut(usize::from(class)) {
                own.settle(request, fate, 1);
            }
        };
        let seed = if run == 0 { seed } else { seed.derive(run) };
        Link::new(station, trace.class_names().len(), report).run(trace, requests(station, trace, seed));
    }
    sinks
}

/// For each class: the station with its share of the load and its own deadlines, and its arrivals.
fn of_classes(station: Station, objectives: &[(usize, Objective)], trace: &Trace) -> Vec<(Station, u64)> {
    let mut totals = vec![(0u64, 0.0); trace.class_names().len()];
    for (index, &class) in trace.classes().unwrap_or(&[]).iter().enumerate() {
        let own = &mut totals[usize::from(class)];
        own.0 += 1;
        own.1 += match (station.service, trace.sizes(), trace.durations_nanos()) {
            (Service::Size, Some(sizes), _) => f64::from(sizes[index]),
            (Service::Recorded, _, Some(durations)) => durations[index] as f64,
            _ => 1.0,
        };
    }
    let all_work: f64 = totals.iter().map(|own| own.1).sum();
    let of_class = |(class, &(arrivals, work)): (usize, &(u64, f64))| {
        let (mut own, share) = (station, work / all_work);
        own.load *= share;
        if work > 0.0 {
            own.service_time *= share * trace.arrivals() as f64 / arrivals as f64;
        }
        if let Some((_, objective)) = objectives.iter().find(|own| own.0 == class) {
            own = own.watching(objective);
        }
        (own, arrivals)
    };
    totals.iter().enumerate().map(of_class).collect()
}

/// What became of each packet in one run.
pub(crate) fn fates(station: Station, trace: &Trace, seed: Seed) -> Vec<(Fate, u32)> {
    let mut listed = Listed::new(trace);
    let report = |_, request: &Request, fate: Fate| listed.settle(request, fate, 1);
    Link::new(station, trace.class_names().len(), report).run(trace, Listed::placed(requests(station, trace, seed)));
    listed.0
}
