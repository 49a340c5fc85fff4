//! The event engine, for replicas behind a balancer, clients that give up or try again, and a size that changes.
//! `port` is its part for classes, and `bucket` for token buckets.

mod balance;
mod bucket;
mod calendar;
mod control;
mod engine;
mod line;
pub(crate) mod overload;
pub(crate) mod port;
pub(crate) mod series;
mod sink;
#[cfg(test)]
mod tests;

pub(crate) use control::Control;
use engine::Ending;
pub(crate) use engine::Engine;
pub use sink::Fate;
pub(crate) use sink::Request;
use sink::{ByWindow, Sink};
use traffic_core::numerics::snap_to_nanos;
use traffic_core::{CountSeries, NANOS_PER_SECOND, Seed, Trace};

use crate::describe::design::Service;
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::measure::outcome::{Method, Outcome};
use crate::measure::tally::Tally;
use crate::measure::windows;
use crate::methods::feature::{Feature, Support};
use crate::methods::law::Law;
use crate::methods::recursion::replays;

/// A trace's unit of time, in seconds.
const NANOSECOND: f64 = 1.0 / NANOS_PER_SECOND;
/// Rounding of times late in a trace must not decide whether there are tokens. No link sends a byte this quickly.
const LEAST_SLACK: f64 = 1e-3;
/// An interrupt is looked for after so many packets.
const CHECKED_EVERY: usize = 1 << 16;

/// On a port, instants this close count as one.
fn slack_of(station: Station) -> f64 {
    LEAST_SLACK.max(SIMULTANEOUS * (station.service_time * NANOS_PER_SECOND))
}

pub(crate) fn supports(feature: Feature) -> Support {
    match feature {
        Feature::ContinuousModel | Feature::SteppedModel | Feature::OtherSource | Feature::CorrelatedService => {
            Err("a model is not a trace")
        }
        Feature::Trace | Feature::Counts | Feature::Places | Feature::Bytes | Feature::SeveralServers => Ok(()),
        Feature::Responses | Feature::Windows | Feature::Replicas | Feature::Timeouts | Feature::Patience => Ok(()),
        Feature::Scaling | Feature::Port => Ok(()),
        Feature::Service(
            Service::Deterministic | Service::Exponential | Service::Lognormal | Service::Size | Service::Recorded,
        ) => Ok(()),
    }
}

/// Runs a trace through a system that starts empty.
pub(crate) fn replay(station: Station, trace: &Trace, control: Option<&Control>, seed: Seed) -> Outcome {
    let (mut tally, arrivals) = (Tally::new(station, NANOSECOND), trace.arrivals() as u64);
    let mut windows = Vec::new();
    let ending = if let Some(length) = station.window {
        let mut sink = ByWindow::new(tally, windows::edges(trace.start_nanos(), trace.duration(), length), NANOSECOND);
        let ending = run_all(station, trace, control, seed, &mut sink);
        (windows, tally) = (sink.windows(), sink.tally);
        ending
    } else {
        run_all(station, trace, control, seed, &mut tally)
    };
    tally.is_stuck = ending.is_stuck;
    Outcome { windows, course: ending.course, ..tally.outcome(Method::Replay, station, arrivals) }
}

/// The excerpt shows the bursts, and the fluid what builds up over many intervals.
pub(crate) fn replay_filled(station: Station, series: &CountSeries, excerpt: &Trace, seed: Seed) -> Outcome {
    let mut tally = Tally::new(station, NANOSECOND);
    tally.is_stuck = run_all(station, excerpt, None, seed, &mut tally).is_stuck;
    tally.worsen(&overload::tally(station, series, &[], NANOSECOND), 1.0);
    tally.outcome(Method::Replay, station, excerpt.arrivals() as u64)
}

/// What became of each arrival, and its tries. Waits are in seconds.
struct Listed(Vec<(Fate, u32)>);

impl Listed {
    fn new(trace: &Trace) -> Self {
        Self(vec![(Fate::Refused, 0); trace.arrivals()])
    }

    /// Only the sink reads a weight, so here it can carry the request's place.
    fn placed(requests: impl Iterator<Item = Request>) -> impl Iterator<Item = Request> {
        requests.zip(0u32..).map(|(own, place)| Request { weight: place.into(), ..own })
    }
}

impl Sink for Listed {
    fn settle(&mut self, request: &Request, fate: Fate, tries: u32) {
        let fate = if let Fate::Served(wait) = fate { Fate::Served(wait * NANOSECOND) } else { fate };
        self.0[request.weight as usize] = (fate, tries);
    }
}

/// Those of one run.
pub(crate) fn fates(station: Station, trace: &Trace, control: Option<Control>, seed: Seed) -> Vec<(Fate, u32)> {
    let (mut listed, engine) = (Listed::new(trace), Engine::new(station, NANOSECOND, seed).under(control));
    run(engine, Listed::placed(requests(station, trace, seed)), &mut listed);
    listed.0
}

/// In nanoseconds, as that run draws them.
pub(crate) fn services(station: Station, trace: &Trace, seed: Seed) -> impl Iterator<Item = f64> {
    requests(station, trace, seed).map(|request| request.service)
}

/// With any chance in it, a short trace is run many times.
fn run_all(station: Station, trace: &Trace, control: Option<&Control>, seed: Seed, sink: &mut impl Sink) -> Ending {
    let runs = if station.has_chance() { replays(station, trace.arrivals() as u64) } else { 1 };
    let seeds = (0..runs).map(|run| if run == 0 { seed } else { seed.derive(run) });
    let engine = |seed: Seed| Engine::new(station, NANOSECOND, seed).under(control.cloned());
    seeds.map(|seed| run(engine(seed), requests(station, trace, seed), sink)).fold(Ending::default(), Ending::and)
}

fn run(mut engine: Engine, requests: impl Iterator<Item = Request>, sink: &mut impl Sink) -> Ending {
    let mut last = 0.0;
    for request in requests {
        engine.offer(request, sink);
        last = request.arrival;
    }
    engine.finish(last, sink)
}

/// In nanoseconds.
fn requests(station: Station, trace: &Trace, seed: Seed) -> impl Iterator<Item = Request> {
    let (law, mut generator, mean) = (Law::of(station), seed.generator(), snap_to_nanos(station.service_time));
    let recorded = trace.durations_nanos().filter(|_| station.service == Service::Recorded);
    let stretch = recorded.and_then(|_| trace.usual_duration()).map_or(1.0, |usual| station.service_time / usual);
    trace.times_nanos().iter().enumerate().map(move |(index, &time)| {
        let size = trace.sizes().map_or(0, |sizes| sizes[index]);
        let service = match recorded {
            Some(durations) => durations[index] as f64 * stretch,
            None => mean * law.draw(size, &mut generator),
        };
        Request { arrival: time as f64, service, size, weight: 1.0 }
    })
}
