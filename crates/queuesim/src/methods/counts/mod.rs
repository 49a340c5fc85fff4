//! Counts through a queue. Within each interval, arrivals are taken to fall at random.
//!
//! Few arrivals are replayed one by one. Many are taken two ways, at a cost that does not grow with the counts: an
//! excerpt is replayed, which is right for a quick queue; and all pass as a flow, which is right for a slow one.
//! Each figure is the worse of the two. A long series of long intervals needs neither: see `long.rs`.

mod erlang;
mod excerpt;
mod flow;
mod interval;
mod long;
mod memory;
mod tails;

use flow::Flow;
use traffic_core::{CountSeries, NANOS_PER_SECOND, Seed, Trace};

use crate::describe::demand::Demand;
use crate::describe::design::Service;
use crate::describe::station::Station;
use crate::measure::outcome::{Method, Outcome};
use crate::measure::responses::ServiceTimes;
use crate::measure::tally::Tally;
use crate::methods::feature::{Feature, Support};
use crate::methods::law::Law;
use crate::methods::recursion::{replays, tally_of};

/// No more arrivals than this are replayed, which takes well under a second,
const MOST_PLACED: f64 = 2e6;
/// unless there are no more than this many per interval. Placing those costs little beside reading them.
const SPARSE: f64 = 10.0;
/// The flow's say grows from nothing, this many times below that limit, so that no answer jumps.
const HANDOVER: f64 = 2.0;
/// A waiting room of more places than this fills over many stretches of the excerpt, so only the flow shows its loss.
const SLOW_TO_FILL: f64 = 4000.0;
/// The waits of all intervals are tallied at about this many points.
const POINTS: f64 = 1e6;

pub(crate) fn supports(feature: Feature) -> Support {
    match feature {
        Feature::Trace => Err("a trace is not counts"),
        Feature::ContinuousModel | Feature::SteppedModel | Feature::OtherSource => Err("a model is not counts"),
        Feature::Replicas | Feature::Timeouts | Feature::Patience => {
            Err("it is for one line whose clients never give up")
        }
        Feature::CorrelatedService => Err("a model is not a trace"),
        Feature::Port => Err("it is for one class in one FIFO line"),
        Feature::Scaling => Err("it is for a pool of one size"),
        Feature::Windows => Ok(()),
        Feature::Counts | Feature::Places | Feature::Bytes | Feature::SeveralServers | Feature::Responses => Ok(()),
        Feature::Service(Service::Deterministic | Service::Exponential | Service::Lognormal | Service::Size) => Ok(()),
        // Only a filling has them. Without one, the design is refused for want of durations.
        Feature::Service(Service::Recorded) => Ok(()),
    }
}

pub(crate) fn evaluate(station: Station, series: &CountSeries, seed: Seed) -> Outcome {
    let (arrivals, intervals) = (series.arrivals(), series.counts().len());
    let limit = (station.effort * MOST_PLACED).max(SPARSE * intervals as f64);
    let say = (1.0 + (arrivals as f64 / limit).log(HANDOVER)).clamp(0.0, 1.0);
    if long::suits(station, series, say > 0.0) {
        return long::evaluate(station, series, seed);
    }
    let is_slow_to_fill = say == 1.0 && station.places() - station.servers as f64 > SLOW_TO_FILL;
    if is_slow_to_fill && !station.wants_waits {
        let station = Station { wants_responses: false, ..station };
        return flow(station, series, 0, 0, seed).outcome(Method::Fluid, station, arrivals);
    }
    let mut tally = Tally::new(station, 1.0);
    for run in 0..replays(station, arrivals) {
        tally = excerpt::replay(station, Law::of(station), series, limit, seed.derive(run), tally);
    }
    if is_slow_to_fill {
        (tally.lost, tally.lost_size) = (0.0, 0.0);
    }
    if say > 0.0 {
        tally.worsen(&flow(station, series, 0, (station.effort * POINTS) as usize / intervals, seed), say);
        add_random_service(&mut tally, station, Demand::Counts(series));
    }
    tally.outcome(if say < 1.0 { Method::Replay } else { Method::Fluid }, station, arrivals)
}

/// The excerpt shows the bursts. It has only a share of the time, so the flow shows what builds up over many intervals.
pub(crate) fn evaluate_filled(station: Station, series: &CountSeries, excerpt: &Trace, seed: Seed) -> Outcome {
    let mut tally = tally_of(station, excerpt, seed);
    let in_nanos = Station { service_time: station.service_time * NANOS_PER_SECOND, ..station };
    let points = (station.effort * POINTS) as usize / series.counts().len();
    let flow = Flow::new(in_nanos, series.slot() * NANOS_PER_SECOND, points, seed);
    tally.worsen(&pass_all(flow, station, series, 0, Tally::new(station, 1.0 / NANOS_PER_SECOND)), 1.0);
    tally.outcome(Method::Replay, station, excerpt.arrivals() as u64)
}

/// For one line, which has so many servers in each interval.
pub(crate) fn tally_at_sizes(station: Station, series: &CountSeries, sizes: &[usize], seed: Seed) -> Tally {
    let points = (station.effort * POINTS) as usize / sizes.len();
    let (mut flow, mut tally) = (Flow::new(station, series.slot(), points, seed), Tally::new(station, 1.0));
    for (index, (&count, &size)) in series.counts().iter().zip(sizes).enumerate() {
        flow.resize(size);
        flow.tally(count, series.sizes().map(|totals| totals[index] as f64), 1.0, &mut tally);
    }
    add_random_service(&mut tally, station, Demand::Counts(series));
    tally
}

/// The flow serves each arrival in its mean time, so a service that is drawn at random is added to the waits afterwards.
pub(crate) fn add_random_service(tally: &mut Tally, station: Station, demand: Demand) {
    let is_drawn = matches!(station.service, Service::Exponential | Service::Lognormal | Service::Recorded);
    if station.wants_responses
        && is_drawn
        && let Some(service) = ServiceTimes::of(station, demand)
    {
        tally.add_service(service);
    }
}

/// For a sample of a model, whose first `warm_up` intervals are not tallied, and of which `placed` arrivals are replayed.
pub(crate) fn tally_sample(
    station: Station,
    law: Law,
    series: &CountSeries,
    (warm_up, placed): (usize, f64),
    seed: Seed,
) -> Tally {
    let mut tally = flow(station, series, warm_up, 0, seed);
    tally.worsen(&excerpt::replay(station, law, series, placed, seed.derive(1), Tally::new(station, 1.0)), 1.0);
    tally
}

fn flow(station: Station, series: &CountSeries, warm_up: usize, points: usize, seed: Seed) -> Tally {
    pass_all(Flow::new(station, series.slot(), points, seed), station, series, warm_up, Tally::new(station, 1.0))
}

fn pass_all(mut flow: Flow, station: Station, series: &CountSeries, warm_up: usize, mut tally: Tally) -> Tally {
    for (index, &count) in series.counts().iter().enumerate() {
        let size =
            series.sizes().map(|sizes| sizes[index] as f64).or(station.mean_size.map(|mean| mean * count as f64));
        flow.tally(count, size, if index < warm_up { 0.0 } else { 1.0 }, &mut tally);
    }
    tally
}
