//! A calendar of events, for designs in which an arrival's fate is not known when it comes.
//!
//! It takes no short cut, so it is also what every other method is tested against.

mod calendar;
mod line;
mod sink;
#[cfg(test)]
mod tests;

use calendar::Calendar;
use line::Line;
use sink::{Happening, Job, Sink};
use traffic_core::numerics::snap_to_nanos;
use traffic_core::{NANOS_PER_SECOND, Seed, Trace};

use crate::describe::design::Service;
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::measure::outcome::{Method, Outcome};
use crate::measure::tally::Tally;
use crate::methods::feature::{Feature, Support};
use crate::methods::law::Law;

/// An interrupt is looked for after so many arrivals.
const CHECKED_EVERY: usize = 1 << 16;

pub(crate) fn supports(feature: Feature) -> Support {
    match feature {
        Feature::Counts => Err("counts have no single arrivals to replay"),
        Feature::ContinuousModel | Feature::SteppedModel | Feature::OtherSource => Err("a model is not a trace"),
        Feature::Trace | Feature::Places | Feature::Bytes | Feature::SeveralServers | Feature::Responses => Ok(()),
        Feature::Service(
            Service::Deterministic | Service::Exponential | Service::Lognormal | Service::Size | Service::Recorded,
        ) => Ok(()),
    }
}

/// Runs a trace once through a system that starts empty.
pub(crate) fn replay(station: Station, trace: &Trace, seed: Seed) -> Outcome {
    let mut tally = Tally::new(station, 1.0 / NANOS_PER_SECOND);
    run(station, jobs(station, trace, seed), SIMULTANEOUS * station.service_time * NANOS_PER_SECOND, &mut tally);
    tally.outcome(Method::Replay, station, trace.arrivals() as u64)
}

/// In nanoseconds.
fn jobs(station: Station, trace: &Trace, seed: Seed) -> impl Iterator<Item = Job> {
    let (law, mut generator, mean) = (Law::of(station), seed.generator(), snap_to_nanos(station.service_time));
    let recorded = trace.durations_nanos().filter(|_| station.service == Service::Recorded);
    let stretch = recorded.and_then(|_| trace.usual_duration()).map_or(1.0, |usual| station.service_time / usual);
    trace.times_nanos().iter().enumerate().map(move |(index, &time)| {
        let size = trace.sizes().map_or(0, |sizes| sizes[index]);
        let service = match recorded {
            Some(durations) => durations[index] as f64 * stretch,
            None => mean * law.draw(size, &mut generator),
        };
        Job { arrival: time as f64, service, size }
    })
}

enum Event {
    Departure(Job),
}

struct Engine<'a, S> {
    calendar: Calendar<Event>,
    line: Line,
    sink: &'a mut S,
}

/// The jobs are in the order of their arrivals. An event within `slack` after an arrival goes before it.
fn run(station: Station, jobs: impl Iterator<Item = Job>, slack: f64, sink: &mut impl Sink) {
    let mut engine = Engine { calendar: Calendar::new(), line: Line::new(station), sink };
    for (index, job) in jobs.enumerate() {
        if index % CHECKED_EVERY == 0 {
            traffic_core::interrupt::checkpoint();
        }
        engine.advance(job.arrival + slack);
        engine.arrive(job);
    }
    engine.advance(f64::INFINITY);
}

impl<S: Sink> Engine<'_, S> {
    fn advance(&mut self, until: f64) {
        while let Some((now, event)) = self.calendar.take_due(until) {
            match event {
                Event::Departure(job) => {
                    self.line.finish(&job);
                    self.sink.record(now, Happening::Departed, &job);
                    self.serve(now);
                }
            }
        }
    }

    fn arrive(&mut self, job: Job) {
        self.sink.record(job.arrival, Happening::Arrived, &job);
        if self.line.admit(job) {
            self.serve(job.arrival);
        } else {
            self.sink.record(job.arrival, Happening::Lost, &job);
        }
    }

    fn serve(&mut self, now: f64) {
        while let Some(job) = self.line.start_next() {
            self.sink.record(now, Happening::Started, &job);
            self.calendar.enter(now + job.service, Event::Departure(job));
        }
    }
}
