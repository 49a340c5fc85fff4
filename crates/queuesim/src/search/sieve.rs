//! Trials of ever larger systems on one trace, each of which leaves less for the next to replay.
//!
//! If a busy period passes with nothing lost or late, it also does so on a faster server, and a larger buffer loses
//! nothing of it. So a trial that misses keeps only the busy periods in which it missed.

use std::ops::Range;

use traffic_core::numerics::snap_to_nanos;
use traffic_core::{NANOS_PER_SECOND, Trace};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, Service};
use crate::describe::objective::{Delay, Objective};
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::measure::outcome::{Method, Outcome};
use crate::measure::tally::Tally;
use crate::methods::agenda::InOrder;
use crate::methods::feature::Feature;
use crate::methods::recursion::{self, RESTART_AFTER, drained};

/// A sure miss is replayed to its end if it has kept at most this share of the arrivals so far. The next trials then
/// save more than the rest of this one costs.
const WORTH_FINISHING: f64 = 0.6;

/// What later trials have more of than one that missed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Growing {
    Speed,
    /// Their objective must be on the loss alone.
    Buffer,
}

pub(crate) struct Sieve<'a> {
    trace: &'a Trace,
    growing: Growing,
    /// The arrivals that may yet be lost or late. Each stretch starts in an empty system.
    stretches: Vec<Range<usize>>,
    /// The work of the largest arrival, in mean service times.
    largest: f64,
}

impl<'a> Sieve<'a> {
    /// `None` unless the design is one FIFO server whose service times follow from the trace.
    pub fn new(design: &Design, demand: Demand<'a>, objective: &Objective, growing: Growing) -> Option<Self> {
        let Demand::Trace(trace) = demand else { return None };
        let station = design.case(demand).ok()?.watching_only(objective).station;
        let is_supported = Feature::all_of(station, demand).into_iter().all(|own| recursion::supports(own).is_ok());
        if !is_supported || station.servers > 1 {
            return None;
        }
        let largest = match station.service {
            Service::Deterministic => 1.0,
            Service::Size => f64::from(trace.sizes()?.iter().copied().fold(0, u32::max)) / station.mean_size?,
            Service::Recorded => trace.durations_nanos()?.iter().copied().reduce(Ord::max)? as f64 / mean_nanos(trace)?,
            Service::Exponential | Service::Lognormal => return None,
        };
        Some(Self { trace, growing, stretches: std::iter::once(0..trace.arrivals()).collect(), largest })
    }

    pub fn demand(&self) -> Demand<'a> {
        Demand::Trace(self.trace)
    }

    /// The outcome has only the lost and the late. After a miss, every later station must be larger.
    pub fn outcome_if_met(&mut self, station: Station, objective: &Objective) -> Option<Outcome> {
        if !station.keeps_up(objective) {
            return None;
        }
        let mut pass = Pass::new(self, station);
        let (sizes, durations) = (self.trace.sizes().unwrap_or(&[]), self.trace.durations_nanos().unwrap_or(&[]));
        let service_time = pass.service_time;
        let kept = match station.service {
            Service::Size => {
                let mean = station.mean_size.unwrap_or(1.0);
                pass.run(&self.stretches, |index| service_time * (f64::from(sizes[index]) / mean))
            }
            Service::Recorded => {
                let stretch = self.trace.usual_duration().map_or(1.0, |mean| station.service_time / mean);
                pass.run(&self.stretches, |index| durations[index] as f64 * stretch)
            }
            _ => pass.run(&self.stretches, |_| service_time),
        };
        let outcome = pass.tally.outcome(Method::Replay, station, self.trace.arrivals() as u64);
        if outcome.meets(objective) {
            return Some(Outcome { is_verdict_only: true, ..outcome });
        }
        self.stretches = kept;
        None
    }
}

fn mean_nanos(trace: &Trace) -> Option<f64> {
    Some(trace.usual_duration()? * NANOS_PER_SECOND).filter(|&mean| mean > 0.0)
}

/// One trial. Times are in nanoseconds.
struct Pass<'a> {
    trace: &'a Trace,
    station: Station,
    service_time: f64,
    /// No system of this search, from this one up, ever holds more work.
    most_work: f64,
    /// Of the latest accepted arrivals.
    departures: InOrder,
    /// It counts only the lost and the late.
    tally: Tally,
    /// The arrivals of the finished stretches.
    replayed: usize,
    /// Whether it goes on although the miss is sure.
    is_finishing: bool,
}

impl<'a> Pass<'a> {
    fn new(sieve: &Sieve<'a>, station: Station) -> Self {
        let service_time = snap_to_nanos(station.service_time);
        // One more arrival allows for a buffer that was given as a time, and rounded down.
        let most_services = match station.buffer {
            _ if sieve.growing == Growing::Buffer => f64::INFINITY,
            Buffer::Places(places) => (places + 1) as f64 * sieve.largest,
            Buffer::Bytes(_) if station.serves_by_size() => station.places() + sieve.largest,
            _ => f64::INFINITY,
        };
        let mut tally = Tally::new(station, 1.0 / NANOS_PER_SECOND);
        tally.offer(sieve.trace.arrivals() as u64, 0.0, 1.0);
        let most_work = most_services * service_time;
        Self {
            trace: sieve.trace,
            station,
            service_time,
            most_work,
            departures: InOrder::default(),
            tally,
            replayed: 0,
            is_finishing: false,
        }
    }

    /// Returns the stretches in which something was lost or late, and those that a sure miss left untried.
    fn run(&mut self, stretches: &[Range<usize>], work_of: impl Fn(usize) -> f64) -> Vec<Range<usize>> {
        let mut kept = Vec::new();
        for (index, stretch) in stretches.iter().enumerate() {
            if self.sift(stretch.clone(), &work_of, &mut kept) {
                kept.extend_from_slice(&stretches[index + 1..]);
                break;
            }
            self.replayed += stretch.len();
        }
        traffic_core::interrupt::checkpoint();
        kept
    }

    /// Replays one stretch as the recursion does, and adds its troubled busy periods to `kept`. Returns whether the
    /// trial ends here.
    #[inline(never)]
    fn sift(&mut self, stretch: Range<usize>, work_of: &impl Fn(usize) -> f64, kept: &mut Vec<Range<usize>>) -> bool {
        let (station, times, sizes) = (self.station, self.trace.times_nanos(), self.trace.sizes().unwrap_or(&[]));
        let (slack, restart) = (SIMULTANEOUS * self.service_time, RESTART_AFTER * self.service_time);
        // With equal service times the backlog alone tells how many places are taken.
        let (longest_wait, counts_room) = match (station.service, station.buffer) {
            (Service::Deterministic, Buffer::Places(places)) => {
                ((places as f64 - 1.0 + SIMULTANEOUS) * self.service_time, false)
            }
            (_, buffer) => (f64::INFINITY, buffer != Buffer::Unbounded),
        };
        let deadlines = Delay::ALL.map(|delay| self.tally.deadline(delay));
        // A faster server accepts other arrivals, so a busy period ends only when this bound on its work is gone too.
        let mut bound = 0.0;
        let (mut now, mut backlog, mut taken, mut previous) = (0.0, 0.0, 0, times[stretch.start]);
        let (mut period_start, mut is_troubled) = (stretch.start, false);
        self.departures.clear();
        for index in stretch.clone() {
            let gap = (times[index] - previous) as f64;
            previous = times[index];
            (now, backlog, bound) = (now + gap, drained(backlog, gap), drained(bound, gap));
            if is_troubled && bound <= 0.0 {
                kept.push(period_start..index);
                is_troubled = false;
            }
            period_start = std::hint::select_unpredictable(bound <= 0.0, index, period_start);
            let work = work_of(index);
            bound = if bound + work < self.most_work { bound + work } else { self.most_work };

            let mut fits = backlog <= longest_wait;
            if counts_room {
                if now > restart && backlog == 0.0 {
                    std::hint::cold_path();
                    self.departures.clear();
                    (now, taken) = (0.0, 0);
                }
                let (room, needed) = station.room_and_need(sizes.get(index).copied().unwrap_or(0));
                if needed > room - taken {
                    taken -= self.departures.take_overdue(now + slack);
                }
                fits = needed <= room - taken;
                if fits && needed > 0 {
                    taken += needed;
                    self.departures.add(now + (backlog + work), needed);
                }
            }
            if !fits || backlog > deadlines[0] || backlog + work > deadlines[1] {
                std::hint::cold_path();
                is_troubled = true;
                if fits {
                    self.tally.count_late(backlog, work);
                } else {
                    self.tally.lose(0.0, 1.0);
                }
                if !self.is_finishing && self.tally.is_sure_miss(&station, self.tally.arrivals) {
                    let troubled = kept.iter().map(Range::len).sum::<usize>() + (index - period_start);
                    if troubled as f64 > WORTH_FINISHING * (self.replayed + index - stretch.start) as f64 {
                        kept.push(period_start..stretch.end);
                        return true;
                    }
                    self.is_finishing = true;
                }
            }
            if fits {
                backlog += work;
            }
        }
        if is_troubled {
            kept.push(period_start..stretch.end);
        }
        false
    }
}
