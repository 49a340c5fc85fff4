//! A pool whose size changes.
//!
//! A trace, and counts that are few enough, go through the event engine one by one. Denser counts get a size for each
//! interval, which for an autoscaler comes from a fluid. They then pass as those of a fixed pool do.

use std::borrow::Cow;

use rand::RngExt;
use rand_distr::{Binomial, StandardNormal};
use traffic_core::{CountSeries, NANOS_PER_SECOND, Seed, message};

use crate::describe::demand::Demand;
use crate::describe::scaling::{Policy, Scaling, mean_size};
use crate::describe::station::Station;
use crate::error::{Error, Result};
use crate::measure::course::Course;
use crate::measure::outcome::{Method, Outcome};
use crate::methods::autoscaler::{Controller, STABILISING, TICK};
use crate::methods::counts;
use crate::methods::events::overload::{Fluid, work_at};
use crate::methods::events::{self, Control, series};

/// An autoscaler is followed for at most so many seconds, which is about six years.
const LONGEST: f64 = 2e8;
/// Intervals are cut so that each change of a timetable is at most this many seconds from an edge.
const NEAR: f64 = 30.0;
/// The streams of its seed.
const CUTTING: u64 = 1 << 33;
const WORKING: u64 = CUTTING + 1;

pub(crate) fn evaluate(station: Station, scaling: &Scaling, demand: Demand, seed: Seed) -> Result<Outcome> {
    let (start, duration) = span_of(demand)?;
    let control = control_of(station, scaling, demand)?;
    let mut outcome = match (demand, control) {
        (Demand::Counts(counts), Control::Timetable(sizes)) if series::is_dense(&station, counts) => {
            under_timetable(station, counts, &Vec::from(sizes), seed)?
        }
        (Demand::Counts(counts), Control::Autoscaler(controller, _)) if series::is_dense(&station, counts) => {
            under_autoscaler(station, counts, *controller, seed)?
        }
        (Demand::Counts(counts), control) => series::whole(station, counts, Some(&control), seed),
        (Demand::Trace(trace), control) => events::replay(station, trace, Some(&control), seed),
        (Demand::Process(_) | Demand::Filled(..), _) => return Err(has_no_clock(demand)),
    };
    match &scaling.policy {
        Policy::Timetable(_, timetable) => {
            outcome.course = Some(Course { sizes: timetable.serving(start, 0.0), duration, behind: Vec::new() });
        }
        Policy::Autoscaler(_) => {
            outcome.utilization *= station.replicas as f64 / outcome.course.as_ref().map_or(1.0, Course::mean);
        }
    }
    Ok(outcome)
}

/// The stamp at which the traffic starts, and its seconds.
fn span_of(demand: Demand) -> Result<(i64, f64)> {
    match demand {
        Demand::Trace(trace) => Ok((trace.start_nanos(), trace.duration())),
        Demand::Counts(series) => Ok((series.start_nanos(), series.duration())),
        Demand::Process(_) | Demand::Filled(..) => Err(has_no_clock(demand)),
    }
}

fn has_no_clock(demand: Demand) -> Error {
    Error::invalid(if let Demand::Process(_) = demand {
        message!("model_has_no_clock", "a schedule or an autoscaler needs measured traffic, and this is a model")
            .with_remedy("generate a trace from it, and replay that")
    } else {
        message!("too_much_to_fill", "this series is too large to replay in its order with the sample's bursts")
            .with_remedy("take a part of it with `from` and `until`, or leave out `bursts-from`")
    })
}

/// The station, with its load over the mean size where that is known beforehand.
pub(crate) fn at_mean_size(station: Station, scaling: &Scaling, demand: Demand) -> Result<Station> {
    let (start, duration) = span_of(demand)?;
    let Policy::Timetable(_, timetable) = &scaling.policy else { return Ok(station) };
    let workers = |&(time, ordered): &(f64, usize)| (time, station.at_size(station.serving(ordered)).workers());
    let workers: Vec<(f64, usize)> = timetable.serving(start, scaling.start_delay).iter().map(workers).collect();
    let mean = mean_size(&workers, duration);
    if mean == 0.0 {
        let problem = message!("no_server_on_duty", "the schedule has no server at any time of this traffic");
        return Err(Error::invalid(problem.with_remedy("check its times and its time zone")));
    }
    Ok(Station { load: station.load * station.workers() as f64 / mean, ..station })
}

pub(crate) fn control_of(station: Station, scaling: &Scaling, demand: Demand) -> Result<Control> {
    let (start, duration) = span_of(demand)?;
    match &scaling.policy {
        Policy::Timetable(_, timetable) => {
            let sizes = timetable.serving(start, scaling.start_delay).into_iter();
            Ok(Control::Timetable(sizes.map(|(time, ordered)| (time, station.serving(ordered))).collect()))
        }
        Policy::Autoscaler(_) if duration > LONGEST => {
            let problem = message!("too_long_to_autoscale", "an autoscaler is followed for at most six years");
            Err(Error::invalid(problem.with_remedy("take a part of the traffic with `from` and `until`")))
        }
        &Policy::Autoscaler(autoscaler) => {
            let load = first_work(&station, demand) / station.servers as f64;
            Ok(Control::autoscaler(Controller::new(autoscaler, station.replicas, scaling.start_delay, load)))
        }
    }
}

/// The servers that the first minutes would keep busy.
fn first_work(station: &Station, demand: Demand) -> f64 {
    match demand {
        Demand::Trace(trace) if trace.duration() > STABILISING => {
            let arrivals = trace.times_nanos().partition_point(|&time| (time as f64) < STABILISING * NANOS_PER_SECOND);
            arrivals as f64 * station.service_time / STABILISING
        }
        Demand::Counts(series) => {
            let intervals = ((STABILISING / series.slot()) as usize).clamp(1, series.counts().len());
            (0..intervals).map(|index| work_at(station, series, index)).sum::<f64>() / intervals as f64
        }
        _ => demand.rate() * station.service_time,
    }
}

fn under_timetable(station: Station, counts: &CountSeries, changes: &[(f64, usize)], seed: Seed) -> Result<Outcome> {
    let is_near_edges = |&pieces: &u64| {
        let slot = counts.slot() / pieces as f64;
        changes.iter().all(|change| (change.0 - slot * (change.0 / slot).round()).abs() <= NEAR)
    };
    let series = cut(counts, (1..).find(is_near_edges).unwrap_or(1), seed)?;
    let (mut sizes, mut open) = (Vec::with_capacity(series.counts().len()), 1);
    for (index, &count) in series.counts().iter().enumerate() {
        let middle = (index as f64 + 0.5) * series.slot();
        match changes[changes.partition_point(|change| change.0 <= middle) - 1].1 {
            0 if count > 0 => {
                let problem = message!(
                    "arrivals_while_closed",
                    "the schedule has no server {seconds:.0} s into this traffic, while requests arrive",
                    seconds = index as f64 * series.slot()
                );
                return Err(Error::invalid(problem.with_remedy("give that step at least one")));
            }
            // The last shift works off what it has.
            0 => {}
            size => open = size,
        }
        sizes.push(open);
    }
    let tally = if station.is_plain() {
        counts::tally_at_sizes(station, &series, &sizes, seed)
    } else {
        let mut tally = series::sample(station, &series, &sizes, seed);
        tally.worsen(&events::overload::tally(station, &series, &sizes, 1.0), 1.0);
        tally
    };
    Ok(tally.outcome(Method::Fluid, station, series.arrivals()))
}

fn under_autoscaler(station: Station, counts: &CountSeries, mut controller: Controller, seed: Seed) -> Result<Outcome> {
    let series = cut(counts, (counts.slot() / TICK - 1e-9).ceil() as u64, seed)?;
    let (slot, mut generator) = (series.slot(), seed.derive(WORKING).generator());
    // The share of the change in the work that arrives which shows in the busy servers within an interval.
    let shown = -(-slot / station.service_time).exp_m1();
    let (mut fluid, mut sizes) = (Fluid::new(station, slot, 1.0), Vec::with_capacity(series.counts().len()));
    let (mut work, mut busy, mut intervals, mut tick) = (work_at(&station, &series, 0), 0.0, 0.0, TICK);
    for (index, &count) in series.counts().iter().enumerate() {
        let (now, chance): (f64, f64) = ((index + 1) as f64 * slot, generator.sample(StandardNormal));
        let services = (1.0 + chance * (station.service_scv / count.max(1) as f64).sqrt()).max(0.0);
        work += shown * (services * work_at(&station, &series, index) - work);
        sizes.push(controller.ready());
        fluid.resize(controller.ready());
        (busy, intervals) = (busy + fluid.pass(count, work), intervals + 1.0);
        if now + slot / 2.0 > tick {
            traffic_core::interrupt::checkpoint();
            controller.tick(tick, busy / intervals);
            (busy, intervals, tick) = (0.0, 0.0, tick + TICK);
        }
        controller.admit(now + slot / 2.0);
    }
    let mut tally = series::sample(station, &series, &sizes, seed);
    tally.worsen(&fluid.finish(station), 1.0);
    let course = Some(controller.course(series.duration()));
    Ok(Outcome { course, ..tally.outcome(Method::Fluid, station, series.arrivals()) })
}

/// With each interval in so many pieces, among which its arrivals fall at random.
fn cut(series: &CountSeries, pieces: u64, seed: Seed) -> Result<Cow<'_, CountSeries>> {
    if pieces <= 1 {
        return Ok(Cow::Borrowed(series));
    }
    let (mut generator, mut counts, mut sizes) = (seed.derive(CUTTING).generator(), Vec::new(), Vec::new());
    for (index, &count) in series.counts().iter().enumerate() {
        let mut left = count;
        for pieces_left in (1..=pieces).rev() {
            let own = Binomial::new(left, (pieces_left as f64).recip()).map_or(left, |law| generator.sample(law));
            left -= own;
            counts.push(own);
            sizes.extend(series.sizes().map(|all| (all[index] as f64 * own as f64 / count.max(1) as f64) as u64));
        }
    }
    Ok(Cow::Owned(CountSeries::new(series.slot() / pieces as f64, counts, series.sizes().map(|_| sizes))?))
}
